//! The points on the order path, and each watched thread's notes of them.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::Instant;

use uncross_core::Command;
use uncross_feed::Channel;

use super::{Datagram, STAGES};

/// Room for so many notes is faulted in at the start. It grows if there are more between pauses.
const RESERVED: usize = 1 << 16;

/// How much a thread notes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Level {
    Off,
    Feed,
    Stages,
}

/// Where a request is. Each stage lies between two neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Point {
    /// The round that reads it begins. Nothing marks this: it comes with `Read`.
    Polled,
    /// It has been checked, and is a command.
    Read,
    /// The matcher takes it.
    Begun,
    /// The matcher has applied what it took last.
    Applied,
    /// It is durable, and the network takes its events.
    Released,
    /// The transport has taken every answer that was released.
    Sent,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    point: Point,
    /// Its number in its session.
    request: u32,
    time_ns: u64,
}

#[derive(Default)]
struct Notes {
    marks: Vec<Mark>,
    datagrams: Vec<Datagram>,
    answered: u64,
    /// The round of the last answer.
    answered_ns: Option<u64>,
    /// The request that the matcher has in hand.
    applying: Option<u32>,
    /// The requests that were released and are not yet sent.
    unsent: Vec<u32>,
}

thread_local! {
    static LEVEL: Cell<Level> = const { Cell::new(Level::Off) };
    /// When the present round began: by the venue's clock, and with stages by [`now_ns`].
    static ROUND_NS: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
    static NOTES: RefCell<Notes> = RefCell::default();
}

fn now_ns() -> u64 {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    START.elapsed().as_nanos() as u64
}

/// A command is at `Read`, `Begun` or `Released`.
#[inline(always)]
pub(crate) fn mark(point: Point, command: &Command) {
    if LEVEL.get() != Level::Off {
        note_command(point, command);
    }
}

/// The thread is at `Applied` or `Sent`.
#[inline(always)]
pub(crate) fn reached(point: Point) {
    if LEVEL.get() == Level::Stages {
        note_point(point);
    }
}

/// One of the feed's datagrams goes to the transport.
#[inline(always)]
pub(crate) fn datagram(channel: Channel, bytes: usize) {
    if LEVEL.get() != Level::Off {
        note_datagram(channel, bytes);
    }
}

#[cold]
fn note_command(point: Point, command: &Command) {
    let timed = LEVEL.get() == Level::Stages;
    if !timed && point != Point::Released {
        return;
    }
    let Some(request) = command.origin().map(|origin| origin.request) else { return };
    NOTES.with_borrow_mut(|notes| {
        let (round_ns, polled_ns) = ROUND_NS.get();
        if point == Point::Released {
            (notes.answered, notes.answered_ns) = (notes.answered + 1, Some(round_ns));
        }
        if timed {
            notes.marks.push(Mark { point, request, time_ns: now_ns() });
            match point {
                Point::Read => {
                    notes.marks.push(Mark { point: Point::Polled, request, time_ns: polled_ns });
                }
                Point::Begun => notes.applying = Some(request),
                _ => notes.unsent.push(request),
            }
        }
    });
}

#[cold]
fn note_point(point: Point) {
    NOTES.with_borrow_mut(|Notes { marks, applying, unsent, .. }| {
        if point == Point::Applied {
            marks.extend(applying.take().map(|request| Mark { point, request, time_ns: now_ns() }));
        } else if !unsent.is_empty() {
            let time_ns = now_ns();
            marks.extend(unsent.drain(..).map(|request| Mark { point, request, time_ns }));
        }
    });
}

#[cold]
fn note_datagram(channel: Channel, bytes: usize) {
    NOTES.with_borrow_mut(|notes| {
        let (round_ns, answered) = (ROUND_NS.get().0, notes.answered);
        let delay_ns = round_ns.saturating_sub(*notes.answered_ns.get_or_insert(round_ns));
        notes.datagrams.push(Datagram { answered, delay_ns, channel, bytes });
    });
}

pub(super) fn switch_on(level: Level) {
    NOTES.with_borrow_mut(|Notes { marks, datagrams, .. }| {
        marks.resize(RESERVED, Mark { point: Point::Sent, request: 1, time_ns: 1 });
        let channel = Channel::Snapshot;
        datagrams.resize(RESERVED, Datagram { answered: 1, delay_ns: 1, channel, bytes: 1 });
        std::hint::black_box(marks).clear();
        std::hint::black_box(datagrams).clear();
    });
    LEVEL.set(level);
}

#[inline]
pub(super) fn begin_round(round_ns: u64) {
    ROUND_NS.set((round_ns, if LEVEL.get() == Level::Stages { now_ns() } else { 0 }));
}

/// Moves this thread's notes out, and counts its answers afresh.
pub(super) fn hand_over(marks: &mut Vec<Mark>, datagrams: &mut Vec<Datagram>) {
    NOTES.with_borrow_mut(|notes| {
        marks.append(&mut notes.marks);
        datagrams.append(&mut notes.datagrams);
        (notes.answered, notes.answered_ns) = (0, None);
    });
}

/// The stages of each request that passed every point.
pub(super) fn stages(marks: &[Mark]) -> Vec<[u64; STAGES.len()]> {
    let mut requests = BTreeMap::<u32, [Option<u64>; STAGES.len() + 1]>::new();
    for mark in marks {
        requests.entry(mark.request).or_default()[mark.point as usize] = Some(mark.time_ns);
    }
    let whole = requests.into_values().filter(|times| times.iter().all(Option::is_some));
    let between = |times: [u64; STAGES.len() + 1]| {
        std::array::from_fn(|stage| times[stage + 1].saturating_sub(times[stage]))
    };
    whole.map(|times| between(times.map(Option::unwrap_or_default))).collect()
}

#[cfg(test)]
mod tests {
    use super::Point::*;
    use super::*;

    #[test]
    fn a_stage_lies_between_two_points_of_one_request_whichever_threads_noted_them() {
        let network = [(Read, 7, 12), (Polled, 7, 10), (Read, 8, 13), (Polled, 8, 10)];
        let later = [(Released, 7, 100), (Sent, 7, 109)];
        let matcher = [(Begun, 7, 15), (Applied, 7, 19), (Begun, 8, 20)];
        let marks = [&network[..], &later, &matcher].concat();
        let mark = |(point, request, time_ns)| Mark { point, request, time_ns };
        assert_eq!(stages(&Vec::from_iter(marks.into_iter().map(mark))), [[2, 3, 4, 81, 9]]);
    }
}
