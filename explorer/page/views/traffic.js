// True rates over time by any keys, with their figures, and the leading addresses and ports.

/** @import { Answers, Ask, Parameters } from "../types.js" */

import { TWO_SIDED, overview } from "../catalog.js";
import { h, present } from "../dom.js";
import { attempt, partFailure } from "../outcome.js";
import { card, figures, noFlows } from "../parts/cards.js";
import { choice, numbers, sumSwitch, toggle } from "../parts/controls.js";
import { keyButtons, keyFields, twoSidedKeys } from "../parts/field-picker.js";
import { ENTERS, layersOf, stacked, statistics } from "../parts/layers.js";
import { ranking } from "../parts/ranking.js";
import { rateChart, rateHeading, rateTable, zoomLink } from "../parts/rates.js";
import { scope, twoWayScope } from "../scope.js";
import { get, getNumber, getSum, go, link } from "../state.js";
import { buckets } from "../time.js";
import { amount, count, rate } from "../units.js";

const LISTS = { src_ip: "Sources", dst_ip: "Destinations", dst_port: "Destination ports" };

/** The keys that the server chose when the URL last named none. */
let automatic = ["proto"];

/** A key with a mask for each family has a comma of its own. */
function keys() {
  const by = get("by");
  if (by === undefined) return automatic;
  return by === "none" ? [] : by.split(/,(?!\w+6\/\d)/);
}

function hasSpeeds() {
  return overview.network !== null && keys().some((key) => /^((in|out)_)?interface$/.test(key));
}

export function controls() {
  const hasBoundaries = overview.network?.has_boundaries;
  const choose = (/** @type {string[]} */ keys) => go({ by: keys.join() || "none" });
  /** @type {[string, string][]} */
  const ways = [
    ["", "as one"],
    ["reverse", "the filter and its reverse"],
  ];
  if (hasBoundaries) ways.splice(1, 0, ["edge", "in and out of the network"]);
  /** @type {[string, string][]} */
  const drawings = [
    ["", "stacks"],
    ["lines", "lines"],
  ];
  if (hasSpeeds() && getSum() === "bytes") drawings.push(["share", "share of speed"]);
  /** @type {[string, string][]} */
  const earlier = [
    ["", "none"],
    ["period", "the period before"],
    ["day", "a day before"],
    ["week", "a week before"],
  ];
  const once = "Count a flow that several routers export once, where it crosses the boundary";
  return present([
    sumSwitch(),
    keyButtons("By", keys(), [...twoSidedKeys(), ...keyFields()], { least: 0, most: 4 }, choose),
    choice("Directions", "ways", ways, ""),
    choice("Draw", "draw", drawings, ""),
    choice("Shadow", "shadow", earlier, ""),
    choice("Top", "n", numbers([10, 25, 100]), "10"),
    hasBoundaries &&
      toggle("once", "Once", once, get("once") !== undefined, () =>
        go({ once: get("once") ? "" : 1 }),
      ),
    h("a", { id: "try", href: link({ view: "alerts", try: 1 }) }, "Try as a rule"),
  ]);
}

/**
 * All lists come from one pass. If that fails, each is asked for alone, since one may be at fault.
 * @param {Ask} ask
 */
async function askLists(ask) {
  const list = (/** @type {string[]} */ by) =>
    attempt(
      ask("top", {
        by,
        filter: get("once") && "counts_once 1",
        order: getSum(),
        n: getNumber("n"),
      }),
    );
  const names = Object.keys(LISTS);
  const { found } = await list(names);
  if (!found) return Promise.all(names.map((name) => list([name])));
  return found.tables.map((table) => ({ found: { ...found, tables: [table] }, error: undefined }));
}

function inwardTest() {
  return get("ways") === "edge" ? ENTERS : undefined;
}

/** @returns {Parameters} */
function graphQuestion() {
  const isTwoWay = get("ways") === "edge" || keys().some((key) => TWO_SIDED.has(key));
  return (isTwoWay && get("ways") !== "reverse" ? twoWayScope : scope)({
    by: get("by") === undefined ? "auto" : keys().join() || undefined,
    filter: inwardTest(),
    sum: getSum(),
    buckets: buckets(),
    in_out: get("ways") !== undefined,
    once: get("once") !== undefined,
    compare: get("shadow"),
    share: hasSpeeds(),
  });
}

/**
 * @param {Ask} ask
 * @param {Ask} askPlainly
 */
export async function content(ask, askPlainly) {
  const sum = getSum();
  const [{ found: graph, error }, lists] = await Promise.all([
    attempt(askPlainly("graph", graphQuestion())),
    askLists(ask),
  ]);
  const top = lists.find(({ found }) => found)?.found;
  if (!graph && !top) throw error;
  if (top?.run.flows === 0 && !graph?.groups.some(({ totals }) => totals.some(Boolean)))
    return [noFlows()];
  if (graph && get("by") === undefined) automatic = graph.keys;
  // The group without a provider or customer is the other side of the same flows, and would mirror them.
  const sides = keys().filter((key) => key === "provider" || key === "customer");
  if (graph) {
    graph.groups = graph.groups.filter(({ keys }) => !keys || sides.every((side) => side in keys));
  }

  const whole = top?.totals[sum] ?? 0;
  const listCard = (/** @type {string} */ title, /** @type {number} */ at) => {
    const { found, error } = lists[at];
    return card(title, found ? ranking(found.tables[0], sum, whole) : partFailure(error));
  };
  return [
    figures({
      ...(top && { Flows: count(top.run.flows) }),
      ...(top &&
        sum !== "flows" && { [sum === "bytes" ? "Bytes" : "Packets"]: amount(whole, sum) }),
      ...(graph && rateFigures(graph)),
    }),
    graph ? graphCard(graph) : card("Rates", partFailure(error)),
    h("div", { class: "row" }, ...Object.values(LISTS).map(listCard)),
  ];
}

/** @param {Answers["graph"]} graph */
function rateFigures({ groups, edges }) {
  const ways = groups[0]?.rates.length === 2 ? [" in", " out"] : [""];
  const ofWay = (/** @type {string} */ way, /** @type {number} */ at) => {
    const { mean, maximum } = statistics(
      stacked(
        groups.map(({ rates }) => rates[at]),
        edges.length - 1,
      ),
      edges,
    );
    return [
      [`Average${way}`, rate(mean, getSum())],
      [`Peak${way}`, rate(maximum, getSum())],
    ];
  };
  return Object.fromEntries(ways.flatMap(ofWay));
}

/** @param {Answers["graph"]} graph */
function graphCard(graph) {
  const sum = getSum();
  const layers = layersOf(graph, get("by"), inwardTest());
  const canShare = sum === "bytes" && layers.some(({ speed }) => speed);
  const draw = get("draw") === "share" && !canShare ? "lines" : get("draw");
  const [title, remark] = rateHeading(graph, sum);
  const zoom = zoomLink(layers, graph.edges);
  return card(
    [draw === "share" ? "Share of the link's speed" : title, remark],
    rateChart(layers, graph.edges, sum, { draw }),
    zoom && h("ul", { class: "legend" }, zoom),
    rateTable(layers, graph.edges, sum),
  );
}
