//! A restored engine is the engine that was written.

use uncross_core::{Capacity, Engine, Event, Profile, SnapshotError};
use uncross_model_tests::{Case, Coverage, Numbers, Step, play, seeds};

fn cases(count: u64) -> impl Iterator<Item = (u64, Profile, Case)> {
    seeds(count).flat_map(|seed| {
        Profile::ALL.iter().map(move |&profile| {
            let numbers = if seed % 4 == 3 { Numbers::Extreme } else { Numbers::Ordinary };
            (seed, profile, play(profile, numbers, seed, &mut Coverage::default()))
        })
    })
}

fn bytes_of(engine: &Engine) -> Vec<u8> {
    let mut bytes = Vec::new();
    engine.snapshot(&mut bytes).unwrap();
    bytes
}

fn events(engine: &mut Engine, step: &Step) -> Vec<Event> {
    let mut events = Vec::new();
    engine.apply(step.time_ns, &step.command, &mut events);
    events
}

/// An engine where the case has the most live orders, and the steps that are left.
fn at_its_fullest(case: &Case) -> (Engine, &[Step]) {
    let new = || Engine::new(case.capacity, case.partition).unwrap();
    let mut engine = new();
    let live = case.steps.iter().map(|step| (events(&mut engine, step), engine.live_orders()).1);
    let (count, _) = (1..).zip(live).max_by_key(|(_, live)| *live).unwrap();
    let (mut engine, (before, after)) = (new(), case.steps.split_at(count));
    before.iter().for_each(|step| drop(events(&mut engine, step)));
    (engine, after)
}

/// One copy is restored from itself again and again, and another once, to the end of the days.
#[test]
fn a_restored_engine_has_the_same_hash_and_gives_the_same_events() {
    for (seed, profile, case) in cases(12) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut capacity = case.capacity;
        capacity.window_ticks = Some(case.other_window_ticks);
        let mut engine = Engine::new(case.capacity, case.partition).unwrap();
        let mut copies = vec![Engine::new(capacity, case.partition).unwrap()];
        let once = random.usize(..case.steps.len());
        for (place, step) in case.steps.iter().enumerate() {
            let at = || format!("{profile}, seed {seed}, step {place}: {step:?}");
            if place == once || random.u8(..12) == 0 {
                let bytes = bytes_of(&copies[0]);
                let copy = Engine::restore(capacity, random.u64(..), &mut &bytes[..]);
                let copy = copy.unwrap_or_else(|error| panic!("{}: {error}", at()));
                assert_eq!(copy.state_hash(), engine.state_hash(), "{}", at());
                assert!(bytes_of(&copy) == bytes_of(&engine), "{}", at());
                if place == once { copies.push(copy) } else { copies[0] = copy }
            }
            let expected = events(&mut engine, step);
            for copy in &mut copies {
                assert_eq!(events(copy, step), expected, "{}", at());
            }
        }
        assert!(copies.iter().all(|copy| copy.state_hash() == engine.state_hash()));
    }
}

#[test]
fn any_capacity_that_holds_it_will_do() {
    for (_, _, case) in cases(1) {
        let (engine, _) = at_its_fullest(&case);
        let bytes = bytes_of(&engine);
        let sessions = engine.sessions().count().max(engine.members().count()) as u32;
        let (orders, instruments) = (engine.live_orders(), engine.instruments().count());
        let mut least = Capacity::new(orders as u32, instruments as u32, sessions);
        (least.special_orders, least.window_ticks) =
            (engine.live_special_orders() as u32, Some(64));
        let restore = |capacity| Engine::restore(capacity, 1, &mut &bytes[..]);
        for capacity in [least, least.union(Capacity::new(10_000, 50, 50))] {
            assert_eq!(restore(capacity).unwrap().state_hash(), engine.state_hash());
        }
        least.orders -= 1;
        assert!(matches!(restore(least), Err(SnapshotError::NoRoom("orders"))));
    }
}

#[test]
fn nonsense_is_refused_or_makes_an_engine_that_runs() {
    let (mut refused, mut run) = (0, 0);
    for (seed, _, mut case) in cases(2) {
        case.capacity.window_ticks = Some(64);
        let (mut random, (engine, rest)) = (fastrand::Rng::with_seed(seed), at_its_fullest(&case));
        let sound = bytes_of(&engine);
        let restore = |mut bytes: &[u8]| Engine::restore(case.capacity, 0, &mut bytes);
        assert!((0..20).all(|_| restore(&sound[..random.usize(..sound.len())]).is_err()));
        for _ in 0..200 {
            let mut bytes = sound.clone();
            bytes[random.usize(..sound.len())] ^= 1 << random.u8(..8);
            let Ok(mut engine) = restore(&bytes) else {
                refused += 1;
                continue;
            };
            rest.iter().take(100).for_each(|step| drop(events(&mut engine, step)));
            run += 1;
        }
    }
    assert!(refused > 100 && run > 100, "{refused} refused, {run} run");
}

/// Engines of version 1 in the middle of random days, one after the other.
#[test]
fn snapshots_of_version_1_restore_and_keep_their_bytes() {
    let (mut rest, mut kinds) = (&include_bytes!("snapshots-1.bin")[..], Vec::new());
    while !rest.is_empty() {
        let start = rest;
        let engine = Engine::restore(Capacity::new(1000, 10, 20), 0, &mut rest).unwrap();
        assert!(bytes_of(&engine) == start[..start.len() - rest.len()]);
        kinds.extend(engine.orders().iter().map(|it| std::mem::discriminant(&it.terms.kind)));
    }
    assert!(kinds.iter().collect::<std::collections::HashSet<_>>().len() >= 8);
}
