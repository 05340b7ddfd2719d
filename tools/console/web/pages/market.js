// The market at a glance.

import { priceChart } from "../charts/price.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { address, change, figures, finder, link, panel } from "../parts.js";
import { phaseBadge, step, table, toneOf, tradePrice } from "../parts.js";

/** @import { Column } from "../parts.js" */

/** @type {Page<MarketView>} */
export const market = {
  source: (_, query) => `market?${query}`,
  render: (view, { query, summary }) => [
    totals(view.totals),
    instruments(view, query),
    panel("latest", "Latest trades", null, table(TRADES, view.trades, "No trades today")),
    view.most_traded.length > 0 && mostTraded(view, summary.now_ms),
  ],
};

/** @type {Column<Trade>[]} */
const TRADES = [
  ["Time", (trade) => format.exactTime(trade.time_ms), "quiet"],
  ["Symbol", (trade) => link(trade.label)],
  ["Price", tradePrice, "number"],
  ["Quantity", (trade) => format.count(trade.quantity), "number"],
];

/** @param {MarketView["totals"]} all */
function totals(all) {
  const [[currency, amount] = ["", "0"], ...others] = all.turnover;
  const rest = others.map(([name, sum]) => ` + ${format.compact(Number(sum))} ${name}`).join("");
  const moves = [
    h("span", { class: "buy" }, `▲ ${format.count(all.up)}`),
    h("span", { class: "sell" }, `▼ ${format.count(all.down)}`),
  ];
  return figures([
    ["Turnover", format.count(amount), currency + rest],
    ["Trades", h("span", { id: "trade-count" }, format.count(all.trades))],
    ["Live orders", format.count(all.live_orders)],
    ["Instruments", format.count(all.instruments)],
    ["Up and down", moves],
  ]);
}

/** @type {(view: MarketView, query: URLSearchParams) => Child} */
function instruments({ totals: { phases }, rows, found, page, pages }, query) {
  const chosen = query.get("phase");
  /** @type {[string, number][]} */
  const emptied = chosen && !phases.some(([phase]) => phase === chosen) ? [[chosen, 0]] : [];
  const filters = [...phases, ...emptied].map(([phase, count]) => {
    const href = address({ phase: phase === chosen ? null : phase, page: null });
    const state = { class: `badge ${toneOf(phase)}`, "aria-current": phase === chosen && "true" };
    return h("a", { href, ...state }, `${format.words(phase)} ${format.count(count)}`);
  });
  const paging = pages > 1 && [
    h("span", { class: "quiet" }, `${page + 1} of ${format.count(pages)}`),
    step("Previous", page > 0 && { page: page - 1 }),
    step("Next", page + 1 < pages && { page: page + 1 }),
  ];
  const tools = [h("span", { class: "filters" }, filters), finder(query, "Find"), paging];
  const title = ["Instruments", h("small", {}, format.count(found))];
  return panel("instruments", title, tools, table(columns(query), rows, "No instrument matches"));
}

/** @type {(query: URLSearchParams) => Column<Row>[]} */
function columns(query) {
  /** @param {string} sort */
  const sorter = (sort) => {
    const [isOn, isReversed] = [(query.get("sort") ?? "symbol") === sort, query.has("reverse")];
    const href = address({ sort, reverse: isOn && !isReversed ? "true" : null, page: null });
    const arrow = isOn && (isReversed === (sort === "symbol") ? " ↓" : " ↑");
    return h("a", { href }, format.words(sort), arrow);
  };
  /** @param {Row} row */
  const last = ({ indicative, day, label }) =>
    indicative
      ? h("em", { class: "call", title: "Indicative" }, format.price(indicative.price, label))
      : format.price(day?.close, label);
  return [
    [sorter("symbol"), (row) => link(row.label)],
    ["Name", (row) => row.label.name, "name quiet"],
    ["Phase", (row) => phaseBadge(row.phase), "phase"],
    ["Last", last, "number strong"],
    [sorter("change"), (row) => change(row.change), "number"],
    ["Size", (row) => format.count(row.bid?.quantity), "number quiet optional"],
    ["Bid", (row) => format.price(row.bid?.price, row.label), "number"],
    ["Ask", (row) => format.price(row.ask?.price, row.label), "number"],
    ["Size", (row) => format.count(row.ask?.quantity), "number quiet optional"],
    [sorter("trades"), (row) => format.count(row.trades), "number"],
    [sorter("volume"), (row) => format.count(row.day?.volume ?? 0), "number optional"],
    [sorter("turnover"), (row) => format.count(row.turnover), "number"],
  ];
}

/** @type {(view: MarketView, now_ms: number) => Child} */
function mostTraded(view, now_ms) {
  const charts = view.most_traded.map(({ row, chart }, place) => {
    const title = [link(row.label), h("small", {}, row.label.name)];
    const last = h("span", { class: "strong" }, format.price(row.day?.close, row.label));
    const drawing = priceChart(`traded-chart-${place}`, row, chart, now_ms);
    return panel(`traded-${place}`, title, [last, change(row.change)], drawing);
  });
  return h("div", { id: "most-traded" }, charts);
}
