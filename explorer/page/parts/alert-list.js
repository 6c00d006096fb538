// Alerts as a table, and the figures of one.

/** @import { Alert } from "../types.js" */

import { h } from "../dom.js";
import { clock } from "../time.js";
import { amount, duration, rate, scaled } from "../units.js";
import { scrolling, table } from "./cards.js";

/** @type {Record<string, (peak: number) => string>} */
const PEAKS = {
  bps: (peak) => rate(peak, "bytes"),
  pps: (peak) => rate(peak, "packets"),
  fps: (peak) => rate(peak, "flows"),
  bytes: (peak) => amount(peak, "bytes"),
  silence: (peak) => `${duration(peak * 1000)} of silence`,
  skew: (peak) => `${duration(peak * 1000)} of skew`,
  loss: (peak) => `${scaled(peak)}% lost`,
};

/** @param {Alert} alert */
export function peakText({ measure, peak }) {
  return PEAKS[measure]?.(peak) ?? `${scaled(peak)} ${measure}`;
}

/**
 * What stands for an alert in the URL. Those of a trial have no id.
 * @param {Alert} alert
 */
export function alertKey({ id, start_ms, group }) {
  return id ? String(id) : `${start_ms} ${group}`;
}

/**
 * @param {Alert[]} alerts
 * @param {(key: string) => string} target The URL that shows an alert.
 * @param {Alert} [chosen]
 */
export function alertTable(alerts, target, chosen) {
  const row = (/** @type {Alert} */ alert) => [
    h(
      "a",
      { class: "plain", href: target(alertKey(alert)), "aria-current": alert === chosen && "true" },
      alert.rule,
    ),
    h("span", { class: "value" }, h("span", {}, alert.group)),
    peakText(alert),
    clock(alert.start_ms),
    alert.open ? h("span", { class: "bad" }, "● open") : duration(alert.end_ms - alert.start_ms),
  ];
  const element = table(["rule", "group", "#peak", "start", "#lasted"], alerts.map(row));
  element.className = "alerts";
  const list = scrolling(element);
  list.classList.add("tall");
  return list;
}
