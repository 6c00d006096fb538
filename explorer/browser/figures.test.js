// Figures that are easy to get wrong, on flows whose true figures are known.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import {
  card,
  cells,
  change,
  downloaded,
  drawn,
  figure,
  itemPoint,
  open,
  point,
  series,
  shell,
  start,
  stateOf,
  write,
} from "./desk.js";

const NOON = Date.UTC(2025, 0, 15, 12);
const HOUR = 3_600_000;

/** Serves an archive of some lines of CSV. */
function served(name, lines, flags = "") {
  write(`${name}.csv`, `${lines.join("\n")}\n`);
  shell(`netfli ingest -w ${name} ${name}.csv`);
  return start(`serve -r ${name} ${flags}`.trim());
}

async function tipAt(page, place) {
  await page.mouse.move(...place);
  return page.locator(".tip:visible").innerText();
}

test("a download in a two-way record counts towards the host, and Flows shows the reply", async (t) => {
  const record = {
    ts: NOON / 1000,
    uid: "C1",
    "id.orig_h": "10.0.0.1",
    "id.orig_p": 40000,
    "id.resp_h": "192.0.2.1",
    "id.resp_p": 443,
    proto: "tcp",
    duration: 100,
    orig_pkts: 10,
    orig_ip_bytes: 1000,
    resp_pkts: 700_000,
    resp_ip_bytes: 1e9,
  };
  write("conn.log", `${JSON.stringify(record)}\n`);
  shell("netfli ingest -w zeek conn.log");
  const page = await open(t, await start("serve -r zeek"), { view: "host", host: "10.0.0.1" });
  assert.equal(await figure(page, "Bytes from it"), "1 kB");
  assert.equal(await figure(page, "Bytes to it"), "1 GB");
  await change(page, () => page.getByText("Its flows").click());
  assert.deepEqual((await cells(page, "Flows"))[0].slice(-3), [
    "1,000",
    "700,000",
    "1,000,000,000",
  ]);
});

test("long flows have an even rate, also in the buckets that a range cuts", async (t) => {
  // Two flows of half an hour each, at 8 Mbit/s.
  const halves = [0, HOUR / 2].map((at) => `${NOON + at},${NOON + at + HOUR / 2},6,1800000000`);
  const server = await served("long", ["start_ms,end_ms,proto,bytes", ...halves]);
  const rates = ["TCP", ...Array(4).fill("8 Mbit/s")];
  for (const range of [
    {},
    { from: NOON + 9000, to: NOON + HOUR - 9000 },
    { from: NOON + 60_500, to: NOON + 120_500 },
  ]) {
    const page = await open(t, server, range);
    assert.deepEqual((await cells(page, "Bits per second"))[0].slice(0, 5), rates);
    assert.equal(await figure(page, "Peak"), "8 Mbit/s");
  }
});

test("a sliver of a bucket at either end of the flows makes no spike", async (t) => {
  // A megabyte without a duration every second, from the last millisecond of a minute on.
  const starts = [NOON - 1, ...Array.from({ length: 3601 }, (_, second) => NOON + 1000 * second)];
  const server = await served("instants", [
    "start_ms,proto,bytes",
    ...starts.map((start) => `${start},6,1000000`),
  ]);
  const [[, minimum, , , maximum]] = await cells(await open(t, server), "Bits per second");
  assert.deepEqual([minimum, maximum], ["8 Mbit/s", "8.53 Mbit/s"]);
});

test("a node of Paths has all its traffic, and not only that of the paths shown", async (t) => {
  const lines = Array.from({ length: 30 }, (_, at) => `${NOON},64500,${64600 + at},1000`);
  const server = await served("paths", [
    "start_ms,src_as,dst_as,bytes",
    ...lines,
    `${NOON},64501,64600,10000`,
  ]);
  const page = await open(t, server, { view: "paths", path: "src_as dst_as", n: 10 });
  const { name } = (await series(page)).data.find((node) => node.name.includes("64500"));
  assert.match(
    await tipAt(page, await itemPoint(page, name)),
    /64500\s+30 kB, 75.0% of all\s+9 kB in the paths shown/,
  );
});

test("Spread counts, lists and downloads the hosts beyond those that it draws", async (t) => {
  // 1,200 hosts in the first minutes, and then a chain that goes on from the last for twelve hours.
  const host = (at) => `10.1.${at >> 8}.${at & 255}`;
  const first = Array.from({ length: 1200 }, (_, at) => `${NOON + at},10.0.0.1,${host(at)}`);
  const chain = Array.from(
    { length: 12 },
    (_, at) => `${NOON + (at + 1) * HOUR},${host(1199 + at)},${host(1200 + at)}`,
  );
  const server = await served("spread", ["start_ms,src_ip,dst_ip", ...first, ...chain]);
  const page = await open(t, server, { view: "spread", host: "10.0.0.1", page: 12 });
  assert.equal(await figure(page, "Hosts reached"), "1,212");
  assert.equal(await figure(page, "Longest chain"), "13 steps");
  assert.equal(await figure(page, "Took"), "12 h");
  assert.equal(
    await downloaded(page, () => page.getByText("Download CSV").click()),
    shell("netfli trace -r spread --from 10.0.0.1 -o csv"),
  );

  await change(page, () => page.getByRole("button", { name: "Next" }).click());
  assert.equal((await cells(page, "Hosts")).length, 12);
  await change(page, () =>
    card(page, "Hosts")
      .getByRole("link", { name: host(1211), exact: true })
      .click(),
  );
  assert.deepEqual(
    (await cells(page, "Chain")).map((row) => row[0]),
    Array.from({ length: 13 }, (_, at) => host(1199 + at)),
  );
  const frame = await page.locator("netfli-chart").boundingBox();
  for (const name of ["10.0.0.1", host(0), host(500), host(1211)]) {
    const [x, y] = await itemPoint(page, name);
    assert.ok(
      x > frame.x && x < frame.x + frame.width && y > frame.y && y < frame.y + frame.height,
      name,
    );
  }
  const { chain: end, host: origin } = await change(page, async () =>
    page.mouse.click(...(await itemPoint(page, host(1205)))),
  );
  assert.deepEqual([origin, end, (await cells(page, "Chain")).length], ["10.0.0.1", host(1205), 7]);
});

test("a link whose filter has a time shows the same flows in another zone", async (t) => {
  const lines = Array.from({ length: 24 }, (_, hour) => `${NOON + (hour - 12) * HOUR},1`);
  const server = await served("zones", ["start_ms,bytes", ...lines]);
  const sender = await open(t, server, {}, { timezoneId: "Asia/Tokyo" });
  await sender.locator("#filter").fill("first seen >= 2025-01-15T21:00:00");
  await change(sender, () => sender.keyboard.press("Enter"));
  const receiver = await open(t, server, stateOf(sender), { timezoneId: "America/Denver" });
  assert.deepEqual([await figure(sender, "Flows"), await figure(receiver, "Flows")], ["12", "12"]);
});

const { shapes, dots } = JSON.parse(
  readFileSync(new URL("../page/countries.json", import.meta.url)),
);
const COUNTRIES = Object.keys({ ...shapes, ...dots }).filter((code) => /^[A-Z]{2}$/.test(code));
const addressIn = (code) => `11.0.${COUNTRIES.indexOf(code)}.1`;
write("geoip", COUNTRIES.map((code) => `${addressIn(code)},${addressIn(code)},${code}\n`).join(""));
const world = await served(
  "world",
  [
    "start_ms,src_ip,dst_ip,bytes",
    ...COUNTRIES.map((code) => `${NOON},${addressIn(code)},10.0.0.1,1000`),
    `${NOON},${addressIn("US")},${addressIn("US")},6000`,
    `${NOON},${addressIn("DE")},${addressIn("US")},1000`,
  ],
  "-G geoip",
);

test("a flow within one country counts once on the map", async (t) => {
  const page = await open(t, world, { filter: "geo US" });
  assert.equal(await figure(page, "Bytes"), "8 kB");
  await change(page, () => page.keyboard.press("5"));
  assert.deepEqual((await cells(page, "Countries"))[0], ["United States", "8 kB", "100%"]);
});

test("every country can be clicked, and a list of them is understood", async (t) => {
  const page = await open(t, world, { view: "map", end: "src" });
  // Copies of the links outlast the list, which saves going back after each.
  await card(page, "Countries")
    .locator(".value > a")
    .evaluateAll((links) => {
      const holder = Object.assign(document.createElement("p"), { id: "links" });
      holder.append(...links.map((link) => link.cloneNode(true)));
      document.body.append(holder);
    });
  assert.ok(COUNTRIES.length > 200 && COUNTRIES.includes("IN"));
  const sources = page.locator("[aria-label^='Sources in'] .value > :first-child");
  for (const code of COUNTRIES) {
    await page.locator(`#links a[title="src geo ${code}"]`).dispatchEvent("click");
    await drawn(page);
    assert.deepEqual(await sources.allTextContents(), [addressIn(code)], code);
  }

  await page.locator("#filter").fill("geo in [DE FR]");
  await change(page, () => page.keyboard.press("Enter"));
  assert.deepEqual(
    (await cells(page, "Sources in Germany, France")).map((row) => row[0]),
    ["DE", "FR"].map(addressIn),
  );
});

test("Raster tells TCP flags apart", async (t) => {
  const server = await served("flags", ["start_ms,proto,tcp_flags", `${NOON},6,2`, `${NOON},6,27`]);
  const page = await open(t, server, { view: "raster", axis: "tcp_flags" });
  const area = page.locator(".area");
  assert.match(await tipAt(page, await point(area, 0.5, 0.99)), /tcp_flags: S\s+1 flow/);
  assert.match(await tipAt(page, await point(area, 0.5, 0.01)), /tcp_flags: APSF\s+1 flow/);
});
