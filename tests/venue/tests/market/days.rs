//! The schedule, the night and restarts, with orders in the book.

use jiff::civil::date;
use uncross_client::{Client, Quote, Status};
use uncross_config::Segment;
use uncross_core::Phase::*;
use uncross_core::Side::{Buy, Sell};
use uncross_core::{CancelReason, Event, MemberId, Price, Terms, Validity};
use uncross_venue_tests::{Market, Setup, Trader, each_transport, limit};

/// The place of the instrument that `with_main_hours` adds, and its security id.
const MAIN: (u32, u64) = (2, 3);

fn with_main_hours(mut setup: Setup) -> Setup {
    setup.list(Segment::MAIN);
    setup
}

fn lasting(quantity: u64, price: i32, validity: Validity) -> Terms {
    let mut terms = limit(quantity, price);
    terms.validity = validity;
    terms
}

fn quantities(member: &Client) -> Vec<u64> {
    let mut quantities: Vec<_> = member.restated().iter().map(|order| order.open).collect();
    quantities.sort_unstable();
    quantities
}

/// Stops the venue and starts it at another time. Members log on afterwards, so that no test
/// races the clock.
fn jump(market: Market, time: &str) -> Market {
    market.stop_for_now().1.at(time).start()
}

#[test]
fn the_day_rolls_with_no_restart_and_keeps_only_valid_orders() {
    // ORD-8.
    each_transport(|setup| {
        let market = setup.start();
        let (mut alpha, share) = (market.client(0), market.security(1));
        let (monday, tuesday) =
            (Validity::Gtd(date(2027, 1, 11)), Validity::Gtd(date(2027, 1, 12)));
        for (quantity, validity) in (1..).zip([Validity::Day, monday, tuesday, Validity::Gtc]) {
            alpha.place(share, Buy, &lasting(quantity, 99, validity));
        }
        drop(alpha);

        let market = jump(market, "2027-01-11T23:59:59");
        assert_eq!(market.await_cancelled(0, 2), [CancelReason::Expired; 2]);
        uncross_venue_tests::eventually("the new day", || {
            let phases = market.phases(0, 0);
            (phases.contains(&PreTrading) && phases.ends_with(&[Continuous])).then_some(())
        });
        let mut alpha = market.client(0);
        assert_eq!(quantities(&alpha), [3, 4]);
        market.client(1).place(share, Sell, &limit(1, 99));
        assert_eq!(alpha.next_order().open, 2);
        drop(alpha);

        let market = jump(market, "2027-01-20T12:00");
        assert_eq!(quantities(&market.client(0)), [4]);
    });
}

#[test]
fn the_opening_auction_ends_by_the_clock() {
    // PHS-2, PHS-4, AUC-1.
    let market = with_main_hours(Setup::new()).at("2027-01-11T09:45").start();
    let share = market.security(MAIN.1);
    market.client(0).place(share, Buy, &limit(10, 102));
    assert_eq!(market.client(1).place(share, Sell, &limit(4, 102)).status, Status::New);

    let market = jump(market, "2027-01-11T10:09:59.5");
    let trades = uncross_venue_tests::eventually("the auction", || {
        let pick = |event: &Event| match event {
            Event::Trade(trade) => Some((trade.price, trade.quantity, trade.kind)),
            _ => None,
        };
        Some(market.events(0, pick)).filter(|trades| !trades.is_empty())
    });
    assert_eq!(trades, [(Price::whole(102), 4, uncross_core::TradeKind::Auction)]);
    assert_eq!(quantities(&market.client(0)), [6]);
}

#[test]
fn an_order_of_post_trading_belongs_to_the_next_trading_day() {
    // PHS-5.
    let market = with_main_hours(Setup::new()).at("2027-01-15T17:15").start();
    market.client(0).place(market.security(MAIN.1), Buy, &limit(10, 99));
    let market = jump(market, "2027-01-18T09:45");
    market.await_phases(0, MAIN.0, &[Closed, PreTrading]);
    assert_eq!(quantities(&market.client(0)), [10]);
    assert_eq!(quantities(&jump(market, "2027-01-19T09:45").client(0)), [0; 0]);
}

#[test]
fn a_restart_deletes_what_is_not_persistent_and_reopens_through_an_auction() {
    // ORD-16.
    let mut setup = Setup::new();
    setup.config.instruments[0].instrument.market_makers.push(MemberId(0));
    let market = setup.start();
    let (mut alpha, share) = (market.client(0), market.security(1));
    let quote = Quote::new(share, (Price::whole(99), 1), (Price::whole(101), 1));
    alpha.quote(1, &[quote]).unwrap();
    let mut fleeting = limit(2, 98);
    fleeting.persistent = false;
    alpha.place(share, Buy, &fleeting);
    alpha.place(share, Buy, &limit(3, 97));

    // Alpha is still logged on, so it is the restart that deletes.
    let market = market.restart();
    assert_eq!(market.await_cancelled(0, 3), [CancelReason::Restart; 3]);
    assert!(market.notices().contains(&"2 instruments reopen through an auction".to_owned()));
    assert_eq!(quantities(&market.client(0)), [3]);
}

#[test]
fn after_days_down_the_old_day_ends_before_the_new_one_starts() {
    let market = with_main_hours(Setup::new()).start();
    let (mut alpha, share) = (market.client(0), market.security(MAIN.1));
    alpha.place(share, Buy, &limit(1, 99));
    alpha.place(share, Buy, &lasting(2, 99, Validity::Gtd(date(2027, 1, 13))));
    alpha.place(share, Buy, &lasting(3, 99, Validity::Gtd(date(2027, 1, 14))));
    drop(alpha);

    let market = jump(market, "2027-01-14T12:00");
    let phases = [ClosingAuction, PostTrading, Closed, PreTrading, OpeningAuction, Continuous];
    market.await_phases(0, MAIN.0, &[&phases[..], &[ReopeningAuction, Continuous]].concat());
    assert_eq!(quantities(&market.client(0)), [3]);
    market.stop();
}
