// Draws the view that the URL names, whenever that changes.

/** @import { Answers, Ask, Run, View } from "./types.js" */

import { Refusal, answer, forgetEarly } from "./api.js";
import { overview, refresh } from "./catalog.js";
import { fill, find, h } from "./dom.js";
import { checkFilter, showFilter } from "./filter-box.js";
import "./keys.js";
import { account, failure } from "./outcome.js";
import { message } from "./parts/cards.js";
import { showRange } from "./range-picker.js";
import { scope } from "./scope.js";
import { get, link, visit } from "./state.js";
import { switchTheme, systemTheme } from "./theme.js";

const VIEWS = ["Traffic", "Flows", "Host", "Paths", "Map", "Raster", "Spread", "Archive"];
const LIVE_MS = 5000;

let question = new AbortController();
let timer = 0;

/**
 * The old content stays until the new is there.
 * @param {boolean} isRefresh Whether only time has passed, so that the controls are left alone.
 */
async function draw(isRefresh) {
  question.abort();
  question = new AbortController();
  clearTimeout(timer);
  const { signal } = question;
  signal.addEventListener("abort", forgetEarly);
  const title = VIEWS.find((it) => it.toLowerCase() === get("view")) ?? VIEWS[0];
  if (!isRefresh) showFrame(title);
  try {
    const { content, footer } = await load(title.toLowerCase(), isRefresh, signal);
    if (signal.aborted) return;
    fill(find("#view"), content);
    fill(find("#run"), footer);
  } catch (error) {
    if (signal.aborted) return;
    question.abort();
    fill(find("#view"), [failure(error)]);
    fill(find("#run"), []);
    if (error instanceof Refusal && error.code === "bad_filter") checkFilter();
  }
  find("main").ariaBusy = "false";
  if (get("live")) timer = window.setTimeout(tick, LIVE_MS);
}

function tick() {
  if (document.hidden) timer = window.setTimeout(tick, LIVE_MS);
  else draw(true);
}

/**
 * @param {string} name
 * @param {boolean} isRefresh
 * @param {AbortSignal} signal
 */
async function load(name, isRefresh, signal) {
  /** @type {[View, void]} */
  const [view] = await Promise.all([import(`./views/${name}.js`), refresh(signal)]);
  signal.throwIfAborted();
  if (!isRefresh || !find("#range").contains(document.activeElement)) showRange();
  if (!isRefresh || !find("#controls").hasChildNodes()) fill(find("#controls"), view.controls());
  showNotice();
  if (overview.flows === 0 && name !== "archive") {
    const advice =
      "Fill it with netfli ingest, or point an exporter at netfli collect and switch Live on.";
    return { content: [message("The archive has no flows yet", advice)], footer: [] };
  }

  /** @type {Run[]} */
  const runs = [];
  const began = performance.now();
  let [asked, ended] = [0, began];
  /** @type {Ask} */
  const ask = async (route, parameters = {}) => {
    const place = asked++;
    const found = await answer(route, route === "archive" ? {} : scope(parameters), signal);
    [runs[place], ended] = [found.run, performance.now()];
    return found;
  };
  const content = await view.content(ask);
  return { content, footer: account(runs, ended - began) };
}

/** @param {string} title */
function showFrame(title) {
  document.title = [title, get("filter"), "netfli"].filter(Boolean).join(" · ");
  document.querySelector("dialog")?.close();
  find("main").ariaBusy = "true";
  showFilter();
  fill(
    find("#tabs"),
    VIEWS.map((it) => {
      const href = link({ view: it === VIEWS[0] ? "" : it.toLowerCase() });
      return h("a", { id: `tab-${it}`, href, "aria-current": it === title && "page" }, it);
    }),
  );
}

function showNotice() {
  const example = (/** @type {Answers["overview"]["examples"][0]} */ { title, state }) =>
    h("a", { href: `?${new URLSearchParams(state)}` }, title);
  find("#notice").hidden = !overview.notice;
  fill(find("#notice"), [h("span", {}, overview.notice), ...overview.examples.map(example)]);
}

// Links to other states are real links, which a plain click follows without a reload.
addEventListener("click", (event) => {
  const href = event.target instanceof Element && event.target.closest("a")?.getAttribute("href");
  if (href && href.startsWith("?") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    visit(href);
  }
});
addEventListener("popstate", () => draw(false));
systemTheme.addEventListener("change", () => draw(true));
find("#theme").addEventListener("click", () => {
  switchTheme();
  draw(true);
});
draw(false);
