//! Members, passwords and limits.

use std::os::unix::fs::PermissionsExt;

use uncross_client::Logon;
use uncross_config::{FixLogin, FixRole};

use super::*;
use crate::fix::peer::{Peer, order};

fn connect(server: &Server, (session, user): (u32, u32), passwords: [&str; 2]) -> Option<Client> {
    let mut logon = Logon::new(session, passwords[0], user, passwords[1]);
    logon.timeout = PATIENCE;
    Client::connect(server.address, &logon).ok()
}

/// A login like `other`, which only a configuration can make.
fn fix_peer(other: &FixLogin, session: u32, password: &str) -> Peer {
    let mut login = other.clone();
    (login.session, login.password) = (session, password.parse().unwrap());
    Peer::new(&login)
}

#[test]
fn a_new_member_trades_at_once_over_eti_and_fix_and_after_a_crash() {
    let (venue, other) =
        Venue::with(Durability::Disk, |it| it.add_fix_login("ALPHA", FixRole::Trading).unwrap());
    venue.edit("members.csv", |text| format!("# Ask Vera first\n{text}"));
    let (server, before, two) = (venue.serve(), venue.file("members.csv"), venue.securities[1]);
    let add =
        "add-member gamma --name Гама --session 7 --fix 8 --drop-copy 9 --user 70 --reason new";
    assert!(venue.ctl(add, "a\nb\n", 2).contains("the password of drop-copy 9 is not set"));
    venue.ctl(add, "Sesame7\r\nSesame8\nSesame9\nSesame70\n", 0);
    let (mut fix, mut copy) = (fix_peer(&other, 8, "Sesame8"), fix_peer(&other, 9, "Sesame9"));
    assert!(fix.log_on(server.fix_address()) && copy.log_on(server.fix_address()));
    let mut eti = connect(&server, (7, 70), ["Sesame7", "Sesame70"]).unwrap();
    assert_eq!(bid(&mut eti, two, 3), "");
    copy.expect(&[(150, "0"), (38, "3")]);
    fix.send(order("first", "TWO", 1, 10));
    fix.expect(&[(150, "0")]);
    enter(&mut venue.connect(&server, 1), two, Side::Sell, limit(4, 100)).unwrap();
    fix.expect(&[(150, "F"), (32, "4")]);
    let gamma = &venue.shows("members")["members"][2];
    assert_eq!([&gamma["code"], &gamma["name"]], ["GAMMA", "Гама"]);
    assert!(gamma["sessions"].as_array().unwrap().iter().all(|it| it["logged_on"].is_string()));

    let server = venue.crash(server);
    assert_eq!(connect(&server, (7, 70), ["Sesame7", "Sesame70"]).unwrap().restated().len(), 1);
    assert!(fix.log_on(server.fix_address()));
    fix.send(order("second", "ONE", 1, 1));
    fix.expect(&[(11, "second"), (150, "0")]);
    assert_eq!(venue.shows("status")["file_differences"], json!([]));
    assert!(venue.file("members.csv").trim_start_matches('\u{feff}').starts_with(&before));
    let mode = venue.folder.path().join("members.csv").metadata().unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o600);
    let journal = venue.run("journal dump", 0).0;
    assert!(journal.contains("add-member GAMMA") && journal.contains("--drop-copy 9 --user 70"));
    assert!(!journal.contains("Sesame") && !journal.contains("argon2"));
}

#[test]
fn a_faulty_change_of_a_member_changes_nothing() {
    let venue = Venue::changed(|config| config.capacity.sessions = 1);
    let (_server, before) = (venue.serve(), venue.file("members.csv"));
    let five = "--session 1 --session 2 --session 3 --session 4 --session 5";
    for (words, cause) in [
        ("add-member ALPHA --session 7 --user 7 --random", "there is a member ALPHA already"),
        ("add-member GAMMAS --session 7 --user 7 --random", "1 to 5 Latin letters"),
        ("add-member GAMMA --fix 102 --user 7 --random", "session 102 belongs to BETA"),
        ("add-member GAMMA --session 7 --user 1001 --random", "user 1001 belongs to ALPHA"),
        ("add-member GAMMA --session 0 --user 7 --random", "a number from 1"),
        ("add-member GAMMA --session 7 --random", "and a --user N"),
        (&format!("add-accounts BETA {five} --random"), "raise capacity.sessions"),
        ("add-accounts GAMMA --user 7 --random", "there is no member"),
        ("add-accounts BETA", "name a session or a user"),
        ("set-password user 101 --random", "there is no user 101"),
        ("set-password session 101", "1 to 32 characters"),
        ("set-limits BETA", "name a limit"),
        ("set-limits BETA --open-orders-max 0", "not a whole number from 1"),
        ("set-limits BETA --addresses 192.0.2.1/24", "could be 192.0.2.1 or 192.0.2.0/24"),
    ] {
        venue.refuses(words, 2, cause);
    }
    assert_eq!((venue.file("members.csv"), &venue.shows("log")["acts"]), (before, &json!([])));
    let notes = &venue.act("add-accounts BETA --fix 7 --random")["notes"];
    assert!(notes[0].as_str().unwrap().contains("FIX was off"), "{notes}");
}

#[test]
fn a_new_password_holds_at_once_and_ends_a_lock() {
    let venue = Venue::changed(|config| config.limits.logon_failures_max = 2);
    let (server, login) = (venue.serve(), &venue.logins[1]);
    let (ids, old) = ((login.session, login.user), login.session_password.as_str());
    let mut online = venue.connect(&server, 1);
    (0..2).for_each(|_| assert!(connect(&server, ids, ["wrong", "wrong"]).is_none()));
    let text = venue.ctl("set-password session 102 --reason lost", "Fresh-1\n", 0);
    assert_eq!(text, "done: set-password session 102 (of BETA)\n");
    assert_eq!(bid(&mut online, venue.securities[0], 1), "");
    online.log_out().unwrap();
    let made = venue.act("set-password user 1002 --random");
    let user = made["passwords"][0]["password"].as_str().unwrap();
    let check = |server: &Server| {
        assert!(connect(server, ids, [old, user]).is_none());
        assert!(connect(server, ids, ["Fresh-1", user]).is_some());
    };
    check(&server);
    check(&venue.crash(server));
}

#[test]
fn changed_limits_hold_at_once_over_all_partitions_and_after_a_crash() {
    let venue = Venue::new(Durability::Disk);
    let (server, [one, two]) = (venue.serve(), [0, 1].map(|it| venue.securities[it]));
    let mut alpha = venue.connect(&server, 0);
    assert_eq!([bid(&mut alpha, one, 50), bid(&mut alpha, two, 50)], [""; 2]);
    let limits = "--order-quantity-max 20 --order-value-max 1000.125 --open-orders-max 3";
    let done = venue.act(&format!("set-limits alpha {limits}"));
    assert_eq!(done["members"][0]["order_value_max"], "1000.125");
    assert_eq!(bid(&mut alpha, one, 10), "");
    let check = |alpha: &mut Client| {
        for at in [one, two] {
            assert_eq!([21, 11, 1].map(|it| bid(alpha, at, it)), ["PRO-1", "PRO-2", "PRO-3"]);
        }
    };
    check(&mut alpha);
    let server = venue.crash(server);
    let mut alpha = venue.connect(&server, 0);
    check(&mut alpha);
    venue.act("set-limits ALPHA --open-orders-max off");
    assert_eq!([bid(&mut alpha, two, 1), bid(&mut alpha, two, 21)], ["", "PRO-1"]);
    assert_eq!(venue.shows("reload --dry-run")["changes"], json!([]));
    server.stop();
    venue.run("journal replay", 0);
}

#[test]
fn a_new_rate_holds_on_an_open_connection_and_new_addresses_at_the_next_logon() {
    let venue = Venue::new(Durability::Os);
    let (server, one) = (venue.serve(), venue.securities[0]);
    let mut alpha = venue.connect(&server, 0);
    let start = Instant::now();
    venue.act("set-limits ALPHA --message-rate-max 1");
    let taken = (0..100).filter(|_| bid(&mut alpha, one, 1).is_empty()).count();
    assert!((1..=2 + start.elapsed().as_secs() as usize).contains(&taken), "{taken}");
    venue.act("set-limits ALPHA --message-rate-max off");
    (0..20).for_each(|_| assert_eq!(bid(&mut alpha, one, 1), ""));
    venue.act("set-limits BETA --addresses 192.0.2.0/24");
    assert!(Client::connect(server.address, &venue.logon(1)).is_err());
    venue.act("set-limits BETA --addresses 192.0.2.0/24,127.0.0.1");
    venue.connect(&server, 1);
}

#[test]
fn after_a_crash_at_any_moment_the_file_and_the_journal_agree() {
    let venue = Venue::new(Durability::Disk);
    let rounds = std::env::var("UNCROSS_KILLS").map_or(5, |count| count.parse().unwrap());
    let (mut server, mut random) = (venue.serve(), fastrand::Rng::with_seed(6));
    for round in 1..=rounds {
        let words = format!("set-limits BETA --order-quantity-max {round} --reason test");
        let confirmed = std::thread::scope(|scope| {
            let ctl = scope.spawn(|| venue.ctl_output(&words, "").status.success());
            let staged = venue.folder.path().join("members.csv.staged");
            while !staged.exists() && !ctl.is_finished() {
                std::thread::sleep(Duration::from_micros(50));
            }
            std::thread::sleep(Duration::from_micros(random.u64(..4000)));
            server.process.kill().unwrap();
            ctl.join().unwrap()
        });
        server = venue.crash(server);
        let (status, log) = (venue.shows("status"), venue.ctl("log --last 1", "", 0));
        let is_in_force = status["members"][1]["order_quantity_max"] == round;
        assert_eq!(status["file_differences"], json!([]));
        assert_eq!(is_in_force, log.contains(&format!("-max {round} ")), "{log}");
        assert!(is_in_force || !confirmed);
    }
}
