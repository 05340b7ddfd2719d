//! Seeded damage to a member's stream.

use fastrand::Rng;

use super::terms::pick;
use super::*;

const EXTREMES: [i64; 6] = [0, -1, i64::MIN, i64::MIN + 1, i64::MAX, i64::MAX / 10_000 * 10_000];

fn damage(rng: &mut Rng, bytes: &mut Vec<u8>) {
    let at = rng.usize(..bytes.len());
    match rng.u8(..12) {
        0 => bytes.truncate(at.max(8)),
        1 => drop(bytes.splice(at..at, std::iter::repeat_with(|| rng.u8(..)).take(8))),
        2 => bytes[4..6].copy_from_slice(&pick(rng, requests::ALL).0.to_le_bytes()),
        3 => bytes[..4].copy_from_slice(&(8 * rng.u32(..40)).to_le_bytes()),
        4..8 if at / 8 * 8 + 8 <= bytes.len() => {
            bytes[at / 8 * 8..][..8].copy_from_slice(&pick(rng, &EXTREMES).to_le_bytes());
        }
        8 => bytes[at] = rng.u8(..10),
        _ => bytes[at] ^= 1 << rng.u8(..8),
    }
}

/// Sends one connection's damaged stream in random pieces, and gives the answers.
fn damaged_session(rig: &mut Rig, rng: &mut Rng) -> Vec<Seen> {
    let line = rig.connect();
    rig.lines[line].user = user_of(ALPHA);
    let mut requests = vec![logon(ALPHA, PASSWORD).as_bytes().to_vec()];
    requests.push(user_logon(user_of(ALPHA), PASSWORD).as_bytes().into());
    requests.extend(
        std::iter::repeat_with(|| {
            if rng.u8(..8) == 0 { recovery::request(rng) } else { day::request(rng) }
        })
        .take(20),
    );
    let mut stream = Vec::new();
    for request in requests {
        let mut bytes = rig.number(line, &request);
        while rng.u8(..4) == 0 {
            damage(rng, &mut bytes);
        }
        stream.extend(bytes);
    }
    for piece in stream.chunks(rng.usize(1..600)) {
        rig.stalled = rng.bool();
        rig.feed(line, piece);
    }
    rig.stalled = false;
    rig.run();
    let was_ended = !rig.lines[line].open;
    if !was_ended {
        rig.end_input(line);
        rig.run();
    }
    assert!(!rig.lines[line].open);
    let seen = rig.take(line);
    // Damage can make a sound logout.
    if was_ended && seen.last().is_none_or(|last| last.name != "LogoutResponse") {
        let last = seen.last().expect("a reason");
        let says_why =
            last.name == "ForcedLogoutNotification" || last.number("session_status") == Some(4);
        assert!(says_why && !last.text().is_empty(), "{last:?}");
    }
    let mut answered: Vec<_> = Seen::live(&seen).filter_map(Seen::answers).collect();
    answered.truncate(answered.len().saturating_sub(was_ended.into()));
    answered.sort_unstable();
    assert!(answered.windows(2).all(|pair| pair[0] < pair[1]), "{seen:#?}");
    seen
}

/// Gives all that was sent.
pub(super) fn play(seed: u64) -> Vec<Seen> {
    let (mut rig, mut rng) = (Rig::new(Profile::ALL[seed as usize % 4]), Rng::with_seed(seed));
    // The bystander's order waits for the closing auction, so no trade can touch it.
    let beta = rig.log_on(BETA);
    let only = Some(uncross_core::Restriction::Closing);
    rig.send(beta, new(1, Side::Buy, with(limit(9, 1), |it| it.only = only)));
    let seen = (0..60).flat_map(|_| damaged_session(&mut rig, &mut rng)).collect();
    rig.send(beta, cancel(1));
    rig.expect(beta, &["NewOrderResponse", "DeleteOrderResponse cxl_qty=9"]);
    seen
}

#[test]
fn damage_gets_a_reason_and_harms_nobody_else() {
    let seen: Vec<_> = (0..16).flat_map(play).collect();
    for name in ["Reject", "ForcedLogoutNotification", "OrderExecResponse", "MassQuoteResponse"] {
        assert!(seen.iter().filter(|it| it.name == name).count() > 50, "too few of {name}");
    }
}
