//! Members and a listener that go on through whatever befalls a cluster, and keep their own records.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::net::SocketAddr;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use uncross_client::{Fate, Progress, Report, Security, Session};
use uncross_config::FixLogin;
use uncross_feed::wire::{Datagram, Message};
use uncross_feed::{Addresses, Listener, Receiver};

use crate::fix::peer::{Peer, order};
use crate::trader::{IN_FLIGHT, Trader};
use crate::venue::PATIENCE;

/// After so long without a word, a member tries another node.
const SILENCE: Duration = Duration::from_millis(1500);
const LOOK: Duration = Duration::from_millis(20);

/// What the members and their test share.
#[derive(Default)]
pub(super) struct Floor {
    pub is_closing: AtomicBool,
    /// Members send all that they can, but not from a fault until all are back: in a long day,
    /// unoptimised nodes take minutes to start.
    pub is_calm: AtomicBool,
    /// The answers that each ETI member has had, and last those of the FIX member.
    pub answers: [AtomicUsize; 3],
    /// The requests in flight that were done, and that were not.
    pub fates: [AtomicUsize; 2],
    /// A node that can reach no other, and since when.
    pub minority: Mutex<Option<(SocketAddr, Instant)>>,
    /// The requests that such a node was sent.
    pub tempted: AtomicUsize,
}

impl Floor {
    fn is_minority(&self, node: SocketAddr, at: Instant) -> bool {
        self.minority.lock().unwrap().is_some_and(|(cut_off, since)| cut_off == node && since < at)
    }

    /// Until the floor closes and each request has its answer. It sends again what was not done.
    pub(super) fn trade(
        &self,
        (place, trader): (usize, &mut Trader),
        nodes: &[SocketAddr],
        listed: &[Security],
    ) {
        let mut logon = trader.logon.clone();
        (logon.heartbeat, logon.timeout) = (SILENCE / 3, SILENCE);
        let mut session = Session::connect_any(nodes, &logon, &[], Progress::default()).unwrap();
        let (mut sent, mut lost, mut is_on) = (HashMap::new(), Vec::new(), true);
        let (mut heard, mut sent_last) = (Instant::now(), Instant::now());
        loop {
            let (node, is_closing) = (session.address, self.is_closing.load(Relaxed));
            is_on &= session.client().is_some();
            // Numbers begin anew with a connection, so it waits for the fates of the last one's.
            if let Some(client) = session.client().filter(|_| is_on) {
                // A node that answers nothing is still sent more.
                let in_flight = if self.is_calm.load(Relaxed) { 0 } else { IN_FLIGHT };
                while !is_closing && (sent.len() < in_flight || sent_last.elapsed() > LOOK) {
                    sent_last = Instant::now();
                    sent.insert(trader.send(client, listed, &mut BTreeSet::new()), sent_last);
                    self.tempted.fetch_add(self.is_minority(node, sent_last).into(), Relaxed);
                }
                for request in lost.drain(..) {
                    sent.insert(client.send_again(&request).unwrap(), Instant::now());
                }
                if is_closing && sent.is_empty() {
                    break;
                }
            }
            let Some(report) = session.wait(LOOK).unwrap() else {
                assert!(heard.elapsed() < PATIENCE, "no report; {} are unanswered", sent.len());
                continue;
            };
            heard = Instant::now();
            if let Some(at) = report.answers().and_then(|request| sent.remove(&request)) {
                assert!(!self.is_minority(node, at), "a minority has answered: {report:?}");
                self.answers[place].fetch_add(1, Relaxed);
            }
            match report {
                Report::InFlight(it) => {
                    let is_done = it.fate == Fate::Done;
                    let is_unanswered = |id| trader.unanswered.contains(&id);
                    assert!(it.client_order_id.is_none_or(|id| is_unanswered(id) != is_done));
                    assert!(sent.remove(&it.request).is_some(), "{it:?}");
                    self.fates[usize::from(!is_done)].fetch_add(1, Relaxed);
                    is_on = false;
                    lost.extend((!is_done).then_some(*it));
                }
                Report::Reconnected => {
                    assert!(sent.is_empty(), "no fate was told of {sent:?}");
                    is_on = true;
                }
                report => trader.note(report),
            }
        }
        while let Some(report) = session.wait(Duration::ZERO).unwrap() {
            trader.note(report);
        }
        trader.progress = session.progress().unwrap().clone();
    }

    /// Trades with itself, one unit at a time. Gives the orders that were taken, and the trades.
    pub(super) fn trade_fix(&self, login: &FixLogin, nodes: &[SocketAddr]) -> (usize, usize) {
        let (mut peer, mut nodes, mut is_on) = (Peer::new(login), nodes.iter().cycle(), false);
        let (mut sent, mut answered, mut heard) = (0, BTreeSet::new(), Instant::now());
        // By side.
        let (mut taken, mut fills) = ([0; 2], [BTreeSet::new(), BTreeSet::new()]);
        loop {
            let (is_closing, trades) = (self.is_closing.load(Relaxed), taken[0].min(taken[1]));
            if is_closing && answered.len() == sent && fills.iter().all(|it| it.len() == trades) {
                return (taken[0] + taken[1], trades);
            }
            assert!(heard.elapsed() < PATIENCE, "{sent} sent, {} answered", answered.len());
            if !is_on {
                std::thread::sleep(LOOK);
                is_on = peer.log_on_within(*nodes.next().unwrap(), SILENCE);
                continue;
            }
            if self.is_calm.load(Relaxed) {
                std::thread::sleep(LOOK);
            }
            while !is_closing && sent < answered.len() + 10 {
                peer.send(order(sent, "THREE", 1 + (sent % 2) as u8, 1));
                sent += 1;
            }
            let Some(message) = peer.next().filter(|it| it.kind() != "5") else {
                is_on = false;
                continue;
            };
            heard = Instant::now();
            let id: usize = message.number(11).unwrap();
            let is_new = match message.get(150) {
                Some("F") => answered.contains(&id) && fills[id % 2].insert(id),
                Some("0") => {
                    taken[id % 2] += 1;
                    self.answers[2].fetch_add(1, Relaxed);
                    answered.insert(id)
                }
                _ => {
                    message.get(58).is_some_and(|it| it.starts_with("the venue restarted"))
                        && answered.insert(id)
                }
            };
            assert!(is_new, "{message:?}");
        }
    }
}

/// All that the feed has said.
#[derive(Default)]
pub(super) struct Audience {
    pub listener: Listener,
    /// By security id and number: the price, and the quantity unless it is a whole auction's.
    pub trades: BTreeMap<(u64, u32), (i64, Option<i64>)>,
}

impl Audience {
    pub(super) fn listen(&mut self, feed: Addresses, is_done: impl Fn(&Audience) -> bool) {
        let (mut receiver, began) = (Receiver::join(feed).unwrap(), Instant::now());
        while !is_done(self) {
            let now_ns = began.elapsed().as_nanos() as u64;
            let take = |channel, bytes: &[u8]| {
                self.listener.receive(channel, bytes, now_ns).unwrap();
                Datagram::parse(bytes).unwrap().messages().for_each(|it| self.note(it));
            };
            receiver.receive(LOOK, take).unwrap();
            self.listener.tick(now_ns);
        }
    }

    fn note(&mut self, message: Message) {
        let (security_id, number, price, quantity) = match message {
            Message::FullOrderExecution(it) => {
                (it.security_id, it.trd_match_id, it.last_px, Some(it.last_qty))
            }
            Message::PartialOrderExecution(it) => {
                (it.security_id, it.trd_match_id, it.last_px, Some(it.last_qty))
            }
            Message::TradeReport(it) if it.last_qty.get() > Some(0) => {
                (it.security_id, it.trd_match_id, it.last_px, None)
            }
            _ => return,
        };
        let key = (security_id.get().unwrap() as u64, number.get().unwrap());
        let trade = (price.get().unwrap(), quantity.and_then(|it| it.get()));
        assert_eq!(*self.trades.entry(key).or_insert(trade), trade, "{key:?} is contradicted");
    }
}
