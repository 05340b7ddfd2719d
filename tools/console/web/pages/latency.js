// How long answers take inside the venue, and how the journals keep up.

import { legend } from "../charts/frame.js";
import { SERIES, distributionChart, percentilesChart, rateChart } from "../charts/latency.js";
import { h } from "../dom.js";
import * as format from "../format.js";
import { address, empty, panel, table } from "../parts.js";

/** @import { Column } from "../parts.js" */

/** @type {Page<LatencyView>} */
export const latency = {
  source: () => "latency",
  render({ gateways, partitions }, { query }) {
    const gateway = gateways.find((it) => it.protocol === query.get("protocol")) ?? gateways[0];
    if (!gateway) return empty("Loading…");
    const choices = gateways.map(({ protocol }) => {
      const state = { "aria-current": protocol === gateway.protocol && "true" };
      const attributes = { class: "button", href: address({ protocol }), ...state };
      return h("a", attributes, protocol.toUpperCase());
    });
    /** @type {[string, Percentiles][]} */
    const windows = [
      ["Last 10 s", gateway.recent],
      ["Last minute", gateway.minute],
      ["Since the start", gateway.since_start],
    ];
    const keys = legend(SERIES.map(([, style, name]) => [style, name]));
    const what = "from reading a request to sending its answer, the wait for the disk included";
    return [
      h(
        "div",
        { class: "heading" },
        h("h1", {}, "Latency"),
        h("span", { class: "quiet" }, what),
        h("div", { class: "buttons" }, choices),
      ),
      panel("windows", "Percentiles", null, table(WINDOWS, windows, "")),
      panel("partitions", "Partitions", null, table(PARTITIONS, [...partitions.entries()], "")),
      panel("seconds", "Each second", keys, percentilesChart(gateway.seconds)),
      panel("rate", "Requests a second", null, rateChart(gateway.seconds)),
      panel("spread", "Requests by time, last minute", null, distributionChart(gateway.buckets)),
    ];
  },
};

/** @type {Column<[string, Percentiles]>[]} */
const WINDOWS = [
  ["Period", ([name]) => name, "quiet"],
  ["Requests", ([, it]) => format.count(it.count), "number"],
  ["p50", ([, it]) => format.latency(it.p50_ns), "number strong"],
  ["p90", ([, it]) => format.latency(it.p90_ns), "number"],
  ["p99", ([, it]) => format.latency(it.p99_ns), "number strong"],
  ["p99.9", ([, it]) => format.latency(it.p999_ns), "number"],
  ["Max", ([, it]) => format.latency(it.max_ns), "number"],
];

/** @type {Column<[number, LatencyView["partitions"][number]]>[]} */
const PARTITIONS = [
  ["No.", ([place]) => place, "quiet"],
  ["Commands", ([, it]) => format.count(it.commands), "number"],
  ["Not yet durable", ([, it]) => format.count(it.commands - it.durable_sequence), "number"],
  ["Orders", ([, it]) => format.count(it.orders), "number"],
  ["Trades", ([, it]) => format.count(it.trades), "number"],
];
