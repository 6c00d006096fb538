// A chart over time that can be pointed at, touched, clicked and dragged over.

/** @import { Child } from "../dom.js" */

import { fill, h, svg } from "../dom.js";
import { link } from "../state.js";
import { between } from "../time.js";
import { added } from "../units.js";
import { timeTicks } from "./time-axis.js";

/** A mouse that moves by fewer pixels has clicked. A finger gets more room. */
const DRAG = 5;
const FINGER = 16;

/** Shapes are drawn in a square of this side, which is stretched over the chart's area. */
export const SIDE = 1000;

/** @typedef {{bucket: number, height: number}} Spot A bucket, and a share of the height from below. */

/**
 * @typedef {object} Drawing
 * @property {string} description
 * @property {number[]} edges The start of each bucket, and the end of the last.
 * @property {{min: number, max: number, interval: number, label: (value: number) => string}} scale
 * @property {SVGElement[]} [shapes]
 * @property {HTMLCanvasElement} [picture] Fills the area. With one, a drag has a height too.
 * @property {(spot: Spot) => Child[]} tip
 * @property {(spot: Spot) => void} click
 * @property {(low: Spot, high: Spot) => void} zoom
 */

export class Plot extends HTMLElement {
  #axes = h("div", { class: "axes" });
  #canvas = h("div", { class: "drawing" });
  #selection = h("div", { class: "selection", hidden: true });
  #tip = h("div", { class: "tip", hidden: true });
  #area = h("div", { class: "area" }, this.#axes, this.#canvas, this.#selection, this.#tip);
  /** @type {PointerEvent | undefined} */
  #pressed;
  /** @type {PointerEvent | undefined} Where the pointer is, or where a finger last tapped. */
  #pointed;
  /** @type {PointerEvent | undefined} */
  #tapped;

  /** @param {Drawing} drawing */
  constructor(drawing) {
    super();
    this.drawing = drawing;
    const area = this.#area;
    area.addEventListener("pointerdown", (event) => {
      if (event.button !== 0) return;
      this.#pressed = event;
      area.setPointerCapture(event.pointerId);
    });
    area.addEventListener("pointermove", (event) => this.#point(event));
    area.addEventListener("pointerup", (event) => this.#release(event));
    area.addEventListener(
      "pointerleave",
      (event) => event.pointerType !== "touch" && this.#leave(),
    );
    area.addEventListener("pointercancel", () => this.#leave());
  }

  connectedCallback() {
    this.role = "img";
    this.replaceChildren(this.#area);
    this.#render();
  }

  /** @param {Plot} fresh */
  adopt(fresh) {
    this.drawing = fresh.drawing;
    this.#render();
    if (this.#pointed) this.#point(this.#pointed);
  }

  #render() {
    const { description, edges, scale, shapes = [], picture } = this.drawing;
    const { min, max, interval, label } = scale;
    const first = Math.ceil(min / interval - 1e-9);
    const length = Math.floor(max / interval + 1e-9) - first + 1;
    const values = Array.from({ length }, (_, at) => (first + at) * interval);
    const level = (/** @type {number} */ value) => {
      const traits = {
        class: value === 0 ? "level zero" : "level",
        "style.bottom": `${(100 * (value - min)) / (max - min)}%`,
      };
      return h("div", traits, h("span", {}, label(value)));
    };
    const ticks = timeTicks(
      edges[0],
      edges[edges.length - 1],
      Math.max(Math.floor(this.clientWidth / 110), 3),
    );
    const tick = (/** @type {typeof ticks[0]} */ { time, label }) =>
      h("span", { class: "tick", "style.left": `${this.#percent(time)}%` }, label);

    this.ariaLabel = description;
    this.classList.toggle("picture", picture !== undefined);
    this.#area.style.left = `${14 + 7 * Math.max(...values.map((value) => label(value).length), 0)}px`;
    fill(this.#axes, [...values.map(level), ...ticks.map(tick)]);
    const square = { viewBox: `0 0 ${SIDE} ${SIDE}`, preserveAspectRatio: "none" };
    this.#canvas.replaceChildren(picture ?? svg("svg", square, ...shapes));
  }

  /** @param {number} time */
  #percent(time) {
    const { edges } = this.drawing;
    return (100 * (time - edges[0])) / (edges[edges.length - 1] - edges[0]);
  }

  /**
   * The lower left and the upper right corner of the box between two events.
   * @param {...PointerEvent} events
   */
  #corners(...events) {
    const { edges } = this.drawing;
    const { left, bottom, width, height } = this.#area.getBoundingClientRect();
    const share = (/** @type {number} */ part) => Math.min(Math.max(part, 0), 0.999_999);
    const spots = events.map((event) => {
      const time =
        edges[0] + share((event.clientX - left) / width) * (edges[edges.length - 1] - edges[0]);
      const bucket = Math.min(
        edges.findLastIndex((edge) => edge <= time),
        edges.length - 2,
      );
      return { bucket, height: share((bottom - event.clientY) / height) };
    });
    return [Math.min, Math.max].map((pick) => ({
      bucket: pick(...spots.map((spot) => spot.bucket)),
      height: pick(...spots.map((spot) => spot.height)),
    }));
  }

  /**
   * @param {PointerEvent} from
   * @param {PointerEvent} to
   * @param {boolean} countsHeight
   */
  #isApart(from, to, countsHeight = this.drawing.picture !== undefined) {
    const distance = Math.hypot(
      from.clientX - to.clientX,
      countsHeight ? from.clientY - to.clientY : 0,
    );
    return distance >= (to.pointerType === "touch" ? FINGER : DRAG);
  }

  /** @param {PointerEvent} event */
  #point(event) {
    this.#pointed = event;
    const { edges, picture, tip } = this.drawing;
    const [low, high] = this.#corners(this.#pressed ?? event, event);
    const [top, bottom] = picture ? [100 * (1 - high.height), 100 * low.height] : [0, 0];
    const [left, right] = [edges[low.bucket], edges[high.bucket + 1]].map((time) =>
      this.#percent(time),
    );
    this.#selection.style.inset = `${top}% ${100 - right}% ${bottom}% ${left}%`;
    this.#selection.hidden = false;
    this.#tip.hidden = this.#pressed !== undefined && this.#isApart(this.#pressed, event);
    fill(this.#tip, tip(low));
    const { clientWidth, offsetLeft } = this.#area;
    const x = (left / 100) * clientWidth;
    const wanted = x > clientWidth / 2 ? x - this.#tip.offsetWidth - 12 : x + 16;
    this.#tip.style.left = `${Math.max(Math.min(wanted, clientWidth - this.#tip.offsetWidth), -offsetLeft)}px`;
  }

  /**
   * A finger cannot hover, so its first tap on a spot only shows the tip.
   * @param {PointerEvent} event
   */
  #release(event) {
    const pressed = this.#pressed;
    if (!pressed) return;
    const [low, high] = this.#corners(pressed, event);
    const isRepeated = this.#tapped !== undefined && !this.#isApart(this.#tapped, event, true);
    this.#leave();
    if (this.#isApart(pressed, event)) {
      this.drawing.zoom(low, high);
    } else if (event.pointerType !== "touch" || isRepeated) {
      this.drawing.click(low);
    } else {
      this.#tapped = event;
      this.#point(event);
    }
  }

  #leave() {
    this.#pressed = this.#pointed = this.#tapped = undefined;
    this.#selection.hidden = this.#tip.hidden = true;
  }
}

customElements.define("netfli-plot", Plot);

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
