//! The feed, over real sockets.

use std::time::{Duration, Instant};

use uncross_core::{InstrumentId, OrderKind, Price, Profile, Side};
use uncross_feed::wire::{Datagram, Message};
use uncross_feed::{Listener, Receiver};
use uncross_venue_tests::{Market, Setup, Trader, eventually, limit};

/// A listener behind a network that loses 5% of the datagrams.
struct Lossy {
    receiver: Receiver,
    listener: Listener,
    rng: fastrand::Rng,
    started: Instant,
}

impl Lossy {
    fn join(market: &Market) -> Lossy {
        let receiver = market.join_feed();
        let (listener, rng) = (Listener::default(), fastrand::Rng::with_seed(5));
        Lossy { receiver, listener, rng, started: Instant::now() }
    }

    fn read(&mut self) {
        let now_ns = self.started.elapsed().as_nanos() as u64;
        let take = |channel, bytes: &[u8]| {
            if self.rng.u8(..100) >= 5 {
                self.listener.receive(channel, bytes, now_ns).unwrap();
            }
        };
        self.receiver.receive(Duration::ZERO, take).unwrap();
        self.listener.tick(now_ns);
    }

    /// Waits until it has the visible books that the journal's commands give.
    fn agrees_with(&mut self, market: &Market) {
        for partition in 0..2 {
            let engine = uncross_journal::replay(market.folder(), partition).unwrap().engine;
            let visible = Side::BOTH.map(|side| {
                let orders = engine.book(InstrumentId(0), side).into_iter();
                Vec::from_iter(orders.map(|it| (it.terms.limit, it.priority_ns, it.shown)))
            });
            assert!(visible.iter().all(|side| side.len() > 5));
            eventually("the matcher's book", || {
                self.read();
                let book = self.listener.book(u64::from(partition) + 1)?;
                let heard = Side::BOTH.map(|side| {
                    Vec::from_iter(
                        book.orders(side).map(|it| (it.limit, it.priority_ns, it.quantity)),
                    )
                });
                (heard == visible).then_some(())
            });
        }
    }
}

fn trade(market: &Market, orders: usize, mut between: impl FnMut()) {
    let (mut client, mut rng) = (market.client(0), fastrand::Rng::with_seed(orders as u64));
    for _ in 0..orders {
        let (side, away) = rng.choice([(Side::Buy, -1), (Side::Sell, 1)]).unwrap();
        let mut terms = limit(rng.u64(20..200), 100 + away * rng.i32(-3..10));
        if rng.u8(..5) == 0 {
            terms.kind = OrderKind::Iceberg { peak: 15, peak_range: None };
        }
        client.place(market.security(rng.u64(1..=2)), side, &terms);
        between();
    }
}

fn setup() -> Setup {
    let mut setup = Setup::with(Profile::BseMain, 2);
    setup.config.feed.settings.heartbeat = Duration::from_millis(20);
    setup.config.feed.settings.snapshot_pause = Duration::from_millis(20);
    setup
}

#[test]
fn a_listener_that_joins_late_and_loses_5_percent_follows_the_book_through_a_restart() {
    let mut market = setup().start();
    trade(&market, 100, || {});
    let mut lossy = Lossy::join(&market);
    trade(&market, 300, || lossy.read());
    lossy.agrees_with(&market);
    let day = |lossy: &Lossy| lossy.listener.book(2).map(|book| *book.statistics());
    let before = day(&lossy).unwrap();
    assert!(before.volume > 0);

    market.setup.config.feed.port = market.venue.feed().map(|feed| feed.port);
    let market = market.restart();
    let after = eventually("the restart", || {
        lossy.read();
        day(&lossy).filter(|_| lossy.listener.counts().restarts > 0)
    });
    assert_eq!(after, before);
    trade(&market, 50, || lossy.read());
    lossy.agrees_with(&market);
}

#[test]
fn both_services_carry_a_trade_under_the_match_id_that_eti_gives() {
    let market = setup().start();
    let (mut client, security) = (market.client(0), market.security(1));
    let mut receiver = market.join_feed();
    client.place(security, Side::Sell, &limit(10, 101));
    let fill = client.place(security, Side::Buy, &limit(4, 102)).fills[0];
    let mut heard = Vec::new();
    eventually("two executions", || {
        let take = |_, bytes: &[u8]| {
            for message in Datagram::parse(bytes).unwrap().messages() {
                if let Message::PartialOrderExecution(it) = message {
                    heard.push((it.trd_match_id.get(), it.last_px.get().map(Price::from_raw)));
                }
            }
        };
        receiver.receive(Duration::ZERO, take).unwrap();
        (heard.len() >= 2).then_some(())
    });
    assert_eq!(heard, [(Some(fill.match_id), Some(Price::whole(101))); 2]);
}

#[test]
fn a_venue_can_go_without_a_feed() {
    let mut setup = setup();
    setup.config.feed.enabled = false;
    let market = setup.start();
    assert_eq!(market.venue.feed(), None);
    assert_eq!(market.client(0).place(market.security(1), Side::Buy, &limit(1, 99)).open, 1);
}
