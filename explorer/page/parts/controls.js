// The controls above a view.

/** @import { Traits } from "../dom.js" */

import { Refusal } from "../api.js";
import { box, h, revertEdits, take } from "../dom.js";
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
  const change = (/** @type {{currentTarget: HTMLSelectElement}} */ event) =>
    choose(event.currentTarget.value);
  return h(
    "select",
    { id: title.replaceAll(" ", "-"), "aria-label": title, value: current, change },
    ...all.map(([value, label]) => h("option", { value }, label)),
  );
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
  return h(
    "label",
    { id: `choice-${name}` },
    title,
    select(title, choices, get(name) ?? usual, choose),
  );
}

/**
 * @param {number[]} numbers
 * @returns {[string, string][]}
 */
export function numbers(numbers) {
  return numbers.map((number) => [String(number), String(number)]);
}

/**
 * @param {string} id
 * @param {string} label
 * @param {string | undefined} title
 * @param {boolean} isOn
 * @param {() => void} click
 */
export function toggle(id, label, title, isOn, click) {
  return h("button", { id, title, "aria-pressed": String(isOn), click }, label);
}

export function sumSwitch() {
  const button = (/** @type {string[]} */ [sum, label]) =>
    toggle(`sum-${sum}`, label, undefined, sum === getSum(), () =>
      go({ sum: sum === "bytes" ? "" : sum }),
    );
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

/**
 * A box whose text is committed by Enter and by leaving it. Only Enter shows why it is invalid, since that
 * takes the focus back.
 * @param {string} id
 * @param {Traits} traits
 * @param {() => void} commit
 */
export function textBox(id, traits, commit) {
  const keydown = (/** @type {KeyboardEvent & {currentTarget: HTMLInputElement}} */ event) => {
    const input = event.currentTarget;
    if (event.key === "Escape" && input.parentNode) revertEdits(input.parentNode);
    if (event.key === "Enter") {
      commit();
      input.reportValidity();
    }
  };
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  return h("input", { id, ...plain, ...traits, blur: commit, keydown });
}

/**
 * A form whose boxes become names of the state together.
 * @param {[string, string, Traits][]} fields Each box's name, its label and its traits.
 * @param {string} action The text of the button.
 * @param {(texts: Record<string, string>) => Record<string, string | number> | undefined} read Gives the
 *   changes of the state, unless a box is invalid.
 */
export function stateForm(fields, action, read = (texts) => texts) {
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const boxes = fields.map(([name]) => box(`field-${name}`));
    const changes = read(
      Object.fromEntries(fields.map(([name], at) => [name, boxes[at].value.trim()])),
    );
    if (!changes) return;
    take(...boxes);
    go(changes);
  };
  const input = (/** @type {{currentTarget: HTMLInputElement}} */ event) =>
    event.currentTarget.setCustomValidity("");
  const labelled = (/** @type {[string, string, Traits]} */ [name, label, traits]) => {
    const usual = {
      id: `field-${name}`,
      value: get(name) ?? "",
      spellcheck: "false",
      autocapitalize: "off",
    };
    return h("label", {}, label, h("input", { ...usual, ...traits, input }));
  };
  return h("form", { submit }, ...fields.map(labelled), h("button", {}, action));
}

/** @param {string} title */
export function hostInput(title) {
  const commit = () => {
    const host = box("host").value.trim();
    take(box("host"));
    if (host !== (get("host") ?? "")) go({ host, at: "", chain: "" });
  };
  const traits = { size: 24, placeholder: "IPv4 or IPv6 address", value: get("host") ?? "" };
  return h("label", { id: "host-label" }, title, textBox("host", traits, commit));
}

/** The URL's host. It goes into filters, so it may hold nothing but what an address does. */
export function chosenHost() {
  const host = get("host");
  if (host && !/^(\d+\.){3}\d+$|^[\da-f]*:[\da-f:.]+$/i.test(host)) {
    throw new Refusal("bad_parameter", `"${host}" is not an IPv4 or IPv6 address`);
  }
  return host;
}
