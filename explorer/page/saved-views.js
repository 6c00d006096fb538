// The dialog of the views that users have saved on the server.

/** @import { Answers, Parameters } from "./types.js" */

import { request } from "./api.js";
import { box, fill, h } from "./dom.js";
import { dialog, table } from "./parts/cards.js";
import { settle } from "./state.js";

export function showSavedViews() {
  settle();
  /** @type {string[]} */
  let names = [];
  const list = h("div", { class: "scroll tall" });
  const problem = h("p", { class: "bad", role: "alert" });

  /**
   * @param {string} method
   * @param {Parameters} parameters
   */
  const send = async (method, parameters = {}) => {
    try {
      /** @type {Answers["views"]} */
      const { views } = await (await request("views", parameters, { method })).json();
      names = views.map(({ name }) => name);
      const none = h("p", { class: "muted" }, "None yet. All who see the same flows share them.");
      fill(list, [views.length > 0 ? table(["view", "saved by", ""], views.map(row)) : none]);
      problem.textContent = "";
    } catch (error) {
      problem.textContent = error instanceof Error ? error.message : String(error);
    }
  };
  const row = (/** @type {Answers["views"]["views"][0]} */ { name, state, user }) => {
    const click = () => confirm(`Remove “${name}” for everyone?`) && send("DELETE", { name });
    return [
      h("a", { class: "plain", href: `?${new URLSearchParams(state)}` }, name),
      user ?? "",
      h("button", { class: "quiet", "aria-label": `Remove ${name}`, click }, "Remove"),
    ];
  };
  const submit = (/** @type {Event} */ event) => {
    event.preventDefault();
    const name = box("view-name").value.trim();
    if (names.includes(name) && !confirm(`Replace “${name}” for everyone?`)) return;
    send("PUT", { name, state: location.search.slice(1) });
  };
  const name = { id: "view-name", "aria-label": "Name", placeholder: "A name for this view" };
  const input = h("input", { ...name, required: true, maxlength: 100, autofocus: true });
  dialog("Saved views", h("form", { submit }, input, h("button", {}, "Save")), problem, list);
  send("GET");
}
