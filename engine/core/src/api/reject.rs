//! Why the core refuses a command.

use std::fmt;

use serde::{Deserialize, Serialize};

macro_rules! rejects {
    ($($name:ident $rule:literal $text:literal,)*) => {
        /// Why a command was refused. It prints as the rule's id and the cause.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum Reject {
            $(#[doc = concat!($rule, ": ", $text, ".")] $name,)*
        }

        impl Reject {
            /// The id of the rule in `docs/rulebook.md`.
            pub fn rule(self) -> &'static str {
                match self {
                    $(Reject::$name => $rule,)*
                }
            }

            /// The cause, in words.
            pub fn cause(self) -> &'static str {
                match self {
                    $(Reject::$name => $text,)*
                }
            }
        }
    };
}

// The journal stores a reject by its place in this list, so new ones go at the end.
rejects! {
    UnknownInstrument "SYS-1" "no such instrument",
    UnknownSession "SYS-1" "no such session",
    UnknownMember "SYS-1" "no such member",
    BadDefinition "SYS-1" "the definition is faulty or out of turn",
    DuplicateClientOrderId "SYS-2" "a live order of this session has this client order id",
    Full "SYS-3" "the venue holds as many of these as it has room for",
    QuantityTooLarge "SYS-4" "the quantity is above 99,999,999,999",
    TooManyPeaks "SYS-4" "the total is more than 10,000,000 peaks",
    OffTick "INS-3" "a price is not a positive multiple of the tick, up to 1,000,000,000",
    QuantityTooSmall "INS-7" "the quantity is zero or below the minimum",
    NotWholeLots "INS-8" "the quantity is not whole lots",
    OddLot "INS-9" "an odd lot trades only in scheduled auctions",
    Closed "PHS-1" "the instrument is closed",
    BadPhase "PHS-1" "the schedule cannot start this phase for this instrument now",
    BadDay "PHS-1" "a day starts only after the last one has ended, and on a later date",
    AuctionsOnly "PHS-7" "the instrument trades in auctions alone",
    NoEndOfDayAuction "PHS-8" "this profile has no intraday closing or end-of-day auction",
    NoClient "ORD-2" "an agent's order needs a client code",
    NothingCanExecute "ORD-4" "ioc and fok need a phase in which the order can execute on entry",
    BocNeedsLimit "ORD-6" "boc, top and top+ need a limit",
    BocWouldExecute "ORD-6" "the order could execute against a visible order",
    BocInCall "ORD-7" "boc, top and top+ orders are not taken for or during an auction",
    BadValidity "ORD-8" "the date is past, or too far ahead",
    DayOnly "ORD-8" "this order is valid for the day only",
    RestrictionNotOffered "ORD-9" "this profile does not offer this restriction",
    MainPhaseNotOffered "ORD-10" "this profile has no main-phase or end-of-day restriction",
    BadCombination "ORD-11" "this order type does not go with this limit, condition or option",
    TopNotOffered "ORD-12" "this profile does not offer top orders",
    NotTop "ORD-12" "the limit does not beat the best visible limit",
    TopPlusNotOffered "ORD-13" "this profile does not offer top+ orders",
    NotNearTop "ORD-13" "the orders at this limit or better reach the threshold",
    HiddenNotOffered "ORD-14" "this profile does not offer hidden orders",
    HiddenTooSmall "ORD-14" "a hidden order needs a limit and the large-in-scale value",
    StrikeMatchNotOffered "ORD-15" "this profile does not offer strike match orders",
    BadStrike "ORD-15" "the order needs a limit, with a buy's strike at or below it and a sell's at or above",
    SideChanged "MOD-7" "an order cannot change sides",
    UnknownOrder "MOD-8" "no such live order",
    MarketToLimitNotOffered "CON-5" "this profile does not offer market-to-limit orders",
    NoOppositeLimit "CON-5" "the opposite side is empty or holds a market order",
    BocWouldBreach "CON-7" "executing against a hidden order would leave a price range",
    CrossNotOffered "CON-9" "this profile has no cross requests",
    NoCrossRequest "CON-9" "no cross request for this quantity is 5 to 35 seconds old",
    IcebergNotOffered "ICE-1" "this profile does not offer icebergs in bonds",
    BadPeak "ICE-1" "an iceberg needs a limit, and a total and a peak within it in whole lots",
    IcebergValueTooSmall "ICE-2" "the iceberg is worth less than the minimum",
    PeakUnderShare "ICE-3" "the peak is under 5% of the total",
    IcebergTooSmall "ICE-4" "the iceberg's value or peak is under the minimum",
    RandomPeakNotOffered "ICE-10" "this profile does not offer random peaks",
    BadPeakRange "ICE-10" "the bounds must be whole lots within the total, lowest first",
    BadTrail "STP-3" "a trailing stop is a market order whose distance leaves a positive stop",
    StopLimitNotOffered "STP-6" "in this profile an OCO's stop leg is a market order",
    BadOcoStop "STP-7" "the stop must lie beyond the limit and the best limit on its side",
    OnEventNotOffered "STP-8" "this profile does not offer on-event orders",
    DiscoveryNotOffered "VDO-3" "volume discovery is not offered in this profile or instrument",
    BadSecondLimit "VDO-3" "the second limit must be above a buy's limit and below a sell's",
    SecondLimitAdded "VDO-9" "a second limit cannot be added to a resting order",
    MidpointNotOffered "VDO-10" "this profile does not offer midpoint orders",
    MidpointTooSmall "VDO-11" "the order is under the minimum size for midpoint orders",
    AcceptSurplusNotOffered "AUC-15" "this profile does not offer accept-surplus orders",
    Balancing "AUC-15" "balancing takes only accept-surplus orders",
    NotBalancing "AUC-15" "an accept-surplus order needs ioc or fok, and a balancing phase",
    TradeAtCloseNotOffered "TAC-1" "this profile has no trade-at-close",
    TradeAtCloseOnly "TAC-3" "only trade-at-close orders that allow the closing price are taken now",
    NotInterrupted "SAF-7" "the instrument is not in an interruption",
    WideningNotOffered "SAF-10" "this profile's ranges cannot be widened",
    Unreasonable "SAF-11" "the limit is outside a price range; send it again to confirm it",
    CrossedQuote "MM-1" "the bid must be below the ask",
    QuoteSide "MM-1" "a side of a quote changes only with the whole quote",
    NoQuote "MM-1" "there is no quote to withdraw",
    NotMarketMaker "MM-2" "the member is not a market maker in this instrument",
    IncompleteRequest "MM-6" "a request for quote needs a side and a quantity",
    Suspended "SUP-1" "the instrument is suspended",
    NotSuspended "SUP-1" "the instrument is not suspended",
    Halted "SUP-2" "the market is halted",
    NotHalted "SUP-2" "the market is not halted",
    UnknownTrade "SUP-3" "the instrument has no such trade",
    ReviewNotOffered "SUP-3" "this profile cancels no trades",
    NoConsent "SUP-3" "the counterparty has not consented",
    ReviewTooLate "SUP-3" "the time allowed for this has passed",
    AlreadyReviewed "SUP-4" "the trade is cancelled, or has had its request",
    NoRequest "SUP-4" "no request to cancel this trade is waiting",
    ExDatePassed "SUP-8" "trading on the ex-date has begun",
    BadExPrice "SUP-9" "this profile does not adjust the close, or the price is not positive",
    PrivatisationNotOffered "SUP-10" "this profile has no privatisation auction",
    ExchangeSells "SUP-12" "in this IPO only the exchange sells",
    NotAdmitted "RGT-1" "the date is outside the instrument's trading days",
    OtcNotOffered "TES-1" "this profile has no off-book entry",
    OtcOutOfHours "TES-1" "off-book trades are not taken at this hour",
    BadOtcPrice "TES-1" "the price must be positive, up to 1,000,000,000",
    UnknownOtc "TES-2" "no such entry waits for this member",
    BadOtcDate "TES-4" "this profile takes no settlement date, or the date is past",
    OtcKindNotOffered "TES-5" "large-in-scale or multilateral entry is not offered",
    BadSelfMatch "SMP-1" "self-match prevention is not offered for this order type",
    OverQuantityLimit "PRO-1" "the quantity is above the member's limit",
    OverValueLimit "PRO-2" "the value is above the member's limit",
    OverOpenOrdersLimit "PRO-3" "the member has as many open orders as it may",
    MemberStopped "PRO-4" "the exchange has stopped the member",
    NotContinuous "PHS-3" "the instrument is not in continuous trading",
    CorrectionNotOffered "SUP-6" "this profile corrects no trades",
    CorrectionTooLate "SUP-6" "the time allowed for a correction has passed",
    AmendmentTooLate "SUP-7" "a trade can be amended only on its day",
}

impl fmt::Display for Reject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.rule(), self.cause())
    }
}

impl std::error::Error for Reject {}
