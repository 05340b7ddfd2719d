//! FIX goes on from a snapshot, with the start of the journal gone.

use tempfile::TempDir;

use super::*;

fn status(member: &mut Peer, fields: &[(i32, &str)]) {
    member.send(Body::new("H").with(11, "mine").with(55, "ONE").with(54, 1));
    member.expect(fields);
}

#[test]
fn names_prices_numbers_and_resends_outlast_the_segments_that_they_came_from() {
    let (venue, trading) = Venue::with(Durability::Disk, |config| {
        (config.snapshots.days, config.snapshots.keep, config.snapshots.commands) = (0, 2, 3);
        config.add_fix_login("ALPHA", FixRole::Trading).unwrap()
    });
    let server = venue.serve();
    let mut member = logged_on(&trading, &server);
    member.send(order("mine", "ONE", 1, 100).with(1, "own"));
    let mut first = vec![member.expect(&[(150, "0")])];
    sell(&venue, &server, 10);
    first.push(member.expect(&[(150, "F"), (14, "10")]));
    member.send_once(&Body::new("5"));
    member.expect(&[(35, "5")]);
    server.stop();
    for _ in 0..2 {
        venue.serve().stop();
    }
    let server = venue.serve();
    let archive = TempDir::new().unwrap();
    venue.run(&format!("journal archive --to {}", archive.path().display()), 0);
    assert!(!venue.segment(0, 1).exists());

    sell(&venue, &server, 20);
    drop(server);
    let server = venue.serve();
    member.forget_what_came();
    assert!(member.log_on(server.fix_address()));
    for message in first {
        let same = [34, 11, 17, 150, 14, 60].map(|tag| (tag, message.get(tag).unwrap()));
        member.expect(&same);
    }
    member.expect(&[(11, "mine"), (150, "F"), (14, "30"), (6, "100"), (1, "own")]);
    status(&mut member, &[(150, "I"), (151, "70")]);
    member.send(order("mine", "ONE", 1, 100));
    member.expect(&[(150, "8"), (103, "6")]);
    drop(member);
    assert!(!server.stop().1.contains("ClOrdID"));
}

#[test]
fn a_drop_copy_that_is_added_later_hears_of_older_orders() {
    let (venue, _) = venue(8192);
    let server = venue.serve();
    sell(&venue, &server, 10);
    server.stop();
    let mut config = uncross_config::Config::load(venue.folder.path()).unwrap();
    let copy = config.add_fix_login("BETA", FixRole::DropCopy).unwrap();
    let other = TempDir::new().unwrap();
    config.write(other.path()).unwrap();
    let [from, to] = [&other, &venue.folder].map(|it| it.path().join("members.csv"));
    std::fs::copy(from, to).unwrap();
    Server::start(&mut venue.command("serve --json --reload")).stop();

    let server = venue.serve();
    let mut copy = logged_on(&copy, &server);
    let mut buyer = venue.connect(&server, 0);
    let terms = Terms::new(4, Some(Price::whole(100)));
    let request = buyer.enter(venue.securities[0], None, Side::Buy, &terms).unwrap();
    buyer.answer(request).unwrap();
    copy.expect(&[(150, "F"), (14, "4"), (151, "6")]);
}
