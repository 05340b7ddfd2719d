//! Retransmissions and subscriptions.

use std::collections::BTreeSet;

use fastrand::Rng;
use jiff::civil::date;
use uncross_core::{Action, Command, InstrumentId, Phase, TradeAction, TradeId, TradingDay};

use super::*;

pub(super) fn subscribe(stream: u8) -> SubscribeRequest {
    SubscribeRequest { ref_appl_id: stream.into(), ..Layout::EMPTY }
}

fn unsubscribe(id: u32) -> UnsubscribeRequest {
    UnsubscribeRequest { ref_appl_sub_id: id.into(), ..Layout::EMPTY }
}

pub(super) fn after(partition: u16, id: Option<u128>) -> RetransmitMeMessageRequest {
    let (partition_id, appl_beg_msg_id) = (partition.into(), id.into());
    RetransmitMeMessageRequest {
        partition_id,
        ref_appl_id: 4.into(),
        appl_beg_msg_id,
        ..Layout::EMPTY
    }
}

pub(super) fn trades_from(number: Option<u64>) -> RetransmitRequest {
    let appl_beg_seq_num = number.into();
    RetransmitRequest {
        partition_id: 0.into(),
        ref_appl_id: 1.into(),
        appl_beg_seq_num,
        ..Layout::EMPTY
    }
}

pub(super) fn request(rng: &mut Rng) -> Vec<u8> {
    let stream = [1, 7, 8][rng.usize(..3)];
    match rng.u8(..4) {
        0 => subscribe(stream).as_bytes().into(),
        1 => unsubscribe(stream.into()).as_bytes().into(),
        2 => trades_from(Some(rng.u64(..400))).as_bytes().into(),
        _ => after(rng.u16(..3), Some(1 << 120 | u128::from(rng.u16(..2000)) << 56))
            .as_bytes()
            .into(),
    }
}

/// All of a session's messages in a partition, page by page.
fn retransmitted(rig: &mut Rig, line: usize, partition: u16) -> Vec<Seen> {
    let (mut all, mut known) = (Vec::new(), None);
    loop {
        rig.send(line, after(partition, known));
        let seen = rig.take(line);
        let (response, page) = seen.split_first().unwrap();
        assert_eq!(response.number("appl_total_message_count"), Some(page.len() as u64));
        assert!(page.iter().map(|it| it.bytes.len()).sum::<usize>() < 40 << 10);
        assert!(page.iter().all(|it| it.number("appl_resend_flag") != Some(0)));
        known = page.last().map(|it| Place::of(&it.bytes).unwrap().id);
        assert_eq!(
            response.raw("appl_end_msg_id"),
            page.last().and_then(|it| it.raw("appl_msg_id"))
        );
        all.extend_from_slice(page);
        if response.raw("appl_end_msg_id") == response.raw("ref_appl_last_msg_id") {
            return all;
        }
    }
}

/// A message but for when and how it was sent.
fn substance(seen: &Seen) -> Vec<u8> {
    let mut bytes = seen.bytes.clone();
    Place::mark(&mut bytes, None, 0);
    bytes
}

/// Checks that every live message can be had again, byte for byte, and none twice.
pub(super) fn check_against(rig: &mut Rig, live: &[Seen], lines: [usize; 3]) {
    let mut again = BTreeSet::new();
    for (line, partition) in lines.into_iter().flat_map(|line| [(line, 0), (line, 1)]) {
        retransmitted(rig, line, partition)
            .iter()
            .for_each(|it| assert!(again.insert(substance(it))));
    }
    for seen in live.iter().filter(|seen| seen.raw("appl_msg_id").is_some()) {
        let ends_restatement = seen.name == "TradingSessionStatusBroadcast";
        assert!(ends_restatement || again.contains(&substance(seen)), "{seen:?}");
    }
}

#[test]
fn a_lost_connection_s_responses_fills_and_deletions_are_retransmitted_and_not_told_twice() {
    let (mut rig, alpha, beta) = two_members();
    rig.send(beta, new(1, Side::Sell, limit(3, 100)));
    rig.stalled = true;
    rig.send(alpha, new(1, Side::Buy, limit(10, 100)));
    rig.send(alpha, new(2, Side::Buy, with(limit(5, 90), |it| it.persistent = false)));
    rig.hang_up(alpha);
    // It is back before the matcher has seen any of that.
    let alpha = rig.connect();
    rig.log_on_at(alpha, ALPHA);
    rig.stalled = false;
    rig.run();
    assert!(rig.take(alpha).iter().all(|seen| seen.number("no_fills").unwrap_or(0) == 0));
    rig.send(beta, new(2, Side::Sell, limit(1, 100)));
    rig.take(alpha);
    rig.send(alpha, after(0, None));
    rig.expect(
        alpha,
        &[
            "RetransmitMeMessageResponse appl_total_message_count=4",
            "OrderExecResponse msg_seq_num=3 fills=3@100",
            "NewOrderResponse cl_ord_id=2",
            "DeleteOrderBroadcast cl_ord_id=2 appl_resend_flag=1",
            "OrderExecNotification fills=1@100",
        ],
    );
    let ids = rig.transcript.iter().rev().take(4).map(|it| Place::of(&it.bytes).unwrap().id);
    let ids = Vec::from_iter(ids);
    let appl_end_msg_id = Some(ids[1]).into();
    rig.send(alpha, RetransmitMeMessageRequest { appl_end_msg_id, ..after(0, Some(ids[2])) });
    rig.send(
        alpha,
        RetransmitMeMessageRequest { subscription_scope: BETA.into(), ..after(0, None) },
    );
    rig.send(alpha, after(2, None));
    rig.expect(
        alpha,
        &[
            "RetransmitMeMessageResponse",
            "DeleteOrderBroadcast",
            "Reject | is another session",
            "Reject | PartitionID 2 is not a partition",
        ],
    );
}

#[test]
fn a_long_history_comes_in_pages() {
    let (mut rig, alpha, _) = two_members();
    (0..900).for_each(|id| rig.send(alpha, new(id, Side::Buy, limit(1, 99))));
    let live = Vec::from_iter(rig.take(alpha).iter().map(substance));
    assert_eq!(Vec::from_iter(retransmitted(&mut rig, alpha, 0).iter().map(substance)), live);
    assert!(rig.lines[alpha].request > 905);
}

/// Gives all that was sent.
pub(super) fn reviewed_trades() -> Vec<Seen> {
    let (mut rig, alpha, beta) = two_members();
    let (watcher, id) = (rig.log_on(ALPHA_OTHER), InstrumentId(0));
    let review = |rig: &mut Rig, trade, action| {
        let action = Action::Trade(id, TradeId(trade), action);
        rig.apply(0, &Command::Supervise(Box::new(action.into())));
    };
    rig.send(alpha, new(1, Side::Buy, limit(10, 100)));
    rig.send(beta, new(1, Side::Sell, limit(1, 100)));
    [1, 1, 2].into_iter().for_each(|stream| rig.send(watcher, subscribe(stream)));
    rig.send(beta, new(2, Side::Sell, limit(2, 100)));
    rig.expect(watcher, &[
        "SubscribeResponse appl_sub_id=1",
        "Reject | is subscribed to already",
        "Reject | RefApplID 2 is not served",
        "TradeBroadcast appl_seq_num=2 appl_sub_id=1 appl_resend_flag=0 trade_id=2 side=1 cl_ord_id=1 \
         last_qty=2 last_px=100 root_party_contra_firm=BETA root_party_id_session_id=10 \
         settl_curr_amt=20000000000 match_date=20260105 settl_date=20260107",
    ]);
    [Phase::PostTrading, Phase::Closed].into_iter().for_each(|phase| rig.schedule(0, phase));
    let day = TradingDay::new(date(2026, 1, 6), date(2026, 1, 7), rig.now_ns, 1);
    rig.apply(0, &Command::StartDay(id, day));
    review(&mut rig, 1, TradeAction::CancelForFault);
    rig.send(watcher, unsubscribe(1));
    review(&mut rig, 2, TradeAction::CancelForFault);
    rig.send(watcher, unsubscribe(1));
    rig.expect(
        watcher,
        &[
            "TradeBroadcast appl_seq_num=3 trade_report_type=7 orig_trade_id=1 last_qty=1",
            "UnsubscribeResponse",
            "Reject | is no subscription",
        ],
    );
    rig.take(beta);
    // Without a first number it starts with the trading day.
    rig.send(beta, trades_from(None));
    rig.send(beta, RetransmitRequest { appl_end_seq_num: 1.into(), ..trades_from(Some(1)) });
    rig.expect(
        beta,
        &[
            "RetransmitResponse appl_end_seq_num=4 ref_appl_last_seq_num=4",
            "TradeBroadcast appl_seq_num=3 trade_report_type=7",
            "TradeBroadcast appl_seq_num=4 trade_report_type=7",
            "RetransmitResponse appl_end_seq_num=1 ref_appl_last_seq_num=4",
            "TradeBroadcast appl_resend_flag=1 appl_sub_id=- side=2 root_party_contra_firm=ALPHA",
        ],
    );
    rig.transcript
}

#[test]
fn a_member_s_trades_and_their_cancellations_are_numbered_and_name_the_counterparty() {
    assert_eq!(reviewed_trades().iter().filter(|seen| seen.name == "TradeBroadcast").count(), 5);
}
