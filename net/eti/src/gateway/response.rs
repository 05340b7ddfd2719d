//! The response to a new order, a replace or a cancel. It sums up the events that the order has
//! on entry, so it is written when the command ends, or before news that follows from it.

use arrayvec::ArrayVec;
use uncross_core::{CancelReason, Code, Event, OrderId, OrderState, Price, Terms, Trade};
use zerocopy::IntoBytes;

use super::stream::{Stamp, fill, lean_header};
use super::*;
use crate::fault::reject_reason;
use crate::wire::values::{exec_restatement_reason as why, exec_type, ord_status, triggered};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Request {
    Enter,
    Modify,
    /// With the request's own ClOrdID.
    Cancel(Option<Code>),
}

#[derive(Debug)]
pub(super) struct Response {
    request: Request,
    origin: Origin,
    /// The order as the last event left it.
    order: Option<OrderState>,
    previous_client_order_id: Option<Code>,
    cancelled: Option<CancelReason>,
    entered_ns: Option<u64>,
    priority_ns: Option<u64>,
    stop: Option<Price>,
    /// For an iceberg, what it shows.
    shown: Option<u64>,
    /// Whether it is restricted to auctions, and outside the book for now.
    inactive: bool,
    /// The MatchType of the fills that are not yet written.
    match_type: u8,
    written: bool,
}

pub(super) struct Writer<'a> {
    pub(super) directory: &'a Directory,
    pub(super) stamp: &'a Stamp,
    pub(super) fills: &'a mut ArrayVec<Fill, GROUP_MAX>,
    pub(super) outbox: &'a mut Vec<u8>,
}

/// Writes the lean or the standard form of a response. The fields after `;` are not in the lean.
macro_rules! either {
    ($self:ident, $to:ident, $is_lean:expr, $lean:ident, $standard:ident
        { $($field:ident: $value:expr,)* ; $($extra:ident: $extra_value:expr,)* }) => {
        if $is_lean {
            let header = lean_header($self.origin, $to.stamp.time_ns, $to.stamp.now_ns);
            $lean { header, $($field: $value,)* ..Layout::EMPTY }.write($to.outbox)
        } else {
            let header = $to.stamp.standard_header($self.origin);
            $standard { header, $($field: $value,)* $($extra: $extra_value,)* ..Layout::EMPTY }
                .write($to.outbox)
        }
    };
}

impl Response {
    #[inline]
    pub(super) fn to(command: &Command) -> Option<Response> {
        let (request, origin, terms): (_, _, Option<&Terms>) = match command {
            Command::Enter(new) => (Request::Enter, new.origin, Some(&new.terms)),
            Command::Modify(new) => (Request::Modify, new.origin, Some(&new.terms)),
            Command::Cancel(old) => (Request::Cancel(old.client_order_id), old.origin, None),
            _ => return None,
        };
        Some(Response {
            request,
            origin,
            order: None,
            previous_client_order_id: None,
            cancelled: None,
            entered_ns: None,
            priority_ns: None,
            stop: terms.and_then(|terms| terms.kind.stop()),
            shown: terms.and_then(|terms| terms.kind.peaks()).map(|_| 0),
            inactive: terms.is_some_and(|terms| terms.only.is_some()),
            match_type: 0,
            written: false,
        })
    }

    pub(super) fn is_written(&self) -> bool {
        self.written
    }

    /// Gives the order whose part in the event this response covers, if there is one.
    #[inline]
    pub(super) fn take_in(&mut self, event: &Event, to: &mut Writer<'_>) -> Option<OrderId> {
        let own = self.order.map(|order| order.id);
        match event {
            Event::Rejected(reject) => {
                let header = lean_header(self.origin, to.stamp.time_ns, to.stamp.now_ns);
                write_reject(header, reject_reason(*reject), false, reject, to.outbox);
                self.written = true;
            }
            Event::Accepted(new) if own.is_none() => {
                self.order = Some(new.order);
                (self.entered_ns, self.priority_ns) = (Some(new.entered_ns), Some(new.entered_ns));
            }
            Event::Modified(new) if own.is_none() => {
                self.order = Some(new.order);
                self.previous_client_order_id = new.previous_client_order_id;
                self.priority_ns = Some(new.priority_ns);
                self.shown = self.shown.and(Some(new.shown));
                self.inactive &= new.shown == 0;
            }
            Event::Booked(booked) if own == Some(booked.id) => {
                self.priority_ns = Some(booked.priority_ns);
                self.shown = self.shown.and(Some(booked.shown));
                self.inactive = false;
            }
            Event::Cancelled(old) if own.is_none() && self.request != Request::Enter => {
                (self.order, self.cancelled) = (Some(old.order), Some(old.reason));
                self.previous_client_order_id = old.order.client_order_id;
                return Some(old.order.id);
            }
            Event::Cancelled(old) if own == Some(old.order.id) => {
                (self.order, self.cancelled) = (Some(old.order), Some(old.reason));
                return own;
            }
            Event::Trade(trade) => return self.take_trade(trade, to),
            // The entry is over, and a cause is told before its effects.
            Event::Triggered(_) | Event::StopMoved(..) if own.is_some() => self.finish(to),
            _ => {}
        }
        None
    }

    #[inline]
    fn take_trade(&mut self, trade: &Trade, to: &mut Writer<'_>) -> Option<OrderId> {
        let before = self.order?;
        let after = trade.order(before.side);
        if after.id != before.id {
            return None;
        }
        if trade.aggressor != Some(before.side) {
            self.finish(to);
            return None;
        }
        let (fill, match_type) = fill(trade, before.side);
        if to.fills.is_full() || (!to.fills.is_empty() && match_type != self.match_type) {
            self.write_fills(&before, false, to);
        }
        to.fills.push(fill);
        (self.order, self.match_type) = (Some(*after), match_type);
        Some(after.id)
    }

    #[inline]
    pub(super) fn finish(&mut self, to: &mut Writer<'_>) {
        self.written = true;
        match (&self.order, self.request) {
            (None, _) => {}
            (Some(order), _) if !to.fills.is_empty() => self.write_fills(order, true, to),
            (Some(order), Request::Enter) => self.write_entered(order, to),
            (Some(order), Request::Modify) => self.write_modified(order, to),
            (Some(order), Request::Cancel(id)) => self.write_cancelled(order, id, to),
        }
    }

    /// LeavesQty and CxlQty.
    fn rest(&self, order: &OrderState) -> (I64, I64) {
        let (open, none) = (quantity(order.open), quantity(0));
        if self.cancelled.is_some() { (none, open) } else { (open, none) }
    }

    fn status(&self, order: &OrderState) -> Char {
        match self.cancelled {
            Some(_) => ord_status::CANCELED.into(),
            None if self.inactive && order.open > 0 => ord_status::SUSPENDED.into(),
            None => notices::status(order),
        }
    }

    fn exec_type(&self, if_live: u8) -> Char {
        if self.cancelled.is_some() { exec_type::CANCELED } else { if_live }.into()
    }

    fn reason(&self) -> U16 {
        U16::new(match (self.cancelled, self.request) {
            (Some(CancelReason::Ioc), _) => why::IOC_ORDER_CANCELLED,
            (Some(CancelReason::Fok), _) => why::FOK_ORDER_CANCELLED,
            (_, Request::Enter) => why::ORDER_ADDED,
            (_, Request::Modify) => why::ORDER_MODIFIED,
            (_, Request::Cancel(_)) => why::ORDER_CANCELLED,
        })
    }

    fn crossed(&self) -> U8 {
        u8::from(self.cancelled == Some(CancelReason::SelfMatch)).into()
    }

    fn write_entered(&self, order: &OrderState, to: &mut Writer<'_>) {
        let (leaves, cancelled) = self.rest(order);
        either!(self, to, order.lean, NewOrderNrResponse, NewOrderResponse {
            order_id: order.id.0.into(),
            cl_ord_id: code(order.client_order_id),
            security_id: to.security_id(order),
            exec_id: to.stamp.time_ns.into(),
            leaves_qty: leaves,
            cxl_qty: cancelled,
            order_id_sfx: notices::ORDER_ID_SUFFIX,
            ord_status: self.status(order),
            exec_type: self.exec_type(exec_type::NEW),
            exec_restatement_reason: self.reason(),
            crossed_indicator: self.crossed(),
            triggered: triggered::NOT_TRIGGERED.into(),
            transaction_delay_indicator: 0.into(),
            no_order_events: 0.into(),
            ;
            trd_reg_ts_entry_time: self.entered_ns.into(),
            trd_reg_ts_time_priority: self.priority_ns.into(),
        });
    }

    fn write_modified(&self, order: &OrderState, to: &mut Writer<'_>) {
        let (leaves, cancelled) = self.rest(order);
        either!(self, to, order.lean, ModifyOrderNrResponse, ModifyOrderResponse {
            order_id: order.id.0.into(),
            cl_ord_id: code(order.client_order_id),
            orig_cl_ord_id: code(self.previous_client_order_id),
            security_id: to.security_id(order),
            exec_id: to.stamp.time_ns.into(),
            stop_px: self.stop.into(),
            leaves_qty: leaves,
            cum_qty: quantity(order.executed),
            cxl_qty: cancelled,
            display_qty: self.shown.map_or(I64::EMPTY, quantity),
            order_id_sfx: notices::ORDER_ID_SUFFIX,
            ord_status: self.status(order),
            exec_type: self.exec_type(exec_type::REPLACED),
            exec_restatement_reason: self.reason(),
            crossed_indicator: self.crossed(),
            triggered: triggered::NOT_TRIGGERED.into(),
            transaction_delay_indicator: 0.into(),
            no_order_events: 0.into(),
            ;
            trd_reg_ts_time_priority: self.priority_ns.unwrap_or(to.stamp.time_ns).into(),
        });
    }

    fn write_cancelled(&self, order: &OrderState, request_id: Option<Code>, to: &mut Writer<'_>) {
        either!(self, to, order.lean, DeleteOrderNrResponse, DeleteOrderResponse {
            order_id: order.id.0.into(),
            cl_ord_id: code(request_id),
            orig_cl_ord_id: code(order.client_order_id),
            security_id: to.security_id(order),
            exec_id: to.stamp.time_ns.into(),
            cum_qty: quantity(order.executed),
            cxl_qty: quantity(order.open),
            order_id_sfx: notices::ORDER_ID_SUFFIX,
            ord_status: ord_status::CANCELED.into(),
            exec_type: exec_type::CANCELED.into(),
            exec_restatement_reason: self.reason(),
            transaction_delay_indicator: 0.into(),
            ;
        });
    }

    fn write_fills(&self, order: &OrderState, last: bool, to: &mut Writer<'_>) {
        let listing = to.directory.listing(to.stamp.partition, order.instrument);
        let (leaves_qty, cxl_qty) = self.rest(order);
        let header = to.stamp.standard_header(self.origin);
        let response = OrderExecResponse {
            header: StandardHeader { last_fragment: u8::from(last).into(), ..header },
            order_id: order.id.0.into(),
            cl_ord_id: code(order.client_order_id),
            orig_cl_ord_id: code(self.previous_client_order_id),
            security_id: listing.security_id,
            exec_id: to.stamp.time_ns.into(),
            trd_reg_ts_entry_time: self.entered_ns.into(),
            trd_reg_ts_time_priority: self.priority_ns.into(),
            leaves_qty,
            cum_qty: quantity(order.executed),
            cxl_qty,
            display_qty: self.shown.filter(|_| last).map_or(I64::EMPTY, quantity),
            market_segment_id: listing.product_id,
            order_id_sfx: notices::ORDER_ID_SUFFIX,
            exec_restatement_reason: self.reason(),
            side: side(order.side),
            ord_status: self.cancelled.map_or(notices::status(order), |_| self.status(order)),
            exec_type: exec_type::TRADE.into(),
            match_type: self.match_type.into(),
            triggered: triggered::NOT_TRIGGERED.into(),
            crossed_indicator: self.crossed(),
            transaction_delay_indicator: 0.into(),
            no_fills: (to.fills.len() as u8).into(),
            no_order_events: 0.into(),
            ..Layout::EMPTY
        };
        response.write_with(to.fills.as_bytes(), to.outbox);
        to.fills.clear();
    }
}

impl Writer<'_> {
    #[inline]
    fn security_id(&self, order: &OrderState) -> I64 {
        self.directory.listing(self.stamp.partition, order.instrument).security_id
    }
}
