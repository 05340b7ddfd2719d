//! A plain model of the market, and the tests that hold the core to it.
//!
//! [`play`] makes up a few trading days from a seed and gives each command to the model and to two
//! engines. It compares their events and state, and audits the events on their own. A failure
//! prints its seed and the shortest list of commands that still fails.
//!
//! `UNCROSS_SEEDS=5000` tries that many seeds in each test, and `UNCROSS_SEEDS=17..18` just one.

mod audit;
mod case;
mod coverage;
mod event;
mod model;
mod random;
mod shrink;
mod trial;
mod views;

use std::ops::Range;

use uncross_core::Profile;

pub use case::{Case, Step};
pub use coverage::Coverage;
pub use random::Numbers;
use random::Source;
use trial::Trial;

/// The seeds that a test tries: the first `count`, unless `UNCROSS_SEEDS` says otherwise.
pub fn seeds(count: u64) -> Range<u64> {
    let Ok(text) = std::env::var("UNCROSS_SEEDS") else { return 0..count };
    let (first, end) = text.split_once("..").unwrap_or(("0", &text));
    let number = |text: &str| text.parse().expect("UNCROSS_SEEDS is a count, or FIRST..END");
    number(first)..number(end)
}

/// Plays a seed's random days, adds what happened to `coverage`, and gives the commands.
///
/// # Panics
///
/// If the core departs from the model, breaks an invariant or panics.
pub fn play(profile: Profile, numbers: Numbers, seed: u64, coverage: &mut Coverage) -> Case {
    let mut source = Source::new(profile, numbers, seed);
    let mut case = source.empty_case();
    let mut trial = Trial::new(&case);
    while let Some((time_ns, command)) = source.next(&trial.model) {
        let outcome = trial.step(time_ns, &command);
        case.steps.push(Step { time_ns, command, orders_numbered: trial.model.orders_numbered });
        match outcome {
            Ok(events) => coverage.add(&events),
            Err(fault) => {
                let (case, fault) = shrink::shrink(case, fault);
                let again = format!("UNCROSS_SEEDS={seed}..{}", seed + 1);
                panic!("{profile}, seed {seed} ({again})\n{case}{fault}");
            }
        }
    }
    coverage.add_notes(&trial.model.notes);
    case
}
