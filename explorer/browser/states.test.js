// Archives and servers other than the demo's: odd text, a token, a live collector, failures.

import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { card, cells, change, figure, open, point, shell, start, write } from "./desk.js";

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
  for (const holder of [".legend", ".tip", ".ranking"]) await isText(traffic, holder);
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
  const [download] = await Promise.all([
    flows.waitForEvent("download"),
    flows.getByText("Download CSV").click(),
  ]);
  assert.equal(readFileSync(await download.path(), "utf8").split("\n")[2], "'=cmd() ' or any,50");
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

test("a live page follows a collector from its first flow, and shows its exporter", async (t) => {
  const collector = await start("collect -w live -b 127.0.0.1 -p 0 --tcp off --keep 90d");
  const page = await open(t, collector, { live: 1 });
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
});
