//! The messages of a member's streams.

use jiff::civil::Date;
use uncross_core::{Amount, OrderId, Price, Side};
use uncross_eti::wire::values::{message_event_source, trade_report_type, trd_type};
use uncross_eti::wire::{self, Message};

use crate::Report;
use crate::decode::{group, id, name, side, units};

/// One side of a trade of the member's, in any of its sessions.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TradeNotice {
    /// Whether the trade is new, cancelled or corrected.
    pub standing: Standing,
    /// Its instrument.
    pub security_id: u64,
    /// Its number in the instrument, as in [`Fill::match_id`](crate::Fill).
    pub match_id: u32,
    /// The member's side.
    pub side: Side,
    /// The price.
    pub price: Price,
    /// How much.
    pub quantity: u64,
    /// The code of the member on the other side (MKT-1).
    pub counterparty: String,
    /// The member's order, for a trade in the book.
    pub order_id: Option<OrderId>,
    /// The entry's number, for an off-book trade.
    pub entry_id: Option<u32>,
    /// The code of the member's client.
    pub client: Option<u64>,
    /// When it traded, or was cancelled or corrected, in nanoseconds since 1970.
    pub time_ns: u64,
    /// When it settles.
    pub settlement_date: Date,
    /// What the buyer pays, in the instrument's currency.
    pub amount: Amount,
    /// For a bond, how much of that is accrued interest (BND-3).
    pub accrued_interest: Option<Amount>,
}

/// What a [`TradeNotice`] says of its trade.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Standing {
    /// It has been made.
    New,
    /// Supervision has cancelled it.
    Cancelled,
    /// Supervision has corrected who is behind this side.
    Corrected,
}

/// What has become of an off-book entry. A member that is on both sides is told twice.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EntryNotice {
    /// It waits for approval.
    Entered(Box<Entry>),
    /// The entry with this number has become a trade.
    Concluded(u32),
    /// A party has deleted it, or the day has ended.
    Deleted(u32),
}

/// An off-book trade that waits for approval.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its number.
    pub id: u32,
    /// Its instrument.
    pub security_id: u64,
    /// The instrument's product.
    pub product_id: u32,
    /// The price.
    pub price: Price,
    /// How much.
    pub quantity: u64,
    /// The settlement date, if the initiator chose one.
    pub settlement_date: Option<Date>,
    /// Whether it was entered as large in scale.
    pub large_in_scale: bool,
    /// Who entered it.
    pub initiator: EntrySide,
    /// Who must approve it.
    pub approver: EntrySide,
    /// Whether this notice is the approver's.
    pub to_approve: bool,
}

/// A party to an [`Entry`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct EntrySide {
    /// The member's code.
    pub member: String,
    /// Its side.
    pub side: Side,
    pub(crate) alloc_id: u32,
}

macro_rules! trade {
    ($it:ident, $order_id:expr, $entry_id:expr) => {
        Report::Trade(Box::new(TradeNotice {
            standing: match $it.trade_report_type.get()? {
                trade_report_type::SUBMIT => Standing::New,
                trade_report_type::TRADE_BREAK => Standing::Cancelled,
                trade_report_type::NO_WAS_REPLACED => Standing::Corrected,
                _ => return None,
            },
            security_id: id($it.security_id)?,
            match_id: $it.trade_id.get()?,
            side: side($it.side)?,
            price: $it.last_px.price()?,
            quantity: units($it.last_qty)?,
            counterparty: name($it.root_party_contra_firm.get()),
            order_id: $order_id,
            entry_id: $entry_id,
            client: $it.root_party_id_client_id.get(),
            time_ns: $it.transact_time.get()?,
            settlement_date: $it.settl_date.date("").ok()??,
            amount: $it.settl_curr_amt.price()?,
            accrued_interest: $it.accrued_interes_amt.price(),
        }))
    };
}

pub(crate) fn in_book(bytes: &[u8]) -> Option<Report> {
    let (it, _) = wire::TradeBroadcast::read(bytes)?;
    Some(trade!(it, it.order_id.get().map(OrderId), None))
}

pub(crate) fn off_book(bytes: &[u8]) -> Option<Report> {
    let (it, _) = wire::TesTradeBroadcast::read(bytes)?;
    Some(trade!(it, None, it.package_id.get()))
}

pub(crate) fn entered(bytes: &[u8]) -> Option<Report> {
    let (it, tail) = wire::TesBroadcast::read(bytes)?;
    let [first, second] = group::<wire::SideAllocStatus>(tail, it.no_side_allocs.get()?)? else {
        return None;
    };
    let party = |it: &wire::SideAllocStatus| {
        let (member, alloc_id) =
            (name(it.party_executing_firm.get()), it.individual_alloc_id.get()?);
        Some(EntrySide { member, side: side(it.side)?, alloc_id })
    };
    Some(Report::Entry(EntryNotice::Entered(Box::new(Entry {
        id: it.package_id.get()?,
        security_id: id(it.security_id)?,
        product_id: it.market_segment_id.get()?.try_into().ok()?,
        price: it.last_px.price()?,
        quantity: units(first.alloc_qty)?,
        settlement_date: it.settl_date.date("").ok()?,
        large_in_scale: it.trd_type == trd_type::LIS.into(),
        initiator: party(first)?,
        approver: party(second)?,
        to_approve: it.message_event_source == message_event_source::BROADCAST_TO_APPROVER.into(),
    }))))
}
