// A Sankey diagram of the leading combinations of two or more fields.

/** @import { Ask, Row } from "../types.js" */

import { h, present } from "../dom.js";
import { card, noFlows } from "../parts/cards.js";
import { Chart, library } from "../parts/chart.js";
import { choice, numbers, sumSwitch } from "../parts/controls.js";
import { keyButtons, keyFields } from "../parts/field-picker.js";
import { ranking } from "../parts/ranking.js";
import { label, test, withMasks } from "../parts/values.js";
import { narrowed } from "../scope.js";
import { get, getNumber, getSum, go, visit } from "../state.js";
import { colour, seriesColour } from "../theme.js";
import { added, amount, percent, plural, total } from "../units.js";

const MOST_LEVELS = 6;

function levels() {
  return (get("path") ?? "src_ip proto dst_ip").split(" ");
}

export function controls() {
  const choose = (/** @type {string[]} */ keys) => go({ path: keys.join(" ") });
  return [
    sumSwitch(),
    keyButtons("Path", levels(), keyFields(), { least: 2, most: MOST_LEVELS }, choose),
    choice("Top", "n", numbers([10, 20, 50, 100]), "20"),
  ];
}

/**
 * What stands for a row's values of some fields.
 * @param {Row} row
 * @param {string[]} names
 */
function idOf(row, names) {
  return JSON.stringify(names.map((name) => [name, row[name]]));
}

/**
 * The traffic of each node in all flows, and not only in the paths that are shown.
 * @param {Ask} ask
 * @param {string[]} fields
 * @param {Row[]} rows
 */
async function nodeTotals(ask, fields, rows) {
  const sum = getSum();
  const ofLevel = async (/** @type {string} */ by) => {
    const name = fields.find((field) => by === field || by.startsWith(`${field}4/`));
    if (!name) return [];
    const tests = [...new Set(rows.map((row) => test([name], row)))];
    // If a value cannot be spelt, it is looked for among the leading ones.
    const filter = tests.every(Boolean) ? tests.join(" or ") : undefined;
    const { tables } = await ask("top", {
      by,
      filter,
      order: sum,
      n: filter ? tests.length : 1000,
    });
    return tables[0].rows.map(
      (row) => /** @type {const} */ ([idOf(withMasks(row, by), [name]), total(row, sum)]),
    );
  };
  return new Map((await Promise.all(levels().map(ofLevel))).flat());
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

  /** @type {Map<string, {id: string, label: string, figure: number, test?: string}>} */
  const parts = new Map();
  /** Adds a row to the node of one field, or to the link between two. */
  const add = (/** @type {Row} */ row, /** @type {string[]} */ names) => {
    const id = idOf(row, names);
    parts.set(id, {
      id,
      label: names.map((name) => label(name, row[name])).join(" → "),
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

  const totals = await nodeTotals(ask, fields, rows);
  const chart = new Chart({
    description: `Paths through ${fields.join(", ")}; the table below has the same`,
    tip: (item) => {
      const { id = "", label = "", figure = 0 } = part(item) ?? {};
      // With two fields, a link is a whole path.
      const all =
        totals.get(id) ?? (item.dataType === "edge" && fields.length === 2 ? figure : undefined);
      return present([
        label,
        all !== undefined && `${amount(all, sum)}, ${percent(all, whole)} of all`,
        all !== figure && `${amount(figure, sum)} in the paths shown`,
      ]);
    },
    option: {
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
    click: (item) => {
      const only = part(item)?.test;
      if (only) visit(narrowed(only));
    },
  });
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
