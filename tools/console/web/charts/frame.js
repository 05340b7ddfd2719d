// What the charts share: their size, scales, axes and grid.

import { h, svg } from "../dom.js";
import * as format from "../format.js";

const MARGIN = { top: 14, right: 64, bottom: 22, left: 12 };
const TIME_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400];

/**
 * @typedef {{ left: number, right: number, top: number, bottom: number }} Box
 * @typedef {(value: number) => number} Scale
 * @typedef {[at: number, text: string]} Tick
 */

/** @type {Map<string, string>} The size that each chart was last drawn for. */
const drawn = new Map();

/** @param {string} id */
function sizeOf(id) {
  const { clientWidth = 0, clientHeight = 0 } = document.getElementById(id) ?? {};
  return { width: clientWidth, height: clientHeight, text: `${clientWidth} ${clientHeight}` };
}

/** Whether a chart drawn since the last call has another size now. */
export function hasResized() {
  const isResized = [...drawn].some(([id, size]) => sizeOf(id).text !== size);
  drawn.clear();
  return isResized;
}

/**
 * A chart that fills its place, and is drawn in pixels so that its text keeps its size.
 * @param {string} id
 * @param {string} description
 * @param {(box: Box) => Child} draw
 */
export function chart(id, description, draw) {
  const { width, height, text } = sizeOf(id);
  drawn.set(id, text);
  const box = { ...MARGIN, right: width - MARGIN.right, bottom: height - MARGIN.bottom };
  const fits = box.right > box.left && box.bottom > box.top;
  const attributes = { width, height, role: "img", "aria-label": description };
  return h("div", { id, class: "chart" }, fits && svg("svg", attributes, draw(box)));
}

/** @type {(low: number, high: number, from: number, to: number) => Scale} */
export const scale = (low, high, from, to) => (value) =>
  Math.round((from + ((value - low) / (high - low || 1)) * (to - from)) * 10) / 10;

/**
 * The least and the greatest, with some room around them.
 * @param {number[]} values
 * @returns {[number, number]}
 */
export function extent(values) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const room = (high - low) * 0.08 || high * 0.005 || 1;
  return [low - room, high + room];
}

/** @type {(low: number, high: number, step: number) => number[]} */
function multiples(low, high, step) {
  const first = Math.ceil(low / step);
  const length = Math.max(0, Math.floor(high / step) - first + 1);
  return Array.from({ length }, (_, place) => (first + place) * step);
}

/**
 * Round values between two, about `apart` pixels from each other.
 * @param {[number, number]} range
 * @param {Scale} at
 * @param {number} apart
 * @param {(value: number) => string} [show] By default, with the decimals that the step needs.
 * @returns {Tick[]}
 */
export function ticks([low, high], at, apart, show) {
  const least = ((high - low) * apart) / Math.abs(at(high) - at(low));
  const power = 10 ** Math.floor(Math.log10(least));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= least) ?? 10);
  const decimals = Math.min(8, Math.max(0, -Math.floor(Math.log10(step) + 1e-9)));
  return multiples(low, high, step).map((it) => [at(it), show?.(it) ?? it.toFixed(decimals)]);
}

/** @type {(range: [number, number], at: Scale) => Tick[]} */
export function timeTicks([from, to], at) {
  const least = ((to - from) * 90) / (at(to) - at(from)) / 1000;
  const step = TIME_STEPS_S.find((seconds) => seconds >= least) ?? Math.ceil(least / 3600) * 3600;
  const length = step < 60 ? 8 : 5;
  return multiples(from, to, step * 1000).map((ms) => [at(ms), format.time(ms).slice(0, length)]);
}

/** @type {(x1: number, y1: number, x2: number, y2: number, style: string) => SVGElement} */
export const line = (x1, y1, x2, y2, style) => svg("line", { x1, y1, x2, y2, class: style });

/** @type {(x: number, y: number, style: string, content: string) => SVGElement} */
export const text = (x, y, style, content) => svg("text", { x, y, class: style }, content);

/** @type {(x: number, y: number, width: number, height: number, style: string) => SVGElement} */
export const bar = (x, y, width, height, style) =>
  svg("rect", { x, y, width: Math.max(1, width), height: Math.max(1, height), class: style });

/** @type {(box: Box, across: Tick[], up: Tick[]) => SVGElement} */
export function axes({ left, right, top, bottom }, across, up) {
  const whole = across.filter(([x, label]) => x > label.length * 3.5);
  return svg(
    "g",
    {},
    across.map(([x]) => line(x, top, x, bottom, "grid")),
    up.map(([y]) => line(left, y, right, y, "grid")),
    line(left, bottom, right, bottom, "axis"),
    whole.map(([x, label]) => text(x, bottom + 15, "middle", label)),
    up.map(([y, label]) => text(right + 8, y + 4, "", label)),
  );
}

/**
 * A value marked on the right axis.
 * @type {(box: Box, y: number, style: string, label: string) => SVGElement}
 */
export const flag = ({ left, right }, y, style, label) =>
  svg(
    "g",
    { class: `flag ${style}` },
    line(left, y, right, y, "dashed"),
    bar(right + 2, y - 9, MARGIN.right - 4, 18, ""),
    text(right + 8, y + 4, "", label),
  );

/** @param {[style: string, name: string][]} entries */
export const legend = (entries) =>
  entries.map(([style, name]) => h("span", { class: "key" }, h("i", { class: style }), name));
