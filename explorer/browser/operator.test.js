// The views that rest on the network file, rates and rules, beside the command line's figures.

import assert from "node:assert/strict";
import { test } from "node:test";
import { amount, percent, rate } from "../page/units.js";
import {
  card,
  cells,
  change,
  downloaded,
  figure,
  open,
  pickField,
  rows,
  shell,
  start,
} from "./desk.js";
import { launchFirefox } from "./firefox.js";

const demo = await start("demo --serve -w flows --flows 100000");

const DAY = Date.UTC(2025, 0, 15);
const HOUR = 3_600_000;
const SOURCE = "-r flows --network flows/network.toml --tz UTC";
const bits = (text) => rate(Number(text), "bytes");
const bytes = (text) => amount(Number(text), "bytes");

test("the overview comes first, with the providers, links and customers of the command line", async (t) => {
  const page = await open(t, demo);
  assert.equal(await page.locator("#tabs [aria-current]").innerText(), "Overview");
  const providers = rows(`netfli rates ${SOURCE} -A provider --summary 'in_if_boundary external'`);
  assert.deepEqual(
    await card(page, "Traffic by provider").locator(".legend li").allTextContents(),
    providers.map((row) => `${row.provider}${bytes(row.in_bytes)} in, ${bytes(row.out_bytes)} out`),
  );
  const links = rows(`netfli rates ${SOURCE} -A interface --share --summary -n 0`);
  const [name, load] = (await cells(page, "Fullest links"))[0];
  const share = (row) => Math.max(row.in_p95_bps, row.out_p95_bps) / row.speed_bps;
  const fullest = links.reduce((best, row) => (share(row) > share(best) ? row : best));
  assert.deepEqual([name, load], [fullest.interface, `${bits(fullest.in_p95_bps)} in`]);
  const [customer, volume] = (await cells(page, "Customers"))[0];
  assert.equal(
    volume,
    bytes(
      rows(`netfli query ${SOURCE} -s customer/bytes --fields src_customer,bytes`).find(
        (row) => row.src_customer === customer,
      ).bytes,
    ),
  );

  const state = await change(page, () =>
    card(page, "Fullest links").getByText(name, { exact: true }).click(),
  );
  assert.deepEqual([state.view, state.draw], ["traffic", "share"]);
  assert.equal((await cells(page, "Share of the link's speed"))[0][6], percent(share(fullest), 1));
});

test("Traffic has the table of netfli rates, in above the axis and out below, and a shadow", async (t) => {
  const range = { from: DAY + 12 * HOUR, to: DAY + 18 * HOUR };
  const page = await open(t, demo, { view: "traffic", ...range });
  assert.equal((await pickField(page, "By, field 1", "customer")).by, "customer");
  assert.equal(
    (await pickField(page, "By, add a field", "router name")).by,
    "customer,router_name",
  );
  const command = await page.locator("#run code").first().innerText();
  const first = rows(`${command} --summary`).find((row) => row.customer);
  const names = ["min_bps", "mean_bps", "p95_bps", "max_bps"];
  assert.deepEqual(
    (await cells(page, "Bits per second")).slice(0, 2).map((row) => row.slice(1)),
    ["in", "out"].map((way) => [
      way,
      ...names.map((name) => bits(first[`${way}_${name}`])),
      bytes(first[`${way}_bytes`]),
    ]),
  );
  const axis = (await page.locator(".level.zero").boundingBox()).y;
  const above = await page.locator("polygon.in").first().boundingBox();
  const below = await page.locator("polygon.out").first().boundingBox();
  assert.ok(Math.abs(above.y + above.height - axis) < 2 && Math.abs(below.y - axis) < 2);

  const lines = await open(t, demo, { view: "traffic", by: "exporter", ...range });
  await change(lines, () => lines.getByLabel("Draw").selectOption("lines"));
  await change(lines, () => lines.getByLabel("Shadow").selectOption("period"));
  assert.deepEqual(
    [await lines.locator("polyline.line").count(), await lines.locator("polyline.shadow").count()],
    [2, 2],
  );
  const [earlier] = rows(
    `netfli rates ${SOURCE} -t 2025/01/15.06-2025/01/15.12 --summary 'exporter 198.18.0.1'`,
  );
  const [row] = await cells(lines, "Bits per second");
  assert.deepEqual([row[0], row[5]], ["edge1 (198.18.0.1)", bits(earlier.mean_bps)]);
});

test("a one-sided filter chooses the same records for in and for out", async (t) => {
  const filter = "dst port 443";
  const total = (way) =>
    bytes(
      rows(
        `netfli query ${SOURCE} -A proto --fields bytes '${filter} and proto tcp and ${way}_if_boundary external'`,
      )[0].bytes,
    );
  const page = await open(t, demo, { view: "traffic", filter, ways: "edge" });
  assert.deepEqual(
    (await cells(page, "Bits per second")).slice(0, 2).map((row) => row.at(-1)),
    ["in", "out"].map(total),
  );
  const [bill] = rows(
    `netfli bill ${SOURCE} --month 2025-01 --by provider --records '${filter}' -o csv`,
  );
  assert.ok(bill.out_bytes > 100 * bill.in_bytes);
  await change(page, () => page.keyboard.press("0"));
  assert.ok(
    (await page.locator(".legend li").first().innerText()).endsWith(`${bytes(bill.out_bytes)} out`),
  );
  const bills = await open(t, demo, { view: "bills", filter, for: "provider" });
  assert.equal((await cells(bills, "Bill by provider"))[0][2], bytes(bill.out_bytes));
});

test("a click on a layer of in against out leads to just that layer's traffic", async (t) => {
  for (const [state, place] of [
    [{ by: "geo" }, -2],
    [{ by: "interface" }, -2],
    [{ by: "geo" }, 2],
    [{ by: "src_as", ways: "edge" }, 0],
  ]) {
    const page = await open(t, demo, { view: "traffic", ...state });
    const [inward, outward] = (await cells(page, "Bits per second")).slice(place);
    await change(page, () =>
      page.locator(".rates").getByRole("link", { name: inward[0], exact: true }).click(),
    );
    if (place < 0)
      await change(page, () =>
        page
          .getByRole("button", { name: "By, field 1" })
          .click()
          .then(() => page.getByText("Remove this field").click()),
      );
    const table = await cells(page, "Bits per second");
    const at = Math.max(
      table.findIndex(([name]) => name === inward[0]),
      0,
    );
    assert.deepEqual(
      [table[at].at(-1), table[at + 1].at(-1)],
      [inward.at(-1), outward.at(-1)],
      JSON.stringify(state),
    );
  }
});

test("a graph of flows has the groups with most flows, and Once holds for the lists too", async (t) => {
  const page = await open(t, demo, {
    view: "traffic",
    by: "src_ip",
    sum: "flows",
    from: DAY + 3 * HOUR,
    to: DAY + 4 * HOUR,
  });
  assert.equal((await cells(page, "Flows per second"))[0][0], "203.0.113.66");
  const once = await open(t, demo, { view: "traffic", by: "none", once: 1 });
  assert.equal(await figure(once, "Bytes"), (await cells(once, "Bits per second"))[0].at(-1));
});

test("fields are listed in groups, and a search narrows them", async (t) => {
  const page = await open(t, demo, { view: "traffic" });
  await page.getByRole("button", { name: "By, field 1" }).click();
  assert.ok((await page.getByRole("dialog").getByRole("group").count()) >= 5);
  await page.keyboard.type("provider");
  assert.deepEqual(await page.locator(".choice:visible code").allTextContents(), [
    "provider",
    "in_if_provider",
    "out_if_provider",
  ]);
});

test("an alert has its graph and the signature that watch prints", async (t) => {
  const page = await open(t, demo, { view: "alerts" });
  const alerts = JSON.parse(shell("netfli watch -r flows --history -o json"));
  assert.equal((await cells(page, "Alerts")).length, alerts.length);
  const flood = alerts.find(({ rule }) => rule === "flood");
  await page.getByRole("link", { name: "flood", exact: true }).click();
  await card(page, `flood: ${flood.group}`).locator("rect.mark").waitFor();
  assert.deepEqual(
    await card(page, "Signature").locator("code").allTextContents(),
    ["filter", "flowspec", "nftables"].map((form) => flood.signature[form].trimEnd()),
  );
});

test("a filter can be tried as a rule, whose text gives the same alerts in watch", async (t) => {
  const page = await open(t, demo, { view: "traffic", filter: "flags S and not flags A" });
  await change(page, () => page.getByText("Try as a rule").click());
  await page.getByLabel("When", { exact: true }).fill("distinct > 10");
  await page.getByLabel("By", { exact: true }).fill("src_ip");
  await page.getByLabel("Every").fill("5m");
  await page.getByLabel("Distinct").fill("dst_ip");
  await change(page, () => page.keyboard.press("Enter"));
  const rule = await card(page, "Rule").locator("code").innerText();
  const expected = rows(
    `cat > tried.toml <<'END'\n${rule}\nEND\nnetfli watch -r flows --rules tried.toml -t 2025/01/15-2025/01/16 --tz UTC -o csv`,
  );
  const groups = (await cells(page, "When it would have fired")).map((row) => row[1]);
  assert.ok(groups.includes("203.0.113.66"));
  assert.deepEqual(groups.sort(), expected.map(({ group }) => group).sort());
  assert.equal(await page.locator("rect.mark").count(), expected.length);
});

test("a bill has the figures and gaps of netfli bill, and prints without the controls", async (t) => {
  const page = await open(t, demo, { view: "bills" });
  await change(page, () => page.getByLabel("Period").selectOption("2025-01"));
  const command = `netfli bill ${SOURCE} --month 2025-01 -o csv`;
  assert.deepEqual(
    await cells(page, "Bill by customer"),
    rows(command).map((row) => [
      row.customer,
      bytes(row.in_bytes),
      bytes(row.out_bytes),
      bits(row.in_p95_bps),
      bits(row.out_p95_bps),
    ]),
  );
  assert.deepEqual((await cells(page, "Gaps"))[0].slice(0, 2), [
    "2025-01-01 00:00:00",
    "2025-01-15 00:00:00",
  ]);
  assert.equal(
    await downloaded(page, () => page.getByText("Download CSV").click()),
    shell(command),
  );
  await page.emulateMedia({ media: "print" });
  assert.equal(await page.locator("button:visible, input:visible, nav:visible").count(), 0);
  assert.ok(await card(page, "Gaps").isVisible());
});

test("the NAT look-up names the subscriber that netfli nat does, in the report's own zone", async (t) => {
  const page = await open(t, demo, { view: "nat" });
  await page.getByLabel("Public address").fill("203.0.113.7");
  await page.getByLabel("Port", { exact: true }).fill("40312");
  await page.getByLabel("Time in UTC").fill("2025-01-15 15:30:07 +01:00");
  await change(page, () => page.keyboard.press("Enter"));
  const { holdings } = JSON.parse(
    shell("netfli nat -r flows --at 2025-01-15T14:30:07Z -o json 203.0.113.7 40312"),
  );
  assert.equal(await figure(page, "Subscriber"), holdings[0].subscriber);
});

test("every view has the same figures in Firefox", async (t) => {
  const firefox = await launchFirefox(t);
  if (!firefox) return;
  const read = () => ({
    figures: [...document.querySelectorAll("#view h2, #view dd, #view td")]
      .filter((it) => !it.querySelector("small"))
      .map((it) => it.textContent),
    pictures: document.querySelectorAll("netfli-plot svg > *, #view canvas").length,
    failures: [...document.querySelectorAll("[role=alert]")].map((it) => it.textContent),
  });
  const page = await open(t, demo);
  const views = (await page.locator("#tabs a").allTextContents()).map((title) =>
    title.toLowerCase(),
  );
  assert.equal(views.length, 12);
  for (const view of views) {
    const state = {
      view,
      host: "203.0.113.66",
      depth: 1,
      tz: "UTC",
      address: "203.0.113.7",
      port: 40312,
      time: DAY + 14.5 * HOUR,
    };
    const url = `${demo.url}?${new URLSearchParams(state)}`;
    await page.goto(url);
    await page.waitForSelector("main[aria-busy=false]");
    const expected = await page.evaluate(read);
    assert.ok(
      expected.failures.length === 0 && expected.figures.length + expected.pictures > 0,
      view,
    );
    assert.deepEqual(await firefox.read(url, read), expected, view);
  }
});
