// The box in which the filter is typed. It completes words, and underlines a mistake.

import { answer } from "./api.js";
import { overview, words } from "./catalog.js";
import { complete } from "./completion.js";
import { find, h } from "./dom.js";
import { amendVisits, get, go } from "./state.js";
import { both } from "./terms.js";
import { zone } from "./time.js";

/** A mistake is shown when typing pauses for so many milliseconds. */
const PAUSE = 350;

const input = /** @type {HTMLInputElement} */ (find("#filter"));
const [list, marks] = [find("#suggestions"), find("#filter-marks")];

/** @type {ReturnType<typeof complete>} */
let offer = { typed: "", suggestions: [] };
let chosen = -1;
let timer = 0;

/** The URL's filter when it was last shown. Other text in the box has been typed since. */
let shown = "";

/** Shows the URL's filter if that has changed. */
export function showFilter() {
  const filter = get("filter") ?? "";
  if (filter === shown) return;
  shown = filter;
  if (input.value.trim() !== filter) input.value = filter;
  close();
  underline(null);
}

// A filter that was typed without Enter goes along with the next click, unless it has a mistake.
amendVisits((url) => {
  const typed = input.value.trim();
  if (typed === shown) return url;
  const query = new URLSearchParams(url);
  const wanted = query.get("filter") ?? "";
  const start = shown && both(shown, "");
  if (wanted === shown && input.ariaInvalid !== "true") {
    query.set("filter", typed);
  } else if (wanted !== shown && wanted !== typed && wanted.startsWith(start) && wanted !== "") {
    query.set("filter", both(typed, wanted.slice(start.length)));
  }
  if (query.get("filter") === "") query.delete("filter");
  return `?${query}`;
});

/** Asks the server about the text in the box, and tells whether it may be used. */
export async function checkFilter() {
  clearTimeout(timer);
  const filter = input.value;
  // Any other failure is the view's to report.
  const { mistake } = await answer("check", { filter, tz: zone() }).catch(() => ({
    mistake: null,
  }));
  if (filter === input.value) underline(mistake);
  return !mistake && filter === input.value;
}

/** @param {import("./types.js").Answers["check"]["mistake"]} mistake */
function underline(mistake) {
  input.ariaInvalid = String(mistake !== null);
  find("#filter-mistake").replaceChildren(mistake?.message ?? "");
  marks.replaceChildren();
  if (!mistake) return find("#filter-mistake").replaceChildren();
  const part = (/** @type {number[]} */ ...ends) => [...input.value].slice(...ends).join("");
  if (mistake.suggestion) {
    const mended = part(0, mistake.start) + mistake.suggestion + part(mistake.end);
    const click = () => {
      input.value = mended;
      input.focus();
      submit();
    };
    find("#filter-mistake").append(h("button", { click }, `Use “${mistake.suggestion}”`));
  }
  const word = h("mark", {}, part(mistake.start, mistake.end) || "  ");
  marks.append(part(0, mistake.start), word, part(mistake.end));
  marks.scrollLeft = input.scrollLeft;
}

function suggest() {
  const cursor = input.selectionStart ?? 0;
  if (!words || /^\S/.test(input.value.slice(cursor))) return close();
  offer = complete(input.value.slice(0, cursor), words, overview.fields);
  choose(-1);
}

function close() {
  offer = { typed: "", suggestions: [] };
  choose(-1);
}

/** @param {number} place */
function choose(place) {
  chosen = place;
  const option = (
    /** @type {typeof offer.suggestions[0]} */ { text, about },
    /** @type {number} */ at,
  ) => {
    const traits = { id: `word-${at}`, role: "option", "aria-selected": String(at === chosen) };
    return h(
      "li",
      { ...traits, click: () => accept(at) },
      h("code", {}, text),
      h("span", { class: "muted" }, about),
    );
  };
  list.replaceChildren(...offer.suggestions.map(option));
  list.hidden = offer.suggestions.length === 0;
  input.ariaExpanded = String(!list.hidden);
  input.setAttribute("aria-activedescendant", chosen < 0 ? "" : `word-${chosen}`);
}

/** @param {number} place */
function accept(place) {
  const cursor = input.selectionStart ?? 0;
  input.setRangeText(
    `${offer.suggestions[place].text} `,
    cursor - offer.typed.length,
    cursor,
    "end",
  );
  edited();
}

function edited() {
  underline(null);
  suggest();
  clearTimeout(timer);
  // A word that can still be completed is no mistake yet.
  if (list.hidden || !offer.typed) timer = window.setTimeout(checkFilter, PAUSE);
}

/** @param {KeyboardEvent} event */
async function press(event) {
  const [{ key }, { length }] = [event, offer.suggestions];
  const accepts = key === "Tab" && !event.shiftKey && length > 0 && offer.typed !== "";
  if (event.isComposing) return;
  if (length > 0 && (key === "ArrowDown" || key === "ArrowUp")) {
    event.preventDefault();
    choose(
      key === "ArrowDown" ? (chosen + 1) % length : (Math.max(chosen, 0) + length - 1) % length,
    );
  } else if (accepts || (chosen >= 0 && (key === "Enter" || key === "Tab"))) {
    event.preventDefault();
    accept(Math.max(chosen, 0));
  } else if (key === "Escape") {
    if (length > 0) close();
    else input.blur();
  } else if (key === "Enter") {
    await submit();
  }
}

async function submit() {
  close();
  if (await checkFilter()) go({ filter: input.value.trim() });
}

input.addEventListener("input", edited);
input.addEventListener("keydown", press);
input.addEventListener("blur", close);
input.addEventListener("scroll", () => (marks.scrollLeft = input.scrollLeft));
// A click on a word must not take the focus from the box.
list.addEventListener("mousedown", (event) => event.preventDefault());
find("#filter-clear").addEventListener("click", () => {
  input.value = "";
  underline(null);
  go({ filter: "" });
});
