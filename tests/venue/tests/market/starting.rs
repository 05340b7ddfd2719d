//! What a start refuses, what it reports, and whose reference data wins.

use std::net::TcpListener;

use uncross_client::{Client, Error as ClientError, Report, Status};
use uncross_config::{Agent, Segment, Thread};
use uncross_core::Side::Buy;
use uncross_venue::{Error, Options, Venue};
use uncross_venue_tests::{Market, Setup, Trader, limit};

fn refusal(setup: Setup) -> (String, Setup) {
    let (error, setup) = *setup.try_start().err().expect("it must not start");
    (error.to_string(), setup)
}

#[track_caller]
fn notice(market: &Market, start: &str) -> String {
    let notices = market.notices();
    let found: Vec<_> = notices.iter().filter(|notice| notice.starts_with(start)).collect();
    assert_eq!(found.len(), 1, "{notices:?}");
    found[0].clone()
}

fn is_refused(market: &Market, security_id: u64, quantity: u64) -> bool {
    let mut alpha = market.client(0);
    let request = alpha.enter(market.security(security_id), None, Buy, &limit(quantity, 99));
    let answer = alpha.answer(request.unwrap()).unwrap();
    alpha.log_out().unwrap();
    matches!(answer, Report::Rejected(_))
}

#[test]
fn two_venues_cannot_open_one_folder() {
    let market = Setup::new().start();
    let second = Venue::start(market.folder(), &market.setup.config, Options::default());
    let error = second.err().unwrap();
    assert!(
        matches!(error, Error::Journal(_)) && error.to_string().contains("is in use"),
        "{error}"
    );
    assert!(!is_refused(&market, 1, 10));
    market.stop();
}

#[test]
fn a_port_in_use_is_named_and_the_next_start_is_still_the_first() {
    let (mut setup, taken) = (Setup::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    setup.config.listen = taken.local_addr().unwrap();
    let (error, mut setup) = refusal(setup);
    assert!(error.starts_with(&format!("cannot listen on {}: ", setup.config.listen)), "{error}");
    setup.config.listen.set_port(0);
    setup.list(Segment::ALWAYS_OPEN);
    assert!(!is_refused(&setup.start(), 3, 10));
}

#[test]
fn a_refused_core_is_reported_once_and_the_venue_trades() {
    let mut setup = Setup::new();
    setup.config.threads = vec![Thread { agents: Agent::all(1), core: Some(1023) }];
    let market = setup.start();
    assert!(notice(&market, "pinning").contains("[1023] was refused"));
    assert_eq!(market.venue.layout()[0].core, None);
    assert!(!is_refused(&market, 1, 10));
}

#[test]
fn the_journal_wins_over_the_files_until_a_reload() {
    let mut setup = Setup::new().start().stop_for_now().1;
    setup.config.instruments[0].instrument.quantity_min = 50;
    setup.list(Segment::ALWAYS_OPEN);
    setup.logins.push(setup.config.add_login("DELTA", "Delta").unwrap());
    let differences = ":\n  member DELTA is new\n  session 104 of DELTA is new\n  \
        instrument 1 (TEST1) differs in quantity_min\n  instrument 3 (TEST3) is new";

    let market = setup.start();
    assert!(notice(&market, "the files differ").ends_with(differences));
    assert_eq!([is_refused(&market, 1, 10), is_refused(&market, 3, 10)], [false, true]);
    let delta = Client::connect(market.venue.address(), &market.logon(3));
    assert!(matches!(delta, Err(ClientError::Refused(_))));

    let mut setup = market.stop_for_now().1;
    setup.reload = true;
    let market = setup.start();
    assert!(notice(&market, "the files were applied").ends_with(differences));
    assert_eq!([is_refused(&market, 1, 10), is_refused(&market, 3, 10)], [true, false]);
    assert_eq!(market.client(3).place(market.security(3), Buy, &limit(1, 99)).status, Status::New);

    let notices = market.stop_for_now().1.start().notices();
    assert!(!notices.iter().any(|notice| notice.starts_with("the files")), "{notices:?}");
}

#[test]
fn the_order_of_the_files_is_no_difference() {
    let market = Setup::new().start();
    let bid = market.client(0).place(market.security(2), Buy, &limit(1, 99));
    let mut setup = market.stop_for_now().1;
    setup.config.instruments.reverse();
    setup.config.members.reverse();
    let market = setup.start();
    assert!(!market.notices().iter().any(|notice| notice.starts_with("the files")));
    let live = market.client(0).restated()[0];
    assert_eq!((live.order_id, live.security_id), (bid.order_id, 2));
}

#[test]
fn a_member_that_has_left_the_file_cannot_log_on() {
    let mut setup = Setup::new().start().stop_for_now().1;
    setup.config.members.remove(0);
    let market = setup.start();
    let alpha = Client::connect(market.venue.address(), &market.logon(0));
    assert!(matches!(alpha, Err(ClientError::Refused(_))));
    market.client(1);
}

#[test]
fn an_instrument_that_has_left_the_file_has_no_further_day() {
    let mut setup = Setup::new().start().stop_for_now().1;
    let gone = setup.config.instruments.remove(1);
    setup.reload = true;
    let mut market = setup.at("2027-01-12T12:00").start();
    assert!(notice(&market, "the files were applied").ends_with("(TEST2) is no longer listed"));
    market.setup.config.instruments.push(gone);
    assert_eq!([is_refused(&market, 1, 10), is_refused(&market, 2, 10)], [false, true]);
}

#[test]
fn partitions_can_be_added_but_not_lost_or_left() {
    let mut setup = Setup::new().start().stop_for_now().1;
    (setup.config.partitions, setup.reload) = (2, true);
    setup.config.instruments[1].partition = 1;
    setup.config.instruments[1].instrument.product_id = 2;
    let (error, mut setup) = refusal(setup);
    assert!(error.ends_with("instrument 2 (TEST2) cannot leave partition 0"), "{error}");

    setup.config.instruments[1].partition = 0;
    setup.config.instruments[1].instrument.product_id = 1;
    (0..2).for_each(|_| setup.list(Segment::ALWAYS_OPEN));
    let market = setup.start();
    assert_eq!(market.client(0).place(market.security(4), Buy, &limit(1, 99)).order_id.0, 1001);

    let mut setup = market.stop_for_now().1;
    setup.config.partitions = 1;
    setup.config.instruments.pop();
    assert_eq!(refusal(setup).0, "the journal has 2 partitions, so there cannot be 1");
}

#[test]
fn a_clock_behind_the_journal_is_reported() {
    let market = Setup::new().start().stop_for_now().1.at("2027-01-11T11:00").start();
    assert!(notice(&market, "the clock is 3").contains("s behind the journal"));
}
