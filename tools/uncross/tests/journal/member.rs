//! A member that trades at random, and keeps its own record of what it was told.

use std::collections::{HashMap, HashSet};
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use uncross_client::{Client, Error, OrderReport, Report, Security};
use uncross_core::{OrderId, OrderRef, Price, Side, Terms};

use crate::venue::PATIENCE;

/// How many requests it keeps on their way, so that a crash always meets some.
const IN_FLIGHT: usize = 100;

/// One side of a trade: the order, the trade's number, its price and its quantity.
pub(crate) type Execution = (OrderId, u64, Price, u64);

pub(crate) struct Sent {
    security: Security,
    pub side: Side,
    pub terms: Terms,
    pub cancel_requested: bool,
}

pub(crate) struct Member {
    random: Rng,
    /// By client order id.
    pub sent: Vec<Sent>,
    /// The last report about each order, by client order id.
    pub told: HashMap<u64, OrderReport>,
    pub executions: HashSet<Execution>,
}

impl Member {
    pub(crate) fn new(seed: u64) -> Member {
        let (sent, told, executions) = Default::default();
        Member { random: Rng::with_seed(seed), sent, told, executions }
    }

    /// Trades until the connection is lost, counting the fills that it hears of.
    pub(crate) fn trade(&mut self, mut client: Client, listed: &[Security], fills: &AtomicUsize) {
        let mut unanswered = 0;
        loop {
            while unanswered < IN_FLIGHT && self.send(&mut client, listed).is_ok() {
                unanswered += 1;
            }
            let report = match client.wait(PATIENCE) {
                Ok(report) => report.expect("the venue has stalled"),
                Err(Error::Closed | Error::Io(_) | Error::LoggedOut(_)) => return,
                Err(error) => panic!("{error}"),
            };
            unanswered -= usize::from(report.answers().is_some());
            fills.fetch_add(report.fills().len(), Ordering::Relaxed);
            if let Report::Order(order) = report {
                self.note(order);
            }
        }
    }

    fn send(&mut self, client: &mut Client, listed: &[Security]) -> Result<u32, Error> {
        let (random, next) = (&mut self.random, self.sent.len());
        if next > 0 && random.u8(..5) == 0 {
            let id = random.usize(next.saturating_sub(500)..next);
            if let Some(told) = self.told.get(&(id as u64)) {
                self.sent[id].cancel_requested = true;
                return client.cancel(self.sent[id].security, OrderRef::Order(told.order_id));
            }
        }
        let (security, side) = (listed[random.usize(..2)], Side::BOTH[random.usize(..2)]);
        let mut terms = Terms::new(random.u64(1..50), Some(Price::whole(random.i32(99..=101))));
        terms.persistent = random.u8(..4) > 0;
        // It must outlast the day, in case the test runs across midnight.
        terms.validity = uncross_core::Validity::Gtc;
        self.sent.push(Sent { security, side, terms, cancel_requested: false });
        client.enter(security, Some(next as u64), side, &terms)
    }

    fn note(&mut self, report: OrderReport) {
        for fill in &report.fills {
            let execution = (report.order_id, fill.match_id.into(), fill.price, fill.quantity);
            assert!(self.executions.insert(execution), "told twice of {execution:?}");
        }
        let id = report.client_order_id.expect("every order has an id of the member's");
        let order_id = report.order_id;
        let before = self.told.insert(id, report);
        assert!(before.is_none_or(|before| before.order_id == order_id), "order {id} is doubled");
    }
}
