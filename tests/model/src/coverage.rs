//! What the random days have really done.

use std::collections::{BTreeMap, BTreeSet};

use uncross_core::Engine;

use crate::event::Event;

/// Counts of events by name. A reason, kind, phase or rule is counted too, as in `Trade Auction`.
/// Names in lower case are the rare turns of a rule.
#[derive(Debug, Default)]
pub struct Coverage(BTreeMap<String, u64>);

impl Coverage {
    pub(crate) fn add(&mut self, events: &[Event]) {
        let trades = events.iter().filter(|event| matches!(event, Event::Trade(_))).count();
        if trades > 0 && events.len() > Engine::SLICE_EVENTS_MAX {
            self.count("trades in slices");
        }
        for event in events {
            let text = format!("{event:?}");
            let name = text.split('(').next().unwrap_or_default();
            let detail = match event {
                Event::Rejected(reason) => format!("{reason:?}"),
                Event::Modified(modified) if modified.kept_time => "KeptTime".to_owned(),
                Event::Modified(_) => "LostTime".to_owned(),
                Event::Trade(trade) => format!("{:?}", trade.kind),
                Event::Cancelled(cancelled) => format!("{:?}", cancelled.reason),
                Event::PhaseChanged(change) => format!("{:?}", change.phase),
                Event::Auction(_, Some(result)) => format!("{:?}", result.rule),
                Event::ClosingPrice(_, _, basis) => format!("{basis:?}"),
                Event::TradeReviewed(.., action) => format!("{action:?}"),
                _ => String::new(),
            };
            let detail = detail.split_whitespace().next().map(|word| format!("{name} {word}"));
            for key in detail.into_iter().chain([name.to_owned()]) {
                self.count(&key);
            }
        }
    }

    pub(crate) fn add_notes(&mut self, notes: &BTreeSet<&str>) {
        notes.iter().for_each(|note| self.count(note));
    }

    fn count(&mut self, name: &str) {
        *self.0.entry(name.to_owned()).or_default() += 1;
    }

    /// Those of the names, separated by commas, that never occurred.
    pub fn missing<'a>(&self, names: &'a str) -> Vec<&'a str> {
        names.split(',').map(str::trim).filter(|name| !self.0.contains_key(*name)).collect()
    }
}
