// Rates over time, stacked.

/** @import { Sum } from "../types.js" */

import { h } from "../dom.js";
import { narrowed } from "../scope.js";
import { go, visit } from "../state.js";
import { between, clock } from "../time.js";
import { added, amount, duration, perSecond, rate, scaled } from "../units.js";
import { card } from "./cards.js";
import { closerLook, plot } from "./plot.js";

/**
 * @typedef {object} Layer
 * @property {string} name
 * @property {string} colour
 * @property {number[]} sums In each bucket.
 * @property {string} [test] What a click adds to the filter.
 */

/**
 * @param {Layer[]} layers
 * @param {number[]} edges
 * @param {Sum} sum
 */
export function rates(layers, edges, sum) {
  const each = layers.map(({ sums }) =>
    sums.map((it, at) => perSecond(it, sum, edges[at + 1] - edges[at])),
  );
  const inBucket = (/** @type {number} */ bucket) => each.map((layer) => layer[bucket]);
  const stacked = edges.slice(1).map((_, bucket) => added(inBucket(bucket)));
  const peak = Math.max(...stacked);
  const unit = 10 ** Math.floor(Math.log10((peak || 1) / 4));
  const interval = unit * ([1, 2, 2.5, 5].find((it) => it * unit * 5 >= peak) ?? 10);
  const max = Math.max(Math.ceil(peak / interval), 1) * interval;
  const title = `${{ bytes: "Bits", packets: "Packets", flows: "Flows" }[sum]} per second`;

  const chart = plot({
    description: `${title} over time, at most ${rate(peak, sum)}`,
    edges,
    scale: { min: 0, max, interval, label: (value) => scaled(value) },
    // A stepped line series would smooth over steps of less than a pixel, and leave slivers.
    series: layers.map(({ colour }, layer) => ({
      type: "custom",
      silent: true,
      data: [[edges[0], 0]],
      renderItem: (_, { coord }) => {
        const outline = (/** @type {number} */ layers) =>
          edges.slice(1).flatMap((end, bucket) => {
            const height = added(inBucket(bucket).slice(0, layers));
            return [coord([edges[bucket], height]), coord([end, height])];
          });
        const points = [...outline(layer + 1), ...outline(layer).reverse()];
        return { type: "polygon", shape: { points }, style: { fill: colour, opacity: 0.9 } };
      },
    })),
    tip: ({ bucket }) => [
      h("b", {}, clock(edges[bucket], edges[1] - edges[0] < 1000)),
      ...layers.map(
        (layer, at) =>
          each[at][bucket] > 0 &&
          h("div", {}, swatch(layer), layer.name, h("span", {}, rate(each[at][bucket], sum))),
      ),
    ],
    click: ({ bucket, height }) => {
      let below = 0;
      const test = layers[inBucket(bucket).findIndex((it) => (below += it) > height * max)]?.test;
      if (test) visit(narrowed(test));
    },
    zoom: (low, high) => go(between(edges[low.bucket], edges[high.bucket + 1])),
  });
  const entry = (/** @type {Layer} */ layer) =>
    h(
      "li",
      {},
      swatch(layer),
      h(
        "span",
        { class: "value" },
        layer.test
          ? h("a", { href: narrowed(layer.test), title: layer.test }, layer.name)
          : h("span", {}, layer.name),
      ),
      h("span", { class: "muted" }, amount(added(layer.sums), sum)),
    );
  const remark = `in buckets of ${duration(edges[1] - edges[0])}, by each flow's start; drag to zoom`;
  return {
    peak,
    element: card(
      [title, remark],
      chart,
      h("ul", { class: "legend" }, ...layers.map(entry), closerLook(edges, stacked)),
    ),
  };
}

/** @param {{colour: string}} layer */
export function swatch({ colour }) {
  return h("span", { class: "swatch", "style.--colour": colour });
}
