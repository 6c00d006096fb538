// The archive itself: what takes the room, how long flows are kept, and how the exporters fare.

/** @import { Answers, Ask, Collector, Exporter } from "../types.js" */

import { overview } from "../catalog.js";
import { h, present } from "../dom.js";
import { card, figures, scrolling, table } from "../parts/cards.js";
import { swatch } from "../parts/rates.js";
import { label } from "../parts/values.js";
import { link } from "../state.js";
import { REST, seriesColour } from "../theme.js";
import { clock } from "../time.js";
import { added, count, duration, plural, scaled } from "../units.js";

/** An exporter that has sent nothing for so long is silent, and a collector is gone. */
const [SILENT_MS, GONE_MS] = [300_000, 60_000];
const SKEWED_MS = 60_000;

const PARTS = [
  { name: "log", colour: seriesColour(2) },
  { name: "hot", colour: seriesColour(1) },
  { name: "cold", colour: seriesColour(0) },
  { name: "index", colour: REST },
];

export function controls() {
  return [];
}

/**
 * @param {Ask} _ask
 * @param {Ask} askPlainly
 */
export async function content(_ask, askPlainly) {
  const { tiers, columns, archives, now_ms, run } = await askPlainly("archive");
  const titled = (/** @type {string} */ title, /** @type {string} */ path) =>
    archives.length > 1 ? `${title} of ${path}` : title;
  const bytes = added(tiers.map((tier) => tier.bytes));
  const perFlow = (/** @type {number} */ size, flows = run.flows) =>
    flows ? (size / flows).toFixed(2) : "–";
  const lines = tiers.map((it) => [
    it.name,
    count(it.flows),
    scaled(it.bytes, "B"),
    perFlow(it.bytes, it.flows),
  ]);
  return present([
    figures({
      Flows: count(run.flows),
      Size: scaled(bytes, "B"),
      "Bytes per flow": perFlow(bytes),
      "Oldest flow": overview.from === null ? "–" : clock(overview.from),
      "Newest flow": overview.to === null ? "–" : clock(overview.to - 1),
    }),
    ...archives.map(
      ({ path, collector }) => collector && exporters(titled("Exporters", path), collector, now_ms),
    ),
    h(
      "div",
      { class: "beside" },
      card(["Columns", "of the whole archive, whatever the filter"], ...sizes(columns, perFlow)),
      h(
        "div",
        { class: "stack" },
        card("Tiers", scrolling(table(["tier", "#flows", "#size", "#per flow"], lines))),
        ...archives.map(({ path, collector }) =>
          card(titled("Retention", path), retention(collector)),
        ),
      ),
    ),
  ]);
}

/**
 * @param {Answers["archive"]["columns"]} columns
 * @param {(size: number) => string} perFlow
 */
function sizes(columns, perFlow) {
  if (columns.length === 0) return [h("p", { class: "muted" }, "None yet.")];
  const each = columns.map((it) => ({
    field: it.field,
    parts: [...it.data_bytes, it.index_bytes],
  }));
  each.sort((a, b) => added(b.parts) - added(a.parts));
  const bar = (/** @type {number[]} */ parts) =>
    h(
      "div",
      { class: "sizes" },
      ...parts.map((size, at) =>
        h("span", {
          title: `${PARTS[at].name}: ${scaled(size, "B")}`,
          "style.--colour": PARTS[at].colour,
          "style.width": `${(100 * size) / added(each[0].parts)}%`,
        }),
      ),
    );
  const lines = each.map(({ field, parts }) => [
    field,
    scaled(added(parts), "B"),
    perFlow(added(parts)),
    bar(parts),
  ]);
  const element = table(["field", "#size", "#per flow", ""], lines);
  element.className = "columns";
  return [
    scrolling(element),
    h("ul", { class: "legend" }, ...PARTS.map((it) => h("li", {}, swatch(it), it.name))),
  ];
}

/** @param {Collector | null} collector */
function retention(collector) {
  if (!collector) {
    return h(
      "p",
      { class: "muted" },
      "No collector has written here, so flows stay until ",
      h("code", {}, "netfli expire"),
      " removes them.",
    );
  }
  const { keep_ms, max_bytes, cold_after_ms } = collector;
  return table(
    ["the collector's setting", "#value"],
    [
      ["Flows are kept", keep_ms ? duration(keep_ms) : "for ever"],
      ["The archive may take", max_bytes ? scaled(max_bytes, "B") : "any size"],
      ["Flows turn cold", cold_after_ms ? `after ${duration(cold_after_ms)}` : "never"],
    ],
  );
}

/**
 * @param {string} title
 * @param {Collector} collector
 * @param {number} now
 */
function exporters(title, collector, now) {
  const { totals, updated_ms, stopped, listeners } = collector;
  const isRunning = !stopped && now - updated_ms < GONE_MS;
  const state = isRunning
    ? `the collector has run since ${clock(collector.started_ms)}`
    : `the collector ${stopped ? "stopped" : "was last heard from"} at ${clock(updated_ms)}`;
  const datagrams =
    totals.datagrams_dropped +
    totals.datagrams_refused +
    added(listeners.map((it) => it.kernel_drops ?? 0));
  const dropped = `It has dropped ${plural(datagrams, "datagram")} and ${plural(totals.flows_dropped, "flow")}.`;
  const lines = collector.exporters.map((it) => [
    h(
      "a",
      { href: link({ view: "traffic", filter: `exporter ${it.address}` }) },
      label("exporter", it.address),
    ),
    isRunning
      ? health(it, now)
      : h("span", { class: "bad" }, `● not heard for ${duration(now - it.last_seen_ms)}`),
    it.protocols.join(", "),
    count(it.datagrams),
    count(it.flows),
    it.sampling ? `1:${it.sampling}` : "–",
    clock(it.last_seen_ms),
  ]);
  const headings = [
    "exporter",
    "health",
    "protocols",
    "#datagrams",
    "#flows",
    "#sampling",
    "last seen",
  ];
  return card(
    [title, state],
    !isRunning &&
      h(
        "p",
        { class: "bad", role: "alert" },
        `No collector has run for ${duration(now - updated_ms)}, so no flows are being stored.`,
      ),
    isRunning && collector.problem && h("p", { class: "bad", role: "alert" }, collector.problem),
    lines.length > 0
      ? scrolling(table(headings, lines))
      : h("p", { class: "muted" }, "None has sent anything."),
    h("p", { class: datagrams + totals.flows_dropped > 0 ? "bad" : "muted" }, dropped),
  );
}

/**
 * @param {Exporter} it
 * @param {number} now
 */
function health(it, now) {
  const skew = it.clock_skew_ms ?? 0;
  const isSilent = now - it.last_seen_ms > SILENT_MS;
  const faults = present([
    isSilent && `silent for ${duration(now - it.last_seen_ms)}`,
    it.lost_datagrams > 0 && `${plural(it.lost_datagrams, "datagram")} lost`,
    it.lost_records > 0 && `${plural(it.lost_records, "record")} lost`,
    it.malformed > 0 && `${count(it.malformed)} malformed`,
    it.sets_held + it.sets_dropped > 0 &&
      `${plural(it.sets_held + it.sets_dropped, "set")} without a template`,
    Math.abs(skew) > SKEWED_MS &&
      `clock ${duration(Math.abs(skew))} ${skew > 0 ? "ahead" : "behind"}`,
  ]);
  return h(
    "span",
    { class: isSilent ? "bad" : faults.length > 0 ? "warning" : "good" },
    `● ${faults.join(", ") || "good"}`,
  );
}
