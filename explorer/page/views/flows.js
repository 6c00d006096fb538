// Single flows: a sorted, paged table, and its download.

/** @import { Ask, Row } from "../types.js" */

import { Refusal } from "../api.js";
import { field, overview } from "../catalog.js";
import { h } from "../dom.js";
import { card, dialog, message, noFlows, pager, scrolling } from "../parts/cards.js";
import { download, downloadButton, showDownloadFailure } from "../parts/download.js";
import { allFields, pickSeveral } from "../parts/field-picker.js";
import { isFigure, value } from "../parts/values.js";
import { scope } from "../scope.js";
import { get, getNumber, go, link } from "../state.js";
import { count, plural } from "../units.js";

const PAGE = 50;

/** Those of them that the archive has are shown. */
const USUAL =
  "start_ms,duration_ms,proto,src_ip,src_port,dst_ip,dst_port,tcp_flags,packets,bytes,out_packets,out_bytes";
const NARROW = "start_ms,bytes,src_ip,proto,dst_ip,dst_port,out_bytes";

function columns() {
  const names = (get("columns") ?? (innerWidth < 760 ? NARROW : USUAL)).split(",");
  return names.filter((name) => field(name)?.name === name);
}

function order() {
  return get("order") ?? "start_ms:desc";
}

export function controls() {
  const click = () =>
    pickSeveral("Columns", allFields(), columns, (names) => go({ columns: names.join() }));
  return [h("button", { id: "columns", click }, "Columns ▾"), downloadButton(save)];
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
  const advice =
    has_more &&
    isLast &&
    h("span", { class: "muted" }, "Narrow the filter or the range to see later flows.");
  const remark = `${count(offset + 1)} to ${count(offset + rows.length)} of ${count(run.flows)}`;
  return [card(["Flows", remark], scrolling(table), pager(page, has_more && !isLast, advice))];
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

async function save() {
  const asked = scope({ fields: columns().join(), order: order() });
  try {
    await download("flows.csv", asked);
  } catch (error) {
    if (!(error instanceof Refusal && error.code === "too_many_rows")) throw error;
    const n = overview.limits.download_rows;
    const click = () => {
      box.close();
      download("flows.csv", { ...asked, n }).catch(showDownloadFailure);
    };
    const box = dialog(
      "Too many flows for one download",
      h(
        "p",
        {},
        `A download holds ${plural(n, "flow")}. `,
        h("code", {}, "netfli export"),
        " has no limit.",
      ),
      h("button", { click }, `Download the first ${count(n)}`),
    );
  }
}
