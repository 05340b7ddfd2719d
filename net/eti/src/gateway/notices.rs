//! What a session is told without having asked: fills, deletions, triggers and its restatement.

use uncross_core::{
    CancelReason, Cancelled, OrderState, OrderView, Price, Terms, Trade, Triggered,
};
use zerocopy::IntoBytes;

use super::stream::{Stamp, fill};
use super::*;
use crate::directory::Listing;
use crate::wire::values::{
    exec_restatement_reason as why, exec_type, fill_liquidity_ind, ord_status,
    party_id_entering_firm, quote_event_type, trad_ses_event, triggered,
};

/// Where a modification changes an order's identity, it gets a new OrderID instead (MOD-5).
pub(super) const ORDER_ID_SUFFIX: U32 = U32::new(1);

/// The OrdStatus of an order that was not cancelled.
#[inline]
pub(super) fn status(order: &OrderState) -> Char {
    Char::new(match (order.open, order.executed) {
        (0, _) => ord_status::FILLED,
        (_, 0) => ord_status::NEW,
        _ => ord_status::PARTIALLY_FILLED,
    })
}

impl Gateway {
    /// The owner's connection, if it has one, and the order's instrument.
    #[inline]
    pub(super) fn address(&self, partition: u16, order: &OrderState) -> Option<(usize, Listing)> {
        let connection = self.connection_of(order.session)?;
        Some((connection, self.directory.listing(partition, order.instrument)))
    }

    pub(super) fn notify_fill(
        &mut self,
        partition: u16,
        trade: &Trade,
        order: &OrderState,
        out: &mut impl Outboxes,
    ) {
        let Some((connection, listing)) = self.address(partition, order) else { return };
        let (mut fill, match_type) = fill(trade, order.side);
        if order.quote {
            return self.notify_quote(partition, order, quote_fill(order, &fill), out);
        }
        let stream = &self.streams[usize::from(partition)];
        let mut how = triggered::NOT_TRIGGERED;
        if trade.aggressor == Some(order.side) {
            how = stream.triggered(order.id);
            fill.fill_liquidity_ind = match how {
                triggered::TRIGGERED_STOP => fill_liquidity_ind::TRIGGERED_STOP_ORDER.into(),
                triggered::TRIGGERED_OCO => fill_liquidity_ind::TRIGGERED_OCO_ORDER.into(),
                _ => U8::EMPTY,
            };
        }
        let notice = OrderExecNotification {
            header: stream.stamp.broadcast_header(),
            order_id: order.id.0.into(),
            cl_ord_id: code(order.client_order_id),
            security_id: listing.security_id,
            exec_id: stream.stamp.time_ns.into(),
            leaves_qty: quantity(order.open),
            cum_qty: quantity(order.executed),
            cxl_qty: quantity(0),
            market_segment_id: listing.product_id,
            order_id_sfx: ORDER_ID_SUFFIX,
            exec_restatement_reason: trigger_reason(how).unwrap_or(why::BOOK_ORDER_EXECUTED).into(),
            side: side(order.side),
            ord_status: status(order),
            exec_type: exec_type::TRADE.into(),
            match_type: match_type.into(),
            triggered: how.into(),
            crossed_indicator: 0.into(),
            no_fills: 1.into(),
            no_order_events: 0.into(),
            ..Layout::EMPTY
        };
        notice.write_with(fill.as_bytes(), out.outbox(connection));
    }

    pub(super) fn notify_cancelled(
        &mut self,
        partition: u16,
        Cancelled { order, limit, reason, .. }: &Cancelled,
        out: &mut impl Outboxes,
    ) {
        let Some((connection, listing)) = self.address(partition, order) else { return };
        if order.quote {
            let event = QuoteEvent {
                quote_event_px: (*limit).into(),
                quote_event_qty: quantity(order.open),
                quote_event_type: quote_event_type::REMOVED_QUOTE_SIDE.into(),
                ..Layout::EMPTY
            };
            return self.notify_quote(partition, order, event, out);
        }
        let stamp = &self.streams[usize::from(partition)].stamp;
        let by_supervision = *reason == CancelReason::Supervision;
        let notice = DeleteOrderBroadcast {
            header: stamp.broadcast_header(),
            order_id: order.id.0.into(),
            // No request gave the order a new id, so the last one and the one before are the same.
            cl_ord_id: code(order.client_order_id),
            orig_cl_ord_id: code(order.client_order_id),
            security_id: listing.security_id,
            exec_id: stamp.time_ns.into(),
            cum_qty: quantity(order.executed),
            cxl_qty: quantity(order.open),
            order_id_sfx: ORDER_ID_SUFFIX,
            market_segment_id: listing.product_id,
            party_id_session_id: self.directory.session(order.session).number.into(),
            exec_restatement_reason: deletion_reason(*reason).into(),
            party_id_entering_firm: by_supervision
                .then_some(party_id_entering_firm::MARKETSUPERVISION)
                .into(),
            ord_status: ord_status::CANCELED.into(),
            exec_type: exec_type::CANCELED.into(),
            side: side(order.side),
            ..Layout::EMPTY
        };
        notice.write(out.outbox(connection));
    }

    fn notify_quote(
        &mut self,
        partition: u16,
        order: &OrderState,
        mut event: QuoteEvent,
        out: &mut impl Outboxes,
    ) {
        let Some((connection, listing)) = self.address(partition, order) else { return };
        let quote_id = self.quote_ids.get(&(order.session, partition, order.instrument));
        event.security_id = listing.security_id;
        event.quote_msg_id = quote_id.copied().unwrap_or(0).into();
        event.quote_event_side = side(order.side);
        let stamp = &self.streams[usize::from(partition)].stamp;
        let notice = QuoteExecutionReport {
            header: stamp.broadcast_header(),
            exec_id: stamp.time_ns.into(),
            market_segment_id: listing.product_id,
            no_quote_events: 1.into(),
            ..Layout::EMPTY
        };
        notice.write_with(event.as_bytes(), out.outbox(connection));
    }

    pub(super) fn notify_stop_moved(
        &mut self,
        partition: u16,
        order: &OrderState,
        stop: Price,
        out: &mut impl Outboxes,
    ) {
        let Some((connection, listing)) = self.address(partition, order) else { return };
        let stamp = &self.streams[usize::from(partition)].stamp;
        let notice = TrailingStopUpdateNotification {
            header: stamp.broadcast_header(),
            order_id: order.id.0.into(),
            cl_ord_id: code(order.client_order_id),
            security_id: listing.security_id,
            exec_id: stamp.time_ns.into(),
            stop_px: stop.into(),
            order_qty: quantity(order.open + order.executed),
            order_id_sfx: ORDER_ID_SUFFIX,
            market_segment_id: listing.product_id,
            exec_restatement_reason: why::TRAILING_STOP_UPDATE.into(),
            ord_status: ord_status::NEW.into(),
            exec_type: exec_type::RESTATED.into(),
            side: side(order.side),
            ..Layout::EMPTY
        };
        notice.write(out.outbox(connection));
    }

    pub(super) fn notify_triggered(
        &mut self,
        partition: u16,
        Triggered { order, limit, entered_ns, user, capacity, .. }: &Triggered,
        how: u8,
        out: &mut impl Outboxes,
    ) {
        let Some((connection, listing)) = self.address(partition, order) else { return };
        let mut terms = Terms::new(order.open + order.executed, *limit);
        (terms.lean, terms.parties.capacity) = (order.lean, *capacity);
        let report = self.order_report(listing, order, &terms, *user);
        let stamp = &self.streams[usize::from(partition)].stamp;
        let notice = OrderExecReportBroadcast {
            header: stamp.broadcast_header(),
            exec_id: stamp.time_ns.into(),
            trd_reg_ts_entry_time: (*entered_ns).into(),
            trd_reg_ts_time_priority: stamp.time_ns.into(),
            exec_restatement_reason: trigger_reason(how).into(),
            exec_type: exec_type::TRIGGERED.into(),
            triggered: how.into(),
            // The event does not have these.
            time_in_force: U8::EMPTY,
            exec_inst: U8::EMPTY,
            ..report
        };
        notice.write(out.outbox(connection));
    }

    /// One of the orders that [`Step::Restate`] asked for, between two of its partition's
    /// commands. It takes 344 bytes: page a long list so that the outbox stays within its limit.
    pub fn restate(
        &mut self,
        ticket: Ticket,
        partition: u16,
        view: &OrderView,
        now_ns: u64,
        out: &mut impl Outboxes,
    ) {
        let Some(stamp) = self.restating(ticket, partition, now_ns) else { return };
        let listing = self.directory.listing(partition, view.order.instrument);
        let report = self.order_report(listing, &view.order, &view.terms, view.user);
        let inactive = view.terms.only.is_some() && !view.booked;
        let notice = OrderExecReportBroadcast {
            header: BroadcastHeader { appl_msg_id: Text::EMPTY, ..stamp.broadcast_header() },
            exec_id: now_ns.into(),
            trd_reg_ts_entry_time: view.entered_ns.into(),
            trd_reg_ts_time_priority: view.priority_ns.into(),
            exec_restatement_reason: why::ORDER_BOOK_RESTATEMENT.into(),
            ord_status: if inactive { ord_status::SUSPENDED.into() } else { report.ord_status },
            exec_type: exec_type::RESTATED.into(),
            triggered: triggered::NOT_TRIGGERED.into(),
            ..report
        };
        notice.write(out.outbox(ticket.connection));
    }

    /// Every partition has listed the session's orders, this one last. Read the connection again.
    pub fn restated(
        &mut self,
        ticket: Ticket,
        partition: u16,
        now_ns: u64,
        out: &mut impl Outboxes,
    ) {
        let Some(stamp) = self.restating(ticket, partition, now_ns) else { return };
        let notice = TradingSessionStatusBroadcast {
            header: stamp.broadcast_header(),
            trad_ses_event: trad_ses_event::END_OF_RESTATEMENT.into(),
            ..Layout::EMPTY
        };
        notice.write(out.outbox(ticket.connection));
        let link = &mut self.links[ticket.connection];
        (link.state, link.heard_ns) = (State::Active, now_ns);
    }

    fn restating(&mut self, ticket: Ticket, partition: u16, now_ns: u64) -> Option<Stamp> {
        self.link_of(ticket).filter(|link| link.state == State::Restating)?;
        Some(slot(&mut self.streams, partition.into()).stamp.between_commands(partition, now_ns))
    }

    /// What the reports of a trigger, an activation and a restatement have in common.
    pub(super) fn order_report(
        &self,
        listing: Listing,
        order: &OrderState,
        terms: &Terms,
        user: u32,
    ) -> OrderExecReportBroadcast {
        let session = self.directory.session(order.session);
        OrderExecReportBroadcast {
            order_id: order.id.0.into(),
            cl_ord_id: code(order.client_order_id),
            security_id: listing.security_id,
            leaves_qty: quantity(order.open),
            cum_qty: quantity(order.executed),
            cxl_qty: quantity(0),
            market_segment_id: listing.product_id,
            order_id_sfx: ORDER_ID_SUFFIX,
            party_id_session_id: session.number.into(),
            party_id_executing_trader: user.into(),
            ord_status: status(order),
            party_executing_firm: self.directory.member_code(session.member),
            party_executing_trader: trader_name(user),
            no_fills: 0.into(),
            no_order_events: 0.into(),
            crossed_indicator: 0.into(),
            ..OrderLayout::with_fields(&OrderFields::encode(order.side, terms))
        }
    }
}

fn quote_fill(order: &OrderState, fill: &Fill) -> QuoteEvent {
    let filled = order.open == 0;
    let event = if filled { quote_event_type::FILLED } else { quote_event_type::PARTIALLY_FILLED };
    QuoteEvent {
        quote_event_px: fill.fill_px,
        quote_event_qty: fill.fill_qty,
        quote_event_match_id: fill.fill_match_id,
        quote_event_exec_id: fill.fill_exec_id,
        quote_event_type: event.into(),
        quote_event_liquidity_ind: fill.fill_liquidity_ind,
        ..Layout::EMPTY
    }
}

fn trigger_reason(how: u8) -> Option<u16> {
    match how {
        triggered::TRIGGERED_STOP => Some(why::STOP_ORDER_TRIGGERED),
        triggered::TRIGGERED_OCO => Some(why::OCO_ORDER_TRIGGERED),
        _ => None,
    }
}

fn deletion_reason(reason: CancelReason) -> u16 {
    use CancelReason::*;
    match reason {
        Member | Ioc | Fok | SelfMatch => why::ORDER_CANCELLED,
        Expired => why::ORDER_EXPIRATION,
        AuctionStarted | NoAuctionPrice | TradingStopped => why::INSTRUMENT_STATE_CHANGE,
        CorporateAction => why::CORPORATE_ACTION,
        InstrumentChanged => why::TRADING_PARAMETER_CHANGE,
        LastDay => why::LAST_TRADING_DAY,
        _ => why::EXCHANGE_OPTION,
    }
}
