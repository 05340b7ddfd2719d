//! When a venue takes snapshots, and which it keeps.

use std::time::Duration;

use crate::document::{Keys, Section};
use crate::number::Notation;
use crate::render::string;
use crate::value;

pub(crate) const KEYS: Keys = ("under [snapshots]", &["commands", "interval", "keep", "days"]);

/// When a venue takes snapshots, besides at the end of a day and at a stop, and which it keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshots {
    /// One is due once a partition has had so many commands since its last.
    pub commands: u64,
    /// And so long after the last, if there has been any command since.
    pub interval: Duration,
    /// How many of the newest are kept.
    pub keep: usize,
    /// How many trading days ETI can retransmit, the present one included.
    pub days: usize,
}

impl Default for Snapshots {
    fn default() -> Snapshots {
        Snapshots { commands: 2_000_000, interval: Duration::from_secs(1800), keep: 3, days: 2 }
    }
}

impl Snapshots {
    pub(crate) fn read(&mut self, top: &Section) {
        let (section, number) = (top.section("snapshots", KEYS), Notation::POINT);
        section.set("commands", &mut self.commands, |text| number.whole(text, 1..=1 << 40));
        section.set("interval", &mut self.interval, |text| {
            let interval = Some(value::duration(text)?).filter(|it| !it.is_zero());
            interval.ok_or_else(|| "must be above zero".to_owned())
        });
        section.set("keep", &mut self.keep, |text| number.whole(text, 2..=100));
        section.set("days", &mut self.days, |text| number.whole(text, 0..=30));
    }

    pub(crate) fn render(&self) -> String {
        let Snapshots { commands, interval, keep, days } = self;
        let interval = string(value::duration_text(*interval));
        format!(
            "\n[snapshots]\ncommands = {commands}\ninterval = {interval}\nkeep = {keep}\n\
            days = {days}"
        )
    }
}
