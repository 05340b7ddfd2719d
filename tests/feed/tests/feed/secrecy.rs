//! Two markets that differ only in a secret must send the same bytes, at the same times.

use uncross_core::Side::{Buy, Sell};
use uncross_core::*;
use uncross_feed::Listener;

use crate::rig::{ID, Rig, iceberg, limit, of_kind, share};

/// Plays `story` without the secret and with it, and goes on for two snapshot cycles.
#[track_caller]
fn keeps(profile: Profile, phase: Phase, story: impl Fn(&mut Rig, bool)) {
    for single_orders in [true, false] {
        let [without, with] = [false, true].map(|secret| {
            let mut rig = Rig::listing(share(profile), single_orders);
            if phase != Phase::PreTrading {
                rig.schedule(phase);
            }
            story(&mut rig, secret);
            for _ in 0..30 {
                rig.poll();
            }
            rig
        });
        assert_ne!(without.engine.state_hash(), with.engine.state_hash(), "there is no secret");
        assert!(without.sent == with.sent, "the feed tells them apart");
        let (mut rig, mut listener) = (with, Listener::default());
        rig.deliver(&mut listener);
        assert_eq!(listener.book(1).unwrap().state(), rig.engine.status(ID).unwrap().phase.into());
    }
}

/// An order that only the market with the secret gets. The same time passes in the other.
fn secretly(rig: &mut Rig, secret: bool, side: Side, terms: Terms) {
    if secret {
        rig.enter(side, terms);
    } else {
        rig.poll();
    }
}

/// MKT-1
#[test]
fn nothing_tells_one_member_from_another() {
    keeps(Profile::Xetra13, Phase::Continuous, |rig, secret| {
        let order = rig.enter(Buy, limit(10, 99));
        rig.modify(order, Buy, limit(20, 98));
        rig.session = SessionId(secret.into());
        rig.enter(Sell, limit(5, 98));
        rig.enter(Sell, limit(5, 101));
        let origin = rig.session.into();
        rig.run(Command::RequestCross { origin, instrument: ID, quantity: 7 });
        // MM-6
        let (side, quantity) = if secret { (Some(Buy), Some(9)) } else { (None, None) };
        rig.run(Command::RequestQuote { origin, instrument: ID, side, quantity });
    });
}

/// ICE-1
#[test]
fn an_iceberg_looks_like_a_plain_order_of_its_peak() {
    keeps(Profile::BseMain, Phase::Continuous, |rig, secret| {
        let order =
            rig.enter(Buy, if secret { iceberg(100, limit(900, 99)) } else { limit(100, 99) });
        rig.enter(Sell, limit(30, 99));
        if secret {
            rig.modify(order, Buy, iceberg(100, limit(800, 99)));
        } else {
            rig.poll();
        }
        rig.schedule(Phase::IntradayAuction);
    });
}

#[test]
fn new_peaks_do_not_tell_what_is_left() {
    keeps(Profile::BseMain, Phase::Continuous, |rig, secret| {
        rig.enter(Buy, iceberg(100, limit(if secret { 2000 } else { 500 }, 99)));
        rig.enter(Sell, limit(250, 99));
    });
}

#[test]
fn an_auction_does_not_tell_the_sizes_of_the_orders_that_it_filled() {
    keeps(Profile::BseMain, Phase::PreTrading, |rig, secret| {
        rig.enter(Buy, iceberg(100, limit(if secret { 900 } else { 500 }, 100)));
        rig.enter(Buy, limit(if secret { 100 } else { 500 }, 100));
        rig.enter(Sell, limit(1000, 100));
        rig.schedule(Phase::OpeningAuction);
        rig.schedule(Phase::Continuous);
        secretly(
            rig,
            secret,
            Buy,
            of_kind(OrderKind::Stop { stop: Price::whole(105) }, limit(1, 105)),
        );
    });
}

/// ORD-9, ORD-14, STP-1, VDO-10
#[test]
fn hidden_stop_midpoint_and_inactive_orders_leave_no_trace() {
    let mut inactive = limit(40, 99);
    inactive.only = Some(Restriction::Closing);
    for terms in [
        of_kind(OrderKind::Hidden, limit(500, 100)),
        of_kind(OrderKind::Stop { stop: Price::whole(105) }, limit(40, 106)),
        of_kind(OrderKind::Midpoint { quantity_min: 0 }, limit(40, 101)),
        inactive,
    ] {
        for phase in [Phase::Continuous, Phase::OpeningAuction] {
            keeps(Profile::Xetra13, phase, |rig, secret| {
                rig.enter(Buy, limit(10, 99));
                secretly(rig, secret, Buy, terms);
                rig.enter(Sell, limit(10, 102));
            });
        }
    }
}

#[test]
fn a_trade_with_a_hidden_order_does_not_tell_what_is_left_of_it() {
    keeps(Profile::Xetra13, Phase::Continuous, |rig, secret| {
        rig.enter(Buy, of_kind(OrderKind::Hidden, limit(if secret { 5000 } else { 60 }, 100)));
        rig.enter(Sell, limit(60, 100));
    });
}

/// MKT-5, MKT-6
#[test]
fn a_call_shows_no_depth() {
    for ask in [100, 103] {
        keeps(Profile::BseMain, Phase::OpeningAuction, |rig, secret| {
            rig.enter(Buy, limit(10, 100));
            rig.enter(Sell, limit(10, ask));
            secretly(rig, secret, Buy, limit(70, 95));
            secretly(rig, secret, Sell, limit(70, 108));
        });
    }
}

/// MKT-2, SUP-10
#[test]
fn pre_trading_post_trading_and_an_ipo_show_nothing() {
    for phase in [Phase::PreTrading, Phase::PostTrading, Phase::BetweenAuctions, Phase::Ipo] {
        keeps(Profile::Xetra13, phase, |rig, secret| {
            secretly(rig, secret, Buy, limit(10, 101));
            secretly(rig, secret, Sell, limit(20, 99));
        });
    }
}

/// MKT-7
#[test]
fn trade_at_close_shows_only_the_orders_that_take_part() {
    keeps(Profile::BseMtf, Phase::ClosingAuction, |rig, secret| {
        rig.enter(Buy, limit(10, 100));
        rig.enter(Sell, limit(10, 100));
        let mut too_low = limit(30, 90);
        too_low.trade_at_close = true;
        secretly(rig, secret, Buy, too_low);
        rig.schedule(Phase::TradeAtClose);
        // All trade at the closing price, whatever their limits.
        too_low.limit = Some(Price::whole(if secret { 104 } else { 100 }));
        rig.enter(Buy, too_low);
    });
}
