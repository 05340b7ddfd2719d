//! With the smallest rings nothing is dropped, and nothing deadlocks.

use uncross_client::{Client, Security, Status};
use uncross_core::Side::{self, Buy, Sell};
use uncross_venue_tests::{Setup, Trader, each_transport, limit};

const ORDERS: u64 = 3000;

/// Sends orders of one share all at once, and checks that they are answered in turn.
fn flood(member: &mut Client, share: Security, side: Side, price: impl Fn(u64) -> i32) {
    for id in 0..ORDERS {
        member.enter(share, Some(id), side, &limit(1, price(id))).unwrap();
    }
    for id in 0..ORDERS {
        let report = member.next_order();
        assert_eq!((report.client_order_id, report.status), (Some(id), Status::New));
    }
}

fn sweep(mut setup: Setup) {
    setup.config.ring_slots = 1;
    let market = setup.start();
    let (mut alpha, mut beta, share) = (market.client(0), market.client(1), market.security(1));
    flood(&mut alpha, share, Sell, |id| 100 + (id / 100) as i32);

    let sweep = beta.place(share, Buy, &limit(ORDERS, 200));
    assert_eq!((sweep.status, sweep.fills.len() as u64), (Status::Filled, ORDERS));
    for (id, fill) in (0..).zip(sweep.fills) {
        let told = alpha.next_order();
        assert_eq!((told.client_order_id, told.fills), (Some(id), vec![fill]));
    }
    drop((alpha, beta));
    assert_eq!(market.stop().totals.trades, ORDERS);
}

#[test]
fn a_sweep_goes_through_tiny_rings_on_one_thread() {
    each_transport(|setup| sweep(setup.on_one_thread()));
}

#[test]
fn a_sweep_goes_through_tiny_rings_between_threads() {
    each_transport(|setup| sweep(setup.on_own_threads()));
}

#[test]
fn members_that_flood_at_once_are_all_answered() {
    each_transport(|mut setup| {
        setup.config.ring_slots = 2;
        let market = setup.on_one_thread().start();
        let share = market.security(1);
        std::thread::scope(|scope| {
            for mut member in [0, 1, 2].map(|member| market.client(member)) {
                scope.spawn(move || flood(&mut member, share, Buy, |_| 99));
            }
        });
        assert_eq!(market.stop().totals.orders, 3 * ORDERS);
    });
}

#[test]
fn a_restatement_far_larger_than_the_unsent_limit_arrives_whole() {
    let mut setup = Setup::with(Default::default(), 2);
    setup.config.ring_slots = 1;
    let market = setup.start();
    let mut alpha = market.client(0);
    (1..=2).for_each(|id| flood(&mut alpha, market.security(id), Buy, |_| 99));
    drop(alpha);
    let mut setup = market.stop_for_now().1;
    setup.config.limits.unsent_bytes_max = 64 * 1024;

    let alpha = setup.start().client(0).restated().to_vec();
    let mut live: Vec<_> = alpha.iter().map(|it| (it.security_id, it.client_order_id)).collect();
    live.sort_unstable();
    let entered =
        (1..=2).flat_map(|security_id| (0..ORDERS).map(move |id| (security_id, Some(id))));
    assert_eq!(live, entered.collect::<Vec<_>>());
}
