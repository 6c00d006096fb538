// Light and dark, and the colours of charts.

import { h } from "./dom.js";

const SERIES = [
  "#3b82f6",
  "#f59e0b",
  "#10b981",
  "#ef5d6c",
  "#8b5cf6",
  "#06b6d4",
  "#d977c6",
  "#a3b83a",
];
export const REST = "#8f9bad";

/** From the least to the most, so that the least still stands out from the card. */
const RAMPS = {
  light: [
    [191, 219, 254],
    [59, 130, 246],
    [109, 40, 217],
    [190, 18, 60],
  ],
  dark: [
    [38, 66, 130],
    [59, 130, 246],
    [52, 211, 153],
    [253, 224, 71],
  ],
};

const root = document.documentElement;
export const systemTheme = matchMedia("(prefers-color-scheme: dark)");
root.style.colorScheme = localStorage.getItem("theme") ?? "";

function isDark() {
  return root.style.colorScheme ? root.style.colorScheme === "dark" : systemTheme.matches;
}

/** A choice that equals the system's follows the system from then on. */
export function switchTheme() {
  const wantsDark = !isDark();
  root.style.colorScheme = wantsDark === systemTheme.matches ? "" : wantsDark ? "dark" : "light";
  localStorage.setItem("theme", root.style.colorScheme);
}

/**
 * A colour of the style sheet, in a form that a canvas takes.
 * @param {"text" | "muted" | "line" | "card" | "hover" | "bad"} name
 */
export function colour(name) {
  const probe = document.body.appendChild(
    h("i", { hidden: true, "style.color": `var(--${name})` }),
  );
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

/** @param {number} place */
export function seriesColour(place) {
  return SERIES[place % SERIES.length];
}

/**
 * Gives red, green and blue for a figure, on a logarithmic scale.
 * @param {number} least
 * @param {number} most
 */
export function ramp(least, most) {
  const stops = RAMPS[isDark() ? "dark" : "light"];
  const steps = (stops.length - 1) / Math.log(most / least);
  return (/** @type {number} */ figure) => {
    const place = most > least ? Math.log(figure / least) * steps : 1;
    const below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((it, at) =>
      Math.round(it + (stops[below + 1][at] - it) * (place - below)),
    );
  };
}

/**
 * The key to a ramp.
 * @param {string} least
 * @param {string} most
 * @param {HTMLElement} [more] A further item of the list.
 */
export function rampLegend(least, most, more) {
  const stops = RAMPS[isDark() ? "dark" : "light"].map((stop) => `rgb(${stop})`);
  const bar = h("span", {
    class: "ramp",
    "style.background": `linear-gradient(to right, ${stops})`,
  });
  return h("ul", { class: "legend muted" }, h("li", {}, least, bar, most), more);
}
