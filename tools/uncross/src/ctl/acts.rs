//! The commands that act on the market.

use clap::ValueEnum;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use jiff::civil::Date;
use uncross_core::{Code, Parties, Phase, Price, Side, TradingCapacity};
use uncross_venue::control::Act;

use crate::order::terms::{code, price};

#[derive(clap::Subcommand)]
pub(super) enum OnMarket {
    /// Stop trading in an instrument
    Suspend { instrument: String },
    /// Lift an instrument's suspension
    Resume { instrument: String },
    /// Stop trading in all instruments
    Halt,
    /// Lift the halt
    LiftHalt,
    /// End an instrument's interruption, and set its price unchecked
    EndInterruption { instrument: String },
    /// Widen an instrument's price ranges by 30% for the rest of the day
    WidenRanges { instrument: String },
    /// Restore its ranges
    RestoreRanges { instrument: String },
    /// Interrupt continuous trading with an auction that ends by itself
    Auction { instrument: String },
    /// Start a phase now, ahead of the schedule or outside it
    Phase {
        instrument: String,
        #[arg(value_parser = phase(), ignore_case = true)]
        phase: Phase,
    },
    /// Give on-event orders the price of an index or future
    Signal {
        /// Its security id
        source: u64,
        #[arg(value_parser = price)]
        price: Price,
    },
    /// Delete an instrument's orders before trading on an ex-date
    CorporateAction {
        instrument: String,
        /// As YYYY-MM-DD: a later day, or today during pre-trading
        ex_date: Date,
        /// The theoretical price that takes the previous close's place
        #[arg(long, value_name = "PRICE", value_parser = price)]
        ex_price: Option<Price>,
    },
    /// Cancel an order
    CancelOrder {
        /// Its OrderID
        order: u64,
    },
    /// Cancel a member's orders and quotes. It can go on trading
    CancelOrders {
        /// The member's code
        member: String,
        /// Only in this instrument
        #[arg(long)]
        instrument: Option<String>,
    },
    /// Record a member's request to cancel a trade of today's
    RequestCancellation {
        #[command(flatten)]
        trade: Trade,
        /// The counterparty agrees, or the trade was an own-account cross
        #[arg(long)]
        consent: bool,
        /// The side that asks, and owes the fee; without it, both do
        #[arg(long, value_name = "SIDE")]
        requester: Option<WhichSide>,
    },
    /// Grant that request, which is final
    GrantCancellation(Trade),
    /// Refuse that request
    RefuseCancellation(Trade),
    /// Cancel a trade that a system fault caused
    CancelForFault(Trade),
    /// Replace the details of who is behind one side of a trade
    CorrectTrade {
        #[command(flatten)]
        trade: Trade,
        #[arg(ignore_case = true)]
        side: WhichSide,
        #[command(flatten)]
        details: Details,
    },
    /// Delete a member's orders and quotes, and refuse new ones until it is released
    StopMember {
        /// The member's code
        member: String,
    },
    /// Let a stopped member trade again
    ReleaseMember {
        /// The member's code
        member: String,
    },
}

#[derive(clap::Args)]
pub(super) struct Trade {
    instrument: String,
    /// The trade's number: ETI's FillMatchID or TradeID, and FIX's SecondaryExecID
    trade: u64,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum WhichSide {
    Buy,
    Sell,
}

#[derive(Clone, Copy, ValueEnum)]
enum Capacity {
    Principal,
    Agent,
    MarketMaker,
    LiquidityProvider,
    RisklessPrincipal,
}

#[derive(clap::Args)]
pub(super) struct Details {
    /// For whose account
    #[arg(long, ignore_case = true)]
    capacity: Capacity,
    /// The client's short code, which an agent needs
    #[arg(long, value_name = "CODE", value_parser = code)]
    client: Option<Code>,
    /// The short code of whoever made the investment decision
    #[arg(long, value_name = "CODE", value_parser = code)]
    decision_maker: Option<Code>,
    /// That is an algorithm
    #[arg(long, requires = "decision_maker")]
    decided_by_algorithm: bool,
    /// The short code of whoever executed the order
    #[arg(long, value_name = "CODE", value_parser = code)]
    executor: Option<Code>,
    /// That is an algorithm
    #[arg(long, requires = "executor")]
    executed_by_algorithm: bool,
    /// A client sent the order by direct electronic access
    #[arg(long)]
    direct_access: bool,
    /// The order was part of a market-making strategy
    #[arg(long)]
    liquidity_provision: bool,
}

/// The phases that a schedule can start within a day.
fn phase() -> impl TypedValueParser<Value = Phase> {
    use Phase::{BetweenAuctions, Closed, Continuous, PostTrading, TradeAtClose};
    let others = [Continuous, BetweenAuctions, TradeAtClose, PostTrading, Closed];
    let phases = Phase::ALL.iter().filter(|it| it.is_scheduled_call() || others.contains(it));
    PossibleValuesParser::new(phases.map(|it| it.name())).map(|name| {
        let named = Phase::ALL.iter().find(|it| it.name().eq_ignore_ascii_case(&name));
        *named.expect("it is one of the possible values")
    })
}

impl From<Details> for Parties {
    fn from(it: Details) -> Parties {
        let mut parties = Parties::default();
        parties.capacity = match it.capacity {
            Capacity::Principal => TradingCapacity::Principal,
            Capacity::Agent => TradingCapacity::Agent,
            Capacity::MarketMaker => TradingCapacity::MarketMaker,
            Capacity::LiquidityProvider => TradingCapacity::LiquidityProvider,
            Capacity::RisklessPrincipal => TradingCapacity::RisklessPrincipal,
        };
        (parties.client, parties.direct_access) = (it.client, it.direct_access);
        parties.decision_maker = it.decision_maker;
        parties.decided_by_algorithm = it.decided_by_algorithm;
        (parties.executor, parties.executed_by_algorithm) = (it.executor, it.executed_by_algorithm);
        parties.liquidity_provision = it.liquidity_provision;
        parties
    }
}

impl From<OnMarket> for Act {
    fn from(command: OnMarket) -> Act {
        use OnMarket as On;
        match command {
            On::Suspend { instrument } => Act::Suspend { instrument },
            On::Resume { instrument } => Act::Resume { instrument },
            On::Halt => Act::Halt,
            On::LiftHalt => Act::LiftHalt,
            On::EndInterruption { instrument } => Act::EndInterruption { instrument },
            On::WidenRanges { instrument } => Act::WidenRanges { instrument },
            On::RestoreRanges { instrument } => Act::RestoreRanges { instrument },
            On::Auction { instrument } => Act::Auction { instrument },
            On::Phase { instrument, phase } => Act::Phase { instrument, phase },
            On::Signal { source, price } => Act::Signal { source, price },
            On::CorporateAction { instrument, ex_date, ex_price } => {
                Act::CorporateAction { instrument, ex_date, ex_price }
            }
            On::CancelOrder { order } => Act::CancelOrder { order },
            On::CancelOrders { member, instrument } => Act::CancelOrders { member, instrument },
            On::RequestCancellation { trade: Trade { instrument, trade }, consent, requester } => {
                let requester = requester.map(|side| Side::BOTH[side as usize]);
                Act::RequestCancellation { instrument, trade, consent, requester }
            }
            On::GrantCancellation(Trade { instrument, trade }) => {
                Act::GrantCancellation { instrument, trade }
            }
            On::RefuseCancellation(Trade { instrument, trade }) => {
                Act::RefuseCancellation { instrument, trade }
            }
            On::CancelForFault(Trade { instrument, trade }) => {
                Act::CancelForFault { instrument, trade }
            }
            On::CorrectTrade { trade: Trade { instrument, trade }, side, details } => {
                let side = Side::BOTH[side as usize];
                Act::CorrectTrade { instrument, trade, side, parties: details.into() }
            }
            On::StopMember { member } => Act::StopMember { member },
            On::ReleaseMember { member } => Act::ReleaseMember { member },
        }
    }
}
