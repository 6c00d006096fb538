// Rates over time, as stacks or lines. In is above the axis, and out below it.

/** @import { Answers, Sum } from "../types.js" */
/** @import { Layer } from "./layers.js" */

import { h, present, svg } from "../dom.js";
import { narrowed } from "../scope.js";
import { go, visit } from "../state.js";
import { between, clock } from "../time.js";
import { added, amount, duration, percent, rate, scaled } from "../units.js";
import { scrolling, table } from "./cards.js";
import { layerLink, stacked, statistics } from "./layers.js";
import { Plot, SIDE, closerLook } from "./plot.js";

const WAYS = ["in", "out"];

/**
 * @typedef {object} Style
 * @property {string} [draw] `lines`, or `share` for lines in percent of the speed. The default is a stack.
 * @property {{start_ms: number, end_ms: number}[]} [marks] Times that are shaded.
 * @property {(test: string) => string} [target] The URL that a click on a layer leads to.
 * @property {boolean} [isFixed] Whether its time is not the page's range, so that it cannot be zoomed.
 */

/**
 * @param {Answers["graph"]} graph
 * @param {Sum} sum
 * @returns {[string, string]} A card's heading.
 */
export function rateHeading({ bucket_ms }, sum) {
  const title = `${{ bytes: "Bits", packets: "Packets", flows: "Flows" }[sum]} per second`;
  return [title, `in buckets of ${duration(bucket_ms)}; drag to zoom`];
}

/**
 * Round limits and a round interval for values from `-below` to `above`.
 * @param {number} above
 * @param {number} below
 */
function scaleFor(above, below) {
  const span = above + below || 1;
  const unit = 10 ** Math.floor(Math.log10(span / 5));
  const interval = unit * ([1, 2, 2.5, 5].find((step) => step * unit * 6 >= span) ?? 10);
  const [max, min] = [above, below].map((peak) => Math.ceil(peak / interval) * interval);
  return { min: -min, max: max || (min ? 0 : interval), interval };
}

/**
 * @param {Layer[]} all
 * @param {number[]} edges
 * @param {Sum} sum
 * @param {Style} style
 */
export function rateChart(all, edges, sum, { draw, marks = [], target = narrowed, isFixed } = {}) {
  const isShare = draw === "share";
  const isStack = !isShare && draw !== "lines";
  const layers = isShare ? all.filter(({ speed }) => speed) : all;
  const buckets = edges.length - 1;
  const ways = [...(layers[0]?.rates.keys() ?? [])];
  const shown = (/** @type {Layer} */ layer, /** @type {number[]} */ rates) =>
    isShare ? rates.map((bps) => (100 * bps) / (layer.speed ?? 1)) : rates;
  const text = (/** @type {number} */ value) => (isShare ? percent(value, 100) : rate(value, sum));

  // For each direction and layer, the height of its upper edge in each bucket.
  const heights = ways.map((way) => {
    const own = layers.map((layer) => shown(layer, layer.rates[way]));
    return isStack ? own.map((_, at) => stacked(own.slice(0, at + 1), buckets)) : own;
  });
  const shadows = ways.map((way) => {
    const own = layers.flatMap((layer) =>
      layer.earlier ? [shown(layer, layer.earlier[way])] : [],
    );
    return isStack && own.length > 0 ? [stacked(own, buckets)] : own;
  });
  const [above = 0, below = 0] = ways.map((way) =>
    Math.max(...[...heights[way], ...shadows[way]].flat()),
  );
  const scale = scaleFor(above, below);

  const x = (/** @type {number} */ time) =>
    (SIDE * (time - edges[0])) / (edges[buckets] - edges[0]);
  const steps = (/** @type {number[]} */ values, /** @type {number} */ way) =>
    values.flatMap((value, bucket) => {
      const y = (SIDE * (scale.max - (way ? -value : value))) / (scale.max - scale.min);
      return [bucket, bucket + 1].map((edge) => `${x(edges[edge]).toFixed(2)},${y.toFixed(2)}`);
    });
  const line = (
    /** @type {string[]} */ points,
    /** @type {string} */ kind,
    stroke = "var(--muted)",
  ) => svg("polyline", { class: kind, points: points.join(" "), "style.stroke": stroke });
  const shapes = ways.flatMap((way) => [
    ...layers.map(({ colour }, at) => {
      const top = steps(heights[way][at], way);
      if (!isStack) return line(top, "line", colour);
      const bottom = steps(heights[way][at - 1] ?? Array(buckets).fill(0), way).reverse();
      return svg("polygon", {
        class: WAYS[way],
        points: [...top, ...bottom].join(" "),
        fill: colour,
      });
    }),
    ...shadows[way].map((values, at) =>
      line(steps(values, way), "shadow", isStack ? undefined : layers[at].colour),
    ),
  ]);
  const mark = (/** @type {typeof marks[0]} */ { start_ms, end_ms }) =>
    svg("rect", {
      class: "mark",
      x: x(start_ms),
      width: Math.max(x(end_ms) - x(start_ms), 2),
      height: SIDE,
    });

  const tipLine = (/** @type {Layer} */ layer, /** @type {number} */ bucket) => {
    const values = layer.rates.map((rates) => shown(layer, [rates[bucket]])[0]);
    const figures = values.map((value, way) =>
      ways.length > 1 ? `${text(value)} ${WAYS[way]}` : text(value),
    );
    return (
      values.some(Boolean) &&
      h("div", {}, swatch(layer), layer.name, h("span", {}, figures.join(", ")))
    );
  };
  const earlierLine = (/** @type {number} */ bucket) => {
    const sums = shadows.map((own) => text(added(own.map((values) => values[bucket]))));
    return (
      shadows.flat().length > 0 &&
      !isShare &&
      h("div", {}, "Earlier", h("span", {}, sums.join(", ")))
    );
  };
  return new Plot({
    description: `A graph over time, at most ${text(Math.max(above, below))}; the figures are below it`,
    edges,
    scale: { ...scale, label: (value) => scaled(Math.abs(value)) + (isShare ? "%" : "") },
    shapes: [...marks.map(mark), ...shapes],
    tip: ({ bucket }) => [
      h("b", {}, clock(edges[bucket])),
      ...layers.map((layer) => tipLine(layer, bucket)),
      earlierLine(bucket),
    ],
    click: ({ bucket, height }) => {
      const value = scale.min + height * (scale.max - scale.min);
      const gaps = (heights[Number(value < 0)] ?? []).map((own) => own[bucket] - Math.abs(value));
      const nearest = gaps.map(Math.abs).indexOf(Math.min(...gaps.map(Math.abs)));
      const href = layerLink(layers[isStack ? gaps.findIndex((gap) => gap > 0) : nearest], target);
      if (href) visit(href);
    },
    zoom: (low, high) => isFixed || go(between(edges[low.bucket], edges[high.bucket + 1])),
  });
}

/**
 * @param {Layer} layer
 * @param {(test: string) => string} target
 */
function layerName(layer, target) {
  const name = layer.test
    ? h("a", { href: layerLink(layer, target), title: layer.test }, layer.name)
    : h("span", {}, layer.name);
  return h("span", { class: "named" }, swatch(layer), h("span", { class: "value" }, name));
}

/**
 * @param {Layer[]} layers
 * @param {number[]} edges
 */
export function zoomLink(layers, edges) {
  return closerLook(
    edges,
    stacked(
      layers.flatMap(({ rates }) => rates),
      edges.length - 1,
    ),
  );
}

/**
 * @param {Layer[]} layers
 * @param {number[]} edges
 * @param {Sum} sum
 * @param {(test: string) => string} target
 */
export function legend(layers, edges, sum, target = narrowed) {
  const entry = (/** @type {Layer} */ layer) => {
    const totals = layer.totals.map(
      (total, way) => amount(total, sum) + (layer.totals.length > 1 ? ` ${WAYS[way]}` : ""),
    );
    return h("li", {}, layerName(layer, target), h("span", { class: "muted" }, totals.join(", ")));
  };
  return h("ul", { class: "legend" }, ...layers.map(entry), zoomLink(layers, edges));
}

/**
 * A row for each layer and direction.
 * @param {Layer[]} layers
 * @param {number[]} edges
 * @param {Sum} sum
 */
export function rateTable(layers, edges, sum) {
  const hasWays = layers.some(({ rates }) => rates.length > 1);
  const hasSpeeds = sum === "bytes" && layers.some(({ speed }) => speed);
  const hasEarlier = layers.some(({ earlier }) => earlier);
  const row = (/** @type {Layer} */ layer, /** @type {number} */ way) => {
    const { minimum, mean, p95, maximum } = statistics(layer.rates[way], edges);
    return present([
      way === 0 ? layerName(layer, narrowed) : h("span"),
      hasWays && WAYS[way],
      ...[minimum, mean, p95, maximum].map((value) => rate(value, sum)),
      hasSpeeds && (layer.speed ? percent(p95, layer.speed) : "–"),
      layer.earlier && rate(statistics(layer.earlier[way], edges).mean, sum),
      amount(layer.totals[way], sum),
    ]);
  };
  const headings = present([
    "series",
    hasWays && "way",
    ...["#minimum", "#mean", "#95th", "#maximum"],
    hasSpeeds && "#95th of speed",
    hasEarlier && "#earlier mean",
    `#${sum}`,
  ]);
  const element = table(
    headings,
    layers.flatMap((layer) => layer.rates.map((_, way) => row(layer, way))),
  );
  element.className = "rates";
  return scrolling(element);
}

/** @param {{colour: string}} layer */
export function swatch({ colour }) {
  return h("span", { class: "swatch", "style.--colour": colour });
}
