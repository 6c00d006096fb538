// The series of a graph, with their names, colours and figures.

/** @import { Answers, Row } from "../types.js" */

import { TWO_SIDED } from "../catalog.js";
import { present } from "../dom.js";
import { REST, seriesColour } from "../theme.js";
import { added } from "../units.js";
import { label, test, withMasks } from "./values.js";

/** Seen with its ends swapped, this is what leaves the network. */
export const ENTERS = "in_if_boundary external";

/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {string} colour
 * @property {number[][]} rates For in and perhaps for out, the rate in each bucket.
 * @property {number[][] | null} earlier The same for an earlier time.
 * @property {number[]} totals For each direction.
 * @property {number | null} speed
 * @property {string} [test] What a click adds to the filter.
 * @property {boolean} [isReversed] Whether the test is that of in, and its reverse that of out.
 */

/**
 * @param {Answers["graph"]} graph
 * @param {string} by The keys as they were asked for.
 * @param {string} [inward] The graph's own test for the direction in.
 * @returns {Layer[]}
 */
export function layersOf({ groups, keys }, by = "", inward = undefined) {
  const rows = groups.map((group) => group.keys && withMasks(group.keys, by));
  const inwardKey = (/** @type {string} */ key) => TWO_SIDED.get(key) ?? key;
  const inwardTest = (/** @type {Row} */ row) =>
    test(keys.map(inwardKey), Object.fromEntries(keys.map((key) => [inwardKey(key), row[key]])));
  const others = present(present(rows).map(inwardTest)).join(" or ");
  return groups.map((group, at) => {
    const row = rows[at];
    // A word for both ends passes both directions of a group. Any other test needs its reverse.
    const isReversed = group.rates.length > 1 && !(row && keys.every((key) => TWO_SIDED.has(key)));
    const own = row
      ? isReversed
        ? inwardTest(row)
        : test(keys, row)
      : others && `not (${others})`;
    const layer = {
      ...group,
      isReversed,
      test: own && present([isReversed && inward, own]).join(" and "),
    };
    if (!row) return { ...layer, name: "Others", colour: REST };
    const name = keys.map((key) => label(key, row[key])).join(" · ") || "All flows";
    return { ...layer, name, colour: seriesColour(at) };
  });
}

/**
 * The URL that a click on a layer leads to, if it has a test.
 * @param {Layer | undefined} layer
 * @param {(test: string) => string} target
 */
export function layerLink(layer, target) {
  if (!layer?.test) return undefined;
  const query = new URLSearchParams(target(layer.test));
  if (layer.isReversed) query.set("ways", "reverse");
  return `?${query}`;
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
