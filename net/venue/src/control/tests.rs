//! A change of reference data that a crash cuts short, at each of its steps.

use std::fs;
use std::path::Path;

use tempfile::TempDir;
use uncross_config::{Config, Segment};
use uncross_core::{Action, MemberId, Price, Session, SessionId, TickTable};

use super::panel::record;
use super::unfinished::Change;
use super::*;
use crate::{Error, Options, Venue};

fn start(folder: &Path) -> Result<Venue, Error> {
    Venue::start(folder, &Config::load(folder).unwrap(), Options::default())
}

/// A stopped venue with ALPHA in two partitions, and its members.csv before and after it gets BETA.
fn stopped() -> (TempDir, Change, [Vec<u8>; 2]) {
    let (mut config, [folder, later]) =
        (Config::default(), [(); 2].map(|()| TempDir::new().unwrap()));
    config.listen.set_port(0);
    (config.partitions, config.capacity.orders, config.capacity.special_orders) = (2, 100, 100);
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    config.add_instrument("TEST", Segment::ALWAYS_OPEN, ticks, Price::whole(100));
    for (code, folder) in [("ALPHA", &folder), ("BETA", &later)] {
        config.add_login(code, "").unwrap();
        config.write(folder.path()).unwrap();
    }
    start(folder.path()).unwrap().stop().unwrap();
    let definitions = vec![
        Command::DefineMember(MemberId(1), config.members[1].firm),
        Command::DefineSession(SessionId(1), Session::new(MemberId(1), 102)),
    ];
    let note = record(&Request::new("Vera", "admitted", Act::Reload), Action::Note, "add".into());
    let files = [&folder, &later].map(|it| fs::read(it.path().join("members.csv")).unwrap());
    (folder, Change { definitions: vec![definitions; 2], note }, files)
}

/// Starts the venue, which must then agree with its files and leave nothing of the change.
fn members_after_a_start(folder: &Path) -> Vec<String> {
    let venue = start(folder).unwrap();
    assert_eq!(venue.control().differences().unwrap().changes, [""; 0]);
    for name in ["unfinished-change", "members.csv.staged"] {
        assert!(!folder.join(name).exists(), "{name}");
    }
    venue.control().members().unwrap().into_iter().map(|member| member.code).collect()
}

#[test]
fn a_change_whose_file_has_not_replaced_the_old_one_is_dropped() {
    let (folder, change, [old, new]) = stopped();
    let members = folder.path().join("members.csv");
    change.commit(folder.path(), Some(&new)).unwrap();
    fs::rename(&members, folder.path().join("members.csv.staged")).unwrap();
    fs::write(&members, old).unwrap();
    assert_eq!(members_after_a_start(folder.path()), ["ALPHA"]);
}

#[test]
fn a_change_whose_file_is_in_place_is_completed_however_far_the_journal_had_come() {
    let (folder, change, [_, new]) = stopped();
    // The second time, the journal has all of it already.
    for _ in 0..2 {
        change.commit(folder.path(), Some(&new)).unwrap();
        assert_eq!(members_after_a_start(folder.path()), ["ALPHA", "BETA"]);
    }
    for partition in 0..2 {
        let records = uncross_journal::Reader::open(folder.path(), partition).unwrap();
        let records: Vec<_> = records.map(|record| format!("{:?}", record.unwrap())).collect();
        let count = |text| records.iter().filter(|record| record.contains(text)).count();
        assert_eq!([count("number: 102"), count("add (completed at a restart)")], [1, 2]);
    }
}

#[test]
fn a_stored_change_keeps_its_bytes_and_a_damaged_one_stops_the_start() {
    let (folder, mut change, _) = stopped();
    change.definitions = vec![vec![change.definitions[0][1].clone()]];
    change.commit(folder.path(), None).unwrap();
    let path = folder.path().join("unfinished-change");
    let mut bytes = fs::read(&path).unwrap();
    let pinned = b"uncross change 1\n\x01\x01\x12\x01\x01\x66\x13\x04Vera\x08admitted\x0b\x03add";
    assert_eq!(bytes[..bytes.len() - 4], *pinned);
    bytes[20] ^= 1;
    fs::write(&path, bytes).unwrap();
    let error = start(folder.path()).err().unwrap().to_string();
    assert!(error.contains("unfinished-change is damaged"), "{error}");
}

#[test]
fn every_call_returns_when_the_venue_fails_under_it() {
    let (folder, ..) = stopped();
    let venue = start(folder.path()).unwrap();
    let limits = Limits::from([("open_orders_max".to_owned(), "5".to_owned())]);
    let acts = [
        Some(Act::StopMember { member: "ALPHA".into() }),
        Some(Act::SetLimits { member: "ALPHA".into(), limits }),
        Some(Act::Snapshot),
        None,
    ];
    let busy = Arc::new(std::sync::Barrier::new(acts.len() + 1));
    let callers = acts.map(|act| {
        let (control, busy) = (venue.control().clone(), busy.clone());
        std::thread::spawn(move || {
            let call = || match &act {
                Some(act) => control.act(&Request::new("Vera", "a test", act.clone())).err(),
                None => control.status().err(),
            };
            let first = call();
            busy.wait();
            (first, std::iter::repeat_with(call).flatten().next().unwrap().kind)
        })
    });
    busy.wait();
    let Reach::Local(local) = &venue.control().0 else { panic!("a single venue") };
    local.panel.ending.fail(Error::Reference("a test".to_owned()));
    assert!(venue.wait().is_err());
    for caller in callers {
        assert_eq!(caller.join().unwrap(), (None, RefusalKind::Ended));
    }
    assert_eq!(members_after_a_start(folder.path()), ["ALPHA"]);
}
