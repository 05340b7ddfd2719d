//! Which entries of a store are still needed.

use std::collections::HashMap;

use crate::Entry;
use crate::store::Fact;
use crate::value::SECOND_NS;

const DAY_NS: u64 = 86_400 * SECOND_NS;
/// How long a message can be asked for again, and how long if the member has not logged on since.
const SENT_NS: u64 = 7 * DAY_NS;
const UNSENT_NS: u64 = 90 * DAY_NS;

/// Is [shown](Self::note) all of a store's entries in order, and then says which to keep.
#[derive(Debug, Default)]
pub struct Sieve {
    sessions: HashMap<String, Latest>,
    /// By partition: the place of the last position.
    reported: HashMap<u16, u64>,
    now_ns: u64,
    token_min: u64,
}

/// The places of a session's last numbers and reset, and its first message that has not left.
#[derive(Clone, Copy, Debug, Default)]
struct Latest {
    numbers: u64,
    reset: u64,
    unsent: u32,
}

impl Sieve {
    /// `now_ns` is the host's time. A stored [`Memory`](crate::Memory) must know the requests up
    /// to `requests_until_ns`; without one that is 0.
    pub fn new(now_ns: u64, requests_until_ns: u64) -> Sieve {
        // A start may have to fall back on an older memory.
        Sieve { now_ns, token_min: requests_until_ns.saturating_sub(SENT_NS), ..Sieve::default() }
    }

    /// Takes the next entry.
    pub fn note(&mut self, place: u64, entry: &Entry) {
        match &entry.0 {
            Fact::Numbers { comp_id, numbers } => {
                let latest = self.sessions.entry(comp_id.clone()).or_default();
                (latest.numbers, latest.unsent) = (place, numbers.unsent);
            }
            Fact::Reset { comp_id } => {
                self.sessions.entry(comp_id.clone()).or_default().reset = place;
            }
            Fact::Reported { partition, .. } => _ = self.reported.insert(*partition, place),
            _ => {}
        }
    }

    /// Whether an entry is needed.
    pub fn keeps(&self, place: u64, entry: &Entry) -> bool {
        let latest = |comp_id| self.sessions.get(comp_id).copied().unwrap_or_default();
        match &entry.0 {
            Fact::Sent { comp_id, number, time_ns, .. } => {
                let Latest { reset, unsent, .. } = latest(comp_id);
                let life_ns = if *number >= unsent { UNSENT_NS } else { SENT_NS };
                place >= reset && self.now_ns.saturating_sub(*time_ns) < life_ns
            }
            Fact::Numbers { comp_id, .. } => place == latest(comp_id).numbers,
            Fact::Reset { .. } => false,
            Fact::Request(request) => request.token >= self.token_min,
            Fact::Lost(token) => *token >= self.token_min,
            Fact::Reported { partition, .. } => self.reported.get(partition) == Some(&place),
        }
    }
}
