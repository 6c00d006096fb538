// Figures as people read them.

/** @import { Row, Sum } from "./types.js" */

const PREFIXES = ["", "k", "M", "G", "T", "P", "E"];

/** @param {number} number */
export function count(number) {
  return String(Math.round(number)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/**
 * Three digits, and a prefix in powers of 1000.
 * @param {number} number
 * @param {string} unit
 */
export function scaled(number, unit = "") {
  const power = Math.min(
    Math.floor(Math.log10(Math.max(number / 0.9995, 1)) / 3),
    PREFIXES.length - 1,
  );
  return `${Number((number / 1000 ** power).toPrecision(3))} ${PREFIXES[power]}${unit}`.trimEnd();
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function plural(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
}

/**
 * @param {number} number
 * @param {Sum} sum
 */
export function amount(number, sum) {
  return scaled(number, sum === "bytes" ? "B" : "");
}

/**
 * A rate of bytes is in bits.
 * @param {number} number
 * @param {Sum} sum
 */
export function rate(number, sum) {
  return scaled(number, { bytes: "bit/s", packets: "p/s", flows: "flows/s" }[sum]).replace(
    /(\w)flows/,
    "$1 flows",
  );
}

/**
 * A row's sum over both directions.
 * @param {Row} row
 * @param {Sum} sum
 */
export function total(row, sum) {
  return Number(row[sum] ?? 0) + Number(row[`out_${sum}`] ?? 0);
}

/**
 * @param {number} part
 * @param {number} whole
 */
export function percent(part, whole) {
  const share = whole ? (100 * part) / whole : 0;
  return share > 0 && share < 0.05 ? "<0.1%" : `${share.toFixed(share < 99.95 ? 1 : 0)}%`;
}

/** @param {number} ms */
export function duration(ms) {
  /** @type {[number, string][]} */
  const units = [
    [86_400_000, "d"],
    [3_600_000, "h"],
    [60_000, "min"],
    [1000, "s"],
  ];
  const [size, unit] = units.find(([size]) => ms >= size) ?? [1, "ms"];
  return `${Number((ms / size).toFixed(ms < 100 * size ? 1 : 0))} ${unit}`;
}

/** @param {number[]} numbers */
export function added(numbers) {
  return numbers.reduce((sum, number) => sum + number, 0);
}
