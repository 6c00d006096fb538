// How long the first view of an archive takes, from the request for the page to its last frame.
// Each run has a new server and an empty browser cache; the archive is in the system's cache.
//
//     npm run first-view -- ARCHIVE [RUNS]

import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import { NETFLI, launch, serve } from "./launch.js";

const [path, runs = "9"] = process.argv.slice(2);
if (!path) throw new Error("usage: npm run first-view -- ARCHIVE [RUNS]");
const archive = resolve(process.env.INIT_CWD ?? ".", path);

/** Runs in the page, and notes the time after the frame that has the chart and the tables. */
function watch() {
  const drawn = new Promise((resolve) => {
    new MutationObserver(() => {
      if (document.querySelector("main[aria-busy=false]")) {
        requestAnimationFrame(() => window.setTimeout(() => resolve(performance.now())));
      }
    }).observe(document, { subtree: true, attributeFilter: ["aria-busy"] });
  });
  Reflect.set(window, "drawn", drawn);
}

/**
 * The processor time of a process's threads in milliseconds. Only Linux tells.
 * @param {number | undefined} pid
 */
function processorTime(pid) {
  if (process.platform !== "linux") return NaN;
  const nanoseconds = readdirSync(`/proc/${pid}/task`).map((thread) =>
    parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8")),
  );
  return nanoseconds.reduce((sum, own) => sum + own) / 1e6;
}

const browser = await launch();
/** @type {Record<string, number[]>} */
const times = {
  "First view": [],
  "The server's processor time": [],
  "Its commands, one after another": [],
};
let flows = "";
for (let run = 0; run < Number(runs); run++) {
  const server = await serve(["serve", "-r", archive]);
  try {
    const page = await browser.newPage({ viewport: { width: 1366, height: 850 } });
    await page.addInitScript(watch);
    // The new window's own start is not the page's.
    await setTimeout(1500);
    const before = processorTime(server.pid);
    await page.goto(server.url, { waitUntil: "commit" });
    times["First view"].push(await page.evaluate("window.drawn"));
    times["The server's processor time"].push(processorTime(server.pid) - before);
    if ((await page.locator("netfli-plot svg, .ranking").count()) !== 4) {
      throw new Error(`the view was not drawn: ${await page.locator("#view").innerText()}`);
    }
    flows = await page.locator(".figures dd").first().innerText();
    const commands = await page.locator("#run code").allInnerTexts();
    await page.close();
    await setTimeout(500);
    const began = performance.now();
    execFileSync("sh", ["-ec", commands.join("\n").replace(/^netfli/gm, '"$0"'), NETFLI], {
      stdio: "ignore",
    });
    times["Its commands, one after another"].push(performance.now() - began);
  } finally {
    await server.stop();
  }
}
await browser.close();

console.log(`${flows} flows; milliseconds over ${runs} runs`);
const spread = (/** @type {number[]} */ all) => {
  const sorted = all.map(Math.round).sort((a, b) => a - b);
  return { least: sorted[0], median: sorted[sorted.length >> 1], greatest: sorted.at(-1) };
};
console.table(Object.fromEntries(Object.entries(times).map(([name, all]) => [name, spread(all)])));
