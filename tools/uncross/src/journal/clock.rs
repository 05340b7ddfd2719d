//! Times as people at the venue give and read them.

use std::path::Path;

use anyhow::Context;
use jiff::civil::DateTime;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ZonedDateTime};
use uncross_config::Files;

/// The time zone of `venue.toml`.
pub(super) struct Zone(TimeZone);

impl Zone {
    pub(super) fn of(venue: &Path) -> anyhow::Result<Zone> {
        let mut files = Files::find(venue)?;
        // The journal has its own instruments and members, so faults in those files do not matter.
        (files.instruments, files.members) = (None, None);
        Ok(Zone(files.read()?.0.calendar.time_zone))
    }

    pub(super) fn at(&self, time_ns: u64) -> ZonedDateTime {
        let time = Timestamp::from_nanosecond(time_ns.into()).expect("584 years are in range");
        time.to_zoned_datetime(self.0.clone())
    }

    /// As in `2027-01-04T10:15:03.000000007+02:00`.
    pub(super) fn text(&self, time_ns: u64) -> String {
        self.at(time_ns).strftime("%Y-%m-%dT%H:%M:%S%.9f%:z").to_string()
    }

    /// Of a time that comes twice as the clocks go back, the first.
    pub(super) fn instant_ns(&self, time: DateTime) -> anyhow::Result<u64> {
        let time_ns = self.0.to_timestamp(time)?.as_nanosecond();
        time_ns.max(0).try_into().ok().context("that time is too far away")
    }
}
