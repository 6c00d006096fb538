// The controls of the time range.

import { overview } from "./catalog.js";
import { box, fill, find, h, isEdited, take } from "./dom.js";
import { select, textBox, toggle } from "./parts/controls.js";
import { get, go } from "./state.js";
import { LOCAL_ZONE, PRESETS, between, clock, limits, range, readClock, zone } from "./time.js";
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
  // A link may bring the zone of its sender.
  const isSet = get("tz") === "UTC" || zone() !== LOCAL_ZONE;
  const zoneTitle = `Show times in ${isSet ? zone() : "UTC"}, not in ${LOCAL_ZONE}`;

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
    toggle("zone", isSet ? zone() : "UTC", zoneTitle, isSet, () => go({ tz: isSet ? "" : "UTC" })),
    toggle("live", "Live", "Refresh every five seconds", get("live") !== undefined, () =>
      go({ live: get("live") ? "" : 1 }),
    ),
  ]);
}

/**
 * @param {"from" | "to"} name
 * @param {number} ms
 */
function end(name, ms) {
  const { from, to } = range();
  const text = to - from < 10_000 ? clock(ms, true) : clock(name === "to" ? ms + 999 : ms);
  // An archive without flows has no span.
  const value = typeof (limits()[name] ?? overview[name]) === "number" ? text : "";
  return textBox(
    name,
    { "aria-label": name === "to" ? "To" : "From", placeholder: name, value },
    commit,
  );
}

/** Takes both ends together, so that a start beyond the old end can wait for the new one. */
function commit() {
  const boxes = [box("from"), box("to")];
  const edited = boxes.filter(isEdited);
  const typed = Object.fromEntries(edited.map((input) => [input.id, readClock(input.value)]));
  const { from, to } = { ...range(), ...typed };
  for (const input of boxes) {
    const isMisread = edited.includes(input) && typed[input.id] === undefined;
    const isReversed = edited.includes(input) && from >= to;
    const reversed = isReversed ? "The range must end after it starts" : "";
    input.setCustomValidity(isMisread ? "Write a time as 2025-01-15 03:07:11" : reversed);
  }
  if (edited.length > 0 && boxes.every((input) => input.validity.valid)) {
    take(...boxes);
    go({ ...limits(), last: "", ...typed });
  }
}
