//! What the session layer does beyond the acceptance scripts.

use uncross_fix::{Body, Dictionary, MESSAGE_BYTES_MAX, Message, tag};

use crate::peer::{Echo, SECOND_NS, complete, expect, framed, messages};

const LOGON: &str = "35=A|98=0|108=30";
const AGAIN: &str = "43=Y|122=<NOW>";

pub(crate) fn order(header: &str, id: &str) -> String {
    let header = if header.is_empty() { String::new() } else { format!("|{header}") };
    format!("35=D{header}|11={id}|55=TEST|54=1|60=<NOW>|38=1|40=1")
}

fn send(echo: &mut Echo, number: u32, text: &str) -> Vec<Message> {
    echo.feed(0, &framed(["TW44", "ISLD"], number, echo.now_ns, text));
    messages(echo.acceptor.output(0))
}

pub(crate) fn logged_on(dictionary: &Dictionary) -> Echo {
    let mut echo = Echo::new(dictionary);
    echo.connect(0);
    expect(&send(&mut echo, 1, LOGON), &["35=A|34=1"]);
    echo
}

fn start() -> Echo {
    logged_on(&Dictionary::venue())
}

#[test]
fn a_logout_that_shows_a_gap_gets_a_resend_request_before_its_reply() {
    let mut echo = start();
    expect(&send(&mut echo, 4, "35=5"), &["35=2|7=2|16=0"]);
    expect(&send(&mut echo, 2, &order(AGAIN, "a")), &["35=D|11=a"]);
    assert!(!echo.closed[0]);
    expect(&send(&mut echo, 3, "35=4|43=Y|123=Y|36=5"), &["35=5"]);
    assert!(echo.closed[0]);
}

#[test]
fn a_gap_that_a_logout_leaves_open_is_asked_for_at_the_next_logon() {
    let mut echo = start();
    send(&mut echo, 4, "35=5");
    echo.wait(2 * SECOND_NS);
    expect(&messages(echo.acceptor.output(0)), &["35=5|34=3"]);
    echo.connect(0);
    expect(&send(&mut echo, 5, LOGON), &["35=A|34=4", "35=2|7=2|16=0"]);
}

#[test]
fn with_gaps_on_both_sides_resend_requests_do_not_answer_each_other() {
    let mut echo = start();
    send(&mut echo, 2, &order("", "a"));
    expect(&send(&mut echo, 5, "35=2|7=2|16=0"), &["35=D|34=2|43=Y", "35=2|34=3|7=3|16=0"]);
    // A peer that answers each ResendRequest with another would get no further one.
    for number in 6..50 {
        expect(&send(&mut echo, number, "35=2|7=2|16=0"), &["35=D|34=2", "35=4|34=3|36=4"]);
    }
    expect(&send(&mut echo, 3, "35=4|43=Y|123=Y|36=5"), &[]);
    expect(&send(&mut echo, 50, "35=1|112=up"), &["35=0|34=4|112=up"]);
}

#[test]
fn a_gap_fill_whose_own_number_is_too_high_hides_nothing() {
    let mut echo = start();
    expect(&send(&mut echo, 4, "35=4|123=Y|36=9"), &["35=2|7=2|16=0"]);
    expect(&send(&mut echo, 9, &order("", "c")), &[]);
    expect(&send(&mut echo, 2, &order(AGAIN, "a")), &["11=a"]);
    expect(&send(&mut echo, 3, &order(AGAIN, "b")), &["11=b", "11=c"]);
    assert_eq!(echo.delivered, ["a", "b", "c"]);
}

#[test]
fn a_resend_request_that_is_not_met_is_repeated_in_time() {
    let mut echo = start();
    expect(&send(&mut echo, 3, "35=0"), &["35=2|7=2"]);
    for number in 4..=6 {
        echo.now_ns += 20 * SECOND_NS;
        expect(&send(&mut echo, number, "35=0"), &[]);
    }
    echo.now_ns += SECOND_NS;
    expect(&send(&mut echo, 7, "35=0"), &["35=2|7=2"]);
}

#[test]
fn early_messages_beyond_the_limit_are_dropped_and_come_again() {
    let mut echo = start();
    for number in 3..5000 {
        send(&mut echo, number, &order("", &number.to_string()));
    }
    let kept = send(&mut echo, 2, &order(AGAIN, "2")).len();
    assert!((100..4000).contains(&kept), "{kept}");
    for number in 3..5000 {
        send(&mut echo, number, &order(AGAIN, &number.to_string()));
    }
    assert_eq!(echo.delivered, (2..5000).map(|number| number.to_string()).collect::<Vec<_>>());
}

#[test]
fn a_long_resend_goes_as_fast_as_it_is_read_and_holds_up_the_logout() {
    let mut echo = start();
    for number in 2..2002 {
        send(&mut echo, number, &order("", "a"));
    }
    let mut resent = send(&mut echo, 2002, "35=2|7=2|16=0");
    assert!(resent.len() < 1000);
    expect(&send(&mut echo, 2003, "35=5"), &[]);
    while echo.acceptor.resend(0, echo.now_ns) {
        resent.extend(messages(echo.acceptor.output(0)));
    }
    assert!(resent.iter().map(|it| it.number::<u32>(34).unwrap()).eq(2..=2002));
    assert_eq!(resent[2000].kind(), "5");
}

#[test]
fn a_reset_keeps_what_was_made_while_the_member_was_away() {
    let mut echo = start();
    send(&mut echo, 2, &order("", "seen"));
    echo.acceptor.close(0, None);
    echo.acceptor.send(0, Body::new("8").with(tag::CL_ORD_ID, "missed"), echo.now_ns);
    echo.connect(0);
    expect(&send(&mut echo, 1, LOGON), &["35=5|58=MsgSeqNum too low, expecting 3 but received 1"]);
    echo.connect(0);
    expect(&send(&mut echo, 1, &format!("{LOGON}|141=Y")), &["35=A|34=1|141=Y", "34=2|11=missed"]);
}

#[test]
fn a_long_backlog_follows_a_reset_as_fast_as_it_is_read() {
    let mut echo = start();
    echo.acceptor.close(0, None);
    (0..2000).for_each(|id| echo.acceptor.send(0, Body::new("8").with(11, id), echo.now_ns));
    echo.connect(0);
    let mut sent = send(&mut echo, 1, &format!("{LOGON}|141=Y"));
    assert!(sent.len() < 1000);
    while echo.acceptor.resend(0, echo.now_ns) {
        sent.extend(messages(echo.acceptor.output(0)));
    }
    let numbers = sent[1..].iter().map(|it| [11, 34].map(|tag| it.number::<u32>(tag).unwrap()));
    assert!(numbers.eq((0..2000).map(|id| [id, id + 2])));
}

#[test]
fn a_wrong_password_gets_no_word_and_changes_nothing() {
    let mut echo = start();
    echo.acceptor.close(0, None);
    echo.connect(0);
    let logon = framed(["TW44", "ISLD"], 1, echo.now_ns, &format!("{LOGON}|141=Y"));
    echo.acceptor.read(0, &logon, echo.now_ns);
    assert!(!echo.acceptor.authenticated(0, Err("its password is wrong"), echo.now_ns));
    assert_eq!(echo.acceptor.output(0), &[]);
    echo.connect(0);
    expect(&send(&mut echo, 2, LOGON), &["35=A|34=2"]);
}

#[test]
fn limits_end_a_connection() {
    let mut echo = start();
    echo.feed(0, b"8=FIX.4.4\x019=99999999\x01");
    expect(&messages(echo.acceptor.output(0)), &["35=5|58=a message is over 8192 bytes"]);
    let mut echo = start();
    echo.feed(0, &[b"8=FIX.4.4\x019=5\x01", &[b'x'; MESSAGE_BYTES_MAX][..]].concat());
    assert!(echo.closed[0]);
    expect(&send(&mut start(), 1 << 31, "35=0"), &["35=5|58=MsgSeqNum is missing or out of range"]);
    echo.connect(1);
    echo.wait(11 * SECOND_NS);
    assert!(echo.closed[1]);
    echo.connect(0);
    expect(&send(&mut echo, 2, "35=A|98=0|108=0"), &["35=5|58=HeartBtInt must be from 1 to 300"]);
}

#[test]
fn faults_are_answered_by_name() {
    let mut echo = start();
    let text = "58=Price (44): the value has the wrong format";
    expect(&send(&mut echo, 2, &(order("", "a") + "|44=1,5")), &[&format!("35=3|373=6|{text}")]);
    expect(&send(&mut echo, 3, &(order("", "a") + "|100=XETR")), &["35=3|371=100|373=2"]);
    expect(&send(&mut echo, 4, "35=AE|571=x"), &["35=j|372=AE|380=3"]);
    expect(&send(&mut echo, 5, "35=2|7=90|16=0"), &["35=3|371=7|373=5"]);
    // Raw data may hold the separator.
    expect(&send(&mut echo, 6, "35=5|354=5|355=a|1=b"), &["35=3|45=6|371=354"]);
}

#[test]
fn text_stays_in_its_field() {
    let mut echo = start();
    echo.acceptor.send(0, Body::new("8").with(tag::TEXT, "a\x0135=5\r\n\x1b"), echo.now_ns);
    expect(&messages(echo.acceptor.output(0)), &["35=8|58=a 35=5   "]);
    let uncross_fix::Frame::Message(_, logon) =
        uncross_fix::Frame::first(&complete("8=FIX.4.4|35=A|554=secret|58=\n|"))
    else {
        panic!("it is sound");
    };
    assert!(format!("{logon:?}").contains("|554=***|58=\\n|"));
}
