//! `journal order`, `book`, `list` and `archive`, on a record with known times.

use jiff::Timestamp;
use jiff::civil::date;
use serde_json::{Value, json};
use tempfile::TempDir;
use uncross_config::Durability;
use uncross_core::{Action, CancelOrder, Capacity, Code, Command, Event, Instrument, InstrumentId};
use uncross_core::{Member, MemberId, ModifyOrder, NewOrder, OrderKind, OrderRef, Origin, Phase};
use uncross_core::{Price, Profile, Session, SessionId, Side, Supervision, Terms, TickTable};
use uncross_core::{TradeAction, TradeId, TradingDay};
use uncross_journal::{Journal, Options, Replica, Sections, Until};

use crate::venue::Venue;

const SHARE: InstrumentId = InstrumentId(0);

/// A second after 10:15 in Sofia.
fn time_ns(second: u64) -> u64 {
    let start: Timestamp = "2027-01-04T10:15:00+02:00".parse().unwrap();
    start.as_nanosecond() as u64 + second * 1_000_000_000
}

fn origin(session: u32) -> Origin {
    let mut origin = Origin::from(SessionId(session));
    origin.user = 7 + session;
    origin
}

fn terms(quantity: u64, limit: i32) -> Terms {
    Terms::new(quantity, Some(Price::whole(limit)))
}

fn enter(session: u32, id: u64, side: Side, terms: Terms) -> Command {
    let mut order = NewOrder::new(origin(session), SHARE, side, terms);
    order.client_order_id = Code::new(id);
    Command::Enter(order)
}

fn opening() -> Vec<Command> {
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    let mut share = Instrument::new(1, Profile::BseMain, ticks, Price::whole(100));
    share.symbol.push_str("ONE");
    let mut commands = vec![Command::Restart { orders_max: 100, special_orders_max: 100 }];
    for (place, code) in (0..).zip(["ALPHA", "BETA"]) {
        let mut member = Member::default();
        member.code.push_str(code);
        commands.push(Command::DefineMember(MemberId(place), member));
        let session = Session::new(MemberId(place), 101 + place);
        commands.push(Command::DefineSession(SessionId(place), session));
    }
    let day = TradingDay::new(date(2027, 1, 4), date(2027, 1, 5), time_ns(6_300), 1);
    commands.push(Command::DefineInstrument(SHARE, share.into()));
    commands.extend([Command::StartDay(SHARE, day), Command::Schedule(SHARE, Phase::Continuous)]);
    commands
}

/// Adds a segment with these commands, each at its second, and then a snapshot.
fn record(venue: &Venue, commands: impl IntoIterator<Item = (u64, Command)>) {
    let (folder, mut options) = (venue.folder.path(), Options::new(0, Capacity::new(100, 1, 2)));
    (options.durability, options.capacity.special_orders) = (uncross_journal::Durability::Os, 100);
    let (mut journal, mut state) = Journal::open(folder, &options, |_| {}, |_| {}).unwrap();
    for (sequence, (second, command)) in (state.sequence + 1..).zip(commands) {
        journal.append_command(sequence, time_ns(second), &command).unwrap();
        let sink = &mut |event: Event| journal.append_event(&event).unwrap();
        state.engine.apply(time_ns(second), &command, sink);
    }
    journal.close().unwrap();
    let mut replica = Replica::open(folder, 0).unwrap();
    replica.advance(Until::End, |_| {}).unwrap();
    replica.write(replica.sequence(), &Sections::new()).unwrap();
}

/// ALPHA's order is entered and changed in one segment, and trades and ends in the next.
fn morning() -> Venue {
    let venue = Venue::new(Durability::Os);
    let own = |id| OrderRef::Client(Code::new(id).unwrap());
    let mut change = ModifyOrder::new(origin(0), SHARE, own(1), Side::Buy, terms(20, 100));
    change.client_order_id = Code::new(2);
    let mut stop = Terms::new(5, None);
    stop.kind = OrderKind::Stop { stop: Price::whole(90) };
    let first = [
        (1, enter(0, 1, Side::Buy, terms(10, 99))),
        (2, enter(1, 1, Side::Sell, terms(8, 102))),
        (2, enter(1, 9, Side::Sell, stop)),
        (3, Command::Modify(change)),
    ];
    record(&venue, opening().into_iter().map(|it| (0, it)).chain(first));
    let mut fault =
        Supervision::from(Action::Trade(SHARE, TradeId(1), TradeAction::CancelForFault));
    (fault.by, fault.reason) = ("mira".into(), "a\nfault".into());
    let cancel = Command::Cancel(CancelOrder::new(origin(0), SHARE, own(2)));
    let second = [
        (4, enter(1, 2, Side::Sell, terms(6, 100))),
        (5, cancel.clone()),
        (6, cancel),
        (7, Command::Supervise(fault.into())),
        (8, enter(0, 2, Side::Buy, terms(0, 99))),
    ];
    record(&venue, second);
    venue
}

fn run(venue: &Venue, action: &str, rest: &str, expected: i32) -> String {
    let output =
        venue.command(&format!("journal {action}")).args(rest.split_whitespace()).output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(expected), "{action} {rest}: {text}");
    text
}

fn json(venue: &Venue, action: &str, rest: &str) -> Value {
    serde_json::from_str(&run(venue, action, &format!("{rest} --json"), 0)).unwrap()
}

const STORY: &str = r#"Order 1000 to buy ONE, of ALPHA, session 101: cancelled, with 6 executed.
  2027-01-04T10:15:01.000000000+02:00   0:9  Accepted as order 1000 by user 7 of session 101: 10 at 99 (id=1).
  2027-01-04T10:15:01.000000000+02:00   0:9  In the book at 99, showing 10.
  2027-01-04T10:15:03.000000000+02:00  0:12  Modified by user 7 of session 101: 20 at 100 (id=2). It lost its time priority.
  2027-01-04T10:15:03.000000000+02:00  0:12  In the book at 100, showing 20.
  2027-01-04T10:15:04.000000000+02:00  0:13  Traded 6 at 100 in continuous trading, as trade 1 with order 4000 of BETA. 14 left.
  2027-01-04T10:15:05.000000000+02:00  0:14  Cancelled with 14 left by user 7 of session 101: its member asked.
  2027-01-04T10:15:06.000000000+02:00  0:15  A cancellation by user 7 of session 101 was refused: MOD-8: no such live order.
  2027-01-04T10:15:07.000000000+02:00  0:16  Trade 1 was cancelled for a system fault by supervisor "mira" ("a\nfault").
"#;

#[test]
fn an_order_s_story_is_found_by_any_id_that_it_has_had() {
    let venue = morning();
    for id in ["1000", "--member alpha --id 1", "--session 101 --id 1"] {
        assert_eq!(run(&venue, "order", id, 0), STORY, "{id}");
    }
    let found = json(&venue, "order", "--member ALPHA --id 2");
    let [order, refused] = &found["orders"].as_array().unwrap()[..] else { panic!("{found}") };
    let fields = ["client_order_ids", "status", "executed", "open"].map(|field| &order[field]);
    assert_eq!(json!(fields), json!([[1, 2], "cancelled", 6, 0]));
    assert_eq!(json!([refused["status"], refused["order_ids"]]), json!(["rejected", []]));
    for number in order["order_ids"].as_array().unwrap() {
        assert_eq!(run(&venue, "order", &number.to_string(), 0), STORY);
    }
    assert_eq!(json(&venue, "order", "--member BETA --id 2")["orders"][0]["status"], "filled");
    for absent in ["99000", "1007", "--member BETA --session 101 --id 1", "1000 --since 5.1.2027"] {
        assert!(run(&venue, "order", absent, 1).starts_with("The journal has no such order."));
    }
    ["", "--id 1", "1000 --member ALPHA"].iter().for_each(|bad| drop(run(&venue, "order", bad, 2)));
}

const BOOK: &str = r#"ONE at 2027-01-04T10:15:03.000000000+02:00, after command 0:12
Phase continuous, reference price 100.

  side  price  open  shown  order  member  session  priority                             options
  sell    102     8      8   2000  BETA        102  2027-01-04T10:15:02.000000000+02:00
  buy     100    20     20   1000  ALPHA       101  2027-01-04T10:15:03.000000000+02:00

Waiting outside the book:
  side   price  open  shown  order  member  session  priority                             options
  sell  market     5      0   3000  BETA        102  2027-01-04T10:15:02.000000001+02:00  stop=90
"#;

#[test]
fn a_book_is_shown_as_it_was_at_a_time_of_the_venue_s_day() {
    let venue = morning();
    assert_eq!(run(&venue, "book", "one --at 10:15:03", 0), BOOK);
    for (at, bid) in [
        ("10:15", json!([null, null])),
        ("10:15:02.999", json!(["99", 10])),
        ("10:15:04 --date 04.01.2027", json!(["100", 14])),
        ("9:00 --date 2027-01-05", json!([null, null])),
    ] {
        let best = &json(&venue, "book", &format!("1 --at {at}"))["bids"][0];
        assert_eq!(json!([best["price"], best["quantity"]]), bid, "{at}");
    }
    assert!(
        run(&venue, "book", "ONE --at 9:00", 2).contains("no instrument \"ONE\" at 2027-01-04T09")
    );
    assert!(run(&venue, "book", "ONE --at 25:00", 2).contains("is not a time"));
}

#[test]
fn what_is_archived_is_read_there_and_asked_for_otherwise() {
    let (venue, archive) = (morning(), TempDir::new().unwrap());
    let (whole, dump) = (json(&venue, "replay", ""), run(&venue, "dump", "", 0));
    let to = archive.path().join("new");
    let (to, with) = (format!("--to {}", to.display()), format!("--archive {}", to.display()));
    assert!(run(&venue, "archive", &to, 0).contains("moved 0 segment(s)"));
    uncross_journal::snapshots(venue.folder.path(), 0).unwrap()[0].remove().unwrap();
    assert!(run(&venue, "archive", &to, 0).contains("moved 1 segment(s)"));

    assert_eq!(run(&venue, "order", &format!("1000 {with}"), 0), STORY);
    assert_eq!(run(&venue, "book", &format!("ONE --at 10:15:03 {with}"), 0), BOOK);
    assert_eq!(run(&venue, "dump", &with, 0), dump);
    assert_eq!(json(&venue, "verify", &with)["commands"], whole["commands"]);
    assert_eq!(json(&venue, "list", &with)["partitions"][0]["segments"][0]["number"], 1);
    for rest in ["", &with] {
        assert_eq!(json(&venue, "replay", rest)["state_hash"], whole["state_hash"]);
    }
    for (action, rest, status, says) in [
        ("order", "--session 101 --id 2", 0, "Its entry is before the first record"),
        ("order", "--session 101 --id 1", 1, "name their archive with --archive"),
        ("book", "ONE --at 10:15:03", 2, "has been archived: name the folder"),
        ("dump", "--from 3", 2, "has been archived: name the folder"),
        ("dump", "", 0, "partition 0 is archived before command 13"),
        ("verify", "", 0, "checked from command 13 on"),
        ("list", "", 0, "The first 1 segment(s) are archived."),
        ("verify", "--archive .", 2, "is not an archive"),
    ] {
        let text = run(&venue, action, rest, status);
        assert!(text.contains(says), "{action} {rest}: {text}");
    }
}
