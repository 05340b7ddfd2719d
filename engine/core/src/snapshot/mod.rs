//! An engine's state as a stream of bytes, and back.
//!
//! The stream says what the market is, and nothing of how the engine keeps it, so it outlives a
//! change of capacity, layout or rules. It is a version, and then parts up to [`Part::End`]: each a
//! length of two bytes and postcard. What a part lacks at its end reads as zeros, so its last type
//! can gain a last field. Any other change to a type in here needs a new version.

mod restore;
mod write;

use std::borrow::Cow;
use std::io;

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

use crate::book::State;
use crate::rules::quotes::CrossRequest;
use crate::rules::review::Review;
use crate::rules::safeguards::Refusal;
use crate::store::REMEMBERED;
use crate::{
    CapacityError, Code, Instrument, InstrumentId, Member, OrderId, OtcEntry, OtcId, Session,
    SessionId, Side, Terms,
};

const VERSION: u16 = 1;

/// Why bytes make no engine.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SnapshotError {
    /// The input failed.
    #[error(transparent)]
    Read(io::Error),
    /// A newer version of this crate wrote it.
    #[error("the engine's state has version {0}, and this uncross reads up to {VERSION}")]
    NewerVersion(u16),
    /// No engine can have written it.
    #[error("{0}")]
    Invalid(&'static str),
    /// It has more of these than the capacity allows.
    #[error("it has more {0} than there is room for")]
    NoRoom(&'static str),
    /// The engine cannot be made.
    #[error(transparent)]
    Capacity(#[from] CapacityError),
}

/// They come in this order. Members, sessions and instruments get their ids by counting.
#[derive(Serialize, Deserialize)]
#[allow(clippy::large_enum_variant, reason = "there is one at a time")]
enum Part<'a> {
    Partition(Counters),
    Member {
        stopped: bool,
        orders_elsewhere: u32,
        cross_requests: Cow<'a, ArrayVec<CrossRequest, REMEMBERED>>,
        member: Member,
    },
    Session(Cow<'a, ArrayVec<Refusal, REMEMBERED>>, Session),
    Instrument(Cow<'a, Instrument>),
    /// Of the instrument before it.
    State(Cow<'a, State>),
    Otc(OtcEntry),
    Review(Review),
    /// Each session's, by number.
    Order(LiveOrder),
    /// Every order once, behind those before it in the same queue.
    Queued(OrderId, Queue),
    End,
}

#[derive(Serialize, Deserialize)]
struct Counters {
    now_ns: u64,
    last_stamp_ns: u64,
    /// It also tells the partition.
    last_order: OrderId,
    last_otc: OtcId,
    halted: bool,
    orders_max: u32,
    special_orders_max: u32,
}

/// A year, a month and a day.
type Day = (i16, i8, i8);

#[derive(Serialize, Deserialize)]
struct LiveOrder {
    id: OrderId,
    instrument: InstrumentId,
    session: SessionId,
    user: u32,
    client_order_id: Option<Code>,
    side: Side,
    executed: u64,
    /// What is left of an iceberg's peak.
    peak_left: u64,
    /// The trader group, if it is a side of a quote.
    quote_group: Option<u32>,
    entered_ns: u64,
    /// How much later than that its time is.
    priority_after_ns: u64,
    entry_date: Day,
    last_day: Day,
    terms: Terms,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Queue {
    Book { odd_lot: u32 },
    Inactive,
    Waiting,
    Triggered,
}
