// Numbers and times as the page shows them. A price is never rounded.

export const NONE = "–";

const compactly = new Intl.NumberFormat("en", { notation: "compact", maximumFractionDigits: 1 });
/** @param {string} [timeZone] */
const clockIn = (timeZone) => new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "medium" });
let clock = clockIn("UTC");

/**
 * Gives the zone that times are shown in from now on: UTC if the browser lacks this one.
 * @param {string} name
 */
export function useTimeZone(name) {
  try {
    clock = clockIn(name);
  } catch {
    clock = clockIn("UTC");
  }
}

export const timeZone = () => clock.resolvedOptions().timeZone;

/** @param {number | Decimal | null | undefined} whole */
export const count = (whole) =>
  whole === null || whole === undefined ? NONE : `${whole}`.replace(/\B(?=(\d{3})+$)/g, ",");

/** @param {number} number */
export const compact = (number) => compactly.format(number);

/**
 * @param {Decimal | null | undefined} text
 * @param {{ decimals: number }} label The least number of decimals.
 */
export function price(text, { decimals }) {
  if (!text) return NONE;
  const [whole, fraction = ""] = text.split(".");
  const padded = fraction.padEnd(decimals, "0");
  return count(whole) + (padded && `.${padded}`);
}

/** @param {number | null} share */
export function change(share) {
  if (share === null) return NONE;
  const sign = share > 0 ? "+" : share < 0 ? "−" : "";
  return `${sign}${Math.abs(share * 100).toFixed(2)}%`;
}

/** @param {number | null} ms */
export const time = (ms) => (ms === null ? NONE : clock.format(ms));

/** @param {number} ms */
export const exactTime = (ms) => `${time(ms)}.${`${ms % 1000}`.padStart(3, "0")}`;

/** @param {number} ms */
export function duration(ms) {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  if (seconds < 60) return `${seconds} s`;
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  return `${Math.floor(seconds / 3600)} h ${Math.floor(seconds / 60) % 60} min`;
}

/** @param {number | null} ns */
export function latency(ns) {
  if (ns === null) return NONE;
  const step = Math.min(3, Math.floor(Math.log10(Math.max(ns, 1)) / 3));
  return `${Number((ns / 1000 ** step).toPrecision(3))} ${["ns", "µs", "ms", "s"][step]}`;
}

/** @param {string} name In kebab case. */
export function words(name) {
  if (name === "ipo") return "IPO";
  const text = name.replace(/(?<!^pre|^post)-/g, " ");
  return text.charAt(0).toUpperCase() + text.slice(1);
}

/** @type {(number: number, noun: string) => string} */
export const counted = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
