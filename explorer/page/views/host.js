// One address: its traffic, its peers and its services.

/** @import { Ask } from "../types.js" */

import { h } from "../dom.js";
import { card, figures, noFlows } from "../parts/cards.js";
import { library } from "../parts/chart.js";
import { chosenHost, hostInput, sumSwitch } from "../parts/controls.js";
import { chooseHost } from "../parts/hosts.js";
import { eitherEnd, ranking } from "../parts/ranking.js";
import { rates } from "../parts/rates.js";
import { get, getSum, link } from "../state.js";
import { seriesColour } from "../theme.js";
import { clock } from "../time.js";
import { buckets } from "../traffic-questions.js";
import { added, amount, count } from "../units.js";

const PEERS = 10;

/** Replies go to the ports above this, which would crowd the services out. */
const SERVICE = "dst port < 32768";

export function controls() {
  const trace = h("a", { href: link({ view: "spread" }) }, "Whom did it reach?");
  return [hostInput("Address"), sumSwitch(), ...(get("host") ? [trace] : [])];
}

/** @param {Ask} ask */
export async function content(ask) {
  const [host, sum] = [chosenHost(), getSum()];
  if (!host)
    return [
      await chooseHost(ask, "ip", ["Choose a host", "type an address, or take one of the busiest"]),
    ];

  const [from, to] = [`src ip ${host}`, `dst ip ${host}`];
  const series = (/** @type {string} */ filter) =>
    ask("series", { filter, sum, buckets: buckets() });
  const services = (/** @type {string} */ end) =>
    ask("top", { filter: [end, SERVICE], by: "proto,dst_port", order: sum });
  const [peers, sent, received, offered, used] = await Promise.all([
    ask("top", {
      filter: `ip ${host}`,
      by: "ip",
      order: sum,
      with: "start_ms,end_ms",
      n: PEERS + 1,
    }),
    series(from),
    series(to),
    services(to),
    services(from),
    library(),
  ]);
  if (peers.run.flows === 0) return [noFlows(`No flows of ${host} pass`)];

  // A collector may have lengthened the archive between the two answers.
  const layers = [sent, received].map(({ sums, edges }, at) => ({
    name: ["From it", "To it"][at],
    colour: seriesColour(at),
    sums: sent.edges.slice(0, -1).map((edge) => sums[0]?.[edges.indexOf(edge)] ?? 0),
    test: [from, to][at],
  }));
  // The host is in every flow, so it has the most, though a peer may have as much.
  const { keys, rows } = peers.tables[0];
  const others = rows.filter((row) => !isSame(String(row.src_ip), host)).slice(0, PEERS);
  const time = (/** @type {number | null} */ ms) => (ms === null ? "unknown" : clock(ms));
  const ports = (/** @type {string} */ title, /** @type {typeof used} */ { tables, totals }) =>
    card(
      [title, "ports below 32768"],
      ranking(tables[0], sum, totals[sum], { headings: ["proto", "port"] }),
    );
  const unit = sum[0].toUpperCase() + sum.slice(1);
  return [
    figures({
      "First seen": time(peers.totals.start_ms),
      "Last seen": time(peers.totals.end_ms),
      Flows: count(peers.run.flows),
      [`${unit} from it`]: amount(added(layers[0].sums), sum),
      [`${unit} to it`]: amount(added(layers[1].sums), sum),
    }),
    rates(layers, sent.edges, sum).element,
    h(
      "div",
      { class: "row" },
      card(
        "Peers",
        ranking({ keys, rows: others }, sum, peers.totals[sum], {
          headings: ["address"],
          target: eitherEnd,
        }),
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
