//! Writes an engine's state.

use std::borrow::Cow::Borrowed;
use std::io::{self, Write};

use jiff::civil::Date;

use super::{Counters, LiveOrder, Part, Queue, VERSION};
use crate::Engine;
use crate::store::Store;
use crate::store::order::Place;
use crate::store::table::Slot;

impl Engine {
    /// Writes all that can bear on a later event, for [`restore`](Self::restore). Call it between
    /// commands. It makes many small writes, and needs no memory in proportion to the books.
    pub fn snapshot(&self, output: &mut dyn Write) -> io::Result<()> {
        output.write_all(&VERSION.to_le_bytes())?;
        let mut buffer = vec![0; 2 + usize::from(u16::MAX)];
        let mut put = |part: Part| {
            let body = postcard::to_slice(&part, &mut buffer[2..]).expect("a part is small");
            let length = body.len();
            buffer[..2].copy_from_slice(&(length as u16).to_le_bytes());
            output.write_all(&buffer[..2 + length])
        };
        let store = &self.store;
        put(Part::Partition(counters(store)))?;
        for state in &store.members {
            put(Part::Member {
                stopped: state.stopped,
                orders_elsewhere: state.orders_elsewhere,
                cross_requests: Borrowed(&state.cross_requests),
                member: state.member,
            })?;
        }
        for state in &store.sessions {
            put(Part::Session(Borrowed(&state.refusals), state.session))?;
        }
        for book in &self.books {
            put(Part::Instrument(Borrowed(&book.instrument)))?;
            put(Part::State(Borrowed(&book.state)))?;
        }
        store.otc.entries.iter().try_for_each(|entry| put(Part::Otc(*entry)))?;
        store.reviews.0.iter().try_for_each(|review| put(Part::Review(*review)))?;
        for slot in self.sessions().flat_map(|(id, _)| store.session_orders(id, None)) {
            put(Part::Order(self.live_order(slot)))?;
        }
        for slot in self.books.iter().flat_map(|book| book.orders(store)) {
            put(Part::Queued(store.orders[slot].id, queue(store, slot)))?;
        }
        put(Part::End)
    }

    fn live_order(&self, slot: Slot) -> LiveOrder {
        let view = self.view(slot);
        let day = |date: Date| (date.year(), date.month(), date.day());
        LiveOrder {
            id: view.order.id,
            instrument: view.order.instrument,
            session: view.order.session,
            user: view.user,
            client_order_id: view.order.client_order_id,
            side: view.order.side,
            executed: view.order.executed,
            peak_left: view.terms.kind.peaks().map_or(0, |_| self.store.orders[slot].shown),
            quote_group: view.order.quote.then(|| self.store.special(slot).group),
            entered_ns: view.entered_ns,
            priority_after_ns: view.priority_ns.wrapping_sub(view.entered_ns),
            entry_date: day(view.entry_date),
            last_day: day(view.last_day),
            terms: view.terms,
        }
    }
}

fn counters(store: &Store) -> Counters {
    Counters {
        now_ns: store.now_ns,
        last_stamp_ns: store.last_stamp_ns,
        last_order: store.last_id,
        last_otc: store.otc.last_id,
        halted: store.halted,
        orders_max: store.limits_asked[0],
        special_orders_max: store.limits_asked[1],
    }
}

fn queue(store: &Store, slot: Slot) -> Queue {
    let order = &store.orders[slot];
    match order.place {
        Place::Booked => Queue::Book { odd_lot: (order.open - store.active(slot)) as u32 },
        Place::Inactive => Queue::Inactive,
        Place::Waiting => Queue::Waiting,
        Place::Triggered => Queue::Triggered,
        Place::Nowhere => unreachable!("it was found in a queue"),
    }
}
