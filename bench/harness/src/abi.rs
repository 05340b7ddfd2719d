//! The structures of the benchmark's C interface.

use std::ffi::{c_int, c_void};

/// A new order, or the new terms of a modified one.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Order {
    /// The sender's id for it.
    pub order_id: u64,
    /// The message's number, which its reports repeat.
    pub sequence: u64,
    /// The limit.
    pub price_ticks: i64,
    /// How much.
    pub quantity: u32,
    /// 0 buys, 1 sells.
    pub side: u8,
    /// 1 for a new `ioc` order.
    pub ioc: u8,
}

/// A cancellation. It has the layout of an [`Order`]'s start.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Cancel {
    /// Which order.
    pub order_id: u64,
    /// The message's number.
    pub sequence: u64,
}

/// One message of a batch.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Message {
    /// Which of the constants below.
    pub kind: u8,
    /// A cancellation has `cancel`, the others `order`.
    pub body: Body,
}

/// See [`Message`].
#[derive(Clone, Copy)]
#[repr(C)]
pub union Body {
    /// For [`Message::NEW`] and [`Message::MODIFY`].
    pub order: Order,
    /// For [`Message::CANCEL`].
    pub cancel: Cancel,
}

impl Message {
    /// A new order.
    pub const NEW: u8 = 0;
    /// A cancellation.
    pub const CANCEL: u8 = 1;
    /// A cancellation and a new order in one.
    pub const MODIFY: u8 = 2;
}

/// What a message caused.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Report {
    /// Which of the constants below.
    pub kind: u8,
    /// The order's side.
    pub side: u8,
    /// The message's number.
    pub sequence: u64,
    /// The order.
    pub order_id: u64,
    /// Its limit, or the trade's price.
    pub price_ticks: i64,
    /// Its quantity, or the trade's.
    pub quantity: u32,
    /// A trade's resting order.
    pub maker_order_id: u64,
    /// A trade's incoming order.
    pub taker_order_id: u64,
    /// Zero.
    pub reserved: u64,
}

impl Report {
    /// A new order was accepted.
    pub const ACCEPTED: u8 = 0;
    /// An execution.
    pub const TRADE: u8 = 1;
    /// An order, or the rest of an `ioc`, was cancelled.
    pub const CANCELLED: u8 = 2;
    /// An order was modified.
    pub const MODIFIED: u8 = 3;
    /// There was no such order to cancel.
    pub const CANCEL_REFUSED: u8 = 4;
    /// There was no such order to modify.
    pub const MODIFY_REFUSED: u8 = 5;
}

/// A queue of reports with one writer and one reader.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Transport {
    /// Makes a queue for at least this many.
    pub create: unsafe extern "C" fn(u32) -> *mut c_void,
    /// Adds one, or returns 0 if the queue is full.
    pub push: unsafe extern "C" fn(*mut c_void, *const Report) -> c_int,
    /// Takes up to so many, and says how many.
    pub drain: unsafe extern "C" fn(*mut c_void, *mut Report, u32) -> u32,
    /// Shows the reader all that was added.
    pub flush: unsafe extern "C" fn(*mut c_void),
    /// Frees the queue.
    pub destroy: unsafe extern "C" fn(*mut c_void),
}

const _: () = assert!(size_of::<Order>() == 32 && size_of::<Message>() == 40);
const _: () = assert!(size_of::<Report>() == 64);
