// A Sankey diagram of the leading combinations of two or more fields.

/** @import { Ask, Row } from "../types.js" */

import { keys } from "../catalog.js";
import { h, present } from "../dom.js";
import { card, noFlows } from "../parts/cards.js";
import { Chart, library, tooltip } from "../parts/chart.js";
import { choice, numbers, select, sumSwitch } from "../parts/controls.js";
import { ranking } from "../parts/ranking.js";
import { test, text, withMasks } from "../parts/values.js";
import { narrowed } from "../scope.js";
import { get, getNumber, getSum, go, visit } from "../state.js";
import { colour, seriesColour } from "../theme.js";
import { added, amount, percent, plural, total } from "../units.js";

const MOST_LEVELS = 6;

function levels() {
  return (get("path") ?? "src_ip proto dst_ip").split(" ");
}

export function controls() {
  const now = levels();
  const field = (/** @type {string} */ key) => key.replace(/4\/.*/, "");
  const level = (/** @type {string} */ current, /** @type {number} */ at) => {
    const free = keys().filter(
      ([key]) => !now.some((it, other) => other !== at && field(it) === field(key)),
    );
    if (current === "") free.unshift(["", "add…"]);
    else if (now.length > 2) free.unshift(["", "(remove)"]);
    const choose = (/** @type {string} */ key) =>
      go({ path: present(now.toSpliced(at, 1, key)).join(" ") });
    return h(
      "label",
      {},
      at === 0 ? "Path" : "→",
      select(`Field ${at + 1}`, free, current, choose),
    );
  };
  const selects = [...now, ""].slice(0, MOST_LEVELS).map(level);
  return [sumSwitch(), ...selects, choice("Top", "n", numbers([10, 20, 50, 100]), "20")];
}

/** @param {Ask} ask */
export async function content(ask) {
  const [sum, by] = [getSum(), levels().join()];
  const [top] = await Promise.all([
    ask("top", { by, order: sum, n: getNumber("n") ?? 20 }),
    library(),
  ]);
  const { keys: fields } = top.tables[0];
  const rows = top.tables[0].rows
    .map((row) => withMasks(row, by))
    .filter((row) => total(row, sum) > 0);
  if (rows.length === 0)
    return [noFlows(top.run.flows > 0 ? `These flows have no ${sum}` : undefined)];

  /** @type {Map<string, {label: string, figure: number, test?: string}>} */
  const parts = new Map();
  /** Adds a row to the node of one field, or to the link between two. */
  const add = (/** @type {Row} */ row, /** @type {string[]} */ names) => {
    const id = JSON.stringify(names.map((name) => [name, row[name]]));
    const label = names.map((name) => text(name, row[name])).join(" → ");
    parts.set(id, {
      label,
      figure: (parts.get(id)?.figure ?? 0) + total(row, sum),
      test: test(names, row),
    });
    return id;
  };
  /** @type {Map<string, string[]>} */
  const joints = new Map();
  for (const row of rows) {
    const ids = fields.map((name) => add(row, [name]));
    ids.slice(1).forEach((id, at) => joints.set(add(row, fields.slice(at, at + 2)), [ids[at], id]));
  }
  const [nodes, links] = [[...parts.keys()].filter((id) => !joints.has(id)), [...joints]];
  const part = (/** @type {{dataIndex: number, dataType?: string}} */ { dataIndex, dataType }) =>
    parts.get(dataType === "edge" ? links[dataIndex][0] : nodes[dataIndex]);
  const isLast = (/** @type {string} */ id) => !links.some(([, [source]]) => source === id);
  const whole = top.totals[sum] ?? 0;

  const chart = new Chart(
    `Paths through ${fields.join(", ")}; the table below has the same`,
    {
      tooltip: tooltip((item) => {
        const { label = "", figure = 0 } = part(item) ?? {};
        return [label, `${amount(figure, sum)}, ${percent(figure, whole)} of all`];
      }),
      series: [
        {
          type: "sankey",
          left: 0,
          right: 0,
          top: 8,
          bottom: 8,
          nodeWidth: 12,
          nodeGap: rows.length > 50 ? 4 : 10,
          draggable: false,
          emphasis: { focus: "adjacency" },
          lineStyle: { color: "gradient", opacity: 0.32 },
          label: {
            color: colour("text"),
            width: Math.max(innerWidth / fields.length - 60, 120),
            overflow: "truncate",
            formatter: (item) => part(item)?.label ?? "",
          },
          labelLayout: { hideOverlap: true },
          data: nodes.map((name, at) => ({
            name,
            itemStyle: { color: seriesColour(at) },
            label: { position: isLast(name) ? "left" : "right" },
          })),
          links: links.map(([id, [source, target]]) => ({
            source,
            target,
            value: parts.get(id)?.figure,
          })),
        },
      ],
    },
    (item) => {
      const only = part(item)?.test;
      if (only) visit(narrowed(only));
    },
  );
  const share = percent(added(rows.map((row) => total(row, sum))), whole);
  const picture = h("div", { class: "picture", "style.--levels": fields.length }, chart);
  if (rows.length > 25) picture.style.height = `${rows.length * 18}px`;
  return [
    card(
      [fields.join(" → "), `the top ${plural(rows.length, "path")}, with ${share} of the ${sum}`],
      h("div", { class: "pan" }, picture),
    ),
    card("Paths", ranking({ keys: fields, rows }, sum, whole)),
  ];
}
