//! The matching core behind the C interface of the public matching benchmark.
//!
//! Every message goes through [`Engine::apply`](uncross_core::Engine::apply), as in the venue,
//! with its checks, its index of client order ids and its events. `docs/performance.md` has the
//! method and the figures.
//!
//! # Safety
//! All `engine_*` functions share one engine. They must be called from one thread at a time, with
//! pointers to what their types say; before `engine_init` and after `engine_shutdown` they do nothing.

#![allow(clippy::missing_safety_doc, reason = "one contract, above, holds for all")]

pub mod abi;
mod adapter;
mod queue;

use std::cell::UnsafeCell;
use std::ffi::c_void;
use std::slice::from_raw_parts;

use uncross_core::Side;

use crate::abi::{Cancel, Message, Order, Transport};
use crate::adapter::Adapter;
use crate::queue::{Foreign, Output, Own, RING};

/// As in the `uncross` program. Any engine that is given our ring has it on the same pages.
#[global_allocator]
static ALLOCATOR: uncross_runtime::HugePages = uncross_runtime::HugePages;

enum Running {
    No,
    Own(Adapter<Own>),
    Foreign(Adapter<Foreign>),
}

struct Shared(UnsafeCell<Running>);

// SAFETY: by the crate's contract, one thread at a time uses it.
unsafe impl Sync for Shared {}

static RUNNING: Shared = Shared(UnsafeCell::new(Running::No));

/// Evaluates an expression with the adapter, of whichever type it is.
macro_rules! with_adapter {
    ($adapter:ident => $expression:expr) => {
        // SAFETY: by the crate's contract, nothing else refers to it now.
        match unsafe { &mut *RUNNING.0.get() } {
            Running::No => Default::default(),
            Running::Own($adapter) => $expression,
            Running::Foreign($adapter) => $expression,
        }
    };
}

/// Our report queue. It needs no engine, so that other engines can be given the same one.
#[unsafe(no_mangle)]
pub extern "C" fn engine_get_transport() -> *const Transport {
    &RING
}

/// Starts an empty book, whose reports go to `queue` until `engine_shutdown`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_init(seed: u64, transport: *const Transport, queue: *mut c_void) {
    // SAFETY: the caller passes a transport with a queue of its making, for us alone to write to.
    let running = unsafe {
        match std::ptr::eq(transport, &RING) {
            true => Adapter::new(seed, Own::new(queue)).map(Running::Own),
            false => Adapter::new(seed, Foreign::new(*transport, queue)).map(Running::Foreign),
        }
    };
    // SAFETY: by the crate's contract, nothing else refers to it now.
    unsafe { *RUNNING.0.get() = running.expect("memory for the book") };
}

/// Frees the book.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_shutdown() {
    // SAFETY: by the crate's contract, nothing else refers to it now.
    unsafe { *RUNNING.0.get() = Running::No };
}

/// Matches a new order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_on_new_order(order: &Order) {
    with_adapter!(adapter => adapter.enter(order))
}

/// Cancels an order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_on_cancel(cancel: &Cancel) {
    with_adapter!(adapter => adapter.cancel(cancel.order_id, cancel.sequence))
}

/// Cancels an order, and enters it again with new terms.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_on_modify(order: &Order) {
    with_adapter!(adapter => adapter.modify(order))
}

/// Takes messages in turn. It looks at none before the last is done.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_on_batch(messages: *const Message, count: u32) {
    if count == 0 {
        return;
    }
    // SAFETY: the caller passes so many messages.
    let messages = unsafe { from_raw_parts(messages, count as usize) };
    with_adapter!(adapter => play_all(adapter, messages))
}

/// Apart, so that the compiler knows that nothing else reaches the adapter.
#[inline(never)]
fn play_all(adapter: &mut Adapter<impl Output>, messages: &[Message]) {
    messages.iter().for_each(|message| play(adapter, message));
}

#[inline(always)]
fn play(adapter: &mut Adapter<impl Output>, message: &Message) {
    // SAFETY: a message's kind says which body it has.
    unsafe {
        match message.kind {
            Message::NEW => adapter.enter(&message.body.order),
            Message::CANCEL => {
                adapter.cancel(message.body.cancel.order_id, message.body.cancel.sequence)
            }
            Message::MODIFY => adapter.modify(&message.body.order),
            _ => {}
        }
    }
}

/// Shows the reader every report so far.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_flush() {
    with_adapter!(adapter => adapter.output.flush())
}

/// The highest bid, or `i64::MIN`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_query_best_bid() -> i64 {
    with_adapter!(adapter => adapter.best(Side::Buy)).unwrap_or(i64::MIN)
}

/// The lowest ask, or `i64::MAX`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_query_best_ask() -> i64 {
    with_adapter!(adapter => adapter.best(Side::Sell)).unwrap_or(i64::MAX)
}

/// The quantity at a limit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn engine_query_depth_at(price_ticks: i64, side: u8) -> u64 {
    with_adapter!(adapter => adapter.depth_at(price_ticks, side))
}
