//! The single writer of a partition. It numbers commands, time-stamps them and applies them.

use std::sync::Arc;

use uncross_core::{Command, Engine, Event, EventSink};
use uncross_journal::Record;
use uncross_ringbuf::Producer;
use uncross_runtime::{Clock, Progress, Waker};

use crate::control::Window;
use crate::fix;
use crate::guard::Ledger;
use crate::link::{Answer, Ending, MatcherEnd, Page, Request, STEP_SLOTS};
use crate::probe::{self, Point};
use crate::relay::{Congestion, Sources};

/// The most steps between two publications.
const STEPS_MAX: usize = 256;
const ROOM: &str = "a step starts only with room for all that it writes";

/// A partition's engine, and how far it has come.
pub(crate) struct Partition {
    pub number: u16,
    pub engine: Engine,
    /// The last command's.
    pub sequence: u64,
    pub time_ns: u64,
    /// A signal from any other source can change nothing, and is not journaled.
    pub watched: Sources,
}

impl Partition {
    /// The next command's sequence and time.
    #[inline]
    pub(crate) fn stamp(&mut self, now_ns: u64) -> (u64, u64) {
        self.sequence += 1;
        self.time_ns = self.time_ns.max(now_ns);
        (self.sequence, self.time_ns)
    }
}

pub(crate) struct Matcher {
    pub ledger: Option<Ledger>,
    pub fix: Option<fix::MatcherEnd>,
    pub window: Option<Window>,
    partition: Partition,
    rings: MatcherEnd,
    /// Whether the last command has more slices.
    applying: bool,
    clock: Clock,
    /// The network's and the out-of-band agent's.
    wakers: [Waker; 2],
    congestion: Congestion,
    ending: Arc<Ending>,
}

/// The two rings that take every event.
struct Output<'a> {
    answers: &'a mut Producer<Answer>,
    records: &'a mut Producer<Record>,
    ledger: &'a mut Option<Ledger>,
}

impl EventSink for Output<'_> {
    #[inline]
    fn emit(&mut self, event: Event) {
        if let Some(ledger) = self.ledger {
            ledger.observe(&event);
        }
        self.answers.write_with(|| Answer::Event(event)).expect(ROOM);
        self.records.write_with(|| Record::Event(event)).expect(ROOM);
    }
}

impl Output<'_> {
    /// Applies a command's first slice, and says whether that was all of it.
    #[inline]
    fn begin(&mut self, partition: &mut Partition, clock: &Clock, command: &Command) -> bool {
        if matches!(command, Command::Signal { source, .. } if !partition.watched.may_hold(*source))
        {
            return true;
        }
        partition.watched.note(command);
        if let Some(ledger) = self.ledger
            && let Some(first) = ledger.reserve(&partition.engine, command)
        {
            assert!(self.start(partition, clock, &first), "it has no events");
        }
        self.start(partition, clock, command)
    }

    #[inline]
    fn start(&mut self, partition: &mut Partition, clock: &Clock, command: &Command) -> bool {
        probe::mark(Point::Begun, command);
        let (sequence, time_ns) = partition.stamp(clock.now_ns());
        let answer = || Answer::Begin { sequence, time_ns, command: command.clone() };
        self.answers.write_with(answer).expect(ROOM);
        let record = || Record::Command { sequence, time_ns, command: command.clone() };
        self.records.write_with(record).expect(ROOM);
        let complete = partition.engine.begin(time_ns, command, self);
        self.end_if(complete)
    }

    #[inline]
    fn end_if(&mut self, complete: bool) -> bool {
        if complete {
            self.answers.write_with(|| Answer::End).expect(ROOM);
            probe::reached(Point::Applied);
        }
        complete
    }

    #[cold]
    fn restate(&mut self, engine: &Engine, page: Page) {
        let mut orders = engine.session_orders(page.session, page.after);
        let mut last = None;
        for view in orders.by_ref().take(STEP_SLOTS - 1) {
            last = Some(view.order.id);
            self.answers.write(Answer::Restated(page.ticket, view)).expect(ROOM);
        }
        let after = orders.next().and(last);
        self.answers.write(Answer::PageEnd(Page { after, ..page })).expect(ROOM);
    }
}

impl Matcher {
    pub(crate) fn new(
        partition: Partition,
        rings: MatcherEnd,
        clock: Clock,
        wakers: [Waker; 2],
        congestion: Congestion,
        ending: Arc<Ending>,
    ) -> Matcher {
        Matcher {
            ledger: None,
            fix: None,
            window: None,
            partition,
            rings,
            applying: false,
            clock,
            wakers,
            congestion,
            ending,
        }
    }

    pub(crate) fn poll(&mut self) -> Progress {
        if let Some(window) = self.window.as_ref().filter(|_| !self.applying) {
            window.serve(&self.partition);
        }
        let (mut steps, takes_requests) = (0, !self.congestion.is_on());
        while steps < STEPS_MAX && self.step(takes_requests) {
            steps += 1;
        }
        if steps > 0 {
            if let Some(fix) = &mut self.fix {
                fix.note(self.rings.records.unpublished(), !self.applying);
            }
            self.rings.answers.publish();
            self.rings.records.publish();
            self.wakers.iter().for_each(Waker::wake);
            return Progress::Busy;
        }
        if self.ending.is_stopping() { self.finish() } else { Progress::Idle }
    }

    /// Applies one slice or restates one page, if there is room and work.
    #[inline]
    fn step(&mut self, takes_requests: bool) -> bool {
        let MatcherEnd { requests, control, answers, records } = &mut self.rings;
        if !(answers.has_room(STEP_SLOTS) && records.has_room(STEP_SLOTS)) {
            uncross_os::reach("a full ring from a matcher");
            return false;
        }
        let mut output = Output { answers, records, ledger: &mut self.ledger };
        let partition = &mut self.partition;
        if self.applying {
            let complete = partition.engine.resume(&mut output);
            self.applying = !output.end_if(complete);
        } else if let Some(command) = control.peek() {
            // The clock goes first, so that no flood of orders holds up an auction's end.
            self.applying = !output.begin(partition, &self.clock, command);
            control.advance();
        } else if takes_requests
            && let Some(fix) = &mut self.fix
            && (std::mem::replace(&mut fix.has_turn, true) || requests.peek().is_none())
            && let Some(command) = fix.requests.peek()
        {
            self.applying = !output.begin(partition, &self.clock, command);
            fix.requests.advance();
            fix.has_turn = false;
        } else if takes_requests && let Some(request) = requests.peek() {
            match request {
                Request::Command(command) => {
                    self.applying = !output.begin(partition, &self.clock, command);
                }
                Request::Restate(page) => output.restate(&partition.engine, *page),
            }
            requests.advance();
        } else {
            return false;
        }
        if let Some(ledger) = self.ledger.as_mut().filter(|_| !self.applying) {
            ledger.settle(&partition.engine);
        }
        true
    }

    #[cold]
    fn finish(&mut self) -> Progress {
        if !self.ending.has_failed() {
            let rings = &mut self.rings;
            if self.fix.as_mut().is_some_and(|fix| !fix.requests.is_finished()) {
                return Progress::Idle;
            }
            if self.applying || !rings.requests.is_finished() || !rings.control.is_finished() {
                return Progress::Idle;
            }
            let hash = self.partition.engine.state_hash();
            self.ending.outcome().hashes.push((self.partition.number, hash));
        }
        self.rings.answers.close();
        self.rings.records.close();
        self.wakers.iter().for_each(Waker::wake);
        Progress::Finished
    }
}
