//! Members trade with each other.

use uncross_client::{Change, Error, OrderReport, Quote, Report, Status};
use uncross_config::{Durability, Idle};
use uncross_core::Side::{Buy, Sell};
use uncross_core::{Action, Command, InstrumentId, MemberId, OrderRef, Percent, Phase, Price};
use uncross_venue_tests::{PATIENCE, Setup, Trader, each_transport, limit};

fn fills(report: &OrderReport) -> Vec<(Price, u64)> {
    report.fills.iter().map(|fill| (fill.price, fill.quantity)).collect()
}

/// CON-2, CON-10, MOD-8.
fn two_members_trade(setup: Setup) {
    let market = setup.start();
    let (mut alpha, mut beta, share) = (market.client(0), market.client(1), market.security(1));
    let bid = alpha.place(share, Buy, &limit(100, 99));
    assert_eq!((bid.status, bid.open), (Status::New, 100));

    let ask = beta.place(share, Sell, &limit(30, 98));
    assert_eq!((ask.status, fills(&ask)), (Status::Filled, vec![(Price::whole(99), 30)]));
    let told = alpha.next_order();
    assert_eq!((told.change, told.order_id, told.open), (Change::Traded, bid.order_id, 70));
    assert_eq!(told.fills, ask.fills);

    let order = OrderRef::Order(bid.order_id);
    alpha.replace(share, order, None, Buy, &limit(80, 99)).unwrap();
    alpha.cancel(share, order).unwrap();
    let (replaced, cancelled) = (alpha.next_order(), alpha.next_order());
    assert_eq!((replaced.change, replaced.open), (Change::Replaced, 50));
    assert_eq!((cancelled.status, cancelled.cancelled), (Status::Cancelled, 50));

    assert_eq!([alpha.log_out().unwrap(), beta.log_out().unwrap()], [[], []]);
    let totals = market.stop().totals;
    assert_eq!((totals.orders, totals.trades, totals.traded_quantity), (2, 1, 30));
}

#[test]
fn two_members_trade_on_each_transport() {
    each_transport(two_members_trade);
}

#[test]
fn two_members_trade_in_each_durability_and_layout() {
    for durability in [Durability::Disk, Durability::Os, Durability::None] {
        for layout in [Setup::on_one_thread, Setup::on_own_threads] {
            let mut setup = layout(Setup::new());
            setup.config.durability = durability;
            two_members_trade(setup);
        }
    }
}

#[test]
fn two_members_trade_on_a_thread_that_spins() {
    each_transport(|mut setup| {
        setup.config.idle = Some(Idle::Spin);
        two_members_trade(setup.on_one_thread());
    });
}

#[test]
fn an_interruption_ends_by_its_timer_and_both_sides_are_told() {
    // SAF-2, SAF-4, CON-10.
    let mut setup = Setup::new();
    setup.config.instruments[0].instrument.dynamic_range = Some(Percent::whole(5));
    let market = setup.start();
    let (mut alpha, mut beta, share) = (market.client(0), market.client(1), market.security(1));
    alpha.place(share, Buy, &limit(10, 110));
    assert_eq!(beta.place(share, Sell, &limit(10, 110)).fills, []);
    for member in [&mut alpha, &mut beta] {
        assert_eq!(fills(&member.next_order()), [(Price::whole(110), 10)]);
    }
    use Phase::*;
    market.await_phases(0, 0, &[PreTrading, Continuous, VolatilityInterruption, Continuous]);
}

#[test]
fn a_lost_session_loses_its_quotes_and_non_persistent_orders() {
    // ORD-16.
    each_transport(|mut setup| {
        setup.config.instruments[0].instrument.market_makers.push(MemberId(0));
        let market = setup.start();
        let (mut alpha, share) = (market.client(0), market.security(1));
        let mut fleeting = limit(10, 98);
        fleeting.persistent = false;
        alpha.place(share, Buy, &fleeting);
        let lasting = alpha.place(share, Buy, &limit(10, 90));
        let quote = Quote::new(share, (Price::whole(99), 10), (Price::whole(101), 10));
        let request = alpha.quote(1, &[quote]).unwrap();
        assert!(matches!(alpha.answer(request), Ok(Report::Quoted(it)) if it.refused.is_empty()));
        drop(alpha);

        assert_eq!(market.await_cancelled(0, 3), [uncross_core::CancelReason::SessionEnded; 3]);
        let alpha = market.client(0);
        let live: Vec<_> = alpha.restated().iter().map(|order| order.order_id).collect();
        assert_eq!(live, [lasting.order_id]);
    });
}

#[test]
fn supervision_reaches_the_matcher() {
    // SUP-1.
    let market = Setup::new().start();
    let supervise = |action: Action| {
        market.venue.submit(0, Command::Supervise(Box::new(action.into()))).unwrap();
    };
    use Phase::*;
    supervise(Action::Suspend(InstrumentId(0)));
    market.await_phases(0, 0, &[PreTrading, Continuous, Suspended]);
    let mut alpha = market.client(0);
    let request = alpha.enter(market.security(1), None, Buy, &limit(10, 99)).unwrap();
    assert!(
        matches!(alpha.answer(request), Ok(Report::Rejected(it)) if it.rule() == Some("SUP-1"))
    );
    supervise(Action::Resume(InstrumentId(0)));
    market.await_phases(0, 0, &[PreTrading, Continuous, Suspended, ReopeningAuction, Continuous]);
}

#[test]
fn a_stop_answers_all_that_it_has_read_and_then_logs_the_member_out() {
    each_transport(|mut setup| {
        setup.config.ring_slots = 4;
        let market = setup.start();
        let (mut alpha, share) = (market.client(0), market.security(1));
        for _ in 0..5000 {
            alpha.enter(share, None, Buy, &limit(1, 99)).unwrap();
        }
        alpha.next_order();
        let member = std::thread::spawn(move || {
            (1..)
                .find_map(|answered| alpha.wait(PATIENCE).err().map(|end| (answered, end)))
                .unwrap()
        });
        let summary = market.stop();
        let (answered, end) = member.join().unwrap();
        assert!(matches!(&end, Error::LoggedOut(why) if why == "the venue is stopping"), "{end}");
        assert_eq!(answered, summary.totals.orders);
    });
}
