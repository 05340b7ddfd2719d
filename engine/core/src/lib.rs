//! The matching core.

mod api;
mod capacity;
mod profile;
mod ticks;

pub use api::command::{
    CancelOrder, Command, ModifyOrder, NewOrder, OrderRef, Origin, OtcTrade, Quote, TradingDay,
};
pub use api::event::{
    Accepted, AuctionPrice, Booked, CancelReason, Cancelled, CloseBasis, Event, EventSink,
    Modified, OrderState, OtcEntry, PhaseChange, PriceRule, Trade, TradeKind, Triggered,
};
pub use api::ids::{Code, InstrumentId, MemberId, OrderId, OtcId, SessionId, TradeId};
pub use api::instrument::{Instrument, InstrumentError, InstrumentKind, Member, Session};
pub use api::number::{Amount, Percent, Price, QUANTITY_MAX};
pub use api::phase::Phase;
pub use api::reject::Reject;
pub use api::supervision::{Action, Supervision, TradeAction};
pub use api::terms::{
    Condition, Direction, Distance, OrderKind, Parties, Restriction, SelfMatch, SelfMatchAction,
    Side, Terms, TradingCapacity, Validity,
};
pub use api::view::{OrderView, Status};
pub use capacity::{Capacity, CapacityError};
pub use profile::Profile;
pub use ticks::{TickError, TickTable};

/// The version of the rules. It rises whenever the same commands could give other events.
pub const RULES_VERSION: u32 = 1;

const SECOND_NS: u64 = 1_000_000_000;
