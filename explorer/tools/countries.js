// Writes page/countries.json from Natural Earth's public-domain shapes, as the npm package
// world-atlas carries them: outlines in the Equal Earth projection, by ISO 3166 code.

import { readFileSync, writeFileSync } from "node:fs";
import { feature } from "topojson-client";

/** @typedef {number[][]} Ring */

/** The units of the result in one radius of the globe. */
const SCALE = 1000;
const DOT_RADIUS = 13;

/** Shapes that have no number of ISO 3166. Geo databases give them these codes. */
const UNNUMBERED = new Map([
  ["Kosovo", "XK"],
  ["N. Cyprus", "CY"],
  ["Somaliland", "SO"],
]);

/**
 * @param {string} scale
 * @returns {Map<string, Ring[][]>}
 */
function read(scale) {
  const file = new URL(`../node_modules/world-atlas/countries-${scale}.json`, import.meta.url);
  const atlas = JSON.parse(readFileSync(file, "utf8"));
  const all = /** @type {GeoJSON.FeatureCollection<GeoJSON.Polygon | GeoJSON.MultiPolygon>} */ (
    /** @type {unknown} */ (feature(atlas, atlas.objects.countries))
  );
  const countries = new Map();
  for (const { id, properties, geometry } of all.features) {
    const code = id ? new Intl.Locale(`und-${id}`).region : UNNUMBERED.get(properties?.name);
    const polygons = geometry.type === "Polygon" ? [geometry.coordinates] : geometry.coordinates;
    if (code && code !== "AQ") {
      const projected = polygons.map((rings) => rings.map((ring) => unwrap(ring).map(project)));
      countries.set(code, [...(countries.get(code) ?? []), ...projected]);
    }
  }
  return countries;
}

/**
 * Keeps a ring that crosses the date line on its eastern side.
 * @param {Ring} ring
 * @returns {Ring}
 */
function unwrap(ring) {
  const crosses = ring.some(([east], at) => at > 0 && Math.abs(east - ring[at - 1][0]) > 180);
  return crosses ? ring.map(([east, north]) => [east < 0 ? east + 360 : east, north]) : ring;
}

/**
 * @param {number[]} degrees
 * @returns {number[]}
 */
function project(degrees) {
  const [east, north] = degrees.map((angle) => (angle * Math.PI) / 180);
  const [a1, a2, a3, a4, m] = [1.340264, -0.081106, 0.000893, 0.003796, Math.sqrt(3) / 2];
  const t = Math.asin(m * Math.sin(north));
  const slope = a1 + 3 * a2 * t ** 2 + 7 * a3 * t ** 6 + 9 * a4 * t ** 8;
  const point = [
    (east * Math.cos(t)) / (m * slope),
    a1 * t + a2 * t ** 3 + a3 * t ** 7 + a4 * t ** 9,
  ];
  return point.map((length) => Math.round(length * SCALE));
}

/**
 * A mark at the middle of a country's most detailed outline.
 * @param {Ring[][]} polygons
 * @returns {Ring[][]}
 */
function dot(polygons) {
  const ring = polygons.map(([outer]) => outer).reduce((a, b) => (b.length > a.length ? b : a));
  const middle = [0, 1].map((axis) => ring.reduce((sum, it) => sum + it[axis], 0) / ring.length);
  const corner = (/** @type {number} */ angle) =>
    [Math.cos(angle), Math.sin(angle)].map((it, axis) =>
      Math.round(middle[axis] + DOT_RADIUS * it),
    );
  return [[Array.from({ length: 9 }, (_, at) => corner((at * Math.PI) / 4))]];
}

// Singapore and Hong Kong carry much traffic, and are too small for the coarse shapes.
const shapes = read("110m");
const dots = [...read("50m")].filter(([code]) => !shapes.has(code));
const byCode = (/** @type {[string, Ring[][]][]} */ all) =>
  Object.fromEntries(all.sort(([a], [b]) => a.localeCompare(b)));
const result = {
  credit: "Made with Natural Earth (public domain), by tools/countries.js.",
  shapes: byCode([...shapes]),
  dots: byCode(dots.map(([code, polygons]) => [code, dot(polygons)])),
};
writeFileSync(new URL("../page/countries.json", import.meta.url), JSON.stringify(result) + "\n");
