// A table of the leading groups, each with a bar.

/** @import { Row, Sum, Table } from "../types.js" */

import { h, present } from "../dom.js";
import { narrowed } from "../scope.js";
import { amount, percent, total } from "../units.js";
import { card, scrolling, table } from "./cards.js";
import { value } from "./values.js";

/**
 * @typedef {object} Style
 * @property {string[]} [headings] Of the keys, in place of the fields' names.
 * @property {(test: string, row: Row) => string} [target] The URL that a click on a key leads to.
 */

/**
 * @param {Table} groups
 * @param {Sum} sum
 * @param {number | null} whole The sum over all flows.
 * @param {Style} style
 */
export function ranking({ keys, rows }, sum, whole, { headings = keys, target = narrowed } = {}) {
  if (rows.length === 0) return h("p", { class: "muted" }, "None.");
  const cells = (/** @type {Row} */ row) => [
    ...keys.map((key) => value(key, row, (test) => target(test, row))),
    amount(total(row, sum), sum),
    h("span", { class: "muted" }, percent(total(row, sum), whole ?? 0)),
  ];
  const element = table([...headings, `#${sum}`, "#share"], rows.map(cells));
  element.className = keys.length > 2 ? "ranking wide" : "ranking";
  element.style.setProperty("--keys", String(keys.length));
  const most = Math.max(...rows.map((row) => total(row, sum)), 1);
  [...element.tBodies[0].rows].forEach((line, at) => {
    line.style.setProperty("--share", `${(100 * total(rows[at], sum)) / most}%`);
  });
  return scrolling(element);
}

/**
 * A test of a statistic of both ends, whose key has the source's name, for either end.
 * @param {string} test
 */
export function ofEitherEnd(test) {
  return test.replace(/^(src[ _]|in_if_|in_)/, "");
}

/** @param {string} test */
export function eitherEnd(test) {
  return narrowed(ofEitherEnd(test));
}

/**
 * A list that was asked for with one row more than is shown, so that it can say when it is cut.
 * @param {string} title
 * @param {Table} groups
 * @param {number} most
 * @param {(shown: Table) => Node} draw
 * @param {string} remark
 */
export function cutList(title, { keys, rows }, most, draw, remark = "") {
  const cut = rows.length > most ? `only the top ${most}` : "";
  return card(
    [title, present([remark, cut]).join("; ")],
    draw({ keys, rows: rows.slice(0, most) }),
  );
}
