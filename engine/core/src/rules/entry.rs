//! A new order, from its arrival to its place (ORD), and its cancellation (MOD-8).

use super::continuous::Taker;
use super::validation::Draft;
use crate::market::{Market, Sink};
use crate::store::index::ClientKey;
use crate::store::order::{Details, Order, Place};
use crate::store::table::Slot;
use crate::{
    Accepted, CancelOrder, CancelReason, Cancelled, Condition, Event, NewOrder, OrderKind,
    OrderRef, Phase, Reject, SessionId, Side, Terms, Validity, require,
};

impl<S: Sink + ?Sized> Market<'_, S> {
    #[inline(always)]
    pub(crate) fn enter(&mut self, new: &NewOrder) -> Result<(), Reject> {
        let (session, instrument) = (new.origin.session, new.instrument);
        let key = new.client_order_id.map(|code| self.store.client_key(session, instrument, code));
        let unused = key.is_none_or(|key| self.store.find_by_key(key).is_none());
        let (true, Some(limit), Some(rank)) = (unused, new.terms.limit, self.routine_rank(new))
        else {
            // A copy, so that on the routine path the order can stay in registers.
            return self.general().enter_any(&{ *new });
        };
        let meets = self.book.ladder(new.side.opposite()).may_reach(-rank);
        let (order, entered_ns) = self.number(new, &new.terms);
        let (state, limit) = (order.state(), Some(limit));
        self.emit(Event::Accepted(Accepted { order: state, limit, entered_ns }));
        if meets {
            let slot = self.keep(new, &new.terms, &order, entered_ns, key);
            self.store.orders[slot] = order;
            self.reborrow().match_continuously(Taker::new(slot, rank, order.open));
        } else if new.terms.condition.is_some() {
            self.emit(Event::Cancelled(Cancelled {
                order: state,
                limit,
                reason: CancelReason::Ioc,
            }));
        } else {
            let slot = self.keep(new, &new.terms, &order, entered_ns, key);
            self.book_plain(slot, &order, rank, limit.unwrap_or_default(), entered_ns);
        }
        self.store.tend_index();
        Ok(())
    }

    /// The rank of a plain limit order or `ioc`, in continuous trading, that is plainly in order.
    /// Anything else, faulty or not, is left to the full checks.
    #[inline(always)]
    fn routine_rank(&mut self, new: &NewOrder) -> Option<i64> {
        let (book, terms) = (&mut *self.book, &new.terms);
        let limit = terms.limit?;
        let routine = book.routine
            & !terms.is_special()
            & !terms.cross
            & matches!(terms.condition, None | Some(Condition::Ioc))
            & !matches!(terms.validity, Validity::Gtd(_))
            & terms.parties.are_complete()
            & book.quantities.place(terms.quantity).is_some()
            & (self.store.live < self.store.live_max);
        if !routine {
            return None;
        }
        let tick = book.grid.number(limit)?;
        if book.instrument.reasonability && !book.inside_ranges(limit) {
            return None;
        }
        if self.store.guarding {
            let price =
                if new.side == Side::Sell { limit.max(book.state.reference) } else { limit };
            if !self.store.admits(new.origin.session, book, terms.quantity, price) {
                return None;
            }
        }
        Some(new.side.orient(tick))
    }

    /// Gives an order its number and its time (ORD-1).
    #[inline(always)]
    fn number(&mut self, new: &NewOrder, terms: &Terms) -> (Order, u64) {
        let order = Order {
            open: terms.quantity,
            id: self.store.next_id(),
            client_order_id: new.client_order_id,
            instrument: new.instrument,
            session: new.origin.session,
            side: new.side,
            lean: terms.lean,
            flags: if terms.is_immediate() { 0 } else { Order::INDEXED },
            ..Order::default()
        };
        (order, self.store.stamp())
    }

    /// Gives it a slot, with its details. To store the order itself is left to the caller.
    #[inline(always)]
    fn keep(
        &mut self,
        new: &NewOrder,
        terms: &Terms,
        order: &Order,
        stamp_ns: u64,
        key: Option<ClientKey>,
    ) -> Slot {
        let (book, store) = (&*self.book, &mut *self.store);
        let slot = store.take_slot();
        store.details[slot] = Details {
            limit: terms.limit.unwrap_or_default(),
            priority_ns: stamp_ns,
            entered_ns: stamp_ns,
            parties: terms.parties,
            user: new.origin.user,
            entry_date: book.entry_date,
            last_day: match terms.validity {
                Validity::Day => book.entry_date,
                Validity::Gtc => book.last_day_max,
                Validity::Gtd(date) => date,
            },
            validity: terms.validity,
            condition: terms.condition,
            persistent: terms.persistent,
            cross: terms.cross,
            ..Details::default()
        };
        if order.has(Order::INDEXED) {
            store.register(slot, order, key);
        }
        slot
    }

    #[inline(always)]
    pub(crate) fn cancel_for_member(&mut self, request: &CancelOrder) -> Result<(), Reject> {
        let slot = self.named(request.owner, request.order)?;
        let (order, sender) = (self.store.orders[slot], request.origin.session);
        if !(order.is_plainly_booked() && order.session == sender && self.book.routine) {
            return self.general().cancel_any(slot, sender);
        }
        let (limit, reason) = (self.store.details[slot].limit(), CancelReason::Member);
        self.remove_plain(slot, &order);
        self.emit(Event::Cancelled(Cancelled { order: order.state(), limit, reason }));
        Ok(())
    }

    /// The live order of this instrument that a request names. It may be anybody's.
    #[inline(always)]
    pub(crate) fn named(&self, owner: SessionId, name: OrderRef) -> Result<Slot, Reject> {
        let (store, instrument) = (&*self.store, self.book.id);
        let slot = match name {
            OrderRef::Client(code) => store.find_by_client(owner, instrument, code),
            OrderRef::Order(id) => {
                store.find_by_id(id).filter(|&slot| store.orders[slot].instrument == instrument)
            }
        };
        slot.ok_or(Reject::UnknownOrder)
    }
}

impl Market<'_> {
    #[cold]
    fn enter_any(&mut self, new: &NewOrder) -> Result<(), Reject> {
        let draft = Draft::new(new, self.book);
        self.check(&draft)?;
        self.check_on_entry(&draft)?;
        if !new.terms.is_immediate() {
            self.store.owner(draft.session).check_room(1)?;
            self.store.check_room(1, new.terms.is_special().into())?;
        }
        self.check_reasonability(&draft)?;

        let terms = self.completed_terms(&draft);
        let slot = self.accept(new, &terms, 0);
        self.place(slot);
        Ok(())
    }

    /// Makes a checked order live, with these flags.
    pub(crate) fn accept(&mut self, new: &NewOrder, terms: &Terms, flags: u8) -> Slot {
        let (mut order, entered_ns) = self.number(new, terms);
        order.flags |= flags;
        let slot = self.keep(new, terms, &order, entered_ns, self.store.client_key_of(&order));
        self.store.orders[slot] = order;
        self.store.tend_index();
        self.set_terms(slot, terms);
        self.emit(Event::Accepted(Accepted {
            order: order.state(),
            limit: terms.limit,
            entered_ns,
        }));
        slot
    }

    #[inline(never)]
    fn cancel_any(&mut self, slot: Slot, sender: SessionId) -> Result<(), Reject> {
        let order = &self.store.orders[slot];
        let own = self.store.member_of(order.session) == self.store.member_of(sender);
        require(own, Reject::UnknownOrder)?;
        require(!order.has(Order::QUOTE), Reject::QuoteSide)?;
        require(self.book.state.phase != Phase::Balancing, Reject::Balancing)?;
        self.cancel(slot, CancelReason::Member);
        Ok(())
    }

    /// Fills in what a checked order leaves to the market (CON-6, D10).
    pub(super) fn completed_terms(&self, draft: &Draft) -> Terms {
        let (mut terms, side) = (draft.terms, draft.side);
        match terms.kind {
            OrderKind::MarketToLimit if self.book.state.phase == Phase::Continuous => {
                terms.kind = OrderKind::Plain;
                terms.limit = self.book.best_limit(self.store, side.opposite());
            }
            OrderKind::TrailingStop { stop, distance } => {
                let (stop, distance) = self.book.trail(side, stop, distance).unzip();
                terms.kind = OrderKind::TrailingStop { stop, distance };
            }
            _ => {}
        }
        terms
    }

    /// An order enters: it is new, has lost its time, or was triggered.
    pub(crate) fn place(&mut self, slot: Slot) {
        let (Order { side, open, .. }, details) =
            (self.store.orders[slot], &self.store.details[slot]);
        let (rank, condition) = (self.book.rank(side, details.limit()), details.condition);
        let mut taker = Taker::new(slot, rank, open - self.book.odd_lot(open));
        taker.self_match = self.store.special(slot).self_match;
        let fok = condition == Some(Condition::Fok);
        match (self.store.kind(slot), self.book.state.phase) {
            (
                OrderKind::Stop { .. } | OrderKind::TrailingStop { .. } | OrderKind::OnEvent { .. },
                _,
            ) => {
                self.idle(slot, Place::Waiting);
            }
            (OrderKind::Midpoint { .. }, _) => self.enter_midpoint_order(slot),
            _ if !self.book.is_active(self.store, slot) => self.rest(slot, 0),
            (_, Phase::Continuous) if fok && !(taker.left == open && self.can_fill(&taker)) => {
                self.cancel_detached(slot, CancelReason::Fok);
            }
            (_, Phase::Continuous) => self.match_continuously(taker),
            (_, Phase::TradeAtClose | Phase::Balancing) => self.enter_at_price(taker, fok),
            _ => self.rest(slot, 0),
        }
    }

    /// Keeps what is left of an entering order, which has just traded `traded`.
    pub(super) fn rest(&mut self, slot: Slot, traded: u64) {
        // ICE-8
        if let Some((peak, _)) = self.store.kind(slot).peaks() {
            self.store.orders[slot].shown = peak - traded % peak;
        }
        if !self.book.is_active(self.store, slot) {
            return self.idle(slot, Place::Inactive);
        }
        self.book_last(slot);
        if traded > 0 {
            self.demote_small_reserve(slot);
        }
    }
}
