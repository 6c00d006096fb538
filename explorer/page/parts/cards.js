// The boxes that views are made of.

/** @import { Child } from "../dom.js" */

import { h } from "../dom.js";
import { get, go, link } from "../state.js";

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
 * Text with a button that copies it.
 * @param {string} text
 * @param {string} label Of the button.
 */
export function copyable(text, label = "Copy") {
  // Without HTTPS there is no clipboard, but the text can still be selected.
  const click = (/** @type {{currentTarget: Element}} */ { currentTarget }) => {
    getSelection()?.selectAllChildren(currentTarget.nextElementSibling ?? currentTarget);
    navigator.clipboard?.writeText(text).catch(() => {});
  };
  const button = h("button", { class: "quiet", "aria-label": label, click }, "Copy");
  return h("div", { class: "copyable" }, button, h("code", {}, text));
}

/**
 * @param {number} page From 1.
 * @param {boolean} hasMore
 * @param {...Child} others What stands before the buttons.
 */
export function pager(page, hasMore, ...others) {
  const turn = (
    /** @type {string} */ id,
    /** @type {number} */ to,
    /** @type {boolean} */ disabled,
  ) => h("button", { id, disabled, click: () => go({ page: to > 1 ? to : "" }) }, id);
  return h(
    "div",
    { class: "pager" },
    ...others,
    turn("Previous", page - 1, page === 1),
    turn("Next", page + 1, !hasMore),
  );
}

/** @param {string} text */
export function quiet(text) {
  return h("p", { class: "muted" }, text);
}

/**
 * It closes when the page's state changes, unless it is given the class `lasting`.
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
  return box;
}
