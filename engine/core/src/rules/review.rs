//! Cancelling and correcting trades (SUP-3 to SUP-7).

use serde::{Deserialize, Serialize};

use crate::capacity::room_for;
use crate::market::Market;
use crate::profile::Correction;
use crate::{CapacityError, Event, InstrumentId, Phase, Reject, TradeAction, TradeId, require};

pub(crate) const REVIEWS_MAX: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Outcome {
    Requested,
    Refused,
    Cancelled,
}

pub(crate) type Review = (InstrumentId, TradeId, Outcome);

/// The disputed trades that are not yet past changing.
#[derive(Serialize)]
pub(crate) struct Reviews(pub Vec<Review>);

impl Reviews {
    pub(crate) fn new() -> Result<Reviews, CapacityError> {
        room_for(REVIEWS_MAX, (InstrumentId(0), TradeId(0), Outcome::Refused)).map(Reviews)
    }

    /// Drops an instrument's trades up to this one.
    pub(super) fn forget(&mut self, instrument: InstrumentId, last: u64) {
        self.0.retain(|review| review.0 != instrument || review.1.0 > last);
    }
}

impl crate::Engine {
    /// The trades whose cancellation has been requested, and not yet decided (SUP-3).
    pub fn disputes(&self) -> impl Iterator<Item = (InstrumentId, TradeId)> {
        let waiting = self.store.reviews.0.iter().filter(|review| review.2 == Outcome::Requested);
        waiting.map(|review| (review.0, review.1))
    }
}

impl Market<'_> {
    pub(crate) fn review(&mut self, trade: TradeId, action: TradeAction) -> Result<(), Reject> {
        let id = self.book.id;
        require((1..=self.book.state.trades).contains(&trade.0), Reject::UnknownTrade)?;
        let place =
            self.store.reviews.0.iter().position(|review| (review.0, review.1) == (id, trade));
        let outcome =
            self.decide(trade, action, place.map(|place| self.store.reviews.0[place].2))?;
        let reviews = &mut self.store.reviews.0;
        match (outcome, place) {
            (Some(outcome), Some(place)) => reviews[place].2 = outcome,
            (Some(outcome), None) => {
                require(reviews.len() < REVIEWS_MAX, Reject::Full)?;
                reviews.push((id, trade, outcome));
            }
            (None, _) => {}
        }
        self.emit(Event::TradeReviewed(id, trade, action));
        Ok(())
    }

    /// Where the action leaves a dispute, if it bears on one.
    fn decide(
        &self,
        trade: TradeId,
        action: TradeAction,
        so_far: Option<Outcome>,
    ) -> Result<Option<Outcome>, Reject> {
        let (rules, state) = (self.book.rules, &self.book.state);
        let [of_today, recent] = state.trades_before.map(|before| trade.0 > before);
        let same_day = of_today && state.phase != Phase::Closed;
        match (action, rules.correction) {
            (TradeAction::Correct { .. }, Correction::Never) => Err(Reject::CorrectionNotOffered),
            (TradeAction::Correct { .. }, Correction::SameDay) => {
                require(same_day, Reject::AmendmentTooLate)
            }
            (TradeAction::Correct { .. }, Correction::NextDayUntil(minutes)) => {
                let in_time = of_today || recent && self.ns_after_noon(minutes) <= 0;
                require(in_time, Reject::CorrectionTooLate)
            }
            _ if !rules.trade_cancellation => Err(Reject::ReviewNotOffered),
            (TradeAction::RequestCancellation { .. }, _) => {
                require(same_day, Reject::ReviewTooLate)
            }
            _ => require(recent, Reject::ReviewTooLate),
        }?;
        require(so_far != Some(Outcome::Cancelled), Reject::AlreadyReviewed)?;
        let requested = require(so_far == Some(Outcome::Requested), Reject::NoRequest);
        match action {
            TradeAction::RequestCancellation { consent, .. } => {
                require(so_far.is_none(), Reject::AlreadyReviewed)?;
                require(consent, Reject::NoConsent).map(|()| Some(Outcome::Requested))
            }
            TradeAction::GrantCancellation => requested.map(|()| Some(Outcome::Cancelled)),
            TradeAction::RefuseCancellation => requested.map(|()| Some(Outcome::Refused)),
            TradeAction::CancelForFault => Ok(Some(Outcome::Cancelled)),
            TradeAction::Correct { parties, .. } => {
                require(parties.are_complete(), Reject::NoClient).map(|()| None)
            }
        }
    }
}
