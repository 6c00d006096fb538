// Rates over time, stacked by any field, and the leading addresses and ports.

/** @import { Ask } from "../types.js" */
/** @import { Layer } from "../parts/rates.js" */

import { keys } from "../catalog.js";
import { h } from "../dom.js";
import { card, figures, noFlows } from "../parts/cards.js";
import { library } from "../parts/chart.js";
import { choice, numbers, sumSwitch } from "../parts/controls.js";
import { ranking } from "../parts/ranking.js";
import { rates } from "../parts/rates.js";
import { test, text, withMasks } from "../parts/values.js";
import { REST, seriesColour } from "../theme.js";
import { range } from "../time.js";
import { TABLES, questions } from "../traffic-questions.js";
import { amount, count, duration, perSecond, rate } from "../units.js";

export function controls() {
  return [
    sumSwitch(),
    choice("Stack by", "by", keys(), "proto"),
    choice("Top", "n", numbers([10, 25, 100]), "10"),
  ];
}

/** @param {Ask} ask */
export async function content(ask) {
  const asked = questions();
  const { sum, by } = asked.series;
  const [series, top] = await Promise.all([
    ask("series", asked.series),
    ask("top", asked.top),
    library(),
  ]);
  if (series.run.flows === 0) return [noFlows()];

  /** @type {Layer[]} */
  const layers = series.groups
    .map((group) => withMasks(group, by))
    .map((group, at) => ({
      name: series.keys.map((key) => text(key, group[key])).join(" · "),
      colour: seriesColour(at),
      sums: series.sums[at],
      test: test(series.keys, group),
    }));
  if (series.rest.some(Boolean)) layers.push({ name: "Others", colour: REST, sums: series.rest });
  const { peak, element } = rates(layers, series.edges, sum);
  const [whole, { from, to }] = [top.totals[sum] ?? 0, range()];
  const tables = Object.values(TABLES).map((title, at) =>
    card(title, ranking(top.tables[at], sum, whole)),
  );
  return [
    figures({
      Flows: count(top.run.flows),
      ...(sum === "flows"
        ? { Range: duration(to - from) }
        : { [sum === "bytes" ? "Bytes" : "Packets"]: amount(whole, sum) }),
      Average: rate(perSecond(whole, sum, to - from), sum),
      "Busiest bucket": rate(peak, sum),
    }),
    element,
    h("div", { class: "row" }, ...tables),
  ];
}
