// The flows that the page is about, and narrowing them.

/** @import { Parameters } from "./types.js" */

import { get, link } from "./state.js";
import { both } from "./terms.js";
import { limits, zone } from "./time.js";

/**
 * A question's parameters, with the page's filter, range and zone.
 * @param {Parameters} parameters
 * @returns {Parameters}
 */
export function scope(parameters) {
  const filter = [get("filter") ?? [], parameters.filter ?? []].flat().map(String);
  return { ...parameters, ...limits(), filter, tz: zone() };
}

/**
 * The same for rates that show in against out. The page's filter then chooses the same records for both,
 * as it does for the lists. As a plain filter, it would have its ends swapped for out.
 * @param {Parameters} parameters
 * @returns {Parameters}
 */
export function twoWayScope(parameters) {
  return { ...parameters, records: get("filter"), ...limits(), tz: zone() };
}

/**
 * The URL of the same view with one more test in its filter.
 * @param {string} test
 */
export function narrowed(test) {
  return link({ filter: both(get("filter") ?? "", test) });
}
