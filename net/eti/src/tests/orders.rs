//! New orders, replaces and cancels, with what each side is told.

use uncross_core::{
    Command, Condition, Distance, InstrumentId, NewOrder, Phase, Restriction, SelfMatch,
    SelfMatchAction, SessionId,
};

use super::*;
use Side::{Buy, Sell};

#[test]
fn an_order_is_entered_replaced_and_cancelled() {
    for (lean, form) in [(false, ""), (true, "Nr")] {
        let (mut rig, alpha, beta) = two_members();
        let terms = |quantity, price| with(limit(quantity, price), |it| it.lean = lean);
        rig.send(alpha, new_short(1, Buy, terms(100, 99)));
        rig.send(alpha, replace_short(1, 2, Buy, terms(80, 99)));
        rig.send(alpha, replace(2, 3, Buy, terms(70, 98)));
        rig.send(alpha, DeleteOrderSingleRequest { cl_ord_id: 4.into(), ..cancel(3) });
        rig.send(alpha, cancel(3));
        rig.expect(
            alpha,
            &[
                &format!(
                    "NewOrder{form}Response msg_seq_num=3 order_id=1000 cl_ord_id=1 leaves_qty=100"
                ),
                &format!("ModifyOrder{form}Response orig_cl_ord_id=1 cl_ord_id=2 leaves_qty=80"),
                &format!(
                    "ModifyOrder{form}Response cl_ord_id=3 ord_status=0 exec_type=5 leaves_qty=70"
                ),
                &format!(
                    "DeleteOrder{form}Response orig_cl_ord_id=3 cl_ord_id=4 cxl_qty=70 ord_status=4"
                ),
                "Reject msg_seq_num=7 session_reject_reason=10000 | MOD-8: no such live order",
            ],
        );
        rig.expect(beta, &[]);
    }
}

#[test]
fn both_sides_are_told_of_an_execution() {
    let (mut rig, alpha, beta) = two_members();
    rig.send(alpha, new(1, Sell, limit(30, 100)));
    rig.send(alpha, new(2, Sell, limit(50, 101)));
    rig.take(alpha);
    rig.send(beta, new(7, Buy, limit(40, 102)));
    let (response, notices) = (rig.take(beta).remove(0), rig.take(alpha));
    response
        .check("OrderExecResponse cl_ord_id=7 side=1 fills=30@100,10@101 cum_qty=40 ord_status=2");
    notices[0]
        .check("OrderExecNotification cl_ord_id=1 side=2 fills=30@100 leaves_qty=0 ord_status=2");
    notices[1].check("OrderExecNotification cl_ord_id=2 fills=10@101 leaves_qty=40 ord_status=1");
    for (taken, notice) in response.group::<Fill>().iter().zip(&notices) {
        let given = notice.group::<Fill>()[0];
        assert_eq!(taken.fill_match_id, given.fill_match_id);
        assert_ne!(taken.fill_exec_id, given.fill_exec_id);
        assert_eq!([taken, &given].map(|it| it.fill_liquidity_ind.get()), [Some(2), Some(1)]);
    }
}

#[test]
fn a_sweep_is_answered_in_fragments_of_100_fills() {
    let (mut rig, alpha, beta) = two_members();
    (0..201).for_each(|id| rig.send(alpha, new(id, Sell, limit(1, 100))));
    rig.send(beta, new(1, Buy, with(limit(250, 100), |it| it.condition = Some(Condition::Ioc))));
    rig.expect(beta, &[
        "OrderExecResponse last_fragment=0 no_fills=100 cum_qty=100 leaves_qty=150 ord_status=1",
        "OrderExecResponse last_fragment=0 no_fills=100 cum_qty=200 leaves_qty=50",
        "OrderExecResponse last_fragment=1 no_fills=1 cum_qty=201 leaves_qty=0 cxl_qty=49 ord_status=4",
    ]);
}

#[test]
fn an_order_that_ends_on_entry_says_why() {
    let (mut rig, alpha, _) = two_members();
    let group = Some(SelfMatch { action: SelfMatchAction::CancelIncoming, group: Some(3) });
    rig.send(alpha, new(1, Sell, with(limit(5, 100), |it| it.self_match = group)));
    rig.send(alpha, new(2, Buy, with(limit(9, 99), |it| it.condition = Some(Condition::Ioc))));
    rig.send(alpha, new(3, Buy, with(limit(9, 100), |it| it.condition = Some(Condition::Fok))));
    rig.send(alpha, new(4, Buy, with(limit(9, 100), |it| it.self_match = group)));
    rig.send(alpha, new(5, Buy, with(limit(9, 100), |it| it.condition = Some(Condition::Boc))));
    rig.expect(
        alpha,
        &[
            "NewOrderResponse ord_status=0 exec_restatement_reason=101",
            "NewOrderResponse ord_status=4 exec_restatement_reason=105 leaves_qty=0 cxl_qty=9",
            "NewOrderResponse ord_status=4 exec_restatement_reason=107 leaves_qty=0 cxl_qty=9",
            "NewOrderResponse ord_status=4 crossed_indicator=1 cxl_qty=9",
            "Reject session_reject_reason=210 | ORD-6",
        ],
    );
}

#[test]
fn a_replace_can_trade_and_can_end_the_order() {
    let (mut rig, alpha, beta) = two_members();
    rig.send(beta, new(1, Sell, limit(30, 101)));
    rig.send(alpha, new(1, Buy, limit(100, 99)));
    rig.send(alpha, replace(1, 2, Buy, limit(100, 101)));
    rig.send(alpha, replace(2, 3, Sell, limit(100, 101)));
    rig.send(alpha, replace(2, 3, Buy, limit(30, 101)));
    rig.expect(alpha, &[
        "NewOrderResponse",
        "OrderExecResponse orig_cl_ord_id=1 cl_ord_id=2 fills=30@101 exec_restatement_reason=102",
        "Reject | MOD-7",
        "ModifyOrderResponse orig_cl_ord_id=2 ord_status=4 cum_qty=30 cxl_qty=70 leaves_qty=0",
    ]);
}

#[test]
fn the_market_s_refusals_carry_their_rule() {
    let (mut rig, alpha, _) = two_members();
    rig.send(alpha, new(1, Buy, limit(1, 99)));
    rig.send(alpha, new(1, Buy, limit(1, 99)));
    rig.send(alpha, new(2, Buy, Terms::new(1, Some(Price::from_raw(1)))));
    rig.send(alpha, new(2, Buy, of_kind(limit(1, 99), OrderKind::Hidden)));
    let far = NewOrderSingleRequest {
        security_id: 2.into(),
        price_validity_check_type: 2.into(),
        ..new(2, Buy, limit(1, 50))
    };
    rig.send(alpha, far);
    rig.send(alpha, far);
    rig.expect(
        alpha,
        &[
            "NewOrderResponse",
            "Reject session_reject_reason=10002 session_status=0 | SYS-2: ",
            "Reject session_reject_reason=210 | INS-3: ",
            "Reject session_reject_reason=210 | ORD-14: ",
            "Reject session_reject_reason=10001 | SAF-11: ",
            "NewOrderResponse security_id=2 partition_id=1 order_id=1001",
        ],
    );
    rig.schedule(0, Phase::Closed);
    rig.send(alpha, new(2, Buy, limit(1, 99)));
    rig.expect(
        alpha,
        &[
            "DeleteOrderBroadcast cl_ord_id=1 exec_restatement_reason=148",
            "Reject session_reject_reason=10011 | PHS-1: ",
        ],
    );
}

#[test]
fn a_member_reaches_only_its_own_orders() {
    let (mut rig, alpha, beta) = two_members();
    rig.send(alpha, new(1, Buy, limit(100, 99)));
    let by_number = DeleteOrderSingleRequest { order_id: 1000.into(), ..cancel(1) };
    let as_alpha =
        DeleteOrderSingleRequest { target_party_id_session_id: ALPHA.into(), ..by_number };
    let change =
        ModifyOrderSingleRequest { order_id: 1000.into(), ..replace(1, 1, Buy, limit(1, 1)) };
    rig.send(beta, cancel(1));
    rig.send(beta, by_number);
    rig.send(beta, change);
    rig.send(beta, as_alpha);
    rig.send(beta, ModifyOrderSingleRequest { target_party_id_session_id: ALPHA.into(), ..change });
    rig.lines[beta].user = user_of(ALPHA);
    rig.send(beta, by_number);
    rig.expect(
        beta,
        &[
            "Reject | MOD-8",
            "Reject | MOD-8",
            "Reject | MOD-8",
            "Reject | TargetPartyIDSessionID 10 is not a session of this member",
            "Reject | TargetPartyIDSessionID 10 is another session",
            "Reject | SenderSubID 101 is not logged on in this session",
        ],
    );
    rig.expect(alpha, &["NewOrderResponse order_id=1000"]);

    let other = rig.log_on(ALPHA_OTHER);
    rig.send(other, change);
    rig.send(other, as_alpha);
    rig.expect(other, &["Reject | MOD-8", "DeleteOrderResponse order_id=1000 cxl_qty=100"]);
    rig.expect(alpha, &["DeleteOrderBroadcast order_id=1000 exec_restatement_reason=103"]);
}

#[test]
fn a_stop_tells_of_its_trigger_and_then_of_its_fills() {
    let (mut rig, alpha, beta) = two_members();
    let stop = OrderKind::Stop { stop: Price::whole(101) };
    let distance = Some(Distance::Absolute(Price::whole(5)));
    let trailing = OrderKind::TrailingStop { stop: None, distance };
    rig.send(alpha, new(1, Buy, of_kind(limit(10, 103), stop)));
    rig.send(alpha, new(2, Sell, of_kind(Terms::new(7, None), trailing)));
    rig.send(beta, new(1, Sell, limit(5, 101)));
    rig.send(beta, new(2, Buy, limit(1, 101)));
    rig.expect(
        alpha,
        &[
            "NewOrderResponse cl_ord_id=1 ord_status=0",
            "NewOrderResponse cl_ord_id=2 ord_status=0",
            "OrderExecReportBroadcast cl_ord_id=1 exec_type=L triggered=1 ord_type=2 price=103",
            "TrailingStopUpdateNotification cl_ord_id=2 stop_px=96 order_qty=7",
            "OrderExecNotification cl_ord_id=1 triggered=1 fills=4@101 exec_restatement_reason=172",
        ],
    );
}

#[test]
fn an_auction_fills_both_sides_by_notice() {
    let (mut rig, alpha, beta) = two_members();
    rig.send(alpha, new(1, Buy, with(limit(10, 100), |it| it.only = Some(Restriction::Closing))));
    rig.schedule(0, Phase::ClosingAuction);
    rig.send(beta, new(1, Sell, limit(4, 100)));
    rig.schedule(0, Phase::PostTrading);
    let fill = "OrderExecNotification fills=4@100 match_type=7";
    let [on, off] =
        [149, 150].map(|it| format!("OrderExecReportBroadcast exec_restatement_reason={it}"));
    rig.expect(alpha, &["NewOrderResponse ord_status=9", &on, fill, &off]);
    rig.expect(beta, &["NewOrderResponse ord_status=0", fill]);
}

#[test]
fn a_logon_restates_the_session_s_orders_and_no_others() {
    let (mut rig, alpha, beta) = two_members();
    let iceberg = OrderKind::Iceberg { peak: 100, peak_range: None };
    rig.send(alpha, new(1, Sell, of_kind(limit(1000, 101), iceberg)));
    rig.send(alpha, NewOrderSingleRequest { security_id: 2.into(), ..new(2, Buy, limit(5, 99)) });
    rig.send(alpha, new(3, Buy, with(limit(5, 99), |it| it.persistent = false)));
    rig.send(alpha, LogoutRequest::EMPTY);
    rig.send(beta, new(4, Buy, limit(30, 101)));
    rig.send(beta, new(5, Buy, limit(30, 90)));
    let line = rig.connect();
    rig.send(line, logon(ALPHA, PASSWORD));
    rig.expect(
        line,
        &[
            "LogonResponse",
            "OrderExecReportBroadcast cl_ord_id=1 exec_restatement_reason=1 side=2 price=101 \
         order_qty=1000 display_qty=100 cum_qty=30 leaves_qty=970 party_executing_firm=ALPHA",
            "OrderExecReportBroadcast cl_ord_id=2 security_id=2 partition_id=1 leaves_qty=5",
            "TradingSessionStatusBroadcast trad_ses_event=103",
        ],
    );
}

#[test]
fn a_replace_keeps_the_trade_at_close_flag() {
    let mut rig = Rig::new(Profile::BseMtf);
    let alpha = rig.log_on(ALPHA);
    rig.send(alpha, new(1, Buy, with(limit(10, 99), |it| it.trade_at_close = true)));
    rig.send(alpha, replace(1, 2, Buy, limit(20, 98)));
    rig.send(alpha, replace_short(2, 3, Buy, limit(30, 97)));
    let terms = rig.engines[0].orders()[0].terms;
    assert_eq!((terms.quantity, terms.trade_at_close), (30, true));
}

#[test]
fn the_exchange_s_order_in_a_session_s_name_answers_none_of_its_requests() {
    let (mut rig, alpha, _) = two_members();
    rig.send(alpha, new(1, Sell, limit(3, 100)));
    rig.take(alpha);
    rig.stalled = true;
    rig.send(alpha, new(2, Buy, limit(10, 99)));
    let order = NewOrder::new(SessionId(0).into(), InstrumentId(0), Buy, limit(3, 100));
    rig.apply(0, &Command::Enter(order));
    rig.stalled = false;
    rig.run();
    let notice = "OrderExecNotification fills=3@100";
    rig.expect(alpha, &[notice, notice, "NewOrderResponse msg_seq_num=4 cl_ord_id=2"]);
}

#[test]
fn a_message_s_id_does_not_depend_on_who_else_is_logged_on() {
    let [with_buyer, without] = [true, false].map(|buyer_stays| {
        let (mut rig, alpha, beta) = two_members();
        rig.schedule(0, Phase::IntradayAuction);
        rig.send(alpha, new(1, Buy, limit(5, 100)));
        rig.send(beta, new(1, Sell, limit(5, 100)));
        if !buyer_stays {
            rig.hang_up(alpha);
        }
        rig.schedule(0, Phase::Continuous);
        rig.take(beta)[1].raw("appl_msg_id").unwrap().to_vec()
    });
    assert_eq!(with_buyer, without);
}

#[test]
fn a_cancel_brings_its_own_parties_to_the_record() {
    let (mut rig, alpha, _) = two_members();
    let request = DeleteOrderSingleRequest {
        executing_trader: 8.into(),
        executing_trader_qualifier: values::executing_trader_qualifier::ALGO.into(),
        party_id_investment_decision_maker: 9.into(),
        ..cancel(1)
    };
    let bytes = rig.number(alpha, request.as_bytes());
    let (_, step) = rig.gateway.read(alpha, &bytes, 0, &mut Vec::new());
    let crate::Step::Submit(0, Command::Cancel(cancel)) = step else { panic!("{step:?}") };
    let parties = cancel.parties;
    assert_eq!([parties.executor, parties.decision_maker], [8, 9].map(uncross_core::Code::new));
    assert_eq!([parties.executed_by_algorithm, parties.decided_by_algorithm], [true, false]);
}

#[test]
fn a_response_comes_before_the_triggers_that_its_order_causes() {
    let (mut rig, alpha, beta) = two_members();
    let stop = OrderKind::Stop { stop: Price::whole(101) };
    rig.send(beta, new(1, Sell, limit(5, 101)));
    rig.send(alpha, new(1, Buy, of_kind(limit(2, 101), stop)));
    rig.send(alpha, new(2, Buy, limit(1, 101)));
    rig.expect(
        alpha,
        &[
            "NewOrderResponse cl_ord_id=1",
            "OrderExecResponse cl_ord_id=2 fills=1@101",
            "OrderExecReportBroadcast cl_ord_id=1",
            "OrderExecNotification cl_ord_id=1 fills=2@101",
        ],
    );
}
