// An instrument's day: candles over volumes, with its calls shaded.

import { svg } from "../dom.js";
import * as format from "../format.js";
import { empty, toneOf } from "../parts.js";
import { axes, bar, chart, extent, flag, line, scale, text, ticks, timeTicks } from "./frame.js";

/** @import { Box, Scale } from "./frame.js" */

/** The time axis has room for at least so many candles. */
const SLOTS_MIN = 40;
/** The share of the height that the volumes take. */
const VOLUMES = 0.18;

/** @type {(id: string, row: Row, day: Chart, now_ms: number) => Child} */
export function priceChart(id, row, day, now_ms) {
  const [first, last] = [day.candles[0], day.candles.at(-1)];
  if (!first || !last) return empty("No trades today");
  const running = day.calls.find((call) => call.to_ms === null);
  const lead = day.width_ms * 4;
  const end = Math.max(last.time_ms + day.width_ms, running ? now_ms : 0);
  /** @type {[number, number]} */
  const times = [first.time_ms - lead, Math.max(end, first.time_ms + day.width_ms * SLOTS_MIN)];
  const marks = [row.previous_close, row.indicative?.price].filter(Boolean);
  const prices = extent([...day.candles.flatMap((it) => [it.low, it.high]), ...marks].map(Number));

  return chart(id, `The price of ${row.label.symbol} today`, (box) => {
    const floor = box.bottom - (box.bottom - box.top) * VOLUMES;
    const [x, y] = [scale(...times, box.left, box.right - 4), scale(...prices, floor, box.top)];
    const flagged = [last.close, row.indicative?.price].filter(Boolean).map((it) => y(Number(it)));
    const levels = ticks(prices, y, 34).map(([at, label]) => {
      const isCovered = flagged.some((other) => Math.abs(other - at) < 15);
      return /** @type {[number, string]} */ ([at, isCovered ? "" : label]);
    });
    const [close, { indicative, label }] = [y(Number(row.previous_close)), row];
    const rose = Number(first.open) >= Number(row.previous_close);
    return [
      svg("g", {}, calls(box, x, day, now_ms)),
      axes(box, timeTicks(times, x), levels),
      svg("g", {}, candles({ ...box, top: floor + 4 }, x, y, day, label)),
      row.previous_close && [
        line(box.left, close, box.right, close, "dashed"),
        text(box.left + 4, close + (rose ? 13 : -5), "halo", "previous close"),
      ],
      flag(box, y(Number(last.close)), "last", format.price(last.close, label)),
      indicative &&
        flag(box, y(Number(indicative.price)), "call", format.price(indicative.price, label)),
    ];
  });
}

/** @type {(box: Box, x: Scale, day: Chart, now_ms: number) => Child} */
function calls({ left, right, top, bottom }, x, day, now_ms) {
  return day.calls.map(({ phase, from_ms, to_ms }) => {
    const [from, to] = [Math.max(left, x(from_ms)), Math.min(right, x(to_ms ?? now_ms))];
    const shade = bar(from, top, to - from, bottom - top, `shade ${toneOf(phase)}`);
    return to > from && svg("g", {}, svg("title", {}, format.words(phase)), shade);
  });
}

/** @type {(volumes: Box, x: Scale, y: Scale, day: Chart, label: Label) => Child} */
function candles({ top, bottom, right }, x, y, day, label) {
  const most = Math.max(...day.candles.map((candle) => candle.volume));
  const height = scale(0, most, 0, bottom - top);
  const width = Math.max(1, (x(day.width_ms) - x(0)) * 0.7);
  const all = day.candles.map((candle) => {
    const middle = x(candle.time_ms + day.width_ms / 2);
    const [open, close] = [y(Number(candle.open)), y(Number(candle.close))];
    const [from, volume] = [middle - width / 2, height(candle.volume)];
    const prices = /** @type {const} */ (["open", "high", "low", "close"]).map(
      (name) => `${name} ${format.price(candle[name], label)}`,
    );
    const tip = [format.time(candle.time_ms), ...prices, `volume ${format.count(candle.volume)}`];
    return svg(
      "g",
      { class: close <= open ? "buy" : "sell" },
      svg("title", {}, tip.join("\n")),
      line(middle, y(Number(candle.high)), middle, y(Number(candle.low)), "wick"),
      bar(from, Math.min(open, close), width, Math.abs(open - close), "solid"),
      bar(from, bottom - volume, width, volume, "volume"),
    );
  });
  return [text(right + 8, bottom - 2, "", `${format.compact(most)} vol`), all];
}
