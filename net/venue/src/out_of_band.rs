//! All that is off the order path: the journal, the clock's commands, and supervision's.

use std::collections::VecDeque;
use std::sync::Arc;

use uncross_core::{Command, Event, Phase};
use uncross_journal::{Error, Full, Journal, Record, Totals};
use uncross_ringbuf::MarkReader;
use uncross_runtime::{Progress, Waker};

use crate::Observer;
use crate::control::Post;
use crate::link::{Ending, Gate, OutOfBandEnd};
use crate::metrics::PartitionMeter;
use crate::relay::Relay;
use crate::scheduler::Scheduler;
use crate::snapshots::DayEnd;

/// The most records, and commands, of one partition in one poll.
const RECORDS_MAX: usize = 2048;
const COMMANDS_MAX: usize = 256;

/// A partition's journal, and its records that the observer has not been shown.
pub(crate) struct Recorder {
    pub partition: u16,
    pub journal: Journal,
    pub gate: Gate,
    /// The last command that is written, even if the gate waits for nothing.
    pub durable: MarkReader,
    pub totals: Totals,
    pub day_end: DayEnd,
    /// `None` without an observer.
    pub unshown: Option<VecDeque<Record>>,
}

impl Recorder {
    #[inline]
    pub(crate) fn append(&mut self, record: &Record) -> Result<(), Full> {
        match record {
            Record::Command { sequence, time_ns, command } => {
                self.journal.append_command(*sequence, *time_ns, command)?;
            }
            Record::Event(event) => self.journal.append_event(event)?,
            _ => unreachable!("a matcher writes commands and events"),
        }
        self.totals.count(record);
        if let Some(unshown) = &mut self.unshown {
            unshown.push_back(record.clone());
        }
        Ok(())
    }
}

/// One partition, as this agent sees it.
pub(crate) struct Lane {
    pub recorder: Recorder,
    pub scheduler: Scheduler,
    pub rings: OutOfBandEnd,
    pub post: Post,
    pub matcher: Waker,
    pub meter: PartitionMeter,
}

pub(crate) struct OutOfBand {
    pub lanes: Vec<Lane>,
    pub relay: Relay,
    pub observer: Option<Observer>,
    pub ending: Arc<Ending>,
}

impl OutOfBand {
    pub(crate) fn poll(&mut self, now_ns: u64) -> Progress {
        // Read first: what was submitted before the stop is then sure to be seen.
        let stopping = self.ending.is_stopping();
        let mut busy = false;
        for (partition, lane) in self.lanes.iter_mut().enumerate() {
            let recorded = lane.record(partition, &mut self.relay);
            if let Err(error) = lane.recorder.journal.poll() {
                self.ending.fail(error.into());
            }
            lane.post.confirm(&mut lane.rings.records);
            busy |= self.relay.release(partition, &mut lane.recorder.gate);
            let Recorder { partition: number, unshown, gate, .. } = &mut lane.recorder;
            busy |= show(*number, unshown, gate, &mut self.observer);
            let commanded = lane.command(now_ns, stopping, || self.relay.next(partition));
            if recorded || commanded {
                lane.matcher.wake();
                busy = true;
            }
        }
        if self.relay.regulate(stopping) {
            self.lanes.iter().for_each(|lane| lane.matcher.wake());
            busy = true;
        }
        let drained = |lane: &mut Lane| lane.rings.records.is_finished();
        if stopping && (self.ending.has_failed() || self.lanes.iter_mut().all(drained)) {
            if let Err(error) = self.close() {
                self.ending.fail(error.into());
            }
            return Progress::Finished;
        }
        Progress::busy_if(busy)
    }

    #[cold]
    fn close(&mut self) -> Result<(), Error> {
        for lane in self.lanes.drain(..) {
            let Recorder { partition, journal, mut gate, totals, mut unshown, .. } = lane.recorder;
            journal.close()?;
            while show(partition, &mut unshown, &mut gate, &mut self.observer) {}
            self.ending.outcome().totals += totals;
        }
        Ok(())
    }
}

impl Lane {
    #[inline]
    fn record(&mut self, partition: usize, relay: &mut Relay) -> bool {
        let mut count = 0;
        while count < RECORDS_MAX
            && let Some(record) = self.rings.records.peek()
            && self.recorder.append(record).is_ok()
        {
            relay.observe(partition, record);
            self.post.observe(record);
            match record {
                Record::Event(Event::PhaseChanged(change)) => {
                    self.scheduler.observe(change);
                    if change.phase == Phase::Closed {
                        self.recorder.day_end.note(self.recorder.totals.commands);
                        self.meter.note_reportable(self.recorder.totals.commands);
                    }
                }
                Record::Event(Event::TradeReviewed(..)) => {
                    self.meter.note_reportable(self.recorder.totals.commands);
                }
                Record::Event(Event::DayStarted(_, day, _)) => self.recorder.journal.roll_for(*day),
                _ => {}
            }
            self.rings.records.advance();
            count += 1;
        }
        if count > 0 {
            self.meter.show(&self.recorder.totals);
        }
        count > 0
    }

    /// Sends the matcher what is due, as far as there is room. The rest stays where it is.
    fn command(
        &mut self,
        now_ns: u64,
        stopping: bool,
        mut signal: impl FnMut() -> Option<Command>,
    ) -> bool {
        let control = &mut self.rings.control;
        let mut count = 0;
        while count < COMMANDS_MAX && control.has_room(1) {
            // The next start takes up the schedule and the signals.
            let due = if stopping { None } else { self.scheduler.next(now_ns) };
            let due = due.or_else(|| self.post.next(&mut self.scheduler, now_ns));
            match due.or_else(|| if stopping { None } else { signal() }) {
                Some(command) => control.write(command).expect("there is room"),
                None if stopping => control.close(),
                None => break,
            }
            count += 1;
        }
        control.publish();
        count > 0
    }
}

/// Shows the observer some durable records, and says whether there were any.
#[inline]
fn show(
    partition: u16,
    unshown: &mut Option<VecDeque<Record>>,
    gate: &mut Gate,
    observer: &mut Option<Observer>,
) -> bool {
    let (Some(unshown), Some(observer)) = (unshown, observer) else {
        return false;
    };
    let mut durable = |record: &mut Record| match record {
        Record::Command { sequence, .. } => gate.passes(*sequence),
        _ => true,
    };
    let records = std::iter::from_fn(|| unshown.pop_front_if(&mut durable)).take(RECORDS_MAX);
    records.map(|record| observer(partition, &record)).count() > 0
}
