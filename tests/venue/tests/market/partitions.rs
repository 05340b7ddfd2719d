//! Several matchers behind one port.

use uncross_client::{Change, Status};
use uncross_core::Side::{Buy, Sell};
use uncross_core::{
    Command, Direction, Event, InstrumentId, NewOrder, OrderKind, Price, Profile, SessionId,
};
use uncross_venue::{Record, SubmitError};
use uncross_venue_tests::{Market, Setup, Trader, each_transport, eventually, limit};

/// On each transport, with partitions that have a thread each.
fn each_with(profile: Profile, partitions: u16, test: impl Fn(Setup)) {
    each_transport(|plain| {
        let mut setup = Setup::with(profile, partitions).on_own_threads();
        setup.config.transport = plain.config.transport;
        test(setup);
    });
}

/// Has the exchange enter Gamma's bid in partition 1 for when instrument 1 reaches `level`. ETI
/// has no field for that.
fn enter_on_event(market: &Market, level: i32) {
    let mut terms = limit(7, 100);
    let (direction, level) = (Direction::Above, Price::whole(level));
    terms.kind = OrderKind::OnEvent { source: 1, direction, level };
    let accepted = || market.events(1, |it| matches!(it, Event::Accepted(_)).then_some(())).len();
    let (before, order) =
        (accepted(), NewOrder::new(SessionId(2).into(), InstrumentId(0), Buy, terms));
    market.venue.submit(1, Command::Enter(order)).unwrap();
    eventually("the order", || (accepted() > before).then_some(()));
}

fn signals(market: &Market, partition: u16) -> Vec<Price> {
    market.records(partition, |record| match record {
        Record::Command { command: Command::Signal { price, .. }, .. } => Some(*price),
        _ => None,
    })
}

#[test]
fn each_partition_matches_its_own_instruments() {
    each_with(Profile::BseMain, 3, |setup| {
        let market = setup.start();
        let (mut alpha, mut beta) = (market.client(0), market.client(1));
        for (security_id, partition) in (1..=3).zip(0..) {
            let bid = alpha.place(market.security(security_id), Buy, &limit(10, 99));
            assert_eq!(bid.order_id.0, 1000 + partition);
            beta.place(market.security(security_id), Sell, &limit(security_id, 99));
            let told = alpha.next_order();
            assert_eq!((told.security_id, told.executed), (security_id, security_id));
        }
        drop((alpha, beta));

        let market = market.restart();
        let live = market.client(0).restated().to_vec();
        let live: Vec<_> = live.iter().map(|order| (order.security_id, order.open)).collect();
        assert_eq!(live, [(1, 9), (2, 8), (3, 7)]);
        assert_eq!(market.stop().totals.traded_quantity, 6);
    });
}

#[test]
fn a_trade_in_one_partition_triggers_an_order_in_another() {
    // STP-8.
    each_with(Profile::Xetra13, 2, |setup| {
        let market = setup.start();
        let [mut alpha, mut beta, mut gamma] = [0, 1, 2].map(|member| market.client(member));
        let mut trade_at = |price| {
            alpha.place(market.security(1), Buy, &limit(1, price));
            alpha.place(market.security(1), Sell, &limit(1, price));
        };
        beta.place(market.security(2), Sell, &limit(7, 100));
        enter_on_event(&market, 105);
        trade_at(104);
        eventually("the first signal", || signals(&market, 1).pop());
        trade_at(105);

        assert_eq!(gamma.next_order().change, Change::Triggered);
        assert_eq!(gamma.next_order().status, Status::Filled);
        assert_eq!(beta.next_order().status, Status::Filled);
        let seen =
            eventually("both signals", || Some(signals(&market, 1)).filter(|it| it.len() > 1));
        assert_eq!(seen, [104, 105].map(Price::whole));
        assert_eq!(signals(&market, 0), []);
    });
}

#[test]
fn a_trade_from_before_an_order_does_not_trigger_it_even_after_a_restart() {
    // STP-8.
    let market = Setup::with(Profile::Xetra13, 2).start();
    let mut alpha = market.client(0);
    enter_on_event(&market, 200);
    alpha.place(market.security(1), Buy, &limit(1, 110));
    alpha.place(market.security(1), Sell, &limit(1, 110));
    enter_on_event(&market, 105);
    drop(alpha);

    let market = market.restart();
    eventually("the signal to come again", || signals(&market, 1).pop());
    let live = market.client(2).restated().to_vec();
    assert_eq!(live.len(), 2);
    assert_eq!(market.events(1, |it| matches!(it, Event::Triggered(_)).then_some(*it)), []);
}

#[test]
fn many_signals_go_through_tiny_rings_on_one_thread() {
    const TRADES: usize = 6000;
    let mut setup = Setup::with(Profile::Xetra13, 2).on_one_thread();
    (setup.config.ring_slots, setup.config.durability) = (1, uncross_config::Durability::None);
    let market = setup.start();
    enter_on_event(&market, 200);
    let (mut alpha, share) = (market.client(0), market.security(1));
    // Each sweep trades at two prices, and so gives two signals.
    for _ in 0..TRADES / 2 {
        for (side, terms) in [(Sell, limit(1, 100)), (Sell, limit(1, 101)), (Buy, limit(2, 101))] {
            alpha.enter(share, None, side, &terms).unwrap();
        }
    }
    let last = alpha.enter(share, None, Buy, &limit(1, 1)).unwrap();
    alpha.answer(last).unwrap();
    eventually("every signal", || (signals(&market, 1).len() == TRADES).then_some(()));
}

#[test]
fn a_command_that_cannot_be_submitted_is_refused() {
    let market = Setup::new().start();
    let submit = |partition, command| market.venue.submit(partition, command).unwrap_err();
    assert_eq!(submit(1, Command::Reopen(InstrumentId(0))), SubmitError::NoPartition(1));
    let definition = Command::DefineMember(Default::default(), Default::default());
    assert_eq!(submit(0, definition), SubmitError::Definition);
    let mut order = NewOrder::new(SessionId(0).into(), InstrumentId(0), Buy, limit(1, 99));
    order.origin.request = 3;
    assert_eq!(submit(0, Command::Enter(order)), SubmitError::RequestNumber);
}
