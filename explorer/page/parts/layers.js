// The series of a graph, with their names, colours and figures.

/** @import { Answers } from "../types.js" */

import { present } from "../dom.js";
import { REST, seriesColour } from "../theme.js";
import { added } from "../units.js";
import { label, test, withMasks } from "./values.js";

/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {string} colour
 * @property {number[][]} rates For in and perhaps for out, the rate in each bucket.
 * @property {number[][] | null} earlier The same for an earlier time.
 * @property {number[]} totals For each direction.
 * @property {number | null} speed
 * @property {string} [test] What a click adds to the filter.
 */

/**
 * @param {Answers["graph"]} graph
 * @param {string} by The keys as they were asked for.
 * @returns {Layer[]}
 */
export function layersOf({ groups, keys }, by = "") {
  const rows = groups.map((group) => group.keys && withMasks(group.keys, by));
  const tests = rows.map((row) => (row ? test(keys, row) : undefined));
  const others = present(tests).join(" or ");
  return groups.map((group, at) => {
    const row = rows[at];
    if (!row) return { ...group, name: "Others", colour: REST, test: others && `not (${others})` };
    const name = keys.map((key) => label(key, row[key])).join(" · ") || "All flows";
    return { ...group, name, colour: seriesColour(at), test: tests[at] };
  });
}

/**
 * The sum of some series in each bucket.
 * @param {number[][]} series
 * @param {number} buckets
 */
export function stacked(series, buckets) {
  return Array.from({ length: buckets }, (_, bucket) =>
    added(series.map((rates) => rates[bucket])),
  );
}

/**
 * The 95th percentile is by nearest rank, and the mean is over the whole time, as in `netfli rates`.
 * @param {number[]} rates
 * @param {number[]} edges
 */
export function statistics(rates, edges) {
  const sorted = rates.toSorted((one, other) => one - other);
  const weighted = added(rates.map((rate, at) => rate * (edges[at + 1] - edges[at])));
  return {
    minimum: sorted[0],
    mean: weighted / (edges[edges.length - 1] - edges[0]),
    p95: sorted[Math.ceil((95 * sorted.length) / 100) - 1],
    maximum: sorted[sorted.length - 1],
  };
}
