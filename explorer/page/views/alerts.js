// Open and past alerts, each with its graph and its signature, and the trial of a rule.

/** @import { Alert, Answers, Ask, Signature, Sum } from "../types.js" */

import { overview } from "../catalog.js";
import { h, present } from "../dom.js";
import { attempt, partFailure } from "../outcome.js";
import { alertKey, alertTable, peakText } from "../parts/alert-list.js";
import { card, copyable, quiet } from "../parts/cards.js";
import { stateForm } from "../parts/controls.js";
import { layersOf } from "../parts/layers.js";
import { legend, rateChart } from "../parts/rates.js";
import { get, link } from "../state.js";
import { both } from "../terms.js";
import { between, buckets, clock, limits, zone } from "../time.js";
import { count, duration, percent, plural } from "../units.js";

const MOST_LISTED = 200;

/** A watcher that has not saved its state for so long is gone. */
const GONE_MS = 300_000;

/**
 * What the graph of an alert shows, by its measure. Those that are missing get no signature.
 * @type {Record<string, Sum | undefined>}
 */
const SUMS = {
  bps: "bytes",
  bytes: "bytes",
  pps: "packets",
  packets: "packets",
  fps: "flows",
  flows: "flows",
};

function isTrial() {
  return get("try") !== undefined;
}

export function controls() {
  const tab = (/** @type {string} */ label, /** @type {boolean} */ forTrial) => {
    const href = link({ try: forTrial ? 1 : "", alert: "" });
    return h(
      "a",
      { class: "button", href, "aria-current": forTrial === isTrial() && "true" },
      label,
    );
  };
  return [h("span", { class: "joined" }, tab("Raised", false), tab("Try as a rule", true))];
}

/**
 * @param {Ask} ask
 * @param {Ask} askPlainly
 */
export async function content(ask, askPlainly) {
  const { alerts, cards } = await (isTrial() ? trial(ask) : raised(askPlainly));
  const chosen =
    alerts.find((alert) => alertKey(alert) === get("alert")) ?? (isTrial() ? undefined : alerts[0]);
  const list = alerts.length > 0 && alertTable(alerts, (alert) => link({ alert }), chosen);
  cards.at(-1)?.append(...present([list]));
  return [...cards, ...(chosen ? await details(chosen, askPlainly) : [])];
}

/** @param {Ask} askPlainly */
async function raised(askPlainly) {
  const found = await askPlainly("alerts", { ...limits(), n: MOST_LISTED });
  const { alerts, is_cut } = found;
  const open = alerts.filter((alert) => alert.open).length;
  const remark = `${count(open)} open and ${is_cut ? "the latest " : ""}${count(alerts.length - open)} past, whatever the filter`;
  const troubles = found.problems.map((problem) => h("p", { class: "bad" }, problem));
  const none = alerts.length === 0 && quiet("None in this range.");
  return { alerts, cards: [card(["Alerts", remark], ...troubles, watcherState(found), none)] };
}

/** @param {Answers["alerts"]} found */
function watcherState({ watched_ms }) {
  if (overview.is_bounded || (watched_ms !== null && Date.now() - watched_ms < GONE_MS))
    return undefined;
  const last = watched_ms === null ? "" : ` The last ones ran at ${clock(watched_ms)}.`;
  return h(
    "p",
    { class: "warning" },
    `No rules are running; netfli collect --rules FILE runs them.${last}`,
  );
}

/** @param {Ask} ask */
async function trial(ask) {
  const form = stateForm(
    [
      ["when", "When", { placeholder: "bps > 200M", required: true, size: 26 }],
      ["keys", "By", { placeholder: "dst_ip", size: 14 }],
      ["every", "Every", { placeholder: "1m", size: 4 }],
      ["hold", "For", { placeholder: "0s", size: 4 }],
      ["distinct", "Distinct", { placeholder: "src_ip", size: 10 }],
    ],
    "Try",
  );
  const heading = /** @type {[string, string]} */ ([
    "Rule",
    "on the filter and the range above; it notifies no one",
  ]);
  const when = get("when");
  if (!when) return { alerts: [], cards: [card(heading, form)] };

  const rule = {
    when,
    by: get("keys"),
    every: get("every"),
    hold: get("hold"),
    distinct: get("distinct"),
  };
  const sum = SUMS[/^\w*/.exec(when)?.[0] ?? ""] ?? "flows";
  const [{ found, error }, graph] = await Promise.all([
    attempt(ask("trial", rule)),
    ask("graph", { sum, buckets: buckets() }),
  ]);
  if (!found) return { alerts: [], cards: [card(heading, form, partFailure(error))] };
  const alerts = found.alerts.toReversed().slice(0, MOST_LISTED);
  const listed =
    found.alerts.length > alerts.length ? `; the latest ${MOST_LISTED} are listed` : "";
  const fired = `${plural(found.alerts.length, "alert")}, shaded on the ${sum === "bytes" ? "bits" : sum} per second of all groups`;
  const chart = rateChart(layersOf(graph), graph.edges, sum, { marks: found.alerts });
  const text = copyable(found.rule.trimEnd(), "Copy the rule");
  return {
    alerts,
    cards: [card(heading, form, text), card(["When it would have fired", fired + listed], chart)],
  };
}

/**
 * @param {Alert} alert
 * @param {Ask} askPlainly
 */
async function details(alert, askPlainly) {
  const { filter, start_ms, end_ms } = alert;
  const title = `${alert.rule}: ${alert.group}`;
  const remark = `${peakText(alert)} at most, for ${duration(end_ms - start_ms)} from ${clock(start_ms)}; when ${alert.when}`;
  if (filter === null)
    return [card([title, remark], quiet("No filter can spell this group, so it has no graph."))];

  const margin = Math.max(end_ms - start_ms, 1_200_000);
  const time = between(start_ms - margin, Math.max(Math.min(end_ms + margin, Date.now()), end_ms));
  const sum = SUMS[alert.measure] ?? "flows";
  const by = SUMS[alert.measure] ? "proto,src_port" : "proto,dst_port";
  const own = { filter, tz: zone() };
  const isSurge = SUMS[alert.measure] !== undefined && !alert.when.includes("<");
  const [graph, finding] = await Promise.all([
    attempt(
      askPlainly("graph", { ...own, from: time.from, to: time.to, by, sum, buckets: buckets() }),
    ),
    isSurge && !alert.signature
      ? attempt(
          askPlainly("signature", { ...own, from: start_ms, to: end_ms, bytes: sum === "bytes" }),
        )
      : undefined,
  ]);
  const target = (/** @type {string} */ test) =>
    link({ view: "traffic", filter: both(filter, test), ...time });
  const layers = graph.found ? layersOf(graph.found) : [];
  const picture = graph.found
    ? [
        rateChart(layers, graph.found.edges, sum, { marks: [alert], target, isFixed: true }),
        legend(layers, graph.found.edges, sum, target),
      ]
    : [partFailure(graph.error)];
  const view = (/** @type {string} */ name) =>
    h("a", { href: link({ view: name.toLowerCase(), filter, ...time }) }, `Open in ${name}`);
  const signature = alert.signature ?? finding?.found?.signature;
  const lack = finding?.found
    ? quiet(`None: ${finding.found.reason}.`)
    : partFailure(finding?.error);
  return present([
    card([title, remark], ...picture, h("p", { class: "links" }, view("Traffic"), view("Flows"))),
    isSurge && card("Signature", ...(signature ? signatureParts(signature) : [lack])),
  ]);
}

/** @param {Signature} signature */
function signatureParts({
  filter,
  counted,
  surge_share,
  normal_share,
  flowspec,
  nftables,
  caveats,
}) {
  const harm =
    normal_share === null
      ? "There was no traffic before it, so its harm is unknown."
      : `It would have dropped ${percent(normal_share, 1)} of the normal ones.`;
  const form = (/** @type {string} */ title, /** @type {string} */ text) =>
    h("details", {}, h("summary", {}, title), copyable(text.trimEnd(), `Copy ${title}`));
  return [
    copyable(filter, "Copy the filter"),
    h("p", {}, `It covers ${percent(surge_share, 1)} of the surge's ${counted}. ${harm}`),
    form("BGP FlowSpec for ExaBGP", flowspec),
    form("nftables", nftables),
    ...caveats.map(quiet),
  ];
}
