//! The rulebook's phases as EOBI's instrument and product states.

use std::fmt;

use uncross_core::Phase;

use crate::View;
use crate::wire::values::security_trading_event::*;
use crate::wire::values::security_trading_status::*;
use crate::wire::values::{fast_market_indicator, market_condition, security_status};
use crate::wire::values::{trad_ses_status, trading_session_id, trading_session_sub_id};
use crate::wire::{self, InstrumentStateChange, Layout, ProductStateChange};

/// A phase, as far as EOBI tells phases apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum State {
    /// Pre-trading, post-trading, or between auctions: orders rest unseen.
    Book,
    /// This phase. A reopening or privatisation is an intraday auction, and every kind of closing
    /// auction is the closing auction.
    In(Phase),
}

impl From<Phase> for State {
    fn from(phase: Phase) -> State {
        use Phase::*;
        match phase {
            PreTrading | PostTrading | BetweenAuctions => State::Book,
            ReopeningAuction | Privatisation => State::In(IntradayAuction),
            IntradayClosingAuction | EndOfDayAuction => State::In(ClosingAuction),
            phase => State::In(phase),
        }
    }
}

impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            State::Book => f.pad("book"),
            State::In(phase) => phase.fmt(f),
        }
    }
}

/// Each state's SecurityTradingStatus.
const STATUSES: [(State, u8); 14] = [
    (State::Book, BOOK),
    (State::In(Phase::Closed), CLOSED),
    (State::In(Phase::Continuous), CONTINUOUS),
    (State::In(Phase::OpeningAuction), OPENING_AUCTION),
    (State::In(Phase::IntradayAuction), INTRADAY_AUCTION),
    (State::In(Phase::ClosingAuction), CLOSING_AUCTION),
    (State::In(Phase::Ipo), IPO_AUCTION),
    (State::In(Phase::VolatilityInterruption), CIRCUIT_BREAKER_AUCTION),
    (State::In(Phase::ExtendedVolatilityInterruption), CIRCUIT_BREAKER_AUCTION_FREEZE),
    (State::In(Phase::MarketOrderInterruption), CALL),
    (State::In(Phase::Balancing), FREEZE),
    (State::In(Phase::TradeAtClose), TRADE_AT_CLOSE),
    (State::In(Phase::Suspended), RESTRICTED),
    (State::In(Phase::Halted), TRADING_HALT),
];

fn status(phase: Phase) -> u8 {
    let known = STATUSES.iter().find(|(state, _)| *state == phase.into());
    known.map_or(RESTRICTED, |(_, status)| *status)
}

/// An auction that is extended keeps its own status, as in T7 (MKT-8).
pub(crate) fn encode(view: View, now_ns: u64) -> InstrumentStateChange {
    let (status, event) = match (view.phase(), view.call().map(status)) {
        (Phase::VolatilityInterruption, Some(call)) if call != CIRCUIT_BREAKER_AUCTION => {
            (call, Some(PRICE_VOLATILITY_AUCTION_IS_EXTENDED))
        }
        (Phase::ExtendedVolatilityInterruption, call) => {
            let freeze = match call {
                Some(OPENING_AUCTION) => OPENING_AUCTION_FREEZE,
                Some(INTRADAY_AUCTION) => INTRADAY_AUCTION_FREEZE,
                Some(CLOSING_AUCTION) => CLOSING_AUCTION_FREEZE,
                _ => CIRCUIT_BREAKER_AUCTION_FREEZE,
            };
            (freeze, Some(PRICE_VOLATILITY_AUCTION_IS_EXTENDED_AGAIN))
        }
        (phase, _) => (status(phase), None),
    };
    let either = |flag: bool, [no, yes]: [u8; 2]| if flag { yes.into() } else { no.into() };
    let (low, high) = view.offer_range().unzip();
    InstrumentStateChange {
        security_id: (view.security_id() as i64).into(),
        security_status: either(
            view.phase() == Phase::Suspended,
            [security_status::ACTIVE, security_status::SUSPENDED],
        ),
        security_trading_status: status.into(),
        market_condition: either(
            now_ns < view.stressed_until_ns(),
            [market_condition::NORMAL, market_condition::STRESSED],
        ),
        fast_market_indicator: either(
            view.ranges_widened(),
            [fast_market_indicator::NO, fast_market_indicator::YES],
        ),
        security_trading_event: event.into(),
        high_px: wire::price(high),
        low_px: wire::price(low),
        transact_time: now_ns.into(),
        ..Layout::EMPTY
    }
}

pub(crate) fn decode(message: &InstrumentStateChange) -> Option<State> {
    let status = match message.security_trading_event.get() {
        Some(PRICE_VOLATILITY_AUCTION_IS_EXTENDED) => CIRCUIT_BREAKER_AUCTION,
        Some(PRICE_VOLATILITY_AUCTION_IS_EXTENDED_AGAIN) => CIRCUIT_BREAKER_AUCTION_FREEZE,
        _ => message.security_trading_status.get()?,
    };
    STATUSES.iter().find(|known| known.1 == status).map(|(state, _)| *state)
}

/// Instruments have their own schedules, so a product is in the first of these that any of its
/// instruments is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Session {
    Halted,
    Trading,
    Closing,
    PreTrading,
    PostTrading,
    Closed,
}

impl Session {
    pub(crate) const ALL: [Session; 6] = {
        use Session::*;
        [Halted, Trading, Closing, PreTrading, PostTrading, Closed]
    };

    /// `None` for a suspension, which says nothing about the product.
    pub(crate) fn of(view: View) -> Option<Session> {
        Some(match view.call().unwrap_or(view.phase()) {
            Phase::Suspended => return None,
            Phase::Halted => Session::Halted,
            Phase::Closed => Session::Closed,
            Phase::PreTrading => Session::PreTrading,
            Phase::PostTrading => Session::PostTrading,
            Phase::ClosingAuction | Phase::EndOfDayAuction | Phase::TradeAtClose => {
                Session::Closing
            }
            _ => Session::Trading,
        })
    }

    pub(crate) fn encode(self, now_ns: u64) -> ProductStateChange {
        use trading_session_sub_id::*;
        let (part, status) = match self {
            Session::Halted => (QUIESCENT, trad_ses_status::HALTED),
            Session::Trading => (trading_session_sub_id::CONTINUOUS, trad_ses_status::OPEN),
            Session::Closing => (CLOSING, trad_ses_status::OPEN),
            Session::PreTrading => (PRE_TRADING, trad_ses_status::OPEN),
            Session::PostTrading => (POST_TRADING, trad_ses_status::OPEN),
            Session::Closed => (QUIESCENT, trad_ses_status::CLOSED),
        };
        ProductStateChange {
            trading_session_id: trading_session_id::DAY.into(),
            trading_session_sub_id: part.into(),
            trad_ses_status: status.into(),
            fast_market_indicator: fast_market_indicator::NO.into(),
            transact_time: now_ns.into(),
            ..Layout::EMPTY
        }
    }
}
