//! What a FIX acceptor must remember across a restart.

use serde::{Deserialize, Serialize};

use crate::Body;
use crate::gateway::{Position, Request};

/// One thing to remember. It is opaque, and stored through serde.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Entry(pub(crate) Fact);

/// A variant is stored by its place in this list, so new ones go at the end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Fact {
    /// A message that can be asked for again.
    Sent {
        comp_id: String,
        number: u32,
        time_ns: u64,
        body: Body,
    },
    Numbers {
        comp_id: String,
        numbers: Numbers,
    },
    /// The messages sent so far cannot be asked for any more.
    Reset {
        comp_id: String,
    },
    /// A request whose commands may reach the journal from now on.
    Request(Request),
    /// The request with this token was refused, as the journal lacks it.
    Lost(u64),
    /// All reports about a partition's records up to here have been made.
    Reported {
        partition: u16,
        position: Position,
    },
}

/// The sequence numbers of a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Numbers {
    /// The next that is expected.
    pub incoming: u32,
    /// The next to give out.
    pub outgoing: u32,
    /// Messages from this one on were made while the member was away.
    pub unsent: u32,
}

impl Numbers {
    pub(crate) const FIRST: Numbers = Numbers { incoming: 1, outgoing: 1, unsent: 1 };
}

/// Keeps entries in order. Those between two calls of `checkpoint` must survive a crash all or not
/// at all, and must be durable before any output or command that was made with them leaves.
pub trait Store {
    /// Adds an entry, and gives its place.
    fn append(&mut self, entry: Entry) -> u64;

    /// The entry at a place. After `None` the store has failed, and no more output may leave.
    fn read(&mut self, place: u64) -> Option<Entry>;
}

impl Store for Vec<Entry> {
    fn append(&mut self, entry: Entry) -> u64 {
        self.push(entry);
        self.len() as u64 - 1
    }

    fn read(&mut self, place: u64) -> Option<Entry> {
        self.get(usize::try_from(place).ok()?).cloned()
    }
}
