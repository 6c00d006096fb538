// The boxes that views are made of.

/** @import { Child } from "../dom.js" */

import { h } from "../dom.js";
import { get, link } from "../state.js";

/**
 * @param {string | [string, string]} heading A title, perhaps with a remark.
 * @param {...Child} content
 */
export function card(heading, ...content) {
  const [title, remark] = [heading].flat();
  return h(
    "section",
    { class: "card", "aria-label": title },
    h("h2", {}, title, remark && h("small", {}, remark)),
    ...content,
  );
}

/**
 * @param {string} title
 * @param {...(Child | Child[])} paragraphs
 */
export function message(title, ...paragraphs) {
  const each = paragraphs.filter(Boolean).map((it) => h("p", {}, ...[it].flat()));
  return h("section", { class: "card message" }, h("h2", {}, title), ...each);
}

/** @param {string} title */
export function noFlows(title = "No flows pass") {
  const isLimited = get("from") ?? get("to") ?? get("last");
  return message(
    title,
    isLimited &&
      h("a", { href: link({ from: "", to: "", last: "" }) }, "Look at the archive's whole span"),
    get("filter") && h("a", { href: link({ filter: "" }) }, "Clear the filter"),
  );
}

/** @param {Record<string, string>} all Each figure under its title. */
export function figures(all) {
  const figure = (/** @type {string[]} */ [title, text]) =>
    h("div", { class: "card" }, h("dt", {}, title), h("dd", {}, text));
  return h("dl", { class: "figures" }, ...Object.entries(all).map(figure));
}

/**
 * @param {string[]} headings Those that start with `#` stand over numbers.
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  const traits = headings.map((heading) => ({ class: heading.startsWith("#") && "number" }));
  const head = headings.map((heading, at) => h("th", traits[at], heading.replace(/^#/, "")));
  const body = rows.map((cells) =>
    h("tr", {}, ...cells.map((cell, at) => h("td", traits[at], cell))),
  );
  return h("table", {}, h("thead", {}, h("tr", {}, ...head)), h("tbody", {}, ...body));
}

/**
 * Lets a table scroll sideways on a narrow screen.
 * @param {Node} wide
 */
export function scrolling(wide) {
  return h("div", { class: "scroll" }, wide);
}

/**
 * @param {string} title
 * @param {...Child} content
 */
export function dialog(title, ...content) {
  const close = h(
    "button",
    { class: "quiet", "aria-label": "Close", click: () => box.close() },
    "×",
  );
  /** @type {HTMLDialogElement} */
  const box = h(
    "dialog",
    { "aria-label": title, closedby: "any", close: () => box.remove() },
    h("div", {}, h("h2", {}, title), close),
    ...content,
  );
  document.body.appendChild(box).showModal();
}
