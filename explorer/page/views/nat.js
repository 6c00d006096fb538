// Who held a public address and port at some time.

/** @import { Answers, Ask } from "../types.js" */

import { overview } from "../catalog.js";
import { box, h } from "../dom.js";
import { card, figures, message, scrolling, table } from "../parts/cards.js";
import { stateForm } from "../parts/controls.js";
import { label } from "../parts/values.js";
import { get, getNumber, link } from "../state.js";
import { clock, readClock, zone } from "../time.js";

/**
 * Abuse reports often give their time in UTC or with an offset.
 * @param {string} typed
 */
function readTime(typed) {
  const withOffset = /^\d{4}-\d\d-\d\d[ T]\d\d:\d\d[\d:.]* ?(Z|[+-]\d\d:\d\d)$/.test(typed);
  const ms = withOffset ? Date.parse(typed.replace(" ", "T").replace(" ", "")) : readClock(typed);
  return ms !== undefined && ms >= 0 ? ms : undefined;
}

export function controls() {
  const at = getNumber("time");
  const read = (/** @type {Record<string, string>} */ texts) => {
    const time = readTime(texts.time);
    if (time !== undefined) return { ...texts, time };
    box("field-time").setCustomValidity(
      "Write a time as 2025-01-15 14:30:07, perhaps with Z or +01:00",
    );
    box("field-time").reportValidity();
  };
  const shown = at === undefined ? "" : clock(at, at % 1000 > 0);
  return [
    stateForm(
      [
        ["address", "Public address", { required: true, size: 16 }],
        ["port", "Port", { required: true, size: 5, inputmode: "numeric", pattern: "\\d{1,5}" }],
        [
          "time",
          `Time in ${zone()}`,
          { required: true, size: 22, value: shown, placeholder: "2025-01-15 14:30:07" },
        ],
        ["proto", "Protocol", { size: 4, placeholder: "any" }],
      ],
      "Look up",
      read,
    ),
  ];
}

/**
 * @param {Ask} _ask
 * @param {Ask} askPlainly
 */
export async function content(_ask, askPlainly) {
  const asked = { address: get("address"), port: get("port"), at: getNumber("time") };
  if (Object.values(asked).includes(undefined)) {
    const advice =
      "Give the address, the port and the time of an abuse report. The filter and the range do not apply.";
    return [message("Who had a public port?", advice)];
  }
  const { verdict, doubts, holdings } = await askPlainly("nat", {
    ...asked,
    proto: get("proto"),
    tz: zone(),
  });
  return [
    figures({ Subscriber: verdict === "held" ? holdings[0].subscriber : verdict }),
    ...(doubts.length > 0
      ? [card("Why it is uncertain", ...doubts.map((doubt) => h("p", { class: "warning" }, doubt)))]
      : []),
    ...holdings.map(holdingCard),
  ];
}

/** @param {Answers["nat"]["holdings"][0]} holding */
function holdingCard({ subscriber, name, from_ms, until_ms, block, records }) {
  const [from, until] = [from_ms, until_ms].map((ms) =>
    ms === null ? "an unknown time" : clock(ms, true),
  );
  const what = block ? `ports ${block.join(" to ")}` : "the port";
  const names = overview.fields
    .map(({ name }) => name)
    .filter((name) => records.some((record) => name in record));
  const lines = records.map((record) =>
    names.map((name) => (name in record ? label(name, record[name]) : "")),
  );
  return card(
    [name ? `${subscriber} (${name})` : subscriber, `held ${what} from ${from} until ${until}`],
    scrolling(table(names, lines)),
    h(
      "p",
      {},
      h("a", { href: link({ view: "host", host: subscriber }) }, `All about ${subscriber}`),
    ),
  );
}
