//! Retransmission from a real journal.

use uncross_client::{Change, Error, MassCancel, Progress, Report, Session, Stream};
use uncross_config::Durability;
use uncross_core::{Command, InstrumentId, Phase, Profile, Restriction, Side};
use uncross_venue_tests::{Market, PATIENCE, Setup, Trader, limit};

fn connect(market: &Market, progress: Progress) -> Result<Session, Error> {
    Session::connect(market.venue.address(), &market.logon(0), &[Stream::Trades], progress)
}

fn next(session: &mut Session) -> Report {
    session.wait(PATIENCE).unwrap().unwrap()
}

#[test]
fn a_session_gets_what_it_missed_over_a_restart_once_in_every_durability() {
    for durability in [Durability::Disk, Durability::None] {
        let mut setup = Setup::with(Profile::default(), 2);
        setup.config.durability = durability;
        let market = setup.start();
        let mut session = connect(&market, Progress::default()).unwrap();
        let (mut fleeting, mut closing) = (limit(5, 90), limit(6, 91));
        (fleeting.persistent, closing.only) = (false, Some(Restriction::Closing));
        let alpha = session.client().unwrap();
        let resting = alpha.place(market.security(1), Side::Buy, &limit(1000, 100)).order_id;
        let fleeting = alpha.place(market.security(2), Side::Buy, &fleeting).order_id;
        alpha.place(market.security(2), Side::Buy, &closing);

        let market = market.restart();
        let mut beta = market.client(1);
        let sell = |_| beta.enter(market.security(1), None, Side::Sell, &limit(1, 100)).unwrap();
        let last = (0..400).map(sell).max().unwrap();
        beta.answer(last).unwrap();
        session.address = market.venue.address();
        let missed = std::iter::repeat_with(|| next(&mut session));
        let mut missed =
            Vec::from_iter(missed.take_while(|it| *it != Report::Reconnected)).into_iter();
        for executed in 1..=400 {
            let Some(Report::Order(it)) = missed.next() else { panic!("no fill {executed}") };
            assert_eq!((it.order_id, it.executed), (resting, executed));
        }
        let Some(Report::Order(it)) = missed.next() else { panic!("no deletion") };
        assert_eq!((it.order_id, it.change), (fleeting, Change::Cancelled));
        let number = |report| if let Report::Trade(it) = report { it.match_id } else { 0 };
        assert_eq!(Vec::from_iter(missed.map(number)), Vec::from_iter(1..=400));

        // The restarted venue knows the order that waits for the closing auction.
        market.venue.submit(1, Command::Schedule(InstrumentId(0), Phase::ClosingAuction)).unwrap();
        assert!(matches!(next(&mut session), Report::Order(it) if it.change == Change::Activated));
        let progress = session.progress().unwrap().clone();
        assert_eq!(session.log_out().unwrap(), []);
        assert_eq!(connect(&market, progress.clone()).unwrap().log_out().unwrap(), []);
        drop(beta);
        market.stop();

        let other = Setup::new().start();
        assert!(matches!(connect(&other, progress), Err(Error::Diverged)));
    }
}

#[test]
fn a_mass_cancel_of_a_product_passes_tiny_rings_in_two_partitions() {
    let mut setup = Setup::with(Profile::default(), 2).on_one_thread();
    setup.config.ring_slots = 2;
    setup.config.instruments[1].instrument.product_id = 1;
    let market = setup.start();
    let mut alpha = market.client(0);
    for id in 0..3000 {
        alpha.enter(market.security(1 + id % 2), Some(id), Side::Buy, &limit(1, 99)).unwrap();
    }
    let request = alpha.cancel_orders(&MassCancel::product(1)).unwrap();
    let Report::Cancelled(answer) = alpha.answer(request).unwrap() else { panic!("refused") };
    let mut ids = Vec::from_iter(answer.orders.iter().filter_map(|order| order.1));
    ids.sort_unstable();
    assert_eq!(ids, Vec::from_iter(0..3000));
    alpha.log_out().unwrap();
    assert_eq!(market.client(0).restated(), []);
    market.stop();
}

#[test]
fn a_recovery_keeps_to_the_throttle() {
    let mut setup = Setup::new();
    setup.config.members[0].message_rate_max = Some(3);
    let market = setup.start();
    let mut session = connect(&market, Progress::default()).unwrap();
    let alpha = session.client().unwrap();
    assert_eq!(alpha.rate_limit(), Some(3));
    let enter = |_| alpha.enter(market.security(1), None, Side::Buy, &limit(1, 99)).unwrap();
    let requests = Vec::from_iter((0..200).map(enter));
    let refused =
        |&it: &u32| matches!(alpha.answer(it).unwrap(), Report::Rejected(it) if it.reason == 100);
    assert!(requests.into_iter().filter(refused).count() > 100);
    drop(session);
    market.stop();
}
