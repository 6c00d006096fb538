// Choosing fields from a grouped list that can be searched.

import { TWO_SIDED, field, overview } from "../catalog.js";
import { h, present } from "../dom.js";
import { dialog } from "./cards.js";

/** @typedef {{value: string, label: string, about: string}} Choice */

/**
 * A choice belongs to the first group whose pattern its value matches.
 * @type {[string, RegExp][]}
 */
const GROUPS = [
  ["In against out", new RegExp(`^(${[...TWO_SIDED.keys()].join("|")})$`)],
  ["Addresses and ports", /^(src|dst)_(ip|port)|^(proto|tcp_flags|tos)$/],
  ["Your network", /^(router_|exporter$|way$|counts_once$|(in|out)_(if|interface))|_customer$/],
  ["AS numbers, places and tags", /^(src|dst)_(as|org|country)$|^(src|dst)_tag_/],
  ["Times and counters", /_ms$|^((out|raw)_)?(packets|bytes)$|^(flows|sampling)$/],
  ["Routing and switching", /_hop$|_as$|_mask$|vlan|_mac$|_vrf$|^mpls_|^tunnel_/],
  ["NAT and firewalls", /^(nat_|fw_|pf_|port_block_)|_ac[el]$/],
  ["Other", /(?:)/],
];

/** @returns {Choice[]} */
export function allFields() {
  return overview.fields.map(({ name, about }) => ({ value: name, label: name, about }));
}

/**
 * What flows can be grouped by, each as `-A` takes it.
 * @returns {Choice[]}
 */
export function keyFields() {
  const keys = allFields().filter(
    ({ value }) => field(value)?.is_key && field(value)?.kind !== "time",
  );
  const networks = (/** @type {string} */ name) => {
    const value = `${name}4/24,${name}6/48`;
    return { value, label: keyLabel(value), about: "The network around the address." };
  };
  return keys.flatMap((key) =>
    /^(src|dst)_ip$/.test(key.value) ? [key, networks(key.value)] : [key],
  );
}

/** @returns {Choice[]} */
export function twoSidedKeys() {
  const known = [...TWO_SIDED.keys()].filter(field);
  return known.map((value) => ({
    value,
    label: value,
    about: "Towards it above the axis, and from it below.",
  }));
}

/** @param {string} key */
export function keyLabel(key) {
  return key.replace(/4\/(\d+),\w+6\/(\d+)$/, " by /$1 and /$2");
}

/**
 * A button for each key, which replaces or removes it, and one that adds a key.
 * @param {string} title
 * @param {string[]} keys
 * @param {Choice[]} choices
 * @param {{least: number, most: number}} limits
 * @param {(keys: string[]) => void} choose
 */
export function keyButtons(title, keys, choices, { least, most }, choose) {
  const fieldOf = (/** @type {string} */ key) => key.replace(/4\/.*/, "");
  const button = (/** @type {string} */ key, /** @type {number} */ at) => {
    const others = keys.filter((_, place) => place !== at).map(fieldOf);
    const free = choices.filter(({ value }) => !others.includes(fieldOf(value)));
    const replace = (/** @type {string} */ value) => choose(present(keys.toSpliced(at, 1, value)));
    const click = () => pickOne(free, replace, key !== "" && keys.length > least);
    const name = key ? `${title}, field ${at + 1}` : `${title}, add a field`;
    return h(
      "button",
      { id: `key-${at}`, "aria-label": name, title: name, click },
      key ? `${keyLabel(key)} ▾` : "+",
    );
  };
  const buttons = [...keys, ""].slice(0, most).map(button);
  return h("span", { class: "keys" }, h("span", { class: "muted" }, title), ...buttons);
}

/**
 * @param {Choice[]} choices
 * @param {(value: string) => void} choose It is given no value for a removal.
 * @param {boolean} canRemove
 */
function pickOne(choices, choose, canRemove) {
  const pick = (/** @type {string} */ value) => {
    box.close();
    choose(value);
  };
  const item = (/** @type {Choice} */ { value, label, about }) =>
    h(
      "button",
      { class: "choice quiet", click: () => pick(value) },
      h("code", {}, label),
      h("span", {}, about),
    );
  const removal = canRemove && h("button", { click: () => pick("") }, "Remove this field");
  const box = searchable("Choose a field", choices, item, removal);
}

/**
 * @param {string} title
 * @param {Choice[]} choices
 * @param {() => string[]} chosen
 * @param {(values: string[]) => void} choose
 */
export function pickSeveral(title, choices, chosen, choose) {
  const item = (/** @type {Choice} */ { value, label, about }) => {
    const change = () =>
      choose(
        chosen().includes(value)
          ? chosen().filter((other) => other !== value)
          : [...chosen(), value],
      );
    const input = h("input", {
      type: "checkbox",
      "aria-label": label,
      checked: chosen().includes(value),
      change,
    });
    return h("label", { class: "choice" }, input, h("code", {}, label), h("span", {}, about));
  };
  searchable(title, choices, item, false).classList.add("lasting");
}

/**
 * Enter takes the choice whose name is typed, or else the first that is left.
 * @param {string} title
 * @param {Choice[]} choices
 * @param {(choice: Choice) => HTMLElement} item
 * @param {HTMLElement | false} action
 */
function searchable(title, choices, item, action) {
  const items = choices.map((choice) => ({
    ...choice,
    element: item(choice),
    group: GROUPS.findIndex(([, pattern]) => pattern.test(choice.value)),
  }));
  items.sort((one, other) => one.group - other.group);
  const groups = GROUPS.map(([name], place) => {
    const own = items.filter(({ group }) => group === place).map(({ element }) => element);
    return {
      own,
      element: h("div", { role: "group", "aria-label": name }, h("h3", {}, name), ...own),
    };
  });
  const none = h("p", { class: "muted" }, "No field has these words.");
  const input = () => {
    const typed = search.value.toLowerCase().split(/[\s_]+/);
    for (const { label, about, element } of items) {
      element.hidden = !typed.every((word) => `${label} ${about}`.toLowerCase().includes(word));
    }
    groups.forEach(({ own, element }) => (element.hidden = own.every(({ hidden }) => hidden)));
    none.hidden = items.some(({ element }) => !element.hidden);
  };
  const keydown = (/** @type {KeyboardEvent} */ event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    const named = items.find(
      ({ label }) => label === search.value.trim().toLowerCase().replace(/\s+/g, "_"),
    );
    (named ?? items.find(({ element }) => !element.hidden))?.element.click();
  };
  const search = h("input", {
    "aria-label": "Search",
    placeholder: "Search",
    autofocus: true,
    input,
    keydown,
  });
  input();
  const list = h("div", { class: "choices" }, none, ...groups.map(({ element }) => element));
  return dialog(title, h("div", { class: "search" }, search, action), list);
}
