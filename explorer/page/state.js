// The page's state, all of which is in the URL.

/** @typedef {Record<string, string | number | undefined>} Changes */

/** What every view shares. Any other name belongs to the view at hand. */
const SHARED = ["filter", "from", "to", "last", "live", "tz", "sum", "host", "site"];

/** @param {string} name */
export function get(name) {
  return new URLSearchParams(location.search).get(name) || undefined;
}

/**
 * A whole number from 0 up, if that is what the URL has.
 * @param {string} name
 */
export function getNumber(name) {
  const text = get(name) ?? "";
  return /^\d{1,15}$/.test(text) ? Number(text) : undefined;
}

/** @returns {import("./types.js").Sum} */
export function getSum() {
  const sum = get("sum");
  return sum === "packets" || sum === "flows" ? sum : "bytes";
}

/**
 * The URL of the state with some changes. Any change but one of the page goes to the first page.
 * @param {Changes} changes
 */
export function link(changes) {
  const now = [...new URLSearchParams(location.search)];
  const stays = (/** @type {string} */ name) =>
    "view" in changes ? SHARED.includes(name) : name !== "page";
  const query = new URLSearchParams(now.filter(([name]) => stays(name)));
  apply(query, changes);
  return `?${query}`;
}

let amend = (/** @type {string} */ url) => url;

/**
 * Lets a function change each URL that is visited from now on.
 * @param {typeof amend} amendment
 */
export function amendVisits(amendment) {
  amend = amendment;
}

/** @param {string} wanted */
export function visit(wanted) {
  const url = amend(wanted);
  if (new URL(url, location.href).href !== location.href) history.pushState(null, "", url);
  dispatchEvent(new Event("visit"));
}

/** Takes what has been typed into the state, for a click that reads the state but leads nowhere. */
export function settle() {
  if (amend(location.search) !== location.search) visit(location.search);
}

/** @param {Changes} changes */
export function go(changes) {
  visit(link(changes));
}

/**
 * Notes what the page shows already, without a step in the history.
 * @param {Changes} changes
 */
export function note(changes) {
  const query = new URLSearchParams(location.search);
  apply(query, changes);
  history.replaceState(null, "", `?${query}`);
}

/**
 * @param {URLSearchParams} query
 * @param {Changes} changes
 */
function apply(query, changes) {
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined || value === "") query.delete(name);
    else query.set(name, String(value));
  }
}
