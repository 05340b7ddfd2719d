//! Cancelling and correcting trades (SUP-3 to SUP-7).

use uncross_core::{InstrumentId, Phase, Profile, Reject, TradeAction, TradeId};

use super::validation::check_parties;
use super::{Model, Reasons, SECOND_NS, Verdict};
use crate::event::Event;

/// What supervision knows of a trade.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TradeRecord {
    /// The trading days that have started since.
    pub(super) age_days: u32,
    review: Review,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Review {
    None,
    Requested,
    Refused,
    Cancelled,
}

impl Model {
    pub(super) fn record_trade(&mut self, id: InstrumentId) -> TradeId {
        let trades = &mut self.market_mut(id).trades;
        trades.push(TradeRecord { age_days: 0, review: Review::None });
        TradeId(trades.len() as u64)
    }

    pub(super) fn review(&mut self, id: InstrumentId, trade: TradeId, act: TradeAction) -> Verdict {
        self.known(id)?;
        let market = self.market(id);
        let mut reasons = Reasons::default();
        match act {
            TradeAction::Correct { parties, .. } => {
                check_parties(&parties, &mut reasons);
                let offered = market.is(Profile::Beam) || market.is(Profile::Xetra13);
                reasons.unless(offered, Reject::CorrectionNotOffered);
            }
            _ => reasons.unless(market.is_bse(), Reject::ReviewNotOffered),
        }
        let place = trade.0.wrapping_sub(1) as usize;
        let Some(&record) = market.trades.get(place) else {
            reasons.0.push(Reject::UnknownTrade);
            return Err(reasons);
        };
        let review = self.judge(id, record, act, &mut reasons);
        reasons.verdict()?;
        self.market_mut(id).trades[place].review = review;
        self.emit(Event::TradeReviewed(id, trade, act));
        Ok(())
    }

    /// Where the trade stands after the act, unless there are reasons against it.
    fn judge(
        &self,
        id: InstrumentId,
        TradeRecord { age_days, review }: TradeRecord,
        act: TradeAction,
        reasons: &mut Reasons,
    ) -> Review {
        let market = self.market(id);
        reasons.when(review == Review::Cancelled, Reject::AlreadyReviewed);
        let today = age_days == 0 && market.phase != Phase::Closed;
        let (in_time, outcome) = match act {
            TradeAction::RequestCancellation { consent, .. } => {
                reasons.unless(consent, Reject::NoConsent);
                reasons.unless(review == Review::None, Reject::AlreadyReviewed);
                (today, Review::Requested)
            }
            TradeAction::GrantCancellation | TradeAction::RefuseCancellation => {
                reasons.unless(review == Review::Requested, Reject::NoRequest);
                let granted = act == TradeAction::GrantCancellation;
                (age_days <= 1, if granted { Review::Cancelled } else { Review::Refused })
            }
            TradeAction::CancelForFault => (age_days <= 1, Review::Cancelled),
            TradeAction::Correct { .. } => {
                let noon_ns = market.day.expect("the day of a trade").noon_ns;
                let by_half_past_three = self.now_ns <= noon_ns.saturating_add(12_600 * SECOND_NS);
                let by_next_day = age_days == 0 || (age_days == 1 && by_half_past_three);
                (if market.is(Profile::Beam) { by_next_day } else { today }, review)
            }
            unknown => panic!("the model has no review like {unknown:?}"),
        };
        let too_late = match act {
            TradeAction::Correct { .. } if market.is(Profile::Beam) => Reject::CorrectionTooLate,
            TradeAction::Correct { .. } => Reject::AmendmentTooLate,
            _ => Reject::ReviewTooLate,
        };
        reasons.unless(in_time, too_late);
        outcome
    }
}
