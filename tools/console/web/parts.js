// The pieces that the pages are made of.

import { h } from "./dom.js";
import * as format from "./format.js";

/**
 * @template T
 * @typedef {[title: Child, cell: (row: T) => Child, style?: string]} Column
 */

/** @type {(id: string, title: Child, tools: Child, ...body: Child[]) => HTMLElement} */
export const panel = (id, title, tools, ...body) =>
  h(
    "section",
    { id, class: "panel" },
    h("header", {}, h("h2", {}, title), h("div", { class: "tools" }, tools)),
    body,
  );

/** @param {string} text */
export const empty = (text) => h("p", { class: "empty" }, text);

/**
 * @template T
 * @param {Column<T>[]} columns
 * @param {T[]} rows
 * @param {string} ifNone
 */
export function table(columns, rows, ifNone) {
  if (rows.length === 0) return empty(ifNone);
  const heads = columns.map(([title, , style]) => h("th", { class: style, scope: "col" }, title));
  /** @param {T} row */
  const cells = (row) => columns.map(([, cell, style]) => h("td", { class: style }, cell(row)));
  const body = rows.map((row) => h("tr", {}, cells(row)));
  const content = h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, body));
  return h("div", { class: "scroll", tabindex: 0 }, content);
}

/** @param {[name: string, value: Child, note?: Child][]} all */
export function figures(all) {
  const items = all.map(([name, value, note]) =>
    h("div", {}, h("dt", {}, name), h("dd", {}, value, note && h("small", {}, note))),
  );
  return h("dl", { class: "figures" }, items);
}

/** @type {(tone: string, text: Child) => HTMLElement} */
export const badge = (tone, text) => h("span", { class: `badge ${tone}` }, text);

/** @param {string} phase */
export const isInterruption = (phase) => phase.endsWith("interruption");

/** @param {string} phase */
export function toneOf(phase) {
  if (["extended-volatility-interruption", "suspended", "halted"].includes(phase)) return "alarm";
  if (isInterruption(phase)) return "warning";
  if (/auction$|^ipo|^privatisation|^balancing/.test(phase)) return "call";
  return ["continuous", "trade-at-close"].includes(phase) ? "good" : "idle";
}

/** @param {string} phase */
export const phaseBadge = (phase) => badge(toneOf(phase), format.words(phase));

/** @param {Label} label */
export const link = ({ id, symbol }) =>
  h("a", { href: `#/instrument/${id}`, class: "symbol" }, symbol);

/** @param {number | null} share */
export const change = (share) =>
  h("span", { class: !share ? "quiet" : share > 0 ? "buy" : "sell" }, format.change(share));

/** @param {Auction | null} auction */
export const surplus = (auction) =>
  auction?.surplus ? `${format.count(auction.surplus[1])} ${auction.surplus[0]}` : format.NONE;

/** @param {Trade} trade */
export function tradePrice({ price, label, aggressor, review }) {
  const mark = aggressor && (aggressor === "buy" ? "▲" : "▼");
  const tone = review === "cancelled" ? "struck" : (aggressor ?? "auction");
  return h("span", { class: tone }, format.price(price, label), h("i", {}, mark ?? "◆"));
}

/**
 * This page's address with some of its query changed. `null` takes a part out.
 * @param {Record<string, string | number | null>} changes
 */
export function address(changes) {
  const [path, search] = location.hash.split("?");
  const query = new URLSearchParams(search);
  for (const [name, value] of Object.entries(changes)) {
    if (value === null || value === "") query.delete(name);
    else query.set(name, String(value));
  }
  return `${path || "#/market"}?${query}`.replace(/\?$/, "");
}

/** @type {(text: string, changes: Parameters<typeof address>[0] | false) => HTMLElement} */
export const step = (text, changes) =>
  h("a", { class: "button", href: changes && address(changes), "aria-disabled": `${!changes}` }, text);

/**
 * A field that writes itself into the address.
 * @type {(query: URLSearchParams, label: string) => HTMLElement}
 */
export const finder = (query, label) =>
  h("input", {
    id: "find",
    type: "search",
    value: query.get("find") ?? "",
    placeholder: `${label}  ( / )`,
    "aria-label": label,
    autocomplete: "off",
  });
