//! Turns the time into one partition's commands: its days, phases and timers (PHS).
//!
//! It reads no clock, and keeps one step for each instrument: a caller with no room asks later.

mod changes;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use jiff::civil::Date;
use uncross_config::{Calendar, Config, Day, Segment};
use uncross_core::{Command, Engine, Instrument, InstrumentId, Phase, PhaseChange};

pub(crate) use self::changes::Listed;

/// Draws from the system's generator, so that no member can predict the end of a call (PHS-6).
pub(crate) fn system_random() -> u64 {
    uncross_os::random().expect("the generator worked when the journal was opened")
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    /// The core's timer with this time.
    Timer(u64),
    /// The next step of the instrument's day, by the count of its plan.
    Step(u32),
}

/// Where an instrument stands in its schedule.
#[derive(Default)]
struct Course {
    /// `None` if the configuration has lost it.
    segment: Option<Arc<Segment>>,
    /// The first date on which it may start a day, and the last.
    dates: (Date, Date),
    /// The date of the last day that it has started.
    started: Option<Date>,
    /// Counts the steps that were planned. Any but the last on the agenda is stale.
    plan: u32,
    /// Its present or next day. `None` if it is in a day that the calendar does not know.
    day: Option<Day>,
    /// The place in that day of the next step.
    step: usize,
    /// Its timer in the core. Any other on the agenda is stale.
    ends_ns: Option<u64>,
}

pub(crate) struct Scheduler {
    calendar: Calendar,
    courses: Vec<Course>,
    agenda: BinaryHeap<Reverse<(u64, InstrumentId, Task)>>,
    random: Box<dyn FnMut() -> u64 + Send>,
}

impl Scheduler {
    /// Takes up each instrument's day where the engine's last command, at `last_ns`, left it.
    pub(crate) fn new(
        config: &Config,
        engine: &Engine,
        (last_ns, now_ns): (u64, u64),
        random: impl FnMut() -> u64 + Send + 'static,
    ) -> Scheduler {
        let segments: Vec<_> = config.segments.iter().cloned().map(Arc::new).collect();
        let mut scheduler = Scheduler {
            calendar: config.calendar.clone(),
            courses: Vec::new(),
            agenda: BinaryHeap::new(),
            random: Box::new(random),
        };
        for (id, instrument) in engine.instruments() {
            let status = engine.status(id).expect("it is defined");
            let course = Course::new(&instrument.into(), &segments);
            scheduler.courses.push(Course { started: status.day.map(|day| day.date), ..course });
            scheduler.set_timer(id, status.phase, status.ends_ns);
            match status.day {
                Some(day) if status.due != Phase::Closed => {
                    scheduler.resume_day(id, day.date, status.due, last_ns);
                }
                _ => scheduler.plan_day(id, now_ns, 0),
            }
        }
        scheduler
    }

    /// Must see each phase change of the partition.
    pub(crate) fn observe(&mut self, change: &PhaseChange) {
        self.set_timer(change.instrument, change.phase, change.ends_ns);
    }

    /// The earliest command that is due.
    #[inline]
    pub(crate) fn next(&mut self, now_ns: u64) -> Option<Command> {
        loop {
            let &Reverse((due_ns, instrument, task)) = self.agenda.peek()?;
            if due_ns > now_ns {
                return None;
            }
            self.agenda.pop();
            let command = match task {
                Task::Timer(ends_ns) => {
                    let timer = &mut self.courses[instrument.0 as usize].ends_ns;
                    let live = timer.take_if(|timer| *timer == ends_ns);
                    live.map(|ends_ns| Command::Timer { instrument, ends_ns })
                }
                Task::Step(plan) if plan != self.courses[instrument.0 as usize].plan => None,
                Task::Step(_) => self.step(instrument, due_ns, now_ns),
            };
            if command.is_some() {
                return command;
            }
        }
    }

    fn step(&mut self, id: InstrumentId, due_ns: u64, now_ns: u64) -> Option<Command> {
        let course = &mut self.courses[id.0 as usize];
        let Some(day) = course.day.as_ref().filter(|day| course.step + 1 < day.steps.len()) else {
            self.plan_day(id, now_ns, due_ns);
            return Some(Command::Schedule(id, Phase::Closed));
        };
        let command = if course.step > 0 {
            Command::Schedule(id, day.steps[course.step].phase)
        } else if day.steps.last().is_some_and(|closed| closed.at_ns <= now_ns) {
            // The host slept through all of this day.
            self.plan_day(id, now_ns, due_ns);
            return None;
        } else {
            course.started = Some(day.date);
            Command::StartDay(id, day.trading_day((self.random)()))
        };
        course.step += 1;
        self.plan_step(id, due_ns);
        Some(command)
    }

    fn resume_day(&mut self, id: InstrumentId, date: Date, due: Phase, last_ns: u64) {
        let course = &mut self.courses[id.0 as usize];
        course.day = course.segment.as_ref().and_then(|segment| self.calendar.day(segment, date));
        let Some(Day { steps, .. }) = &course.day else {
            course.plan = course.plan.wrapping_add(1);
            return self.agenda.push(Reverse((0, id, Task::Step(course.plan))));
        };
        // A phase can come several times in a day. If it has not come, the hours have changed, or
        // supervision has started it. One that the day lacks lasts until the next step.
        let done = steps.iter().rposition(|step| step.phase == due && step.at_ns <= last_ns);
        let done = done.or_else(|| steps.iter().position(|step| step.phase == due));
        let done = done.or_else(|| steps.iter().rposition(|step| step.at_ns <= last_ns));
        course.step = done.map_or(1, |done| done + 1).min(steps.len() - 1);
        self.plan_step(id, 0);
    }

    /// Finds the first day that the instrument has not had, and that is not over.
    fn plan_day(&mut self, id: InstrumentId, now_ns: u64, earliest_ns: u64) {
        let course = &mut self.courses[id.0 as usize];
        let (first, last) = course.dates;
        let first = course.started.map_or(first, |date| first.max(tomorrow(date)));
        let day = course.segment.as_ref().and_then(|segment| {
            let day = self.calendar.day_at(segment, now_ns)?;
            if day.date >= first { Some(day) } else { self.calendar.day_from(segment, first) }
        });
        (course.day, course.step) = (day.filter(|day| day.date <= last), 0);
        self.plan_step(id, earliest_ns);
    }

    fn plan_step(&mut self, id: InstrumentId, earliest_ns: u64) {
        let course = &mut self.courses[id.0 as usize];
        course.plan = course.plan.wrapping_add(1);
        let task = Task::Step(course.plan);
        if let Some(step) = course.day.as_ref().map(|day| day.steps[course.step]) {
            let due_ns = step.at_ns.saturating_add(self.draw(step.random_ns_max));
            self.agenda.push(Reverse((due_ns.max(earliest_ns), id, task)));
        }
    }

    fn set_timer(&mut self, id: InstrumentId, phase: Phase, ends_ns: Option<u64>) {
        let course = &mut self.courses[id.0 as usize];
        course.ends_ns = ends_ns;
        if let Some(ends_ns) = ends_ns {
            let segment = course.segment.as_ref().filter(|_| phase.is_call());
            let random_ns_max = segment.map_or(0, |segment| segment.random_end_ns());
            let due_ns = ends_ns.saturating_add(self.draw(random_ns_max));
            self.agenda.push(Reverse((due_ns, id, Task::Timer(ends_ns))));
        }
    }

    /// Evenly from zero to `max`.
    fn draw(&mut self, max: u64) -> u64 {
        if max == 0 {
            return 0;
        }
        ((u128::from((self.random)()) * (u128::from(max) + 1)) >> 64) as u64
    }
}

fn tomorrow(date: Date) -> Date {
    date.tomorrow().unwrap_or(Date::MAX)
}

#[cfg(test)]
mod tests;
