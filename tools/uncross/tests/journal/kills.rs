//! `kill -9` under load, with segments that roll and snapshots, judged by the members' own records
//! alone. `UNCROSS_KILLS` says how many times.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Stdio;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use uncross_client::{
    Change, Error, Logon, OrderReport, Progress, Report, Security, Session, Status,
};
use uncross_config::Durability;
use uncross_core::{OrderId, OrderRef, Price, Side, Terms, Validity};

use crate::venue::{PATIENCE, Server, Venue};

/// How many requests a member keeps on their way, so that a kill always meets some.
const IN_FLIGHT: usize = 50;
/// With more live orders than this, it mostly cancels.
const LIVE_MAX: usize = 200;
/// ETI's ExecRestatementReason for a lost session or a restart.
const BY_THE_VENUE: u16 = 8;

/// A live order: the venue's number, what is open and what has traded.
type Live = (OrderId, u64, u64);

/// A member, and all that it knows.
struct Trader {
    random: Rng,
    logon: Logon,
    progress: Progress,
    /// By its own id.
    sent: Vec<(Security, Side, Terms)>,
    /// Those that have left no trace.
    unanswered: BTreeSet<u64>,
    live: BTreeMap<u64, Live>,
    /// Each fill's price and quantity, by security id, trade number and whether it bought.
    fills: BTreeMap<(u64, u32, bool), (Price, u64)>,
}

impl Trader {
    fn new(seed: u64, logon: Logon) -> Trader {
        let (progress, sent, unanswered, live, fills) = Default::default();
        Trader { random: Rng::with_seed(seed), logon, progress, sent, unanswered, live, fills }
    }

    /// Recovers until there is no more news, as from the reopening auction. The orders that the
    /// venue then restates must be those of its own record.
    fn recover(&mut self, server: &Server) -> Session {
        loop {
            let session = Session::connect(server.address, &self.logon, &[], self.progress.clone());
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

    /// Sends again what was lost, and trades until the connection ends.
    fn trade(&mut self, mut session: Session, listed: &[Security], answers: &AtomicUsize) {
        let (mut lost, mut in_flight) = (self.unanswered.clone(), 0);
        let client = session.client().unwrap();
        loop {
            while in_flight < IN_FLIGHT {
                let cancels = self.random.usize(..LIVE_MAX) < self.live.len() * 3 / 4;
                let request = if cancels {
                    let (id, live) = self.random.choice(&self.live).unwrap();
                    client.cancel(self.sent[*id as usize].0, OrderRef::Order(live.0))
                } else {
                    let id = lost.pop_first().unwrap_or_else(|| self.draw_order(listed));
                    let (security, side, terms) = self.sent[id as usize];
                    client.enter(security, Some(id), side, &terms)
                };
                request.unwrap();
                in_flight += 1;
            }
            let report = match client.wait(PATIENCE) {
                Ok(report) => report.expect("the venue has stalled"),
                Err(Error::Closed | Error::Io(_)) => break,
                Err(error) => panic!("{error}"),
            };
            in_flight -= usize::from(report.answers().is_some());
            answers.fetch_add(report.answers().is_some().into(), Relaxed);
            self.note(report);
        }
        self.progress = session.progress().unwrap().clone();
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

    fn note(&mut self, report: Report) {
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
fn count_trades(traders: &[Trader; 2], listed: &[Security]) -> usize {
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

fn kill_while_starting(venue: &Venue, delay: Duration) {
    let mut command = venue.command("serve");
    let mut process = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    thread::sleep(delay);
    process.kill().unwrap();
    process.wait().unwrap();
}

fn kill_under_load(durability: Durability) {
    let kills = std::env::var("UNCROSS_KILLS").map_or(5, |text| text.parse().unwrap());
    let (venue, ()) = Venue::with(durability, |config| {
        (config.journal.segment_bytes, config.snapshots.commands) = (32 << 10, 100);
    });
    let mut traders = [0, 1].map(|member| Trader::new(member as u64, venue.logon(member)));
    let (mut random, mut answered) = (Rng::with_seed(2), 0);
    for _ in 0..kills {
        let (started, server) = (Instant::now(), venue.serve());
        let (start_time, answers) = (started.elapsed(), &AtomicUsize::new(0));
        let sessions = traders.each_mut().map(|trader| trader.recover(&server));
        thread::scope(|scope| {
            let listed = &venue.securities;
            let trading = traders.iter_mut().zip(sessions);
            let threads: Vec<_> = trading
                .map(|(trader, session)| {
                    scope.spawn(move || trader.trade(session, listed, answers))
                })
                .collect();
            let goal = random.usize(1..600);
            while answers.load(Relaxed) < goal && !threads.iter().any(|it| it.is_finished()) {
                thread::sleep(Duration::from_micros(random.u64(..500)));
            }
            drop(server);
            assert!(answers.load(Relaxed) >= goal, "the venue has ended by itself");
        });
        answered += answers.load(Relaxed);
        if random.u8(..4) == 0 {
            kill_while_starting(&venue, start_time.mul_f64(random.f64()));
        }
    }
    let trades = conclude(&venue, &mut traders);
    println!("{kills} kills in {durability}: {answered} answers and {trades} trades, none lost");
}

/// The members agree with each other, with the venue's totals, and with a replay.
fn conclude(venue: &Venue, traders: &mut [Trader; 2]) -> usize {
    let server = venue.serve();
    // No auction may end after a member has left.
    let is_reopening = || {
        let status = venue.command("ctl").args(["status", "--json"]).output().unwrap();
        assert!(status.status.success(), "{status:?}");
        String::from_utf8_lossy(&status.stdout).contains("reopening-auction")
    };
    while is_reopening() {
        thread::sleep(Duration::from_millis(1));
    }
    traders.iter_mut().for_each(|trader| _ = trader.recover(&server).log_out().unwrap());
    let trades = count_trades(traders, &venue.securities);
    let orders: usize = traders.iter().map(|it| it.sent.len() - it.unanswered.len()).sum();
    let (stopped, replayed) = (server.stop().0, venue.json("journal replay", 0));
    assert!(trades > 0 && stopped["trades"] == trades && stopped["orders"] == orders, "{stopped}");
    assert!(stopped["state_hash"].is_string() && stopped["state_hash"] == replayed["state_hash"]);
    trades
}

#[test]
fn kill_9_under_load_loses_and_doubles_nothing_in_disk() {
    kill_under_load(Durability::Disk);
}

#[test]
fn kill_9_under_load_loses_and_doubles_nothing_in_os() {
    kill_under_load(Durability::Os);
}
