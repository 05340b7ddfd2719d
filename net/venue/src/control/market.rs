//! Turns an act on the market into the core's action.

use uncross_core::{Action, OrderId, Price, Reject, TradeAction, TradeId};

use super::{Act, Refusal};
use crate::roster::Roster;

/// Gives the action, and its partition or the first if it is venue-wide. The names in `act` become the
/// venue's own.
pub(super) fn action(act: &mut Act, roster: &Roster) -> Result<(u16, Action), Refusal> {
    let on = |name: &mut String, action: &dyn Fn(_) -> Action| {
        roster.find_instrument(name).map(|(partition, id)| (partition, action(id)))
    };
    let review = |name, trade: u64, it| on(name, &|id| Action::Trade(id, TradeId(trade), it));
    let first = roster.reference.first;
    match act {
        Act::Suspend { instrument } => on(instrument, &Action::Suspend),
        Act::Resume { instrument } => on(instrument, &Action::Resume),
        Act::Halt => Ok((first, Action::Halt)),
        Act::LiftHalt => Ok((first, Action::LiftHalt)),
        Act::EndInterruption { instrument } => on(instrument, &Action::EndInterruption),
        Act::WidenRanges { instrument } => on(instrument, &|id| Action::WidenRanges(id, true)),
        Act::RestoreRanges { instrument } => on(instrument, &|id| Action::WidenRanges(id, false)),
        Act::Auction { instrument } => on(instrument, &Action::CallAuction),
        Act::Phase { instrument, phase } => on(instrument, &|id| Action::Schedule(id, *phase)),
        Act::Signal { price, .. } if price.raw() <= 0 || *price > Price::MAX => {
            Err(Refusal::invalid(format!("the price must be positive, up to {}", Price::MAX)))
        }
        Act::Signal { source, price } => Ok((first, Action::Signal(*source, *price))),
        &mut Act::CorporateAction { ref mut instrument, ex_date, ex_price } => {
            on(instrument, &|instrument| Action::CorporateAction { instrument, ex_date, ex_price })
        }
        Act::CancelOrder { order } => match OrderId(*order) {
            id if (first..roster.reference.instruments.len() as u16).contains(&id.partition()) => {
                Ok((id.partition(), Action::CancelOrder(id)))
            }
            _ => Err(Refusal::invalid(Reject::UnknownOrder.cause())),
        },
        Act::CancelOrders { member, instrument } => {
            let member = roster.find_member(member)?;
            match instrument {
                Some(name) => on(name, &|id| Action::CancelOrders(member, Some(id))),
                None => Ok((first, Action::CancelOrders(member, None))),
            }
        }
        Act::RequestCancellation { instrument, trade, consent, requester } => {
            let (consent, requester) = (*consent, *requester);
            review(instrument, *trade, TradeAction::RequestCancellation { consent, requester })
        }
        Act::GrantCancellation { instrument, trade } => {
            review(instrument, *trade, TradeAction::GrantCancellation)
        }
        Act::RefuseCancellation { instrument, trade } => {
            review(instrument, *trade, TradeAction::RefuseCancellation)
        }
        Act::CancelForFault { instrument, trade } => {
            review(instrument, *trade, TradeAction::CancelForFault)
        }
        Act::CorrectTrade { instrument, trade, side, parties } => {
            review(instrument, *trade, TradeAction::Correct { side: *side, parties: *parties })
        }
        Act::StopMember { member } => Ok((first, Action::StopMember(roster.find_member(member)?))),
        Act::ReleaseMember { member } => {
            Ok((first, Action::ReleaseMember(roster.find_member(member)?)))
        }
        Act::Snapshot => Ok((first, Action::Note)),
        _ => unreachable!("the other acts change reference data"),
    }
}
