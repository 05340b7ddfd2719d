//! What one member does wrong harms no other.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::AsFd;
use std::time::Duration;

use uncross_client::{Client, Error, Report, Status};
use uncross_core::Side::{Buy, Sell};
use uncross_core::{CancelReason, Code, OrderRef};
use uncross_venue_tests::{Market, PATIENCE, Trader, each_transport, eventually, limit};

/// Sends bytes on a new connection, and gives all that comes back until the venue closes it.
fn reply_to(market: &Market, bytes: &[u8]) -> String {
    let mut stream = TcpStream::connect(market.venue.address()).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    stream.write_all(bytes).unwrap();
    let mut reply = Vec::new();
    stream.read_to_end(&mut reply).unwrap();
    String::from_utf8_lossy(&reply).into_owned()
}

fn assert_others_trade(market: &Market) {
    let (mut beta, mut gamma, share) = (market.client(1), market.client(2), market.security(2));
    beta.place(share, Buy, &limit(5, 100));
    assert_eq!(gamma.place(share, Sell, &limit(5, 100)).status, Status::Filled);
    assert_eq!(beta.next_order().status, Status::Filled);
}

#[test]
fn a_member_reaches_only_its_own_orders() {
    each_transport(|setup| {
        let market = setup.start();
        let (mut alpha, share) = (market.client(0), market.security(1));
        alpha.enter(share, Some(7), Buy, &limit(10, 99)).unwrap();
        let bid = alpha.next_order();
        let mut beta = market.client(1);
        assert_eq!(beta.restated(), []);
        for order in [OrderRef::Order(bid.order_id), OrderRef::Client(Code::new(7).unwrap())] {
            let cancel = beta.cancel(share, order).unwrap();
            let replace = beta.replace(share, order, None, Buy, &limit(1, 50)).unwrap();
            for request in [cancel, replace] {
                assert!(matches!(beta.answer(request), Ok(Report::Rejected(_))));
            }
        }
        assert_eq!(alpha.log_out().unwrap(), []);
        let live = market.client(0).restated().to_vec();
        assert_eq!(
            live.iter().map(|it| (it.order_id, it.open)).collect::<Vec<_>>(),
            [(bid.order_id, 10)]
        );
    });
}

#[test]
fn a_password_opens_only_its_own_session_and_user() {
    each_transport(|setup| {
        let market = setup.start();
        let (alpha, beta) = (market.logon(0), market.logon(1));
        let mut wrong = [alpha.clone(), alpha.clone(), alpha];
        wrong[0].session_password = beta.session_password;
        wrong[1].user_password.clone_from(&beta.user_password);
        (wrong[2].user, wrong[2].user_password) = (beta.user, beta.user_password);
        for logon in wrong {
            // The venue may not have seen yet that the attempt before has hung up.
            eventually("a refusal of the password", || {
                match Client::connect(market.venue.address(), &logon) {
                    Err(Error::Refused(it)) => it.text.contains("Password is wrong").then_some(()),
                    other => panic!("{other:?}"),
                }
            });
        }
    });
}

#[test]
fn a_malformed_message_ends_only_its_own_connection() {
    each_transport(|setup| {
        let market = setup.start();
        assert!(reply_to(&market, b"GET / HTTP/1.1\r\n\r\n").contains("BodyLen"));

        let mut alpha = market.client(0);
        let bid = alpha.place(market.security(1), Buy, &limit(10, 99));
        let mut socket = TcpStream::from(alpha.as_fd().try_clone_to_owned().unwrap());
        socket.write_all(&[0xff; 64]).unwrap();
        let end = alpha.wait(PATIENCE).unwrap_err();
        assert!(matches!(&end, Error::LoggedOut(why) if why.contains("BodyLen")), "{end}");

        assert_others_trade(&market);
        assert_eq!(market.client(0).restated()[0].order_id, bid.order_id);
    });
}

#[test]
fn a_silent_connection_is_closed_and_its_slot_used_again() {
    each_transport(|mut setup| {
        setup.config.limits.logon_timeout = Duration::from_millis(1);
        let connections_max = setup.config.limits.connections_max;
        let market = setup.start();
        for _ in 0..2 * connections_max {
            assert!(reply_to(&market, b"").contains("no logon came in time"));
        }
    });
}

#[test]
fn a_member_that_stops_reading_is_cut_off() {
    each_transport(|mut setup| {
        setup.config.limits.unsent_bytes_max = 1 << 20;
        let market = setup.start();
        let (mut alpha, mut beta, share) = (market.client(0), market.client(1), market.security(1));
        let mut bid = limit(1_000_000_000, 100);
        bid.persistent = false;
        alpha.place(share, Buy, &bid);

        // Each of these sends Alpha a notice. The kernel's buffers take some megabytes first.
        let is_cut_off = || market.notices().iter().any(|it| it.contains("was cut off"));
        for batch in 0.. {
            assert!(batch < 1000, "Alpha was never cut off");
            let mut ask = limit(1, 100);
            ask.condition = Some(uncross_core::Condition::Ioc);
            for _ in 0..1000 {
                beta.enter(share, None, Sell, &ask).unwrap();
            }
            (0..1000).for_each(|_| drop(beta.next_order()));
            if is_cut_off() {
                break;
            }
        }
        eventually("Alpha's order to go", || {
            market.await_cancelled(0, 1).contains(&CancelReason::SessionEnded).then_some(())
        });
        let end = std::iter::repeat_with(|| alpha.wait(PATIENCE)).find_map(Result::err).unwrap();
        assert!(matches!(end, Error::Closed | Error::Io(_)), "{end}");
        beta.log_out().unwrap();
        assert_others_trade(&market);
        assert_eq!(market.client(0).restated(), []);
    });
}
