// The demo's known scan and worm in each view, and what drives them all.

import assert from "node:assert/strict";
import { test } from "node:test";
import {
  card,
  cells,
  change,
  downloaded,
  drag,
  drawn,
  figure,
  number,
  open,
  pickField,
  point,
  series,
  shell,
  start,
} from "./desk.js";

const demo = await start("demo --serve -w flows --flows 200000");

const [SCANNER, ORIGIN] = ["203.0.113.66", "10.1.0.189"];
const [SCAN, WORM] = [`src ip ${SCANNER}`, "dst port 5554"];
const [DAY, DAY_MS] = [Date.UTC(2025, 0, 15), 86_400_000];
const VIEWS = "overview traffic flows host paths map raster spread alerts bills archive".split(" ");
const TRAFFIC = { view: "traffic" };

const count = (filter) => Number(shell(`netfli query -r flows --tz UTC --count '${filter}'`));

test("a typed filter is completed, applied, kept by a reload and undone by the back button", async (t) => {
  const page = await open(t, demo, TRAFFIC);
  assert.equal(await figure(page, "Flows"), "200,000");
  const asked = await page.evaluate(() =>
    performance.getEntriesByType("resource").map((it) => it.name),
  );
  assert.equal(asked.filter((url) => /api\/(graph|top)/.test(url)).length, 2);
  await page.keyboard.press("/");
  await page.keyboard.type("dst po");
  assert.deepEqual(await page.getByRole("listbox").locator("code").allInnerTexts(), ["dst port"]);
  await page.keyboard.press("Tab");
  await page.keyboard.type("5554");
  assert.deepEqual(await change(page, () => page.keyboard.press("Enter")), {
    ...TRAFFIC,
    filter: WORM,
  });
  for (const again of [() => {}, () => page.reload()]) {
    await again();
    await drawn(page);
    assert.equal(number(await figure(page, "Flows")), count(WORM));
    assert.equal(await page.getByRole("combobox", { name: "Filter" }).inputValue(), WORM);
  }
  assert.deepEqual(await change(page, () => page.goBack()), TRAFFIC);
  assert.equal(await figure(page, "Flows"), "200,000");
});

test("a mistake is underlined and is not asked, and the suggestion can be accepted", async (t) => {
  const page = await open(t, demo, TRAFFIC);
  await page.locator("#filter").fill("not ident '😀' and prot tcp");
  await page.keyboard.press("Enter");
  assert.equal(await page.locator("#filter-marks mark").innerText(), "prot");
  assert.match(await page.locator("#filter-mistake").innerText(), /did you mean "proto"/);
  assert.equal(new URL(page.url()).search, "?view=traffic");
  const { filter } = await change(page, () => page.getByText("Use “proto”").click());
  assert.equal(filter, "not ident '😀' and proto tcp");
});

test("dragging zooms in, and presets, keys and typed times move the range", async (t) => {
  const page = await open(t, demo, TRAFFIC, { timezoneId: "Asia/Calcutta" });
  const { from, to } = await change(page, () => drag(page, [0.102, 0.5], [0.198, 0.5]));
  assert.deepEqual([from - DAY, to - DAY], [145 * 60_000, 285 * 60_000]);
  const flows = count(`first seen >= ${from} and first seen < ${to}`);
  assert.equal(number(await figure(page, "Flows")), flows);
  assert.equal(number(await page.locator("#run p").innerText()), flows);
  assert.equal(await page.getByLabel("From", { exact: true }).inputValue(), "2025-01-15 07:55:00");
  const command = await page.locator("#run code").last().innerText();
  assert.equal(
    shell(command).split("\n")[1].split(",")[0],
    (await cells(page, "Destination ports"))[0][0],
  );

  const wider = await change(page, () => page.keyboard.press("-"));
  assert.equal(wider.to - wider.from, 2 * (to - from));
  await page.getByLabel("To", { exact: true }).fill("2025-01-15 17:30");
  assert.equal(
    (await change(page, () => page.keyboard.press("Enter"))).to,
    String(DAY + DAY_MS / 2),
  );
  assert.deepEqual(await change(page, () => page.getByLabel("Time range").selectOption("1h")), {
    ...TRAFFIC,
    last: "1h",
  });
  const hour = number(await figure(page, "Flows"));
  const newest = Number(shell("netfli query -r flows -O start_ms:desc -n 1 -q --fields start_ms"));
  assert.ok(
    Math.abs(hour - count(`first seen >= ${newest - 3_600_000}`)) < 50 && hour > 1000,
    String(hour),
  );
});

test("Traffic has the scanner on top, and a click on its layer or on a port narrows the filter", async (t) => {
  const page = await open(t, demo);
  const { filter } = await change(page, () => page.getByText("Find the scan").click());
  assert.deepEqual((await cells(page, "Sources"))[0].slice(0, 2), [SCANNER, "2 k"]);
  const at = await point(page.locator(".area"), 0.135, 0.9);
  await page.mouse.move(...at);
  assert.match(await page.locator(".tip").innerText(), /03:10:00\s+203\.0\.113\.66/);
  assert.equal((await change(page, () => page.mouse.click(...at))).filter, `${filter} and ${SCAN}`);
  const port = card(page, "Destination ports").getByRole("link", { name: "22", exact: true });
  assert.equal(
    (await change(page, () => port.click())).filter,
    `${filter} and ${SCAN} and dst port 22`,
  );
  assert.equal(await figure(page, "Flows"), "125");
});

test("Flows sorts, turns pages, shows every field, and downloads what the command line prints", async (t) => {
  const page = await open(t, demo, { view: "flows", filter: WORM });
  await change(page, () => page.locator("#sort-start_ms").click());
  const listed = shell(`netfli query -r flows -O tstart --fields dst_ip '${WORM}'`)
    .split("\n")
    .slice(1);
  assert.equal((await cells(page, "Flows"))[0][4], ORIGIN);
  await change(page, () => page.getByRole("button", { name: "Next" }).click());
  assert.deepEqual(
    (await cells(page, "Flows")).map((row) => row[6]),
    listed.slice(50, 100),
  );

  await page.getByRole("button", { name: "Every field" }).first().click();
  assert.match(await page.getByRole("dialog").innerText(), /exporter\s+198\.18\.0\.1/);
  await page.keyboard.press("Escape");
  await page.getByText("Columns").click();
  const { columns } = await change(page, () =>
    page.getByLabel("next_hop", { exact: true }).click(),
  );
  await page.keyboard.press("Escape");
  assert.match(columns, /^start_ms,.*,bytes,next_hop$/);

  const saved = await downloaded(page, () => page.getByText("Download CSV").click());
  const printed = shell(`netfli query -r flows -O start_ms:asc --fields ${columns} '${WORM}'`);
  assert.equal(saved, printed);
  assert.equal(printed.split("\n").length, count(WORM) + 2);
});

test("a download past the limit is not cut short unasked", async (t) => {
  const page = await open(t, demo, { view: "flows", columns: "proto" }, { refused: 422 });
  await page.getByText("Download CSV").click();
  const saved = await downloaded(page, () => page.getByText("Download the first 100,000").click());
  assert.equal(saved.split("\n").length, 100_002);
});

test("Host shows when the scanner came and what it asked for, and the worm's port on its origin", async (t) => {
  const page = await open(t, demo, { filter: SCAN });
  await card(page, "Sources").locator("tbody tr").hover();
  await change(page, () => card(page, "Sources").getByLabel(`All about ${SCANNER}`).click());
  assert.equal(await figure(page, "First seen"), "2025-01-15 03:07:11");
  assert.equal(await figure(page, "Last seen"), "2025-01-15 03:21:35");
  assert.deepEqual(
    (await cells(page, "Services it asks for")).slice(0, 2).map((row) => row[1]),
    ["21", "22"],
  );
  assert.equal((await cells(page, "Peers"))[0][0], "10.1.0.10");
  assert.match(await card(page, "Peers").locator("h2").innerText(), /only the top 10/);
  await change(page, () => page.getByLabel("Top", { exact: true }).selectOption("1000"));
  assert.equal((await cells(page, "Peers")).length, 125);
  assert.doesNotMatch(await card(page, "Peers").locator("h2").innerText(), /only the top/);
  await change(page, () => page.getByText("Its flows").click());
  assert.match(await card(page, "Flows").locator("h2").innerText(), /of 2,000/);

  const origin = await open(t, demo, { view: "host", host: ORIGIN, sum: "flows" });
  assert.ok((await cells(origin, "Services it asks for")).some((row) => row[1] === "5554"));
});

test("Paths leads from the scanner to its ports and from the worm's hosts to theirs", async (t) => {
  const page = await open(t, demo, {
    view: "paths",
    filter: `${SCAN} or ${WORM}`,
    path: "src_ip dst_port",
    sum: "flows",
  });
  const { links } = await series(page);
  assert.deepEqual(
    links.filter((it) => it.source.includes(SCANNER)).map((it) => it.value),
    Array(16).fill(125),
  );
  assert.ok(links.some((it) => it.target.includes("5554")));
  const at = await point(page.locator("netfli-chart"), 0.004, 0.5);
  assert.equal(
    (await change(page, () => page.mouse.click(...at))).filter,
    `(${SCAN} or ${WORM}) and ${SCAN}`,
  );
  assert.equal((await pickField(page, "Path, add a field", "proto")).path, "src_ip dst_port proto");
});

test("Map drills down from the scanner's country to the scanner, and has the worm at home", async (t) => {
  const page = await open(t, demo, { view: "map", sum: "flows" });
  const middle = (element) =>
    window.echarts.getInstanceByDom(element).convertToPixel({ seriesIndex: 0 }, [-420, 1250]);
  const [x, y] = await page.locator("netfli-chart").evaluate(middle);
  const click = () => page.locator("netfli-chart").click({ position: { x, y } });
  assert.equal((await change(page, click)).filter, "geo GL");
  assert.deepEqual(
    (await cells(page, "Sources in Greenland")).map((row) => row[0]),
    [SCANNER],
  );

  const worm = await open(t, demo, { view: "map", filter: WORM, end: "src" });
  assert.deepEqual(
    (await cells(worm, "Countries")).map((row) => [row[0], row[2]]),
    [["Switzerland", "100%"]],
  );
});

/** Which cells of the raster have flows, line by line from the top. */
function marks(page) {
  return page.locator(".area canvas").evaluate((canvas) => {
    const { data, width, height } = canvas
      .getContext("2d")
      .getImageData(0, 0, canvas.width, canvas.height);
    const line = (y) => [...Array(width).keys()].filter((x) => data[4 * (y * width + x) + 3] > 0);
    return [...Array(height).keys()].map(line);
  });
}

test("Raster draws the scan as a line that a zoom slants, and the worm as one in its port", async (t) => {
  const page = await open(t, demo, { view: "raster", filter: SCAN, axis: "dst_ip/4" });
  const state = await change(page, () => drag(page, [0.125, 0], [0.145, 0.999]));
  assert.deepEqual([state.low, state.high], ["10", "134"]);
  const starts = (await marks(page)).map((line) => line[0]);
  assert.equal(starts.length, 125);
  assert.ok(
    starts.slice(1).every((x, at) => x < starts[at] && x > starts[at] - 5),
    String(starts),
  );
  const at = await point(page.locator(".area"), 0.5, 0.997);
  assert.equal(
    (await change(page, () => page.mouse.click(...at))).filter,
    `${SCAN} and dst ip *.*.*.10`,
  );
  assert.equal(number(await page.locator("#run p").innerText()), 16);

  const [line, ...others] = await marks(
    await open(t, demo, { view: "raster", filter: "proto tcp", low: 5500, high: 5600 }),
  );
  assert.deepEqual([line.length > 30, line.at(-1) - line[0] + 1, others], [true, line.length, []]);
});

test("Spread has the hosts that trace finds, and its slider goes back to the first", async (t) => {
  const page = await open(t, demo);
  await change(page, () => page.getByText("Follow the worm").click());
  const traced = shell(`netfli trace -r flows --from ${ORIGIN} -o csv '${WORM}'`)
    .trim()
    .split("\n")
    .slice(1);
  const drawnLinks = async () =>
    (await series(page)).links.map((it) => `${it.target},${it.source}`);
  const expected = traced.map((line) => line.split(",", 2).join());
  assert.ok(expected.length > 500);
  assert.deepEqual(await drawnLinks(), expected);
  assert.ok((await change(page, () => page.getByRole("slider").press("Home"))).at);
  await page.reload();
  await drawn(page);
  assert.deepEqual(await drawnLinks(), expected.slice(0, 1));

  const scan = await open(t, demo, { view: "spread", host: SCANNER, depth: 1 });
  assert.equal(await figure(scan, "Hosts reached"), "125");
});

test("Archive has the sizes that info gives", async (t) => {
  const page = await open(t, demo);
  await change(page, () => page.keyboard.press("8"));
  const info = JSON.parse(shell("netfli info -r flows --json"));
  assert.equal(await figure(page, "Bytes per flow"), (info.bytes / info.flows).toFixed(2));
  assert.deepEqual(
    (await cells(page, "Tiers")).map((row) => row[1]),
    ["0", "200,000", "0"],
  );
  assert.equal((await cells(page, "Columns")).length, info.columns.length);
});

test("every view fits a phone in the dark, and all but Bills say how the answer came about", async (t) => {
  const phone = { viewport: { width: 360, height: 740 }, colorScheme: "dark" };
  const page = await open(t, demo, {}, phone);
  for (const view of VIEWS) {
    await page.goto(`${demo.url}?${new URLSearchParams({ view, host: ORIGIN, depth: 1 })}`);
    await drawn(page);
    assert.equal(await page.evaluate("document.documentElement.scrollWidth"), 360, view);
    if (view === "bills") continue;
    assert.match(
      await page.locator("#run").innerText(),
      /^[\d,]+ flows in [\d.]+ m?s\.[^]*netfli \w+ -r flows/,
      view,
    );
  }
});

test("no address is cut beside its tags or on a phone, where no flow or path is out of sight", async (t) => {
  const hidden = (all) =>
    all.filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.textContent);
  for (const width of [360, 1366]) {
    for (const [view, filter] of [
      ["flows", "ipv4"],
      ["paths", "ipv4"],
      ["traffic", "ipv6"],
    ]) {
      const page = await open(t, demo, { view, filter }, { viewport: { width, height: 740 } });
      const parts = page.locator(".scroll:not(:has(.rates)), .pan, .value > :first-child");
      assert.ok((await parts.count()) > 30, view);
      assert.deepEqual(await parts.evaluateAll(hidden), [], view);
    }
  }
});

test("a view's time is never less than the server's", async (t) => {
  const page = await open(t, demo, TRAFFIC);
  await page.route("**/api/top?*", async (route) => {
    const json = await (await route.fetch()).json();
    await route.fulfill({ json: { ...json, run: { ...json.run, took_ms: 45_000 } } });
  });
  await page.reload();
  await drawn(page);
  assert.match(await page.locator("#run p").innerText(), /^200,000 flows in 45 s\./);
});

test("every view says so when no flow passes", async (t) => {
  const page = await open(t, demo, { filter: "proto 250", host: ORIGIN, view: "archive" });
  for (const key of "1234567") {
    await change(page, () => page.keyboard.press(key));
    assert.match(await page.locator(".message h2").innerText(), /^No flows|reached no one/, key);
  }
});

test("the theme can be switched, and stays", async (t) => {
  const page = await open(t, demo, {}, { colorScheme: "light" });
  const isDark = () =>
    page.evaluate(() => parseInt(getComputedStyle(document.body).backgroundColor.slice(4)) < 100);
  assert.equal(await isDark(), false);
  await page.getByTitle("Light or dark").click();
  await page.reload();
  await drawn(page);
  assert.equal(await isDark(), true);
});

test("a new question ends the request of the old one", async (t) => {
  const page = await open(t, demo, { view: "archive" });
  await page.route("**/api/raster?*", () => {});
  await Promise.all([page.waitForRequest("**/api/raster?*"), page.keyboard.press("6")]);
  assert.equal(await page.locator("main").getAttribute("aria-busy"), "true");
  const [ended] = await Promise.all([page.waitForEvent("requestfailed"), page.keyboard.press("2")]);
  assert.match(ended.url(), /api\/raster/);
  await card(page, "Flows").waitFor();
});
