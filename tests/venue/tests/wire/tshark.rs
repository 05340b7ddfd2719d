//! Wireshark's dissector, which was generated from the specification, reads a real session.

use std::collections::BTreeMap;
use std::time::Duration;

use uncross_client::{Client, Quote};
use uncross_core::{Code, Distance, MemberId, OrderKind, OrderRef, Price, Side, Terms};
use uncross_venue_tests::{Market, PATIENCE, Setup, Trader, limit};

use crate::capture::{Capture, Tap};
use crate::tour;

const HEARTBEATS: [&str; 2] = ["10011", "10023"];

/// A message's fields as tshark shows them. A field of a group has its values joined by commas.
type Fields = BTreeMap<String, String>;

fn messages(capture: &Capture) -> Vec<Fields> {
    let mut messages = Vec::<Fields>::new();
    for line in capture.tshark(&["-T", "pdml"]).lines().map(str::trim_start) {
        if line.starts_with("<proto name=\"xti\"") {
            messages.push(Fields::new());
        } else if let Some(rest) = line.strip_prefix("<field name=\"xti.") {
            let until_quote = |text: &str| text.split('"').next().unwrap().to_owned();
            let value = until_quote(rest.split_once(" show=\"").unwrap().1);
            let field = messages.last_mut().unwrap().entry(until_quote(rest));
            field.and_modify(|list| *list += &format!(",{value}")).or_insert(value);
        }
    }
    messages
}

/// Each line is a template and some of its fields. Heartbeats may come anywhere.
#[track_caller]
fn check(capture: &Capture, expected: &[&str]) {
    let complaints = capture.tshark(&[
        "-Y",
        "_ws.expert || _ws.malformed",
        "-Tfields",
        "-exti.templateid",
        "-e_ws.expert",
    ]);
    assert_eq!(complaints, "");
    let mut messages = messages(capture);
    messages.retain(|fields| !HEARTBEATS.contains(&&*fields["templateid"]));
    let templates = Vec::from_iter(messages.iter().map(|fields| &*fields["templateid"]));
    assert_eq!(templates, Vec::from_iter(expected.iter().map(|line| &line[..5])));
    for (fields, line) in messages.iter().zip(expected) {
        for (name, value) in line[5..].split_whitespace().map(|it| it.split_once('=').unwrap()) {
            let shown = fields.get(name).map(|shown| shown.replace(' ', "_"));
            assert_eq!(shown.as_deref(), Some(value), "{name} in {fields:#?}");
        }
    }
}

fn answered(
    client: &mut Client,
    send: impl FnOnce(&mut Client) -> Result<u32, uncross_client::Error>,
) {
    let request = send(client).unwrap();
    client.answer(request).unwrap();
}

/// Waits for each answer and notice, so that the order of the messages is fixed.
fn trade(market: &Market, alpha: &mut Client, beta: &mut Client) {
    let (security, by_id) = (market.security(1), |id| OrderRef::Client(Code::new(id).unwrap()));
    let mut lean = limit(100, 98);
    lean.lean = true;
    for (id, terms) in [(1, limit(100, 98)), (11, lean)] {
        let mut changed = terms;
        (changed.quantity, changed.limit) = (80, Some(Price::whole(99)));
        answered(alpha, |it| it.enter(security, Some(id), Side::Buy, &terms));
        answered(alpha, |it| it.replace(security, by_id(id), Some(id + 1), Side::Buy, &changed));
        answered(alpha, |it| it.cancel(security, by_id(id + 1)));
    }
    answered(alpha, |it| it.cancel(security, by_id(2)));

    let mut iceberg = limit(1000, 101);
    iceberg.kind = OrderKind::Iceberg { peak: 100, peak_range: None };
    let resting = OrderRef::Order(alpha.place(security, Side::Sell, &iceberg).order_id);
    iceberg.quantity = 900;
    answered(alpha, |it| it.replace(security, resting, Some(21), Side::Sell, &iceberg));
    let mut stop = Terms::new(5, None);
    let distance = Some(Distance::Absolute(Price::whole(2)));
    stop.kind = OrderKind::TrailingStop { stop: None, distance };
    alpha.place(security, Side::Sell, &stop);
    beta.place(security, Side::Buy, &limit(30, 101));
    assert_eq!([alpha.next_order().executed, alpha.next_order().executed], [30, 0]);

    beta.place(security, Side::Buy, &limit(7, 99));
    alpha.place(security, Side::Sell, &limit(2, 99));
    assert_eq!([alpha.next_order().executed, alpha.next_order().executed], [0, 5]);

    let quote = Quote::new(security, (Price::whole(97), 50), (Price::whole(100), 60));
    answered(alpha, |it| it.quote(77, &[quote]));
    beta.place(security, Side::Buy, &limit(6, 100));
    assert_eq!(alpha.wait(PATIENCE).unwrap().unwrap().fills()[0].quantity, 6);
}

#[test]
#[ignore = "needs tshark and text2pcap"]
fn tshark_reads_a_session_with_the_right_values_and_no_complaint() {
    let mut setup = Setup::new();
    setup.config.instruments[0].instrument.market_makers.push(MemberId(0));
    let market = setup.start();
    let (tap, mut logon) = (Tap::before(market.venue.address()), market.logon(0));
    let (mut alpha, mut beta) = (Client::connect(tap.address, &logon).unwrap(), market.client(1));
    trade(&market, &mut alpha, &mut beta);
    alpha.log_out().unwrap();
    beta.log_out().unwrap();
    let folder = tempfile::tempdir().unwrap();
    let session = format!("10000 partyidsessionid={} defaultcstmapplverid=10.0", logon.session);
    let user = format!("10018 username={}", logon.user);
    check(
        &tap.save(folder.path()),
        &[
            &session,
            "10001 msgseqnum=1 heartbtint=30000 defaultcstmapplversubid=C0002",
            "10307 tradsesevent=103",
            &user,
            "10019 msgseqnum=2",
            "10125 msgseqnum=3 securityid=1 clordid=1 side=1 price=9800000000 orderqty=1000000",
            "10101 msgseqnum=3 orderid=1000 clordid=1 leavesqty=1000000 execrestatementreason=101",
            "10126 origclordid=1 clordid=2 price=9900000000 orderqty=800000",
            "10107 orderid=1000 origclordid=1 clordid=2 leavesqty=800000 cumqty=0",
            "10109 origclordid=2",
            "10110 orderid=1000 cxlqty=800000 execrestatementreason=103",
            "10125 applseqindicator=0",
            "10102 orderid=2000 clordid=11 leavesqty=1000000",
            "10126",
            "10108 orderid=2000 clordid=12 leavesqty=800000",
            "10109",
            "10111 orderid=2000 cxlqty=800000",
            "10109",
            "10010 msgseqnum=9 sessionrejectreason=10000 vartext=MOD-8:_no_such_live_order",
            "10100 side=2 price=10100000000 orderqty=10000000 displayqty=1000000",
            "10101 orderid=3000",
            "10106 orderid=3000 clordid=21 orderqty=9000000",
            "10107 leavesqty=9000000 displayqty=1000000",
            "10100 ordtype=3 pegoffsetvalueabs=200000000",
            "10101 orderid=4000",
            "10104 clordid=21 fillpx=10100000000 fillqty=300000 fillmatchid=1 leavesqty=8700000",
            "10127 orderid=4000 stoppx=9900000000",
            "10100",
            "10103 fillpx=9900000000 fillqty=20000 fillmatchid=2 cumqty=20000 leavesqty=0",
            "10117 orderid=4000 execrestatementreason=172 triggered=1",
            "10104 orderid=4000 fillpx=9900000000 fillqty=50000 fillmatchid=3",
            "10405 quoteid=77 bidpx=9700000000 bidsize=500000 offerpx=10000000000 offersize=600000",
            "10406 quoteid=77 noquotesideentries=0",
            "10407 quotemsgid=77 quoteeventpx=10000000000 quoteeventqty=60000 quoteeventside=2",
            "10002",
            "10003",
        ],
    );

    // Once more, for a restatement and for the end of a session that falls silent.
    let tap = Tap::before(market.venue.address());
    logon.heartbeat = Duration::from_secs(1);
    let alpha = Client::connect(tap.address, &logon).unwrap();
    let capture = tap.save(folder.path());
    drop(alpha);
    check(
        &capture,
        &[
            "10000 heartbtint=1000",
            "10001 heartbtint=1000",
            "10117 orderid=3000 execrestatementreason=1 cumqty=300000 partyexecutingfirm=ALPHA",
            "10307",
            "10018",
            "10019",
            "10012 vartext=three_heartbeats_were_missed",
        ],
    );
    assert!(messages(&capture).iter().any(|fields| fields["templateid"] == HEARTBEATS[1]));
    market.stop();
}

#[test]
#[ignore = "needs tshark and text2pcap"]
fn tshark_reads_recovery_mass_cancels_requests_and_off_book_trades() {
    let (market, folder) = (tour::market(), tempfile::tempdir().unwrap());
    let tap = Tap::before(market.venue.address());
    tour::play(&market, tap.address);
    let mut expected = vec!["10000", "10001", "10117", "10307", "10018", "10019"];
    expected.extend(["10025 refapplid=1", "10005 applsubid=1", "10025", "10005", "10025", "10005"]);
    expected.extend([
        "10026 partitionid=0",
        "10027 appltotalmessagecount=2",
        "10101 orderid=1000",
        "10104 applresendflag=1 fillqty=40000",
        "10026 partitionid=1",
        "10010 sessionrejectreason=5",
        "10008 refapplid=1",
        "10009 appltotalmessagecount=1 refappllastseqnum=1",
        "10500 applseqnum=1 lastpx=10000000000 lastqty=40000 rootpartycontrafirm=BETA",
        "10008",
        "10010",
    ]);
    expected.extend([["10008", "10009 appltotalmessagecount=0", "10008", "10010"]; 2].concat());
    expected.extend([
        "10500 applseqnum=2 tradereporttype=7 origtradeid=1",
        "10100 freetext1=~MID displaylowqty=200000",
        "10101 orderid=3000",
        "10401 orderqty=700000 side=2",
        "10415 orderqty=700000 partyexecutingfirm=ALPHA",
        "10402",
        "10118 orderqty=600000",
        "10119",
        "10120 marketsegmentid=1",
        "10121 affectedorderid=1000,3000",
        "10120",
        "10124",
        "10408",
        "10409",
        "10604 packageid=1000 allocqty=9000000,9000000 partyexecutingfirm=BETA,ALPHA",
        "10603 packageid=1000 allocid=1",
        "10611 tesexecid=1000",
        "10610 packageid=1000",
        "10614 lastpx=10300000000 rootpartycontrafirm=BETA",
        "10600 lastpx=10300000000 partyexecutingfirm=ALPHA,BETA",
        "10611 tesexecid=2000",
        "10604",
        "10602 packageid=2000",
        "10611",
        "10606 deletereason=100",
        "10006 refapplsubid=1",
        "10007",
        "10002",
        "10003",
    ]);
    check(&tap.save(folder.path()), &expected);
    market.stop();
}
