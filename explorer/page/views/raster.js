// The picture of a bitmap index: a port or a byte of an address against time. A scan is a line.

/** @import { Answers, Ask } from "../types.js" */

import { field } from "../catalog.js";
import { box, h, isEdited, present, take } from "../dom.js";
import { card, noFlows } from "../parts/cards.js";
import { select, textBox } from "../parts/controls.js";
import { Plot, closerLook } from "../parts/plot.js";
import { text } from "../parts/values.js";
import { narrowed } from "../scope.js";
import { get, getNumber, go, link, visit } from "../state.js";
import { phrase } from "../terms.js";
import { ramp, rampLegend } from "../theme.js";
import { between, clock } from "../time.js";
import { added, count, duration, plural } from "../units.js";

/** An axis is a field, `dst_ip/3` for a byte of IPv4, or `dst_ip/v6/16` for one of IPv6. */
function axis() {
  const [name, ...rest] = (get("axis") ?? "dst_port").split("/");
  const [ipv6, byte] = [rest[0] === "v6", rest.at(-1)];
  return {
    name,
    ipv6,
    byte,
    title: byte ? `${name}, byte ${byte}${ipv6 ? " of IPv6" : ""}` : name,
  };
}

export function controls() {
  /** @type {(length: number, family: string) => [string, string][]} */
  const bytes = (length, family) =>
    ["dst_ip", "src_ip"].flatMap((name) =>
      Array.from(
        { length },
        (_, at) =>
          /** @type {[string, string]} */ ([
            `${name}${family}/${at + 1}`,
            `${name}, byte ${at + 1}${family && " of IPv6"}`,
          ]),
      ),
    );
  const numbers = ["dst_port", "src_port", "proto", "tcp_flags"].filter(field);
  /** @type {[string, string][]} */
  const axes = [
    ...numbers.map((name) => /** @type {[string, string]} */ ([name, name])),
    ...bytes(4, ""),
    ...bytes(16, "/v6"),
  ];
  const choose = (/** @type {string} */ axis) => go({ axis, low: "", high: "" });
  const bound = (/** @type {string} */ name, /** @type {string} */ placeholder) => {
    const traits = {
      "aria-label": `${placeholder} value`,
      size: 6,
      inputmode: "numeric",
      placeholder,
    };
    return textBox(name, { ...traits, value: get(name) ?? "" }, commitBounds);
  };
  const isZoomed = get("low") ?? get("high");
  return present([
    h("label", {}, "Show", select("Show", axes, get("axis") ?? "dst_port", choose)),
    h("span", { class: "joined" }, bound("low", "least"), bound("high", "greatest")),
    isZoomed
      ? h("a", { href: link({ low: "", high: "" }) }, "All values")
      : axis().name.endsWith("_port") && h("a", { href: link({ high: 1023 }) }, "Ports below 1024"),
  ]);
}

/** Takes both bounds together, so that a least value above the old greatest can wait for the new one. */
function commitBounds() {
  const boxes = [box("low"), box("high")];
  const [low, high] = boxes.map((input) => input.value.trim());
  const reversed =
    low && high && Number(low) > Number(high) ? "The least value is above the greatest" : "";
  boxes.forEach((input) =>
    input.setCustomValidity(/^\s*\d*\s*$/.test(input.value) ? reversed : "Write a whole number"),
  );
  if (boxes.some(isEdited) && boxes.every((input) => input.validity.valid)) {
    take(...boxes);
    go({ low, high });
  }
}

/** @param {Ask} ask */
export async function content(ask) {
  const { name, ipv6, byte, title } = axis();
  const buckets = Math.min(Math.round(innerWidth / 2.5), 720);
  // The field has room for sixteen flags, of which TCP uses eight.
  const high = getNumber("high") ?? (name === "tcp_flags" ? 255 : undefined);
  const raster = await ask("raster", {
    field: name,
    byte,
    ipv6,
    low: getNumber("low"),
    high,
    buckets,
  });
  const { edges, band } = raster;
  const isUsed = (/** @type {number[]} */ line) => line.some(Boolean);
  const [first, last] = [raster.flows.findIndex(isUsed), raster.flows.findLastIndex(isUsed)];
  if (first < 0) return [noFlows(raster.run.flows > 0 ? "No flow has a value to draw" : undefined)];

  // The empty bands at either end are left out.
  const lines = raster.flows.slice(first, last + 1);
  const [min, max] = [first, last + 1].map((at) => raster.low + at * band);
  const line = (/** @type {number} */ height) => Math.floor(height * lines.length);
  const values = (/** @type {number} */ height) => {
    const low = min + line(height) * band;
    return [low, Math.min(low + band - 1, raster.high)];
  };
  const most = Math.max(...lines.map((flows) => Math.max(...flows)));
  const interval = band * 2 ** Math.max(Math.ceil(Math.log2(lines.length / 12)), 0);
  const chart = new Plot({
    description: `Flows by ${title} and time`,
    edges,
    scale: { min, max, interval, label: (value) => (value < max ? String(value) : "") },
    picture: paint(lines, most),
    tip: ({ bucket, height }) => [
      h("b", {}, clock(edges[bucket], edges[1] - edges[0] < 1000)),
      h(
        "div",
        {},
        `${title}: ${[...new Set(values(height))].map((value) => (byte ? value : text(name, value))).join(" to ")}`,
        h("span", {}, plural(lines[line(height)][bucket], "flow")),
      ),
    ],
    click: ({ height }) => {
      const only = test(values(height));
      if (only) visit(narrowed(only));
    },
    zoom: (low, high) =>
      go({
        ...between(edges[low.bucket], edges[high.bucket + 1]),
        low: values(low.height)[0],
        high: values(high.height)[1],
      }),
  });
  const byBucket = lines[0].map((_, bucket) => added(lines.map((flows) => flows[bucket])));
  const cell = `${duration(edges[1] - edges[0])} by ${plural(band, "value")}`;
  return [
    card(
      [`Flows by ${title}`, `a cell is ${cell}; drag a box to zoom`],
      chart,
      rampLegend("1 flow", count(most), closerLook(edges, byBucket)),
    ),
  ];
}

/**
 * A pixel for each cell, with the least values at the bottom.
 * @param {Answers["raster"]["flows"]} lines
 * @param {number} most
 */
function paint(lines, most) {
  const [width, height, shade] = [lines[0].length, lines.length, ramp(1, most)];
  const image = new ImageData(width, height);
  lines.forEach((line, y) =>
    line.forEach((flows, x) => {
      if (flows > 0) image.data.set([...shade(flows), 255], 4 * ((height - 1 - y) * width + x));
    }),
  );
  const canvas = h("canvas", { width, height });
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}

/**
 * The test for a band of values. The language has none for a byte of IPv6.
 * @param {number[]} values
 */
function test([low, high]) {
  const { name, ipv6, byte } = axis();
  if (byte)
    return ipv6
      ? undefined
      : `${phrase(name)} ${["*", "*", "*", "*"].with(Number(byte) - 1, String(low)).join(".")}`;
  return low === high
    ? `${phrase(name)} ${low}`
    : `${phrase(name)} >= ${low} and ${phrase(name)} <= ${high}`;
}
