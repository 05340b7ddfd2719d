//! A file's requests as the benchmark's messages.

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};
use uncross_bench::{Action, Lobster, Request, TICK};
use uncross_core::Side;
use uncross_harness::abi::{Body, Message, Order};

/// A message, in a form that can go to another process.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Entry {
    kind: u8,
    pub(crate) order_id: u64,
    price_ticks: i64,
    quantity: u32,
    side: u8,
    ioc: u8,
}

pub(crate) fn of(file: &Lobster) -> anyhow::Result<Vec<Entry>> {
    let entry = |request: &Request| {
        let Request { action, order, side, limit, open, .. } = *request;
        let kind = match action {
            Action::Enter | Action::Take => Message::NEW,
            // The interface's modification names what is to stay open.
            Action::Replace if open > 0 => Message::MODIFY,
            Action::Replace | Action::Cancel => Message::CANCEL,
        };
        ensure!(limit.raw() % TICK.raw() == 0, "the price {limit} is between two ticks of {TICK}");
        let too_large = || format!("the size {open} does not fit the interface's 32 bits");
        Ok(Entry {
            kind,
            order_id: order,
            price_ticks: limit.raw() / TICK.raw(),
            quantity: u32::try_from(open).ok().with_context(too_large)?,
            side: u8::from(side == Side::Sell),
            ioc: u8::from(action == Action::Take),
        })
    };
    file.requests.iter().map(entry).collect()
}

/// A cancellation has the layout of an order's start, so every body can be an order.
pub(crate) fn messages(tape: &[Entry]) -> Vec<Message> {
    let message = |(sequence, entry): (u64, &Entry)| {
        let Entry { kind, order_id, price_ticks, quantity, side, ioc } = *entry;
        let order = Order { order_id, sequence, price_ticks, quantity, side, ioc };
        Message { kind, body: Body { order } }
    };
    (1..).zip(tape).map(message).collect()
}
