//! The phases of an instrument's day (PHS).

use std::fmt;

use serde::{Deserialize, Serialize};

/// What an instrument is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Phase {
    /// Between trading days. Orders can only be cancelled.
    #[default]
    Closed,
    /// Orders rest and nothing executes (PHS-4).
    PreTrading,
    /// The call of the opening auction.
    OpeningAuction,
    /// Continuous trading (CON).
    Continuous,
    /// The call of a scheduled auction during the day (PHS-3).
    IntradayAuction,
    /// The call of the closing auction.
    ClosingAuction,
    /// Trading at the closing price (TAC).
    TradeAtClose,
    /// Orders rest for the next trading day (PHS-5).
    PostTrading,
    /// An auction-only instrument waits for its next auction (PHS-7).
    BetweenAuctions,
    /// A closing auction after which continuous trading resumes (PHS-8).
    IntradayClosingAuction,
    /// The last auction of a day that had an intraday closing auction (PHS-8).
    EndOfDayAuction,
    /// The call of an initial public offering (SUP-10).
    Ipo,
    /// The call of a privatisation sale (SUP-10).
    Privatisation,
    /// The unscheduled call that leads back to continuous trading after a suspension or restart.
    ReopeningAuction,
    /// A call caused, or extended, by a price outside a range (SAF-2, SAF-5).
    VolatilityInterruption,
    /// An interruption that waits for supervision (SAF-7).
    ExtendedVolatilityInterruption,
    /// A call extended because market orders would stay unfilled (SAF-12).
    MarketOrderInterruption,
    /// An auction's surplus is on offer at its price (AUC-14).
    Balancing,
    /// Supervision has stopped this instrument (SUP-1).
    Suspended,
    /// Supervision has stopped the whole market (SUP-2).
    Halted,
}

impl Phase {
    /// Every phase.
    pub const ALL: &[Phase] = &[
        Phase::Closed,
        Phase::PreTrading,
        Phase::OpeningAuction,
        Phase::Continuous,
        Phase::IntradayAuction,
        Phase::ClosingAuction,
        Phase::TradeAtClose,
        Phase::PostTrading,
        Phase::BetweenAuctions,
        Phase::IntradayClosingAuction,
        Phase::EndOfDayAuction,
        Phase::Ipo,
        Phase::Privatisation,
        Phase::ReopeningAuction,
        Phase::VolatilityInterruption,
        Phase::ExtendedVolatilityInterruption,
        Phase::MarketOrderInterruption,
        Phase::Balancing,
        Phase::Suspended,
        Phase::Halted,
    ];

    /// Whether this is the call of an auction, scheduled or not (AUC-1).
    pub fn is_call(self) -> bool {
        self.is_scheduled_call() || self.is_interruption() || self == Phase::ReopeningAuction
    }

    /// Whether this is a call that a schedule starts.
    pub fn is_scheduled_call(self) -> bool {
        use Phase::*;
        matches!(
            self,
            OpeningAuction
                | IntradayAuction
                | ClosingAuction
                | IntradayClosingAuction
                | EndOfDayAuction
                | Ipo
                | Privatisation
        )
    }

    /// Whether a safeguard caused this call.
    pub fn is_interruption(self) -> bool {
        use Phase::*;
        matches!(
            self,
            VolatilityInterruption | ExtendedVolatilityInterruption | MarketOrderInterruption
        )
    }

    /// The name in scenarios, files and output.
    pub fn name(self) -> &'static str {
        match self {
            Phase::Closed => "closed",
            Phase::PreTrading => "pre-trading",
            Phase::OpeningAuction => "opening-auction",
            Phase::Continuous => "continuous",
            Phase::IntradayAuction => "intraday-auction",
            Phase::ClosingAuction => "closing-auction",
            Phase::TradeAtClose => "trade-at-close",
            Phase::PostTrading => "post-trading",
            Phase::BetweenAuctions => "between-auctions",
            Phase::IntradayClosingAuction => "intraday-closing-auction",
            Phase::EndOfDayAuction => "end-of-day-auction",
            Phase::Ipo => "ipo",
            Phase::Privatisation => "privatisation",
            Phase::ReopeningAuction => "reopening-auction",
            Phase::VolatilityInterruption => "volatility-interruption",
            Phase::ExtendedVolatilityInterruption => "extended-volatility-interruption",
            Phase::MarketOrderInterruption => "market-order-interruption",
            Phase::Balancing => "balancing",
            Phase::Suspended => "suspended",
            Phase::Halted => "halted",
        }
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
