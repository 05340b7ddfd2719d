//! Why a request is refused, and how ETI numbers the reasons.

use std::fmt;

use uncross_core::Reject;

use crate::wire::values::{quote_entry_reject_reason as entry, session_reject_reason as reason};

/// What is wrong with a message. It prints as the field, its value and the problem.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The SessionRejectReason.
    pub(crate) reason: u32,
    /// Whether it ends the session.
    pub(crate) fatal: bool,
    field: &'static str,
    value: Option<i64>,
    problem: &'static str,
    /// Ends the problem's words.
    partition: Option<u16>,
}

impl Fault {
    #[cold]
    pub(crate) fn new(field: &'static str, problem: &'static str) -> Fault {
        let reason = reason::VALUE_IS_INCORRECT;
        Fault { reason, fatal: false, field, value: None, problem, partition: None }
    }

    #[cold]
    pub(crate) fn value(
        field: &'static str,
        value: impl Into<i64>,
        problem: &'static str,
    ) -> Fault {
        Fault { value: Some(value.into()), ..Fault::new(field, problem) }
    }

    #[cold]
    pub(crate) fn missing(field: &'static str) -> Fault {
        Fault::new(field, "is required").because(reason::REQUIRED_TAG_MISSING)
    }

    /// For an enumerated field that is absent, or holds something that has no meaning here.
    #[cold]
    pub(crate) fn unserved(field: &'static str, value: Option<u8>) -> Fault {
        value.map_or(Fault::missing(field), |value| Fault::value(field, value, "is not served"))
    }

    pub(crate) fn because(self, reason: u32) -> Fault {
        Fault { reason, ..self }
    }

    pub(crate) fn of(self, partition: u16) -> Fault {
        Fault { partition: Some(partition), ..self }
    }

    pub(crate) fn fatal(self) -> Fault {
        Fault { fatal: true, ..self }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.value {
            Some(value) => write!(f, "{} {value} {}", self.field, self.problem),
            None => write!(f, "{} {}", self.field, self.problem),
        }?;
        self.partition.map_or(Ok(()), |partition| write!(f, " {partition}"))
    }
}

impl std::error::Error for Fault {}

fn is_about_phase(reject: Reject) -> bool {
    use Reject::*;
    matches!(
        reject,
        Closed
            | NothingCanExecute
            | BocInCall
            | Balancing
            | NotBalancing
            | TradeAtCloseOnly
            | Suspended
            | Halted
            | NotAdmitted
    )
}

/// The SessionRejectReason for one of the core's refusals.
pub(crate) fn reject_reason(reject: Reject) -> u32 {
    match reject {
        Reject::UnknownOrder => reason::ORDER_NOT_FOUND,
        Reject::Unreasonable => reason::PRICE_NOT_REASONABLE,
        Reject::DuplicateClientOrderId => reason::CLIENTORDERID_NOT_UNIQUE,
        Reject::Full => reason::OTHER,
        _ if is_about_phase(reject) => reason::TRANSACTION_NOT_ALLOWED_IN_CURRENT_STATE,
        _ => reason::VALIDATION_ERROR,
    }
}

/// The QuoteEntryRejectReason for one; `None` if the request has had the effect that it asked for.
pub(crate) fn quote_reject_reason(reject: Reject) -> Option<u32> {
    use Reject::*;
    Some(match reject {
        NoQuote => return None,
        UnknownInstrument => entry::UNKNOWN_SECURITY,
        OffTick => entry::INVALID_PRICE,
        QuantityTooLarge | QuantityTooSmall | NotWholeLots | OddLot => entry::INVALID_SIZE,
        Unreasonable => entry::BID_PRICE_NOT_REASONABLE,
        CrossedQuote => entry::INVALID_QUOTE_SPREAD,
        NotMarketMaker => entry::LP_LICENCE_NOT_ASSIGNED,
        Full => entry::TOO_MANY_ORDERS_AND_QUOTES_IN_ORDER_BOOK,
        _ => entry::CANT_PROC_IN_CURR_INSTR_STATE,
    })
}
