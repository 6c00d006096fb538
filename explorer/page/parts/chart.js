// Apache ECharts, as an element that draws itself while it is in the page.

/** @import { ECharts, EChartsOption } from "echarts" */

import { h } from "../dom.js";

/** @type {Promise<typeof import("echarts")> | undefined} */
let loading;

/** @type {typeof import("echarts")} */
let echarts;

/** Views wait for this beside their answers, so that the library loads while the server works. */
export async function library() {
  loading ??= new Promise((resolve, reject) => {
    const load = () => resolve(Reflect.get(window, "echarts"));
    const error = () => {
      loading = undefined;
      reject(new Error("the charting library could not be loaded"));
    };
    document.head.append(h("script", { src: "echarts.js", load, error }));
  });
  echarts = await loading;
  return echarts;
}

/** @typedef {{name: string, dataIndex: number, dataType?: string}} Item */

/**
 * @typedef {object} Picture
 * @property {string} description For those who cannot see it.
 * @property {EChartsOption} option
 * @property {(item: Item) => string[]} tip
 * @property {(item: Item) => unknown} click
 */

export class Chart extends HTMLElement {
  /** @type {ECharts | undefined} */
  #chart;
  #size = new ResizeObserver(() => {
    if (
      this.#chart?.getWidth() !== this.clientWidth ||
      this.#chart.getHeight() !== this.clientHeight
    ) {
      this.#chart?.resize();
    }
  });
  #isTouched = false;
  /** The item whose tip a tap has shown. */
  #tapped = "";

  /** @param {Picture} picture */
  constructor(picture) {
    super();
    Object.assign(this, { role: "img", ariaLabel: picture.description });
    this.picture = picture;
    this.addEventListener(
      "pointerdown",
      (event) => (this.#isTouched = event.pointerType === "touch"),
    );
  }

  connectedCallback() {
    this.#chart = echarts.init(this);
    const textStyle = { fontFamily: getComputedStyle(this).fontFamily };
    const tip = tooltip((item) => this.picture.tip(item));
    this.#chart.setOption({ animation: false, textStyle, tooltip: tip, ...this.picture.option });
    this.#chart.on("click", (item) => this.#click(item));
    this.#size.observe(this);
  }

  disconnectedCallback() {
    this.#size.disconnect();
    this.#chart?.dispose();
    this.#chart = undefined;
  }

  /** @param {Chart} fresh */
  adopt(fresh) {
    this.show(fresh.picture);
  }

  /**
   * ECharts merges the new option into the old, and so keeps the zoom.
   * @param {Picture} picture
   */
  show(picture) {
    const hasChanged = JSON.stringify(picture.option) !== JSON.stringify(this.picture.option);
    this.picture = picture;
    this.ariaLabel = picture.description;
    if (hasChanged) this.#chart?.setOption(picture.option);
  }

  /**
   * A finger cannot hover, so its first tap on an item only shows the tip.
   * @param {Item} item
   */
  #click(item) {
    const key = `${item.dataType} ${item.dataIndex}`;
    const isFirstTap = this.#isTouched && key !== this.#tapped;
    this.#tapped = isFirstTap ? key : "";
    if (!isFirstTap) this.picture.click(item);
  }
}

customElements.define("netfli-chart", Chart);

/**
 * A tooltip of lines of text. ECharts would read a string as markup, so it is given an element.
 * @param {(item: Item) => string[]} lines
 * @returns {EChartsOption["tooltip"]}
 */
function tooltip(lines) {
  return {
    confine: true,
    padding: 0,
    borderWidth: 0,
    backgroundColor: "transparent",
    extraCssText: "box-shadow: none",
    transitionDuration: 0,
    formatter: (item) => {
      const [first, ...rest] = lines([item].flat()[0]);
      return h(
        "div",
        { class: "tip" },
        h("b", {}, first),
        ...rest.flatMap((line) => [h("br"), line]),
      );
    },
  };
}
