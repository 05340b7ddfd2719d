//! What the gateway refuses by itself. The session goes on, and the market sees nothing.

use super::*;

type Cases<'a, M> = &'a [(fn(&mut M), &'a str)];

fn refuses<M>(cases: Cases<'_, M>, build: impl Fn(fn(&mut M)) -> Vec<u8>) {
    let (mut rig, alpha, _) = two_members();
    rig.send(alpha, new(1, Side::Buy, limit(10, 99)));
    rig.take(alpha);
    let before = rig.engines[0].state_hash();
    for (change, text) in cases {
        rig.send_bytes(alpha, &build(*change));
        rig.expect(alpha, &[&format!("Reject session_status=0 | {text}")]);
    }
    assert_eq!(rig.engines[0].state_hash(), before);
    rig.send_bytes(alpha, &build(|_| ()));
    assert_ne!(rig.take(alpha)[0].name, "Reject");
}

fn changed<M: Message>(message: M) -> impl Fn(fn(&mut M)) -> Vec<u8> {
    move |change| {
        let mut message = message;
        change(&mut message);
        message.as_bytes().to_vec()
    }
}

#[test]
fn a_missing_or_contradictory_field_is_named() {
    let cases: Cases<'_, NewOrderSingleRequest> = &[
        (|it| it.security_id = I64::EMPTY, "SecurityID is required"),
        (|it| it.security_id = (-1).into(), "SecurityID -1 is not an instrument"),
        (|it| it.market_segment_id = 6.into(), "MarketSegmentID 6 is not this instrument's"),
        (|it| it.side = 3.into(), "Side 3 is not served"),
        (|it| it.order_qty = I64::EMPTY, "OrderQty is required"),
        (|it| it.order_qty = 15_000.into(), "OrderQty 15000 must be whole units"),
        (|it| it.order_qty = (-10_000).into(), "OrderQty -10000 must be whole units"),
        (|it| it.price = I64::EMPTY, "Price is required"),
        (|it| it.ord_type = 1.into(), "Price must be absent"),
        (|it| it.ord_type = 4.into(), "StopPx is required"),
        (|it| it.peg_offset_value_abs = 1.into(), "PegOffsetValue needs OrdType 3"),
        (|it| it.display_low_qty = 10_000.into(), "DisplayLowQty and DisplayHighQty"),
        (|it| it.volume_discovery_price = 1.into(), "DisplayQty is required"),
        (|it| it.time_in_force = 5.into(), "TimeInForce 5 needs a VolumeDiscoveryPrice"),
        (|it| it.time_in_force = 6.into(), "ExpireDate is required"),
        (|it| it.expire_date = 20_260_106.into(), "ExpireDate needs TimeInForce 6"),
        (|it| (it.time_in_force, it.expire_date) = (6.into(), 20_260_230.into()), "is not a date"),
        (|it| (it.time_in_force, it.exec_inst) = (3.into(), 5.into()), "ExecInst book-or-cancel"),
        (|it| it.trading_capacity = 3.into(), "TradingCapacity 3 is for quotes"),
    ];
    refuses(cases, changed(new(2, Side::Buy, limit(10, 99))));
}

#[test]
fn a_field_of_an_order_that_would_have_no_effect_is_refused() {
    let cases: Cases<'_, NewOrderSingleRequest> = &[
        (|it| it.free_text1 = Text::new("~MID,XYZ"), "FreeText1 has a word that contradicts"),
        (|it| it.free_text1 = Text::new("~XYZ"), "FreeText1 starts with ~ and has an unknown word"),
        (|it| it.free_text1 = Text::new("~ABV:x"), "FreeText1 starts with ~ and has an unknown"),
        (|it| it.free_text1 = Text::new("~STK"), "StopPx is required"),
        (|it| it.free_text1 = Text::new("~TRL"), "FreeText1 has a word that contradicts"),
        (|it| it.free_text1 = Text::new("~TOP,TPP"), "FreeText1 has a word that contradicts"),
        (|it| it.quote_id = 1.into(), "QuoteID is not served"),
        (|it| it.party_executing_firm = Text::new("BETA"), "PartyExecutingFirm is another"),
        (|it| it.party_executing_trader = Text::new("000102"), "PartyExecutingTrader is another"),
        (|it| it.trading_session_sub_id = 105.into(), "TradingSessionSubID 105 is not served"),
        (|it| it.value_check_type_value = 2.into(), "ValueCheckTypeValue 2 is not served"),
    ];
    let own = NewOrderSingleRequest {
        free_text1: Text::new("desk 4"),
        fix_cl_ord_id: Text::new("A-1"),
        price_validity_check_type: 2.into(),
        value_check_type_value: 1.into(),
        value_check_type_quantity: 1.into(),
        party_executing_firm: Text::new("ALPHA"),
        party_executing_trader: Text::new("000101"),
        ..new(2, Side::Buy, limit(10, 99))
    };
    refuses(cases, changed(own));
    let cases: Cases<'_, NewOrderSingleShortRequest> =
        &[(|it| it.enrichment_rule_id = 1.into(), "EnrichmentRuleID is not served")];
    refuses(cases, changed(new_short(2, Side::Buy, limit(10, 99))));
}

#[test]
fn so_is_one_of_a_replace_or_cancel() {
    let cases: Cases<'_, ModifyOrderSingleRequest> = &[
        (|it| it.orig_cl_ord_id = U64::EMPTY, "OrderID or OrigClOrdID is required"),
        (|it| it.ownership_indicator = 2.into(), "OwnershipIndicator 2 is not served"),
        (
            |it| (it.stop_px_indicator, it.peg_offset_value_abs) = (0.into(), 1.into()),
            "StopPxIndicator 0 is not served",
        ),
    ];
    let (free_text2, free_text4) = (Text::new("~ not first"), Text::new("remark"));
    let change = replace(1, 2, Side::Buy, limit(5, 99));
    refuses(cases, changed(ModifyOrderSingleRequest { free_text2, free_text4, ..change }));
    let cases: Cases<'_, ModifyOrderSingleShortRequest> =
        &[(|it| it.enrichment_rule_id = 1.into(), "EnrichmentRuleID is not served")];
    refuses(cases, changed(replace_short(1, 2, Side::Buy, limit(5, 99))));
    let cases: Cases<'_, DeleteOrderSingleRequest> =
        &[(|it| it.market_segment_id = 6.into(), "MarketSegmentID 6")];
    refuses(cases, changed(cancel(1)));
}

#[test]
fn so_is_one_of_a_quote() {
    let cases: Cases<'_, MassQuoteRequest> = &[
        (|it| it.quote_type = 0.into(), "QuoteType 0 is not served"),
        (|it| it.quote_size_type = 1.into(), "QuoteSizeType 1 is not served"),
        (|it| it.trading_capacity = 1.into(), "TradingCapacity 1 is not served"),
        (|it| it.match_inst_cross_id = 1.into(), "MatchInstCrossID is not served"),
        (|it| it.enrichment_rule_id = 1.into(), "EnrichmentRuleID is not served"),
        (|it| it.price_validity_check_type = 1.into(), "PriceValidityCheckType 1"),
        (|it| it.quote_id = U64::EMPTY, "QuoteID is required"),
    ];
    refuses(cases, |change| mass_quote_with(&[quote_entry(1, 98, 102, 5)], change));
}

#[test]
fn a_request_that_is_not_served_is_told_so_in_its_turn() {
    let (mut rig, alpha, _) = two_members();
    rig.stalled = true;
    rig.send(alpha, new(1, Side::Buy, limit(10, 99)));
    rig.send(alpha, DeleteOrderSingleRequest { template_id: 10403.into(), ..cancel(1) });
    rig.send(alpha, logon(ALPHA, PASSWORD));
    rig.send(alpha, cancel(1));
    rig.stalled = false;
    rig.run();
    rig.expect(
        alpha,
        &[
            "NewOrderResponse msg_seq_num=3",
            "Reject msg_seq_num=4 session_reject_reason=11 | TemplateID 10403 is not served",
            "Reject msg_seq_num=5 session_status=0 | is logged on already",
            "DeleteOrderResponse msg_seq_num=6",
        ],
    );
}
