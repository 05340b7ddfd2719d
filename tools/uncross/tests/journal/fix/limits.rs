//! A member's limits hold over FIX and ETI together.

use uncross_client::Report;

use super::*;

fn limited(limit: impl FnOnce(&mut uncross_config::Member)) -> (Venue, FixLogin) {
    Venue::with(Durability::Os, |config| {
        limit(&mut config.members[0]);
        config.add_fix_login("ALPHA", FixRole::Trading).unwrap()
    })
}

/// Bids for ONE over ETI, and gives the text of a refusal.
fn bid(venue: &Venue, client: &mut Client) -> Option<String> {
    let terms = Terms::new(1, Some(Price::whole(99)));
    let request = client.enter(venue.securities[0], None, Side::Buy, &terms).unwrap();
    match client.answer(request).unwrap() {
        Report::Rejected(rejection) => Some(rejection.text),
        _ => None,
    }
}

#[test]
fn order_limits_and_the_kill_switch_cover_both_protocols() {
    let (venue, login) = limited(|member| {
        (member.firm.limits.quantity, member.firm.limits.open_orders) = (Some(5), Some(2));
    });
    let server = venue.serve();
    let (mut fix, mut eti) = (logged_on(&login, &server), venue.connect(&server, 0));
    let refuses = |fix: &mut Peer, rule: &str, quantity| {
        fix.send(order(rule, "TWO", 1, quantity));
        let refusal = fix.expect(&[(150, "8")]);
        assert!(refusal.get(58).unwrap().starts_with(rule), "{refusal:?}");
    };
    refuses(&mut fix, "PRO-1", 6);
    fix.send(order("rests", "TWO", 1, 5));
    fix.expect(&[(150, "0")]);
    assert_eq!(bid(&venue, &mut eti), None);
    assert!(bid(&venue, &mut eti).unwrap().starts_with("PRO-3"));
    refuses(&mut fix, "PRO-3", 1);

    let stopped =
        venue.command("ctl").args(["stop-member", "ALPHA", "--reason=test"]).output().unwrap();
    assert!(stopped.status.success());
    fix.expect(&[(11, "rests"), (150, "4")]);
    refuses(&mut fix, "PRO-4", 1);
    assert!(bid(&venue, &mut eti).unwrap().starts_with("PRO-4"));
}

#[test]
fn both_protocols_draw_on_one_message_rate() {
    const RATE: usize = 10;
    let (venue, login) = limited(|member| member.message_rate_max = Some(RATE as u32));
    let server = venue.serve();
    let (mut fix, mut eti) = (logged_on(&login, &server), venue.connect(&server, 0));
    let start = Instant::now();
    (0..RATE).for_each(|id| fix.send(order(id, "TWO", 1, 1)));
    (0..RATE).for_each(|_| drop(fix.expect(&[(150, "0")])));
    let taken = (0..2 * RATE).filter(|_| bid(&venue, &mut eti).is_none()).count();
    assert!(taken as f64 <= RATE as f64 * start.elapsed().as_secs_f64() + 1.0, "{taken}");

    let mut other = venue.connect(&server, 1);
    (0..2 * RATE).for_each(|_| assert_eq!(bid(&venue, &mut other), None));
}

#[test]
fn a_fix_session_logs_on_only_from_its_members_addresses() {
    let (venue, login) = limited(|member| member.addresses = vec!["192.0.2.0/24".parse().unwrap()]);
    let server = venue.serve();
    assert!(!Peer::new(&login).log_on(server.fix_address()));
    assert!(server.stop().1.contains("no permitted address of session"));
}
