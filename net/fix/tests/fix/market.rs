//! Market data and the security list.

use uncross_core::Side::{Buy, Sell};
use uncross_core::{Command, NewOrder, OrderKind, Phase, Price, Profile, Terms};
use uncross_fix::Message;

use crate::peer::expect;
use crate::rig::{OTHER, OWN_ETI, Rig, TEST, TRADER, limit};

fn request(id: &str, kind: u8, more: &str) -> String {
    let kinds = "267=9|269=0|269=1|269=2|269=4|269=5|269=7|269=8|269=A|269=B";
    format!("35=V|262={id}|263={kind}|264=0|{more}{kinds}|146=1|55=TEST")
}

/// The last message's entries, without the instrument.
fn entries(messages: &[Message]) -> Vec<String> {
    let fields = messages.last().unwrap().fields().skip_while(|(tag, _)| *tag != 268).skip(1);
    let mut fields = fields.filter(|(tag, _)| ![10, 22, 48, 55].contains(tag)).peekable();
    let (first, mut entries) = (fields.peek().unwrap().0, Vec::<String>::new());
    for (tag, value) in fields {
        match entries.last_mut().filter(|_| tag != first) {
            Some(entry) => *entry += &format!(" {tag}={value}"),
            None => entries.push(value.to_owned()),
        }
    }
    entries
}

fn special(kind: OrderKind, price: i32) -> Command {
    let mut terms = Terms::new(1000, Some(Price::whole(price)));
    terms.kind = kind;
    Command::Enter(NewOrder::new(OTHER.into(), TEST, Sell, terms))
}

#[test]
fn a_snapshot_has_ten_visible_levels_and_the_days_statistics() {
    let mut rig = Rig::new(Profile::Xetra13);
    (80..95).chain([94]).for_each(|price| rig.apply(limit(OTHER, Buy, 5, price)));
    rig.apply(special(OrderKind::Iceberg { peak: 100, peak_range: None }, 102));
    rig.apply(special(OrderKind::Hidden, 101));
    rig.apply(special(OrderKind::Stop { stop: Price::whole(90) }, 103));
    rig.apply(limit(OWN_ETI, Buy, 7, 101));
    assert_eq!(rig.engine.live_orders(), 19);
    let answer = rig.ask(TRADER, &request("r", 0, ""));
    expect(&answer, &["35=f|326=17|625=continuous", "35=W|262=r|55=TEST"]);
    let entries = entries(&answer);
    assert_eq!(entries[0], "0 270=94 271=10 346=2 290=1");
    let rest = [
        "0 270=85 271=5 346=1 290=10",
        "1 270=102 271=100 346=1 290=1",
        "2 270=101 271=7",
        "4 270=101",
        "5 270=100 286=4",
        "7 270=101",
        "8 270=101",
        "B 271=7",
    ];
    assert_eq!(entries[9..], rest);
    rig.apply(limit(OTHER, Buy, 5, 95));
    expect(&rig.received(TRADER), &[]);
}

#[test]
fn a_call_shows_no_depth() {
    let mut rig = Rig::new(Profile::default());
    [(Buy, 99), (Buy, 98), (Sell, 101)]
        .into_iter()
        .for_each(|it| rig.apply(limit(OTHER, it.0, 5, it.1)));
    rig.ask(TRADER, &request("r", 1, ""));
    rig.apply(Command::Schedule(TEST, Phase::ClosingAuction));
    let update = rig.received(TRADER);
    expect(&update, &["35=f|326=21|625=closing-auction", "35=W"]);
    assert_eq!(
        entries(&update),
        ["0 270=99 271=5 290=1", "1 270=101 271=5 290=1", "5 270=100 286=4", "B 271=0"]
    );
    rig.apply(limit(OWN_ETI, Sell, 3, 99));
    let crossed =
        ["4 270=99 271=3 286=5", "A 270=99 271=2 286=5 58=buy", "5 270=100 286=4", "B 271=0"];
    assert_eq!(entries(&rig.received(TRADER)), crossed);
    rig.apply(limit(OTHER, Buy, 5, 90));
    expect(&rig.received(TRADER), &[]);
}

#[test]
fn incremental_updates_have_what_changed_and_end_on_request() {
    let mut rig = Rig::new(Profile::default());
    [99, 98].into_iter().for_each(|price| rig.apply(limit(OTHER, Buy, 5, price)));
    let request = |kind| {
        format!("35=V|262=r|263={kind}|264=1|265=1|267=2|269=0|269=B|146=1|55=[N/A]|48=1|22=8")
    };
    assert_eq!(entries(&rig.ask(TRADER, &request(1))), ["0 270=99 271=5 346=1 290=1", "B 271=0"]);
    rig.apply(limit(OWN_ETI, Sell, 5, 99));
    let changes = ["2 269=0 270=99 271=5 346=1", "0 269=0 270=98 271=5 346=1", "1 269=B 271=5"];
    assert_eq!(entries(&rig.received(TRADER)), changes);
    expect(&rig.ask(TRADER, &request(1)), &["35=Y|281=1"]);
    expect(&rig.ask(TRADER, &request(2)), &[]);
    rig.apply(limit(OWN_ETI, Sell, 5, 98));
    expect(&rig.ask(TRADER, &request(2)), &["35=Y|58=MDReqID (262) is no subscription"]);
}

#[test]
fn what_is_not_published_is_refused() {
    let mut rig = Rig::new(Profile::default());
    expect(&rig.ask(TRADER, &request("r", 0, "266=N|")), &["35=Y|281=7"]);
    expect(&rig.ask(TRADER, &request("r", 0, "").replace("264=0", "264=11")), &["35=Y|281=5"]);
    expect(&rig.ask(TRADER, &request("r", 0, "").replace("TEST", "X")), &["35=Y|281=0"]);
}

#[test]
fn the_security_list_has_each_instruments_terms() {
    let mut rig = Rig::new(Profile::default());
    let listed =
        "35=y|320=l|560=0|393=1|893=Y|55=TEST|48=1|455=XX0000000010|15=EUR|561=1|20025=0.01";
    expect(&rig.ask(TRADER, "35=x|320=l|559=4"), &[listed]);
    expect(&rig.ask(TRADER, "35=x|320=l|559=0|55=TEST"), &[listed]);
    expect(&rig.ask(TRADER, "35=x|320=l|559=0|55=X"), &["560=2|393=0"]);
    expect(&rig.ask(TRADER, "35=x|320=l|559=4|263=1"), &["560=1"]);
}
