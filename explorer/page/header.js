// The views, and the bar that leads to them: tabs, the site, saved views and the user.

/** @import { Answers } from "./types.js" */

import { forgetToken, hasToken } from "./api.js";
import { overview } from "./catalog.js";
import { fill, find, h } from "./dom.js";
import { select } from "./parts/controls.js";
import { showSavedViews } from "./saved-views.js";
import { get, go, link } from "./state.js";

/**
 * Each view's title and key, and when it is offered.
 * @type {[string, string, ((overview: Answers["overview"]) => unknown)?][]}
 */
const VIEWS = [
  ["Overview", "0", ({ network }) => network],
  ["Traffic", "1"],
  ["Flows", "2"],
  ["Host", "3"],
  ["Paths", "4"],
  ["Map", "5"],
  ["Raster", "6"],
  ["Spread", "7"],
  ["Alerts", "a"],
  ["Bills", "b"],
  ["NAT", "n", ({ fields }) => fields.some(({ name }) => name === "nat_src_ip")],
  ["Archive", "8", ({ is_bounded }) => !is_bounded],
];

/** A link that has one of these and names no view is to Traffic, also where a network is described. */
const OF_TRAFFIC = ["filter", "by", "sum", "n"];

/** The title of the view that the URL means. */
export function currentView() {
  const named = VIEWS.find(([title]) => title.toLowerCase() === get("view"));
  return named?.[0] ?? (overview?.network && !OF_TRAFFIC.some(get) ? "Overview" : "Traffic");
}

export function showHeader() {
  const current = currentView();
  document.title = [current, get("filter"), "netfli"].filter(Boolean).join(" · ");
  const offered = VIEWS.filter(([title, , isOffered]) => {
    return title === current || !isOffered || (overview && isOffered(overview));
  });
  const tab = (/** @type {typeof VIEWS[0]} */ [title, key]) => {
    const isImplied = title === "Traffic" && !overview?.network;
    const href = link({ view: isImplied ? "" : title.toLowerCase() });
    const traits = { "aria-current": title === current && "page", "aria-keyshortcuts": key };
    return h("a", { id: `tab-${title}`, href, ...traits }, title);
  };
  fill(find("#tabs"), offered.map(tab));
  if (!overview) return;

  /** @type {[string, string][]} */
  const sites = overview.sites.map((name) => [name, name]);
  const signOut = () => {
    forgetToken();
    location.assign("?");
  };
  fill(find("#tools"), [
    sites.length > 1 &&
      select("Site", [["", "All sites"], ...sites], get("site") ?? "", (site) => go({ site })),
    h("button", { id: "saved", class: "quiet", click: showSavedViews }, "Saved"),
    overview.user && h("span", { id: "user", class: "muted" }, overview.user),
    hasToken() && h("button", { id: "sign-out", class: "quiet", click: signOut }, "Sign out"),
  ]);
  const example = (/** @type {Answers["overview"]["examples"][0]} */ { title, state }) =>
    h("a", { href: `?${new URLSearchParams(state)}` }, title);
  find("#notice").hidden = !overview.notice;
  fill(find("#notice"), [h("span", {}, overview.notice), ...overview.examples.map(example)]);
}
