//! The model and two engines, side by side.

use std::cell::RefCell;
use std::fmt::{self, Debug};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use uncross_core::{Command, Engine};

use crate::audit::Audit;
use crate::case::{Case, brief};
use crate::event::Event;
use crate::model::Model;
use crate::views;

/// No random command comes near this many events or slices: one that does will never end.
const RUNAWAY: usize = 1_000_000;

/// A check that failed.
#[derive(Debug)]
pub(crate) struct Fault {
    pub(crate) check: &'static str,
    detail: String,
}

pub(crate) type Checked<T = ()> = Result<T, Fault>;

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "failed: {}\n{}", self.check, self.detail)
    }
}

pub(crate) fn ensure(holds: bool, check: &'static str, evidence: &impl Debug) -> Checked {
    if holds { Ok(()) } else { Err(Fault { check, detail: brief(evidence) }) }
}

pub(crate) fn same<T: PartialEq + Debug>(check: &'static str, found: T, expected: T) -> Checked {
    same_list(check, &[found], &[expected])
}

/// Its fault shows what the lists share, and then a little of each.
pub(crate) fn same_list<T>(check: &'static str, found: &[T], expected: &[T]) -> Checked
where
    T: PartialEq + Debug,
{
    if found == expected {
        return Ok(());
    }
    let shared = found.iter().zip(expected).take_while(|(one, other)| one == other).count();
    let parts = [
        ("both", &found[shared.saturating_sub(5)..shared]),
        ("found", &found[shared..]),
        ("expected", &expected[shared..]),
    ];
    let lines = parts.into_iter().flat_map(|(label, items)| {
        items.iter().take(5).map(move |item| format!("{label:>8}: {}\n", brief(item)))
    });
    Err(Fault { check, detail: lines.collect() })
}

pub(crate) struct Trial {
    pub(crate) model: Model,
    engine: Engine,
    /// Has another hash seed and window, and works in slices.
    twin: Engine,
    audit: Audit,
    state_hash: u64,
}

impl Trial {
    pub(crate) fn new(case: &Case) -> Trial {
        let mut other = case.capacity;
        other.window_ticks = Some(case.other_window_ticks);
        let engine = Engine::with_hash_seed(case.capacity, case.partition, 1).expect("an engine");
        Trial {
            model: Model::new(case.capacity, case.partition),
            state_hash: engine.state_hash(),
            engine,
            twin: Engine::with_hash_seed(other, case.partition, 0x5eed).expect("an engine"),
            audit: Audit::default(),
        }
    }

    /// Applies a command to all three, makes every check, and gives its events.
    pub(crate) fn step(&mut self, time_ns: u64, command: &Command) -> Checked<Vec<Event>> {
        catch_panic(|| {
            let mut events = Vec::new();
            self.engine.apply(time_ns, command, &mut |event| collect(&mut events, event));
            match self.model.apply(time_ns, command, &events) {
                Ok(expected) => same_list("the core's events are the model's", &events, &expected)?,
                Err(reasons) => {
                    let right =
                        matches!(events[..], [Event::Rejected(r)] if reasons.0.contains(&r));
                    ensure(
                        right,
                        "the core refuses for a reason of the model's",
                        &(reasons, &events),
                    )?;
                }
            }
            same_list(
                "the twin gives the same events",
                &self.in_slices(time_ns, command)?,
                &events,
            )?;
            views::compare(&self.engine, &self.model)?;
            self.audit.command(command, &events, &self.engine)?;
            // Hashing takes longer than all the rest, so it waits for a command of the venue's.
            if command.origin().is_none() {
                self.check_hash(&events)?;
            }
            Ok(events)
        })
    }

    fn in_slices(&mut self, time_ns: u64, command: &Command) -> Checked<Vec<Event>> {
        let mut events = Vec::new();
        for slice in 0..RUNAWAY {
            let before = events.len();
            let mut sink = |event| collect(&mut events, event);
            let finished = match slice {
                0 => self.twin.begin(time_ns, command, &mut sink),
                _ => self.twin.resume(&mut sink),
            };
            let count = events.len() - before;
            ensure(count <= Engine::SLICE_EVENTS_MAX, "a slice is bounded", &count)?;
            if finished {
                return Ok(events);
            }
        }
        panic!("the command never finishes")
    }

    fn check_hash(&mut self, events: &[Event]) -> Checked {
        let before = std::mem::replace(&mut self.state_hash, self.engine.state_hash());
        same("the twin has the same hash", self.twin.state_hash(), self.state_hash)?;
        let changed = matches!(events.first(), Some(Event::PhaseChanged(_) | Event::Cancelled(_)));
        ensure(!changed || self.state_hash != before, "the hash follows the state", &before)
    }
}

fn collect(events: &mut Vec<Event>, event: uncross_core::Event) {
    assert!(events.len() < RUNAWAY, "the command's events never end");
    events.push(event.into());
}

/// Turns a panic into a fault. It is not printed, since shrinking repeats it hundreds of times.
fn catch_panic<T>(work: impl FnOnce() -> Checked<T>) -> Checked<T> {
    thread_local!(static CAUGHT: RefCell<Option<String>> = const { RefCell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            CAUGHT.with_borrow_mut(|caught| match caught {
                Some(text) => *text = info.to_string(),
                None => print(info),
            });
        }));
    });
    CAUGHT.set(Some(String::new()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    let detail = CAUGHT.take().unwrap_or_default();
    outcome.unwrap_or(Err(Fault { check: "nothing panics", detail }))
}
