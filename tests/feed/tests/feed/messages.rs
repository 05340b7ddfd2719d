//! Which messages come, with which values.

use uncross_core::Side::{Buy, Sell};
use uncross_core::*;
use uncross_feed::wire::{Datagram, I64, Message, OrderDetails};
use uncross_feed::{Channel, Listener};

use crate::rig::{ID, Rig, iceberg, limit, messages, of_kind, share};

fn whole(field: I64, scale: i64) -> String {
    field.get().map_or("-".to_owned(), |value| (value / scale).to_string())
}

fn at(quantity: I64, price: I64) -> String {
    format!("{}@{}", whole(quantity, 10_000), whole(price, Price::SCALE))
}

fn order(it: &OrderDetails) -> String {
    let side = ["", "B", "S"][usize::from(it.side.get().unwrap())];
    let market = if it.ord_type.get() == Some(1) { " market" } else { "" };
    format!("{side} {}{market}", at(it.display_qty, it.price))
}

fn brief(message: Message) -> String {
    let text = match message {
        Message::OrderAdd(it) => format!("add {}", order(&it.order_details)),
        Message::SnapshotOrder(it) => order(&it.order_details),
        Message::OrderDelete(it) => format!("delete {}", order(&it.order_details)),
        Message::OrderModify(it) => {
            format!("{} to {}", at(it.prev_display_qty, it.prev_price), order(&it.order_details))
        }
        Message::OrderModifySamePrio(it) => format!("keep {}", order(&it.order_details)),
        Message::ExecutionSummary(it) => format!("summary {}", at(it.last_qty, it.last_px)),
        Message::FullOrderExecution(it) => {
            format!("full {} #{:?}", at(it.last_qty, it.last_px), it.trd_match_id)
        }
        Message::PartialOrderExecution(it) => {
            format!("part {} #{:?}", at(it.last_qty, it.last_px), it.trd_match_id)
        }
        Message::TradeReport(it) => {
            let how = (it.match_type, it.match_sub_type, it.trade_condition);
            format!("report {} {how:?}", at(it.last_qty, it.last_px))
        }
        Message::TradeReversal(it) => {
            format!("reverse {} #{:?}", at(it.last_qty, it.last_px), it.trd_match_id)
        }
        Message::InstrumentStateChange(it) => format!(
            "state {:?}",
            [
                it.security_status,
                it.security_trading_status,
                it.security_trading_event,
                it.fast_market_indicator
            ]
        ),
        Message::ProductStateChange(it) => {
            format!("product {:?}", [it.trading_session_sub_id, it.trad_ses_status])
        }
        Message::AuctionBbo(it) => {
            format!("best {} {}", at(it.bid_size, it.bid_px), at(it.offer_size, it.offer_px))
        }
        Message::AuctionClearingPrice(it) => {
            let surplus = whole(it.imbalance_qty, 10_000);
            format!(
                "clears {} {surplus} {:?}",
                at(it.last_qty, it.last_px),
                it.security_trading_status
            )
        }
        Message::TopOfBook(it) => format!(
            "top {} {} {:?}",
            at(it.bid_size, it.bid_px),
            at(it.offer_size, it.offer_px),
            [it.number_of_buy_orders, it.number_of_sell_orders]
        ),
        other => format!("{other:?}").split('(').next().unwrap().to_owned(),
    };
    let digits = text.split("Some(").enumerate();
    let bare = digits
        .map(|(place, part)| if place == 0 { part.to_owned() } else { part.replacen(')', "", 1) });
    bare.collect::<String>().replace("None", "-")
}

/// Asserts the incremental messages since the last call.
#[track_caller]
fn told(rig: &mut Rig, expected: &[&str]) {
    let sent = std::mem::take(&mut rig.sent);
    assert_eq!(Vec::from_iter(messages(&sent, Channel::Incremental).map(brief)), expected);
}

fn quiet(profile: Profile, phase: Phase) -> Rig {
    let mut rig = Rig::new(profile, phase);
    rig.sent.clear();
    rig
}

/// MKT-3, MKT-4
#[test]
fn an_order_is_followed_from_its_entry_to_its_end() {
    let mut rig = quiet(Profile::BseMain, Phase::Continuous);
    let id = rig.enter(Buy, limit(100, 98));
    rig.modify(id, Buy, limit(80, 98));
    rig.modify(id, Buy, limit(90, 99));
    rig.run(rig.cancellation(id));
    rig.enter(Sell, Terms::new(5, None));
    let expected =
        ["add B 100@98", "keep B 80@98", "80@98 to B 90@99", "delete B 90@99", "add S 5@- market"];
    told(&mut rig, &expected);
}

#[test]
fn a_summary_leads_the_executions_and_a_hidden_order_gives_a_report() {
    let mut rig = Rig::new(Profile::Xetra13, Phase::Continuous);
    rig.enter(Sell, iceberg(10, limit(25, 101)));
    rig.enter(Sell, limit(10, 102));
    rig.enter(Sell, of_kind(OrderKind::Hidden, limit(7, 102)));
    rig.enter(Buy, limit(4, 101));
    rig.sent.clear();
    rig.enter(Buy, limit(50, 102));
    told(
        &mut rig,
        &[
            "summary 31@102",
            "full 6@101 #2",
            "add S 10@101",
            "full 10@101 #3",
            "add S 5@101",
            "full 5@101 #4",
            "full 10@102 #5",
            "report 7@102 (-, -, -)",
            "add B 12@102",
        ],
    );
}

#[test]
fn a_long_sweep_has_a_summary_in_each_datagram_and_only_the_last_is_complete() {
    let mut rig = Rig::new(Profile::BseMain, Phase::Continuous);
    for _ in 0..50 {
        rig.enter(Sell, limit(1, 101));
    }
    rig.sent.clear();
    rig.enter(Buy, limit(50, 101));
    let incremental = rig.sent.iter().filter(|(channel, _)| *channel == Channel::Incremental);
    let starts = incremental.map(|(_, bytes)| Datagram::parse(bytes).unwrap()).map(|it| {
        format!(
            "{} {}",
            brief(it.messages().next().unwrap()),
            it.header().completion_indicator.get().unwrap()
        )
    });
    assert_eq!(Vec::from_iter(starts), ["summary 22@101 0", "summary 22@101 0", "summary 6@101 1"]);
}

/// MKT-5, MKT-6
#[test]
fn a_call_shows_its_best_or_its_price_and_the_book_comes_back_in_zig_zag() {
    let mut rig = quiet(Profile::BseMain, Phase::Continuous);
    for (side, quantity, price) in
        [(Buy, 1, 99), (Buy, 2, 99), (Buy, 3, 98), (Sell, 4, 101), (Sell, 5, 102), (Sell, 6, 102)]
    {
        rig.enter(side, limit(quantity, price));
    }
    rig.sent.clear();
    rig.schedule(Phase::IntradayAuction);
    told(&mut rig, &["OrderMassDelete", "state [1, 206, -, 0]", "best 3@99 4@101"]);
    rig.enter(Buy, limit(3, 101));
    told(&mut rig, &["clears 3@101 1 8"]);
    rig.schedule(Phase::Continuous);
    let book = ["B 1@99", "S 1@101", "B 2@99", "B 3@98", "S 5@102", "S 6@102"];
    let adds = book.map(|order| format!("add {order}"));
    let start = ["report 3@101 (7, 3, -)", "state [1, 203, -, 0]"];
    told(&mut rig, &[&start[..], &adds.each_ref().map(String::as_str)].concat());

    while !messages(&rig.sent, Channel::Snapshot).any(|_| true) {
        rig.poll();
    }
    let snapshot = Vec::from_iter(messages(&rig.sent, Channel::Snapshot).map(brief));
    assert_eq!(snapshot, [&["ProductSummary", "InstrumentSummary"][..], &book].concat());
}

/// MKT-7
#[test]
fn trade_at_close_shows_the_price_with_the_quantity_and_number_of_orders() {
    let mut rig = Rig::new(Profile::Beam, Phase::ClosingAuction);
    let flagged = |mut terms: Terms| {
        terms.trade_at_close = true;
        terms
    };
    rig.enter(Buy, flagged(limit(30, 100)));
    rig.enter(Sell, limit(10, 100));
    rig.sent.clear();
    rig.schedule(Phase::TradeAtClose);
    rig.enter(Buy, flagged(Terms::new(5, None)));
    rig.enter(Sell, flagged(limit(20, 95)));
    told(
        &mut rig,
        &[
            "report 10@100 (7, 2, -)",
            "report 0@100 (7, 2, -)",
            "state [1, 217, -, 0]",
            "top 20@100 0@100 [1, 0]",
            "top 25@100 0@100 [2, 0]",
            "report 20@100 (-, -, 624)",
            "top 5@100 0@100 [1, 0]",
        ],
    );
}

/// MKT-8
#[test]
fn interruptions_extensions_and_supervision_are_announced() {
    let mut instrument = share(Profile::BseMain);
    (instrument.dynamic_range, instrument.interruption_ns) = (Some(Percent::whole(2)), 1);
    let mut rig = Rig::listing(instrument, true);
    rig.schedule(Phase::OpeningAuction);
    rig.enter(Buy, limit(10, 110));
    rig.enter(Sell, limit(10, 110));
    rig.sent.clear();
    rig.schedule(Phase::Continuous);
    told(&mut rig, &["state [1, 204, 10, 0]", "clears 10@110 - -"]);
    let ends_ns = rig.engine.status(ID).unwrap().ends_ns.unwrap();
    rig.run(Command::Timer { instrument: ID, ends_ns });
    told(&mut rig, &["state [1, 205, 11, 0]", "clears 10@110 - -"]);
    rig.supervise(Action::EndInterruption(ID));
    rig.supervise(Action::WidenRanges(ID, true));
    told(&mut rig, &["report 10@110 (7, 1, -)", "state [1, 203, -, 0]", "state [1, 203, -, 1]"]);

    rig.supervise(Action::Trade(
        ID,
        TradeId(1),
        TradeAction::RequestCancellation { consent: true, requester: None },
    ));
    told(&mut rig, &[]);
    rig.supervise(Action::Trade(ID, TradeId(1), TradeAction::GrantCancellation));
    told(&mut rig, &["reverse 10@110 #1"]);
    rig.supervise(Action::Suspend(ID));
    told(&mut rig, &["OrderMassDelete", "state [9, 201, -, 1]"]);
    rig.supervise(Action::Resume(ID));
    told(&mut rig, &["state [1, 206, -, 1]", "best -@- -@-"]);
    rig.supervise(Action::Halt);
    told(&mut rig, &["product [7, 1]", "state [1, 2, -, 1]"]);
}

/// MM-8
#[test]
fn a_stressed_market_ends_by_the_clock() {
    let mut instrument = share(Profile::BseMain);
    (instrument.dynamic_range, instrument.interruption_ns) = (Some(Percent::whole(2)), 1);
    instrument.average_value = Some(Amount::whole(1));
    let (mut rig, mut listener) = (Rig::listing(instrument, true), Listener::default());
    rig.schedule(Phase::Continuous);
    rig.enter(Buy, limit(10, 110));
    rig.enter(Sell, limit(10, 110));
    let ends_ns = rig.engine.status(ID).unwrap().ends_ns.unwrap();
    rig.run(Command::Timer { instrument: ID, ends_ns });
    rig.supervise(Action::EndInterruption(ID));
    rig.idle(30, &mut listener);
    assert!(listener.book(1).unwrap().stressed());
    rig.now_ns = rig.engine.status(ID).unwrap().stressed_until_ns;
    rig.idle(1, &mut listener);
    assert!(!listener.book(1).unwrap().stressed());
}

/// MKT-3, MKT-4
#[test]
fn without_single_orders_each_level_has_its_quantity_and_count() {
    let mut rig = Rig::listing(share(Profile::BseMain), false);
    rig.schedule(Phase::Continuous);
    rig.sent.clear();
    rig.enter(Buy, limit(10, 99));
    rig.enter(Buy, limit(20, 99));
    rig.enter(Sell, limit(10, 99));
    rig.enter(Sell, Terms::new(25, None));
    told(
        &mut rig,
        &[
            "top 10@99 -@- [1, -]",
            "top 30@99 -@- [2, -]",
            "report 10@99 (-, -, -)",
            "top 20@99 -@- [1, -]",
            "report 20@99 (-, -, -)",
            "top 0@99 -@- [0, -]",
            "top -@- 5@- [-, 1]",
        ],
    );
}
