// A browser, and a folder in which netfli runs, for the tests of one file.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { NETFLI, launch, serve } from "../tools/launch.js";

export const folder = mkdtempSync(join(tmpdir(), "netfli-page-"));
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

/** The rows of a command's CSV, none of whose cells may hold a comma. */
export function rows(command) {
  const [names, ...lines] = shell(command)
    .trim()
    .split("\n")
    .map((line) => line.split(","));
  return lines.map((line) => Object.fromEntries(names.map((name, at) => [name, line[at]])));
}

/** The first number in a text. */
export function number(text) {
  return Number(/[\d,]+/.exec(text)[0].replaceAll(",", ""));
}

export async function start(command) {
  servers.push(await serve(command.split(" "), folder));
  return servers.at(-1);
}

/**
 * Opens a state of the page. The test fails on anything in the console, and on a request to any
 * other server; but it may expect the console's lines with `refused`, a status or the name of an error.
 */
export async function open(test, server, state = {}, { refused, ...options } = {}) {
  const page = await browser.newPage({
    viewport: { width: 1366, height: 900 },
    timezoneId: "UTC",
    ...options,
  });
  page.setDefaultTimeout(30_000);
  const faults = [];
  const isExpected = (text) => refused && /^Failed to load/.test(text) && text.includes(refused);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (line) => isExpected(line.text()) || faults.push(line.text()));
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
  if (process.env.NETFLI_PAGE) await servePageFiles(page, process.env.NETFLI_PAGE);
  await page.goto(`${server.url}?${new URLSearchParams(state)}`);
  await drawn(page);
  return page;
}

/** Answers with the files in a folder, in place of those in the binary. */
function servePageFiles(page, source) {
  const pathOf = (url) => join(source, url.pathname === "/" ? "index.html" : url.pathname);
  return page.route(
    (url) => existsSync(pathOf(url)),
    (route) => route.fulfill({ path: pathOf(new URL(route.request().url())) }),
  );
}

/** Makes a live page ask again now, and waits until it has drawn the answer. */
export async function refresh(page) {
  await page.locator("#run").evaluate((footer) => footer.replaceChildren());
  await page.emulateMedia({ colorScheme: (await isDark(page)) ? "light" : "dark" });
  await page.locator("#run p").waitFor();
}

function isDark(page) {
  return page.evaluate(() => matchMedia("(prefers-color-scheme: dark)").matches);
}

/** The state in the page's URL. */
export function stateOf(page) {
  return Object.fromEntries(new URL(page.url()).searchParams);
}

/** The text of the file that a click downloads. */
export async function downloaded(page, click) {
  const [download] = await Promise.all([page.waitForEvent("download"), click()]);
  return readFileSync(await download.path(), "utf8");
}

/** Replaces a field of a view through the list of fields. */
export async function pickField(page, button, search) {
  await page.getByRole("button", { name: button }).click();
  await page.keyboard.type(search);
  return change(page, () => page.keyboard.press("Enter"));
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
  return stateOf(page);
}

export function card(page, title) {
  return page.getByRole("region", { name: title, exact: true });
}

/** The text of each cell of a card's table. */
export async function cells(page, title) {
  const text = (rows) =>
    rows.map((row) =>
      [...row.cells].map((it) => (it.querySelector(".value > :first-child") ?? it).textContent),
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

/** Where on the screen the charting library has drawn an item of its first series. */
export function itemPoint(page, name) {
  return page.locator("netfli-chart").evaluate((element, name) => {
    const data = window.echarts.getInstanceByDom(element).getModel().getSeries()[0].getData();
    const shape = data.getItemGraphicEl(data.indexOfName(name));
    const { x, y, width, height } = shape.getBoundingRect();
    const [left, top] = shape.transformCoordToGlobal(x + width / 2, y + height / 2);
    const box = element.getBoundingClientRect();
    return [box.x + left, box.y + top];
  }, name);
}
