//! A live order, in three parts by how often each is needed.

use std::hint::select_unpredictable;

use arrayvec::ArrayVec;
use jiff::civil::Date;

use super::index::Link;
use super::sets::SetName;
use super::table::{NIL, Slot, Table, chain};
use crate::{
    Code, Condition, InstrumentId, OrderId, OrderKind, OrderState, Parties, Price, Restriction,
    SelfMatch, SessionId, Side, Validity,
};

/// Where an order is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Place {
    /// In no queue: it is entering, or its slot is free.
    #[default]
    Nowhere,
    /// In a price level.
    Booked,
    /// In the instrument's idle queue, until a phase that it is meant for (ORD-9, INS-9).
    Inactive,
    /// In the idle queue, as an untriggered order or a midpoint order.
    Waiting,
    /// In the queue of triggered orders (D9).
    Triggered,
}

/// All that matching needs of a resting order, in one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub(crate) struct Order {
    /// All that remains.
    pub open: u64,
    /// In the book, the most that one trade in continuous trading takes: an iceberg's peak, or else
    /// all but the odd lot. A hidden order has it too, though nobody sees it.
    pub shown: u64,
    pub executed: u64,
    pub id: OrderId,
    pub client_order_id: Option<Code>,
    pub previous: Slot,
    /// In a free slot, the next free one.
    pub next: Slot,
    pub level: Slot,
    pub instrument: InstrumentId,
    pub session: SessionId,
    pub side: Side,
    pub place: Place,
    pub lean: bool,
    pub flags: u8,
}

const _: () = assert!(size_of::<Order>() == 64);

impl Order {
    /// It has a [`Special`].
    pub(crate) const SPECIAL: u8 = 1;
    /// It is a side of a quote.
    pub(crate) const QUOTE: u8 = 2;
    /// It is in the book with an odd lot set aside.
    pub(crate) const ODD_LOT: u8 = 4;
    /// It is in the indexes, which an `ioc` or `fok` never needs.
    pub(crate) const INDEXED: u8 = 8;

    /// Whether it has any of these flags.
    #[inline(always)]
    pub(crate) fn has(&self, flags: u8) -> bool {
        self.flags & flags != 0
    }

    /// Whether it is in the book, and nothing but a limit or market order of whole lots.
    #[inline(always)]
    pub(crate) fn is_plainly_booked(&self) -> bool {
        self.flags == Order::INDEXED && self.place == Place::Booked
    }

    pub(crate) fn set(&mut self, flag: u8, on: bool) {
        self.flags = if on { self.flags | flag } else { self.flags & !flag };
    }

    #[inline(always)]
    pub(crate) fn state(&self) -> OrderState {
        OrderState {
            id: self.id,
            instrument: self.instrument,
            session: self.session,
            client_order_id: self.client_order_id,
            side: self.side,
            open: self.open,
            executed: self.executed,
            lean: self.lean,
            quote: self.has(Order::QUOTE),
        }
    }
}

/// The rest of a plain order, under the same slot. What a cancellation reads comes first.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(crate) struct Details {
    /// Zero for a market order.
    pub limit: Price,
    /// Its neighbours among its session's orders, which are in order of number.
    pub session_previous: Slot,
    pub session_next: Slot,
    /// The next in its bucket of each index.
    pub id_chain: Slot,
    pub client_chain: Link,
    pub client_hash: u32,
    /// Meaningful with [`Order::SPECIAL`].
    pub special: Slot,
    /// Meaningful with [`Order::ODD_LOT`].
    pub odd_lot: u32,
    pub priority_ns: u64,
    pub entered_ns: u64,
    pub parties: Parties,
    pub user: u32,
    pub entry_date: Date,
    pub last_day: Date,
    pub validity: Validity,
    pub condition: Option<Condition>,
    pub persistent: bool,
    pub cross: bool,
}

const _: () = assert!(size_of::<Details>() == 112);

impl Details {
    #[inline(always)]
    pub(crate) fn limit(&self) -> Option<Price> {
        (self.limit != Price::ZERO).then_some(self.limit)
    }
}

/// What only some orders have. The default says the same as having none.
#[derive(Clone, Default)]
pub(crate) struct Special {
    pub kind: OrderKind,
    pub only: Option<Restriction>,
    pub trade_at_close: bool,
    pub self_match: Option<SelfMatch>,
    /// A quote's trader group (MM-2).
    pub group: u32,
    /// The sets that hold it, each with its node.
    pub listed: ArrayVec<(SetName, Slot), 2>,
    pub next_free: Slot,
}

/// Orders in line, linked through their `previous` and `next`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Queue {
    pub head: Slot,
    pub tail: Slot,
}

impl Queue {
    #[inline(always)]
    pub(crate) fn push(&mut self, orders: &mut Table<Order>, slot: Slot) {
        let (orders, Queue { head, tail }) = (orders.view(), *self);
        (orders[slot as usize].previous, orders[slot as usize].next) = (tail, NIL);
        orders[tail as usize].next = slot;
        *self = Queue { head: select_unpredictable(tail == NIL, slot, head), tail: slot };
    }

    /// Puts an order ahead of `next`, or with [`NIL`] at the end.
    pub(crate) fn insert(&mut self, orders: &mut Table<Order>, slot: Slot, next: Slot) {
        if next == NIL {
            return self.push(orders, slot);
        }
        let previous = std::mem::replace(&mut orders[next].previous, slot);
        (orders[slot].previous, orders[slot].next) = (previous, next);
        orders[previous].next = slot;
        self.head = if previous == NIL { slot } else { self.head };
    }

    #[inline(always)]
    pub(crate) fn remove(&mut self, orders: &mut Table<Order>, slot: Slot) {
        let orders = orders.view();
        let Order { previous, next, .. } = orders[slot as usize];
        orders[previous as usize].next = next;
        orders[next as usize].previous = previous;
        self.head = select_unpredictable(previous == NIL, next, self.head);
        self.tail = select_unpredictable(next == NIL, previous, self.tail);
    }

    pub(crate) fn iter(self, orders: &Table<Order>) -> impl Iterator<Item = Slot> {
        chain(self.head, |slot| orders[slot].next)
    }
}
