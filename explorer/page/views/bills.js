// The volume and the 95th percentile of each customer or link, with the gaps in the data. It can be printed.

/** @import { Answers, Ask, Parameters, Row } from "../types.js" */

import { overview } from "../catalog.js";
import { h, present } from "../dom.js";
import { card, quiet, scrolling, table } from "../parts/cards.js";
import { choice, select } from "../parts/controls.js";
import { download, downloadButton } from "../parts/download.js";
import { label } from "../parts/values.js";
import { twoWayScope } from "../scope.js";
import { get, go } from "../state.js";
import { clock, zone } from "../time.js";
import { amount, count, duration, percent, rate } from "../units.js";

const MOST_MONTHS = 120;
const MOST_GAPS = 200;

/** The months that have flows, the latest first. */
function months() {
  const [first, last] = [overview.from ?? 0, (overview.to ?? 1) - 1].map((time) => {
    const [year, month] = clock(time).split("-").map(Number);
    return year * 12 + month - 1;
  });
  const name = (/** @type {number} */ month) =>
    `${Math.floor(month / 12)}-${String((month % 12) + 1).padStart(2, "0")}`;
  return Array.from({ length: Math.min(last - first + 1, MOST_MONTHS) }, (_, back) =>
    name(last - back),
  );
}

function usualKind() {
  return overview.network?.has_customers ? "customer" : "interface";
}

/** @returns {Parameters} */
function question() {
  const month = get("month");
  return {
    ...twoWayScope({ by: get("for") ?? usualKind(), month }),
    ...(month && { from: undefined, to: undefined }),
  };
}

export function controls() {
  const kinds = overview.network ? ["customer", "provider", "interface"] : ["interface"];
  /** @type {(name: string) => [string, string]} */
  const plain = (name) => [name, name];
  const periods = select(
    "Period",
    [["", "the range above"], ...months().map(plain)],
    get("month") ?? "",
    (month) => go({ month }),
  );
  return [
    choice("Bill by", "for", kinds.map(plain), usualKind()),
    h("label", { id: "period" }, "Period", periods),
    downloadButton(() => download("bill.csv", question())),
    h("button", { id: "print", click: () => print() }, "Print"),
  ];
}

/**
 * @param {Ask} _ask
 * @param {Ask} askPlainly
 */
export async function content(_ask, askPlainly) {
  const by = get("for") ?? usualKind();
  const bill = await askPlainly("bill", question());
  const has = (/** @type {string} */ name) =>
    bill.rows.some((row) => row[`in_${name}`] || row[`out_${name}`]);
  /** @type {[string, string, (value: number) => string][]} */
  const columns = [
    ["bytes", "", (bytes) => amount(bytes, "bytes")],
    ["p95_bps", "95th ", (bps) => rate(bps, "bytes")],
  ];
  if (has("error_percent"))
    columns.push(["error_percent", "sampling error ", (share) => `±${percent(share, 100)}`]);
  if (has("port_percent"))
    columns.push(["port_percent", "of port's count ", (share) => percent(share, 100)]);
  const cells = columns.flatMap(([name, heading, show]) =>
    ["in", "out"].map((way) => ({ name: `${way}_${name}`, heading: `#${heading}${way}`, show })),
  );
  const line = (/** @type {Row} */ row) => [
    String(row[by]),
    ...cells.map(({ name, show }) => {
      const value = row[name];
      return typeof value === "number" ? h("span", { title: count(value) }, show(value)) : "–";
    }),
  ];
  const lines = scrolling(table([by, ...cells.map(({ heading }) => heading)], bill.rows.map(line)));
  const terms = present([
    `${clock(bill.from_ms)} to ${clock(bill.to_ms)} (${zone()})`,
    get("site") && `site ${get("site")}`,
    get("filter") && `only ${get("filter")}`,
  ]);
  const method = `In is ${by === "customer" ? "towards the customer" : "into the router"}. The percentile is of five-minute rates.`;
  return [
    card(
      [`Bill by ${by}`, terms.join("; ")],
      bill.rows.length > 0
        ? lines
        : quiet(`No flow in this time has ${by === "interface" ? "an" : "a"} ${by}.`),
      quiet(method),
    ),
    card("Gaps", ...gaps(bill)),
  ];
}

/** @param {Answers["bill"]} bill */
function gaps(bill) {
  if (!bill.are_gaps_known)
    return [quiet("Flows may be missing for some times. Only the operator's bill lists those.")];
  const cause = (/** @type {Answers["bill"]["gaps"][0]} */ { cause, exporter }) =>
    cause === "collector_down"
      ? "the collector was down"
      : `no flows${exporter ? ` from ${label("exporter", exporter)}` : ""}`;
  const lines = bill.gaps.slice(0, MOST_GAPS).map((gap) => {
    return [clock(gap.from_ms), clock(gap.to_ms), cause(gap), duration(gap.to_ms - gap.from_ms)];
  });
  const gapMs = 1000 * Number(bill.rows[0]?.gap_seconds ?? 0);
  const share = percent(gapMs, bill.to_ms - bill.from_ms);
  const lost =
    bill.lost_percent === null
      ? "Lost on the way: unknown, as no collector of this archive kept account."
      : `Lost on the way to the collector: ${percent(bill.lost_percent, 100)} of the flows.`;
  return present([
    lines.length === 0 && h("p", {}, "None."),
    gapMs > 0 &&
      h(
        "p",
        { class: "warning" },
        `Flows may be missing for ${duration(gapMs)}, which is ${share} of the time.`,
      ),
    lines.length > 0 && scrolling(table(["from", "to", "cause", "#length"], lines)),
    bill.gaps.length > MOST_GAPS &&
      quiet(`And ${count(bill.gaps.length - MOST_GAPS)} more, which netfli bill -o json lists.`),
    quiet(lost),
    bill.port_percent !== null &&
      quiet(`The flows have ${percent(bill.port_percent, 100)} of the bytes that ports counted.`),
    ...bill.unlisted_exporters.map((exporter) => {
      return h(
        "p",
        { class: "warning" },
        `${exporter} is not in the network file, so only patterns can make its flows count.`,
      );
    }),
  ]);
}
