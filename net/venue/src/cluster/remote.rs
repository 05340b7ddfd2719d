//! The control of a whole cluster: each request goes to the leaders of the partitions that it is for.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use uncross_config::cluster::{Cluster, ClusterKey, Node};
use uncross_config::{Config, Files, Listing};
use uncross_core::OrderId;
use uncross_replication::{Caller, Key};

use super::question::{self, Question};
use super::{Decree, NodeStatus};
use crate::Error;
use crate::control::{Act, MemberStatus, Outcome, Refusal, RefusalKind, Request, Status};

/// How long a node has for its report, and a group to show a leader.
const REPORT_PATIENCE: Duration = Duration::from_millis(500);
const ELECTION_PATIENCE: Duration = Duration::from_secs(5);
/// How long a leader has for an answer, and for one that takes as long as the venue is large.
const PATIENCE: [Duration; 2] = [Duration::from_secs(60), Duration::from_secs(3600)];
const PAUSE: Duration = Duration::from_millis(50);

/// Reaches a cluster's nodes with what one node's folder knows of them.
pub struct Remote {
    pub(super) folder: PathBuf,
    pub(super) key: Key,
}

/// Does something for each of these at the same time.
pub(super) fn side_by_side<I: Send, T: Send>(
    all: impl IntoIterator<Item = I>,
    work: impl Fn(I) -> T + Sync,
) -> Vec<T> {
    thread::scope(|scope| {
        let threads = Vec::from_iter(all.into_iter().map(|it| scope.spawn(|| work(it))));
        let joined = threads.into_iter().map(|thread| thread.join());
        joined.map(|it| it.unwrap_or_else(|panic| std::panic::resume_unwind(panic))).collect()
    })
}

pub(super) fn unanswered(cause: impl ToString) -> Refusal {
    Refusal { kind: RefusalKind::Ended, message: cause.to_string() }
}

impl Remote {
    pub(crate) fn open(folder: &Path) -> Result<Remote, Error> {
        Cluster::load(folder)?.ok_or(Error::NoCluster)?;
        Ok(Remote { folder: folder.to_owned(), key: ClusterKey::load(folder)?.0.into() })
    }

    /// What the folder's files say of it now.
    pub fn cluster(&self) -> Result<Cluster, Refusal> {
        let cluster = Cluster::load(&self.folder).map_err(Refusal::invalid)?;
        cluster.ok_or_else(|| Refusal::invalid(Error::NoCluster))
    }

    /// Asks every node how it stands.
    pub fn survey(&self) -> Result<Vec<NodeStatus>, Refusal> {
        Ok(self.survey_of(self.cluster()?.nodes))
    }

    pub(super) fn survey_of(&self, nodes: impl IntoIterator<Item = Node>) -> Vec<NodeStatus> {
        NodeStatus::all(side_by_side(nodes, |node| {
            let caller = self.call(&node).map_err(|refusal| refusal.message);
            (node, caller.and_then(|mut it| question::report(&mut it, REPORT_PATIENCE)))
        }))
    }

    pub(super) fn call(&self, node: &Node) -> Result<Caller, Refusal> {
        Caller::new(node.id.into(), node.peer, &self.key).map_err(Refusal::failed)
    }

    /// The node that trades a partition. It waits out an election, unless no node answers at all.
    pub(super) fn leader(&self, partition: u16) -> Result<NodeStatus, Refusal> {
        let (cluster, began) = (self.cluster()?, Instant::now());
        loop {
            let mut group = self.survey_of(cluster.group(partition).copied());
            group.sort_by_key(|it| it.report.as_ref().map(|it| it.term));
            if let Some(leader) = group.iter().rfind(|it| it.state == "leader") {
                return Ok(leader.clone());
            } else if began.elapsed() > ELECTION_PATIENCE
                || group.iter().all(|it| it.report.is_none())
            {
                group.sort_by_key(|it| it.node.id);
                let states = group.iter().map(|it| {
                    format!("node {}: {}", it.node.id, it.error.as_deref().unwrap_or(it.state))
                });
                let states = Vec::from_iter(states).join("; ");
                return Err(unanswered(format!("partition {partition} has no leader ({states})")));
            }
            thread::sleep(PAUSE);
        }
    }

    /// A question is put again only if it is sure not to have been taken.
    pub(super) fn ask<T: DeserializeOwned>(
        &self,
        partition: u16,
        question: &Question,
    ) -> Result<T, Refusal> {
        let is_long =
            matches!(question, Question::Act(Request { act: Act::Snapshot | Act::Reload, .. }, _));
        let began = Instant::now();
        while began.elapsed() < ELECTION_PATIENCE {
            let node = self.leader(partition)?.node;
            match question::ask(&mut self.call(&node)?, question, PATIENCE[usize::from(is_long)]) {
                Ok(Some(answer)) => return answer,
                Err(cause) if cause.kind() != ErrorKind::NotConnected => {
                    let id = node.id;
                    return Err(unanswered(format!(
                        "node {id} did not answer, and may still do what was asked: {cause}"
                    )));
                }
                _ => thread::sleep(PAUSE),
            }
        }
        Err(unanswered(format!("partition {partition} keeps changing its leader")))
    }

    /// For a question that does no harm twice, and is asked often: the leader's connection is kept.
    pub(super) fn ask_kept<T: DeserializeOwned>(
        leader: &mut Option<Caller>,
        nodes: impl FnOnce() -> Vec<Node>,
        key: &Key,
        question: &Question,
    ) -> Option<T> {
        let ask = |mut caller: Caller| {
            let answer = question::ask(&mut caller, question, REPORT_PATIENCE).ok()??.ok()?;
            Some((caller, answer))
        };
        let call = |node: Node| Caller::new(node.id.into(), node.peer, key).ok();
        let answered = leader.take().and_then(ask);
        let (caller, answer) =
            answered.or_else(|| nodes().into_iter().filter_map(call).find_map(ask))?;
        *leader = Some(caller);
        Some(answer)
    }

    fn ask_all<T: DeserializeOwned + Send>(
        &self,
        question: &Question,
    ) -> Result<Vec<Result<T, Refusal>>, Refusal> {
        Ok(side_by_side(0..self.cluster()?.partitions(), |partition| self.ask(partition, question)))
    }

    /// The folder's files, if they are sound.
    fn files(&self) -> Result<Decree, Refusal> {
        Config::load(&self.folder).map_err(Refusal::invalid)?;
        Ok(Decree::read(&self.folder).map_err(Refusal::invalid)?.for_reload())
    }

    /// The same, unless the folder has missed changes, which its files would undo.
    fn current_files(&self) -> Result<Decree, Refusal> {
        let leader = self.leader(self.cluster()?.own.partition)?;
        super::gather::caught_up(&leader, || vec![self.folder.clone()])
            .map_err(Refusal::invalid)?;
        self.files()
    }

    fn listings(&self) -> Vec<Listing> {
        let read = |mut files: Files| {
            files.members = None;
            files.read()
        };
        Files::find(&self.folder).and_then(read).map(|it| it.0.instruments).unwrap_or_default()
    }

    pub(crate) fn names(&self) -> HashMap<u64, String> {
        self.listings().into_iter().map(|it| (it.instrument.security_id, it.name)).collect()
    }

    pub(crate) fn act(&self, request: &Request) -> Result<Outcome, Refusal> {
        let files = (request.act == Act::Reload).then(|| self.current_files()).transpose()?;
        let (question, partitions) =
            (Question::Act(request.clone(), files), self.cluster()?.partitions());
        match (&request.act, request.act.instrument()) {
            _ if partitions == 1 => self.ask(0, &question),
            (_, Some(name)) => self.act_on(name, partitions, &question),
            (&Act::CancelOrder { order }, _) => {
                self.ask(OrderId(order).partition().min(partitions - 1), &question)
            }
            (act, None) => {
                // A halt goes to all that can be reached. A change of the files is for all or none.
                if *act == Act::Reload {
                    self.differences()?;
                } else if act.is_operational() && *act != Act::Snapshot {
                    side_by_side(0..partitions, |it| self.leader(it).map(drop))
                        .into_iter()
                        .collect::<Result<(), _>>()?;
                }
                merge(self.ask_all(&question)?)
            }
        }
    }

    /// One that has left the files is still known to its partition.
    fn act_on(&self, name: &str, partitions: u16, question: &Question) -> Result<Outcome, Refusal> {
        let is_named = |it: &Listing| {
            let names = [
                &*it.instrument.symbol,
                &it.instrument.isin,
                &it.instrument.security_id.to_string(),
            ];
            names.iter().any(|own| !own.is_empty() && own.eq_ignore_ascii_case(name.trim()))
        };
        let named =
            Vec::from_iter(self.listings().into_iter().filter(is_named).map(|it| it.partition));
        if let Some(first) = named.first() {
            return match named.iter().all(|it| it == first) {
                true => self.ask(*first, question),
                false => Err(Refusal::invalid(
                    "the name fits several instruments; give the ISIN or the security id of one",
                )),
            };
        }
        let is_unknown =
            |it: &Result<_, Refusal>| it.as_ref().is_err_and(|it| it.kind == RefusalKind::Invalid);
        let mut answers = (0..partitions - 1).map(|partition| self.ask(partition, question));
        answers.find(|it| !is_unknown(it)).unwrap_or_else(|| self.ask(partitions - 1, question))
    }

    pub(crate) fn differences(&self) -> Result<Outcome, Refusal> {
        let answers = self.ask_all(&Question::Differences(self.files()?))?;
        merge(answers.into_iter().map(|it| it.map(Ok)).collect::<Result<_, _>>()?)
    }

    pub(crate) fn status(&self) -> Result<Status, Refusal> {
        let (answers, missing) = answered(self.ask_all::<Status>(&Question::Status)?)?;
        let mut all = Status { missing, ..Status::default() };
        for status in answers {
            all.halted |= status.halted;
            all.interruptions.extend(status.interruptions);
            all.disputes.extend(status.disputes);
            all.instruments.extend(status.instruments);
            all.partitions.extend(status.partitions);
            add_members(&mut all.members, status.members);
        }
        all.instruments.sort_by_key(|it| it.security_id);
        Ok(all)
    }

    pub(crate) fn members(&self) -> Result<Vec<MemberStatus>, Refusal> {
        let mut all = Vec::new();
        answered(self.ask_all(&Question::Members)?)?
            .0
            .into_iter()
            .for_each(|it| add_members(&mut all, it));
        Ok(all)
    }
}

/// The answers, and why each other partition has given none. With no answer at all it is an error.
fn answered<T>(all: Vec<Result<T, Refusal>>) -> Result<(Vec<T>, Vec<String>), Refusal> {
    let missing =
        Vec::from_iter(all.iter().filter_map(|it| Some(it.as_ref().err()?.message.clone())));
    match Vec::from_iter(all.into_iter().flatten()) {
        none if none.is_empty() => Err(unanswered(missing.join("; "))),
        answers => Ok((answers, missing)),
    }
}

/// A session counts as logged on if it is so anywhere. So does a member as stopped.
fn add_members(all: &mut Vec<MemberStatus>, more: Vec<MemberStatus>) {
    for member in more {
        let Some(known) = all.iter_mut().find(|it| it.code == member.code) else {
            all.push(member);
            continue;
        };
        known.stopped |= member.stopped;
        for session in member.sessions.into_iter().filter(|it| it.logged_on.is_some()) {
            known
                .sessions
                .iter_mut()
                .filter(|it| it.id == session.id)
                .for_each(|it| *it = session.clone());
        }
    }
}

/// One outcome for an act in all partitions. Some may refuse it, as when it is repeated for one that
/// was down. It fails if any cannot be reached, or all refuse.
pub(super) fn merge(answers: Vec<Result<Outcome, Refusal>>) -> Result<Outcome, Refusal> {
    let (mut all, mut done, mut refusals) = (Outcome::default(), Vec::new(), Vec::new());
    for (partition, answer) in answers.into_iter().enumerate() {
        let Ok(it) = answer.map_err(|refusal| refusals.push((partition, refusal))) else {
            continue;
        };
        done.push(partition.to_string());
        all.what = it.what;
        (all.orders_cancelled, all.trades) =
            (all.orders_cancelled + it.orders_cancelled, all.trades + it.trades);
        all.journal.extend(it.journal);
        all.phases.extend(it.phases);
        all.snapshots.extend(it.snapshots);
        for (own, more) in [(&mut all.changes, it.changes), (&mut all.notes, it.notes)] {
            let known = std::collections::HashSet::<_>::from_iter(own.iter().cloned());
            own.extend(more.into_iter().filter(|it| !known.contains(it)));
        }
    }
    let is_open =
        |it: &&(_, Refusal)| matches!(it.1.kind, RefusalKind::Ended | RefusalKind::Failed);
    match (refusals.iter().find(is_open), refusals.first()) {
        (Some((partition, refusal)), _) if !done.is_empty() => Err(unanswered(format!(
            "it is done in partition {}, and not in {partition}; repeat it once that is back: {refusal}",
            done.join(", ")
        ))),
        (Some((_, refusal)), _) => Err(refusal.clone()),
        (None, Some((_, refusal))) if done.is_empty() => Err(refusal.clone()),
        (None, _) => {
            all.notes
                .extend(refusals.iter().map(|(at, it)| format!("partition {at} refused it: {it}")));
            Ok(all)
        }
    }
}
