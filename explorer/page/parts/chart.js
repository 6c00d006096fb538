// Apache ECharts, as an element that draws itself while it is in the page.

/** @import { ECharts, EChartsOption } from "echarts" */

import { h } from "../dom.js";

/** @type {Promise<typeof import("echarts")>} */
const loading = new Promise((resolve, reject) => {
  const load = () => resolve(Reflect.get(window, "echarts"));
  const error = () =>
    reject(new Error("the charting library could not be loaded; reload the page"));
  document.head.append(h("script", { src: "echarts.js", load, error }));
});

/** @type {typeof import("echarts")} */
let echarts;

/** Views wait for this beside their answers, so that the library loads while the server works. */
export async function library() {
  echarts = await loading;
  return echarts;
}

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

  /**
   * @param {string} description For those who cannot see it.
   * @param {EChartsOption} option
   * @param {(item: {name: string, dataIndex: number, dataType?: string}) => void} [click]
   */
  constructor(description, option, click) {
    super();
    Object.assign(this, { role: "img", ariaLabel: description });
    this.option = option;
    this.clicked = click;
  }

  connectedCallback() {
    this.#chart = echarts.init(this);
    const textStyle = { fontFamily: getComputedStyle(this).fontFamily };
    this.#chart.setOption({ animation: false, textStyle, ...this.option });
    if (this.clicked) this.#chart.on("click", this.clicked);
    this.#size.observe(this);
  }

  disconnectedCallback() {
    this.#size.disconnect();
    this.#chart?.dispose();
    this.#chart = undefined;
  }

  /** @param {EChartsOption} change */
  update(change) {
    Object.assign(this.option, change);
    this.#chart?.setOption(change);
  }
}

customElements.define("netfli-chart", Chart);

/**
 * A tooltip of lines of text. ECharts would read a string as markup, so it is given an element.
 * @param {(item: {name: string, dataIndex: number, dataType?: string}) => string[]} lines
 * @returns {EChartsOption["tooltip"]}
 */
export function tooltip(lines) {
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
