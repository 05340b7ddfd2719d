//! What a venue and a replay of its journal must agree on.

use serde::{Deserialize, Serialize};
use uncross_core::Event;
use xxhash_rust::xxh3::Xxh3;

use crate::Record;

/// Counts of what happened.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Totals {
    /// Commands, refused ones included.
    pub commands: u64,
    /// Events.
    pub events: u64,
    /// Orders and quote sides that were accepted.
    pub orders: u64,
    /// Trades on the book.
    pub trades: u64,
    /// Their quantity.
    pub traded_quantity: u128,
}

impl Totals {
    /// Counts a record.
    pub fn count(&mut self, record: &Record) {
        match record {
            Record::Command { .. } => self.commands += 1,
            Record::Event(event) => self.count_event(event),
        }
    }

    /// Counts an event.
    #[inline]
    pub fn count_event(&mut self, event: &Event) {
        self.events += 1;
        match event {
            Event::Accepted(_) => self.orders += 1,
            Event::Trade(trade) => {
                self.trades += 1;
                self.traded_quantity += u128::from(trade.quantity);
            }
            _ => {}
        }
    }
}

impl std::ops::AddAssign for Totals {
    fn add_assign(&mut self, other: Totals) {
        self.commands += other.commands;
        self.events += other.events;
        self.orders += other.orders;
        self.trades += other.trades;
        self.traded_quantity += other.traded_quantity;
    }
}

/// The venue's state hash, as 16 hex digits, from each partition's in order.
pub fn state_hash(partitions: impl IntoIterator<Item = u64>) -> String {
    let mut hasher = Xxh3::new();
    partitions.into_iter().for_each(|hash| hasher.update(&hash.to_le_bytes()));
    format!("{:016x}", hasher.digest())
}
