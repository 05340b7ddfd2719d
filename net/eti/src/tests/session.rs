//! Logons, heartbeats, logouts and broken streams.

use super::*;
use crate::Step;

#[test]
fn a_session_logs_on_and_out() {
    let mut rig = Rig::new(Profile::BseMain);
    let line = rig.connect();
    rig.log_on_at(line, ALPHA);
    rig.send(line, UserLogoutRequest { username: 101.into(), ..Layout::EMPTY });
    rig.send(line, new(1, Side::Buy, limit(1, 100)));
    rig.send(line, LogoutRequest::EMPTY);
    rig.expect(line, &[
        "LogonResponse msg_seq_num=1 heart_bt_int=1000 market_id=7 default_cstm_appl_ver_id=10.0",
        "TradingSessionStatusBroadcast trad_ses_event=103",
        "UserLoginResponse msg_seq_num=2",
        "UserLogoutResponse msg_seq_num=3",
        "Reject msg_seq_num=4 session_status=0 | SenderSubID 101 is not logged on",
        "LogoutResponse msg_seq_num=5",
    ]);
    assert!(!rig.lines[line].open);
}

#[test]
fn a_bad_logon_ends_the_connection_with_the_reason() {
    let old = LogonRequest { default_cstm_appl_ver_id: Text::new("9.1"), ..logon(ALPHA, PASSWORD) };
    for (request, text) in [
        (logon(ALPHA, "guess").as_bytes(), "PartyIDSessionID or Password is wrong"),
        (logon(99, PASSWORD).as_bytes(), "PartyIDSessionID or Password is wrong"),
        (logon(BETA, PASSWORD).as_bytes(), "logged on elsewhere"),
        (old.as_bytes(), "DefaultCstmApplVerID must be 10.0"),
        (cancel(1).as_bytes(), "TemplateID 10109 came before the session's logon"),
    ] {
        let mut rig = Rig::new(Profile::BseMain);
        let (beta, line) = (rig.log_on(BETA), rig.connect());
        rig.send(beta, new(1, Side::Buy, with(limit(1, 99), |it| it.persistent = false)));
        rig.send_bytes(line, request);
        rig.expect(line, &[&format!("Reject msg_seq_num=1 session_status=4 | {text}")]);
        assert!(!rig.lines[line].open);
        rig.send(beta, cancel(1));
        rig.expect(beta, &["NewOrderResponse", "DeleteOrderResponse"]);
    }
}

#[test]
fn a_trader_needs_its_own_member_and_password_and_has_three_tries() {
    let mut rig = Rig::new(Profile::BseMain);
    let line = rig.log_on(ALPHA);
    rig.send(line, user_logon(101, PASSWORD));
    rig.send(line, UserLogoutRequest { username: 101.into(), ..Layout::EMPTY });
    rig.send(line, user_logon(user_of(BETA), PASSWORD));
    rig.send(line, user_logon(101, "guess"));
    rig.send(line, user_logon(101, "another"));
    rig.expect(
        line,
        &[
            "Reject session_reject_reason=211 session_status=0",
            "UserLogoutResponse",
            "Reject session_status=0 | Username or Password is wrong",
            "Reject session_status=0 | Username or Password is wrong",
            "Reject session_status=4 | Username or Password is wrong",
        ],
    );
    assert!(!rig.lines[line].open);
}

#[test]
fn a_password_check_does_not_outlive_its_connection_or_show_its_password() {
    let mut rig = Rig::new(Profile::BseMain);
    let (mut out, line) = (vec![Vec::new()], rig.connect());
    let mut check = |rig: &mut Rig, password| {
        let bytes = rig.number(line, logon(ALPHA, password).as_bytes());
        match rig.gateway.read(line, &bytes, 0, &mut out) {
            (280, Step::CheckPassword(check)) => check,
            other => panic!("{other:?}"),
        }
    };
    let first = check(&mut rig, PASSWORD);
    assert_eq!(format!("{first:?}"), "PasswordCheck { account: Session(10), .. }");
    rig.hang_up(line);
    assert_eq!(rig.connect(), line);
    check(&mut rig, "guess");
    assert!(rig.gateway.password_checked(first.ticket, true, 0, &mut out).is_none());
    assert!(out[0].is_empty());
}

#[test]
fn the_heartbeat_interval_is_kept_within_bounds() {
    for (asked, given) in
        [(None, 30_000), (Some(0), 30_000), (Some(1), 100), (Some(1 << 20), 60_000)]
    {
        let mut rig = Rig::new(Profile::BseMain);
        let line = rig.connect();
        rig.send(line, LogonRequest { heart_bt_int: asked.into(), ..logon(ALPHA, PASSWORD) });
        assert_eq!(rig.take(line)[0].number("heart_bt_int"), Some(given));
    }
}

#[test]
fn heartbeats_keep_a_session_and_silence_ends_it() {
    let (mut rig, alpha, beta) = two_members();
    let silent = rig.connect();
    for _ in 0..10 {
        rig.pass(SECOND_NS);
        rig.feed(alpha, Heartbeat::EMPTY.as_bytes());
    }
    rig.expect(alpha, &["HeartbeatNotification"; 10]);
    rig.take(beta).last().unwrap().check("ForcedLogoutNotification | three heartbeats were missed");
    rig.expect(silent, &["ForcedLogoutNotification | no logon came in time"]);
    assert_eq!([alpha, beta, silent].map(|it| rig.lines[it].open), [true, false, false]);
}

#[test]
fn a_member_that_the_venue_holds_up_misses_no_heartbeat() {
    let (mut rig, alpha, _) = two_members();
    rig.gateway.pause(alpha);
    rig.pass(60 * SECOND_NS);
    rig.run();
    rig.pass(SECOND_NS);
    rig.expect(alpha, &["HeartbeatNotification"; 2]);
}

#[test]
fn a_broken_stream_ends_the_session_after_its_answers() {
    let mut too_long = cancel(1).as_bytes().to_vec();
    too_long.extend([0; 8]);
    too_long[0] += 8;
    let mut rig = Rig::new(Profile::BseMain);
    for (id, (damage, expected)) in (1..).zip::<[(fn(&mut Vec<u8>), _); 5]>([
        (|it| it[0] += 1, "ForcedLogoutNotification | must be a multiple of 8"),
        (|it| it[3] = 0x7f, "ForcedLogoutNotification | from 16 to 8192"),
        (|it| it[0] = 16, "ForcedLogoutNotification | has a wrong BodyLen or no MsgSeqNum"),
        (|it| it[16] += 1, "Reject session_status=4 | MsgSeqNum 5 is out of turn"),
        (|_| (), "Reject session_status=4 | BodyLen 128 is not the length of this template"),
    ]) {
        let line = rig.log_on(ALPHA);
        rig.stalled = true;
        rig.send(line, new(id, Side::Buy, limit(1, 99)));
        let mut bytes = rig.number(line, &too_long);
        damage(&mut bytes);
        rig.feed(line, &bytes);
        rig.expect(line, &[]);
        rig.stalled = false;
        rig.run();
        rig.expect(line, &["NewOrderResponse msg_seq_num=3", expected]);
        assert!(!rig.lines[line].open);
    }
}

#[test]
fn a_member_that_stops_sending_still_gets_its_answers() {
    let (mut rig, alpha, _) = two_members();
    rig.stalled = true;
    rig.send(alpha, new(1, Side::Buy, limit(1, 99)));
    rig.feed(alpha, &cancel(1).as_bytes()[..30]);
    rig.end_input(alpha);
    rig.stalled = false;
    rig.run();
    rig.end_input(alpha);
    rig.expect(alpha, &["NewOrderResponse", "ForcedLogoutNotification | ended inside a message"]);
}

#[test]
fn answers_to_a_lost_connection_do_not_reach_the_next() {
    let (mut rig, alpha, _) = two_members();
    rig.stalled = true;
    rig.send(alpha, new(1, Side::Buy, limit(5, 99)));
    rig.send(alpha, new(2, Side::Buy, with(limit(6, 98), |it| it.persistent = false)));
    rig.hang_up(alpha);
    assert_eq!(rig.connect(), alpha);
    rig.log_on_at(alpha, ALPHA);
    rig.stalled = false;
    rig.run();
    rig.expect(
        alpha,
        &[
            "LogonResponse",
            "DeleteOrderBroadcast cl_ord_id=2 cxl_qty=6",
            "OrderExecReportBroadcast cl_ord_id=1 exec_type=D price=99 leaves_qty=5",
            "TradingSessionStatusBroadcast",
            "UserLoginResponse",
        ],
    );
}

#[test]
fn a_member_s_sessions_share_its_throttle_and_a_flood_ends_the_connection() {
    let mut rig = Rig::new(Profile::BseMain);
    let throttle = uncross_guard::Throttle::new(Some(2));
    rig.gateway.directory_mut().define_throttle(uncross_core::MemberId(0), throttle);
    let (alpha, other, beta) = (rig.log_on(ALPHA), rig.log_on(ALPHA_OTHER), rig.log_on(BETA));
    rig.transcript[0].check(
        "LogonResponse throttle_time_interval=1000 throttle_no_msgs=2 throttle_disconnect_limit=500",
    );
    // A request that is read more than once costs one message.
    rig.stalled = true;
    rig.send(alpha, errands::cancel_all());
    (1..3).for_each(|id| rig.send(alpha, new(id, Side::Buy, limit(1, 99))));
    rig.stalled = false;
    rig.run();
    let refused = "Reject session_reject_reason=100 session_status=0 | ThrottleNoMsgs 2 a second";
    rig.expect(alpha, &["DeleteAllOrderNrResponse", "NewOrderResponse", refused]);
    [other, beta].into_iter().for_each(|line| rig.send(line, new(1, Side::Buy, limit(1, 99))));
    rig.expect(other, &[refused]);
    rig.expect(beta, &["NewOrderResponse"]);
    rig.now_ns += SECOND_NS / 2;
    rig.send(alpha, cancel(1));
    rig.expect(alpha, &["DeleteOrderResponse"]);
    (0..500).for_each(|_| rig.send(alpha, cancel(1)));
    rig.expect(alpha, &[refused; 500]);
    rig.send(alpha, cancel(1));
    rig.expect(alpha, &["Reject session_reject_reason=100 session_status=4"]);
    assert!(!rig.lines[alpha].open);
}
