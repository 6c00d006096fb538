// Controls keep what the user is doing while answers arrive, with Live on and at a person's speed.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  card,
  cells,
  change,
  downloaded,
  drawn,
  figure,
  open,
  point,
  refresh,
  series,
  start,
  stateOf,
  write,
} from "./desk.js";

const demo = await start("demo --serve -w flows --flows 50000");

const DAY = Date.UTC(2025, 0, 15);
const HOUR = 3_600_000;
const PERSON = { delay: 120 };
const { examples } = await (await fetch(`${demo.url}api/overview`)).json();
const WORM = Object.fromEntries(examples.find(({ title }) => title === "Follow the worm").state);

const live = (t, state, options) => open(t, demo, { live: 1, ...state }, options);

async function retype(page, selector, text) {
  await page.locator(selector).click();
  await page.keyboard.press("Control+A");
  await page.keyboard.type(text, PERSON);
}

test("From and then To can be typed, also beyond the old end and across refreshes", async (t) => {
  for (const hours of [
    [3, 5],
    [20, 22],
  ]) {
    const page = await live(t, { view: "traffic", from: DAY, to: DAY + 12 * HOUR });
    const [from, to] = hours.map((hour) => `2025-01-15 ${String(hour).padStart(2, "0")}:00`);
    await retype(page, "#from", from);
    await page.keyboard.press("Tab");
    await page.keyboard.type(to.slice(0, 8), PERSON);
    await refresh(page);
    await page.keyboard.type(to.slice(8), PERSON);
    const state = await change(page, () => page.keyboard.press("Enter"));
    assert.deepEqual(
      [state.from, state.to].map((ms) => (ms - DAY) / HOUR),
      hours,
    );
  }
});

test("From and To follow new flows while they have the focus but no typed text", async (t) => {
  const page = await live(t, { view: "traffic" });
  await page.locator("#to").focus();
  await page.route("**/api/overview?*", async (route) => {
    const json = await (await route.fetch()).json();
    await route.fulfill({ json: { ...json, to: DAY + 30 * HOUR } });
  });
  await page.waitForFunction(() => document.querySelector("#to").value === "2025-01-16 06:00:00");
});

test("in Raster, 20, Tab, 1023 stays that", async (t) => {
  const page = await live(t, { view: "raster" });
  await retype(page, "#low", "20");
  await page.keyboard.press("Tab");
  await page.keyboard.type("1023", { delay: 300 });
  const { low, high } = await change(page, () => page.keyboard.press("Enter"));
  assert.deepEqual([low, high, await page.locator("#high").inputValue()], ["20", "1023", "1023"]);
});

test("a filter that is typed without Enter goes along with the next click", async (t) => {
  const page = await live(t, { view: "traffic" });
  await retype(page, "#filter", "proto udp");
  await refresh(page);
  const state = await change(page, () => page.locator("#sum-packets").click());
  assert.deepEqual([state.filter, state.sum], ["proto udp", "packets"]);
  await retype(page, "#filter", "ipv4");
  const port = card(page, "Destination ports").getByRole("link", { name: "443", exact: true });
  assert.equal((await change(page, () => port.click())).filter, "ipv4 and dst port 443");
});

test("a filter that is typed without Enter holds for a download and a saved view", async (t) => {
  const page = await live(t, { view: "flows", columns: "proto" });
  await retype(page, "#filter", "proto icmp");
  const saved = await downloaded(page, () => page.getByText("Download CSV").click());
  assert.deepEqual([...new Set(saved.split("\n"))], ["proto", "1", ""]);
  await retype(page, "#filter", "ipv6");
  await page.locator("#saved").click();
  await page.keyboard.type("mine\n");
  assert.match(await page.getByRole("link", { name: "mine" }).getAttribute("href"), /filter=ipv6/);
  const question = page
    .waitForEvent("dialog")
    .then((dialog) => dialog.dismiss().then(() => dialog.message()));
  await page.keyboard.press("Enter");
  assert.match(await question, /^Replace/);
});

test("the first click after typing a host counts", async (t) => {
  const page = await live(t, { view: "host" });
  await retype(page, "#host", WORM.host);
  await page.locator("#sum-flows").click({ delay: 400 });
  await drawn(page);
  assert.deepEqual([stateOf(page).host, stateOf(page).sum], [WORM.host, "flows"]);
  await retype(page, "#host", "203.0.113.66");
  await page.getByText("Its flows").click({ delay: 400 });
  await card(page, "Flows").waitFor();
  assert.equal(stateOf(page).filter, "ip 203.0.113.66");
});

test("Live leaves the token box alone", async (t) => {
  write("token", "0123456789abcdef");
  const server = await start("serve -r flows --token-file token");
  const page = await open(t, server, { live: 1 }, { refused: 401 });
  await retype(page, "#token", "01234567");
  await page.waitForResponse("**/api/overview?*");
  await page.keyboard.type("89abcdef\n", PERSON);
  await card(page, "Sources").waitFor();
});

test("columns can be ticked one after another, and the table keeps its scroll position", async (t) => {
  const page = await live(
    t,
    { view: "flows", columns: "src_ip" },
    { viewport: { width: 800, height: 500 } },
  );
  await page.getByText("Columns").click();
  for (const name of [
    "dst_ip",
    "router_name",
    "in_interface",
    "out_interface",
    "start_ms",
    "end_ms",
    "src_ip",
  ]) {
    await change(page, () => page.getByLabel(name, { exact: true }).click());
  }
  await page.keyboard.press("Escape");
  const headings = await page.locator(".flows th a").allTextContents();
  assert.deepEqual(headings, [
    "dst_ip",
    "router_name",
    "in_interface",
    "out_interface",
    "start",
    "end",
  ]);
  const positions = () =>
    page.evaluate(() => [document.querySelector(".scroll").scrollLeft, scrollY]);
  await page.evaluate(() => [document.querySelector(".scroll").scrollTo(40, 0), scrollTo(0, 300)]);
  await refresh(page);
  assert.deepEqual(await positions(), [40, 300]);
});

test("a drag and the map's zoom outlast a refresh", async (t) => {
  const page = await live(t, { view: "traffic" });
  await page.mouse.move(...(await point(page.locator(".area"), 0.251, 0.5)));
  await page.mouse.down();
  await refresh(page);
  await page.mouse.move(...(await point(page.locator(".area"), 0.499, 0.5)), { steps: 3 });
  const { from, to } = await change(page, () => page.mouse.up());
  assert.deepEqual(
    [from, to].map((ms) => Math.round((ms - DAY) / HOUR)),
    [6, 12],
  );

  await change(page, () => page.keyboard.press("5"));
  await page.locator("netfli-chart").hover();
  await page.mouse.wheel(0, -300);
  await page.waitForFunction(
    () =>
      window.echarts.getInstanceByDom(document.querySelector("netfli-chart")).getOption().series[0]
        .zoom > 1,
  );
  const { zoom } = await series(page);
  await refresh(page);
  assert.equal((await series(page)).zoom, zoom);
});

test("Spread plays on through a refresh", async (t) => {
  const page = await live(t, { view: "spread", ...WORM, depth: 2 });
  await page.getByText("Play", { exact: true }).click();
  await page.waitForFunction(() => document.querySelector("#at").value % 1000 > 50);
  await refresh(page);
  const place = await page.getByRole("slider").inputValue();
  assert.ok(place > 50);
  await page.waitForFunction(
    (place) => document.querySelector("#at").valueAsNumber > place,
    Number(place),
  );
});

test("on a touch screen the first tap on a chart reads it, and the second narrows", async (t) => {
  const phone = { viewport: { width: 390, height: 844 }, hasTouch: true, isMobile: true };
  const page = await live(t, { view: "traffic", filter: "proto tcp", sum: "flows" }, phone);
  await page.locator(".area").scrollIntoViewIfNeeded();
  const place = await point(page.locator(".area"), 0.55, 0.97);
  await page.touchscreen.tap(...place);
  await refresh(page);
  assert.match(
    await page.locator(".tip").innerText(),
    /2025-01-15 13:\d\d:00\s+TCP\s+[\d.]+ flows\/s/,
  );

  await change(page, () => page.locator("#filter-clear").tap());
  await page.locator(".area").scrollIntoViewIfNeeded();
  const again = await point(page.locator(".area"), 0.7, 0.97);
  await page.touchscreen.tap(...again);
  assert.equal(stateOf(page).filter, undefined);
  const lowest = await page.locator(".rates a").first().getAttribute("title");
  assert.equal((await change(page, () => page.touchscreen.tap(...again))).filter, lowest);
});

test("a click on Others leaves out the groups that are shown", async (t) => {
  const page = await live(t, { view: "traffic", by: "dst_port" });
  const before = await cells(page, "Bits per second");
  assert.equal(before.at(-1)[0], "Others");
  await change(page, () => page.getByRole("link", { name: "Others" }).click());
  assert.equal(await figure(page, "Bytes"), before.at(-1).at(-1));
  const shown = (await cells(page, "Bits per second")).map(([name]) => name);
  assert.deepEqual(
    before.map(([name]) => name).filter((name) => shown.includes(name)),
    ["Others"],
  );
});
