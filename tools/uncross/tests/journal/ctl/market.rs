//! The acts on the market.

use uncross_client::{Change, Status};
use uncross_core::{Direction, OrderKind, Percent, Profile};

use super::*;

/// ALPHA buys from BETA, and this gives the trade's number as ALPHA is told it.
fn trade(members: &mut [Client; 2], at: Security, price: i32) -> u32 {
    enter(&mut members[1], at, Side::Sell, limit(1, price)).unwrap();
    enter(&mut members[0], at, Side::Buy, limit(1, price)).unwrap().fills[0].match_id
}

#[test]
fn a_suspension_and_a_halt_hold_through_a_crash_until_they_are_lifted() {
    let venue = Venue::new(Durability::Disk);
    let (server, [one, two]) = (venue.serve(), [0, 1].map(|it| venue.securities[it]));
    let text = venue.ctl("suspend one --reason news", "", 0);
    assert_eq!(text, "done: suspend ONE\n  ONE: suspended\n");
    let mut alpha = venue.connect(&server, 0);
    assert_eq!([bid(&mut alpha, one, 1), bid(&mut alpha, two, 1)], ["SUP-1", ""]);
    let halt = venue.act("halt");
    assert_eq!(
        halt["phases"],
        json!([{"instrument": "TWO", "phase": "halted", "auction_price": null}])
    );
    assert_eq!(halt["journal"].as_array().unwrap().len(), 2);
    venue.refuses("halt", 1, "SUP-2");

    let server = venue.crash(server);
    let mut alpha = venue.connect(&server, 0);
    assert_eq!([bid(&mut alpha, one, 1), bid(&mut alpha, two, 1)], ["SUP-1", "SUP-2"]);
    assert!(venue.ctl("status", "", 0).starts_with("The market is halted."));
    venue.act("lift-halt");
    assert_eq!([bid(&mut alpha, one, 1), bid(&mut alpha, two, 1)], ["SUP-1", ""]);
    assert_eq!(venue.act("resume ONE")["phases"][0]["phase"], "reopening-auction");
    assert_eq!(bid(&mut alpha, one, 1), "");
    venue.refuses("resume ONE", 1, "not suspended");
    venue.refuses("lift-halt", 1, "not halted");
}

#[test]
fn an_extended_interruption_waits_in_the_status_until_it_is_ended() {
    let venue = Venue::changed(|config| {
        config.instruments[1].instrument.dynamic_range = Some(Percent::whole(10));
    });
    let (server, two) = (venue.serve(), venue.securities[1]);
    let mut members = [0, 1].map(|member| venue.connect(&server, member));
    venue.refuses("end-interruption TWO", 1, "SAF-7");
    venue.act("widen-ranges TWO");
    assert_eq!(venue.instrument("TWO")["ranges_widened"], true);
    trade(&mut members, two, 113);
    venue.act("restore-ranges TWO");
    enter(&mut members[1], two, Side::Sell, limit(7, 200)).unwrap();
    enter(&mut members[0], two, Side::Buy, limit(7, 200)).unwrap();
    venue.wait_for("TWO", "extended-volatility-interruption");

    let server = venue.crash(server);
    let mut alpha = venue.connect(&server, 0);
    assert_eq!(venue.shows("status")["interruptions"], json!(["TWO"]));
    assert!(
        venue.ctl("status", "", 0).contains("TWO  extended interruption: 7 at 200, reference 113")
    );
    let text = venue.ctl("end-interruption TWO --reason checked", "", 0);
    assert!(text.ends_with("TWO: continuous, after an auction at 200\n  trades: 1\n"), "{text}");
    assert_eq!(next_order(&mut alpha).status, Status::Filled);
    assert_eq!(venue.shows("status")["interruptions"], json!([]));
}

#[test]
fn orders_are_cancelled_by_number_by_instrument_and_by_member() {
    let venue = Venue::new(Durability::Disk);
    let server = venue.serve();
    let mut members = [0, 1].map(|member| venue.connect(&server, member));
    let mut rest = |member: usize, at: usize| {
        enter(&mut members[member], venue.securities[at], Side::Buy, limit(1, 99)).unwrap().order_id
    };
    let orders = [rest(0, 1), rest(0, 0), rest(0, 1), rest(1, 0), rest(1, 1)];
    let acts =
        [format!("cancel-order {}", orders[0]), "cancel-orders alpha --instrument ONE".into()];
    for (words, order) in acts.iter().zip(orders) {
        assert_eq!(venue.act(words)["orders_cancelled"], 1);
        let report = next_order(&mut members[0]);
        assert_eq!((report.order_id, report.status), (order, Status::Cancelled));
    }
    assert_eq!(venue.act("cancel-orders BETA")["orders_cancelled"], 2);
    assert_eq!(bid(&mut members[1], venue.securities[0], 1), "");
    venue.refuses(&acts[0], 1, "MOD-8: no such live order");
    venue.refuses("cancel-order 1007", 2, "no such live order");
    venue.refuses("cancel-orders GAMMA", 2, "there is no member");

    let server = venue.crash(server);
    assert_eq!([0, 1].map(|member| venue.connect(&server, member).restated().len()), [1, 1]);
}

#[test]
fn trades_are_disputed_cancelled_and_corrected_by_the_numbers_that_members_see() {
    let venue = Venue::changed(|config| config.instruments[1].instrument.profile = Profile::Beam);
    let (server, two) = (venue.serve(), venue.securities[1]);
    let mut members = [0, 1].map(|member| venue.connect(&server, member));
    let [first, second, third] = [(); 3].map(|()| trade(&mut members, two, 100));
    venue.refuses(&format!("request-cancellation TWO {first}"), 1, "has not consented");
    venue.refuses(&format!("grant-cancellation TWO {first}"), 1, "no request");
    venue.refuses("cancel-for-fault TWO 4", 1, "no such trade");
    venue.act(&format!("request-cancellation TWO {first} --consent"));
    venue.act(&format!("request-cancellation TWO {second} --consent"));

    let _server = venue.crash(server);
    let disputes = [first, second].map(|trade| json!({"instrument": "TWO", "trade": trade}));
    assert_eq!(venue.shows("status")["disputes"], json!(disputes));
    venue.act(&format!("grant-cancellation TWO {first}"));
    venue.act(&format!("refuse-cancellation TWO {second}"));
    assert_eq!(venue.shows("status")["disputes"], json!([]));
    venue.act(&format!("cancel-for-fault TWO {second}"));
    venue.refuses(&format!("cancel-for-fault TWO {first}"), 1, "SUP-4");
    venue.refuses(&format!("correct-trade TWO {third} sell --capacity agent"), 1, "ORD-2");
    venue.act(&format!("correct-trade TWO {third} sell --capacity agent --client 77"));
    let correction = &venue.shows("log --last 1")["acts"][0]["action"]["trade"][2]["correct"];
    assert_eq!(
        [&correction["side"], &correction["parties"]["client"]],
        [&json!("sell"), &json!(77)]
    );
}

#[test]
fn a_phase_that_supervision_starts_lasts_through_a_crash_until_it_starts_another() {
    let venue = Venue::changed(|config| {
        config.instruments[1].instrument.interruption_ns = 3_600_000_000_000;
    });
    let (server, one) = (venue.serve(), venue.securities[0]);
    assert_eq!(venue.act("auction TWO")["phases"][0]["phase"], "reopening-auction");
    assert!(venue.instrument("TWO")["ends"].is_string());
    venue.refuses("auction TWO", 1, "not in continuous trading");
    let held = venue.act("phase TWO post-trading");
    assert!(held["notes"][0].as_str().unwrap().starts_with("no phase has begun"), "{held}");
    venue.refuses("phase ONE end-of-day-auction", 1, "PHS-8");
    venue.refuses("phase ONE halted", 2, "possible values");
    assert_eq!(venue.act("phase ONE IPO")["notes"], json!([]));
    let mut members = [0, 1].map(|member| venue.connect(&server, member));
    enter(&mut members[1], one, Side::Sell, limit(5, 101)).unwrap();
    assert_eq!(enter(&mut members[0], one, Side::Buy, limit(5, 101)).unwrap().fills, []);

    let server = venue.crash(server);
    assert_eq!(venue.instrument("ONE")["phase"], "ipo");
    let priced = venue.act("phase ONE continuous");
    assert_eq!(
        [&priced["phases"][0]["auction_price"], &priced["trades"]],
        [&json!("101"), &json!(1)]
    );
    venue.act("phase ONE closed");
    assert_eq!(bid(&mut venue.connect(&server, 0), one, 1), "PHS-1");
}

#[test]
fn a_signal_triggers_on_event_orders_and_a_corporate_action_waits_for_its_date() {
    let venue = Venue::changed(|config| {
        let two = &mut config.instruments[1].instrument;
        (two.profile, two.reasonability) = (Profile::Xetra13, false);
    });
    let server = venue.serve();
    let (mut alpha, mut terms) = (venue.connect(&server, 0), limit(1, 99));
    let (direction, level) = (Direction::Above, Price::whole(500));
    terms.kind = OrderKind::OnEvent { source: 900, direction, level };
    enter(&mut alpha, venue.securities[1], Side::Buy, terms).unwrap();
    venue.act("signal 900 499.99");
    assert_eq!(venue.instrument("TWO")["bid"], Value::Null);
    venue.act("signal 900 500");
    assert_eq!(next_order(&mut alpha).change, Change::Triggered);

    venue.refuses("corporate-action ONE 2020-01-02", 1, "SUP-8");
    venue.refuses("corporate-action TWO 2400-01-03 --ex-price 50", 1, "SUP-9");
    let done = venue.act("corporate-action ONE 2400-01-03 --ex-price 49.5");
    assert_eq!(done["what"], "corporate-action ONE 2400-01-03 --ex-price 49.5");
    let _server = venue.crash(server);
    assert_eq!(venue.instrument("ONE")["ex_date"], "2400-01-03");
}
