// The controls above a view.

import { Refusal } from "../api.js";
import { h } from "../dom.js";
import { get, getSum, go } from "../state.js";

/**
 * A value that a link brought, and that is not among the choices, becomes one.
 * @param {string} title
 * @param {[string, string][]} choices Each value with its label.
 * @param {string} current
 * @param {(value: string) => void} choose
 */
export function select(title, choices, current, choose) {
  const all = choices.some(([value]) => value === current)
    ? choices
    : [...choices, [current, current]];
  const element = h(
    "select",
    { id: title.replaceAll(" ", "-"), "aria-label": title },
    ...all.map(([value, label]) => h("option", { value, selected: value === current }, label)),
  );
  element.addEventListener("change", () => choose(element.value));
  return element;
}

/**
 * A labelled choice for one name of the state.
 * @param {string} title
 * @param {string} name
 * @param {[string, string][]} choices
 * @param {string} usual The value while the URL has none.
 */
export function choice(title, name, choices, usual) {
  const choose = (/** @type {string} */ value) => go({ [name]: value === usual ? "" : value });
  return h("label", {}, title, select(title, choices, get(name) ?? usual, choose));
}

/**
 * @param {number[]} numbers
 * @returns {[string, string][]}
 */
export function numbers(numbers) {
  return numbers.map((number) => [String(number), String(number)]);
}

export function sumSwitch() {
  const button = (/** @type {string[]} */ [sum, label]) => {
    const click = () => go({ sum: sum === "bytes" ? "" : sum });
    return h(
      "button",
      { id: `sum-${sum}`, "aria-pressed": String(sum === getSum()), click },
      label,
    );
  };
  const sums = [
    ["bytes", "Bits"],
    ["packets", "Packets"],
    ["flows", "Flows"],
  ];
  return h(
    "span",
    { class: "joined", role: "group", "aria-label": "What is counted" },
    ...sums.map(button),
  );
}

/** @param {string} title */
export function hostInput(title) {
  const traits = { id: "host", size: 24, placeholder: "IPv4 or IPv6 address", spellcheck: "false" };
  const input = h("input", { ...traits, value: get("host"), autocapitalize: "off" });
  input.addEventListener("change", () => go({ host: input.value.trim(), at: "" }));
  return h("label", {}, title, input);
}

/** The URL's host. It goes into filters, so it may hold nothing but what an address does. */
export function chosenHost() {
  const host = get("host");
  if (host && !/^(\d+\.){3}\d+$|^[\da-f]*:[\da-f:.]+$/i.test(host)) {
    throw new Refusal("bad_parameter", `"${host}" is not an IPv4 or IPv6 address`);
  }
  return host;
}
