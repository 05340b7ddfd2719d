//! The virtual clock: nanoseconds since 1970, in days of 24 hours with no time zone.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, date};

pub(crate) const MILLISECOND_NS: u64 = 1_000_000;
pub(crate) const SECOND_NS: u64 = 1000 * MILLISECOND_NS;
pub(crate) const DAY_NS: u64 = 86_400 * SECOND_NS;

/// The years whose every moment fits the clock.
pub(crate) const YEARS: std::ops::RangeInclusive<i16> = 1970..=2200;

const EPOCH: Date = date(1970, 1, 1);

/// The start of a day in [`YEARS`].
pub(crate) fn midnight_ns(day: Date) -> u64 {
    day.duration_since(EPOCH).as_secs().unsigned_abs() * SECOND_NS
}

/// `HH:MM:SS`, with milliseconds only where a random end gave some.
pub(crate) fn time_of_day(time_ns: u64) -> String {
    let (seconds, milliseconds) = (time_ns % DAY_NS / SECOND_NS, time_ns / MILLISECOND_NS % 1000);
    let text = format!("{:02}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60);
    if milliseconds == 0 { text } else { format!("{text}.{milliseconds:03}") }
}

/// `YYYY-MM-DD`.
pub(crate) fn day_of(time_ns: u64) -> Date {
    let since_epoch = SignedDuration::from_secs((time_ns / SECOND_NS).cast_signed());
    DateTime::from(EPOCH).saturating_add(since_epoch).date()
}
