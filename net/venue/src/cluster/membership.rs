//! Adding and removing nodes, and handing over: what `ctl` asks, and what a leader then does.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use uncross_config::cluster::{Cluster, ClusterKey, Node};

use super::hub::{Hub, Office};
use super::question::Question;
use super::remote::{merge, side_by_side, unanswered};
use super::{Decree, NodeStatus, Remote};
use crate::control::{Outcome, Refusal, check_texts};
use crate::lock;

/// How long a new leader has to begin trading.
const HAND_OVER_PATIENCE: Duration = Duration::from_secs(30);
const PAUSE: Duration = Duration::from_millis(10);

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Change {
    /// Every group lists the node, and its own sends it the log. Either can be repeated.
    Add(Node),
    Remove(u32),
    HandOver(u32),
}

/// The leader's part.
pub(super) fn make(
    hub: &Hub,
    office: &Office,
    (by, reason): (&str, &str),
    change: Change,
) -> Result<Outcome, Refusal> {
    check_texts(by, reason)?;
    let mut cluster = lock(&hub.cluster).clone();
    let is_own = |id| cluster.group(hub.own.partition).any(|it| it.id == id);
    let in_group = |work: &dyn Fn(&_) -> std::io::Result<()>| {
        hub.with_group(work).ok_or_else(Refusal::ended)?.map_err(unanswered)
    };
    let list = |cluster: Cluster| {
        let decree = Decree { cluster: Some(cluster.text().into()), ..Decree::default() };
        decree.enact(&office.mandate).map_err(unanswered)
    };
    match change {
        Change::Add(node) if cluster.node(node.id).is_some_and(|it| *it != node) => {
            Err(Refusal::invalid(format!("there is a node {} already", node.id)))
        }
        Change::Add(node) => {
            cluster.nodes.retain(|it| it.id != node.id);
            cluster.nodes.push(node);
            list(cluster)?;
            if node.partition == hub.own.partition {
                in_group(&|group| group.add_learner(node.id.into()))?;
            }
            office.control.note(by, reason, &format!("add-node {} at {}", node.id, node.peer))
        }
        Change::Remove(id) if id == hub.own.id => Err(Refusal::invalid(format!("node {id} leads"))),
        Change::Remove(id) => {
            if is_own(id) {
                in_group(&|group| group.remove(id.into()))?;
            }
            cluster.nodes.retain(|it| it.id != id);
            if cluster.reports == id {
                cluster.reports = cluster.nodes[0].id;
            }
            list(cluster)
                .and_then(|()| office.control.note(by, reason, &format!("remove-node {id}")))
        }
        Change::HandOver(id) => {
            let outcome = office.control.note(by, reason, &format!("hand-over --to {id}"))?;
            lock(&hub.knowledge).successor = Some(id.into());
            Ok(outcome)
        }
    }
}

fn is_voting(status: &NodeStatus) -> bool {
    status.votes() && status.state != "stopping"
}

impl Remote {
    fn change(
        &self,
        partition: u16,
        (by, reason): (&str, &str),
        change: Change,
    ) -> Result<Outcome, Refusal> {
        self.ask(
            partition,
            &Question::Change { by: by.to_owned(), reason: reason.to_owned(), change },
        )
    }

    /// In all groups or, if one has no leader, in none.
    fn change_all(&self, who: (&str, &str), change: Change) -> Result<Outcome, Refusal> {
        let partitions = 0..self.cluster()?.partitions();
        side_by_side(partitions.clone(), |it| self.leader(it).map(drop))
            .into_iter()
            .collect::<Result<(), _>>()?;
        merge(side_by_side(partitions, |partition| self.change(partition, who, change)))
    }

    /// Lists a new node, and writes its folder, which must not exist. Once that is served, the node
    /// catches up from a snapshot, and then gets a vote. `who` is who does it, and why.
    pub fn add_node(
        &self,
        node: Node,
        folder: &Path,
        who: (&str, &str),
    ) -> Result<Outcome, Refusal> {
        let mut cluster = self.cluster()?;
        if node.partition >= cluster.partitions() {
            return Err(Refusal::invalid(format!("there is no partition {}", node.partition)));
        }
        cluster.nodes.retain(|it| *it != node);
        cluster.nodes.push(node);
        let unwritten = |cause: &dyn ToString| {
            Refusal::invalid(format!("cannot write {}: {}", folder.display(), cause.to_string()))
        };
        DirBuilder::new().mode(0o700).create(folder).map_err(|it| unwritten(&it))?;
        let write = || {
            let key = ClusterKey::load(&self.folder).map_err(Refusal::invalid)?;
            super::found::copy_settings(&self.folder, folder).map_err(|it| unwritten(&it))?;
            Cluster::write(&cluster.with_own(node), folder, &key).map_err(|it| unwritten(&it))?;
            uncross_config::Config::load(folder).map_err(Refusal::invalid)?;
            self.change_all(who, Change::Add(node))
        };
        write().inspect_err(|_| drop(fs::remove_dir_all(folder)))
    }

    /// Takes a node out for good, running or not. If it leads, it hands over first.
    pub fn remove_node(&self, id: u32, who: (&str, &str)) -> Result<Outcome, Refusal> {
        let cluster = self.cluster()?;
        let node =
            cluster.node(id).ok_or_else(|| Refusal::invalid(format!("there is no node {id}")))?;
        let leader = self.leader(node.partition)?;
        let mut voters = leader.report.map(|it| it.voters).unwrap_or_default();
        voters.remove(&id.into());
        let others =
            self.survey_of(cluster.group(node.partition).copied().filter(|it| it.id != id));
        if 2 * others.iter().filter(|it| is_voting(it)).count() <= voters.len() {
            let cause = format!(
                "without node {id}, partition {} would have no majority that runs",
                node.partition
            );
            return Err(Refusal::invalid(cause));
        } else if leader.node.id == id {
            self.hand_over(node.partition, None, who)?;
        }
        let mut outcome = self.change_all(who, Change::Remove(id))?;
        outcome.notes.push(format!(
            "stop node {id} if it runs; its folder is of no more use to the cluster"
        ));
        if cluster.reports == id {
            outcome.notes.push("it wrote the reports: copy its folder `reporting` to the node that cluster.toml now names".to_owned());
        }
        Ok(outcome)
    }

    /// Has a partition's leader answer all that it has read and step down, and waits until another
    /// trades: this one, or else the one that is furthest.
    pub fn hand_over(
        &self,
        partition: u16,
        to: Option<u32>,
        who: (&str, &str),
    ) -> Result<Outcome, Refusal> {
        let cluster = self.cluster()?;
        if partition >= cluster.partitions() {
            return Err(Refusal::invalid(format!("there is no partition {partition}")));
        }
        let old = self.leader(partition)?;
        let others =
            self.survey_of(cluster.group(partition).copied().filter(|it| it.id != old.node.id));
        let able = others.iter().filter(|it| is_voting(it) && to.is_none_or(|id| id == it.node.id));
        let chosen = able.min_by_key(|it| (it.state == "warming", it.lag)).ok_or_else(|| {
            Refusal::invalid(match to {
                Some(id) if id == old.node.id => format!("node {id} leads already"),
                Some(id) => format!("node {id} is no voter of partition {partition} that runs"),
                None => format!("partition {partition} has no other voter that runs"),
            })
        })?;
        let (mut outcome, began) =
            (self.change(partition, who, Change::HandOver(chosen.node.id))?, Instant::now());
        let term = |status: &NodeStatus| status.report.as_ref().map(|it| it.term);
        while began.elapsed() < HAND_OVER_PATIENCE {
            match self.leader(partition) {
                Ok(new) if new.node.id == old.node.id && term(&new) > term(&old) => break,
                Ok(new) if new.node.id != old.node.id => {
                    outcome
                        .changes
                        .push(format!("node {} leads partition {partition}", new.node.id));
                    return Ok(outcome);
                }
                _ => thread::sleep(PAUSE),
            }
        }
        Err(unanswered(format!("node {} has not taken over", chosen.node.id)))
    }
}
