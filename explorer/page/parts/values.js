// One value of a field: how it reads, and the link that narrows the filter to it.

/** @import { Cell, Row } from "../types.js" */

import { field, nameOf, words } from "../catalog.js";
import { h } from "../dom.js";
import { narrowed } from "../scope.js";
import { link } from "../state.js";
import { absence, term } from "../terms.js";
import { clock } from "../time.js";
import { count, duration } from "../units.js";

const COUNTERS = /^((out_|raw_)?(packets|bytes)|flows)$/;

/** @type {Intl.DisplayNames | undefined} */
let regions;

/** @param {string} name */
export function isFigure(name) {
  return COUNTERS.test(name) || name === "duration_ms";
}

/**
 * @param {string} name
 * @param {Cell | undefined} value
 */
export function text(name, value) {
  if (value === undefined) return "(none)";
  if (typeof value === "string") {
    if (!/_country$|^geo$/.test(name) || !/^[A-Z]{2}$/.test(value)) return value;
    regions ??= new Intl.DisplayNames("en", { type: "region" });
    return regions.of(value) ?? value;
  }
  if (name === "proto") return words?.protocols[value] ?? String(value);
  if (name === "duration_ms") return duration(value);
  if (name.endsWith("tcp_flags"))
    return [..."CEUAPRSF"].filter((_, at) => value & (128 >> at)).join("") || "–";
  if (field(name)?.kind === "time") return clock(value, true);
  return COUNTERS.test(name) ? count(value) : String(value);
}

/**
 * A value with its name, if it has one.
 * @param {string} name
 * @param {Cell | undefined} value
 */
export function label(name, value) {
  const known = nameOf(name, value);
  return known ? `${known} (${text(name, value)})` : text(name, value);
}

/**
 * A group's keys, in which a masked address has its length.
 * @param {Row} row
 * @param {string} by The keys as they were asked for.
 * @returns {Row}
 */
export function withMasks(row, by) {
  const masked = { ...row };
  for (const [, end, family, bits] of by.matchAll(/(src|dst)_?ip([46])\/(\d+)/g)) {
    const address = row[`${end}_ip`];
    if (typeof address === "string" && address.includes(":") === (family === "6")) {
      masked[`${end}_ip`] = `${address}/${bits}`;
    }
  }
  return masked;
}

/**
 * The test for a row's values of some fields, if each can be spelt.
 * @param {string[]} names
 * @param {Row} row
 */
export function test(names, row) {
  const terms = names.map((name) => {
    const value = row[name];
    return value === undefined
      ? absence(name, field(name)?.kind)
      : term(name, field(name)?.kind, value);
  });
  return terms.length > 0 && terms.every(Boolean) ? terms.join(" and ") : undefined;
}

/**
 * What else is known of a value: its name, the service of a port, or the tags and place of an address.
 * @param {string} name
 * @param {Row} row
 */
function remark(name, row) {
  if (/^(in|out)_if$/.test(name)) return String(row[name.replace("_if", "_interface")] ?? "");
  const known = nameOf(name, row[name]);
  if (known) return known;
  if (/^(src|dst)_port$/.test(name)) {
    return row.proto === 1 || row.proto === 58 ? "" : (words?.services[String(row[name])] ?? "");
  }
  const joined = new RegExp(`^${name.slice(0, 3)}_(tag_|country$|org$|customer$)`);
  return /^(src|dst)_ip$/.test(name)
    ? Object.keys(row)
        .filter((it) => joined.test(it))
        .map((it) => row[it])
        .join(" · ")
    : "";
}

/**
 * @param {string} name
 * @param {Row} row
 * @param {(test: string) => string} [target] The URL that a click on the value leads to.
 */
export function value(name, row, target = narrowed) {
  const shown = text(name, row[name]);
  if (row[name] === undefined) return h("span", { class: "muted" }, shown);
  const [only, more] = [!isFigure(name) && test([name], row), remark(name, row)];
  const isHost = /^(src|dst)_ip$/.test(name) && !shown.includes("/");
  const host = { class: "aside", title: `All about ${shown}`, "aria-label": `All about ${shown}` };
  return h(
    "span",
    { class: "value" },
    only ? h("a", { href: target(only), title: only }, shown) : h("span", { title: shown }, shown),
    more && h("small", { title: more }, more),
    isHost && h("a", { ...host, href: link({ view: "host", host: shown }) }, "↗"),
  );
}
