//! The matching core of uncross: a Xetra-style market model as a pure function.
//!
//! [`Engine::apply`] takes a [`Command`] and gives [`Event`]s. The same commands always give the
//! same events: there is no I/O, clock, thread, float or unseeded randomness here. After
//! [`Engine::new`] no command allocates, recurses or panics, whatever its values.
//!
//! It will not keep time, a calendar or a journal. Whoever drives it sends the schedule's phases
//! and the timers that it asks for as commands.
//!
//! ```
//! use jiff::civil::date;
//! use uncross_core::*;
//!
//! let mut engine = Engine::new(Capacity::new(1000, 1, 1), 0)?;
//! let (id, session) = (InstrumentId(0), SessionId(0));
//! let ticks = TickTable::fixed(Price::whole(1))?;
//! let share = Instrument::new(1, Profile::BseMain, ticks, Price::whole(200));
//! let order = |side, limit| {
//!     let terms = Terms::new(100, Some(Price::whole(limit)));
//!     Command::Enter(NewOrder::new(session.into(), id, side, terms))
//! };
//! let mut events = Vec::new();
//! for command in [
//!     Command::DefineMember(MemberId(0), Member::default()),
//!     Command::DefineSession(session, Session::new(MemberId(0), 1)),
//!     Command::DefineInstrument(id, Box::new(share)),
//!     Command::StartDay(id, TradingDay::new(date(2026, 1, 5), date(2026, 1, 6), 0, 0)),
//!     Command::Schedule(id, Phase::Continuous),
//!     order(Side::Sell, 199),
//!     order(Side::Buy, 201),
//! ] {
//!     engine.apply(0, &command, &mut events);
//! }
//! let at_199 = |event: &Event| matches!(event, Event::Trade(t) if t.price == Price::whole(199));
//! assert!(events.iter().any(at_199));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod agenda;
mod api;
mod book;
mod capacity;
mod engine;
mod inspect;
mod listing;
mod market;
mod profile;
mod rules;
mod snapshot;
mod store;
mod ticks;

pub use api::bond::{Accrual, Bond, DayCount};
pub use api::command::{
    CancelAll, CancelOrder, Command, ModifyOrder, NewOrder, OrderRef, Origin, OtcTrade, Quote,
    TradingDay,
};
pub use api::event::{
    Accepted, AuctionPrice, Booked, CancelReason, Cancelled, CloseBasis, Event, EventSink,
    Modified, OrderState, OtcEntry, PhaseChange, PriceRule, Trade, TradeKind, Triggered,
};
pub use api::ids::{Code, InstrumentId, MemberId, OrderId, OtcId, SessionId, TradeId};
pub use api::instrument::{
    Instrument, InstrumentError, InstrumentKind, Member, OrderLimits, Session,
};
pub use api::number::{Amount, Percent, Price, QUANTITY_MAX};
pub use api::phase::Phase;
pub use api::reject::Reject;
pub use api::settlement::Settlement;
pub use api::supervision::{Action, Supervision, TradeAction};
pub use api::terms::{
    Condition, Direction, Distance, OrderKind, Parties, Restriction, SelfMatch, SelfMatchAction,
    Side, Terms, TradingCapacity, Validity,
};
pub use api::view::{AuctionRow, MemberStatus, OrderView, Status};
pub use capacity::{Capacity, CapacityError};
pub use engine::Engine;
pub use profile::Profile;
pub use snapshot::SnapshotError;
pub use ticks::{TickError, TickTable};

/// The version of the rules. It rises whenever the same commands could give other events.
pub const RULES_VERSION: u32 = 1;

const SECOND_NS: u64 = 1_000_000_000;

#[inline(always)]
fn require(holds: bool, otherwise: Reject) -> Result<(), Reject> {
    if holds { Ok(()) } else { Err(otherwise) }
}
