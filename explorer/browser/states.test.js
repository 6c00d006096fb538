// Archives and servers other than the demo's: odd text, a token, a live collector, failures.

import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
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
  shell,
  start,
  write,
} from "./desk.js";

const MARKUP = "<img src=x onerror=alert(1)><b>{a|b}";
const TOKEN = "0123456789abcdef";

write(
  "flows.csv",
  [
    "start_ms,src_ip,dst_ip,dst_port,bytes,note",
    `1700000000000,10.0.0.1,10.0.0.2,80,9000,${MARKUP}`,
    "1700000060000,10.0.0.1,2001:db8::2,80,50,=cmd() ' or any",
    "1700000090000,10.0.0.3,10.0.0.2,,18446744073709551000,",
  ].join("\n"),
);
write("sites.csv", `net,site\n10.0.0.1/32,${MARKUP}\n`);
write("token", `${TOKEN}\n`);
shell("netfli ingest -w odd flows.csv");
const odd = await start("serve -r odd --tags sites.csv");

test("text from flows and tags stays text in tables, legends, tips and downloads", async (t) => {
  const isText = async (page, holder) => {
    await page.locator(holder, { hasText: MARKUP }).first().waitFor();
    assert.equal(await page.locator("main img").count(), 0);
  };
  const traffic = await open(t, odd, { by: "x_note", sum: "flows" });
  await traffic.mouse.move(...(await point(traffic.locator(".area"), 0.001, 0.9)));
  for (const holder of [".rates", ".tip", ".ranking"]) await isText(traffic, holder);
  const quoted = await change(traffic, () =>
    traffic.getByRole("link", { name: "=cmd() ' or any" }).click(),
  );
  assert.deepEqual(
    [quoted.filter, await figure(traffic, "Flows")],
    [`x_note "=cmd() ' or any"`, "1"],
  );

  const paths = await open(t, odd, {
    view: "paths",
    path: "src_tag_site x_note",
    filter: "dst port 80",
  });
  await paths.mouse.move(...(await point(paths.locator("netfli-chart"), 0.5, 0.4)));
  await isText(paths, ".tip");

  const flows = await open(t, odd, { view: "flows", columns: "x_note,bytes" });
  await isText(flows, ".flows");
  assert.equal((await cells(flows, "Flows"))[0][2], "18446744073709551000");
  const saved = await downloaded(flows, () => flows.getByText("Download CSV").click());
  assert.equal(saved.split("\n")[2], "'=cmd() ' or any,50");
});

test("without a geo database the map says how to get one", async (t) => {
  const page = await open(t, odd, { view: "map" });
  assert.match(
    await page.locator(".message").innerText(),
    /tor-geoipdb[^]*-G \/usr\/share\/tor\/geoip/,
  );
});

test("a link that cannot be asked says why", async (t) => {
  for (const [state, reason] of [
    [{ filter: "port 70000" }, /filter has a mistake[^]*70000/],
    [{ filter: "geo CH" }, /needs a server that has it from -G/],
    [{ by: "bytes" }, /cannot be a key/],
    [{ view: "host", host: "10.0.0.1 or any" }, /not an IPv4 or IPv6 address/],
    [{ from: 5, to: 4 }, /to: 4 is not from 6/],
  ]) {
    const page = await open(t, odd, state, { refused: 400 });
    assert.match(await page.getByRole("alert").innerText(), reason);
  }
});

test("a server with a token asks for it once, and keeps it out of the URL", async (t) => {
  const page = await open(t, await start("serve -r odd --token-file token"), {}, { refused: 401 });
  await page.getByLabel("Token").fill("not-the-right-token");
  await page.keyboard.press("Enter");
  await page.getByText("was refused").waitFor();
  await page.getByLabel("Token").fill(TOKEN);
  await page.keyboard.press("Enter");
  await card(page, "Sources").waitFor();
  await page.reload();
  assert.deepEqual([await figure(page, "Flows"), new URL(page.url()).search], ["3", ""]);
});

test("a live page follows a collector from its first flow, shows its exporter, and warns when it has been killed", async (t) => {
  const collector = await start("collect -w live -b 127.0.0.1 -p 0 --tcp off --keep 90d");
  const page = await open(t, collector, { live: 1 }, { refused: "ERR_CONNECTION" });
  assert.match(await page.locator(".message").innerText(), /no flows yet/);
  assert.equal(await page.locator("#from").inputValue(), "");

  // NetFlow v5 with one record, to port 443.
  const datagram = Buffer.alloc(24 + 48);
  datagram.writeUInt32BE(0x0005_0001, 0);
  datagram.writeUInt32BE(Math.floor(Date.now() / 1000), 8);
  datagram.writeUInt16BE(443, 24 + 34);
  const [socket, port] = [createSocket("udp4"), /udp 127\.0\.0\.1:(\d+)/.exec(collector.log())[1]];
  for (const bytes of [datagram, "junk"])
    await new Promise((sent) => socket.send(bytes, port, "127.0.0.1", sent));
  socket.close();
  await card(page, "Destination ports").getByText("443").waitFor();

  await change(page, () => page.keyboard.press("8"));
  await card(page, "Exporters").getByText("1 malformed").waitFor();
  assert.deepEqual((await cells(page, "Retention"))[0], ["Flows are kept", "90 d"]);

  process.kill(collector.pid, "SIGKILL");
  const later = await open(t, await start("serve -r live"), { view: "archive" });
  await later.route("**/api/archive?*", async (route) => {
    const json = await (await route.fetch()).json();
    await route.fulfill({ json: { ...json, now_ms: json.now_ms + 360_000 } });
  });
  await later.reload();
  await drawn(later);
  assert.match(await later.getByRole("alert").innerText(), /No collector has run for 6/);
  assert.match((await cells(later, "Exporters"))[0][1], /not heard for 6/);
  assert.equal(await later.locator("main .good").count(), 0);
  // Its own page has lost its server.
  await page.locator("#stale", { hasText: "No new figures" }).waitFor();
});

test("a live page says so while its server hangs", async (t) => {
  const server = await start("serve -r odd");
  const page = await open(t, server, { live: 1 });
  process.kill(server.pid, "SIGSTOP");
  await page
    .locator("#stale", { hasText: /has not answered for .* These figures are from/ })
    .waitFor();
  assert.equal(await figure(page, "Flows"), "3");
  process.kill(server.pid, "SIGCONT");
  await page.locator("#stale:empty").waitFor({ state: "attached" });
});

test("a list that fails leaves the rest of Traffic standing", async (t) => {
  const page = await open(t, odd, {}, { refused: 422 });
  const json = { code: "too_much_memory", message: "there are too many groups" };
  await page.route(/api\/top\?.*by=src_ip/, (route) => route.fulfill({ status: 422, json }));
  await refresh(page);
  assert.match(await card(page, "Sources").innerText(), /failed: there are too many groups/);
  assert.equal((await cells(page, "Destinations"))[0][0], "10.0.0.2");
  assert.equal(await page.locator("netfli-plot").count(), 1);
});

test("a site can be chosen among several archives, and stays chosen in other views", async (t) => {
  write("oslo.csv", "start_ms,src_ip,dst_ip,bytes\n1700000000000,10.9.0.1,10.9.0.2,5\n");
  shell("netfli ingest -w oslo oslo.csv");
  const page = await open(t, await start("serve -r odd -r oslo"));
  assert.equal(await figure(page, "Flows"), "4");
  await change(page, () => page.getByLabel("Site").selectOption("oslo"));
  assert.equal(await figure(page, "Flows"), "1");
  await change(page, () => page.locator("#tab-Flows").click());
  assert.equal((await cells(page, "Flows")).length, 1);
});

test("users share saved views, and a bounded one sees neither those nor the archive", async (t) => {
  const tokens = ["ann", "bob", "cy --filter 'ip 10.0.0.3'"].map((words) =>
    shell(`netfli user add --users users.toml ${words}`).trim(),
  );
  const server = await start("serve -r odd --users users.toml");
  const pages = [];
  for (const token of tokens) {
    const page = await open(t, server, { filter: "ipv4" }, { refused: 401 });
    await page.getByLabel("Token").fill(token);
    await page.keyboard.press("Enter");
    await card(page, "Sources").waitFor();
    pages.push(page);
  }
  const [ann, bob, cy] = pages;
  await change(ann, () => ann.locator("#tab-Paths").click());
  await ann.locator("#saved").click();
  await ann.keyboard.type(`${MARKUP}\n`);
  await ann.getByRole("link", { name: MARKUP }).waitFor();

  await bob.locator("#saved").click();
  const state = await change(bob, () => bob.getByRole("link", { name: MARKUP }).click());
  assert.deepEqual(state, { filter: "ipv4", view: "paths" });

  assert.equal(await figure(cy, "Flows"), "1");
  assert.equal(await cy.locator("#tab-Archive").count(), 0);
  await cy.locator("#saved").click();
  await cy.getByText("None yet").waitFor();
  await cy.keyboard.press("Escape");
  await cy.getByText("Sign out").click();
  await cy.getByLabel("Token").waitFor();
});
