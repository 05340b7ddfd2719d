//! The client reads a real session's bytes, cut, joined and corrupted.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener};
use std::thread;

use fastrand::Rng;
use uncross_client::{Client, Error, Logon, Progress, Session};
use uncross_venue_tests::PATIENCE;

use crate::capture::Tap;
use crate::tour;

fn damage(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let at = rng.usize(..bytes.len() / 8) * 8;
    match rng.u8(..8) {
        0 => drop(bytes.drain(at..bytes.len().min(at + rng.usize(1..64)))),
        1 => drop(bytes.splice(at..at, bytes[rng.usize(..=at)..at].to_vec())),
        2 | 3 => bytes[at..at + 8].fill([0, 0x7f, 0x80, 0xff][rng.usize(..4)]),
        _ => bytes[at + rng.usize(..8)] ^= 1 << rng.u8(..8),
    }
}

/// Gives how many reports came, and how it ended.
fn read(bytes: &[u8], piece: usize, logon: &Logon, recovers: bool) -> (usize, Error) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let drain = |client: &mut Client| {
        (0..).find_map(|count| client.wait(PATIENCE).err().map(|error| (count, error))).unwrap()
    };
    thread::scope(|scope| {
        scope.spawn(|| {
            let (mut peer, _) = listener.accept().unwrap();
            // The client may hang up at any point.
            let _ = bytes.chunks(piece).try_for_each(|piece| peer.write_all(piece));
            let _ = (peer.shutdown(Shutdown::Write), peer.read_to_end(&mut Vec::new()));
        });
        let ending = match recovers {
            true => Session::connect(address, logon, &tour::STREAMS, Progress::default())
                .map(|mut session| drain(session.client().unwrap())),
            false => Client::connect(address, logon).map(|mut client| drain(&mut client)),
        };
        ending.unwrap_or_else(|error| (0, error))
    })
}

#[test]
fn damage_ends_in_an_error_and_never_in_a_panic_or_a_hang() {
    let market = tour::market();
    let (tap, logon) = (Tap::before(market.venue.address()), market.logon(0));
    tour::play(&market, tap.address);
    let sound = tap.received();
    market.stop();
    assert!(matches!(read(&sound, 7, &logon, true), (15.., Error::Closed)));
    let mut malformed = 0;
    for seed in 0..600 {
        let (mut rng, mut bytes) = (Rng::with_seed(seed), sound.clone());
        (0..rng.u8(1..6)).for_each(|_| damage(&mut rng, &mut bytes));
        let (_, error) = read(&bytes, rng.usize(20..3000), &logon, rng.bool());
        assert!(!matches!(error, Error::TimedOut(_)), "seed {seed}");
        malformed += usize::from(matches!(error, Error::Malformed(_)));
    }
    assert!((100..550).contains(&malformed), "{malformed}");
}
