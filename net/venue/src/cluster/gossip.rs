//! A node's chores: it hears how its group stands, compares states, and tends the log's members.

use std::collections::{BTreeMap, BTreeSet};
use std::thread;
use std::time::{Duration, Instant};

use uncross_config::cluster::Node;
use uncross_journal::log::Entries;
use uncross_replication::{Caller, Group};

use super::hub::{Hub, Knowledge};
use super::question;
use super::{Check, Report};
use crate::{Notice, lock};

pub(super) const PAUSE: Duration = Duration::from_millis(100);
const PATIENCE: Duration = Duration::from_millis(500);
/// A state is hashed once no command has come for this long, unless it has more live orders than
/// this: a leader's matcher stands still for it, and a follower cannot take over.
pub(super) const QUIET: Duration = Duration::from_millis(500);
pub(super) const HASHED_ORDERS_MAX: usize = 20_000;
/// A learner gets its vote once it is within so many entries of the leader.
const LEARNER_LAG_MAX: u64 = 100;
const RELEASE_PAUSE: Duration = Duration::from_secs(1);

/// Until the node has left its group.
pub(super) fn run(hub: &Hub) {
    let _abort = super::AbortOnPanic;
    let (mut callers, mut seen) = (BTreeMap::new(), None);
    let (mut released, mut released_at) = (1, Instant::now());
    while hub.with_group(|_| ()).is_some() {
        listen(hub, &mut callers);
        if let Some(office) = hub.office() {
            let sequence = hub.metrics.partitions().pop().map_or(0, |it| it.commands);
            seen.take_if(|(last, _)| *last != sequence);
            let (_, since) = seen.get_or_insert((sequence, Some(Instant::now())));
            if since.take_if(|at| at.elapsed() > QUIET).is_some()
                && let Some((sequence, hash)) = office.control.state_hash(HASHED_ORDERS_MAX)
            {
                hub.check(sequence, hash);
            }
            hub.with_group(|group| admit(hub, group));
        }
        if released_at.elapsed() > RELEASE_PAUSE {
            released =
                hub.with_group(|group| release(hub, group, released)).flatten().unwrap_or(released);
            released_at = Instant::now();
        }
        thread::sleep(PAUSE);
    }
}

fn listen(hub: &Hub, callers: &mut BTreeMap<u32, (Node, Caller)>) {
    let group = Vec::from_iter(lock(&hub.cluster).group(hub.own.partition).copied());
    callers.retain(|_, (node, _)| group.contains(node));
    for node in group.into_iter().filter(|it| it.id != hub.own.id) {
        if !callers.contains_key(&node.id) {
            let caller = Caller::new(node.id.into(), node.peer, &hub.key);
            callers.extend(caller.map(|it| (node.id, (node, it))));
        }
        let Some((_, caller)) = callers.get_mut(&node.id) else { continue };
        let answer = question::report(caller, PATIENCE);
        let knowledge = &mut *lock(&hub.knowledge);
        if let Ok(report) = &answer {
            let traded_at = report
                .traded_ms_ago
                .and_then(|it| Instant::now().checked_sub(Duration::from_millis(it)));
            knowledge.traded_at = knowledge.traded_at.max(traded_at);
        }
        knowledge.peers.insert(node.id, answer);
        if let Some(notice) = compare(knowledge) {
            hub.say(notice);
        }
    }
    lock(&hub.knowledge).peers.retain(|id, _| callers.contains_key(id));
}

/// Tells of the first difference. A node that two others outvote must end; between two alone there
/// is no telling which is right.
fn compare(knowledge: &mut Knowledge) -> Option<Notice> {
    let peers = || knowledge.peers.iter().filter_map(|(id, it)| Some((*id, it.as_ref().ok()?)));
    let differing = |own: &Check| {
        let other = |report: &Report| {
            report.checks.iter().find(|it| it.sequence == own.sequence && *it != own).cloned()
        };
        Vec::from_iter(peers().filter_map(|(id, report)| Some((id, other(report)?))))
    };
    let others = knowledge.checks.iter().map(differing).max_by_key(Vec::len)?;
    let (node, Check { sequence, hash, .. }) = others.first()?.clone();
    if others.iter().filter(|it| it.1.hash == hash).count() >= 2 {
        knowledge.failure =
            Some(format!("after command {sequence} its state is not that of the other nodes"));
    }
    (!std::mem::replace(&mut knowledge.differs, true))
        .then_some(Notice::StateDiffers { node, sequence })
}

/// Gives a vote to each learner that has caught up.
fn admit(hub: &Hub, group: &Group) {
    let standing = group.standing();
    let is_near = |reached: &Option<u64>| {
        reached.is_some_and(|it| Some(it + LEARNER_LAG_MAX) >= standing.committed)
    };
    let learners =
        standing.reached.iter().filter(|it| !standing.voters.contains(it.0) && is_near(it.1));
    let learners: BTreeSet<_> = learners.map(|it| *it.0).collect();
    if (standing.is_changing || !learners.is_empty()) && group.add_voters(learners.clone()).is_ok()
    {
        learners
            .iter()
            .for_each(|id| super::say(hub, format_args!("node {id} has caught up, and votes")));
    }
}

/// Releases the entries before the first command that the venue still needs, so that they can be
/// archived. Gives that command once it is done. A failure is met again by a snapshot, which logs it.
fn release(hub: &Hub, group: &Group, done: u64) -> Option<u64> {
    let first = uncross_journal::first_needed(&hub.folder, hub.own.partition)
        .ok()
        .filter(|it| *it > done)?;
    let index = Entries::index_of(&hub.folder, hub.own.partition, first).ok()?;
    index.and_then(|it| it.checked_sub(1)).is_none_or(|it| group.release(it)).then_some(first)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn report(sequence: u64, hash: &str) -> Report {
        let report = serde_json::json!({
            "role": "follower", "trading": false, "stopping": false, "term": 1, "voters": [1, 2, 3],
            "sequence": 9, "reportable_sequence": 0, "differs": false, "version": "",
            "warm": true,
            "checks": [{ "sequence": sequence, "hash": hash }],
        });
        serde_json::from_value(report).unwrap()
    }

    /// Whether it tells of a difference, and whether it ends, with the hash `a` after command 5.
    fn compared(peers: [(u64, &str); 2]) -> (bool, bool) {
        let peers = (2..).zip(peers.map(|(sequence, hash)| Ok(report(sequence, hash)))).collect();
        let mut knowledge =
            Knowledge { checks: report(5, "a").checks.into(), peers, ..Knowledge::default() };
        let told = compare(&mut knowledge).is_some();
        assert_eq!((knowledge.differs, compare(&mut knowledge).is_none()), (told, true));
        (told, knowledge.failure.is_some())
    }

    #[test]
    fn a_node_ends_only_if_two_others_agree_against_it() {
        assert_eq!(compared([(5, "a"), (6, "b")]), (false, false));
        assert_eq!(compared([(5, "a"), (5, "b")]), (true, false));
        assert_eq!(compared([(5, "c"), (5, "b")]), (true, false));
        assert_eq!(compared([(5, "b"), (5, "b")]), (true, true));
    }
}
