//! From the venue's messages to reports.

use std::collections::VecDeque;

use uncross_core::{OrderId, Side};
use uncross_eti::wire::values::{
    exec_restatement_reason as why, exec_type, ord_status, quote_event_type, session_status, side,
    trad_ses_event,
};
use uncross_eti::wire::{self, Char, I64, Message, OrderLayout, U8};
use zerocopy::{FromBytes, Immutable};

use crate::report::*;
use crate::{EntryNotice, trade};

/// A message that is about the session, not for the caller.
pub(crate) enum Control {
    /// A logon or logout has succeeded. A session's logon comes with its heartbeat and throttle.
    Done {
        heartbeat_ms: Option<u32>,
        rate: Option<u32>,
    },
    Restated(Box<LiveOrder>),
    RestatementEnded,
    /// So many retransmitted messages follow, and the stream's newest has this id.
    Page {
        count: u16,
        newest: Option<u128>,
    },
    Refused(Rejection),
    LoggedOut(String),
}

/// The fields that every message about an order has. The rest are given, or left at none.
macro_rules! order {
    ($message:ident, $change:expr, { $($field:ident: $value:expr),* }) => {
        Report::Order(OrderReport {
            $($field: $value,)*
            ..OrderReport {
                request: None,
                last: $message.header.last_fragment != 0.into(),
                change: $change,
                status: status($message.ord_status)?,
                order_id: OrderId($message.order_id.get()?),
                client_order_id: $message.cl_ord_id.get(),
                security_id: id($message.security_id)?,
                side: None,
                open: 0,
                executed: 0,
                cancelled: 0,
                stop: None,
                fills: Vec::new(),
                reason: $message.exec_restatement_reason.get()?,
                time_ns: $message.exec_id.get()?,
            }
        })
    };
}

/// A response's lean and standard forms differ only in fields that a report does not have.
macro_rules! response {
    (entered $layout:ident, $bytes:ident) => {{
        let (it, _) = wire::$layout::read($bytes)?;
        order!(it, Change::Entered, {
            request: Some(it.header.msg_seq_num.get()?),
            open: units(it.leaves_qty)?,
            cancelled: units(it.cxl_qty)?
        })
    }};
    (replaced $layout:ident, $bytes:ident) => {{
        let (it, _) = wire::$layout::read($bytes)?;
        order!(it, Change::Replaced, {
            request: Some(it.header.msg_seq_num.get()?),
            open: units(it.leaves_qty)?,
            executed: units(it.cum_qty)?,
            cancelled: units(it.cxl_qty)?,
            stop: it.stop_px.price()
        })
    }};
    (cancelled $layout:ident, $bytes:ident) => {{
        let (it, _) = wire::$layout::read($bytes)?;
        order!(it, Change::Cancelled, {
            request: Some(it.header.msg_seq_num.get()?),
            client_order_id: it.orig_cl_ord_id.get(),
            executed: units(it.cum_qty)?,
            cancelled: units(it.cxl_qty)?
        })
    }};
}

/// Adds a message's reports to `reports`. Gives `None` if it is malformed. An unknown template is
/// skipped, so that a newer venue can send more.
#[inline]
pub(crate) fn message(
    template: u16,
    bytes: &[u8],
    reports: &mut VecDeque<Report>,
) -> Option<Option<Control>> {
    use wire::*;
    let report = match template {
        NewOrderNrResponse::TEMPLATE => response!(entered NewOrderNrResponse, bytes),
        NewOrderResponse::TEMPLATE => response!(entered NewOrderResponse, bytes),
        ModifyOrderNrResponse::TEMPLATE => response!(replaced ModifyOrderNrResponse, bytes),
        ModifyOrderResponse::TEMPLATE => response!(replaced ModifyOrderResponse, bytes),
        DeleteOrderNrResponse::TEMPLATE => response!(cancelled DeleteOrderNrResponse, bytes),
        DeleteOrderResponse::TEMPLATE => response!(cancelled DeleteOrderResponse, bytes),
        OrderExecResponse::TEMPLATE => traded_on_entry(bytes)?,
        OrderExecNotification::TEMPLATE => traded(bytes)?,
        DeleteOrderBroadcast::TEMPLATE => deleted(bytes)?,
        TrailingStopUpdateNotification::TEMPLATE => stop_moved(bytes)?,
        MassQuoteResponse::TEMPLATE => quoted(bytes)?,
        QuoteExecutionReport::TEMPLATE => return quote_events(bytes, reports).map(|()| None),
        OrderExecReportBroadcast::TEMPLATE => {
            let (it, _) = OrderExecReportBroadcast::read(bytes)?;
            if it.exec_restatement_reason == why::ORDER_BOOK_RESTATEMENT.into() {
                return Some(Some(Control::Restated(Box::new(restated(it)?))));
            }
            turned(it)?
        }
        Reject::TEMPLATE => {
            let (it, tail) = Reject::read(bytes)?;
            let rejection = Rejection {
                request: it.header.msg_seq_num.get()?,
                reason: it.session_reject_reason.get()?,
                text: text(tail, it.var_text_len)?,
            };
            if it.session_status == session_status::LOGOUT.into() {
                return Some(Some(Control::Refused(rejection)));
            }
            Report::Rejected(rejection)
        }
        _ => match other(template, bytes)? {
            Some(report) => report,
            None => return session(template, bytes),
        },
    };
    reports.push_back(report);
    Some(None)
}

/// The reports that are not about one order or quote.
fn other(template: u16, bytes: &[u8]) -> Option<Option<Report>> {
    use wire::*;
    macro_rules! done {
        ($layout:ident) => {
            Report::Done($layout::read(bytes)?.0.header.msg_seq_num.get()?)
        };
    }
    Some(Some(match template {
        DeleteAllOrderResponse::TEMPLATE => cancelled_all(bytes)?,
        DeleteAllOrderNrResponse::TEMPLATE => {
            let request = Some(DeleteAllOrderNrResponse::read(bytes)?.0.header.msg_seq_num.get()?);
            Report::Cancelled(Cancellations { request, last: true, orders: Vec::new() })
        }
        DeleteAllQuoteResponse::TEMPLATE => done!(DeleteAllQuoteResponse),
        RfqResponse::TEMPLATE => done!(RfqResponse),
        CrossRequestResponse::TEMPLATE => done!(CrossRequestResponse),
        SubscribeResponse::TEMPLATE => done!(SubscribeResponse),
        UnsubscribeResponse::TEMPLATE => done!(UnsubscribeResponse),
        TesResponse::TEMPLATE => {
            let (it, _) = TesResponse::read(bytes)?;
            Report::OffBook {
                request: it.header.msg_seq_num.get()?,
                entry_id: it.tes_exec_id.get()?,
            }
        }
        RfqBroadcast::TEMPLATE => {
            let (it, _) = RfqBroadcast::read(bytes)?;
            Report::QuoteRequested(QuoteRequest {
                security_id: id(it.security_id)?,
                member: name(it.party_executing_firm.get()),
                side: it.side.side().ok()?,
                quantity: it.order_qty.units("").ok()?,
            })
        }
        TradeBroadcast::TEMPLATE => trade::in_book(bytes)?,
        TesTradeBroadcast::TEMPLATE => trade::off_book(bytes)?,
        TesBroadcast::TEMPLATE => trade::entered(bytes)?,
        TesExecutionBroadcast::TEMPLATE => Report::Entry(EntryNotice::Concluded(
            TesExecutionBroadcast::read(bytes)?.0.package_id.get()?,
        )),
        TesDeleteBroadcast::TEMPLATE => Report::Entry(EntryNotice::Deleted(
            TesDeleteBroadcast::read(bytes)?.0.package_id.get()?,
        )),
        _ => return Some(None),
    }))
}

fn cancelled_all(bytes: &[u8]) -> Option<Report> {
    let (it, tail) = wire::DeleteAllOrderResponse::read(bytes)?;
    // The orders that were spared come first, in the same layout.
    let spared = usize::from(it.no_not_affected_orders.get()?);
    let listed =
        group::<wire::AffectedOrder>(tail, spared + usize::from(it.no_affected_orders.get()?))?;
    let order = |it: &wire::AffectedOrder| {
        Some((OrderId(it.affected_order_id.get()?), it.affected_orig_cl_ord_id.get()))
    };
    Some(Report::Cancelled(Cancellations {
        request: Some(it.header.msg_seq_num.get()?),
        last: it.header.last_fragment != 0.into(),
        orders: listed[spared..].iter().map(order).collect::<Option<_>>()?,
    }))
}

fn session(template: u16, bytes: &[u8]) -> Option<Option<Control>> {
    use wire::*;
    Some(match template {
        LogonResponse::TEMPLATE => {
            let (it, _) = LogonResponse::read(bytes)?;
            let rate = it.throttle_no_msgs.get().filter(|&rate| rate > 0);
            Some(Control::Done { heartbeat_ms: Some(it.heart_bt_int.get()?), rate })
        }
        UserLoginResponse::TEMPLATE | LogoutResponse::TEMPLATE => {
            Some(Control::Done { heartbeat_ms: None, rate: None })
        }
        RetransmitMeMessageResponse::TEMPLATE => {
            let (it, _) = RetransmitMeMessageResponse::read(bytes)?;
            let newest = it.ref_appl_last_msg_id.id();
            Some(Control::Page { count: it.appl_total_message_count.get()?, newest })
        }
        RetransmitResponse::TEMPLATE => {
            let (it, _) = RetransmitResponse::read(bytes)?;
            let newest = it.ref_appl_last_seq_num.get().map(u128::from);
            Some(Control::Page { count: it.appl_total_message_count.get()?, newest })
        }
        ForcedLogoutNotification::TEMPLATE => {
            let (it, tail) = ForcedLogoutNotification::read(bytes)?;
            Some(Control::LoggedOut(text(tail, it.var_text_len)?))
        }
        TradingSessionStatusBroadcast::TEMPLATE => {
            let event = TradingSessionStatusBroadcast::read(bytes)?.0.trad_ses_event;
            (event == trad_ses_event::END_OF_RESTATEMENT.into())
                .then_some(Control::RestatementEnded)
        }
        _ => None,
    })
}

fn traded_on_entry(bytes: &[u8]) -> Option<Report> {
    let (it, tail) = wire::OrderExecResponse::read(bytes)?;
    // Only a new order's response has an entry time.
    let is_new = it.exec_restatement_reason != why::ORDER_MODIFIED.into()
        && it.trd_reg_ts_entry_time.get().is_some();
    Some(order!(it, if is_new { Change::Entered } else { Change::Replaced }, {
        request: Some(it.header.msg_seq_num.get()?),
        side: Some(side(it.side)?),
        open: units(it.leaves_qty)?,
        executed: units(it.cum_qty)?,
        cancelled: units(it.cxl_qty)?,
        fills: fills(tail, it.no_fills)?
    }))
}

fn traded(bytes: &[u8]) -> Option<Report> {
    let (it, tail) = wire::OrderExecNotification::read(bytes)?;
    Some(order!(it, Change::Traded, {
        side: Some(side(it.side)?),
        open: units(it.leaves_qty)?,
        executed: units(it.cum_qty)?,
        cancelled: units(it.cxl_qty)?,
        fills: fills(tail, it.no_fills)?
    }))
}

fn deleted(bytes: &[u8]) -> Option<Report> {
    let (it, _) = wire::DeleteOrderBroadcast::read(bytes)?;
    Some(order!(it, Change::Cancelled, {
        side: Some(side(it.side)?),
        executed: units(it.cum_qty)?,
        cancelled: units(it.cxl_qty)?
    }))
}

fn stop_moved(bytes: &[u8]) -> Option<Report> {
    let (it, _) = wire::TrailingStopUpdateNotification::read(bytes)?;
    Some(order!(it, Change::StopMoved, {
        side: Some(side(it.side)?),
        open: units(it.order_qty)?,
        stop: it.stop_px.price()
    }))
}

/// A trigger, an activation or an inactivation.
fn turned(it: &wire::OrderExecReportBroadcast) -> Option<Report> {
    let change = match it.exec_type.get()? {
        exec_type::RESTATED => Change::Activated,
        exec_type::SUSPENDED => Change::Inactivated,
        _ => Change::Triggered,
    };
    Some(order!(it, change, {
        side: Some(side(it.side)?),
        open: units(it.leaves_qty)?,
        executed: units(it.cum_qty)?
    }))
}

fn restated(it: &wire::OrderExecReportBroadcast) -> Option<LiveOrder> {
    let (side, terms) = it.fields().decode().ok()?;
    Some(LiveOrder {
        order_id: OrderId(it.order_id.get()?),
        client_order_id: it.cl_ord_id.get(),
        security_id: id(it.security_id)?,
        product_id: it.market_segment_id.get()?.try_into().ok()?,
        side,
        status: status(it.ord_status)?,
        open: units(it.leaves_qty)?,
        executed: units(it.cum_qty)?,
        terms,
        entered_ns: it.trd_reg_ts_entry_time.get()?,
    })
}

fn quoted(bytes: &[u8]) -> Option<Report> {
    let (it, tail) = wire::MassQuoteResponse::read(bytes)?;
    let mut refused = group::<wire::QuoteEntryAck>(tail, it.no_quote_side_entries.get()?)?
        .iter()
        .map(|side| Some((id(side.security_id)?, side.quote_entry_reject_reason.get()?)))
        .collect::<Option<Vec<_>>>()?;
    // Each side is listed.
    refused.dedup();
    let (request, quote_id) = (it.header.msg_seq_num.get()?, it.quote_id.get()?);
    Some(Report::Quoted(QuoteAnswer { request, quote_id, refused }))
}

fn quote_events(bytes: &[u8], reports: &mut VecDeque<Report>) -> Option<()> {
    let (it, tail) = wire::QuoteExecutionReport::read(bytes)?;
    for event in group::<wire::QuoteEvent>(tail, it.no_quote_events.get()?)? {
        let fill = match event.quote_event_match_id.get() {
            Some(match_id) => {
                let (price, quantity) = (event.quote_event_px.price()?, event.quote_event_qty);
                Some(Fill { price, quantity: units(quantity)?, match_id })
            }
            None => None,
        };
        reports.push_back(Report::Quote(QuoteNotice {
            security_id: id(event.security_id)?,
            quote_id: event.quote_msg_id.get()?,
            side: side(event.quote_event_side)?,
            fill,
            ended: event.quote_event_type != quote_event_type::PARTIALLY_FILLED.into(),
        }));
    }
    Some(())
}

fn fills(tail: &[u8], count: U8) -> Option<Vec<Fill>> {
    let fill = |it: &wire::Fill| {
        let (price, match_id) = (it.fill_px.price()?, it.fill_match_id.get()?);
        Some(Fill { price, quantity: units(it.fill_qty)?, match_id })
    };
    group(tail, count.get()?)?.iter().map(fill).collect()
}

pub(crate) fn group<T: FromBytes + Immutable>(
    tail: &[u8],
    count: impl Into<usize>,
) -> Option<&[T]> {
    Some(<[T]>::ref_from_prefix_with_elems(tail, count.into()).ok()?.0)
}

fn text(tail: &[u8], length: wire::U16) -> Option<String> {
    tail.get(..length.get()?.into()).map(name)
}

/// A text may reach a terminal, so it loses its control characters.
pub(crate) fn name(bytes: &[u8]) -> String {
    bytes.iter().map(|&byte| if byte.is_ascii_graphic() { byte as char } else { ' ' }).collect()
}

#[inline]
pub(crate) fn units(field: I64) -> Option<u64> {
    field.units("").ok()?
}

#[inline]
pub(crate) fn id(field: I64) -> Option<u64> {
    field.get()?.try_into().ok()
}

#[inline]
pub(crate) fn side(field: U8) -> Option<Side> {
    match field.get()? {
        side::BUY => Some(Side::Buy),
        side::SELL => Some(Side::Sell),
        _ => None,
    }
}

#[inline]
fn status(field: Char) -> Option<Status> {
    Some(match field.get()? {
        ord_status::NEW => Status::New,
        ord_status::PARTIALLY_FILLED => Status::PartlyFilled,
        ord_status::FILLED => Status::Filled,
        ord_status::CANCELED => Status::Cancelled,
        ord_status::SUSPENDED => Status::Inactive,
        _ => return None,
    })
}
