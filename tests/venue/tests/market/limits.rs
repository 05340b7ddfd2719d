//! A member's limits and its kill switch, over sessions and partitions.

use uncross_client::{Client, Report, Security, Status};
use uncross_core::Side::{Buy, Sell};
use uncross_core::{Action, Command, MemberId, OrderRef, Price, Terms};
use uncross_venue::control::{Act, RefusalKind, Request};
use uncross_venue::{Record, SubmitError};
use uncross_venue_tests::{Market, Setup, Trader, limit};

/// ALPHA's second login.
const SECOND: usize = 3;

/// Security 1 is in one partition, and 2 in the other.
fn two_partitions() -> Setup {
    let mut setup = Setup::with(Default::default(), 2);
    setup.logins.push(setup.config.add_login("ALPHA", "").unwrap());
    setup
}

/// The rule that refuses a bid, if one does.
fn refusal(member: &mut Client, share: Security, terms: &Terms) -> Option<String> {
    let request = member.enter(share, None, Buy, terms).unwrap();
    match member.answer(request).unwrap() {
        Report::Rejected(rejection) => Some(rejection.rule().unwrap().to_owned()),
        _ => None,
    }
}

fn refusals(market: &Market, member: &mut Client, bids: &[(u64, Terms)]) -> Vec<String> {
    let refusal = |(id, terms): &(u64, Terms)| refusal(member, market.security(*id), terms);
    bids.iter().map(refusal).map(Option::unwrap_or_default).collect()
}

#[test]
fn size_and_value_are_limited_as_the_journal_says_until_a_reload() {
    let mut setup = two_partitions();
    let limits = &mut setup.config.members[0].firm.limits;
    (limits.quantity, limits.value) = (Some(100), Some(Price::whole(5000)));
    let bids =
        [(1, limit(100, 50)), (2, limit(101, 1)), (2, limit(100, 51)), (1, Terms::new(51, None))];
    let try_all = |setup: Setup| {
        let market = setup.start();
        let found = refusals(&market, &mut market.client(0), &bids);
        (found, market.stop_for_now().1)
    };
    let (found, mut setup) = try_all(setup);
    assert_eq!(found, ["", "PRO-1", "PRO-2", "PRO-2"]);
    setup.config.members[0].firm.limits = Default::default();
    let (unchanged, mut setup) = try_all(setup);
    assert_eq!(unchanged, found);
    setup.reload = true;
    assert_eq!(try_all(setup).0, [""; 4]);
}

#[test]
fn an_order_that_ends_in_one_partition_makes_room_in_another() {
    let mut setup = two_partitions();
    setup.config.members[0].firm.limits.open_orders = Some(2);
    let market = setup.start();
    let (mut alpha, mut second, bid) = (market.client(0), market.client(SECOND), limit(1, 99));
    let first = alpha.place(market.security(1), Buy, &bid).order_id;
    let both = [(2, bid), (1, bid)];
    assert_eq!(refusals(&market, &mut second, &both), ["", "PRO-3"]);
    assert_eq!(refusals(&market, &mut second, &both), ["PRO-3"; 2]);

    let cancel = alpha.cancel(market.security(1), OrderRef::Order(first)).unwrap();
    alpha.answer(cancel).unwrap();
    assert_eq!(refusals(&market, &mut second, &both), ["", "PRO-3"]);
    let sold = market.client(1).place(market.security(2), Sell, &limit(1, 99));
    assert_eq!(sold.status, Status::Filled);
    assert_eq!(refusals(&market, &mut alpha, &[(1, bid), (1, bid)]), ["", "PRO-3"]);

    drop((alpha, second));
    let market = market.restart();
    assert_eq!(refusals(&market, &mut market.client(0), &both), ["PRO-3"; 2]);
    market.stop();
}

#[test]
fn partitions_that_race_let_no_order_too_many_in() {
    let mut setup = two_partitions().on_own_threads();
    setup.config.members[0].firm.limits.open_orders = Some(700);
    let market = setup.start();
    std::thread::scope(|scope| {
        for (login, id) in [(0, 1), (SECOND, 2)] {
            let (mut member, share) = (market.client(login), market.security(id));
            scope.spawn(move || {
                (0..1000).for_each(|_| _ = member.enter(share, None, Buy, &limit(1, 99)).unwrap());
                assert_eq!(member.log_out().unwrap().len(), 1000);
            });
        }
    });
    assert_eq!(market.stop().totals.orders, 700);
}

#[test]
fn the_kill_switch_holds_in_every_partition_through_restarts_until_it_is_lifted() {
    let market = two_partitions().start();
    let (mut alpha, mut beta, bid) = (market.client(0), market.client(1), limit(1, 99));
    let both = [(1, bid), (2, bid)];
    for member in [&mut alpha, &mut beta, &mut market.client(SECOND)] {
        assert_eq!(refusals(&market, member, &both), [""; 2]);
    }
    let stop = |code: &str| {
        Request::new("Vera", "a runaway algorithm", Act::StopMember { member: code.into() })
    };
    assert_eq!(market.venue.control().act(&stop("alpha")).unwrap().orders_cancelled, 4);
    for partition in 0..2 {
        let mut records = uncross_journal::Reader::open(market.folder(), partition).unwrap();
        assert!(records.any(
            |record| matches!(record, Ok(Record::Command { command: Command::Supervise(it), .. })
            if it.by == "Vera" && it.reason == "a runaway algorithm")
        ));
    }
    assert_eq!([alpha.next_order().status, alpha.next_order().status], [Status::Cancelled; 2]);
    assert_eq!(refusals(&market, &mut alpha, &both), ["PRO-4"; 2]);
    drop((alpha, beta));

    // A new partition is like one that a crash kept the change from.
    let mut setup = market.stop_for_now().1;
    (setup.config.partitions, setup.reload) = (3, true);
    setup.list(uncross_config::Segment::ALWAYS_OPEN);
    let market = setup.start();
    assert_eq!([SECOND, 1].map(|login| market.client(login).restated().len()), [0, 2]);
    let (mut alpha, all) = (market.client(0), [(1, bid), (2, bid), (3, bid)]);
    assert_eq!(refusals(&market, &mut alpha, &all), ["PRO-4"; 3]);
    let switch = market.venue.control().clone();
    assert_eq!([0, 1].map(|id| switch.members().unwrap()[id].stopped), [true, false]);
    let release = Act::ReleaseMember { member: "ALPHA".into() };
    switch.act(&Request::new("Vera", "it is mended", release)).unwrap();
    assert_eq!(refusals(&market, &mut alpha, &all), [""; 3]);

    assert_eq!(switch.act(&stop("NONE")).unwrap_err().kind, RefusalKind::Invalid);
    let in_one = Command::Supervise(Box::new(Action::StopMember(MemberId(0)).into()));
    assert_eq!(market.venue.submit(0, in_one), Err(SubmitError::AllPartitions));
    drop(alpha);
    market.stop();
    assert_eq!(switch.act(&stop("ALPHA")).unwrap_err().kind, RefusalKind::Ended);
    assert_eq!(switch.status().unwrap_err().kind, RefusalKind::Ended);
}
