//! Suspensions, corporate actions and changes to an instrument (SUP, INS-6).

use jiff::civil::Date;

use crate::agenda::Chore;
use crate::market::Market;
use crate::{
    CancelReason, Engine, Instrument, InstrumentId, MemberId, Phase, Price, Reject, require,
};

impl Engine {
    /// Whether the whole market is halted (SUP-2).
    pub fn is_halted(&self) -> bool {
        self.store.halted
    }

    /// Whether a member's kill switch is on (PRO-4).
    pub fn is_stopped(&self, member: MemberId) -> bool {
        self.store.member(member).is_ok_and(|state| state.stopped)
    }

    /// MOD-8
    pub(crate) fn cancel_orders_of(
        &mut self,
        member: MemberId,
        only: Option<InstrumentId>,
    ) -> Result<(), Reject> {
        self.store.member(member)?;
        require(only.is_none_or(|id| self.instrument(id).is_some()), Reject::UnknownInstrument)?;
        self.store.for_each(Chore::Cancel(CancelReason::Supervision), |store, batch| {
            let orders = store.sessions_of(member).flat_map(|it| store.session_orders(it, None));
            let picked = |slot: &_| only.is_none_or(|id| store.orders[*slot].instrument == id);
            batch.extend(orders.filter(picked).map(|slot| store.by_number(slot)));
        });
        self.unsettle_batch();
        Ok(())
    }
}

impl Market<'_> {
    /// SUP-1
    pub(crate) fn suspend(&mut self, suspended: bool) -> Result<(), Reject> {
        let already = if suspended { Reject::Suspended } else { Reject::NotSuspended };
        require(self.book.state.suspended != suspended, already)?;
        self.book.state.suspended = suspended;
        self.stop_or_resume();
        Ok(())
    }

    /// PHS-3
    pub(crate) fn call_auction(&mut self) -> Result<(), Reject> {
        require(self.book.state.phase == Phase::Continuous, Reject::NotContinuous)?;
        self.reopen();
        Ok(())
    }

    /// Brings the phase into line with any suspension or halt.
    pub(crate) fn stop_or_resume(&mut self) {
        let phase = self.book.state.phase;
        let shown = self.book.is_stopped().then_some(phase);
        if phase != Phase::Closed && shown != self.book.stoppage(self.store) {
            self.start_due_phase();
        }
    }

    /// SUP-8, SUP-9
    pub(crate) fn corporate_action(
        &mut self,
        ex_date: Date,
        ex_price: Option<Price>,
    ) -> Result<(), Reject> {
        let sound = |price| self.book.rules.ex_price && price > Price::ZERO && price <= Price::MAX;
        require(ex_price.is_none_or(sound), Reject::BadExPrice)?;
        let state = &mut self.book.state;
        let today = state.day.map(|day| day.date);
        if today == Some(ex_date) && state.due == Phase::PreTrading {
            self.go_ex(ex_price);
        } else {
            require(Some(ex_date) > today, Reject::ExDatePassed)?;
            state.corporate_action = Some((ex_date, ex_price));
        }
        Ok(())
    }

    /// INS-6
    pub(crate) fn redefine(&mut self, new: &Instrument) -> Result<(), Reject> {
        let old = &self.book.instrument;
        require(new.security_id == old.security_id, Reject::BadDefinition)?;
        let orders_go = (&old.ticks, old.lot, old.profile) != (&new.ticks, new.lot, new.profile);
        self.book.define(new);
        if orders_go {
            let state = &mut self.book.state;
            state.reference = new.ticks.round(state.reference);
            state.static_reference = new.ticks.round(state.static_reference);
            self.for_orders(Chore::Cancel(CancelReason::InstrumentChanged), |_| true);
        }
        Ok(())
    }
}
