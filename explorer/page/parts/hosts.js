// What a view about one host shows until it has one.

/** @import { Ask } from "../types.js" */

import { link } from "../state.js";
import { card, noFlows } from "./cards.js";
import { ranking } from "./ranking.js";

/**
 * @param {Ask} ask
 * @param {string} by
 * @param {[string, string]} heading
 */
export async function chooseHost(ask, by, heading) {
  const { tables, totals } = await ask("top", { by, order: "flows", n: 15 });
  if (!totals.flows) return noFlows();
  return card(
    heading,
    ranking(tables[0], "flows", totals.flows, {
      headings: ["address"],
      target: (_, row) => link({ host: row.src_ip }),
    }),
  );
}
