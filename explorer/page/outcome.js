// What is said of an answer: how it came about, or why there is none.

/** @import { Run } from "./types.js" */

import { Refusal, hasToken, setToken } from "./api.js";
import { box, h, present } from "./dom.js";
import { copyable, message } from "./parts/cards.js";
import { go, link } from "./state.js";
import { duration, plural } from "./units.js";

const TITLES = new Map([
  ["bad_filter", "The filter has a mistake"],
  ["bad_parameter", "This question cannot be asked"],
  ["too_many_rows", "Too many rows"],
  ["too_slow", "This takes too long"],
  ["too_much_memory", "This takes too much memory"],
  ["busy", "The server is busy"],
  ["forbidden", "This is not for you to see"],
  ["too_many_logins", "Too many wrong tokens"],
  ["unreachable", "No connection"],
]);

/**
 * @param {{route: string, run?: Run}[]} asked
 * @param {number} waited The milliseconds from the view's first request to its last answer.
 */
export function account(asked, waited) {
  const runs = present(asked.map(({ run }) => run));
  if (runs.length === 0) return [];
  // A graph counts a reply as a flow of its own, so any other count is preferred.
  const counts = present(asked.map(({ route, run }) => route !== "graph" && run)).filter(
    (run) => run.flows > 0,
  );
  const flows = plural(
    Math.max(...(counts.length > 0 ? counts : runs).map((run) => run.flows)),
    "flow",
  );
  const ms = Math.max(waited, ...runs.map((run) => run.took_ms));
  const commands = runs.flatMap((run) => run.commands).map((command) => copyable(command));
  const lead = commands.length > 0 ? " On the command line:" : "";
  return [
    h("p", { role: "status" }, `${flows} in ${duration(Math.ceil(ms))}.${lead}`),
    ...commands,
  ];
}

/**
 * The content of one part of a view, or else why that part has failed, so that the others still show.
 * @template T
 * @param {Promise<T>} asked
 * @returns {Promise<{found?: T, error?: unknown}>}
 */
export function attempt(asked) {
  return asked.then(
    (found) => ({ found }),
    (error) => ({ error }),
  );
}

/** @param {unknown} error */
export function partFailure(error) {
  const text = error instanceof Error ? error.message : String(error);
  return h("p", { class: "bad", role: "alert" }, `This part has failed: ${text}.`);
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
    id: "token",
    type: "password",
    autocomplete: "current-password",
    "aria-label": "Token",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
  });
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    setToken(box("token").value.trim());
    go({});
  };
  const refused = hasToken() ? "The token that this browser has was refused. " : "";
  const card = message("This server needs a token", `${refused}Its operator gives you one.`);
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
