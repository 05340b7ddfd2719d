//! The real venue and the real client, on a simulated machine that fails. See docs/simulation.md.

mod eti_member;
mod facts;
mod feed;
mod fix_member;
mod judge;
mod plan;
mod plants;
mod run;
mod supervisor;
mod verdict;
mod world;

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use crate::run::simulate;

/// So many seeds run unless `UNCROSS_SEEDS` says otherwise. They must reach every situation.
const QUICK_SEEDS: u64 = 100;

const SITUATIONS: &[&str] = &[
    "a FIX resend by the member",
    "a FIX resend by the venue",
    "a book that is built from the feed",
    "a clean stop",
    "a crash during a stop",
    "a crash during recovery",
    "a crash during the first start",
    "a crash in a rename",
    "a crash in a roll",
    "a crash in a snapshot",
    "a crash in a sync",
    "a crash in a write",
    "a cut connection",
    "a failed sync",
    "a failed write",
    "a full disk",
    "a full ring from a matcher",
    "a full ring to a matcher",
    "a full socket",
    "a halt",
    "a kill",
    "a loss of power",
    "a lost rename",
    "a lost write",
    "a member that is cut off for not reading",
    "a new day",
    "a reopening auction",
    "a scheduled phase",
    "a session that reconnects by itself",
    "a short read of a file",
    "a short read of a socket",
    "a short write to a file",
    "a short write to a socket",
    "a slow sync",
    "a start from a snapshot",
    "a torn tail",
    "a torn write",
    "a trade over FIX",
    "a volatility interruption",
    "all agents on one thread",
    "an act of supervision",
    "an answer that is recovered",
    "an auction with a price",
    "an order that is sent again",
    "one partition",
    "sectors that landed out of order",
    "several partitions",
    "several threads",
];

fn setting(name: &str) -> Option<u64> {
    let text = std::env::var(name).ok()?;
    Some(text.parse().unwrap_or_else(|_| panic!("{name} must be a whole number, not {text:?}")))
}

#[test]
fn every_seed_loses_doubles_and_takes_back_nothing() {
    let count = setting("UNCROSS_SEEDS").unwrap_or(QUICK_SEEDS);
    let first = setting("UNCROSS_FIRST_SEED").unwrap_or(0);
    let (taken, reached, failed) =
        (AtomicU64::new(0), Mutex::new(BTreeMap::new()), Mutex::new(vec![]));
    let work = || {
        for place in
            std::iter::repeat_with(|| taken.fetch_add(1, Relaxed)).take_while(|it| *it < count)
        {
            let report = simulate(first.wrapping_add(place), None);
            for situation in &report.reached {
                *reached.lock().unwrap().entry(*situation).or_insert(0) += 1;
            }
            if !report.violations.is_empty() {
                taken.fetch_max(count, Relaxed);
                failed.lock().unwrap().push(report);
            } else if count == 1 {
                println!("{report}");
            }
        }
    };
    // Each simulation has one thread to itself.
    let cores = thread::available_parallelism().map_or(1, usize::from);
    thread::scope(|scope| (0..cores).for_each(|_| _ = scope.spawn(work)));
    if let Some(report) = failed.into_inner().unwrap().iter().min_by_key(|report| report.seed) {
        panic!("the simulation has found a fault\n{report}");
    }
    let reached = reached.into_inner().unwrap();
    println!("{count} seeds pass. So many of them reached each situation:");
    reached.iter().for_each(|(situation, seeds)| println!("{seeds:>8}  {situation}"));
    if count >= QUICK_SEEDS {
        let missed: Vec<_> = SITUATIONS.iter().filter(|it| !reached.contains_key(*it)).collect();
        assert!(missed.is_empty(), "no seed has reached {missed:?}");
    }
}

#[test]
fn a_seed_gives_the_same_run_each_time_and_another_seed_another() {
    let runs = || (0..16).map(|seed| simulate(seed, None)).collect::<Vec<_>>();
    // Another thread has other keys for the standard library's hash maps.
    let (first, second) = (runs(), thread::spawn(runs).join().unwrap());
    first.iter().zip(&second).for_each(|(first, second)| assert_eq!(first, second));
    assert!(first.windows(2).all(|pair| pair[0].digest != pair[1].digest));
}
