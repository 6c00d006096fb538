// A browser, and a folder in which netfli runs, for the tests of one file.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { NETFLI, launch, serve } from "../tools/launch.js";

const folder = mkdtempSync(join(tmpdir(), "netfli-page-"));
const browser = await launch();
const servers = [];

after(async () => {
  await Promise.all([browser.close(), ...servers.map((server) => server.stop())]);
  rmSync(folder, { recursive: true });
});

export function write(name, text) {
  writeFileSync(join(folder, name), text);
}

/** The output of a shell command in which `netfli` is the binary under test. */
export function shell(command) {
  const script = `netfli() { "$0" "$@"; }; ${command}`;
  return execFileSync("sh", ["-ec", script, NETFLI], {
    cwd: folder,
    encoding: "utf8",
    stdio: "pipe",
  });
}

export async function start(command) {
  servers.push(await serve(command.split(" "), folder));
  return servers.at(-1);
}

/**
 * Opens a state of the page. The test fails on anything in the console, and on a request to any
 * other server; but it may expect the console's lines for answers with the status `refused`.
 */
export async function open(test, server, state = {}, { refused, ...options } = {}) {
  const page = await browser.newPage({
    viewport: { width: 1366, height: 900 },
    timezoneId: "UTC",
    ...options,
  });
  page.setDefaultTimeout(30_000);
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on(
    "console",
    (line) => line.text().includes(`status of ${refused}`) || faults.push(line.text()),
  );
  page.on(
    "request",
    (it) =>
      it
        .url()
        .replace(/^blob:/, "")
        .startsWith(server.url) || faults.push(it.url()),
  );
  test.after(async () => {
    await page.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(`${server.url}?${new URLSearchParams(state)}`);
  await drawn(page);
  return page;
}

export function drawn(page) {
  return page.waitForSelector("main[aria-busy=false]");
}

/** Does something that changes the URL, waits for the new view, and gives the new state. */
export async function change(page, action) {
  const before = page.url();
  await action();
  await page.waitForFunction((url) => location.href !== url, before);
  await drawn(page);
  return Object.fromEntries(new URL(page.url()).searchParams);
}

export function card(page, title) {
  return page.getByRole("region", { name: title, exact: true });
}

/** The text of each cell of a card's table. */
export async function cells(page, title) {
  const text = (rows) =>
    rows.map((row) =>
      [...row.cells].map((it) => (it.querySelector(".value > *") ?? it).textContent),
    );
  return card(page, title).locator("tbody tr").evaluateAll(text);
}

export function figure(page, title) {
  return page.locator(`.figures dt:text-is("${title}") + dd`).innerText();
}

/** A point of an element, by shares of its width and height. */
export async function point(element, x, y) {
  const box = await element.boundingBox();
  return [box.x + x * box.width, box.y + y * box.height];
}

export async function drag(page, from, to) {
  await page.mouse.move(...(await point(page.locator(".area"), ...from)));
  await page.mouse.down();
  await page.mouse.move(...(await point(page.locator(".area"), ...to)), { steps: 3 });
  await page.mouse.up();
}

/** The data of the chart's first series, as the charting library holds it. */
export function series(page) {
  const read = (element) =>
    JSON.parse(JSON.stringify(window.echarts.getInstanceByDom(element).getOption().series[0]));
  return page.locator("netfli-chart").evaluate(read);
}
