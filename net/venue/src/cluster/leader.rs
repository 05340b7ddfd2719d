//! A node's time as its group's leader.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use uncross_replication::{Group, Mandate, NodeId, Role};

use super::follower::Follower;
use super::hub::{Hub, Office};
use super::question::Question;
use super::{Remote, TICK};
use crate::control::Reach;
use crate::link::Ending;
use crate::relay::{Abroad, Cursor};
use crate::wiring::Plan;
use crate::{Error, Notice, Venue, lock};

/// If the group has not traded for longer, it reopens through an auction, as after a restart.
const FAILOVER_MAX: Duration = Duration::from_secs(10);
/// How long it waits for its successor to have the whole log, and then to be elected.
const HAND_OVER_PATIENCE: Duration = Duration::from_secs(1);
/// How often it asks another group for its prices, and how soon again after a failure.
const PRICES_PAUSES: [Duration; 2] = [Duration::from_millis(2), Duration::from_millis(50)];

/// Trades until the mandate lapses, or the node hands over. An error ends the node.
pub(super) fn lead(hub: &Hub, follower: Follower, mandate: &Mandate) -> Result<(), Error> {
    let is_failover = lock(&hub.knowledge).traded_at.is_some_and(|at| at.elapsed() < FAILOVER_MAX);
    let (succession, tenure, config) = follower.succeed(mandate.clone(), is_failover);
    let (ending, abroad, clock) = (&tenure.ending, succession.abroad.clone(), hub.clock);
    let (folder, notify) = (&*hub.folder, &mut |notice| hub.say(notice));
    ending.lease(0);
    let plan = Plan {
        folder,
        config: &config,
        clock,
        reload: false,
        observer: None,
        log: hub.log(),
        ending: ending.clone(),
    };
    let wired = plan.wire(Some(succession), notify);
    let led = wired
        .and_then(|it| Venue::launch(it, (ending.clone(), clock), None, notify))
        .and_then(|venue| {
            let Reach::Local(control) = venue.control().0.clone() else {
                unreachable!("it is a venue's")
            };
            let office = Office { control, mandate: mandate.clone(), abroad, name: clock.now_ns() };
            hub.metrics.show(venue.metrics());
            hub.say(Notice::Leading { term: hub.standing()?.term, is_failover });
            trade(hub, venue, &office, ending)
        });
    let (has_held, successor) = (mandate.holds(), lock(&hub.knowledge).successor.take());
    mandate.give_up();
    match led {
        Ok(()) => hub.say(Notice::Following("it hands over")),
        // Any other failure shows again when it is next elected.
        Err(_) if !has_held => hub.say(Notice::Following("it has lost its majority")),
        Err(error) => return Err(error),
    }
    if has_held {
        hub.with_group(|group| hand_over(hub, group, successor));
    }
    Ok(())
}

fn trade(hub: &Hub, venue: Venue, office: &Office, ending: &Arc<Ending>) -> Result<(), Error> {
    let (partitions, lease) = {
        let cluster = lock(&hub.cluster);
        (cluster.partitions(), cluster.election_timeout / 2)
    };
    lock(&hub.knowledge).office = Some(office.clone());
    let stopped = thread::scope(|scope| {
        for partition in (0..partitions).filter(|it| *it != hub.own.partition) {
            let thread = thread::Builder::new().name(format!("prices-{partition}"));
            let spawned =
                thread.spawn_scoped(scope, move || take_prices(hub, office, partition, ending));
            spawned
                .map_err(Error::host("start a thread"))
                .err()
                .into_iter()
                .for_each(|it| ending.fail(it));
        }
        while !ending.is_stopping()
            && !hub.ending.is_stopping()
            && lock(&hub.knowledge).successor.is_none()
        {
            if !office.mandate.holds() || hub.is_vacating.load(Relaxed) {
                office.mandate.give_up();
                ending.fail(uncross_journal::Error::NoQuorum.into());
            } else if let Err(error) = hub.standing() {
                ending.fail(error);
            } else {
                ending.lease(hub.clock.now_ns() + lease.as_nanos() as u64);
                lock(&hub.knowledge).traded_at = Some(Instant::now());
                thread::sleep(TICK);
            }
        }
        venue.stop_one()
    });
    lock(&hub.knowledge).office = None;
    stopped.map(|(sequence, hash)| hub.check(sequence, hash))
}

/// To this node, or else to one that has the whole log and is not stopping, and a warm one first.
fn hand_over(hub: &Hub, group: &Group, asked: Option<NodeId>) {
    let wait = |is_done: &mut dyn FnMut() -> bool| {
        let began = Instant::now();
        while !is_done() && began.elapsed() < HAND_OVER_PATIENCE {
            thread::sleep(TICK);
        }
    };
    let peers = lock(&hub.knowledge).peers.clone();
    let staying = peers.iter().filter_map(|(id, it)| Some((NodeId::from(*id), it.as_ref().ok()?)));
    let staying = staying.filter(|it| !it.1.stopping && asked.is_none_or(|id| id == it.0));
    let has_warm = staying.clone().any(|(id, it)| it.warm && it.voters.contains(&id));
    let staying = staying.filter(|it| it.1.warm || !has_warm).map(|it| it.0);
    let (staying, mut chosen) = (Vec::from_iter(staying), None);
    wait(&mut || {
        let standing = group.standing();
        let is_level =
            |id: &NodeId| standing.reached.get(id).is_some_and(|it| *it >= standing.committed);
        chosen = staying.iter().copied().find(|id| standing.voters.contains(id) && is_level(id));
        chosen.is_some() || staying.is_empty()
    });
    if chosen.is_some_and(|node| group.hand_over(node).is_ok()) {
        wait(&mut || group.standing().role != Role::Leader);
    }
}

/// Gives its on-event orders the trades of another group (STP-8).
fn take_prices(hub: &Hub, office: &Office, partition: u16, ending: &Ending) {
    let abroad: &Abroad = office.abroad.as_ref().expect("there are several partitions");
    let (mut cursor, mut leader) = (Cursor::default(), None);
    while !ending.is_stopping() {
        let answer = abroad.wish(cursor).and_then(|wish| {
            let nodes = || Vec::from_iter(lock(&hub.cluster).group(partition).copied());
            Remote::ask_kept(&mut leader, nodes, &hub.key, &Question::Prices(wish))
        });
        let Some((reached, signals)) = answer.map(|it| abroad.take(it)) else {
            thread::sleep(PRICES_PAUSES[usize::from(leader.is_none())]);
            continue;
        };
        // It fails only once the venue has stopped.
        let _ = signals.into_iter().try_for_each(|it| office.control.submit(hub.own.partition, it));
        cursor = reached;
        thread::sleep(PRICES_PAUSES[0]);
    }
}
