// What stands above every page: where to go, whether the data is live, and what needs attention.

import { h } from "./dom.js";
import * as format from "./format.js";
import { badge } from "./parts.js";

/** The pages that have a tab, each with a number key. */
export const TABS = ["market", "supervision", "members", "latency", "reports", "cluster"];

/**
 * @param {string} current The page's name.
 * @param {Login} login
 * @param {Summary | null} summary
 * @param {boolean} isStale
 */
export function head(current, login, summary, isStale) {
  const waiting = (summary?.market?.interruptions ?? 0) + (summary?.market?.disputes ?? 0);
  const tabs = TABS.filter((name) => name !== "cluster" || summary?.node).map((name, place) =>
    h(
      "a",
      { href: `#/${name}`, "aria-current": name === current && "page", title: `Key ${place + 1}` },
      format.words(name),
      name === "supervision" && waiting > 0 && h("span", { class: "count" }, waiting),
    ),
  );
  /** @type {(name: string, value: Child, style?: string) => HTMLElement} */
  const fact = (name, value, style = "") =>
    h("span", { class: `fact ${style}` }, h("small", {}, name), value);
  const state = isStale ? badge("alarm", "Stale") : badge("good", "Live");
  return [
    h("span", { class: "brand" }, h("img", { src: "/icon.svg", alt: "" }), "uncross"),
    h("nav", {}, tabs),
    summary?.node && fact(`Node ${summary.node.id}`, format.words(summary.node.state)),
    fact("Sessions", format.count(summary?.sessions), "optional"),
    fact("ETI p99", format.latency(summary?.latency.p99_ns ?? null), "optional"),
    fact("Trading day", summary?.market?.date ?? format.NONE, "optional"),
    fact(format.timeZone(), h("time", {}, format.time(summary?.now_ms ?? null))),
    h("span", { id: "state" }, summary ? state : badge("idle", "Loading")),
    fact(login.role, login.name),
    h("button", { id: "logout" }, "Log out"),
  ];
}

/**
 * @param {Summary | null} summary
 * @param {string | null} staleness Why the page may be out of date.
 */
export function banners(summary, staleness) {
  const { halted, interruptions = 0, disputes = 0 } = summary?.market ?? {};
  const node = summary?.node;
  const waiting = [
    interruptions > 0 && format.counted(interruptions, "extended interruption"),
    disputes > 0 && format.counted(disputes, "disputed trade"),
  ].filter(Boolean);
  /** @type {(tone: string, text: string, href?: string) => HTMLElement} */
  const banner = (tone, text, href) => h(href ? "a" : "p", { class: `banner ${tone}`, href }, text);
  return [
    staleness && banner("alarm", `This page is out of date: ${staleness}.`),
    summary?.fault && banner("alarm", `Orders are not being answered: ${summary.fault}.`),
    node?.differs && banner("alarm", "The nodes' states differ.", "#/cluster"),
    !!node?.missing && banner("warning", `No answer from ${format.counted(node.missing, "node")}.`, "#/cluster"),
    halted && banner("alarm", "The whole market is halted.", "#/supervision"),
    waiting.length > 0 &&
      banner("warning", `Waiting for a decision: ${waiting.join(" and ")}.`, "#/supervision"),
  ];
}
