//! `journal verify`, `dump` and `replay`, and what `serve` makes of the same files.

use std::fs;
use std::process::Stdio;

use serde_json::{Value, json};
use uncross_config::Durability;
use uncross_core::{Action, Capacity, Command, Event, InstrumentId, Price, Side};
use uncross_core::{Supervision, Terms};
use uncross_journal::{Journal, Options};

use crate::venue::{Server, Venue};

/// A running venue on which 7 have traded in one partition and 5 in the other.
fn traded() -> (Venue, Server) {
    let venue = Venue::new(Durability::Disk);
    let server = venue.serve();
    let mut clients = [0, 1].map(|member| venue.connect(&server, member));
    for (security, quantities) in venue.securities.iter().zip([[10, 7], [5, 5]]) {
        for ((client, side), quantity) in clients.iter_mut().zip(Side::BOTH).zip(quantities) {
            let terms = Terms::new(quantity, Some(Price::whole(101)));
            let request = client.enter(*security, None, side, &terms).unwrap();
            client.answer(request).unwrap();
        }
    }
    (venue, server)
}

fn stopped() -> (Venue, Value) {
    let (venue, server) = traded();
    (venue, server.stop().0)
}

fn lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// A journal of one command, with these events whatever the core would give.
fn recorded(command: Command, events: &[Event]) -> Venue {
    let venue = Venue::new(Durability::Os);
    let options = Options::new(0, Capacity::new(1, 0, 0));
    let (mut journal, _) = Journal::open(venue.folder.path(), &options, |_| {}, |_| {}).unwrap();
    journal.append_command(1, 1_800_000_000_000_000_007, &command).unwrap();
    events.iter().for_each(|event| journal.append_event(event).unwrap());
    journal.close().unwrap();
    venue
}

#[test]
fn all_three_work_beside_a_running_venue_but_a_second_serve_does_not() {
    let (venue, server) = traded();
    for action in ["journal verify", "journal replay"] {
        let result = venue.json(action, 0);
        let totals = ["ok", "orders", "trades", "traded_quantity"].map(|field| &result[field]);
        assert_eq!(json!(totals), json!([true, 4, 2, 12]));
    }
    assert_eq!(venue.run("journal dump", 0).0.matches("\n    trade ").count(), 2);
    assert!(venue.run("serve", 2).1.contains("another venue is running in this folder"));

    let hash = server.stop().0["state_hash"].as_str().unwrap().to_owned();
    assert_eq!(venue.json("journal replay", 0)["state_hash"], hash);
    let text = venue.run("journal replay", 0).0;
    assert!(text.ends_with(&format!("live orders      1\nstate hash       {hash}\n")), "{text}");
}

#[test]
fn dump_gives_every_record_or_those_asked_for() {
    let (venue, summary) = stopped();
    let all = lines(&venue.run("journal dump --json", 0).0);
    let count = |kind| all.iter().filter(|line| line.get(kind).is_some()).count();
    assert_eq!(
        json!([count("command"), count("event")]),
        json!([summary["commands"], summary["events"]])
    );
    let trade = all.iter().rfind(|line| line["event"].get("trade").is_some()).unwrap();
    assert_eq!(trade["event"]["trade"]["price"], "101");

    let sequence = &trade["sequence"];
    let words = format!("journal dump --json --partition 1 --from {sequence} --to {sequence}");
    let chosen = all.iter().filter(|line| line["partition"] == 1 && line["sequence"] == *sequence);
    let chosen: Vec<_> = chosen.cloned().collect();
    assert!(chosen.contains(trade));
    assert_eq!(lines(&venue.run(&words, 0).0), chosen);
    assert!(venue.run("journal dump --partition 2", 2).1.contains("last, which is 1"));
    assert!(venue.run("journal dump --from 2 --to 1", 2).1.contains("--to is before --from"));
}

#[test]
fn a_torn_tail_is_reported_is_no_failure_and_is_set_aside_by_the_next_start() {
    let (venue, summary) = stopped();
    let file = venue.segment(1, 1);
    let intact = fs::read(&file).unwrap();
    fs::write(&file, [&intact[..], b"half a group"].concat()).unwrap();
    let torn = json!({"file": file, "offset": intact.len(), "bytes": 12});
    for action in ["journal verify", "journal replay"] {
        assert_eq!(venue.json(action, 0)["partitions"][1]["torn_tail"], torn);
        assert!(venue.run(action, 0).0.contains("a torn tail of 12 bytes"));
    }
    assert_eq!(venue.json("journal replay", 0)["state_hash"], summary["state_hash"]);
    assert!(venue.run("journal dump", 0).1.contains("a torn tail of 12 bytes"));

    assert!(venue.serve().stop().1.contains("a torn tail of 12 bytes"));
    let aside = file.with_extension(format!("{}.torn", intact.len()));
    assert_eq!(fs::read(aside).unwrap(), b"half a group");
    assert_eq!(venue.json("journal verify", 0)["partitions"][1]["torn_tail"], Value::Null);
}

#[test]
fn a_flipped_byte_fails_every_command_with_its_place_and_is_left_alone() {
    let (venue, _) = stopped();
    let file = venue.segment(0, 1);
    let mut bytes = fs::read(&file).unwrap();
    bytes[4096 + 60] ^= 0xff;
    fs::write(&file, &bytes).unwrap();
    let place = format!("{} at offset 4096", file.display());
    for action in ["journal verify", "journal replay"] {
        let result = venue.json(action, 1);
        let found = ["ok", "file", "offset"].map(|field| &result[field]);
        assert_eq!(json!(found), json!([false, file, 4096]));
        assert!(venue.run(action, 1).0.contains(&place));
    }
    assert!(venue.run("journal dump", 1).1.contains(&place));
    assert!(venue.run("serve", 2).1.contains(&place));
    assert!(fs::read(&file).unwrap() == bytes && !venue.segment(0, 2).exists());
}

#[test]
fn a_record_that_the_core_would_not_give_verifies_but_does_not_replay() {
    let restart = Command::Restart { orders_max: 1, special_orders_max: 0 };
    let venue = recorded(restart, &[Event::Stressed(InstrumentId(0), 1)]);
    assert_eq!(venue.json("journal verify", 0)["events"], 1);
    let text = venue.run("journal replay", 1).0;
    assert!(text.contains("replay of command 1 departs from the record in"), "{text}");
}

#[test]
fn in_a_dump_text_stays_text() {
    let mut supervision = Supervision::from(Action::Halt);
    supervision.reason = "Срив\n0:2 \u{1b}[2J\u{202e}\"".to_owned();
    let event = Event::Indicative(InstrumentId(3), None);
    let venue = recorded(Command::Supervise(supervision.into()), &[event]);
    let expected = r#"0:1 2027-01-15T08:00:00.000000007Z supervise by="" reason="Срив\n0:2 \u{1b}[2J\u{202e}\"" action=halt what=""
    indicative 3 none
"#;
    assert_eq!(venue.run("journal dump", 0).0, expected);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let mut supervision = Supervision::from(Action::Halt);
    supervision.reason = "more than a buffer holds ".repeat(1_000);
    let venue = recorded(Command::Supervise(supervision.into()), &[]);
    for action in ["verify", "replay --json", "dump", "dump --json"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = venue.command(&format!("journal {action}"));
        let output = command.stdout(Stdio::from(writer)).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{action}: {output:?}");
    }
}

#[test]
fn a_folder_without_a_journal_is_bad_input() {
    let venue = Venue::new(Durability::Disk);
    for expected in ["no venue has run in this folder", "cannot open the venue's folder"] {
        for action in ["journal verify", "journal dump", "journal replay --json"] {
            let (out, notes) = venue.run(action, 2);
            assert!(out.is_empty() && notes.contains(expected), "{notes}");
        }
        let _ = fs::remove_dir_all(venue.folder.path());
    }
}
