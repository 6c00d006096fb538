// The controls of the time range.

import { overview } from "./catalog.js";
import { fill, find, h } from "./dom.js";
import { select } from "./parts/controls.js";
import { get, go } from "./state.js";
import { LOCAL_ZONE, PRESETS, between, clock, isUtc, limits, range, readClock } from "./time.js";
import { duration } from "./units.js";

/**
 * Moves the ends of the range, each by a share of its length.
 * @param {number} first
 * @param {number} last
 */
export function moveRange(first, last) {
  const { from, to } = range();
  go(between(from + first * (to - from), to + last * (to - from)));
}

export function showRange() {
  const isCustom = !get("last") && Object.values(limits()).some((end) => end !== undefined);
  /** @type {[string, string][]} */
  const presets = [...PRESETS].map(([name, minutes]) => [
    name,
    `Last ${duration(minutes * 60_000)}`,
  ]);
  presets.unshift(["", "All flows"]);
  const { from, to } = range();
  if (isCustom) presets.push(["custom", duration(to - from)]);
  const choose = (/** @type {string} */ last) => go({ last, from: "", to: "" });
  const mover = (/** @type {string[]} */ [sign, title], /** @type {[number, number]} */ shares) =>
    h(
      "button",
      { id: `range${sign}`, title, "aria-label": title, click: () => moveRange(...shares) },
      sign,
    );
  const switchZone = () => go({ tz: isUtc() ? "" : "UTC" });
  const switchLive = () => go({ live: get("live") ? "" : 1 });

  fill(find("#range"), [
    select("Time range", presets, isCustom ? "custom" : (get("last") ?? ""), choose),
    h("span", { class: "joined times" }, end("from", from), end("to", to)),
    h(
      "span",
      { class: "joined" },
      mover(["‹", "Earlier"], [-0.5, -0.5]),
      mover(["−", "Zoom out"], [-0.5, 0.5]),
      mover(["›", "Later"], [0.5, 0.5]),
    ),
    toggle("UTC", `Show times in UTC, not in ${LOCAL_ZONE}`, isUtc(), switchZone),
    toggle("Live", "Refresh every five seconds", get("live") !== undefined, switchLive),
  ]);
}

/**
 * @param {string} id
 * @param {string} title
 * @param {boolean} isOn
 * @param {() => void} click
 */
function toggle(id, title, isOn, click) {
  return h("button", { id, title, "aria-pressed": String(isOn), click }, id);
}

/**
 * @param {"from" | "to"} name
 * @param {number} ms
 */
function end(name, ms) {
  const change = () => {
    const time = readClock(input.value);
    const { from, to } = Object.assign(range(), { [name]: time });
    const misread = time === undefined ? "Write a time as 2025-01-15 03:07:11" : "";
    input.setCustomValidity(misread || (from < to ? "" : "The range must end after it starts"));
    if (input.reportValidity()) go({ ...limits(), last: "", [name]: time });
  };
  const { from, to } = range();
  const value = to - from < 10_000 ? clock(ms, true) : clock(name === "to" ? ms + 999 : ms);
  const input = h("input", {
    id: name,
    "aria-label": name === "to" ? "To" : "From",
    // An archive without flows has no span.
    value: typeof (limits()[name] ?? overview[name]) === "number" ? value : "",
    placeholder: name,
    change,
  });
  return input;
}
