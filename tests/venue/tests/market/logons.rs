//! Who gets in, and what those who do not can cost. No connection leaves this host.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use uncross_client::{Client, Error, Logon};
use uncross_core::Side::Buy;
use uncross_eti::wire::{Layout, LogonRequest, Message, RequestHeader, Text, VERSION};
use uncross_venue_tests::{
    Market, PATIENCE, Setup, Trader, each_transport, eventually, limit, member_address,
};

#[track_caller]
fn assert_refused(market: &Market, logon: &Logon) {
    match Client::connect(market.venue.address(), logon) {
        Err(Error::Refused(it)) => assert!(it.text.contains("Password is wrong"), "{it}"),
        other => panic!("{other:?}"),
    }
}

#[track_caller]
fn await_notice(market: &Market, text: &str) {
    eventually(text, || market.notices().iter().any(|it| it.contains(text)).then_some(()));
}

fn permit(setup: &mut Setup, member: usize, network: &str) {
    setup.config.members[member].addresses = vec![network.parse().unwrap()];
}

#[test]
fn a_member_logs_on_only_from_its_addresses() {
    each_transport(|mut setup| {
        permit(&mut setup, 0, "192.0.2.0/24");
        permit(&mut setup, 1, &format!("{}/32", member_address()));
        let market = setup.start();
        assert_refused(&market, &market.logon(0));
        await_notice(
            &market,
            &format!(
                "{} was refused, as it is no permitted address of session 101",
                member_address()
            ),
        );
        (1..=2).for_each(|member| drop(market.client(member)));
    });
}

#[test]
fn an_address_of_no_member_is_not_spoken_to() {
    each_transport(|mut setup| {
        (0..3).for_each(|member| permit(&mut setup, member, "192.0.2.0/24"));
        let market = setup.start();
        let refused = Client::connect(market.venue.address(), &market.logon(0));
        assert!(matches!(refused, Err(Error::Closed | Error::Io(_))), "{refused:?}");
        await_notice(&market, "no permitted address of any member");
    });
}

#[test]
fn wrong_passwords_lock_that_session_alone() {
    let mut setup = Setup::new();
    setup.config.limits.logon_failures_max = 3;
    let market = setup.start();
    let mut wrong = market.logon(0);
    wrong.session_password = "guess".into();
    (0..3).for_each(|_| assert_refused(&market, &wrong));
    assert_refused(&market, &market.logon(0));
    await_notice(&market, &format!("session 101 is locked for {}", member_address()));
    market.client(1);
}

#[test]
fn connections_that_never_log_on_keep_no_member_out_and_push_none_out() {
    each_transport(|mut setup| {
        setup.config.limits.logon_timeout = 10 * PATIENCE;
        let slots = setup.config.limits.connections_max;
        let market = setup.start();
        let (mut alpha, address) = (market.client(0), market.venue.address());
        let mut strangers: Vec<_> =
            (0..3 * slots).map(|_| TcpStream::connect(address).unwrap()).collect();
        // A burst can fill the slots for a moment.
        let mut beta = eventually("a slot", || Client::connect(address, &market.logon(1)).ok());
        strangers[0].set_read_timeout(Some(PATIENCE)).unwrap();
        let end = strangers[0].read(&mut [0]).map_err(|error| error.kind());
        assert!(matches!(end, Ok(0) | Err(std::io::ErrorKind::ConnectionReset)), "{end:?}");
        for member in [&mut alpha, &mut beta] {
            member.place(market.security(1), Buy, &limit(1, 99));
        }
    });
}

#[test]
fn a_member_that_leaves_its_restatement_unread_is_cut_off() {
    // More than the kernel's buffers hold.
    const ORDERS: usize = 50_000;
    let mut setup = Setup::new();
    setup.config.capacity.orders = ORDERS as u32;
    setup.config.limits.logon_timeout = Duration::from_secs(2);
    let market = setup.start();
    let mut alpha = market.client(0);
    for _ in 0..ORDERS / 5000 {
        (0..5000)
            .for_each(|_| _ = alpha.enter(market.security(1), None, Buy, &limit(1, 99)).unwrap());
        (0..5000).for_each(|_| drop(alpha.next_order()));
    }
    alpha.log_out().unwrap();

    let (login, mut bytes) = (market.logon(0), Vec::new());
    let logon = LogonRequest {
        header: RequestHeader { msg_seq_num: 1.into(), ..Layout::EMPTY },
        party_id_session_id: login.session.into(),
        default_cstm_appl_ver_id: Text::new(VERSION),
        password: Text::new(&login.session_password),
        ..Layout::EMPTY
    };
    logon.write(&mut bytes);
    let mut deaf = TcpStream::connect(market.venue.address()).unwrap();
    deaf.write_all(&bytes).unwrap();
    await_notice(&market, &format!("{} was cut off", deaf.local_addr().unwrap()));
    assert_eq!(market.client(0).restated().len(), ORDERS);
}
