//! Acts of market supervision (SUP, SAF-7, SAF-10).

use jiff::civil::Date;
use uncross_core::{Action, CancelReason, InstrumentId, Phase, Price, Profile, Reject};

use super::{Model, Reasons, Verdict, require};
use crate::event::Event;

impl Model {
    pub(super) fn supervise(&mut self, action: Action) -> Verdict {
        match action {
            Action::Suspend(id) => self.suspend(id, true, Reject::Suspended),
            Action::Resume(id) => self.suspend(id, false, Reject::NotSuspended),
            Action::Halt => self.halt(true, Reject::Halted),
            Action::LiftHalt => self.halt(false, Reject::NotHalted),
            Action::EndInterruption(id) => {
                self.known(id)?;
                require(self.market(id).phase.is_interruption(), Reject::NotInterrupted)?;
                self.uncross(id, self.auction_price(id));
                self.settle(id);
                Ok(())
            }
            Action::WidenRanges(id, widened) => self.widen_ranges(id, widened),
            Action::CancelOrder(order) => {
                let id = self.live(order).ok_or(Reject::UnknownOrder)?.instrument;
                self.cancel(order, CancelReason::Supervision);
                self.settle(id);
                Ok(())
            }
            Action::CorporateAction { instrument, ex_date, ex_price } => {
                self.corporate_action(instrument, ex_date, ex_price)
            }
            Action::Trade(id, trade, act) => self.review(id, trade, act),
            Action::StopMember(id) => self.stop_member(id, true),
            Action::ReleaseMember(id) => self.stop_member(id, false),
            Action::Note => Ok(()),
            Action::CancelOrders(member, only) => {
                require((member.0 as usize) < self.members.len(), Reject::UnknownMember)?;
                only.map_or(Ok(()), |id| self.known(id))?;
                let touched = self.cancel_all(CancelReason::Supervision, |it| {
                    it.member == member && only.is_none_or(|id| it.instrument == id)
                });
                self.settle_each(touched);
                Ok(())
            }
            Action::Schedule(id, phase) => self.schedule(id, phase),
            Action::CallAuction(id) => {
                self.known(id)?;
                require(self.market(id).phase == Phase::Continuous, Reject::NotContinuous)?;
                self.reopen(id)
            }
            Action::Signal(source, price) => self.signal(source, price, u64::MAX),
            unknown => panic!("the model has no action like {unknown:?}"),
        }
    }

    /// SUP-1
    fn suspend(&mut self, id: InstrumentId, suspended: bool, already: Reject) -> Verdict {
        self.known(id)?;
        require(self.market(id).suspended != suspended, already)?;
        self.market_mut(id).suspended = suspended;
        self.stop_or_resume(id);
        Ok(())
    }

    /// SUP-2
    fn halt(&mut self, halted: bool, already: Reject) -> Verdict {
        require(self.halted != halted, already)?;
        self.halted = halted;
        for id in self.instruments() {
            self.stop_or_resume(id);
        }
        Ok(())
    }

    fn stop_or_resume(&mut self, id: InstrumentId) {
        let phase = self.market(id).phase;
        if phase != Phase::Closed && self.stoppage(id) != Some(phase) {
            self.start_due_phase(id);
            self.settle(id);
        }
    }

    /// SAF-10
    fn widen_ranges(&mut self, id: InstrumentId, widened: bool) -> Verdict {
        self.known(id)?;
        let market = self.market_mut(id);
        let mut reasons = Reasons::default();
        reasons.unless(market.is_bse(), Reject::WideningNotOffered);
        reasons.when(market.phase == Phase::Closed, Reject::Closed);
        reasons.verdict()?;
        market.ranges_widened = widened;
        self.emit(Event::RangesWidened(id, widened));
        self.settle(id);
        Ok(())
    }

    /// SUP-8, SUP-9
    fn corporate_action(&mut self, id: InstrumentId, date: Date, price: Option<Price>) -> Verdict {
        self.known(id)?;
        let market = self.market_mut(id);
        let today = market.day.map(|day| day.date);
        let at_once = today == Some(date) && market.due == Phase::PreTrading;
        let adjusts = market.is(Profile::BseMain) || market.is(Profile::BseMtf);
        let mut reasons = Reasons::default();
        reasons.unless(at_once || Some(date) > today, Reject::ExDatePassed);
        let sound = |price: Price| adjusts && price.raw() > 0 && price <= Price::MAX;
        reasons.unless(price.is_none_or(sound), Reject::BadExPrice);
        reasons.verdict()?;
        if at_once {
            self.go_ex(id, price);
        } else {
            market.corporate_action = Some((date, price));
        }
        Ok(())
    }
}
