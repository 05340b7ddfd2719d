//! Datagrams that are cut, joined and corrupted.

use fastrand::Rng;
use uncross_core::{Profile, Side};
use uncross_feed::Listener;
use uncross_feed::wire::Datagram;
use uncross_model_tests::{Coverage, Numbers, play, seeds};

use crate::oracle::check;
use crate::rig::Rig;

fn damaged(rng: &mut Rng, bytes: &[u8], other: &[u8]) -> Vec<u8> {
    let (mut bytes, at) = (bytes.to_vec(), rng.usize(..bytes.len()));
    match rng.u8(..7) {
        0 => bytes.truncate(at),
        1 => bytes.extend(other),
        2 => bytes.extend(&other[32..]),
        3 => bytes = [&bytes[..at], &other[rng.usize(..other.len())..]].concat(),
        4 => bytes[at] ^= 1 << rng.u8(..8),
        5 => bytes[at..].fill_with(|| rng.u8(..)),
        _ => {
            let extreme = rng.choice([0, 1, -1, i64::MIN, i64::MAX, i64::MIN + 1]).unwrap();
            bytes[at / 8 * 8..][..8].copy_from_slice(&extreme.to_le_bytes());
        }
    }
    bytes
}

#[test]
fn no_damage_panics_or_hoards_memory_and_the_book_comes_right_after_a_restart() {
    let mut malformed = 0;
    for (seed, &profile) in seeds(16).zip(Profile::ALL.iter().cycle()) {
        let case = play(profile, Numbers::Ordinary, seed, &mut Coverage::default());
        let (mut rig, mut rng) = (Rig::empty(case.capacity, seed % 3 != 0), Rng::with_seed(seed));
        for step in &case.steps {
            rig.apply(step.time_ns, &step.command, || false);
            rig.poll();
        }
        let (sent, mut listener) = (std::mem::take(&mut rig.sent), Listener::default());
        let counted = allocation_counter::measure(|| {
            for (now_ns, (channel, bytes)) in (0..).step_by(1_000_000).zip(&sent) {
                let (other, spoil) = (&sent[rng.usize(..sent.len())].1, rng.u64(..20) <= seed % 5);
                let bytes = if spoil { damaged(&mut rng, bytes, other) } else { bytes.clone() };
                let refused = listener.receive(*channel, &bytes, now_ns).is_err();
                assert!(refused || Datagram::parse(&bytes).is_ok());
                listener.tick(now_ns);
                for (_, book) in listener.books() {
                    assert!(
                        book.levels(Side::Buy).count() + book.orders(Side::Sell).count() < 10_000
                    );
                }
            }
        });
        assert!(counted.bytes_max < 1 << 20, "seed {seed}");
        malformed += listener.counts().malformed;
        // EOBI has no checksum of its own, so a wrong value stays until the books are built again.
        rig.restart();
        rig.idle(2200, &mut listener);
        assert!(check(&listener, &rig.engine, rig.settings.single_orders), "seed {seed}");
    }
    assert!(malformed > 100);
}

#[test]
fn every_cut_inside_a_message_is_refused_with_its_place() {
    let rig = Rig::new(Profile::BseMain, uncross_core::Phase::Continuous);
    let bytes = &rig.sent.iter().find(|(_, bytes)| bytes.len() == 32 + 24 + 48).unwrap().1;
    for length in 0..bytes.len() {
        let start = [0, 32, 56].into_iter().rfind(|start| *start <= length).unwrap();
        let fault = Datagram::parse(&bytes[..length]).err().map(|fault| fault.offset);
        assert_eq!(fault, (length == 0 || length != start).then_some(start), "{length}");
    }
}
