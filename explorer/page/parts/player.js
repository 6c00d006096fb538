// A chart with a slider through time. It keeps its place, and keeps playing, when its data is renewed.

/** @import { Picture } from "./chart.js" */

import { h } from "../dom.js";
import { getNumber, note } from "../state.js";
import { clock } from "../time.js";
import { Chart } from "./chart.js";

/** Playing takes so many frames, ten to a second. */
const FRAMES = 80;
const STEPS = 1000;

/**
 * @typedef {object} Film
 * @property {number} first
 * @property {number} last
 * @property {(time: number) => {picture: Picture, caption: string}} frame
 */

export class Player extends HTMLElement {
  #slider = h("input", { id: "at", type: "range", "aria-label": "Time", min: 0, max: STEPS });
  #button = h("button", { id: "play" }, "Play");
  #caption = h("output");
  /** @type {Chart | undefined} */
  #chart;
  /** The time that is shown, unless that is the end. */
  #time = getNumber("at");
  #timer = 0;

  /** @param {Film} film */
  constructor(film) {
    super();
    this.film = film;
    this.#slider.addEventListener("input", () => this.#moveTo(this.#slider.valueAsNumber));
    this.#slider.addEventListener("change", () => this.#stop());
    this.#button.addEventListener("click", () => (this.#timer ? this.#stop() : this.#play()));
  }

  connectedCallback() {
    this.#chart = new Chart(this.film.frame(this.#time ?? this.film.last).picture);
    const controls = h("div", { class: "slider" }, this.#button, this.#slider, this.#caption);
    this.replaceChildren(controls, h("div", { class: "picture graph" }, this.#chart));
    this.#render();
  }

  disconnectedCallback() {
    clearInterval(this.#timer);
  }

  /** @param {Player} fresh */
  adopt(fresh) {
    this.film = fresh.film;
    this.#render();
  }

  #render() {
    const { first, last, frame } = this.film;
    const time = Math.max(Math.min(this.#time ?? last, last), first);
    const { picture, caption } = frame(time);
    this.#slider.valueAsNumber =
      last > first ? Math.round((STEPS * (time - first)) / (last - first)) : STEPS;
    this.#slider.ariaValueText = this.#caption.value = `${clock(time)} · ${caption}`;
    this.#chart?.show(picture);
  }

  /** @param {number} step */
  #moveTo(step) {
    const { first, last } = this.film;
    this.#time = step < STEPS ? first + Math.ceil(((last - first) * step) / STEPS) : undefined;
    this.#render();
  }

  #play() {
    let step = this.#time === undefined ? 0 : this.#slider.valueAsNumber;
    this.#button.textContent = "Pause";
    this.#timer = window.setInterval(() => {
      step += STEPS / FRAMES;
      this.#moveTo(step);
      if (step >= STEPS) this.#stop();
    }, 100);
  }

  #stop() {
    clearInterval(this.#timer);
    this.#timer = 0;
    this.#button.textContent = "Play";
    note({ at: this.#time });
  }
}

customElements.define("netfli-player", Player);
