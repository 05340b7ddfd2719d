//! An instrument with all that its rules work on, and the moves that they make with orders.

use crate::agenda::Step;
use crate::book::Book;
use crate::store::Store;
use crate::store::ladder::Level;
use crate::store::order::{Order, Place, Queue};
use crate::store::table::{NIL, Slot};
use crate::{
    Booked, CancelReason, Cancelled, Event, EventSink, OrderKind, Price, Side, Terms, Trade,
    TradeId, TradeKind,
};

/// The path of a plain order is compiled for each sink, so that its events need never be built.
/// All other rules are compiled once, for the default.
pub(crate) struct Market<'a, S: ?Sized = dyn EventSink + 'a> {
    pub book: &'a mut Book,
    pub store: &'a mut Store,
    pub sink: &'a mut S,
}

/// A sink, whether or not its type is known.
pub(crate) trait Sink: EventSink {
    fn erased(&mut self) -> &mut dyn EventSink;
}

impl<S: EventSink> Sink for S {
    #[inline(always)]
    fn erased(&mut self) -> &mut dyn EventSink {
        self
    }
}

impl Sink for dyn EventSink + '_ {
    #[inline(always)]
    fn erased(&mut self) -> &mut dyn EventSink {
        self
    }
}

impl<S: Sink + ?Sized> Market<'_, S> {
    /// Leaves the plain order's path.
    #[inline(always)]
    pub(crate) fn general(&mut self) -> Market<'_> {
        Market { book: self.book, store: self.store, sink: self.sink.erased() }
    }

    /// For a call that is not inlined: only the copy has to be in memory.
    #[inline(always)]
    pub(crate) fn reborrow(&mut self) -> Market<'_, S> {
        Market { book: self.book, store: self.store, sink: self.sink }
    }

    #[inline(always)]
    pub(crate) fn emit(&mut self, event: Event) {
        self.store.agenda.emitted += 1;
        self.sink.emit(event);
    }

    /// Plans a step, to be done before all that is planned already.
    #[inline(always)]
    pub(crate) fn then(&mut self, step: Step) {
        self.store.agenda.push(step);
    }

    /// Stores a plain order of whole lots, and books all of it behind the others at its limit.
    #[inline(always)]
    pub(crate) fn book_plain(
        &mut self,
        slot: Slot,
        order: &Order,
        rank: i64,
        limit: Price,
        priority_ns: u64,
    ) {
        let Store { orders, levels, .. } = &mut *self.store;
        let Order { id, instrument, side, open: shown, .. } = *order;
        let alone = Level { queue: Queue { head: slot, tail: slot }, price: limit, shown };
        let (level, is_alone) = self.book.ladders[side as usize].level(levels, rank, alone);
        orders[slot] =
            Order { place: Place::Booked, level, shown, previous: NIL, next: NIL, ..*order };
        if !is_alone {
            let level = levels.add_weight(level, shown as i64);
            level.shown += shown;
            level.queue.push(orders, slot);
        }
        let limit = Some(limit);
        self.emit(Event::Booked(Booked { id, instrument, side, limit, shown, priority_ns }));
    }

    /// Takes a booked order, of which `active` can execute, out of its level.
    #[inline(always)]
    pub(crate) fn leave_level(&mut self, slot: Slot, order: &Order, active: u64) {
        let Store { orders, levels, .. } = &mut *self.store;
        if order.previous | order.next == NIL {
            self.book.ladders[order.side as usize].close(levels, order.level);
        } else {
            let level = levels.add_weight(order.level, -(active as i64));
            level.shown -= order.shown;
            level.queue.remove(orders, slot);
        }
    }

    /// Removes an order for which [`Order::is_plainly_booked`] holds.
    #[inline(always)]
    pub(crate) fn remove_plain(&mut self, slot: Slot, order: &Order) {
        self.store.unregister(slot, order);
        self.leave_level(slot, order, order.open);
        self.store.free_slot(slot);
    }

    /// Takes an order out of whichever queue it is in.
    #[inline]
    pub(crate) fn detach(&mut self, slot: Slot) {
        let (order, active) = (self.store.orders[slot], self.store.active(slot));
        let orders = &mut self.store.orders;
        orders[slot].place = Place::Nowhere;
        match order.place {
            Place::Booked => self.leave_level(slot, &order, active),
            Place::Inactive | Place::Waiting => self.book.idle.remove(orders, slot),
            Place::Triggered => self.book.triggered.remove(orders, slot),
            Place::Nowhere => {}
        }
    }

    /// Forgets an order that is in no queue.
    #[inline(always)]
    pub(crate) fn release(&mut self, slot: Slot) {
        let order = self.store.orders[slot];
        if order.has(Order::SPECIAL) {
            self.general().release_special(slot);
        }
        if order.has(Order::INDEXED) {
            self.store.unregister(slot, &order);
        }
        self.store.free_slot(slot);
    }

    /// Ends an order that is in no queue.
    #[inline]
    pub(crate) fn cancel_detached(&mut self, slot: Slot, reason: CancelReason) {
        let (order, limit) = (self.store.orders[slot].state(), self.store.details[slot].limit());
        self.emit(Event::Cancelled(Cancelled { order, limit, reason }));
        self.release(slot);
    }

    /// Executes part of an order, wherever it is.
    #[inline(always)]
    fn fill(&mut self, slot: Slot, quantity: u64, kind: TradeKind) {
        let order = &mut self.store.orders[slot];
        order.open -= quantity;
        order.executed += quantity;
        if order.place == Place::Booked {
            let from_peak = if kind == TradeKind::VolumeDiscovery { 0 } else { quantity };
            let from_peak = from_peak.min(order.shown);
            order.shown -= from_peak;
            self.store.levels.add_weight(order.level, -(quantity as i64)).shown -= from_peak;
        }
    }

    /// Trades two orders of opposite sides. Both stay where they are, even if used up.
    #[inline(always)]
    pub(crate) fn trade(
        &mut self,
        [one, other]: [Slot; 2],
        (price, quantity): (Price, u64),
        kind: TradeKind,
        aggressor: Option<Side>,
    ) {
        self.fill(one, quantity, kind);
        self.fill(other, quantity, kind);
        let orders = &self.store.orders;
        let buys = orders[one].side == Side::Buy;
        let (buy, sell) = std::hint::select_unpredictable(buys, (one, other), (other, one));
        let (buy, sell) = (orders[buy].state(), orders[sell].state());
        self.book.state.trades += 1;
        let id = TradeId(self.book.state.trades);
        self.emit(Event::Trade(Trade { id, price, quantity, kind, aggressor, buy, sell }));
        // REF-3
        let sets_prices = matches!(kind, TradeKind::Continuous | TradeKind::Auction);
        if sets_prices && !(self.book.quiet && self.book.state.traded_today) {
            self.general().note_price(price);
        }
    }

    /// What follows a trade for a resting order.
    #[inline(always)]
    pub(crate) fn after_trade(&mut self, slot: Slot) {
        let order = self.store.orders[slot];
        if !order.is_plainly_booked() {
            self.general().after_special_trade(slot);
        } else if order.open == 0 {
            self.remove_plain(slot, &order);
        }
    }
}

impl Market<'_> {
    pub(crate) fn cancel(&mut self, slot: Slot, reason: CancelReason) {
        self.detach(slot);
        self.cancel_detached(slot, reason);
    }

    #[inline(never)]
    fn release_special(&mut self, slot: Slot) {
        self.unlist(slot);
        self.store.make_special(slot, false);
    }

    #[inline(never)]
    fn note_price(&mut self, price: Price) {
        let book = &mut *self.book;
        if !book.quiet {
            let (low, high) = book.untested.unwrap_or((price, price));
            book.untested = Some((low.min(price), high.max(price)));
        }
        // REF-8
        if !std::mem::replace(&mut book.state.traded_today, true) {
            book.state.opening_price = Some(price);
            self.emit(Event::OpeningPrice(self.book.id, price));
        }
    }

    #[inline(never)]
    fn after_special_trade(&mut self, slot: Slot) {
        if self.store.orders[slot].open == 0 {
            self.detach(slot);
            return self.release(slot);
        }
        if self.store.orders[slot].place != Place::Booked {
            return;
        }
        if self.store.active(slot) == 0 {
            return self.unbook(slot);
        }
        if self.store.orders[slot].shown == 0 {
            self.show_new_peak(slot);
        }
        self.demote_small_reserve(slot);
        self.relist(slot);
    }

    /// Gives an order new terms. If it is booked, its level is the caller's to mend.
    pub(crate) fn set_terms(&mut self, slot: Slot, terms: &Terms) {
        self.unlist(slot);
        let order = &mut self.store.orders[slot];
        (order.open, order.lean) = (terms.quantity - order.executed, terms.lean);
        order.set(Order::ODD_LOT, false);
        let special = terms.is_special() || order.has(Order::QUOTE);
        let details = &mut self.store.details[slot];
        details.limit = terms.limit.unwrap_or_default();
        (details.condition, details.validity) = (terms.condition, terms.validity);
        (details.persistent, details.cross) = (terms.persistent, terms.cross);
        details.parties = terms.parties;
        self.store.make_special(slot, special);
        if special {
            let special = self.store.special_mut(slot);
            (special.kind, special.only) = (terms.kind, terms.only);
            (special.trade_at_close, special.self_match) = (terms.trade_at_close, terms.self_match);
            self.book.quiet = false;
        }
        self.book.mixed |= special || terms.is_passive();
    }

    /// Makes a stop or market-to-limit order, which is in no queue, a plain one.
    pub(crate) fn make_plain(&mut self, slot: Slot, limit: Option<Price>) {
        self.set_terms(slot, &Terms { kind: OrderKind::Plain, limit, ..self.store.terms(slot) });
    }

    /// Adds a booked order's quantities to its level, or with -1 takes them off.
    pub(crate) fn count_in_level(&mut self, slot: Slot, sign: i64) {
        let Order { level, shown, .. } = self.store.orders[slot];
        let active = self.store.active(slot);
        let level = self.store.levels.add_weight(level, sign * active as i64);
        level.shown = level.shown.wrapping_add_signed(sign * shown as i64);
    }

    /// Sets aside an order's odd lot as the phase demands, and fits what it shows to the rest.
    pub(crate) fn fit_to_phase(&mut self, slot: Slot) {
        let peaks = self.store.kind(slot).peaks();
        let order = &mut self.store.orders[slot];
        let odd_lot = self.book.odd_lot(order.open);
        order.set(Order::ODD_LOT, odd_lot > 0);
        self.store.details[slot].odd_lot = odd_lot as u32;
        let peak_left = match peaks {
            None => u64::MAX,
            Some((peak, _)) if order.shown == 0 => peak,
            Some(_) if self.book.odd_lot(order.shown) == 0 => order.shown,
            Some(_) => order.shown.next_multiple_of(self.book.lot()),
        };
        order.shown = peak_left.min(order.open - odd_lot);
    }

    /// Books an order that is in no queue and has just been given its time.
    pub(crate) fn book_last(&mut self, slot: Slot) {
        let level = self.level_for(slot);
        self.book_before(slot, level, NIL);
    }

    /// Books an order among the others by its time. A batch comes in priority order, so each
    /// search goes on from the last.
    pub(crate) fn book_with_old_time(&mut self, slot: Slot) {
        self.detach(slot);
        let level = self.level_for(slot);
        let Store { orders, details, levels, agenda, .. } = &mut *self.store;
        let before = std::mem::replace(&mut agenda.cursor, slot);
        let goes_on = before != NIL && orders[before].level == level;
        let mut next = if goes_on { before } else { levels[level].value.queue.head };
        while next != NIL && details[next].priority_ns < details[slot].priority_ns {
            next = orders[next].next;
        }
        self.book_before(slot, level, next);
    }

    fn level_for(&mut self, slot: Slot) -> Slot {
        let (side, details) = (self.store.orders[slot].side, &self.store.details[slot]);
        let (rank, price) = (self.book.rank(side, details.limit()), details.limit);
        let ladder = &mut self.book.ladders[side as usize];
        match self.store.kind(slot) {
            OrderKind::Hidden => ladder.hidden_level(&mut self.store.levels, rank, price),
            _ => ladder.level(&mut self.store.levels, rank, Level { price, ..Level::default() }).0,
        }
    }

    fn book_before(&mut self, slot: Slot, level: Slot, next: Slot) {
        let Store { orders, levels, .. } = &mut *self.store;
        (orders[slot].place, orders[slot].level) = (Place::Booked, level);
        levels[level].value.queue.insert(orders, slot, next);
        self.fit_to_phase(slot);
        self.count_in_level(slot, 1);
        self.relist(slot);
        self.emit_booked(slot);
    }

    pub(crate) fn emit_booked(&mut self, slot: Slot) {
        let (Order { id, instrument, side, .. }, details) =
            (self.store.orders[slot], &self.store.details[slot]);
        let (limit, priority_ns) = (details.limit(), details.priority_ns);
        let shown = self.store.visible(slot);
        self.emit(Event::Booked(Booked { id, instrument, side, limit, shown, priority_ns }));
    }

    /// Moves an order out of the book until a phase that it is meant for.
    pub(crate) fn unbook(&mut self, slot: Slot) {
        self.detach(slot);
        self.idle(slot, Place::Inactive);
        self.emit(Event::Unbooked(self.store.orders[slot].state()));
    }

    /// Keeps an order that is in no queue outside the book.
    pub(crate) fn idle(&mut self, slot: Slot, place: Place) {
        let order = &mut self.store.orders[slot];
        order.place = place;
        order.set(Order::ODD_LOT, false);
        self.book.idle.push(&mut self.store.orders, slot);
        self.relist(slot);
    }
}
