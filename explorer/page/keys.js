// The keyboard, and the dialog that explains it.

import { find, h } from "./dom.js";
import { dialog } from "./parts/cards.js";
import { moveRange } from "./range-picker.js";

/** @type {[string, string, (key: string) => void][]} */
const KEYS = [
  ["/", "Write a filter; Tab completes a word, and Enter asks", () => find("#filter").focus()],
  ["012345678", "Go to a view", openTab],
  ["abn", "Go to the alerts, the bills or the NAT look-up", openTab],
  ["[]", "Move the range", (key) => (key === "[" ? moveRange(-0.5, -0.5) : moveRange(0.5, 0.5))],
  ["+-", "Zoom in and out", (key) => (key === "+" ? moveRange(0.25, -0.25) : moveRange(-0.5, 0.5))],
  ["?", "Show this", help],
];

/** @param {string} key */
function openTab(key) {
  find(`#tabs a[aria-keyshortcuts="${key}"]`)?.click();
}

function help() {
  const rows = KEYS.map(([keys, meaning]) => {
    const shown = keys.length > 3 ? `${keys[0]}…${keys.at(-1)}` : [...keys].join(" ");
    return h("tr", {}, h("td", {}, h("kbd", {}, shown)), h("td", {}, meaning));
  });
  dialog(
    "Keys and clicks",
    h("table", {}, h("tbody", {}, ...rows)),
    h(
      "p",
      {},
      "A click on an address, a port, a country or a bar narrows the filter. Dragging over a ",
      "chart zooms in, and the browser's back button undoes either. On a touch screen, the ",
      "first tap on a chart shows its figures, and the second narrows.",
    ),
    h(
      "p",
      {},
      "The ",
      h("a", { href: "api/openapi.json" }, "API"),
      " gives the same answers as JSON. ",
      "The map, the paths and the spread are drawn by Apache ECharts, and countries are made with Natural Earth.",
    ),
  );
}

addEventListener("keydown", (event) => {
  const isTyping =
    event.target instanceof Element && event.target.matches("input, select, dialog *");
  // Many layouts need Alt or AltGr for brackets, and Windows reports AltGr as Control with Alt.
  const isShortcut =
    event.metaKey || (event.ctrlKey && !event.altKey) || (event.altKey && /\d/.test(event.key));
  const action = KEYS.find(([keys]) => event.key.length === 1 && keys.includes(event.key))?.[2];
  if (action && !isTyping && !isShortcut) {
    event.preventDefault();
    action(event.key);
  }
});
find("#help").addEventListener("click", help);
