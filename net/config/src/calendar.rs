//! Trading days, and the instants at which their phases are due. It never reads a clock.

use std::collections::BTreeSet;

use jiff::Timestamp;
use jiff::civil::{Date, Time, Weekday, time};
use jiff::tz::TimeZone;
use uncross_core::{Phase, TradingDay};

use crate::{Model, Segment};

/// The venue's time zone, and the dates on which it rests.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Calendar {
    /// The zone of every date and time of day.
    pub time_zone: TimeZone,
    /// The weekdays without trading.
    pub weekend: Vec<Weekday>,
    /// Other dates without trading.
    pub holidays: BTreeSet<Date>,
    /// Trades settle so many of the depository's working days later (SET-1).
    pub settlement_days: u8,
    /// The venue's working days on which the depository rests.
    pub settlement_holidays: BTreeSet<Date>,
}

/// One segment's trading day.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Day {
    /// Its date.
    pub date: Date,
    /// The segment's next trading day, or if it has none the venue's next working day.
    pub next_date: Date,
    /// When its trades settle.
    pub settlement_date: Date,
    /// 12:00 on its date.
    pub noon_ns: u64,
    /// Its phases in order. The first is pre-trading, which `StartDay` enters; the last is closed.
    pub steps: Vec<Step>,
}

/// A phase, and when it is due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// The phase that starts.
    pub phase: Phase,
    /// The earliest time, in nanoseconds since 1970. It is never before the last step's.
    pub at_ns: u64,
    /// The most that it comes later, at random: above zero only where it ends a call (PHS-6).
    pub random_ns_max: u64,
}

impl Day {
    /// The day as the core's `StartDay` takes it.
    pub fn trading_day(&self, seed: u64) -> TradingDay {
        let mut day = TradingDay::new(self.date, self.next_date, self.noon_ns, seed);
        day.settlement_date = Some(self.settlement_date);
        day
    }
}

impl Default for Calendar {
    /// Monday to Friday in Sofia.
    fn default() -> Calendar {
        Calendar {
            time_zone: TimeZone::get("Europe/Sofia")
                .or_else(|_| jiff::tz::TimeZoneDatabase::bundled().get("Europe/Sofia"))
                .expect("the bundled time zones include Sofia"),
            weekend: vec![Weekday::Saturday, Weekday::Sunday],
            holidays: BTreeSet::new(),
            settlement_days: 2,
            settlement_holidays: BTreeSet::new(),
        }
    }
}

impl Calendar {
    /// The local date at an instant.
    pub fn date_at(&self, time_ns: u64) -> Date {
        let instant = Timestamp::from_nanosecond(time_ns.into()).unwrap_or(Timestamp::MAX);
        self.time_zone.to_datetime(instant).date()
    }

    /// Whether a date is neither on the weekend nor a holiday.
    pub fn is_working_day(&self, date: Date) -> bool {
        !self.weekend.contains(&date.weekday()) && !self.holidays.contains(&date)
    }

    /// The first working day after a date.
    pub fn next_working_day(&self, date: Date) -> Date {
        self.working_days(date).find(|later| *later > date).unwrap_or(date)
    }

    /// When the trades of a date settle (SET-1).
    pub fn settlement_date(&self, date: Date) -> Date {
        let open = self.working_days(date).filter(|it| !self.settlement_holidays.contains(it));
        let mut later = open.filter(|it| *it > date || self.settlement_days == 0);
        later.nth(usize::from(self.settlement_days).saturating_sub(1)).unwrap_or(date)
    }

    /// The segment's day on any date, past ones too, if it trades then.
    pub fn day(&self, segment: &Segment, date: Date) -> Option<Day> {
        let tomorrow = date.tomorrow().ok()?;
        let mut due: Vec<(u64, Phase)> = match self.schedule(segment, date)? {
            [] => vec![
                (self.instant_ns(date, Time::midnight()), Phase::Continuous),
                (self.instant_ns(tomorrow, Time::midnight()), Phase::Closed),
            ],
            schedule => {
                schedule.iter().map(|&(at, phase)| (self.instant_ns(date, at), phase)).collect()
            }
        };
        if due[0].1 != Phase::PreTrading {
            due.insert(0, (due[0].0, Phase::PreTrading));
        }
        let mut previous = Step { phase: Phase::Closed, at_ns: 0, random_ns_max: 0 };
        let steps = due.into_iter().map(|(at_ns, phase)| {
            let random_ns_max = if previous.phase.is_call() { segment.random_end_ns() } else { 0 };
            // A time that a clock change skips moves forward, and may pass the next one.
            previous = Step { phase, at_ns: at_ns.max(previous.at_ns), random_ns_max };
            previous
        });
        let next_date =
            self.trading_date(segment, tomorrow).or_else(|| self.working_days(tomorrow).next());
        Some(Day {
            date,
            next_date: next_date.unwrap_or(tomorrow),
            settlement_date: self.settlement_date(date),
            noon_ns: self.instant_ns(date, time(12, 0, 0, 0)),
            steps: steps.collect(),
        })
    }

    /// The segment's first day on or after a date. `None` if it never trades again.
    pub fn day_from(&self, segment: &Segment, date: Date) -> Option<Day> {
        self.day(segment, self.trading_date(segment, date)?)
    }

    /// The segment's day that runs at an instant, or else its next one.
    pub fn day_at(&self, segment: &Segment, time_ns: u64) -> Option<Day> {
        let day = self.day_from(segment, self.date_at(time_ns))?;
        if day.steps.last().is_some_and(|closed| closed.at_ns > time_ns) {
            return Some(day);
        }
        self.day_from(segment, day.date.tomorrow().ok()?)
    }

    /// The date's schedule if the segment trades then. An empty one is open all day.
    fn schedule<'a>(&self, segment: &'a Segment, date: Date) -> Option<&'a [(Time, Phase)]> {
        let schedule = match segment.dates.get(&date) {
            Some(schedule) => schedule,
            None if segment.model == Model::AlwaysOpen => return Some(&[]),
            None if self.is_working_day(date) => &segment.schedule,
            None => return None,
        };
        (!schedule.is_empty()).then_some(schedule)
    }

    fn trading_date(&self, segment: &Segment, from: Date) -> Option<Date> {
        let trades = |date: &Date| self.schedule(segment, *date).is_some();
        let dated = segment.dates.range(from..).map(|(date, _)| *date).find(trades);
        let ordinary = match segment.model {
            Model::AlwaysOpen => dates(from).find(trades),
            _ if segment.schedule.is_empty() => None,
            _ => self.working_days(from).find(trades),
        };
        dated.into_iter().chain(ordinary).min()
    }

    fn working_days(&self, from: Date) -> impl Iterator<Item = Date> {
        let works = from.weekday().cycle_forward().take(7).any(|day| !self.weekend.contains(&day));
        dates(from).take_while(move |_| works).filter(|date| self.is_working_day(*date))
    }

    /// A time that a clock change repeats is its first occurrence.
    fn instant_ns(&self, date: Date, at: Time) -> u64 {
        let instant = self.time_zone.to_timestamp(date.to_datetime(at));
        let beyond = if date.year() < 1970 { 0 } else { u64::MAX };
        instant.ok().and_then(|instant| instant.as_nanosecond().try_into().ok()).unwrap_or(beyond)
    }
}

fn dates(from: Date) -> impl Iterator<Item = Date> {
    std::iter::successors(Some(from), |date| date.tomorrow().ok())
}
