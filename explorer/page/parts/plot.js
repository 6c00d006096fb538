// A chart over time that can be pointed at, clicked and dragged over.

/** @import { EChartsOption } from "echarts" */
/** @import { Child } from "../dom.js" */

import { h, present } from "../dom.js";
import { link } from "../state.js";
import { colour } from "../theme.js";
import { between, isUtc } from "../time.js";
import { added } from "../units.js";
import { Chart } from "./chart.js";

/** A pointer that moves by fewer pixels has clicked. */
const DRAG = 5;

/** @typedef {{bucket: number, height: number}} Spot A bucket, and a share of the height from below. */

/**
 * @typedef {object} Plot
 * @property {string} description
 * @property {number[]} edges The start of each bucket, and the end of the last.
 * @property {{min: number, max: number, interval: number, label: (value: number) => string}} scale
 * @property {EChartsOption["series"]} [series]
 * @property {HTMLCanvasElement} [picture] Fills the area. With one, a drag has a height too.
 * @property {(spot: Spot) => Child[]} tip
 * @property {(spot: Spot) => void} click
 * @property {(low: Spot, high: Spot) => void} zoom
 */

/** @param {Plot} given */
export function plot(given) {
  const { min, max, interval, label } = given.scale;
  const ticks = Array.from(
    { length: Math.ceil((max - min) / interval) + 1 },
    (_, at) => min + at * interval,
  );
  const left = 14 + 7 * Math.max(...ticks.map((tick) => label(tick).length));
  const grid = { left, right: 20, top: 10, bottom: 26 };
  const [muted, line] = [colour("muted"), { lineStyle: { color: colour("line") } }];
  const formatter = { day: "{MMM} {d}", millisecond: "{ss}.{SSS}" };
  const chart = new Chart(given.description, {
    grid,
    useUTC: isUtc(),
    xAxis: {
      type: "time",
      min: given.edges[0],
      max: given.edges.at(-1),
      splitNumber: innerWidth < 760 ? 3 : 8,
      axisLine: line,
      axisLabel: { color: muted, hideOverlap: true, formatter },
    },
    yAxis: { min, max, interval, splitLine: line, axisLabel: { color: muted, formatter: label } },
    series: given.series ?? [{ type: "line", data: [] }],
  });
  const inset = [grid.top, grid.right, grid.bottom, grid.left].map((it) => `${it}px`).join(" ");
  const area = h("div", { class: "area", "style.inset": inset }, given.picture);
  listen(area, given);
  return h("div", { class: given.picture ? "plot picture" : "plot" }, chart, area);
}

/**
 * A link to the stretch that has nearly all the traffic, if that is short. A few long flows, or one
 * wrong clock, can make an archive's span far longer.
 * @param {number[]} edges
 * @param {number[]} sums In each bucket.
 */
export function closerLook(edges, sums) {
  const [first, last] = [0.025, 0.975].map((share) => {
    let left = share * added(sums);
    return sums.findIndex((sum) => (left -= sum) < 0);
  });
  if (first < 0 || (last - first + 1) * 8 > sums.length) return undefined;
  return h(
    "li",
    {},
    h(
      "a",
      { class: "zoom", href: link(between(edges[first], edges[last + 1])) },
      "Zoom in on 95% of it",
    ),
  );
}

/**
 * @param {HTMLElement} area
 * @param {Plot} given
 */
function listen(area, { edges, picture, tip, click, zoom }) {
  const [selection, box] = [
    h("div", { class: "selection", hidden: true }),
    h("div", { class: "tip", hidden: true }),
  ];
  area.append(selection, box);
  const [start, length] = [edges[0], edges[edges.length - 1] - edges[0]];
  const place = (/** @type {number} */ bucket) => (100 * (edges[bucket] - start)) / length;

  const spot = (/** @type {PointerEvent} */ event) => {
    const { left, bottom, width, height } = area.getBoundingClientRect();
    const share = (/** @type {number} */ part) => Math.min(Math.max(part, 0), 0.999_999);
    const time = start + share((event.clientX - left) / width) * length;
    const bucket = Math.min(
      edges.findLastIndex((edge) => edge <= time),
      edges.length - 2,
    );
    return { bucket, height: share((bottom - event.clientY) / height) };
  };
  const corners = (/** @type {PointerEvent[]} */ ...events) => {
    const [a, b] = events.map(spot);
    return [Math.min, Math.max].map((pick) => ({
      bucket: pick(a.bucket, b.bucket),
      height: pick(a.height, b.height),
    }));
  };
  const isDrag = (/** @type {PointerEvent} */ a, /** @type {PointerEvent} */ b) =>
    Math.hypot(a.clientX - b.clientX, picture ? a.clientY - b.clientY : 0) >= DRAG;

  /** @type {PointerEvent | undefined} */
  let pressed;
  const leave = () => ([pressed, selection.hidden, box.hidden] = [undefined, true, true]);
  area.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    pressed = event;
    area.setPointerCapture(event.pointerId);
  });
  area.addEventListener("pointermove", (event) => {
    const [low, high] = corners(pressed ?? event, event);
    const [top, bottom] = picture ? [100 * (1 - high.height), 100 * low.height] : [0, 0];
    selection.style.inset = `${top}% ${100 - place(high.bucket + 1)}% ${bottom}% ${place(low.bucket)}%`;
    [selection.hidden, box.hidden] = [false, pressed !== undefined];
    box.replaceChildren(...present(tip(low)));
    const x = (place(low.bucket) / 100) * area.clientWidth;
    box.style.left = `${x > area.clientWidth / 2 ? Math.max(x - box.offsetWidth - 12, 0) : x + 16}px`;
  });
  area.addEventListener("pointerup", (event) => {
    if (!pressed) return;
    const [low, high] = corners(pressed, event);
    if (isDrag(pressed, event)) zoom(low, high);
    else click(low);
    leave();
  });
  area.addEventListener("pointerleave", leave);
  area.addEventListener("pointercancel", leave);
}
