//! `ctl`'s commands for a cluster's nodes.

use std::fmt::{self, Display, Formatter};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde::Serialize;
use uncross_config::cluster::{Cluster, Node, add_gateways};
use uncross_venue::cluster::{Gateways, NodeStatus, Remote};
use uncross_venue::control::Outcome;

use super::status::{cell, row};
use crate::init::shell_word;
use crate::output::table;

/// `gateways` prints so many of a partition's symbols. Its JSON has them all.
const SYMBOLS_MAX: usize = 8;

#[derive(clap::Subcommand)]
pub(super) enum Change {
    /// Add a node to a cluster, and write its folder. It votes once it runs and has caught up
    AddNode {
        /// Its folder, which must not exist yet; move that to its host
        #[arg(value_name = "FOLDER")]
        new: PathBuf,
        /// Where its ETI is to listen. FIX, other nodes and the console take the next three ports
        #[arg(long, value_name = "IP:PORT")]
        eti: SocketAddr,
        /// Its partition [default: that of DIR]
        #[arg(long, value_name = "N")]
        partition: Option<u16>,
        /// Its number, which no node may have had before [default: one more than the highest]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(Node::ID_MAX)))]
        id: Option<u32>,
    },
    /// Take a node out of a cluster for good
    RemoveNode {
        /// Its number
        #[arg(value_name = "NODE")]
        id: u32,
    },
    /// Have a partition's leader answer all that it has read, and let another node lead
    HandOver {
        /// The next leader [default: the one that is furthest]
        #[arg(long, value_name = "NODE")]
        to: Option<u32>,
        /// The partition [default: that of --to, or else of DIR]
        #[arg(long, value_name = "N")]
        partition: Option<u16>,
    },
}

impl Change {
    /// If `parent` is the cluster's folder, its login files are kept in step.
    pub(super) fn make(
        self,
        remote: &Remote,
        parent: &Path,
        who: (&str, &str),
    ) -> anyhow::Result<Outcome> {
        let mut cluster = remote.cluster()?;
        let own = cluster.own.partition;
        let mut outcome = match self {
            Change::AddNode { new, eti, partition, id } => {
                anyhow::ensure!(
                    eti.port() <= u16::MAX - 3,
                    "--eti needs three more ports above its own"
                );
                let highest = cluster.nodes.iter().map(|it| it.id).max().unwrap_or(0);
                let listed = cluster.nodes.iter().find(|it| it.eti == eti).map(|it| it.id);
                let node =
                    Node::at(id.or(listed).unwrap_or(highest + 1), partition.unwrap_or(own), eti);
                let mut outcome = remote.add_node(node, &new, who)?;
                cluster.nodes.retain(|it| *it != node);
                cluster.nodes.push(node);
                outcome.notes.push(format!(
                    "start it: uncross serve {}",
                    shell_word(&new.display().to_string())
                ));
                outcome
                    .notes
                    .push("give the members its addresses, which `gateways` lists".to_owned());
                outcome
            }
            Change::RemoveNode { id } => {
                cluster.nodes.retain(|it| it.id != id);
                remote.remove_node(id, who)?
            }
            Change::HandOver { to, partition } => {
                let named =
                    to.map(|id| cluster.node(id).with_context(|| format!("there is no node {id}")));
                let partition = partition.or(named.transpose()?.map(|it| it.partition));
                return Ok(remote.hand_over(partition.unwrap_or(own), to, who)?);
            }
        };
        if !Cluster::folders(parent).is_empty()
            && let Err(cause) = add_gateways(parent, &cluster)
        {
            outcome.notes.push(format!("the login files have the old gateways: {cause}"));
        }
        Ok(outcome)
    }
}

#[derive(Serialize)]
pub(super) struct Nodes {
    /// Whether each partition has a leader, and no states differ.
    pub ok: bool,
    nodes: Vec<NodeStatus>,
    problems: Vec<String>,
}

impl Nodes {
    pub(super) fn of(mut nodes: Vec<NodeStatus>) -> Nodes {
        nodes.sort_by_key(|it| (it.node.partition, it.node.id));
        let mut problems = Vec::new();
        for group in nodes.chunk_by(|one, other| one.node.partition == other.node.partition) {
            let partition = group[0].node.partition;
            if !group.iter().any(NodeStatus::is_trading) {
                problems.push(format!("partition {partition} has no leader, and does not trade"));
            }
            if group.iter().flat_map(|it| &it.report).any(|it| it.differs) {
                problems.push(format!("the states of partition {partition} differ"));
            }
        }
        Nodes { ok: problems.is_empty(), nodes, problems }
    }
}

impl Display for Nodes {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = self.nodes.iter().map(|it| {
            let (node, report) = (&it.node, it.report.as_ref());
            let check = report
                .and_then(|it| it.checks.last())
                .map(|it| format!("{} at {}", it.hash, it.sequence));
            let numbers =
                [report.map(|it| it.term), report.map(|it| it.sequence), it.lag].map(cell);
            let last = report.map_or(cell(it.error.as_ref()), |it| it.version.clone());
            let first = [node.id.to_string(), node.partition.to_string(), it.state.to_owned()];
            first
                .into_iter()
                .chain(numbers)
                .chain([cell(check), node.eti.to_string(), last])
                .collect()
        });
        let header = row("node,partition,role,term,command,lag,state hash,ETI,version");
        table(f, ">><>>><<<", [header].into_iter().chain(rows))?;
        self.problems.iter().try_for_each(|problem| writeln!(f, "problem: {problem}"))
    }
}

#[derive(Serialize)]
pub(super) struct Served(pub Gateways);

impl Display for Served {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let list =
            |all: &[SocketAddr]| Vec::from_iter(all.iter().map(ToString::to_string)).join(" ");
        for it in &self.0.partitions {
            let mut symbols =
                Vec::from_iter(it.instruments.iter().take(SYMBOLS_MAX).map(|it| it.symbol.clone()));
            let more = it.instruments.len().saturating_sub(SYMBOLS_MAX);
            symbols.extend((more > 0).then(|| format!("and {more} more, which --json lists")));
            writeln!(f, "partition {}", it.partition)?;
            let rows = [
                ("ETI", list(&it.eti)),
                ("FIX", list(&it.fix)),
                ("feed port", cell(it.feed_port)),
                ("instruments", symbols.join(" ")),
            ];
            table(f, "<<", rows.map(|(name, value)| vec![name.to_owned(), value]))?;
        }
        Ok(())
    }
}
