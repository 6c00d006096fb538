// Who was reached from a host, who from those, and so on, with a slider through time.

/** @import { Answers, Ask, Parameters, Reached } from "../types.js" */

import { h, present } from "../dom.js";
import { card, figures, message, pager, quiet, scrolling, table } from "../parts/cards.js";
import { library } from "../parts/chart.js";
import { choice, chosenHost, hostInput, numbers } from "../parts/controls.js";
import { download, downloadButton } from "../parts/download.js";
import { chooseHost } from "../parts/hosts.js";
import { Player } from "../parts/player.js";
import { swatch } from "../parts/rates.js";
import { layOut } from "../parts/tree.js";
import { value } from "../parts/values.js";
import { scope } from "../scope.js";
import { get, getNumber, link, visit } from "../state.js";
import { colour, seriesColour } from "../theme.js";
import { clock } from "../time.js";
import { count, duration, plural } from "../units.js";

const DRAWN = 1000;
const PAGE = 100;

export function controls() {
  return [
    hostInput("Origin"),
    choice(
      "Show",
      "backward",
      [
        ["", "whom it reached"],
        ["1", "who could have reached it"],
      ],
      "",
    ),
    choice("Steps", "depth", [["", "any"], ...numbers([1, 2, 3, 5, 10])], ""),
  ];
}

/**
 * The URL that shows how a host was reached, with the list where it is.
 * @param {string} host
 */
function chainLink(host) {
  return link({ chain: host, page: get("page") });
}

/** @param {Ask} ask */
export async function content(ask) {
  const host = chosenHost();
  const backward = get("backward") !== undefined;
  const advice = "replies are flows too, so name the port in the filter, as in dst port 445";
  if (!host) return [await chooseHost(ask, "src_ip", ["Choose an origin", advice])];

  /** @type {Parameters} */
  const question = { origin: host, backward, depth: getNumber("depth") };
  const page = Math.max(getNumber("page") ?? 1, 1);
  const offset = (page - 1) * PAGE;
  const [spread, later] = await Promise.all([
    ask("trace", { ...question, n: DRAWN, chain_of: get("chain") }),
    offset >= DRAWN ? ask("trace", { ...question, offset, n: PAGE }) : undefined,
    library(),
  ]);
  const { origin, hosts, reached } = spread;
  if (reached === 0) {
    const title = backward ? `No one reached ${origin}` : `${origin} reached no one`;
    return [message(title, "Not by a flow that passes the filter and the range.")];
  }

  const listed = later?.hosts ?? hosts.slice(offset, offset + PAGE);
  const list = hostTable(listed);
  list.classList.add("tall");
  const save = downloadButton(() => download("trace.csv", scope(question)));
  const drawn = reached > hosts.length && `the first ${count(hosts.length)} hosts`;
  const [first, last] = [spread.first_ms ?? 0, spread.last_ms ?? 0];
  return [
    figures({
      [backward ? "Possible sources" : "Hosts reached"]: count(reached),
      "Longest chain": plural(spread.longest_chain, "step"),
      Earliest: clock(first),
      Took: duration(last - first),
    }),
    h(
      "div",
      { class: "beside" },
      card(
        [
          `${backward ? "Ways to" : "Spread from"} ${origin}`,
          present([drawn, !get("filter") && advice]).join("; "),
        ],
        ...graph(spread, backward),
      ),
      h(
        "div",
        { class: "stack" },
        chainCard(spread),
        card(
          [
            "Hosts",
            `${count(offset + 1)} to ${count(offset + listed.length)} of ${count(reached)}`,
          ],
          list,
          pager(page, offset + PAGE < reached, save),
        ),
      ),
    ),
  ];
}

/** @param {Reached[]} hosts */
function hostTable(hosts) {
  const line = (/** @type {Reached} */ { host, depth, start_ms }) => [
    value("dst_ip", { dst_ip: host }, () => chainLink(host)),
    String(depth),
    clock(start_ms),
  ];
  return scrolling(table(["host", "#step", "time"], hosts.map(line)));
}

/** @param {Answers["trace"]} spread */
function chainCard({ origin, chain }) {
  const end = get("chain");
  if (!end) return undefined;
  const close = h("p", {}, h("a", { href: chainLink("") }, "Close"));
  const steps = chain.length > 0 ? hostTable(chain) : quiet("It is not among these hosts.");
  return card(["Chain", `between ${origin} and ${end}`], steps, close);
}

/**
 * @param {Answers["trace"]} spread
 * @param {boolean} backward
 */
function graph({ origin, hosts: leading, chain }, backward) {
  const onChain = new Set(chain.map(({ host }) => host));
  const byName = new Map([...leading, ...chain].map((reached) => [reached.host, reached]));
  const hosts = [...byName.values()];
  const places = layOut(origin, hosts);
  const parents = new Set(hosts.map(({ parent }) => parent));
  const kinds = [
    { name: "Origin", colour: seriesColour(3), size: 18 },
    {
      name: backward ? "On the way" : "Passed it on",
      colour: seriesColour(1),
      size: hosts.length > 100 ? 7 : 12,
    },
    {
      name: backward ? "Start of a chain" : "Reached",
      colour: seriesColour(0),
      size: hosts.length > 100 ? 5 : 10,
    },
  ];
  const [text, muted, background, marked] = /** @type {const} */ ([
    "text",
    "muted",
    "card",
    "bad",
  ]).map(colour);
  // Axes that end at the outermost hosts keep every chain within the frame.
  const axis = (/** @type {"x" | "y"} */ name) => {
    const all = [...places.values()].map((place) => place[name]);
    return { show: false, min: Math.min(...all) - 0.1, max: Math.max(...all) + 0.1 };
  };
  const canZoom = matchMedia("(hover: hover)").matches;

  // Later hosts stay as faint marks, so that nothing moves while time does.
  const node = (
    /** @type {string} */ name,
    /** @type {number} */ kind,
    /** @type {boolean} */ isReached,
  ) => ({
    name,
    value: [places.get(name)?.x ?? 0, places.get(name)?.y ?? 0],
    symbolSize: kinds[kind].size,
    itemStyle: { color: kinds[kind].colour, opacity: isReached ? 1 : 0.08 },
    label: { show: isReached && (kind === 0 || hosts.length <= 40 || onChain.has(name)) },
  });
  const edge = (/** @type {Reached} */ { host, parent }) => ({
    source: parent,
    target: host,
    tooltip: { show: false },
    ...(onChain.has(host) && { lineStyle: { color: marked, opacity: 1, width: 2.5 } }),
  });
  /** @type {import("../parts/player.js").Film["frame"]} */
  const frame = (time) => {
    const reached = hosts.filter(({ start_ms }) => start_ms <= time);
    const nodes = hosts.map(({ host, start_ms }) =>
      node(host, parents.has(host) ? 1 : 2, start_ms <= time),
    );
    return {
      caption: plural(reached.length, "host"),
      picture: {
        description: "The graph of the spread; the table of hosts has the same",
        tip: ({ name }) => {
          const found = byName.get(name);
          return found
            ? [name, `${backward ? "to" : "from"} ${found.parent}`, clock(found.start_ms, true)]
            : [name];
        },
        click: ({ name }) => byName.has(name) && visit(chainLink(name)),
        option: {
          grid: { left: 44, right: 44, top: 16, bottom: 30 },
          xAxis: axis("x"),
          yAxis: axis("y"),
          dataZoom: ["xAxisIndex", "yAxisIndex"].map((name) => ({
            type: "inside",
            filterMode: "none",
            disabled: !canZoom,
            [name]: 0,
          })),
          series: [
            {
              type: "graph",
              coordinateSystem: "cartesian2d",
              label: {
                position: "bottom",
                formatter: ({ name }) => name,
                color: text,
                backgroundColor: background,
                padding: [2, 4],
                borderRadius: 4,
              },
              labelLayout: { hideOverlap: true },
              lineStyle: { color: muted, opacity: 0.45 },
              data: [...nodes, node(origin, 0, true)],
              links: reached.map(edge),
            },
          ],
        },
      },
    };
  };
  const [first, last] = [Math.min, Math.max].map((pick) =>
    pick(...hosts.map(({ start_ms }) => start_ms)),
  );
  const legend = h(
    "ul",
    { class: "legend" },
    ...kinds.map((kind) => h("li", {}, swatch(kind), kind.name)),
  );
  return [new Player({ first, last, frame }), legend];
}
