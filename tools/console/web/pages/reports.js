// The reports of each day, to download.

import { maySupervise } from "../actions.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { address, badge, finder, panel, table } from "../parts.js";

/** @import { Column } from "../parts.js" */
/** @typedef {{ kind: string, name: string, bytes: number, offered: boolean }} File */
/**
 * @typedef {object} Reports
 * @property {string[]} dates
 * @property {string | null} date
 * @property {File[]} files
 * @property {number | null} percent How far they are, while they are being made.
 * @property {string | null} failure
 */

/** More rows than this are found by searching. */
const ROWS_MAX = 200;

/** @type {Page<Reports>} */
export const reports = {
  source: (_, query) => `reports${query.has("date") ? `?date=${encodeURIComponent(query.get("date") ?? "")}` : ""}`,
  render({ dates, date, files, percent, failure }, { query }) {
    const wanted = (query.get("find") ?? "").trim().toLowerCase();
    const found = files.filter(({ name }) => name.toLowerCase().includes(wanted));
    /** @param {File} file */
    const link = ({ name, offered }) =>
      offered ? h("a", { href: `/api/reports/${date}/${name}`, class: "symbol" }, name) : name;
    /** @type {Column<File>[]} */
    const columns = [
      ["Report", (file) => format.words(file.kind), "strong"],
      ["File", link],
      ["", remark, "quiet"],
      ["Bytes", (file) => format.count(file.bytes), "number"],
    ];
    const label = percent === null ? "Make them for today" : `Making them: ${percent}%`;
    const tools = [
      failure && badge("alarm", failure),
      maySupervise() && h("button", { id: "make-reports", disabled: percent !== null }, label),
      finder(query, "Find"),
    ];
    /** @type {Column<string>[]} */
    const days = [["Date", (day) => h("a", { href: address({ date: day }), class: "symbol" }, day)]];
    const list = table(columns, found.slice(0, ROWS_MAX), "They are written when the day ends");
    return [
      panel("days", "Days", null, table(days, dates, "None yet")),
      panel("reports", ["Reports", h("small", {}, date)], tools, list),
    ];
  },
};

/** @param {File} file */
function remark({ kind, name, offered }) {
  if (name.includes("-problems-")) return badge("warning", "Problems");
  if (kind === "transactions") return "Personal data: only in the venue's folder";
  return !offered && "For supervisors";
}
