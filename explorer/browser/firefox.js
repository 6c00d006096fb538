// The installed Firefox, driven through Marionette. Playwright drives only its own build of it.

import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { on, once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { folder } from "./desk.js";

const PROGRAM = "firefox-esr";

/** A free port of loopback, and no traffic to anywhere else. */
const PREFERENCES = {
  "marionette.port": 0,
  "network.dns.disabled": true,
  "network.captive-portal-service.enabled": false,
  "network.connectivity-service.enabled": false,
  "network.proxy.type": 0,
};

/** Each message is the length of its JSON, a colon, and the JSON. */
async function* messages(socket) {
  let bytes = Buffer.alloc(0);
  for await (const [chunk] of on(socket, "data", { signal: AbortSignal.timeout(600_000) })) {
    bytes = Buffer.concat([bytes, chunk]);
    for (let colon = bytes.indexOf(":"); colon > 0; colon = bytes.indexOf(":")) {
      const end = colon + 1 + Number(bytes.subarray(0, colon).toString());
      if (bytes.length < end) break;
      yield JSON.parse(bytes.subarray(colon + 1, end).toString());
      bytes = bytes.subarray(end);
    }
  }
}

async function portOf(profile) {
  const file = join(profile, "MarionetteActivePort");
  for (let attempt = 0; attempt < 1200; attempt++) {
    const port = existsSync(file) && Number(readFileSync(file, "utf8"));
    if (port) return port;
    await setTimeout(100);
  }
  throw new Error(`${PROGRAM} did not start`);
}

/** Starts Firefox for one test. If it is missing, the test is skipped, or fails under `CI=true`. */
export async function launchFirefox(test) {
  if (spawnSync(PROGRAM, ["--version"]).error) {
    assert.notEqual(process.env.CI, "true", `${PROGRAM} is not installed`);
    return test.skip(`${PROGRAM} is not installed`);
  }
  const profile = mkdtempSync(join(folder, "firefox-"));
  const lines = Object.entries(PREFERENCES).map(
    ([name, value]) => `user_pref("${name}", ${value});\n`,
  );
  writeFileSync(join(profile, "user.js"), lines.join(""));
  const words = ["--headless", "--marionette", "--no-remote", "--profile", profile];
  const child = spawn(PROGRAM, words, { stdio: "ignore", env: { ...process.env, HOME: profile } });
  const closed = once(child, "close");
  test.after(() => child.kill() && closed);

  const socket = connect(await portOf(profile), "127.0.0.1");
  const incoming = messages(socket);
  await incoming.next();
  let id = 0;
  const send = async (command, parameters) => {
    const json = JSON.stringify([0, ++id, `WebDriver:${command}`, parameters]);
    socket.write(`${Buffer.byteLength(json)}:${json}`);
    const [, , error, result] = (await incoming.next()).value;
    assert.equal(error, null);
    return result.value;
  };
  await send("NewSession", { timeouts: { implicit: 60_000 } });
  await send("SetWindowRect", { width: 1366, height: 900 });
  return {
    /** Opens a URL, and runs a function in the page when its view is drawn. */
    async read(url, inPage) {
      await send("Navigate", { url });
      await send("FindElement", { using: "css selector", value: "main[aria-busy=false]" });
      return send("ExecuteScript", { script: `return (${inPage})()`, args: [] });
    },
  };
}
