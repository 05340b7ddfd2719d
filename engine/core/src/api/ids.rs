//! The names of things.

use std::fmt;

use nonmax::NonMaxU64;
use serde::{Deserialize, Serialize};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident($inner:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(Serialize, Deserialize)]
        pub struct $name(pub $inner);

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

id! {
    /// An instrument's place in its partition: the first one defined is 0, the next 1.
    InstrumentId(u32)
}
id! {
    /// A member's place in a partition, counted like [`InstrumentId`].
    MemberId(u32)
}
id! {
    /// A session's place in a partition, counted like [`InstrumentId`]. Sessions own orders.
    SessionId(u32)
}
id! {
    /// An order's number (ORD-1): 1000 times its count in the partition, plus the partition.
    OrderId(u64)
}
id! {
    /// A trade's count in its instrument, from 1. It never starts again.
    TradeId(u64)
}
id! {
    /// An off-book entry's count in its partition, from 1.
    OtcId(u64)
}

impl OrderId {
    pub(crate) const PARTITIONS: u64 = 1000;

    /// Its place among its partition's numbers, which count from 1.
    #[inline(always)]
    pub fn serial(self) -> u64 {
        self.0 / OrderId::PARTITIONS
    }

    /// The partition that gave it out.
    pub fn partition(self) -> u16 {
        (self.0 % OrderId::PARTITIONS) as u16
    }
}

/// A number that a member chooses: an order's own id, or the short code of a client or trader.
/// Any value but `u64::MAX`, which ETI reads as "absent".
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Code(NonMaxU64);

impl Code {
    /// `None` for `u64::MAX`.
    #[inline]
    pub fn new(value: u64) -> Option<Code> {
        NonMaxU64::new(value).map(Code)
    }

    /// The number.
    #[inline]
    pub fn get(self) -> u64 {
        self.0.get()
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
