// One instrument: its price chart, book, curves and trades.

import { instrumentAction, maySupervise, tradeAction } from "../actions.js";
import { curvesChart } from "../charts/auction.js";
import { legend } from "../charts/frame.js";
import { priceChart } from "../charts/price.js";
import { h, svg } from "../dom.js";
import * as format from "../format.js";
import { address, badge, change, figures, isInterruption, panel, phaseBadge } from "../parts.js";
import { step, surplus, table, tradePrice } from "../parts.js";

/** @import { Column } from "../parts.js" */

/** @type {Page<InstrumentView>} */
export const instrument = {
  source: (id, query) => `instruments/${encodeURIComponent(id)}?${query}`,
  render: (view, { summary: { now_ms }, query }) => [
    heading(view, now_ms),
    prices(view),
    panel("price", "Price", chartKey(view), priceChart("price-chart", view.row, view.chart, now_ms)),
    depth(view),
    curves(view),
    trades(view, query),
  ],
};

/** @type {(view: InstrumentView, now_ms: number) => Child} */
function heading({ row, isin, segment, ranges_widened, dynamic_range, static_range }, now_ms) {
  const { label, phase, phase_since_ms, phase_ends_ms } = row;
  const timing = [
    phase_since_ms && `for ${format.duration(now_ms - phase_since_ms)}`,
    phase_ends_ms && `until ${format.time(phase_ends_ms)} at the earliest`,
  ];
  const actions = [
    isInterruption(phase) && instrumentAction("end-interruption", label, "primary"),
    phase === "continuous" && instrumentAction("auction", label),
    (dynamic_range ?? static_range) &&
      instrumentAction(ranges_widened ? "restore-ranges" : "widen-ranges", label),
    instrumentAction(row.suspended ? "resume" : "suspend", label),
  ];
  return h(
    "div",
    { class: "heading" },
    h("h1", {}, label.symbol),
    h("span", {}, label.name),
    h("span", { class: "quiet" }, [isin, segment, row.currency].filter(Boolean).join(" · ")),
    h("span", { id: "phase" }, phaseBadge(phase)),
    h("span", { class: "quiet" }, timing.filter(Boolean).join(", ")),
    h("div", { class: "buttons" }, actions),
  );
}

/** @param {InstrumentView} view */
function prices(view) {
  const { day, label, reference, previous_close, turnover, currency } = view.row;
  /** @param {Decimal | null | undefined} it */
  const price = (it) => format.price(it, label);
  /** @param {string | null} width */
  const range = (width) => width && `± ${width}${view.ranges_widened ? " × 1.3" : ""}`;
  return figures([
    ["Last", price(day?.close), change(view.row.change)],
    ["Open", price(day?.open)],
    ["High", price(day?.high)],
    ["Low", price(day?.low)],
    view.closing_price
      ? ["Close", price(view.closing_price)]
      : ["Previous close", price(previous_close)],
    ["Reference", price(reference), range(view.dynamic_range)],
    ["Static reference", price(view.static_reference), range(view.static_range)],
    ["Volume", format.count(day?.volume ?? 0)],
    ["Turnover", format.count(turnover), currency],
  ]);
}

/** @param {InstrumentView} view */
function chartKey({ chart: { width_ms } }) {
  const width = width_ms < 60_000 ? `${width_ms / 1000} s` : `${width_ms / 60_000} min`;
  const keys = legend([
    ["shade call", "auction"],
    ["shade warning", "interruption"],
  ]);
  return [keys, h("span", { class: "quiet" }, `${width} candles`)];
}

/** @param {InstrumentView} view */
function depth({ bids, asks, row: { label } }) {
  const most = Math.max(...[...bids, ...asks].map((level) => level.quantity));
  /** @type {(side: Side, levels: Level[]) => Column<number>[]} */
  const columns = (side, levels) => {
    /** @type {(show: (level: Level) => Child) => (place: number) => Child} */
    const of = (show) => (place) => levels[place] && show(levels[place]);
    /** @param {Level} level */
    const quantity = ({ quantity, shown }) => {
      const share = (100 * quantity) / most;
      const shape = { x: `${side === "buy" ? 100 - share : 0}%`, width: `${share}%`, height: "100%" };
      const gauge = svg("svg", { class: side, "aria-hidden": "true" }, svg("rect", shape));
      const hidden = shown < quantity && h("small", {}, `${format.count(shown)} of `);
      return [gauge, h("span", {}, hidden, format.count(quantity))];
    };
    /** @param {Level} level */
    const limit = ({ price }) => (price ? format.price(price, label) : "Market");
    return [
      ["Orders", of((level) => format.count(level.orders)), "number quiet"],
      ["Quantity", of(quantity), "number gauge"],
      [side === "buy" ? "Bid" : "Ask", of(limit), `number strong ${side}`],
    ];
  };
  const places = Array.from({ length: Math.max(bids.length, asks.length) }, (_, place) => place);
  const both = [...columns("buy", bids), ...columns("sell", asks).toReversed()];
  const note = h("span", { class: "quiet" }, "hidden quantity included");
  return panel("depth", "Book", note, table(both, places, "The book is empty"));
}

/** @param {InstrumentView} view */
function curves(view) {
  const [{ indicative, label }, last] = [view.row, view.last_auction];
  /** @param {Auction} it */
  const result = (it) => `${format.count(it.volume)} at ${format.price(it.price, label)}`;
  const note = indicative
    ? h("small", { class: "call" }, `${result(indicative)}, surplus ${surplus(indicative)}`)
    : last && h("small", {}, `last auction ${result(last.auction)}, ${format.time(last.time_ms)}`);
  const keys = legend([
    ["buy", "demand"],
    ["sell", "supply"],
  ]);
  const title = [indicative ? "Auction" : "Demand and supply", note];
  return panel("curves", title, keys, curvesChart(view));
}

/** @type {(view: InstrumentView, query: URLSearchParams) => Child} */
function trades({ trades: all, has_earlier_trades, row }, query) {
  // The list stands still while a trade is chosen, and that one is its first.
  const chosen = all.find(({ id }) => `${id}` === query.get("trade"));
  /** @param {Trade} trade */
  const number = ({ id }) => {
    const to = { href: address({ before: id + 1, trade: id }), "data-key": id };
    return maySupervise() ? h("a", to, id) : id;
  };
  /** @param {Trade} trade */
  const state = ({ review, kind }) =>
    review ? badge(review === "upheld" ? "idle" : "warning", review) : format.words(kind);
  /** @type {Column<Trade>[]} */
  const columns = [
    ["No.", number, "number quiet"],
    ["Time", (trade) => format.exactTime(trade.time_ms), "quiet"],
    ["Price", tradePrice, "number"],
    ["Quantity", (trade) => format.count(trade.quantity), "number"],
    ["Buyer", (trade) => trade.buyer],
    ["Seller", (trade) => trade.seller],
    ["Kind", state, "quiet"],
  ];
  const tools = [
    step("Earlier", has_earlier_trades && { before: all.at(-1)?.id ?? null, trade: null }),
    step("Latest", query.has("before") && { before: null, trade: null }),
  ];
  const title = ["Trades", h("small", {}, format.count(row.trades))];
  const list = table(columns, all, "No trades today");
  return panel("trades", title, tools, chosen && maySupervise() && review(chosen), list);
}

/** @param {Trade} trade */
function review({ id, label, review: state }) {
  const actions = [
    !state &&
      Object.entries({ buy: "Buyer disputes", sell: "Seller disputes" }).map(([requester, text]) =>
        tradeAction("request-cancellation", label, id, { consent: true, requester }, text),
      ),
    state === "disputed" && [
      tradeAction("grant-cancellation", label, id),
      tradeAction("refuse-cancellation", label, id),
    ],
    state !== "cancelled" && tradeAction("cancel-for-fault", label, id),
  ];
  return h("div", { class: "chosen" }, `Trade ${id}`, h("div", { class: "buttons" }, actions));
}
