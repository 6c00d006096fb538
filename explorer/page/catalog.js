// What the archive holds, the words of the filter language, and what the server makes of the filter.

/** @import { Answers, Cell, FieldInfo, Names } from "./types.js" */

import { answer } from "./api.js";
import { get } from "./state.js";

/** @type {Answers["overview"]} */
export let overview;

/** @type {Answers["words"] | undefined} */
export let words;

/**
 * The parser's verdict on the URL's filter.
 * @type {Answers["check"]}
 */
export let verdict = { mistake: null, countries: [], depends_on_zone: false };
let checkedFilter = "";

/**
 * The names of exporters and AS numbers that answers have brought.
 * @type {Map<string, string>}
 */
const names = new Map();

/** The keys of rates that show in against out, each with the field that has its kind of values. */
export const TWO_SIDED = new Map([
  ["provider", "in_if_provider"],
  ["customer", "dst_customer"],
  ["interface", "in_interface"],
  ["ip", "dst_ip"],
  ["port", "dst_port"],
  ["as", "dst_as"],
  ["geo", "dst_country"],
]);

/** @param {AbortSignal} signal */
export async function refresh(signal) {
  const filter = get("filter") ?? "";
  const answers = await Promise.all([
    answer("overview", {}, signal),
    words ?? answer("words", {}, signal),
    filter === checkedFilter ? verdict : answer("check", { filter }, signal),
  ]);
  signal.throwIfAborted();
  [overview, words, verdict] = answers;
  checkedFilter = filter;
  learnNames({ exporter: overview.router_names });
}

/**
 * @param {string} name
 * @returns {FieldInfo | undefined}
 */
export function field(name) {
  const stored = TWO_SIDED.get(name) ?? name;
  return overview.fields.find((known) => known.name === stored);
}

/**
 * @param {string} name
 * @param {Cell} value
 */
function nameKey(name, value) {
  return `${/(^|_)as$/.test(name) ? "as" : name} ${value}`;
}

/** @param {Names} found */
export function learnNames(found) {
  for (const [name, values] of Object.entries(found)) {
    for (const [value, text] of Object.entries(values)) names.set(nameKey(name, value), text);
  }
}

/**
 * @param {string} name Of a field.
 * @param {Cell | undefined} value
 */
export function nameOf(name, value) {
  return value === undefined ? undefined : names.get(nameKey(name, value));
}
