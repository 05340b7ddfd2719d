// What waits for a decision, and what has been decided.

import { action, instrumentAction, tradeAction } from "../actions.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { badge, change, link, panel, phaseBadge, surplus, table } from "../parts.js";

/** @import { Column } from "../parts.js" */

/** @type {Page<SupervisionView>} */
export const supervision = {
  source: () => "supervision",
  render(view, { summary: { now_ms, market } }) {
    /** @type {(id: string, title: string, list: Rows, columns: Column<Row>[]) => Child} */
    const list = (id, title, { count, rows }, columns) => {
      const shown = count > rows.length ? `the oldest ${rows.length} of ` : "";
      const heading = [title, h("small", {}, shown + format.count(count))];
      return panel(id, heading, null, table(columns, rows, "None"));
    };
    const disputes = ["Disputed trades", h("small", {}, format.count(market?.disputes))];
    return [
      h(
        "div",
        { class: "heading" },
        h("h1", {}, "Supervision"),
        market?.halted && badge("alarm", "Market halted"),
        h(
          "div",
          { class: "buttons" },
          action(market?.halted ? "lift-halt" : "halt", "the whole market", {}, "danger"),
        ),
      ),
      list("waiting", "Interruptions that wait for a decision", view.waiting, calls(now_ms, true)),
      list("running", "Interruptions that end by themselves", view.running, calls(now_ms, false)),
      panel("disputes", disputes, null, table(DISPUTES, view.disputes, "None")),
      list("suspended", "Suspended", view.suspended, SUSPENDED),
      panel("acts", "Today's actions", null, table(ACTS, view.acts, "None")),
    ];
  },
};

/** @type {(now_ms: number, isWaiting: boolean) => Column<Row>[]} */
function calls(now_ms, isWaiting) {
  /** @param {Row} row */
  const move = ({ indicative, reference }) =>
    change(indicative && Number(indicative.price) / Number(reference) - 1);
  /** @param {Row} row */
  const actions = ({ label }) => [
    instrumentAction("end-interruption", label, isWaiting ? "primary" : undefined),
    instrumentAction("suspend", label),
  ];
  /** @param {Row} row */
  const waited = ({ phase_since_ms }) => format.duration(now_ms - (phase_since_ms ?? now_ms));
  return [
    ["Symbol", (row) => link(row.label)],
    ["Name", (row) => row.label.name, "name quiet"],
    ["Phase", (row) => phaseBadge(row.phase), "phase optional"],
    isWaiting
      ? ["Waiting", waited, "number"]
      : ["Earliest end", (row) => format.time(row.phase_ends_ms), "number"],
    ["Reference", (row) => format.price(row.reference, row.label), "number"],
    ["Auction price", (row) => format.price(row.indicative?.price, row.label), "number strong"],
    ["Move", move, "number"],
    ["Volume", (row) => format.count(row.indicative?.volume), "number"],
    ["Surplus", (row) => surplus(row.indicative), "number"],
    ["", actions, "actions"],
  ];
}

/** @type {Column<Row>[]} */
const SUSPENDED = [
  ["Symbol", (row) => link(row.label)],
  ["Name", (row) => row.label.name, "name quiet"],
  ["Reference", (row) => format.price(row.reference, row.label), "number"],
  ["", (row) => instrumentAction("resume", row.label), "actions"],
];

/** @type {Column<SupervisionView["disputes"][number]>[]} */
const DISPUTES = [
  ["Symbol", ({ label }) => link(label)],
  ["No.", ({ id }) => id, "number"],
  ["Price", ({ trade, label }) => format.price(trade?.price, label), "number"],
  ["Quantity", ({ trade }) => format.count(trade?.quantity), "number"],
  ["Buyer", ({ trade }) => trade?.buyer],
  ["Seller", ({ trade }) => trade?.seller],
  [
    "",
    ({ label, id }) => [
      tradeAction("grant-cancellation", label, id),
      tradeAction("refuse-cancellation", label, id),
    ],
    "actions",
  ],
];

/** @type {Column<SupervisionView["acts"][number]>[]} */
const ACTS = [
  ["Time", (act) => format.time(act.time_ms), "quiet"],
  ["Who", (act) => act.by],
  ["What", (act) => act.what, "strong"],
  ["Why", (act) => act.reason, "prose"],
  ["Result", (act) => (act.refusal ? badge("warning", act.refusal) : badge("good", "Done"))],
];
