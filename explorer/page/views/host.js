// One address: its traffic, its peers and its services.

/** @import { Answers, Ask } from "../types.js" */

import { h } from "../dom.js";
import { card, figures, noFlows } from "../parts/cards.js";
import { choice, chosenHost, hostInput, numbers, sumSwitch } from "../parts/controls.js";
import { chooseHost } from "../parts/hosts.js";
import { cutList, eitherEnd, ranking } from "../parts/ranking.js";
import { legend, rateChart, rateHeading } from "../parts/rates.js";
import { twoWayScope } from "../scope.js";
import { get, getNumber, getSum, link } from "../state.js";
import { both } from "../terms.js";
import { seriesColour } from "../theme.js";
import { buckets, clock } from "../time.js";
import { amount, count } from "../units.js";

/** Replies go to the ports above this, which would crowd the services out. */
const SERVICE = "dst port < 32768";

export function controls() {
  const host = get("host");
  const flows = link({ view: "flows", filter: both(get("filter") ?? "", `ip ${host}`) });
  return [
    hostInput("Address"),
    sumSwitch(),
    choice("Top", "n", numbers([10, 100, 1000]), "10"),
    // They are there before a host is, so that a click on one can be what commits the address.
    h("a", { id: "to-flows", href: host ? flows : link({ view: "flows" }) }, "Its flows"),
    h("a", { id: "to-spread", href: link({ view: "spread" }) }, "Whom did it reach?"),
  ];
}

/**
 * @param {Ask} ask
 * @param {Ask} askPlainly
 */
export async function content(ask, askPlainly) {
  const host = chosenHost();
  if (!host)
    return [
      await chooseHost(ask, "ip", ["Choose a host", "type an address, or take one of the busiest"]),
    ];

  const sum = getSum();
  const most = getNumber("n") ?? 10;
  const services = (/** @type {string} */ end) =>
    ask("top", {
      filter: [`${end} ip ${host}`, SERVICE],
      by: "proto,dst_port",
      order: sum,
      n: most + 1,
    });
  const towards = { filter: `dst ip ${host}`, in_out: true };
  const [peers, graph, offered, used] = await Promise.all([
    ask("top", {
      filter: `ip ${host}`,
      by: "ip",
      order: sum,
      with: "start_ms,end_ms",
      n: most + 2,
    }),
    askPlainly("graph", twoWayScope({ ...towards, sum, buckets: buckets() })),
    services("dst"),
    services("src"),
  ]);
  const [{ rates, totals }] = graph.groups;
  if (peers.run.flows === 0 && !totals.some(Boolean)) return [noFlows(`No flows of ${host} pass`)];

  const nothing = rates[0].map(() => 0);
  const layers = ["To it", "From it"].map((name, way) => ({
    name,
    colour: seriesColour(way),
    rates: rates.map((own, at) => (at === way ? own : nothing)),
    totals: [totals[way]],
    earlier: null,
    speed: null,
    test: `${["dst", "src"][way]} ip ${host}`,
  }));
  // The host is in every flow, so it has the most, though a peer may have as much.
  const { keys, rows } = peers.tables[0];
  const others = { keys, rows: rows.filter((row) => !isSame(String(row.src_ip), host)) };
  const time = (/** @type {number | null} */ ms) => (ms === null ? "unknown" : clock(ms));
  const ports = (/** @type {string} */ title, /** @type {Answers["top"]} */ { tables, totals }) =>
    cutList(
      title,
      tables[0],
      most,
      (shown) => ranking(shown, sum, totals[sum], { headings: ["proto", "port"] }),
      "ports below 32768",
    );
  const unit = sum[0].toUpperCase() + sum.slice(1);
  return [
    figures({
      "First seen": time(peers.totals.start_ms),
      "Last seen": time(peers.totals.end_ms),
      Flows: count(peers.run.flows),
      [`${unit} from it`]: amount(totals[1], sum),
      [`${unit} to it`]: amount(totals[0], sum),
    }),
    card(
      rateHeading(graph, sum),
      rateChart(layers, graph.edges, sum),
      legend(layers, graph.edges, sum),
    ),
    h(
      "div",
      { class: "row" },
      cutList("Peers", others, most, (shown) =>
        ranking(shown, sum, peers.totals[sum], { headings: ["address"], target: eitherEnd }),
      ),
      ports("Services asked of it", offered),
      ports("Services it asks for", used),
    ),
  ];
}

/**
 * Whether two spellings are of one address.
 * @param {...string} addresses
 */
function isSame(...addresses) {
  const [a, b] = addresses.map((it) =>
    it.includes(":") ? new URL(`http://[${it}]`).hostname : it,
  );
  return a === b;
}
