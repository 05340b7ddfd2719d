// The members, their limits and their sessions.

import { action } from "../actions.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { badge, finder, panel, table } from "../parts.js";

/** @import { Column } from "../parts.js" */
/** @typedef {Member["sessions"][number] & { member: string }} Session */

/** More rows than this are found by searching. */
const ROWS_MAX = 200;
const PROTOCOLS = new Map([
  ["session", "ETI"],
  ["fix", "FIX"],
  ["drop-copy", "FIX drop copy"],
]);

/** @type {Page<{ members: Member[] }>} */
export const members = {
  source: () => "members",
  render(view, { query }) {
    const wanted = (query.get("find") ?? "").trim().toLowerCase();
    const found = view.members.filter(({ code, name, sessions }) =>
      [code, name, ...sessions.map(({ id }) => `${id}`)].join("\n").toLowerCase().includes(wanted),
    );
    const sessions = found
      .flatMap(({ code, sessions: own }) => own.map((session) => ({ ...session, member: code })))
      .sort((one, other) => Number(!one.connection) - Number(!other.connection));
    /** @type {<T>(id: string, tools: Child, columns: Column<T>[], rows: T[]) => Child} */
    const list = (id, tools, columns, rows) => {
      const shown = rows.length > ROWS_MAX ? `the first ${ROWS_MAX} of ` : "";
      const title = [format.words(id), h("small", {}, shown + format.count(rows.length))];
      return panel(id, title, tools, table(columns, rows.slice(0, ROWS_MAX), "None"));
    };
    return [
      list("members", finder(query, "Find"), MEMBERS, found),
      list("sessions", null, SESSIONS, sessions),
    ];
  },
};

/** @param {Member} member */
function actions({ code, name, stopped }) {
  const [subject, fields] = [name ? `${code}, ${name}` : code, { member: code }];
  return [
    action("cancel-orders", subject, fields),
    action(stopped ? "release-member" : "stop-member", subject, fields, stopped ? "" : "danger"),
  ];
}

/** @param {Member} member */
const online = ({ sessions }) =>
  `${sessions.filter((session) => session.connection).length} of ${sessions.length}`;

/** @type {Column<Member>[]} */
const MEMBERS = [
  ["Member", (member) => member.code, "strong"],
  ["Name", (member) => member.name, "name"],
  ["State", (member) => (member.stopped ? badge("alarm", "Stopped") : badge("good", "May trade"))],
  ["Logged on", online, "number"],
  ["Open orders", (member) => format.count(member.open_orders), "number"],
  ["Executions", (member) => format.count(member.executions), "number"],
  ["Max quantity", (it) => format.count(it.order_quantity_max), "number quiet optional"],
  ["Max value", (it) => format.price(it.order_value_max, { decimals: 0 }), "number quiet optional"],
  ["Max open", (it) => format.count(it.open_orders_max), "number quiet optional"],
  ["Max rate", (it) => format.count(it.message_rate_max), "number quiet optional"],
  ["", actions, "actions"],
];

/** @type {Column<Session>[]} */
const SESSIONS = [
  ["Session", (session) => session.id, "strong"],
  ["Member", (session) => session.member],
  ["Protocol", (session) => PROTOCOLS.get(session.kind) ?? session.kind],
  ["State", (it) => (it.connection ? badge("good", "Logged on") : badge("idle", "Offline"))],
  ["From", (session) => session.connection?.peer ?? format.NONE, "quiet"],
  ["Since", (session) => format.time(session.connection?.since_ms ?? null), "number"],
  ["Requests", (session) => format.count(session.connection?.requests), "number"],
];
