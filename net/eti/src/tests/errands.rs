//! Mass cancels, requests for quote, cross requests, off-book trades and activation.

use fastrand::Rng;
use uncross_core::{Command, InstrumentId, Phase, Restriction};

use super::recovery::subscribe;
use super::*;

pub(super) fn cancel_all() -> DeleteAllOrderRequest {
    DeleteAllOrderRequest { market_segment_id: PRODUCT.into(), ..Layout::EMPTY }
}

fn cancel_quotes() -> DeleteAllQuoteRequest {
    DeleteAllQuoteRequest { market_segment_id: PRODUCT.into(), ..Layout::EMPTY }
}

fn ask_for_quote() -> RfqRequest {
    RfqRequest {
        security_id: 1.into(),
        order_qty: I64::from_units(70),
        side: Side::Sell.into(),
        rfq_publish_indicator: 3.into(),
        rfq_requester_disclosure_instruction: 1.into(),
        ..Layout::EMPTY
    }
}

fn cross() -> CrossRequest {
    CrossRequest { security_id: 1.into(), order_qty: I64::from_units(70), ..Layout::EMPTY }
}

/// In instrument 2, with the buyer first.
fn off_book(firms: &[&str]) -> Vec<u8> {
    let sides = firms.iter().zip(Side::BOTH.iter().cycle()).map(|(firm, &side)| SideAlloc {
        alloc_qty: I64::from_units(500),
        side: side.into(),
        party_executing_firm: Text::new(firm),
        ..Layout::EMPTY
    });
    let request = EnterTesTradeRequest {
        security_id: 2.into(),
        last_px: Price::from_raw(10_012_300_000).into(),
        trd_type: 54.into(),
        trade_report_type: 0.into(),
        no_side_allocs: (firms.len() as u8).into(),
        trade_report_id: Text::new("ours"),
        ..Layout::EMPTY
    };
    let mut bytes = Vec::new();
    request.write_with(Vec::from_iter(sides).as_bytes(), &mut bytes);
    bytes
}

fn approve(id: u32) -> ApproveTesTradeRequest {
    let (package_id, trade_report_type, trading_capacity) = (id.into(), 2.into(), 5.into());
    ApproveTesTradeRequest { package_id, trade_report_type, trading_capacity, ..Layout::EMPTY }
}

fn delete(id: u32) -> DeleteTesTradeRequest {
    DeleteTesTradeRequest { package_id: id.into(), trade_report_type: 6.into(), ..Layout::EMPTY }
}

pub(super) fn request(rng: &mut Rng) -> Vec<u8> {
    let (entry, side) = (rng.u32(1..4) * 1000 + 1, Side::BOTH[rng.usize(..2)].into());
    let target_party_id_session_id = rng.bool().then_some(ALPHA_OTHER).into();
    match rng.u8(..8) {
        0 => DeleteAllOrderRequest { side, target_party_id_session_id, ..cancel_all() }
            .as_bytes()
            .into(),
        1 => DeleteAllOrderRequest { security_id: 2.into(), ..cancel_all() }.as_bytes().into(),
        2 => DeleteAllQuoteRequest { target_party_id_session_id, ..cancel_quotes() }
            .as_bytes()
            .into(),
        3 => ask_for_quote().as_bytes().into(),
        4 => cross().as_bytes().into(),
        5 => off_book(&["ALPHA", "BETA"]),
        6 => approve(entry).as_bytes().into(),
        _ => delete(entry).as_bytes().into(),
    }
}

fn in_second(id: u64, side: Side, terms: Terms) -> NewOrderSingleRequest {
    NewOrderSingleRequest { security_id: 2.into(), ..new(id, side, terms) }
}

#[test]
fn a_mass_cancel_takes_the_orders_in_flight_ahead_of_it_in_every_partition_and_no_later_one() {
    let (mut rig, alpha, beta) = two_members();
    rig.send(beta, new(1, Side::Buy, limit(1, 99)));
    rig.stalled = true;
    (0..250).for_each(|id| rig.send(alpha, new(id, Side::Buy, limit(1, 99))));
    rig.send(alpha, in_second(7, Side::Sell, limit(1, 101)));
    rig.send(alpha, cancel_all());
    rig.send(alpha, in_second(8, Side::Sell, limit(1, 101)));
    rig.stalled = false;
    rig.run();
    let mut expected = vec!["NewOrderResponse"; 251];
    expected.extend(["DeleteAllOrderResponse no_affected_orders=100 last_fragment=0"; 2]);
    expected.push("DeleteAllOrderResponse no_affected_orders=50 last_fragment=0 partition_id=0");
    expected.push("DeleteAllOrderResponse affected=7 last_fragment=1 msg_seq_num=254");
    expected.push("NewOrderResponse cl_ord_id=8");
    rig.expect(alpha, &expected);
    assert_eq!([0, 1].map(|partition| rig.engines[partition].live_orders()), [1, 1]);
}

#[test]
fn a_mass_cancel_keeps_to_its_filters_and_its_member() {
    let (mut rig, alpha, beta) = two_members();
    let other = rig.log_on(ALPHA_OTHER);
    for (id, side, price) in [(1, Side::Buy, 97), (2, Side::Buy, 96), (3, Side::Sell, 103)] {
        rig.send(alpha, new(id, side, limit(1, price)));
    }
    rig.send_bytes(alpha, &mass_quote(9, &[quote_entry(1, 98, 102, 5)]));
    rig.take(alpha);
    let first = DeleteAllOrderRequest { security_id: 1.into(), ..cancel_all() };
    rig.send(alpha, DeleteAllOrderRequest { target_party_id_executing_trader: 5.into(), ..first });
    rig.send(alpha, DeleteAllOrderRequest { side: Side::Sell.into(), ..first });
    rig.send(alpha, DeleteAllOrderRequest { price: Price::whole(96).into(), ..first });
    rig.send(alpha, DeleteAllOrderRequest { market_segment_id: 6.into(), ..cancel_all() });
    rig.expect(
        alpha,
        &[
            "DeleteAllOrderNrResponse",
            "DeleteAllOrderResponse affected=3",
            "DeleteAllOrderResponse affected=2",
            "Reject | MarketSegmentID 6 is not a product",
        ],
    );
    let target_party_id_session_id = ALPHA.into();
    for line in [beta, other] {
        rig.send(line, DeleteAllOrderRequest { target_party_id_session_id, ..first });
        rig.send(line, DeleteAllQuoteRequest { target_party_id_session_id, ..cancel_quotes() });
    }
    rig.expect(beta, &["Reject | is not a session of this member"; 2]);
    rig.expect(other, &["DeleteAllOrderResponse affected=1", "DeleteAllQuoteResponse"]);
    rig.expect(
        alpha,
        &[
            "DeleteOrderBroadcast cl_ord_id=1",
            "QuoteExecutionReport events=9/1/3/5@98",
            "QuoteExecutionReport events=9/2/3/5@102",
        ],
    );
    assert_eq!(rig.engines[0].live_orders(), 0);
}

#[test]
fn a_partition_in_balancing_ends_a_mass_cancel_with_one_reject() {
    let (mut rig, id) = (Rig::new(Profile::Xetra13), InstrumentId(0));
    let mut instrument = rig.engines[0].instrument(id).unwrap().clone();
    instrument.balancing = true;
    rig.apply(0, &Command::DefineInstrument(id, instrument.into()));
    let alpha = rig.log_on(ALPHA);
    rig.schedule(0, Phase::IntradayAuction);
    rig.send(alpha, new(1, Side::Buy, limit(9, 100)));
    rig.send(alpha, new(2, Side::Sell, limit(4, 100)));
    rig.send(alpha, in_second(3, Side::Buy, limit(1, 99)));
    rig.schedule(0, Phase::Continuous);
    rig.take(alpha);
    rig.send(alpha, cancel_all());
    rig.send(alpha, DeleteAllOrderRequest { security_id: 2.into(), ..cancel_all() });
    rig.expect(alpha, &["Reject msg_seq_num=6 | AUC-15", "DeleteAllOrderResponse affected=3"]);
}

#[test]
fn only_market_makers_learn_of_a_request_for_quote() {
    let (mut rig, alpha, beta) = two_members();
    rig.send(beta, ask_for_quote());
    rig.send(beta, RfqRequest { side: U8::EMPTY, ..ask_for_quote() });
    rig.send(
        beta,
        RfqRequest { rfq_requester_disclosure_instruction: 0.into(), ..ask_for_quote() },
    );
    rig.send(beta, cross());
    rig.expect(
        beta,
        &["RfqResponse", "Reject | MM-6", "Reject | learn who asks", "Reject | CON-9"],
    );
    rig.expect(
        alpha,
        &["RfqBroadcast security_id=1 side=2 order_qty=70 party_executing_firm=BETA"],
    );
    rig.send(alpha, ask_for_quote());
    rig.expect(beta, &[]);
}

#[test]
fn a_cross_order_needs_its_request() {
    let mut rig = Rig::new(Profile::Xetra13);
    let (alpha, terms) = (rig.log_on(ALPHA), with(limit(70, 100), |it| it.cross = true));
    rig.send(alpha, new(1, Side::Buy, terms));
    rig.send(alpha, cross());
    rig.now_ns += 6 * SECOND_NS;
    rig.send(alpha, new(1, Side::Buy, terms));
    rig.expect(alpha, &["Reject | CON-9", "CrossRequestResponse", "NewOrderResponse"]);
}

/// Gives all that was sent.
pub(super) fn off_book_day() -> Vec<Seen> {
    let mut rig = Rig::new(Profile::Xetra13);
    let (alpha, beta) = (rig.log_on(ALPHA), rig.log_on(BETA));
    [7, 8].into_iter().for_each(|stream| rig.send(beta, subscribe(stream)));
    rig.take(beta);
    for firms in [&["BETA", "BETA"][..], &["ALPHA", "NONE"], &["ALPHA", "BETA", "BETA"]] {
        rig.send_bytes(alpha, &off_book(firms));
    }
    rig.expect(alpha, &["Reject | the sender's member", "Reject | not a member", "Reject | TES-5"]);
    (0..3).for_each(|_| rig.send_bytes(alpha, &off_book(&["BETA", "ALPHA"])));
    rig.send(alpha, approve(1001));
    rig.send(alpha, delete(2001));
    rig.expect(
        alpha,
        &[
            "TesResponse tes_exec_id=1001 trade_report_id=ours",
            "TesResponse tes_exec_id=2001",
            "TesResponse tes_exec_id=3001",
            "Reject | TES-2",
            "TesResponse tes_exec_id=2001 trade_report_id=10",
        ],
    );
    rig.send(beta, approve(1001));
    [Phase::PostTrading, Phase::Closed].into_iter().for_each(|phase| rig.schedule(1, phase));
    rig.expect(
        beta,
        &[
            "TesBroadcast appl_seq_num=1 package_id=1001 last_px=100.123 message_event_source=A",
            "TesBroadcast appl_seq_num=2 root_party_executing_firm=ALPHA",
            "TesBroadcast appl_seq_num=3",
            "TesDeleteBroadcast package_id=2001 delete_reason=100",
            "TesResponse tes_exec_id=1001",
            "TesExecutionBroadcast appl_seq_num=5 package_id=1001",
            "TesTradeBroadcast appl_seq_num=1 side=1 last_qty=500 root_party_contra_firm=ALPHA",
            "TesDeleteBroadcast package_id=3001 delete_reason=102",
        ],
    );
    rig.transcript
}

#[test]
fn an_off_book_entry_is_approved_deleted_or_lapses() {
    assert!(off_book_day().iter().any(|seen| seen.name == "TesTradeBroadcast"));
}

#[test]
fn a_restricted_order_is_told_when_it_enters_and_leaves_the_book() {
    let (mut rig, alpha, beta) = two_members();
    let terms = with(limit(9, 100), |it| it.only = Some(Restriction::Auctions));
    rig.send(alpha, new(1, Side::Buy, terms));
    rig.schedule(0, Phase::IntradayAuction);
    rig.send(beta, new(1, Side::Sell, with(terms, |it| it.quantity = 4)));
    rig.schedule(0, Phase::Continuous);
    rig.expect(beta, &["NewOrderResponse ord_status=0", "OrderExecNotification"]);
    rig.expect(alpha, &[
        "NewOrderResponse ord_status=9",
        "OrderExecReportBroadcast exec_restatement_reason=153 ord_status=0 price=100 leaves_qty=9",
        "OrderExecNotification",
        "OrderExecReportBroadcast exec_restatement_reason=154 ord_status=9 cum_qty=4 leaves_qty=5",
    ]);
}
