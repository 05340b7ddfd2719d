//! A member that trades at random, and fails if a report contradicts its own record.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::time::Duration;

use fastrand::Rng;
use uncross_client::{
    Change, Client, Logon, OrderReport, Progress, Report, Security, Session, Status,
};
use uncross_core::{OrderId, OrderRef, Price, Side, Terms, Validity};

/// How many requests a member keeps on their way, so that a failure always meets some.
pub(crate) const IN_FLIGHT: usize = 50;
/// With more live orders than this, it mostly cancels.
const LIVE_MAX: usize = 200;
/// ETI's ExecRestatementReason for a lost session or a restart.
const BY_THE_VENUE: u16 = 8;

/// A live order: the venue's number, what is open and what has traded.
type Live = (OrderId, u64, u64);

/// A member, and all that it knows.
pub(crate) struct Trader {
    random: Rng,
    pub logon: Logon,
    pub progress: Progress,
    /// By its own id.
    sent: Vec<(Security, Side, Terms)>,
    /// Those that have left no trace.
    pub unanswered: BTreeSet<u64>,
    live: BTreeMap<u64, Live>,
    /// Each fill's price and quantity, by security id, trade number and whether it bought.
    pub fills: BTreeMap<(u64, u32, bool), (Price, u64)>,
}

impl Trader {
    pub(crate) fn new(seed: u64, logon: Logon) -> Trader {
        let (progress, sent, unanswered, live, fills) = Default::default();
        Trader { random: Rng::with_seed(seed), logon, progress, sent, unanswered, live, fills }
    }

    /// Recovers until there is no more news, as from the reopening auction. The orders that the
    /// venue then restates must be those of its own record.
    pub(crate) fn recover(&mut self, nodes: &[SocketAddr]) -> Session {
        loop {
            let session = Session::connect_any(nodes, &self.logon, &[], self.progress.clone());
            let (mut session, mut has_news) = (session.unwrap(), false);
            while let Some(report) = session.wait(Duration::ZERO).unwrap() {
                self.note(report);
                has_news = true;
            }
            self.progress = session.progress().unwrap().clone();
            if !has_news {
                let restated = session.client().unwrap().restated().iter();
                let restated = restated
                    .map(|it| (it.client_order_id.unwrap(), (it.order_id, it.open, it.executed)));
                assert_eq!(BTreeMap::from_iter(restated), self.live);
                assert!(self.live.keys().all(|id| self.sent[*id as usize].2.persistent));
                return session;
            }
            session.log_out().unwrap();
        }
    }

    /// Queues a cancel or an order: one of `again` if there is any.
    pub(crate) fn send(
        &mut self,
        client: &mut Client,
        listed: &[Security],
        again: &mut BTreeSet<u64>,
    ) -> u32 {
        let cancels = self.random.usize(..LIVE_MAX) < self.live.len() * 3 / 4;
        let request = if cancels {
            let (id, live) = self.random.choice(&self.live).unwrap();
            client.cancel(self.sent[*id as usize].0, OrderRef::Order(live.0))
        } else {
            let id = again.pop_first().unwrap_or_else(|| self.draw_order(listed));
            let (security, side, terms) = self.sent[id as usize];
            client.enter(security, Some(id), side, &terms)
        };
        request.unwrap()
    }

    /// How many of its orders the venue has taken.
    pub(crate) fn orders(&self) -> usize {
        self.sent.len() - self.unanswered.len()
    }

    fn draw_order(&mut self, listed: &[Security]) -> u64 {
        let (random, id) = (&mut self.random, self.sent.len() as u64);
        let mut terms = Terms::new(random.u64(1..50), Some(Price::whole(random.i32(99..=101))));
        // It must outlast the day, in case the test runs across midnight.
        (terms.persistent, terms.validity) = (random.u8(..4) > 0, Validity::Gtc);
        self.sent.push((listed[random.usize(..2)], Side::BOTH[random.usize(..2)], terms));
        self.unanswered.insert(id);
        id
    }

    pub(crate) fn note(&mut self, report: Report) {
        match report {
            Report::Order(order) => self.note_order(&order),
            // A cancel can cross its order's end.
            Report::Rejected(it) => assert_eq!(it.rule(), Some("MOD-8"), "{it}"),
            other => panic!("{other:?}"),
        }
    }

    fn note_order(&mut self, report: &OrderReport) {
        let id = report.client_order_id.unwrap();
        let (_, side, terms) = self.sent[id as usize];
        if self.unanswered.remove(&id) {
            assert_eq!(report.change, Change::Entered, "its entry was not told: {report:?}");
            self.live.insert(id, (report.order_id, terms.quantity, 0));
        }
        let live = self.live.get_mut(&id).filter(|live| live.0 == report.order_id);
        let (_, open, executed) = live.unwrap_or_else(|| panic!("doubled or back: {report:?}"));
        for fill in &report.fills {
            (*open, *executed) = (*open - fill.quantity, *executed + fill.quantity);
            let key = (report.security_id, fill.match_id, side == Side::Buy);
            assert_eq!(self.fills.insert(key, (fill.price, fill.quantity)), None, "{report:?}");
        }
        if report.change == Change::Cancelled {
            assert!(report.reason != BY_THE_VENUE || !terms.persistent, "lost: {report:?}");
        }
        if report.last && matches!(report.status, Status::Filled | Status::Cancelled) {
            self.live.remove(&id);
        }
    }
}

/// Each trade of each instrument, from the first on, was told alike to a buyer and to a seller.
/// Says how many trades there are.
pub(crate) fn count_trades(traders: &[Trader; 2], listed: &[Security]) -> usize {
    let fills: BTreeMap<_, _> = traders.iter().flat_map(|trader| &trader.fills).collect();
    assert_eq!(fills.len(), traders.iter().map(|trader| trader.fills.len()).sum::<usize>());
    let trades = |security: &Security| {
        let told =
            |number| [true, false].map(|bought| fills.get(&(security.security_id, number, bought)));
        (1..).map(told).take_while(|[buy, sell]| buy.is_some() && buy == sell).count()
    };
    let count: usize = listed.iter().map(trades).sum();
    assert_eq!(2 * count, fills.len(), "a trade is missing, or its sides differ");
    count
}
