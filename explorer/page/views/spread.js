// Who was reached from a host, who from those, and so on, with a slider through time.

/** @import { Ask, Reached } from "../types.js" */

import { h } from "../dom.js";
import { card, figures, message, scrolling, table } from "../parts/cards.js";
import { Chart, library, tooltip } from "../parts/chart.js";
import { choice, chosenHost, hostInput, numbers } from "../parts/controls.js";
import { chooseHost } from "../parts/hosts.js";
import { swatch } from "../parts/rates.js";
import { layOut } from "../parts/tree.js";
import { value } from "../parts/values.js";
import { narrowed } from "../scope.js";
import { get, getNumber, note, visit } from "../state.js";
import { colour, seriesColour } from "../theme.js";
import { clock } from "../time.js";
import { count, duration, plural } from "../units.js";

/** Playing takes so many frames, ten to a second. */
const FRAMES = 80;
const LISTED = 200;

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

/** @param {Ask} ask */
export async function content(ask) {
  const [host, backward] = [chosenHost(), get("backward") !== undefined];
  const advice = "replies are flows too, so name the port in the filter, as in dst port 445";
  if (!host) return [await chooseHost(ask, "src_ip", ["Choose an origin", advice])];
  const [spread] = await Promise.all([
    ask("trace", { origin: host, backward, depth: getNumber("depth") }),
    library(),
  ]);
  const { origin, hosts, reached } = spread;
  if (reached === 0) {
    return [
      message(
        backward ? `No one reached ${origin}` : `${origin} reached no one`,
        "Not by a flow that passes the filter and the range.",
      ),
    ];
  }

  const [first, last] = [Math.min, Math.max].map((pick) => pick(...hosts.map((it) => it.start_ms)));
  const { chart, show, legend } = graph(origin, hosts, backward);
  const lines = hosts
    .slice(0, LISTED)
    .map((it) => [
      value("dst_ip", { dst_ip: it.host }, () => narrowed(`ip ${it.host}`)),
      String(it.depth),
      clock(it.start_ms),
    ]);
  const list = scrolling(table(["host", "#step", "time"], lines));
  list.classList.add("tall");
  const firstOf = (/** @type {number} */ most) =>
    reached > most ? `the first ${count(most)} hosts` : "";
  return [
    figures({
      [backward ? "Possible sources" : "Hosts reached"]: count(reached),
      "Longest chain": plural(Math.max(...hosts.map((it) => it.depth)), "step"),
      Earliest: clock(first),
      Took: duration(last - first),
    }),
    h(
      "div",
      { class: "beside" },
      card(
        [
          `${backward ? "Ways to" : "Spread from"} ${origin}`,
          firstOf(hosts.length) || (get("filter") ? "" : advice),
        ],
        slider(first, last, show),
        h("div", { class: "picture graph" }, chart),
        legend,
      ),
      card(["Hosts", firstOf(LISTED)], list),
    ),
  ];
}

/**
 * @param {string} origin
 * @param {Reached[]} hosts
 * @param {boolean} backward
 */
function graph(origin, hosts, backward) {
  const places = layOut(origin, hosts, innerWidth < 760 ? 1 : 1.9);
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
  const [text, muted] = [colour("text"), colour("muted")];
  const byName = new Map(hosts.map((it) => [it.host, it]));
  const chart = new Chart(
    "The graph of the spread; the table of hosts has the same",
    {
      tooltip: tooltip(({ name }) => {
        const it = byName.get(name);
        return it
          ? [name, `${backward ? "to" : "from"} ${it.parent}`, clock(it.start_ms, true)]
          : [name];
      }),
    },
    ({ name }) => places.has(name) && visit(narrowed(`ip ${name}`)),
  );

  // Later hosts stay as faint marks, so that nothing moves while time does.
  const show = (/** @type {number} */ time) => {
    const node = (
      /** @type {string} */ name,
      /** @type {number} */ kind,
      /** @type {boolean} */ isReached,
    ) => ({
      name,
      ...places.get(name),
      symbolSize: kinds[kind].size,
      itemStyle: { color: kinds[kind].colour, opacity: isReached ? 1 : 0.08 },
      label: { show: isReached && (kind === 0 || hosts.length <= 40) },
    });
    const reached = hosts.filter((it) => it.start_ms <= time);
    chart.update({
      series: [
        {
          type: "graph",
          top: 20,
          bottom: 26,
          roam: matchMedia("(hover: hover)").matches,
          nodeScaleRatio: /** @type {0.6} */ (0.2),
          label: {
            position: "bottom",
            color: text,
            backgroundColor: colour("card"),
            padding: [2, 4],
            borderRadius: 4,
          },
          labelLayout: { hideOverlap: true },
          lineStyle: { color: muted, opacity: 0.45 },
          data: [
            ...hosts.map((it) => node(it.host, parents.has(it.host) ? 1 : 2, it.start_ms <= time)),
            node(origin, 0, true),
          ],
          links: reached.map(({ host, parent }) => ({
            source: parent,
            target: host,
            tooltip: { show: false },
          })),
        },
      ],
    });
    return reached.length;
  };
  const legend = h(
    "ul",
    { class: "legend" },
    ...kinds.map((kind) => h("li", {}, swatch(kind), kind.name)),
  );
  return { chart, show, legend };
}

/**
 * @param {number} first
 * @param {number} last
 * @param {(time: number) => number} show Draws the graph as it stood then, and counts its hosts.
 */
function slider(first, last, show) {
  const traits = { id: "at", type: "range", "aria-label": "Time", min: 0, max: 1000 };
  const at = Math.min(getNumber("at") ?? last, last);
  const input = h("input", {
    ...traits,
    value: last > first ? Math.round((1000 * (at - first)) / (last - first)) : 1000,
  });
  const [output, play] = [h("output"), h("button", { id: "play" }, "Play")];
  const time = () => Math.round(first + ((last - first) * input.valueAsNumber) / 1000);
  const draw = () => {
    input.ariaValueText = output.value = `${clock(time())} · ${plural(show(time()), "host")}`;
  };
  let timer = 0;
  const stop = () => {
    clearInterval(timer);
    [timer, play.textContent] = [0, "Play"];
    if (input.isConnected) note({ at: time() < last ? time() : "" });
  };
  play.addEventListener("click", () => {
    if (timer) return stop();
    if (input.value === input.max) input.value = "0";
    play.textContent = "Pause";
    timer = window.setInterval(() => {
      input.valueAsNumber += Math.ceil(1000 / FRAMES);
      draw();
      if (input.value === input.max || !input.isConnected) stop();
    }, 100);
  });
  input.addEventListener("input", draw);
  input.addEventListener("change", stop);
  draw();
  return h("div", { class: "slider" }, play, input, output);
}
