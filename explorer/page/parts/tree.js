// Laying a tree out in rings.

/** @import { Reached } from "../types.js" */

/**
 * Each host gets a ring by its depth, and a slice of the circle by the leaves below it.
 * @param {string} origin
 * @param {Reached[]} hosts
 * @returns {Map<string, {x: number, y: number}>}
 */
export function layOut(origin, hosts) {
  const known = new Set(hosts.map(({ host }) => host));
  /** @type {Map<string, string[]>} */
  const children = new Map([origin, ...known].map((host) => [host, []]));
  // Where the list is cut short, a parent may be missing from it.
  for (const { host, parent } of hosts)
    children.get(known.has(parent) ? parent : origin)?.push(host);

  // Parents come before their children, and no recursion limits the depth.
  const order = [{ host: origin, depth: 0 }];
  for (const { host, depth } of order) {
    for (const child of children.get(host) ?? []) order.push({ host: child, depth: depth + 1 });
  }
  const leaves = new Map();
  for (const { host } of order.toReversed()) {
    leaves.set(
      host,
      (children.get(host) ?? []).reduce((sum, child) => sum + leaves.get(child), 0) || 1,
    );
  }

  const [starts, places] = [new Map([[origin, 0]]), new Map()];
  for (const { host, depth } of order) {
    let start = starts.get(host) ?? 0;
    const angle = (2 * Math.PI * (start + leaves.get(host) / 2)) / leaves.get(origin) + 0.5;
    // Most hosts lie in the first rings, so those get more room.
    const radius = depth ** 0.75;
    places.set(host, { x: radius * Math.cos(angle), y: radius * Math.sin(angle) });
    for (const child of children.get(host) ?? []) {
      starts.set(child, start);
      start += leaves.get(child);
    }
  }
  return places;
}
