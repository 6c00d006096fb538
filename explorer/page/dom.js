// Making elements. Strings always become text, never markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Traits */

/**
 * A trait is an attribute, a listener if it is a function, or a CSS property after `style.`.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Traits} traits
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, traits = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(traits)) {
    if (typeof value === "function") {
      element.addEventListener(name, value);
    } else if (name.startsWith("style.")) {
      element.style.setProperty(name.slice("style.".length), String(value));
    } else if (value !== undefined && value !== false) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  element.append(...present(children));
  return element;
}

/**
 * @template T
 * @param {(T | false | null | undefined)[]} items
 * @returns {T[]}
 */
export function present(items) {
  return /** @type {T[]} */ (items.filter(Boolean));
}

/**
 * An element of index.html.
 * @param {string} selector
 */
export function find(selector) {
  return /** @type {HTMLElement} */ (document.querySelector(selector));
}

/**
 * Replaces an element's children, and keeps the keyboard's place: at the element with the same id,
 * or else at the start of the view.
 * @param {HTMLElement} parent
 * @param {Child[]} children
 */
export function fill(parent, children) {
  const focused = parent.contains(document.activeElement) ? document.activeElement : null;
  parent.replaceChildren(...present(children));
  if (focused) (document.getElementById(focused.id) ?? find("main")).focus({ preventScroll: true });
}
