//! How a cluster's nodes stand.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use uncross_config::cluster::Node;
use uncross_replication::Role;

/// A partition's state after a command.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Check {
    /// The command.
    pub sequence: u64,
    /// The hash, as `journal replay` gives it for that one partition.
    pub hash: String,
}

/// What a node says of itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// What it takes itself for. Go by `trading`: a leader that is cut off stays one.
    pub role: Role,
    /// Whether members can trade at it.
    pub trading: bool,
    /// Whether it has all in memory that it needs to take over at once.
    pub warm: bool,
    /// Whether it has been told to stop.
    pub stopping: bool,
    /// Counts its group's elections.
    pub term: u64,
    /// The nodes of its group that vote.
    pub voters: BTreeSet<u64>,
    /// The index of the last entry that it knows to be committed. Without one it waits to be added.
    pub committed: Option<u64>,
    /// The last committed command that its books have.
    pub sequence: u64,
    /// The last of those that ended a day or reviewed a trade, in its present role; or 0.
    pub reportable_sequence: u64,
    /// How long ago it last knew any leader of its group to be trading.
    pub traded_ms_ago: Option<u64>,
    /// Its latest states, oldest first.
    pub checks: Vec<Check>,
    /// Whether another node has had another state than it.
    pub differs: bool,
    /// Its program's.
    pub version: String,
}

/// A node, and how it stands.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NodeStatus {
    /// Its line in `cluster.toml`.
    #[serde(flatten)]
    pub node: Node,
    /// What it says, if it answers.
    #[serde(flatten)]
    pub report: Option<Report>,
    /// Its role for people: `leader` if it trades, `elected` if it leads and does not, `follower`,
    /// `warming`, `candidate`, `learner`, `stopping` or `unreachable`.
    pub state: &'static str,
    /// Why it does not answer.
    pub error: Option<String>,
    /// How many commands its books are behind the furthest of its group.
    pub lag: Option<u64>,
}

impl NodeStatus {
    /// From each node's answer.
    pub(super) fn all(answers: Vec<(Node, Result<Report, String>)>) -> Vec<NodeStatus> {
        let furthest = |partition| {
            let group = answers.iter().filter(|(node, _)| node.partition == partition);
            group.filter_map(|(_, answer)| Some(answer.as_ref().ok()?.sequence)).max().unwrap_or(0)
        };
        let status = |(node, answer): &(Node, Result<Report, String>)| NodeStatus {
            node: *node,
            state: answer.as_ref().map_or("unreachable", Report::state),
            lag: answer.as_ref().ok().map(|it| furthest(node.partition) - it.sequence),
            report: answer.clone().ok(),
            error: answer.clone().err(),
        };
        answers.iter().map(status).collect()
    }

    /// Whether members can trade at it.
    pub fn is_trading(&self) -> bool {
        self.report.as_ref().is_some_and(|it| it.trading)
    }

    /// Whether it says that it has a vote.
    pub fn votes(&self) -> bool {
        self.report.as_ref().is_some_and(|it| it.voters.contains(&self.node.id.into()))
    }
}

impl Report {
    fn state(&self) -> &'static str {
        match self.role {
            _ if self.stopping => "stopping",
            _ if self.trading => "leader",
            Role::Leader => "elected",
            Role::Follower if !self.warm => "warming",
            Role::Follower => "follower",
            Role::Candidate => "candidate",
            Role::Learner => "learner",
        }
    }
}
