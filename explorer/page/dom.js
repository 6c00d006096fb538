// Making elements, and bringing those in the page up to date. Strings always become text, never markup.
//
// A view describes its content by making new elements. `fill` then changes the elements that are already
// in the page to match, so that they keep their focus, typed text, scroll position and pending clicks.
// A listener therefore must not refer to an element that was made with it, which may have been
// discarded. It takes the element from `event.currentTarget`.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {(event: any) => unknown} Listener */
/** @typedef {Record<string, string | number | boolean | undefined | Listener>} Traits */
/** @typedef {HTMLInputElement | HTMLSelectElement} Control */

/** @type {WeakMap<EventTarget, Map<string, Listener>>} */
const listeners = new WeakMap();

/**
 * The value that a view last gave a control. Any other value in it has been typed.
 * @type {WeakMap<Element, string>}
 */
const givenValues = new WeakMap();

/** @param {Event} event */
function dispatch(event) {
  if (event.currentTarget) listeners.get(event.currentTarget)?.get(event.type)?.(event);
}

/**
 * @param {Element} element
 * @param {Map<string, Listener>} own
 */
function listen(element, own) {
  listeners.set(element, own);
  for (const name of own.keys()) element.addEventListener(name, dispatch);
}

/**
 * @template {HTMLElement | SVGElement} Made
 * @param {Made} element
 * @param {Traits} traits
 * @param {Child[]} children
 */
function build(element, traits, children) {
  const own = new Map();
  for (const [name, value] of Object.entries(traits)) {
    if (typeof value === "function") {
      own.set(name, value);
    } else if (name.startsWith("style.")) {
      element.style.setProperty(name.slice("style.".length), String(value));
    } else if (value !== undefined && value !== false && name !== "value") {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  listen(element, own);
  element.append(...present(children));
  if (traits.value !== undefined && "value" in element) {
    element.value = String(traits.value);
    givenValues.set(element, String(traits.value));
  }
  return element;
}

/**
 * A trait is an attribute, a listener if it is a function, or a CSS property after `style.`. A control
 * without a `value` keeps whatever is typed into it.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Traits} traits
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, traits = {}, ...children) {
  return build(document.createElement(tag), traits, children);
}

/**
 * The same for a drawing.
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Traits} traits
 * @param {...Child} children
 */
export function svg(tag, traits = {}, ...children) {
  return build(document.createElementNS("http://www.w3.org/2000/svg", tag), traits, children);
}

/**
 * @template T
 * @param {(T | false | null | undefined | "")[]} items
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
 * A text box by its id.
 * @param {string} id
 */
export function box(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * Whether a control holds something that was typed and has not been taken yet.
 * @param {Control} control
 */
export function isEdited(control) {
  return control.value !== givenValues.get(control);
}

/**
 * Notes that what was typed has become state, so that the view may rewrite it.
 * @param {...Control} controls
 */
export function take(...controls) {
  controls.forEach((control) => givenValues.set(control, control.value));
}

/**
 * Old and new nodes are paired in order, among those with the same key.
 * @param {Node} node
 */
function keyOf(node) {
  if (!(node instanceof Element)) return node.nodeName;
  const title = node.localName === "section" ? node.ariaLabel : "";
  return `${node.nodeName} ${node.id || (node.classList[0] ?? "")} ${title}`;
}

/**
 * Makes an element's children equal to the given ones, and reuses the old nodes for that.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, children) {
  const hadFocus = parent.contains(document.activeElement);
  /** @type {Map<string, ChildNode[]>} */
  const unused = new Map();
  for (const node of [...parent.childNodes].reverse()) {
    const alike = unused.get(keyOf(node)) ?? [];
    alike.push(node);
    unused.set(keyOf(node), alike);
  }
  const nodes = present(children).map((child) => {
    const fresh = typeof child === "string" ? new Text(child) : child;
    const old = unused.get(keyOf(fresh))?.pop();
    if (old && old !== fresh) update(old, fresh);
    return old ?? fresh;
  });
  // Moving a node would blur it, so the unused ones go first, and most others are then in place.
  [...unused.values()].flat().forEach((node) => node.remove());
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
  if (hadFocus && document.activeElement === document.body) {
    find("main").focus({ preventScroll: true });
  }
}

/**
 * An element with a state of its own, such as a chart, has a method `adopt` and updates itself.
 * @param {Node} old
 * @param {Node} fresh
 */
function update(old, fresh) {
  if ("adopt" in old && typeof old.adopt === "function") {
    old.adopt(fresh);
  } else if (old instanceof Element && fresh instanceof Element) {
    copyAttributes(old, fresh);
    listen(old, listeners.get(fresh) ?? new Map());
    fill(old, [...fresh.childNodes]);
    const value = givenValues.get(fresh);
    if (old instanceof HTMLInputElement && value !== undefined) updateText(old, value);
    if (old instanceof HTMLSelectElement && value !== undefined && old.value !== value) {
      old.value = value;
    }
  } else if (old.nodeValue !== fresh.nodeValue) {
    old.nodeValue = fresh.nodeValue;
  }
}

/**
 * @param {Element} old
 * @param {Element} fresh
 */
function copyAttributes(old, fresh) {
  // Whether details are open is for the user to say.
  for (const name of old.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) === value) continue;
    // The content security policy forbids setting the attribute `style`, but not the property.
    if (name === "style") /** @type {HTMLElement} */ (old).style.cssText = value;
    else old.setAttribute(name, value);
  }
}

/**
 * Typed text stays until it is taken or given up with Escape.
 * @param {HTMLInputElement} input
 * @param {string} value
 */
function updateText(input, value) {
  if (!isEdited(input) && input.value !== value) {
    const { selectionStart, selectionEnd } = input;
    const isAllSelected = selectionStart === 0 && selectionEnd === input.value.length;
    input.value = value;
    if (input === document.activeElement) {
      input.setSelectionRange(selectionStart, isAllSelected ? value.length : selectionEnd);
    }
  }
  givenValues.set(input, value);
}

/** Gives up all typed text that has not been taken. */
export function revertEdits(/** @type {ParentNode} */ within = document) {
  for (const input of within.querySelectorAll("input")) {
    input.value = givenValues.get(input) ?? input.value;
    input.setCustomValidity("");
  }
}
