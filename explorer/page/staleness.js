// Saying so when the figures on the page are no longer the server's latest.

import { find } from "./dom.js";
import { clock } from "./time.js";
import { duration } from "./units.js";

/** A question that takes longer is pointed out. */
const PATIENCE_MS = 8000;

/** @type {number | undefined} */
let answeredAt;
/** @type {number | undefined} */
let waitingSince;
let timer = 0;

/** @param {string} trouble It is empty if there is none. */
function show(trouble) {
  const age = answeredAt === undefined ? "" : ` These figures are from ${clock(answeredAt)}.`;
  find("#stale").textContent = trouble && trouble + age;
  document.body.classList.toggle("stale", trouble !== "");
}

/** @param {boolean} isRefresh Whether it is the same question again. */
export function noteQuestion(isRefresh) {
  if (!isRefresh) {
    answeredAt = undefined;
    waitingSince = undefined;
    show("");
  }
  const since = (waitingSince ??= Date.now());
  clearInterval(timer);
  timer = window.setInterval(() => {
    const waited = Math.round((Date.now() - since) / 1000) * 1000;
    if (waited >= PATIENCE_MS) show(`The server has not answered for ${duration(waited)}.`);
  }, 1000);
}

export function noteAnswer() {
  clearInterval(timer);
  answeredAt = Date.now();
  waitingSince = undefined;
  show("");
}

/**
 * Returns whether there are earlier figures, which can stay in view with a warning.
 * @param {string} reason
 */
export function noteFailure(reason) {
  clearInterval(timer);
  show(answeredAt === undefined ? "" : `No new figures: ${reason}.`);
  return answeredAt !== undefined;
}

/** Notes that the figures have been taken from view. */
export function noteNoFigures() {
  answeredAt = undefined;
  waitingSince = undefined;
  noteFailure("");
}
