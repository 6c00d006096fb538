// What the first view asks. It stands apart from the view, so that it can be asked before that loads.

import { get, getNumber, getSum } from "./state.js";

export const TABLES = { src_ip: "Sources", dst_ip: "Destinations", dst_port: "Destination ports" };

/** How many buckets of time suit the screen. */
export function buckets() {
  return innerWidth < 760 ? 100 : 240;
}

export function questions() {
  return {
    series: { by: get("by") ?? "proto", sum: getSum(), buckets: buckets() },
    top: { by: Object.keys(TABLES), order: getSum(), n: getNumber("n") },
  };
}
