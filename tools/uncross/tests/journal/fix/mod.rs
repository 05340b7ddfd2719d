//! FIX members of a real venue, across crashes.

mod limits;
pub(crate) mod peer;
mod quickfix;
mod snapshots;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use uncross_client::{Client, Logon};
use uncross_config::{Durability, FixLogin, FixRole};
use uncross_core::{Price, Side, Terms, Validity};
use uncross_fix::Body;

use self::peer::{Peer, order};
use crate::venue::{PATIENCE, Server, Venue};

/// ALPHA's trading session and its drop copy.
fn venue(ring_slots: usize) -> (Venue, [FixLogin; 2]) {
    Venue::with(Durability::Disk, |config| {
        config.ring_slots = ring_slots;
        [FixRole::Trading, FixRole::DropCopy]
            .map(|role| config.add_fix_login("ALPHA", role).unwrap())
    })
}

fn logged_on(login: &FixLogin, server: &Server) -> Peer {
    let mut peer = Peer::new(login);
    assert!(peer.log_on(server.fix_address()));
    peer
}

/// BETA sells ONE at 100 over ETI, and waits for the answer.
fn sell(venue: &Venue, server: &Server, quantity: u64) {
    let (mut client, mut terms) =
        (venue.connect(server, 1), Terms::new(quantity, Some(Price::whole(100))));
    terms.validity = Validity::Gtc;
    let request = client.enter(venue.securities[0], None, Side::Sell, &terms).unwrap();
    client.answer(request).unwrap();
    client.log_out().unwrap();
}

#[test]
fn a_member_that_was_away_gets_each_fill_once_after_a_crash_and_a_stop() {
    let (venue, [trading, copy]) = venue(8192);
    let server = venue.serve();
    let mut member = logged_on(&trading, &server);
    member.send(order("mine", "ONE", 1, 100));
    member.expect(&[(150, "0")]);
    sell(&venue, &server, 10);
    member.expect(&[(150, "F"), (14, "10")]);
    member.send_once(&Body::new("5"));
    member.expect(&[(35, "5")]);
    sell(&venue, &server, 20);
    drop(server);

    let server = venue.serve();
    sell(&venue, &server, 30);
    assert!(member.log_on(server.fix_address()));
    member.expect(&[(11, "mine"), (150, "F"), (14, "30"), (43, "Y")]);
    member.expect(&[(11, "mine"), (150, "F"), (14, "60")]);
    let stopping = std::thread::spawn(|| server.stop());
    member.expect(&[(35, "5"), (58, "the venue is stopping")]);
    assert_eq!(stopping.join().unwrap().0["trades"], 3);

    let server = venue.serve();
    assert!(member.log_on(server.fix_address()));
    member.send(order("mine", "ONE", 1, 100));
    member.expect(&[(150, "8"), (103, "6"), (39, "1"), (151, "40")]);
    let mut copy = logged_on(&copy, &server);
    for executed in ["0", "10", "30", "60"] {
        copy.expect(&[(11, "mine"), (14, executed)]);
    }
}

#[test]
fn orders_in_flight_at_a_crash_are_each_answered_once_and_never_entered_twice() {
    const BURST: usize = 300;
    let (venue, [trading, _]) = venue(1);
    let (mut member, mut answers) = (Peer::new(&trading), Vec::new());
    for (round, awaited) in [0, 1, 150, BURST].into_iter().enumerate() {
        let server = venue.serve();
        assert!(member.log_on(server.fix_address()));
        for id in round * BURST..(round + 1) * BURST {
            member.send(order(id, ["ONE", "TWO"][id % 2], 1, 1));
        }
        while answers.len() < round * BURST + awaited {
            answers.push(member.next().expect("the venue is running"));
        }
    }
    let ids: BTreeSet<usize> = answers.iter().map(|answer| answer.number(11).unwrap()).collect();
    assert!(ids.into_iter().eq(0..4 * BURST));
    let (entered, refused): (Vec<_>, Vec<_>) =
        answers.iter().partition(|it| it.get(150) == Some("0"));
    assert!(
        refused.iter().all(|it| it.get(58).unwrap().starts_with("the venue restarted")),
        "{refused:?}"
    );
    assert_eq!(venue.json("journal replay", 0)["orders"], entered.len());
}

#[test]
fn market_data_follows_eti_orders_and_the_days_statistics_survive_a_restart() {
    let (venue, [trading, _]) = venue(8192);
    let request = Body::new("V").with(262, "r").with(263, 1).with(264, 0).with(267, 2);
    let request = request.with(269, 1).with(269, 'B').with(146, 1).with(55, "ONE");
    let server = venue.serve();
    let mut member = logged_on(&trading, &server);
    member.send_once(&request);
    member.expect(&[(35, "f"), (625, "continuous")]);
    member.expect(&[(35, "W"), (268, "1"), (269, "B"), (271, "0")]);
    sell(&venue, &server, 7);
    member.expect(&[(268, "2"), (269, "1"), (270, "100"), (271, "7"), (346, "1")]);
    member.send(order("a", "ONE", 1, 7));
    member.expect(&[(150, "0")]);
    member.expect(&[(150, "F")]);
    member.expect(&[(268, "1"), (271, "7")]);
    drop(server);

    let server = venue.serve();
    assert!(member.log_on(server.fix_address()));
    member.send_once(&request);
    member.expect(&[(35, "f")]);
    member.expect(&[(268, "1"), (269, "B"), (271, "7")]);
}

#[test]
fn a_session_logs_on_once_with_its_own_password_over_its_own_protocol() {
    let (venue, [trading, copy]) = venue(8192);
    let server = venue.serve();
    let mut wrong = trading.clone();
    wrong.password = copy.password;
    assert!(!Peer::new(&wrong).log_on(server.fix_address()));
    let eti = &venue.logins[0];
    (wrong.session, wrong.password) = (eti.session, eti.session_password.clone());
    assert!(!Peer::new(&wrong).log_on(server.fix_address()));
    let logon = Logon::new(
        trading.session,
        trading.password.as_str(),
        eti.user,
        eti.user_password.as_str(),
    );
    assert!(Client::connect(server.address, &logon).is_err());

    let mut member = logged_on(&trading, &server);
    assert!(!Peer::new(&trading).log_on(server.fix_address()));
    member.send(order("fleeting", "TWO", 1, 1).with(18, 'Q'));
    member.expect(&[(150, "0")]);
    // The venue may not yet have seen the old connection end.
    let deadline = Instant::now() + PATIENCE;
    while !member.log_on(server.fix_address()) {
        assert!(Instant::now() < deadline);
        std::thread::sleep(Duration::from_millis(50));
    }
    member.expect(&[(11, "fleeting"), (150, "4"), (378, "7")]);
    drop(member);
    assert!(server.stop().1.contains("was disconnected: its password or address is not accepted"));
}

#[test]
fn a_fix_member_that_floods_and_reads_nothing_holds_up_no_eti_member() {
    let (venue, [trading, _]) = venue(1);
    let server = venue.serve();
    let mut member = logged_on(&trading, &server);
    std::thread::scope(|scope| {
        scope.spawn(|| (0..2000).for_each(|id| member.send(order(id, "TWO", 1, 1))));
        (0..3).for_each(|_| sell(&venue, &server, 1));
    });
    for id in 0..2000 {
        member.expect(&[(11, &id.to_string()), (150, "0")]);
    }
    drop(member);
    assert_eq!(server.stop().0["orders"], 2003);
}

#[test]
fn a_damaged_store_stops_the_start_by_name() {
    let (venue, [trading, _]) = venue(8192);
    let server = venue.serve();
    logged_on(&trading, &server);
    drop(server);
    let path = venue.folder.path().join("fix/sessions.log");
    let mut bytes = std::fs::read(&path).unwrap();
    bytes[50] ^= 1;
    std::fs::write(path, bytes).unwrap();
    assert!(venue.run("serve", 2).1.contains("sessions.log: it is damaged at offset 32"));
}
