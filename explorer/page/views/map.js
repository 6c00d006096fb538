// Traffic by country. A click narrows the filter to one, and its addresses are then listed.

/** @import { Ask, Row, Sum, Table } from "../types.js" */

import { field, overview, verdict } from "../catalog.js";
import { h } from "../dom.js";
import { card, message, noFlows } from "../parts/cards.js";
import { Chart, library } from "../parts/chart.js";
import { choice, sumSwitch } from "../parts/controls.js";
import { eitherEnd, ranking } from "../parts/ranking.js";
import { text } from "../parts/values.js";
import { narrowed } from "../scope.js";
import { get, getSum, visit } from "../state.js";
import { colour, ramp, rampLegend } from "../theme.js";
import { amount, percent, total } from "../units.js";

/** @type {Record<"shapes" | "dots", Record<string, number[][][][]>> | undefined} */
let countries;

export function controls() {
  const ends = choice(
    "Country of",
    "end",
    [
      ["", "either end"],
      ["src", "the source"],
      ["dst", "the destination"],
    ],
    "",
  );
  return field("src_country") ? [sumSwitch(), ends] : [];
}

/** @param {Ask} ask */
export async function content(ask) {
  if (!field("src_country")) return [noDatabase()];
  const [sum, end] = [getSum(), ["src", "dst"].find((it) => it === get("end"))];
  const chosen = verdict.countries.filter((code) => /^[A-Z]{2}$/.test(code));
  const within = (/** @type {string} */ side) =>
    ask("top", { filter: `${side} geo in [${chosen.join(" ")}]`, by: `${side}_ip`, order: sum });
  const [top, pairs, addresses, echarts] = await Promise.all([
    ask("top", { by: end ? `${end}_country` : "geo", order: sum, n: 300 }),
    end
      ? undefined
      : ask("top", { by: "src_country,dst_country", order: sum, n: overview.limits.rows }),
    Promise.all(chosen.length > 0 ? ["src", "dst"].map(within) : []),
    library(),
    loadCountries(),
  ]);
  if (top.run.flows === 0) return [noFlows()];

  const table = pairs ? countedOnce(top.tables[0], pairs.tables[0], sum) : top.tables[0];
  const whole = top.totals[sum] ?? 0;
  const known = table.rows.filter((row) => table.keys[0] in row && total(row, sum) > 0);
  const figures = new Map(
    known.map((/** @type {Row} */ row) => [String(row[table.keys[0]]), total(row, sum)]),
  );
  const target = end ? narrowed : eitherEnd;
  const list = ranking(table, sum, whole, { headings: ["country"], target });
  list.classList.add("tall");
  const drilled = addresses.map(({ tables }, at) =>
    card(
      `${["Sources", "Destinations"][at]} in ${chosen.map((code) => text("src_country", code)).join(", ")}`,
      ranking(tables[0], sum, whole),
    ),
  );
  const remark = end ? "" : "a flow between two countries counts for both";
  const map = world(echarts, figures, sum, whole, (code) =>
    visit(target(`${end ?? "src"} geo ${code}`)),
  );
  return [
    h(
      "div",
      { class: "beside" },
      card([`${sum[0].toUpperCase()}${sum.slice(1)} by country`, remark], ...map),
      card("Countries", list),
    ),
    ...(chosen.length > 0 ? [h("div", { class: "row" }, ...drilled)] : []),
  ];
}

/**
 * The countries of either end, without the second count of a flow that stays in one.
 * @param {Table} ends
 * @param {Table} pairs
 * @param {Sum} sum
 * @returns {Table}
 */
function countedOnce({ keys, rows }, pairs, sum) {
  const domestic = pairs.rows.filter((row) => row.src_country === row.dst_country);
  const twice = new Map(domestic.map((row) => [row.src_country, total(row, sum)]));
  const once = rows.map((row) => ({
    ...(row.src_country !== undefined && { src_country: row.src_country }),
    [sum]: total(row, sum) - (twice.get(row.src_country) ?? 0),
  }));
  return { keys, rows: once.sort((one, other) => total(other, sum) - total(one, sum)) };
}

async function loadCountries() {
  countries ??= await (await fetch("countries.json")).json();
}

/**
 * @param {typeof import("echarts")} echarts
 * @param {Map<string, number>} figures By country code.
 * @param {Sum} sum
 * @param {number} whole
 * @param {(code: string) => void} choose
 */
function world(echarts, figures, sum, whole, choose) {
  // Countries that are too small to be drawn are dots, while they have traffic.
  const dots = Object.entries(countries?.dots ?? {}).filter(([code]) => figures.has(code));
  const features = [...Object.entries(countries?.shapes ?? {}), ...dots].map(
    ([name, coordinates]) =>
      /** @type {const} */ ({
        type: "Feature",
        properties: { name },
        geometry: { type: "MultiPolygon", coordinates },
      }),
  );
  echarts.registerMap("world", { type: "FeatureCollection", features });
  const [least, most] = [Math.min, Math.max].map((pick) => pick(...figures.values()));
  const shade = ramp(least, most);
  const outline = { borderColor: colour("text"), borderWidth: 1 };
  const style = (/** @type {string} */ areaColor) => ({
    itemStyle: { areaColor },
    emphasis: { itemStyle: { areaColor, ...outline } },
  });
  const land = colour("line");
  const chart = new Chart({
    description: "A map of the world; the table of countries has the same",
    tip: ({ name }) => {
      const figure = figures.get(name) ?? 0;
      return [
        text("src_country", name),
        figure ? `${amount(figure, sum)}, ${percent(figure, whole)} of all` : "No flows",
      ];
    },
    option: {
      series: [
        {
          type: "map",
          map: "world",
          aspectScale: 1,
          layoutCenter: ["50%", "50%"],
          layoutSize: "186%",
          roam: matchMedia("(hover: hover)").matches,
          scaleLimit: { min: 1, max: 12 },
          selectedMode: false,
          itemStyle: { borderColor: colour("card"), borderWidth: 0.5 },
          emphasis: { label: { show: false } },
          data: features.map(({ properties: { name } }) => {
            const figure = figures.get(name);
            return { name, value: figure ?? 0, ...style(figure ? `rgb(${shade(figure)})` : land) };
          }),
        },
      ],
    },
    click: ({ name }) => figures.has(name) && choose(name),
  });
  const legend =
    figures.size > 0
      ? rampLegend(amount(least, sum), amount(most, sum))
      : h(
          "ul",
          { class: "legend muted" },
          h("li", {}, "The database has no country for these addresses."),
        );
  legend.append(h("li", {}, "Made with Natural Earth"));
  return [h("div", { class: "picture map" }, chart), legend];
}

function noDatabase() {
  const code = (/** @type {string} */ command) => h("code", {}, command);
  return message(
    "The map needs a geo database",
    "None comes with netfli. It reads Tor's country files, which Debian and Ubuntu have as a package:",
    code("sudo apt install --no-install-recommends tor-geoipdb"),
    code("netfli serve -r ARCHIVE -G /usr/share/tor/geoip -G /usr/share/tor/geoip6"),
    [
      "It also reads MMDB files, such as DB-IP's IP to Country Lite or MaxMind's GeoLite2 Country, with ",
      code("-G FILE"),
      ".",
    ],
  );
}
