// Single flows: a sorted, paged table, and its download.

/** @import { Ask, Row } from "../types.js" */

import { Refusal, request } from "../api.js";
import { field, overview } from "../catalog.js";
import { h } from "../dom.js";
import { card, dialog, message, noFlows, scrolling } from "../parts/cards.js";
import { isFigure, value } from "../parts/values.js";
import { scope } from "../scope.js";
import { get, getNumber, go, link } from "../state.js";
import { count, plural } from "../units.js";

const PAGE = 50;
const USUAL = "start_ms,duration_ms,proto,src_ip,src_port,dst_ip,dst_port,tcp_flags,packets,bytes";
const NARROW = "start_ms,bytes,src_ip,proto,dst_ip,dst_port";

function columns() {
  return (get("columns") ?? (innerWidth < 760 ? NARROW : USUAL)).split(",").filter(field);
}

function order() {
  return get("order") ?? "start_ms:desc";
}

export function controls() {
  const shown = columns();
  const box = (/** @type {{name: string, about: string}} */ { name, about }) => {
    const checked = shown.includes(name);
    const change = () =>
      go({ columns: (checked ? shown.filter((it) => it !== name) : [...shown, name]).join() });
    return h(
      "label",
      { title: about },
      h("input", { type: "checkbox", id: `column-${name}`, checked, change }),
      h("span", {}, name),
    );
  };
  const open = document.querySelector(".menu[open]") !== null;
  const menu = h(
    "details",
    { class: "menu", open },
    h("summary", { class: "button" }, "Columns ▾"),
    h("div", {}, ...overview.fields.map(box)),
  );
  return [menu, h("button", { id: "download", click: () => download() }, "Download CSV")];
}

// The menu of columns closes as any other does.
addEventListener("pointerdown", ({ target }) => {
  if (target instanceof Element && !target.closest(".menu")) closeMenu();
});
addEventListener("keydown", ({ key }) => key === "Escape" && closeMenu());

function closeMenu() {
  document.querySelector(".menu")?.removeAttribute("open");
}

/** @param {Ask} ask */
export async function content(ask) {
  const page = Math.max(getNumber("page") ?? 1, 1);
  const offset = (page - 1) * PAGE;
  const { rows, has_more, run } = await ask("flows", { order: order(), offset, n: PAGE });
  if (run.flows === 0) return [noFlows()];
  if (rows.length === 0)
    return [message("This page is past the last flow", h("a", { href: link({}) }, "First page"))];

  const shown = columns();
  const line = (/** @type {Row} */ row) => {
    const click = (/** @type {Event} */ { target }) => {
      if (target instanceof Element && !target.closest("a") && getSelection()?.isCollapsed)
        details(row);
    };
    const cells = shown.map((name) =>
      h("td", { class: isFigure(name) && "number" }, name in row && value(name, row)),
    );
    const more = h(
      "button",
      { class: "quiet", "aria-label": "Every field", title: "Every field" },
      "…",
    );
    return h("tr", { click }, h("td", {}, more), ...cells);
  };
  const table = h(
    "table",
    { class: "flows" },
    h("thead", {}, h("tr", {}, h("th"), ...shown.map(heading))),
    h("tbody", {}, ...rows.map(line)),
  );

  const isLast = offset + 2 * PAGE > overview.limits.rows;
  const turn = (
    /** @type {string} */ id,
    /** @type {number} */ to,
    /** @type {boolean} */ disabled,
  ) => h("button", { id, disabled, click: () => go({ page: to > 1 ? to : "" }) }, id);
  const pager = h(
    "div",
    { class: "pager" },
    has_more &&
      isLast &&
      h("span", { class: "muted" }, "Narrow the filter or the range to see later flows."),
    turn("Previous", page - 1, page === 1),
    turn("Next", page + 1, !has_more || isLast),
  );
  const remark = `${count(offset + 1)} to ${count(offset + rows.length)} of ${count(run.flows)}`;
  return [card(["Flows", remark], scrolling(table), pager)];
}

/** @param {string} name */
function heading(name) {
  const [sorted, direction] = order().split(":");
  const current = sorted === name && (direction === "asc" ? "ascending" : "descending");
  const descends = current
    ? current === "ascending"
    : isFigure(name) || field(name)?.kind === "time";
  const href = link({ order: `${name}:${descends ? "desc" : "asc"}` });
  return h(
    "th",
    { class: isFigure(name) && "number", "aria-sort": current },
    h("a", { id: `sort-${name}`, href, title: field(name)?.about }, name.replace(/_ms$/, "")),
  );
}

/** @param {Row} row */
function details(row) {
  const lines = overview.fields
    .filter(({ name }) => name in row)
    .map(({ name, about }) =>
      h("tr", {}, h("td", { class: "muted", title: about }, name), h("td", {}, value(name, row))),
    );
  dialog("Every field of the flow", h("table", {}, h("tbody", {}, ...lines)));
}

/** @param {number} [n] Only the first flows. */
async function download(n) {
  const button = /** @type {HTMLButtonElement} */ (document.getElementById("download"));
  button.disabled = true;
  document.querySelector("dialog")?.close();
  try {
    const response = await request(
      "flows.csv",
      scope({ fields: columns().join(), order: order(), n }),
    );
    const href = URL.createObjectURL(await response.blob());
    h("a", { href, download: "flows.csv" }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    const most = overview.limits.download_rows;
    if (error instanceof Refusal && error.code === "too_many_rows") {
      dialog(
        "Too many flows for one download",
        h(
          "p",
          {},
          `A download holds ${plural(most, "flow")}. `,
          h("code", {}, "netfli export"),
          " has no limit.",
        ),
        h("button", { click: () => download(most) }, `Download the first ${count(most)}`),
      );
    } else {
      dialog(
        "The download failed",
        h("p", {}, error instanceof Error ? error.message : String(error)),
      );
    }
  } finally {
    button.disabled = false;
  }
}
