// Answer times on a logarithmic scale: second by second, and as a distribution.

import { svg } from "../dom.js";
import * as format from "../format.js";
import { empty } from "../parts.js";
import { axes, bar, chart, scale, ticks, timeTicks } from "./frame.js";

/** @import { Scale, Tick } from "./frame.js" */

const SPAN_MS_MIN = 60_000;
/** A bucket's top is about this much above its bottom, as a power of ten. */
const BUCKET_WIDTH = 0.017;

/** @type {[key: "p50_ns" | "p99_ns" | "max_ns", style: string, name: string][]} */
export const SERIES = [
  ["max_ns", "idle", "max"],
  ["p99_ns", "warning", "p99"],
  ["p50_ns", "call", "p50"],
];

/** @param {number} ns */
const power = (ns) => Math.log10(Math.max(ns, 1));

/**
 * The whole powers of ten around these times.
 * @param {number[]} times_ns
 * @returns {[number, number]}
 */
const decades = (times_ns) => [
  Math.floor(power(Math.min(...times_ns)) - BUCKET_WIDTH),
  Math.floor(power(Math.max(...times_ns))) + 1,
];

/** @type {(seconds: Percentiles[]) => [number, number]} */
function span(seconds) {
  const [first_ms, last_ms] = [seconds[0]?.time_ms ?? 0, seconds.at(-1)?.time_ms ?? 0];
  return [Math.min(first_ms - 1000, last_ms - SPAN_MS_MIN), last_ms];
}

/** @type {(range: [number, number], at: Scale) => Tick[]} */
function decadeTicks([low, high], at) {
  const factors = Math.abs(at(1) - at(0)) > 190 ? [1, 2, 5] : [1];
  const powers = Array.from({ length: high - low }, (_, place) => 10 ** (low + place));
  const times_ns = [...powers.flatMap((it) => factors.map((factor) => it * factor)), 10 ** high];
  return times_ns.map((ns) => [at(power(ns)), format.latency(ns)]);
}

/** @type {(seconds: Percentiles[]) => Child} */
export function percentilesChart(seconds) {
  const times_ns = seconds.flatMap((it) => SERIES.flatMap(([key]) => it[key] ?? []));
  if (times_ns.length === 0) return empty("No requests in the last five minutes");
  const times = span(seconds);
  const range = decades(times_ns);
  return chart("percentiles-chart", "Answer times in each second", (box) => {
    const [x, y] = [scale(...times, box.left, box.right), scale(...range, box.bottom, box.top)];
    const curves = SERIES.map(([key, style]) => {
      // A second with no request is a gap, and one between two gaps a dot.
      const points = seconds.map(({ time_ms, [key]: ns }, place) => {
        const move = seconds[place - 1]?.count ? "L" : "M";
        return ns === null ? "" : `${move}${x(time_ms)} ${y(power(ns))}h0.1`;
      });
      return svg("path", { d: points.join(""), class: `curve ${style}` });
    });
    return [axes(box, timeTicks(times, x), decadeTicks(range, y)), curves];
  });
}

/** @type {(seconds: Percentiles[]) => Child} */
export function rateChart(seconds) {
  const most = Math.max(5, ...seconds.map((second) => second.count)) * 1.1;
  const times = span(seconds);
  return chart("rate-chart", "Requests answered in each second", (box) => {
    const [x, y] = [scale(...times, box.left, box.right), scale(0, most, box.bottom, box.top)];
    const width = (x(1000) - x(0)) * 0.75;
    const bars = seconds
      .filter((second) => second.count > 0)
      .map((it) => bar(x(it.time_ms) - width, y(it.count), width, y(0) - y(it.count), "solid"));
    const grid = axes(box, timeTicks(times, x), ticks([0, most], y, 34, format.compact));
    return [grid, svg("g", { class: "call dim" }, bars)];
  });
}

/** @param {Gateway["buckets"]} buckets */
export function distributionChart(buckets) {
  if (buckets.length === 0) return empty("No requests in the last minute");
  const range = decades(buckets.map(([top_ns]) => top_ns));
  const most = Math.max(5, ...buckets.map(([, count]) => count)) * 1.1;
  return chart("distribution-chart", "How many requests took each time", (box) => {
    const [x, y] = [scale(...range, box.left, box.right), scale(0, most, box.bottom, box.top)];
    const width = x(BUCKET_WIDTH) - x(0);
    const bars = buckets.map(([top_ns, count]) =>
      bar(x(power(top_ns)) - width, y(count), width, y(0) - y(count), "solid"),
    );
    const grid = axes(box, decadeTicks(range, x), ticks([0, most], y, 34, format.compact));
    return [grid, svg("g", { class: "call" }, bars)];
  });
}
