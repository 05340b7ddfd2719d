//! The schedule, timers, and what the start of a phase does to orders (PHS).

use uncross_core::{
    CancelReason, CloseBasis, InstrumentId, InstrumentKind, OrderKind, Phase, Profile, Reject, Side,
};

use super::market::Call;
use super::order::{Order, Place, is_passive};
use super::{Market, Model, Reasons, Verdict};
use crate::event::{Event, PhaseChange};

impl Market {
    fn check_schedule(&self, phase: Phase) -> Verdict {
        use Phase::*;
        let mut reasons = Reasons::default();
        let schedulable = phase.is_scheduled_call()
            || matches!(phase, Continuous | TradeAtClose | PostTrading | BetweenAuctions | Closed);
        reasons.unless(schedulable, Reject::BadPhase);
        reasons.when(self.phase == Closed, Reject::Closed);
        reasons.when(self.phase == Closed, Reject::BadPhase);
        reasons.when(phase == Continuous && self.instrument.auctions_only, Reject::AuctionsOnly);
        let end_of_day = matches!(phase, IntradayClosingAuction | EndOfDayAuction);
        reasons.when(end_of_day && self.is_bse(), Reject::NoEndOfDayAuction);
        let at_close = phase == TradeAtClose;
        reasons.when(at_close && !self.has_trade_at_close(), Reject::TradeAtCloseNotOffered);
        let sale = phase == Privatisation;
        reasons.when(sale && !self.is(Profile::BseMain), Reject::PrivatisationNotOffered);
        reasons.verdict()
    }

    pub(crate) fn has_trade_at_close(&self) -> bool {
        self.is(Profile::BseMtf) || self.is(Profile::Beam)
    }

    /// RGT-4, RGT-5
    pub(super) fn is_xetra_right(&self) -> bool {
        !self.is_bse() && self.instrument.kind == InstrumentKind::Right
    }

    fn is_first_day_of_right(&self) -> bool {
        self.is_xetra_right() && self.instrument.first_day == self.day.map(|day| day.date)
    }

    /// The phase that the schedule's `phase` stands for in this instrument today.
    fn meant(&self, phase: Phase) -> Phase {
        let last_day = self.instrument.last_day == self.day.map(|day| day.date);
        let trading = phase.is_scheduled_call()
            || matches!(phase, Phase::Continuous | Phase::BetweenAuctions);
        let first_opening = self.is_first_day_of_right() && phase == Phase::OpeningAuction;
        if first_opening || (self.is_xetra_right() && last_day && trading) {
            Phase::Ipo
        } else {
            phase
        }
    }

    /// Why an order cannot stay now that this phase has started.
    fn evicts(&self, order: &Order) -> Option<CancelReason> {
        let kind = order.terms.kind;
        let shuns_calls = is_passive(&order.terms)
            || matches!(kind, OrderKind::VolumeDiscovery { cancel_on_auction: true, .. });
        let today = self.day.map(|day| day.date);
        let missed_close = self.close.is_some() && Some(order.last_day) <= today;
        if self.phase.is_call() && shuns_calls {
            // ORD-7, VDO-8
            Some(CancelReason::AuctionStarted)
        } else if matches!(kind, OrderKind::StrikeMatch { .. }) && missed_close {
            // ORD-15
            Some(CancelReason::Expired)
        } else if matches!(self.phase, Phase::Suspended | Phase::Halted) && !order.terms.persistent
        {
            // ORD-16
            Some(CancelReason::TradingStopped)
        } else {
            None
        }
    }
}

impl Model {
    pub(super) fn schedule(&mut self, id: InstrumentId, phase: Phase) -> Verdict {
        self.known(id)?;
        let market = self.market_mut(id);
        let due = market.meant(phase);
        if due == market.due {
            return Ok(());
        }
        market.check_schedule(phase)?;
        market.due = due;
        match market.phase {
            now if now.is_scheduled_call() => self.end_call(id),
            _ if due == Phase::Closed => self.start_due_phase(id),
            // SAF-9
            now if now.is_call() && due.is_scheduled_call() => self.start_due_phase(id),
            now if now.is_call() => {}
            Phase::Balancing | Phase::Suspended | Phase::Halted => {}
            _ => self.start_due_phase(id),
        }
        self.settle(id);
        Ok(())
    }

    pub(super) fn timer(&mut self, id: InstrumentId, ends_ns: u64) -> Verdict {
        self.known(id)?;
        let market = self.market(id);
        if market.ends_ns == Some(ends_ns) {
            if market.phase == Phase::Balancing {
                self.leave_auction(id)
            } else {
                self.end_call(id)
            }
            self.settle(id);
        }
        Ok(())
    }

    pub(super) fn reopen(&mut self, id: InstrumentId) -> Verdict {
        self.known(id)?;
        if self.market(id).phase == Phase::Continuous {
            self.start_timed_call(id, Phase::ReopeningAuction);
            self.settle(id);
        }
        Ok(())
    }

    pub(super) fn leave_auction(&mut self, id: InstrumentId) {
        let market = self.market(id);
        let opened_right =
            market.is_first_day_of_right() && market.scheduled_auction() == Some(Phase::Ipo);
        if opened_right && market.due == Phase::Continuous {
            // RGT-4
            self.note("first day of a right");
            self.start_timed_call(id, Phase::IntradayAuction);
        } else {
            self.start_due_phase(id);
        }
    }

    /// The phase that a suspension or halt imposes.
    pub(super) fn stoppage(&self, id: InstrumentId) -> Option<Phase> {
        let suspended = self.market(id).suspended.then_some(Phase::Suspended);
        suspended.or(self.halted.then_some(Phase::Halted))
    }

    pub(super) fn start_due_phase(&mut self, id: InstrumentId) {
        let market = self.market(id);
        let closed_by_auction = matches!(market.close, Some((_, CloseBasis::Auction)));
        let was_stopped = matches!(market.phase, Phase::Suspended | Phase::Halted);
        match (market.due, self.stoppage(id)) {
            (Phase::Closed, _) => self.end_day(id),
            (_, Some(stopped)) => self.start(id, stopped, false),
            // D23
            (Phase::Continuous, _) if was_stopped => {
                self.start_timed_call(id, Phase::ReopeningAuction);
            }
            (Phase::Continuous, _) => self.start_continuous(id),
            // TAC-1
            (Phase::TradeAtClose, _) if closed_by_auction => {
                self.start(id, Phase::TradeAtClose, false);
            }
            (Phase::TradeAtClose | Phase::PostTrading, _) => {
                self.set_close(id, None);
                self.start(id, Phase::PostTrading, false);
            }
            (due, _) => self.start(id, due, false),
        }
    }

    pub(super) fn start_timed_call(&mut self, id: InstrumentId, phase: Phase) {
        self.start(id, phase, true);
    }

    /// "A phase starts".
    fn start(&mut self, id: InstrumentId, phase: Phase, timed: bool) {
        self.market_mut(id).call = phase.is_call().then_some(Call {
            kind: phase,
            had_volatility_interruption: phase == Phase::VolatilityInterruption,
            had_market_order_interruption: false,
            indicative: None,
        });
        self.announce(id, phase, timed);
        self.review_orders(id);
    }

    fn start_continuous(&mut self, id: InstrumentId) {
        let market = self.market_mut(id);
        (market.phase, market.call) = (Phase::Continuous, None);
        self.review_orders(id);
        if self.auction_price(id).is_some() {
            self.note("crossed at the open");
            self.start(id, Phase::ReopeningAuction, false);
            return self.end_call(id);
        }
        self.limit_market_to_limit_orders(id, None);
        self.announce(id, Phase::Continuous, false);
    }

    pub(super) fn announce(&mut self, id: InstrumentId, phase: Phase, timed: bool) {
        let now_ns = self.now_ns;
        let market = self.market_mut(id);
        let ends_ns = timed.then(|| now_ns + market.instrument.interruption_ns);
        (market.phase, market.ends_ns) = (phase, ends_ns);
        self.emit(Event::PhaseChanged(PhaseChange { instrument: id, phase, ends_ns }));
    }

    /// AUC-12, ORD-9, INS-9
    fn review_orders(&mut self, id: InstrumentId) {
        for order in self.select(id, |order| order.place != Place::Entering) {
            let market = self.market(id);
            if let Some(reason) = market.evicts(&order) {
                self.cancel(order.id, reason);
            } else if order.place == Place::Book && !self.is_active(&order) {
                self.unbook(order.id);
            } else if order.place == Place::Book
                && (order.set_aside != market.odd_lot(order.open())
                    || market.odd_lot(order.shown()) > 0)
            {
                self.show(order.id);
            }
        }
        let mut due = self.select(id, |o| o.place == Place::Inactive && self.is_active(o));
        due.sort_by_key(|order| (order.side == Side::Sell, order.rank()));
        for order in due {
            self.show(order.id);
        }
    }
}
