//! The addresses here are only values: nothing connects to them.

use uncross_config::Config;
use uncross_core::Session;

use super::*;
use crate::guard::Guard;
use crate::notice::Log;
use crate::reference::Reference;

/// One member with session 101, and that session's password.
pub(in crate::guard) fn alpha(networks: &[&str]) -> (Config, Reference, String) {
    let mut config = Config::default();
    let login = config.add_login("ALPHA", "Alpha").unwrap();
    config.members[0].addresses = networks.iter().map(|it| it.parse().unwrap()).collect();
    let (members, sessions) = (vec![config.members[0].firm], vec![Session::new(MemberId(0), 101)]);
    let reference = Reference { members, sessions, ..Reference::default() };
    (config, reference, login.session_password.as_str().to_owned())
}

pub(in crate::guard) fn waker() -> Waker {
    uncross_runtime::Thread::new("test", None, None).unwrap().waker()
}

fn door(networks: &[&str]) -> (Door<u8>, String) {
    let (config, reference, password) = alpha(networks);
    (Guard::new(&config, &reference, Log::new().0).unwrap().door(waker(), 16), password)
}

fn peer(address: &str) -> Option<SocketAddr> {
    Some((address.parse::<IpAddr>().unwrap(), 1).into())
}

fn result(door: &mut Door<u8>) -> (u8, bool) {
    assert!(door.checking > 0);
    loop {
        match door.next_result() {
            Some(result) => return result,
            None => std::thread::yield_now(),
        }
    }
}

#[test]
fn an_address_that_no_member_has_is_turned_away() {
    let (mut door, _) = door(&["192.0.2.0/25", "2001:db8::/32"]);
    let addresses = ["192.0.2.127", "::ffff:192.0.2.1", "2001:db8::9", "192.0.2.128", "::1"];
    let open: Vec<_> = (0..).zip(addresses).map(|(slot, it)| door.open(slot, peer(it))).collect();
    assert_eq!(open, [true, true, true, false, false]);
}

#[test]
fn the_oldest_stranger_of_the_busiest_address_makes_room() {
    let (mut door, password) = door(&[]);
    for (slot, host) in [2, 1, 1, 1, 3].into_iter().enumerate() {
        assert!(door.open(slot, peer(&format!("192.0.2.{host}"))));
    }
    door.check(1, Account::Session(101), password.as_bytes(), 7);
    assert_eq!((result(&mut door), door.member(1)), ((7, true), Some(MemberId(0))));
    assert_eq!(door.crowded_out(15, 4), None);
    let out = std::iter::from_fn(|| door.crowded_out(16, 4).inspect(|&slot| door.closed(slot)));
    assert_eq!(out.collect::<Vec<_>>(), [2, 0, 3]);
}

#[test]
fn the_check_of_a_closed_connection_lets_no_later_one_in() {
    let (mut door, password) = door(&[]);
    for _ in 0..100 {
        assert!(door.open(0, peer("192.0.2.1")));
        door.check(0, Account::Session(101), password.as_bytes(), 1);
        std::thread::yield_now();
        door.closed(0);
    }
    assert!(door.open(0, peer("192.0.2.1")));
    door.check(0, Account::Session(101), b"wrong", 2);
    assert_eq!((result(&mut door), door.member(0), door.checking), ((2, false), None, 0));
}
