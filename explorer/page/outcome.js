// What is said of an answer: how it came about, or why there is none.

/** @import { Run } from "./types.js" */

import { Refusal, setToken } from "./api.js";
import { h } from "./dom.js";
import { message } from "./parts/cards.js";
import { go, link } from "./state.js";
import { duration, plural } from "./units.js";

const TITLES = new Map([
  ["bad_filter", "The filter has a mistake"],
  ["bad_parameter", "This question cannot be asked"],
  ["too_many_rows", "Too many rows"],
  ["too_slow", "This takes too long"],
  ["too_much_memory", "This takes too much memory"],
  ["busy", "The server is busy"],
  ["unreachable", "No connection"],
]);

/**
 * @param {Run[]} runs
 * @param {number} waited The milliseconds from the view's first request to its last answer.
 */
export function account(runs, waited) {
  if (runs.length === 0) return [];
  // The first view's questions are under way before it has loaded.
  const ms = Math.max(waited, ...runs.map((run) => run.took_ms));
  const flows = plural(Math.max(...runs.map((run) => run.flows)), "flow");
  const commands = runs
    .flatMap((run) => run.commands)
    .map((command) => {
      const code = h("code", {}, command);
      // Without HTTPS there is no clipboard, but the text can still be selected.
      const copy = () => {
        getSelection()?.selectAllChildren(code);
        navigator.clipboard?.writeText(command).catch(() => {});
      };
      return h("div", {}, h("button", { class: "quiet", click: copy }, "Copy"), code);
    });
  return [
    h("p", { role: "status" }, `${flows} in ${duration(Math.ceil(ms))}. On the command line:`),
    ...commands,
  ];
}

/** @param {unknown} error */
export function failure(error) {
  const code = error instanceof Refusal ? error.code : "";
  if (code === "needs_token") return tokenForm();
  const text = error instanceof Error ? error.message : String(error);
  const card = message(
    TITLES.get(code) ?? "Something went wrong",
    text,
    code.startsWith("bad_")
      ? h("a", { href: "?" }, "Start over")
      : h("a", { href: link({}) }, "Try again"),
  );
  card.role = "alert";
  return card;
}

function tokenForm() {
  const input = h("input", {
    type: "password",
    autocomplete: "current-password",
    "aria-label": "Token",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
  });
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    setToken(input.value.trim());
    go({});
  };
  const refused = localStorage.getItem("token")
    ? "The token that this browser has was refused. "
    : "";
  const card = message(
    "This server needs its token",
    `${refused}It is in the server's --token-file.`,
  );
  card.append(
    h(
      "form",
      { submit },
      h("input", { hidden: true, autocomplete: "username", value: "netfli" }),
      input,
      h("button", {}, "Sign in"),
    ),
  );
  return card;
}
