//! The files, applied to a running venue.

use uncross_config::{FixRole, Model, Segment};
use uncross_core::TickTable;

use super::*;
use crate::fix::peer::{Peer, order};

/// Writes the venue's files anew, with a change.
fn rewrite(venue: &Venue, change: impl FnOnce(&mut Config)) {
    let (folder, mut config) = (venue.folder.path(), Config::load(venue.folder.path()).unwrap());
    change(&mut config);
    for name in ["venue.toml", "instruments.csv", "members.csv"] {
        std::fs::remove_file(folder.join(name)).unwrap();
    }
    config.write(folder).unwrap();
}

fn list(config: &mut Config, symbol: &str, segment: &str) {
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    config.add_instrument(symbol, segment, ticks, Price::whole(100)).instrument.interruption_ns =
        1_000_000;
}

#[test]
fn a_new_instrument_in_a_new_segment_is_scheduled_traded_and_published_at_once() {
    let (venue, login) = Venue::with(Durability::Disk, |config| {
        config.feed.settings.snapshot_pause = Duration::from_millis(50);
        config.add_fix_login("BETA", FixRole::Trading).unwrap()
    });
    let (server, three) = (venue.serve(), Security::new(3, 1));
    let (mut alpha, mut fix) = (venue.connect(&server, 0), Peer::new(&login));
    assert!(fix.log_on(server.fix_address()));
    rewrite(&venue, |config| {
        config.segments.push(Segment::new("night", config.profile, Model::AlwaysOpen));
        list(config, "THREE", "night");
    });
    let changes = json!(["instrument 3 (THREE) is new", "segment night is new"]);
    assert_eq!(venue.shows("reload --dry-run"), json!({"changes": changes, "notes": []}));
    assert_eq!(venue.shows("status")["file_differences"], changes);
    assert!(enter(&mut alpha, three, Side::Sell, limit(9, 100)).is_err());

    assert_eq!(venue.act("reload")["changes"], changes);
    enter(&mut alpha, three, Side::Sell, limit(9, 100)).unwrap();
    fix.send(order("first", "THREE", 1, 4));
    fix.expect(&[(150, "0")]);
    fix.expect(&[(150, "F"), (55, "THREE")]);
    let report = next_order(&mut alpha);
    assert_eq!((report.security_id, report.executed), (3, 4));
    let watch = format!("book THREE --json --timeout 60 --port {} --venue", server.feed_port());
    let book: Value = serde_json::from_str(&venue.run(&watch, 0).0).unwrap();
    assert_eq!(book["asks"], json!([{"price": "100", "quantity": 5, "orders": 1}]));
    assert!(venue.ctl("log", "", 0).contains("reload: instrument 3 (THREE) is new; segment night"));

    let server = venue.crash(server);
    assert_eq!(venue.connect(&server, 0).restated().len(), 1);
    assert!(venue.ctl("status", "", 0).ends_with("The files agree with the venue.\n"));
}

#[test]
fn a_reload_applies_every_edit_and_set_limits_only_its_own() {
    let venue = Venue::new(Durability::Disk);
    let (server, two) = (venue.serve(), venue.securities[1]);
    let mut alpha = venue.connect(&server, 0);
    assert_eq!(bid(&mut alpha, two, 7), "");
    rewrite(&venue, |config| {
        config.instruments[1].instrument.lot = 10;
        config.members[0].firm.limits.quantity = Some(100);
        config.members.truncate(1);
        config.limits.connections_max += 1;
    });
    venue.refuses("set-limits BETA --open-orders-max 9", 2, "ahead of the venue");
    let done = venue.act("set-limits ALPHA --open-orders-max 9");
    assert!(done["notes"][0].as_str().unwrap().contains("edits that are not applied"));
    assert_eq!(bid(&mut alpha, venue.securities[0], 200), "");

    assert_eq!(
        venue.ctl("reload --reason monthly", "", 0),
        "done: reload\n  orders cancelled: 1\n  member ALPHA differs in limits\n  \
         instrument 2 (TWO) differs in lot\n  member BETA can no longer log on\n\
         note: venue.toml has other settings too, which hold from the next start\n"
    );
    assert_eq!([bid(&mut alpha, two, 200), bid(&mut alpha, two, 100)], ["PRO-1", ""]);
    assert_eq!(venue.shows("members")["members"][0]["open_orders_max"], 9);
    assert!(Client::connect(server.address, &venue.logon(1)).is_err());
    venue.refuses("add-member GAMMA --session 102 --user 7 --random", 2, "is BETA's for good");
}

#[test]
fn files_that_cannot_be_applied_change_nothing() {
    let venue = Venue::changed(|config| config.capacity.instruments = 1);
    let (_server, instruments) = (venue.serve(), venue.file("instruments.csv"));
    let refuses = |cause| {
        venue.refuses("reload --dry-run", 2, cause);
        venue.refuses("reload", 2, cause);
        assert!(venue.ctl("status", "", 0).contains(cause));
        venue.edit("instruments.csv", |_| instruments.clone());
    };
    venue.edit("instruments.csv", |text| text.replace("EUR,100", "EUR,abc"));
    refuses("instruments.csv:2");
    rewrite(&venue, |config| config.instruments[1].partition = 0);
    refuses("cannot leave partition 1");
    rewrite(&venue, |config| (0..10).for_each(|it| list(config, &format!("N{it}"), Segment::MAIN)));
    refuses("raise capacity.instruments");
    rewrite(&venue, |config| config.partitions = 3);
    refuses("need a restart");
    assert_eq!(venue.shows("instruments")["instruments"].as_array().unwrap().len(), 2);
    assert_eq!(venue.shows("log")["acts"], json!([]));
}
