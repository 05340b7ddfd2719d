//! Cancelling many orders and quotes at once (MOD-8).

use crate::agenda::Chore;
use crate::book::Book;
use crate::store::Store;
use crate::store::order::Order;
use crate::store::table::Slot;
use crate::{CancelAll, CancelReason, Engine, Phase, Reject, require};

impl Engine {
    pub(crate) fn cancel_all(&mut self, request: &CancelAll) -> Result<(), Reject> {
        let (store, books) = (&mut self.store, &self.books[..]);
        store.check_session(request.owner)?;
        let is_own = store.member_of(request.owner) == store.member_of(request.origin.session);
        require(is_own, Reject::UnknownSession)?;
        let is_known = request.instrument.is_none_or(|id| (id.0 as usize) < books.len());
        require(is_known, Reject::UnknownInstrument)?;
        // AUC-15
        let is_free = |(_, book): (Slot, &Book)| book.state.phase != Phase::Balancing;
        require(picked(store, books, request).all(is_free), Reject::Balancing)?;
        store.for_each(Chore::Cancel(CancelReason::Member), |store, batch| {
            batch.extend(picked(store, books, request).map(|(slot, _)| store.by_number(slot)));
        });
        self.unsettle_batch();
        Ok(())
    }
}

fn picked<'a>(
    store: &'a Store,
    books: &'a [Book],
    request: &'a CancelAll,
) -> impl Iterator<Item = (Slot, &'a Book)> {
    store.session_orders(request.owner, None).filter_map(move |slot| {
        let (order, details) = (&store.orders[slot], &store.details[slot]);
        let book = &books[order.instrument.0 as usize];
        let order_goes = request.orders
            && request.side.is_none_or(|side| side == order.side)
            && request.limit.is_none_or(|limit| Some(limit) == details.limit())
            && request.user.is_none_or(|user| user == details.user);
        let goes = request.instrument.is_none_or(|id| id == book.id)
            && request.product.is_none_or(|id| id == book.instrument.product_id)
            && if order.has(Order::QUOTE) { request.quotes } else { order_goes };
        goes.then_some((slot, book))
    })
}
