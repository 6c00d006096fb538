// The first page of a described network: providers, the fullest links, who gets the traffic, and alerts.

/** @import { Answers, Ask, Row } from "../types.js" */

import { field, overview } from "../catalog.js";
import { h, present } from "../dom.js";
import { attempt, partFailure } from "../outcome.js";
import { alertTable } from "../parts/alert-list.js";
import { card, quiet, scrolling, table } from "../parts/cards.js";
import { ENTERS, layersOf } from "../parts/layers.js";
import { ofEitherEnd, ranking } from "../parts/ranking.js";
import { legend, rateChart, rateHeading } from "../parts/rates.js";
import { twoWayScope } from "../scope.js";
import { get, link, note } from "../state.js";
import { both, term } from "../terms.js";
import { buckets, range } from "../time.js";
import { duration, percent, rate, scaled } from "../units.js";

const LINKS = 10;

/** A link's percentile is of buckets of five minutes, or of longer ones if those would be more. */
const MOST_BUCKETS = 9000;
const BUCKET_MS = 300_000;

/** Whether the page has been shown. Only at first does it choose a range of its own. */
let hasBeenShown = false;

export function prepare() {
  const { from, to } = range();
  if (!hasBeenShown && !["from", "to", "last"].some(get) && to - from > 86_400_000)
    note({ last: "24h" });
  hasBeenShown = true;
}

export function controls() {
  return [];
}

/**
 * The URL of Traffic for some flows.
 * @param {string} test
 * @param {Record<string, string>} state
 */
function trafficOf(test, state = {}) {
  return link({ view: "traffic", filter: both(get("filter") ?? "", test), ...state });
}

/**
 * @template T
 * @param {string | [string, string]} heading
 * @param {Promise<T>} asked
 * @param {(found: T) => Node[]} draw
 */
async function part(heading, asked, draw) {
  const { found, error } = await attempt(asked);
  return card(heading, ...(found ? draw(found) : [partFailure(error)]));
}

/**
 * @param {Ask} ask
 * @param {Ask} askPlainly
 */
export async function content(ask, askPlainly) {
  const { has_boundaries, has_customers } = overview.network ?? {};
  const { from, to } = range();
  const every = BUCKET_MS * Math.ceil((to - from) / BUCKET_MS / MOST_BUCKETS);
  const list =
    (/** @type {string} */ heading, /** @type {(test: string) => string} */ spell) =>
    (/** @type {Answers["top"]} */ { tables: [{ keys, rows }], totals }) => {
      const named = rows.filter((row) => keys[0] in row).slice(0, 10);
      const target = (/** @type {string} */ test) => trafficOf(spell(test));
      return [
        ranking({ keys, rows: named }, "bytes", totals.bytes, { headings: [heading], target }),
      ];
    };
  const inbound = has_boundaries ? "way inbound" : undefined;

  const [alerts, providers, ...lists] = await Promise.all([
    part("Open alerts", askPlainly("alerts", { from: Number.MAX_SAFE_INTEGER }), openAlerts),
    providerCard(askPlainly, has_boundaries ?? false),
    !overview.is_bounded &&
      part(
        ["Fullest links", `95th percentile of ${duration(every)}`],
        askPlainly(
          "rates",
          twoWayScope({
            by: "interface",
            share: true,
            summary: true,
            n: 0,
            every: `${every / 1000}s`,
          }),
        ),
        fullestLinks,
      ),
    field("src_as") &&
      part(
        ["AS numbers", inbound ? "of what comes in" : "of the sources"],
        ask("top", { by: "src_as", filter: inbound, n: 11 }),
        list("AS", (test) => test),
      ),
    has_customers &&
      part(
        ["Customers", "in and out"],
        ask("top", { by: "customer", n: 11 }),
        list("customer", ofEitherEnd),
      ),
  ]);
  return [alerts, providers, h("div", { class: "row" }, ...present(lists))];
}

/**
 * @param {Ask} askPlainly
 * @param {boolean} hasBoundaries
 */
async function providerCard(askPlainly, hasBoundaries) {
  const by = hasBoundaries ? "provider" : "interface";
  const filter = hasBoundaries ? ENTERS : undefined;
  const title = `Traffic by ${by}`;
  const { found: graph, error } = await attempt(
    askPlainly("graph", twoWayScope({ by, filter, buckets: buckets() })),
  );
  if (!graph) return card(title, partFailure(error));
  const layers = layersOf(graph, by, filter);
  const target = (/** @type {string} */ test) => trafficOf(test, { by });
  return card(
    [title, `bits per second, in above and out below, ${rateHeading(graph, "bytes")[1]}`],
    rateChart(layers, graph.edges, "bytes", { target }),
    legend(layers, graph.edges, "bytes", target),
  );
}

/** @param {Answers["alerts"]} found */
function openAlerts({ alerts, watched_ms }) {
  if (alerts.length > 0) return [alertTable(alerts, (alert) => link({ view: "alerts", alert }))];
  const isWatched =
    overview.is_bounded || (watched_ms !== null && Date.now() - watched_ms < 300_000);
  return [quiet(isWatched ? "None." : "None, but no rules are running.")];
}

/** @param {Answers["rates"]} found */
function fullestLinks({ rows }) {
  const busier = (/** @type {Row} */ row) =>
    Number(row.in_p95_bps) >= Number(row.out_p95_bps) ? "in" : "out";
  const p95 = (/** @type {Row} */ row) => Number(row[`${busier(row)}_p95_bps`]);
  const share = (/** @type {Row} */ row) => p95(row) / Number(row.speed_bps);
  const links = rows.filter((row) => row.speed_bps).sort((one, other) => share(other) - share(one));
  if (links.length === 0) return [quiet("No link with traffic has a speed in the network file.")];
  const line = (/** @type {Row} */ row) => {
    const test = term("interface", "text", String(row.interface));
    const href = test && trafficOf(test, { by: "interface", draw: "share" });
    const title = `${rate(p95(row), "bytes")} of ${scaled(Number(row.speed_bps), "bit/s")}`;
    return [
      h("span", { class: "value" }, h("a", { href }, String(row.interface))),
      `${rate(p95(row), "bytes")} ${busier(row)}`,
      h("span", { class: share(row) > 0.8 ? "bad" : "muted", title }, percent(share(row), 1)),
    ];
  };
  const shown = links.slice(0, LINKS);
  const element = table(["interface", "#95th", "#of speed"], shown.map(line));
  element.className = "ranking";
  element.style.setProperty("--keys", "1");
  shown.forEach((row, at) =>
    element.tBodies[0].rows[at].style.setProperty("--share", `${Math.min(100 * share(row), 100)}%`),
  );
  return [scrolling(element)];
}
