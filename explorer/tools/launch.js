// Starting netfli and Chromium, for the tests and the benchmark.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const TARGET =
  process.env.CARGO_TARGET_DIR ?? fileURLToPath(new URL("../../target", import.meta.url));
export const NETFLI = resolve(process.env.NETFLI ?? join(TARGET, "release/netfli"));

/**
 * Runs a command of netfli that serves, on a free port of loopback.
 * @param {string[]} words
 * @param {string} [cwd]
 */
export async function serve(words, cwd) {
  const child = spawn(NETFLI, [...words, "--http", "127.0.0.1:0"], {
    cwd,
    stdio: ["ignore", "ignore", "pipe"],
  });
  const closed = once(child, "close");
  let log = "";
  /** @type {string} */
  const url = await new Promise((resolve, reject) => {
    child.stderr.on("data", (text) => {
      const found = /http:\/\/[\d.:]+\//.exec((log += text));
      if (found) resolve(found[0]);
    });
    closed.then(() => reject(new Error(`netfli ${words[0]} ended: ${log}`)), reject);
  });
  const stop = async () => {
    child.kill();
    // A test may have suspended it.
    child.kill("SIGCONT");
    await closed;
  };
  return { url, stop, pid: child.pid, log: () => log };
}

/** The browser that `CHROMIUM` names, or else the one on the path. */
export function launch() {
  const installed = (process.env.PATH ?? "")
    .split(delimiter)
    .flatMap((folder) =>
      ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)),
    );
  const executablePath = process.env.CHROMIUM ?? installed.find((path) => existsSync(path));
  if (!executablePath) throw new Error("no Chromium is on the path; install it, or set CHROMIUM");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}
