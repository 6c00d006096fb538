// The time range, and times on the clock of the chosen zone.

import { overview } from "./catalog.js";
import { get, getNumber } from "./state.js";

/** The end of the year 9998, beyond which the server takes no range. */
const END_MS = 253_370_764_800_000;

/** The ranges that end with the archive's newest flow, in minutes. */
export const PRESETS = new Map([
  ["5m", 5],
  ["15m", 15],
  ["1h", 60],
  ["6h", 360],
  ["24h", 1440],
  ["7d", 10_080],
  ["30d", 43_200],
]);

/** The browser's zone, by name. */
export const LOCAL_ZONE = Intl.DateTimeFormat()
  .resolvedOptions()
  .timeZone.replace("Etc/Unknown", "UTC");

export function zone() {
  return get("tz") ?? LOCAL_ZONE;
}

/** @type {Map<string, Intl.DateTimeFormat>} */
const offsetFormats = new Map();

/**
 * How far the zone's clock is ahead of UTC at some time. The server refuses a zone that does not exist.
 * @param {number} ms
 */
export function offsetAt(ms) {
  const timeZone = zone();
  try {
    const format =
      offsetFormats.get(timeZone) ??
      new Intl.DateTimeFormat("en", { timeZone, timeZoneName: "longOffset" });
    offsetFormats.set(timeZone, format);
    const [, sign = "+", hours = 0, minutes = 0] =
      /GMT([+\-−])(\d\d):(\d\d)/.exec(format.format(ms)) ?? [];
    return (sign === "+" ? 1 : -1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  } catch {
    return 0;
  }
}

/**
 * The time at which the zone's clock shows what a clock in UTC shows at `shown`.
 * @param {number} shown
 */
export function fromClock(shown) {
  return shown - offsetAt(shown - offsetAt(shown));
}

/** How many buckets of time suit the screen. */
export function buckets() {
  return innerWidth < 760 ? 100 : 300;
}

/**
 * The limits that the URL sets.
 * @returns {{from?: number, to?: number}}
 */
export function limits() {
  const minutes = PRESETS.get(get("last") ?? "");
  if (minutes === undefined) return { from: getNumber("from"), to: getNumber("to") };
  // An exporter whose clock runs ahead must not move the range into the future.
  const to = Math.ceil(Math.min(overview.to ?? Infinity, Date.now()) / 1000) * 1000;
  return { from: Math.max(to - minutes * 60_000, 0), to };
}

/** The same, with the archive's span for an open end. */
export function range() {
  const { from, to } = limits();
  return { from: from ?? overview.from ?? 0, to: to ?? overview.to ?? 1 };
}

/**
 * The changes of state that set a range. A long one goes by whole seconds.
 * @param {number} from
 * @param {number} to
 */
export function between(from, to) {
  const unit = to - from > 30_000 ? 1000 : 1;
  const first = Math.min(Math.max(Math.floor(from / unit) * unit, 0), END_MS - 1);
  return {
    from: first,
    to: Math.min(Math.max(Math.ceil(to / unit) * unit, first + 1), END_MS),
    last: "",
  };
}

/**
 * `2025-01-15 03:07:11`, perhaps with milliseconds.
 * @param {number} ms
 * @param {boolean} isExact
 */
export function clock(ms, isExact = false) {
  if (ms > END_MS) return `${ms} ms`;
  return new Date(ms + offsetAt(ms))
    .toISOString()
    .slice(0, isExact ? 23 : 19)
    .replace("T", " ");
}

/**
 * Reads what `clock` writes. Any tail after the day may be left out.
 * @param {string} text
 */
export function readClock(text) {
  const parts =
    /^(\d{4})[-/](\d\d)[-/](\d\d)(?:[ T.](\d\d)(:\d\d(?::\d\d(?:\.\d{1,3})?)?)?)?$/.exec(
      text.trim(),
    );
  if (!parts) return undefined;
  const [, year, month, day, hour = "00", rest = ":00"] = parts;
  const ms = fromClock(Date.parse(`${year}-${month}-${day}T${hour}${rest}Z`));
  // A parser may take 30 February for a day in March.
  return ms >= 0 && clock(ms).startsWith(`${year}-${month}-${day}`) ? ms : undefined;
}
