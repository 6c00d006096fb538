// Round times for the axis of a chart, on the clock of the chosen zone.

import { clock, fromClock, offsetAt } from "../time.js";

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

const STEPS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[1, 2, 5, 10, 15, 30].map((count) => count * SECOND),
  ...[1, 2, 5, 10, 15, 30].map((count) => count * MINUTE),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14].map((count) => count * DAY),
];

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/**
 * @param {number} from
 * @param {number} to
 * @param {number} most
 * @returns {{time: number, label: string}[]}
 */
export function timeTicks(from, to, most) {
  const least = (to - from) / most;
  const step = STEPS.find((length) => length >= least);
  const [first, last] = [from, to].map((time) => time + offsetAt(time));
  const shown = step ? multiples(first, last, step) : months(first, last, least);
  const tick = (/** @type {number} */ onClock) => {
    const time = fromClock(onClock);
    const text = clock(time, true);
    const month = MONTHS[Number(text.slice(5, 7)) - 1];
    if (!step) return { time, label: `${month} ${text.slice(0, 4)}` };
    if (onClock % DAY === 0) return { time, label: `${month} ${Number(text.slice(8, 10))}` };
    return {
      time,
      label: step < SECOND ? text.slice(14) : text.slice(11, step < MINUTE ? 19 : 16),
    };
  };
  return shown.map(tick).filter(({ time }) => time >= from && time <= to);
}

/**
 * @param {number} first
 * @param {number} last
 * @param {number} step
 */
function multiples(first, last, step) {
  const start = Math.ceil(first / step);
  const length = Math.max(Math.floor(last / step) - start + 1, 0);
  return Array.from({ length }, (_, at) => (start + at) * step);
}

/**
 * The starts of months that are at least some time apart.
 * @param {number} first
 * @param {number} last
 * @param {number} least
 */
function months(first, last, least) {
  const needed = least / (30 * DAY);
  const step = [1, 2, 3, 6].find((count) => count >= needed) ?? 12 * Math.ceil(needed / 12);
  const [start, end] = [first, last].map((time) => {
    return new Date(time).getUTCFullYear() * 12 + new Date(time).getUTCMonth();
  });
  return multiples(start, end, step).map((month) => Date.UTC(Math.floor(month / 12), month % 12));
}
