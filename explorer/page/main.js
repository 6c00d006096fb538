// Draws the view that the URL names, whenever that changes.

/** @import { Ask, Run, View } from "./types.js" */

import { Refusal, answer } from "./api.js";
import { learnNames, overview, refresh, verdict } from "./catalog.js";
import { fill, find, revertEdits } from "./dom.js";
import { checkFilter, showFilter } from "./filter-box.js";
import { currentView, showHeader } from "./header.js";
import "./keys.js";
import { account, failure } from "./outcome.js";
import { message } from "./parts/cards.js";
import { showRange } from "./range-picker.js";
import { scope } from "./scope.js";
import { noteAnswer, noteFailure, noteNoFigures, noteQuestion } from "./staleness.js";
import { get, note, visit } from "./state.js";
import { switchTheme, systemTheme } from "./theme.js";
import { zone } from "./time.js";

const LIVE_MS = 5000;

/** A live page asks again when the server has taken this much longer than its own time limit. */
const GRACE_MS = 10_000;

/** The failures that may pass by themselves, so that a live page keeps its figures meanwhile. */
const PASSING = ["unreachable", "busy", "too_slow", "failed"];

/** @type {Map<string, View>} */
const views = new Map();
let question = new AbortController();
let timer = 0;

/**
 * The old content stays until the new is there.
 * @param {boolean} isRefresh Whether only time has passed.
 */
async function draw(isRefresh) {
  question.abort();
  question = new AbortController();
  const { signal } = question;
  schedule((overview?.limits.timeout_ms ?? 0) + GRACE_MS);
  noteQuestion(isRefresh);
  if (!isRefresh) {
    document.querySelectorAll("dialog:not(.lasting)").forEach((dialog) => dialog.remove());
    find("main").ariaBusy = "true";
    showFilter();
    // Links must lead on from the new state at once, since a click on one may be under way.
    showFrame();
  }
  try {
    const { content, footer } = await load(signal);
    if (signal.aborted) return;
    noteAnswer();
    showContent(content, footer);
  } catch (error) {
    if (signal.aborted) return;
    question.abort();
    const refusal = error instanceof Refusal ? error : undefined;
    if (!refusal || !PASSING.includes(refusal.code) || !noteFailure(refusal.message)) {
      noteNoFigures();
      showContent([failure(error)], []);
    }
    if (refusal?.code === "bad_filter" && !isRefresh) checkFilter();
  }
  find("main").ariaBusy = "false";
  schedule(LIVE_MS);
}

/** @param {number} delay */
function schedule(delay) {
  clearTimeout(timer);
  const tick = () => (document.hidden ? schedule(LIVE_MS) : draw(true));
  if (get("live")) timer = window.setTimeout(tick, delay);
}

function showFrame() {
  showHeader();
  if (!overview) return;
  showRange();
  const view = views.get(currentView());
  if (view) fill(find("#controls"), view.controls());
}

/**
 * @param {Node[]} content
 * @param {Node[]} footer
 */
function showContent(content, footer) {
  const holder = find("#view");
  // Another view starts afresh, without this one's zoom and scroll positions.
  if (holder.dataset.view !== currentView()) fill(holder, []);
  holder.dataset.view = currentView();
  fill(holder, content);
  fill(find("#run"), footer);
}

/** @param {AbortSignal} signal */
async function load(signal) {
  await refresh(signal);
  const title = currentView();
  /** @type {View} */
  const view = views.get(title) ?? (await import(`./views/${title.toLowerCase()}.js`));
  views.set(title, view);
  signal.throwIfAborted();
  // The URL must mean the same for whoever opens it, and after the next change to it.
  if (verdict.depends_on_zone) note({ tz: zone() });
  if (overview.network) note({ view: title.toLowerCase() });
  view.prepare?.();
  showFrame();
  if (overview.from === null && !["Archive", "Alerts"].includes(title)) {
    return { content: [noFlowsYet()], footer: [] };
  }

  /** @type {{route: string, run?: Run}[]} */
  const runs = [];
  const began = performance.now();
  /** @type {Ask} */
  const askPlainly = async (route, parameters = {}) => {
    const place = runs.push({ route }) - 1;
    const found = await answer(route, parameters, signal);
    if ("run" in found) runs[place].run = found.run;
    if ("names" in found) learnNames(found.names);
    return found;
  };
  /** @type {Ask} */
  const ask = (route, parameters = {}) => askPlainly(route, scope(parameters));
  const content = await view.content(ask, askPlainly);
  // An answer may have settled what a control shows.
  if (!signal.aborted) showFrame();
  return { content, footer: account(runs, performance.now() - began) };
}

function noFlowsYet() {
  if (overview.is_bounded) return message("There are no flows of yours yet");
  const advice =
    "Fill it with netfli ingest, or point an exporter at netfli collect and switch Live on.";
  return message("The archive has no flows yet", advice);
}

// Links to other states are real links, which a plain click follows without a reload.
addEventListener("click", (event) => {
  const href = event.target instanceof Element && event.target.closest("a")?.getAttribute("href");
  if (href && href.startsWith("?") && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    visit(href);
  }
});
addEventListener("visit", () => draw(false));
addEventListener("popstate", () => {
  revertEdits();
  draw(false);
});
systemTheme.addEventListener("change", () => draw(true));
find("#theme").addEventListener("click", () => {
  switchTheme();
  draw(true);
});
draw(false);
