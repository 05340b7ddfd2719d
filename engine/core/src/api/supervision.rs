//! What market supervision can do (SUP).

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{InstrumentId, MemberId, OrderId, Parties, Phase, Price, Side, TradeId};

/// An act of supervision, with who did it and why.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Supervision {
    /// Who, for the record.
    pub by: String,
    /// Why, for the record.
    pub reason: String,
    /// What.
    pub action: Action,
    /// The same in the names that people use, for the record.
    pub what: String,
}

impl From<Action> for Supervision {
    fn from(action: Action) -> Supervision {
        Supervision { by: String::new(), reason: String::new(), action, what: String::new() }
    }
}

/// The acts of supervision.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Action {
    /// Stops an instrument. Persistent orders stay, and can only be cancelled (SUP-1, D23).
    Suspend(InstrumentId),
    /// Lifts a suspension. Continuous trading resumes through an auction.
    Resume(InstrumentId),
    /// Stops every instrument, as a suspension does (SUP-2).
    Halt,
    /// Lifts a halt. Suspended instruments stay so.
    LiftHalt,
    /// Ends an interruption, and sets its price unchecked (SAF-7).
    EndInterruption(InstrumentId),
    /// Widens both ranges by 30% for the rest of the day, or with `false` restores them (SAF-10).
    WidenRanges(InstrumentId, bool),
    /// Cancels an order at its member's written request (MOD-8).
    CancelOrder(OrderId),
    /// Deletes all orders before trading on the ex-date, and may adjust the close (SUP-8, SUP-9).
    CorporateAction {
        /// In what.
        instrument: InstrumentId,
        /// A later day, or today during pre-trading.
        ex_date: Date,
        /// The theoretical ex-price, where the profile adjusts the close. It is rounded to a tick.
        ex_price: Option<Price>,
    },
    /// Disputes, cancels or corrects a trade. No order or price is restored (D23).
    Trade(InstrumentId, TradeId, TradeAction),
    /// The kill switch: deletes a member's orders and quotes, and refuses new ones (PRO-4).
    StopMember(MemberId),
    /// Lets a member trade again, if it was stopped.
    ReleaseMember(MemberId),
    /// Changes nothing. It records an act outside the market, such as a new password.
    Note,
    /// Cancels a member's orders and quotes, in one instrument or in all (MOD-8).
    CancelOrders(MemberId, Option<InstrumentId>),
    /// Makes a phase due, as the schedule does.
    Schedule(InstrumentId, Phase),
    /// Takes an instrument from continuous trading into an auction that ends by its timer.
    CallAuction(InstrumentId),
    /// Gives all on-event orders the price of the index or future with this security id (STP-8).
    Signal(u64, Price),
}

impl Action {
    /// Whether a venue applies it in every partition.
    pub fn is_venue_wide(&self) -> bool {
        use Action::*;
        matches!(
            self,
            Note | Halt
                | LiftHalt
                | StopMember(_)
                | ReleaseMember(_)
                | CancelOrders(_, None)
                | Signal(..)
        )
    }
}

/// What can be done about a trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TradeAction {
    /// A member asks to cancel a trade of today's (SUP-3).
    RequestCancellation {
        /// Whether the counterparty agrees, or the trade was an own-account cross.
        consent: bool,
        /// The side that asks, and so owes the fee (SUP-4); `None` if both do.
        requester: Option<Side>,
    },
    /// Grants the request, which is final (SUP-4).
    GrantCancellation,
    /// Refuses the request (SUP-4).
    RefuseCancellation,
    /// Cancels a trade of today or the last trading day that a system fault caused (SUP-5).
    CancelForFault,
    /// Corrects who is behind one side (SUP-6, SUP-7).
    Correct {
        /// The side.
        side: Side,
        /// Its right details.
        parties: Parties,
    },
}
