//! The schedule, timers, and what the start of a phase does to orders (PHS).

use crate::agenda::{Chore, Step};
use crate::book::{Book, Call};
use crate::market::Market;
use crate::store::Store;
use crate::store::order::{Order, Place};
use crate::store::sets::Own;
use crate::store::table::Slot;
use crate::{
    CancelReason, CloseBasis, Event, InstrumentKind, OrderKind, Phase, PhaseChange, Reject,
    Restriction, Side, require,
};

/// What the start of a phase does to an order.
enum Change {
    Cancel(CancelReason),
    Unbook,
    /// Its odd lot comes or goes.
    Refit,
    Relist,
}

impl Book {
    fn check_schedule(&self, phase: Phase) -> Result<(), Reject> {
        use Phase::*;
        require(self.state.phase != Closed, Reject::Closed)?;
        match phase {
            Continuous => require(!self.instrument.auctions_only, Reject::AuctionsOnly),
            TradeAtClose => require(self.rules.trade_at_close, Reject::TradeAtCloseNotOffered),
            IntradayClosingAuction | EndOfDayAuction => {
                require(self.rules.end_of_day_auction, Reject::NoEndOfDayAuction)
            }
            Privatisation => require(self.rules.privatisation, Reject::PrivatisationNotOffered),
            BetweenAuctions | PostTrading | Closed => Ok(()),
            _ => require(phase.is_scheduled_call(), Reject::BadPhase),
        }
    }

    /// RGT-4, RGT-5
    pub(super) fn opens_with_ipo(&self) -> bool {
        self.rules.rights_open_with_ipo && self.instrument.kind == InstrumentKind::Right
    }

    /// Whether this is such a right's first day, and whether its last.
    fn days_of_right(&self) -> [bool; 2] {
        let today = self.state.day.map(|day| day.date).filter(|_| self.opens_with_ipo());
        [self.instrument.first_day, self.instrument.last_day]
            .map(|day| day.is_some() && day == today)
    }

    /// The phase that the schedule's `phase` stands for in this instrument today.
    fn meant_by(&self, phase: Phase) -> Phase {
        use Phase::*;
        let [first_day, last_day] = self.days_of_right();
        let trading = phase.is_scheduled_call() || matches!(phase, Continuous | BetweenAuctions);
        if first_day && phase == OpeningAuction || last_day && trading { Ipo } else { phase }
    }

    /// Whether a restriction lets an order into the book now (ORD-9, ORD-10, ORD-15, D5).
    pub(super) fn admits(&self, kind: OrderKind, only: Option<Restriction>) -> bool {
        use Phase::*;
        let strike_match = matches!(kind, OrderKind::StrikeMatch { .. });
        let Some(only) = only.or(strike_match.then_some(Restriction::Closing)) else {
            return true;
        };
        let (state, auction) = (&self.state, self.scheduled_auction());
        let trading = state.call.is_some() || matches!(state.phase, Continuous | BetweenAuctions);
        let main_phase = trading && state.close.is_none() && auction != Some(EndOfDayAuction);
        match only {
            Restriction::Opening => auction == Some(OpeningAuction),
            Restriction::Intraday => auction == Some(IntradayAuction),
            Restriction::Closing => {
                matches!(auction, Some(ClosingAuction | IntradayClosingAuction))
            }
            Restriction::Auctions => auction.is_some(),
            Restriction::MainPhase => main_phase,
            Restriction::MainPhaseAuctions => main_phase && auction.is_some(),
            Restriction::EndOfDay => auction == Some(EndOfDayAuction),
        }
    }

    /// Whether any of an order may be in the book in this phase (ORD-9, INS-9).
    pub(super) fn is_active(&self, store: &Store, slot: Slot) -> bool {
        let (special, open) = (store.special(slot), store.orders[slot].open);
        self.admits(special.kind, special.only) && open > self.odd_lot(open)
    }

    /// The phase that a suspension or halt imposes.
    pub(super) fn stoppage(&self, store: &Store) -> Option<Phase> {
        let halted = store.halted.then_some(Phase::Halted);
        self.state.suspended.then_some(Phase::Suspended).or(halted)
    }

    pub(super) fn is_stopped(&self) -> bool {
        matches!(self.state.phase, Phase::Suspended | Phase::Halted)
    }

    fn change_for(&self, store: &Store, slot: Slot) -> Option<Change> {
        let (order, details, special) =
            (&store.orders[slot], &store.details[slot], store.special(slot));
        let shuns_calls = details.condition.is_some()
            || matches!(special.kind, OrderKind::VolumeDiscovery { cancel_on_auction: true, .. });
        let missed_close = matches!(special.kind, OrderKind::StrikeMatch { .. })
            && self.state.close.is_some()
            && self.state.day.is_some_and(|day| details.last_day <= day.date);
        let odd_lot = self.odd_lot(order.open);
        if shuns_calls && self.state.phase.is_call() {
            // ORD-7, VDO-8
            Some(Change::Cancel(CancelReason::AuctionStarted))
        } else if missed_close {
            // ORD-15
            Some(Change::Cancel(CancelReason::Expired))
        } else if self.is_stopped() && !details.persistent {
            // ORD-16
            Some(Change::Cancel(CancelReason::TradingStopped))
        } else if order.place != Place::Booked {
            None
        } else if !self.is_active(store, slot) {
            Some(Change::Unbook)
        } else if order.open - odd_lot != store.active(slot) || self.odd_lot(order.shown) > 0 {
            Some(Change::Refit)
        } else {
            let listed = !self.set(order.side, Own::AtClose).is_empty();
            let due = listed || self.state.phase == Phase::TradeAtClose;
            (special.trade_at_close && due).then_some(Change::Relist)
        }
    }
}

impl Market<'_> {
    pub(crate) fn schedule(&mut self, phase: Phase) -> Result<(), Reject> {
        let due = self.book.meant_by(phase);
        if due == self.book.state.due {
            return Ok(());
        }
        self.book.check_schedule(phase)?;
        self.book.state.due = due;
        match self.book.state.phase {
            now if now.is_scheduled_call() => self.end_call(),
            _ if due == Phase::Closed => self.start_due_phase(),
            // SAF-9
            now if now.is_call() && due.is_scheduled_call() => self.start_due_phase(),
            now if now.is_call() => {}
            Phase::Balancing | Phase::Suspended | Phase::Halted => {}
            _ => self.start_due_phase(),
        }
        Ok(())
    }

    pub(crate) fn timer(&mut self, ends_ns: u64) {
        match self.book.state.phase {
            _ if self.book.state.ends_ns != Some(ends_ns) => {}
            Phase::Balancing => self.leave_auction(),
            _ => self.end_call(),
        }
    }

    pub(crate) fn reopen(&mut self) {
        if self.book.state.phase == Phase::Continuous {
            self.start(Phase::ReopeningAuction, true);
        }
    }

    pub(super) fn leave_auction(&mut self) {
        let [first_day, _] = self.book.days_of_right();
        let opened = first_day && self.book.scheduled_auction() == Some(Phase::Ipo);
        if opened && self.book.state.due == Phase::Continuous {
            // RGT-4
            self.start(Phase::IntradayAuction, true);
        } else {
            self.start_due_phase();
        }
    }

    pub(crate) fn start_due_phase(&mut self) {
        let closed_by_auction = matches!(self.book.state.close, Some((_, CloseBasis::Auction)));
        match (self.book.state.due, self.book.stoppage(self.store)) {
            (Phase::Closed, _) => self.end_day(),
            (_, Some(stopped)) => self.start(stopped, false),
            // D23
            (Phase::Continuous, _) if self.book.is_stopped() => {
                self.start(Phase::ReopeningAuction, true)
            }
            (Phase::Continuous, _) => {
                (self.book.state.phase, self.book.state.call) = (Phase::Continuous, None);
                self.then(Step::OpenContinuous);
                self.rearrange();
            }
            // TAC-1
            (Phase::TradeAtClose, _) if closed_by_auction => self.start(Phase::TradeAtClose, false),
            (Phase::TradeAtClose | Phase::PostTrading, _) => {
                self.set_close(None);
                self.start(Phase::PostTrading, false);
            }
            (due, _) => self.start(due, false),
        }
    }

    /// Continuous trading never starts with a crossed book.
    pub(crate) fn open_continuous(&mut self) {
        if self.price_auction().is_some() {
            self.then(Step::EndCall);
            self.start(Phase::ReopeningAuction, false);
        } else {
            self.then(Step::Announce(Phase::Continuous));
            self.limit_leftovers(None);
        }
    }

    #[inline(never)]
    pub(crate) fn start(&mut self, phase: Phase, timed: bool) {
        self.book.state.call = phase.is_call().then_some(Call {
            kind: phase,
            had_volatility_interruption: phase == Phase::VolatilityInterruption,
            had_market_order_interruption: false,
            indicative: None,
        });
        self.announce(phase, timed);
        self.rearrange();
    }

    pub(crate) fn announce(&mut self, phase: Phase, timed: bool) {
        let (book, levels) = (&mut *self.book, &mut self.store.levels);
        let ends_ns =
            timed.then(|| self.store.now_ns.saturating_add(book.instrument.interruption_ns));
        (book.state.phase, book.state.ends_ns) = (phase, ends_ns);
        book.refresh();
        for ladder in &mut book.ladders {
            match phase {
                Phase::Continuous => ladder.open_window(levels),
                _ => ladder.shut_window(levels),
            }
        }
        self.emit(Event::PhaseChanged(PhaseChange { instrument: self.book.id, phase, ends_ns }));
    }

    /// AUC-12, ORD-9, INS-9
    fn rearrange(&mut self) {
        let book = &mut *self.book;
        let odd_lots = book.rules.odd_lots && book.lot() > 1;
        if !(book.mixed || odd_lots || book.is_stopped()) {
            return;
        }
        self.store.agenda.push(Step::Activate);
        let mut mixed = false;
        self.store.for_each(Chore::Rearrange, |store, batch| {
            for slot in book.orders(store) {
                mixed |= store.orders[slot].has(Order::SPECIAL)
                    || store.details[slot].condition.is_some();
                batch.extend(book.change_for(store, slot).map(|_| store.by_number(slot)));
            }
        });
        book.mixed = mixed;
    }

    pub(crate) fn rearrange_order(&mut self, slot: Slot) {
        match self.book.change_for(self.store, slot) {
            Some(Change::Cancel(reason)) => self.cancel(slot, reason),
            Some(Change::Unbook) => self.unbook(slot),
            Some(Change::Refit) => {
                self.count_in_level(slot, -1);
                self.fit_to_phase(slot);
                self.count_in_level(slot, 1);
                self.relist(slot);
                self.emit_booked(slot);
            }
            Some(Change::Relist) | None => self.relist(slot),
        }
    }

    /// Books the orders that are meant for this phase.
    pub(crate) fn activate(&mut self) {
        let book = &*self.book;
        let active = |store: &Store, batch: &mut Vec<(u64, Slot)>| {
            let idle = book.idle.iter(&store.orders);
            let inactive = idle.filter(|&slot| store.orders[slot].place == Place::Inactive);
            batch.extend(
                inactive.filter(|&slot| book.is_active(store, slot)).map(|s| store.by_time(s)),
            );
        };
        self.store.gather(active, |store, (time_ns, slot)| {
            let side = store.orders[slot].side;
            let rank = store.details[slot].limit().map(|limit| side.orient(limit.raw()));
            (side == Side::Sell, rank, store.kind(slot) == OrderKind::Hidden, time_ns)
        });
        self.then(Step::Each(Chore::Activate));
    }
}
