//! What can be read from the core between commands.

use jiff::civil::Date;
use serde::Serialize;

use crate::{OrderState, Phase, Price, Terms, TradingDay};

/// A live order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct OrderView {
    /// Its ids and quantities.
    pub order: OrderState,
    /// Its terms as they stand: a triggered stop is a plain order, a trailing stop has moved.
    pub terms: Terms,
    /// Whether it is in the book, and not waiting outside it.
    pub booked: bool,
    /// How much of it can execute in the book now: all but an odd lot set aside (INS-9).
    pub active: u64,
    /// What it shows in the book.
    pub shown: u64,
    /// The trader who entered or last changed it.
    pub user: u32,
    /// When it was entered.
    pub entered_ns: u64,
    /// Its time (MOD-1).
    pub priority_ns: u64,
    /// The trading day that it was entered for.
    pub entry_date: Date,
    /// The last day that it is valid.
    pub last_day: Date,
}

/// Where an instrument stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// Its phase.
    pub phase: Phase,
    /// The phase that the schedule last asked for.
    pub due: Phase,
    /// Its timer; see [`PhaseChange::ends_ns`](crate::PhaseChange::ends_ns).
    pub ends_ns: Option<u64>,
    /// Its present or last trading day.
    pub day: Option<TradingDay>,
    /// The reference price (REF-1).
    pub reference: Price,
    /// The centre of the static range (REF-4).
    pub static_reference: Price,
    /// The opening price (REF-8).
    pub opening_price: Option<Price>,
    /// Today's close, once it is set (REF-5).
    pub closing_price: Option<Price>,
    /// When its stressed market ends or ended; 0 if it never had one (MM-8).
    pub stressed_until_ns: u64,
    /// How many trades it has ever had.
    pub trades: u64,
    /// Whether it is suspended, which a closed instrument can be too (SUP-1).
    pub suspended: bool,
    /// Whether its ranges are widened (SAF-10).
    pub ranges_widened: bool,
    /// The ex-date and ex-price to come (SUP-8).
    pub corporate_action: Option<(Date, Option<Price>)>,
}

/// The demand and supply of a call at one price.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct AuctionRow {
    /// The price.
    pub price: Price,
    /// What would buy at it.
    pub demand: u64,
    /// What would sell at it.
    pub supply: u64,
}

/// Where a member stands in one partition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MemberStatus {
    /// Whether its kill switch is on (PRO-4).
    pub stopped: bool,
    /// Its live orders and quote sides.
    pub open_orders: u32,
    /// What [`Command::OrdersElsewhere`](crate::Command::OrdersElsewhere) last said.
    pub orders_elsewhere: u32,
}
