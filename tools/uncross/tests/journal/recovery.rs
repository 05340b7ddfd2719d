//! What members were told is there after a crash, once.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use uncross_client::{Client, Status};
use uncross_config::Durability;
use uncross_core::{CancelReason, Event, OrderId, Side};
use uncross_journal::{Reader, Record};

use crate::member::{Execution, Member};
use crate::venue::{PATIENCE, Server, Venue};

/// What the journal says became of an order.
struct Fate {
    client_order_id: u64,
    open: u64,
    cancelled: Option<CancelReason>,
}

#[derive(Default)]
struct Recorded {
    orders: HashMap<OrderId, Fate>,
    executions: HashSet<Execution>,
}

impl Recorded {
    /// Reads the journal, and checks that no order or trade is in it twice.
    fn read(venue: &Venue) -> Recorded {
        let (mut recorded, mut entries, mut trades) =
            (Recorded::default(), HashSet::new(), HashSet::new());
        for partition in 0..2 {
            for record in Reader::open(venue.folder.path(), partition).unwrap() {
                let Record::Event(event) = record.unwrap() else { continue };
                match event {
                    Event::Accepted(it) => {
                        assert!(entries.insert((it.order.session, it.order.client_order_id)));
                    }
                    Event::Trade(it) => assert!(trades.insert((partition, it.instrument(), it.id))),
                    _ => {}
                }
                recorded.note(&event);
            }
        }
        recorded
    }

    fn note(&mut self, event: &Event) {
        match event {
            Event::Accepted(it) => {
                let client_order_id = it.order.client_order_id.unwrap().get();
                let fate = Fate { client_order_id, open: it.order.open, cancelled: None };
                assert!(self.orders.insert(it.order.id, fate).is_none(), "{it:?}");
            }
            Event::Trade(trade) => {
                for order in Side::BOTH.map(|side| trade.order(side).id) {
                    self.orders.get_mut(&order).unwrap().open -= trade.quantity;
                    self.executions.insert((order, trade.id.0, trade.price, trade.quantity));
                }
            }
            Event::Cancelled(it) => {
                self.orders.get_mut(&it.order.id).unwrap().cancelled = Some(it.reason);
            }
            _ => {}
        }
    }
}

/// Checks a member's own record against the journal, and against the live orders that the
/// restarted venue gave it at logon. Says how many of its orders live on.
fn check(member: &Member, client: &Client, recorded: &Recorded) -> usize {
    let lost: Vec<_> = member.executions.difference(&recorded.executions).collect();
    assert!(lost.is_empty(), "executions are lost: {lost:?}");
    let mut live = HashMap::new();
    for order in client.restated() {
        let id = order.client_order_id.unwrap();
        let sent = &member.sent[id as usize];
        assert!(sent.terms.persistent, "{order:?} has outlived its session");
        assert_eq!((order.side, order.terms.limit), (sent.side, sent.terms.limit));
        assert_eq!(order.open + order.executed, sent.terms.quantity);
        assert!(live.insert(id, order).is_none(), "{order:?} is live twice");
    }
    for (id, told) in &member.told {
        let fate = recorded.orders.get(&told.order_id).unwrap_or_else(|| panic!("lost: {told:?}"));
        let sent = &member.sent[*id as usize];
        assert_eq!(fate.client_order_id, *id);
        if let Some(order) = live.get(id) {
            assert!(order.order_id == told.order_id && order.executed >= told.executed);
            assert!(!matches!(told.status, Status::Filled | Status::Cancelled), "back: {told:?}");
            continue;
        }
        // The crash may have kept the news of its end from the member.
        let rightly_gone = match fate.cancelled {
            None => fate.open == 0,
            Some(CancelReason::Member) => sent.cancel_requested,
            Some(CancelReason::Restart | CancelReason::SessionEnded) => !sent.terms.persistent,
            Some(_) => false,
        };
        assert!(rightly_gone, "not live after the restart: {told:?}");
    }
    live.len()
}

/// Logs both members on, checks their records, and says how many orders live on.
pub(crate) fn log_on(
    venue: &Venue,
    server: &Server,
    members: &[Member; 2],
) -> ([Client; 2], usize) {
    let clients = [0, 1].map(|member| venue.connect(server, member));
    let recorded = Recorded::read(venue);
    let live = members.iter().zip(&clients).map(|(it, client)| check(it, client, &recorded)).sum();
    (clients, live)
}

/// Has both members trade until `end`, which is given their count of fills, has ended the venue.
pub(crate) fn trade(
    venue: &Venue,
    members: &mut [Member; 2],
    clients: [Client; 2],
    end: impl FnOnce(&AtomicUsize),
) {
    let fills = &AtomicUsize::new(0);
    thread::scope(|scope| {
        for (member, client) in members.iter_mut().zip(clients) {
            scope.spawn(move || member.trade(client, &venue.securities, fills));
        }
        end(fills);
    });
}

pub(crate) fn wait_until(what: &str, mut done: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !done() {
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        thread::sleep(Duration::from_micros(200));
    }
}

/// Starts once more, checks all that the members know, and then that a replay ends in the same state.
pub(crate) fn conclude(venue: &Venue, members: &[Member; 2]) {
    let server = venue.serve();
    let (clients, live) = log_on(venue, &server, members);
    assert!(live > 0 && members.iter().all(|member| !member.executions.is_empty()));
    drop(clients);
    let (stopped, replayed) = (server.stop().0, venue.json("journal replay", 0));
    for field in ["orders", "trades", "traded_quantity", "state_hash"] {
        assert!(!stopped[field].is_null() && stopped[field] == replayed[field], "{field}");
    }
}

fn kill_under_load(durability: Durability) {
    let (venue, mut members) = (Venue::new(durability), [1, 2].map(Member::new));
    for fills_before_kill in [900, 1, 2_000, 50, 400] {
        let server = venue.serve();
        let (clients, _) = log_on(&venue, &server, &members);
        trade(&venue, &mut members, clients, |fills| {
            wait_until("trades", || fills.load(Ordering::Relaxed) >= fills_before_kill);
            drop(server);
        });
        assert_eq!(venue.json("journal verify", 0)["ok"], true);
    }
    conclude(&venue, &members);
}

#[test]
fn kill_9_under_load_loses_and_doubles_nothing_in_disk() {
    kill_under_load(Durability::Disk);
}

#[test]
fn kill_9_under_load_loses_and_doubles_nothing_in_os() {
    kill_under_load(Durability::Os);
}
