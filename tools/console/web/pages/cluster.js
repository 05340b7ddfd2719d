// The nodes of a cluster, with their roles and how far behind they are.

import * as format from "../format.js";
import { badge, panel, table } from "../parts.js";

/** @import { Column } from "../parts.js" */

const TONES = new Map([
  ["leader", "good"],
  ["follower", "idle"],
  ["unreachable", "alarm"],
]);

/** @type {Page<{ nodes: ClusterNode[] }>} */
export const cluster = {
  source: () => "cluster",
  render: ({ nodes }) => panel("nodes", "Nodes", null, table(NODES, nodes, "This venue runs on one machine")),
};

/** @param {ClusterNode} node */
function hash({ checks, differs }) {
  const last = checks?.at(-1);
  if (differs) return badge("alarm", "Differs");
  return last ? `${last.hash} at ${format.count(last.sequence)}` : format.NONE;
}

/** @type {Column<ClusterNode>[]} */
const NODES = [
  ["Node", (node) => node.id, "strong"],
  ["Partition", (node) => node.partition, "number"],
  ["Role", ({ state }) => badge(TONES.get(state) ?? "warning", format.words(state))],
  ["Term", (node) => format.count(node.term), "number"],
  ["Command", (node) => format.count(node.sequence), "number"],
  ["Lag", (node) => format.count(node.lag), "number"],
  ["State hash", hash, "quiet optional"],
  ["ETI", (node) => node.eti, "quiet"],
  ["Console", (node) => node.console, "quiet optional"],
  ["Version", (node) => node.version ?? node.error, "quiet"],
];
