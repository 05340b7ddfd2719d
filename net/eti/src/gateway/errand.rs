//! Requests for quote and cross requests, and the response to every request that is not about
//! one order or quote.

use uncross_core::{CancelReason, Event, OtcId, Side};
use zerocopy::IntoBytes;

use super::orders::{Sender, absent};
use super::stream::{Stream, lean_header, outbox};
use super::*;
use crate::fault::reject_reason;
use crate::wire::values::rfq_publish_indicator as publish;

#[derive(Clone, Copy, Debug)]
pub(super) struct Errand {
    origin: Origin,
    kind: Kind,
    /// Whether the request goes on in another partition.
    more: bool,
    refused: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    CancelOrders,
    CancelQuotes,
    RequestQuote,
    RequestCross,
    OffBook(OtcId),
}

impl Errand {
    pub(super) fn of(command: &Command) -> Option<Errand> {
        let kind = match *command {
            Command::CancelAll(cancel) if cancel.orders => Kind::CancelOrders,
            Command::CancelAll(_) => Kind::CancelQuotes,
            Command::RequestQuote { .. } => Kind::RequestQuote,
            Command::RequestCross { .. } => Kind::RequestCross,
            Command::EnterOtc(_) => Kind::OffBook(OtcId(0)),
            Command::ApproveOtc { id, .. } | Command::DeleteOtc { id, .. } => Kind::OffBook(id),
            _ => return None,
        };
        let more = matches!(command, Command::CancelAll(cancel) if cancel.more);
        Some(Errand { origin: *command.origin()?, kind, more, refused: false })
    }
}

impl Sender<'_> {
    pub(super) fn request_quote(&self, request: &RfqRequest) -> Result<Step, Fault> {
        let route = self.route(request.security_id, request.market_segment_id)?;
        absent("QuoteID", request.quote_id)?;
        // MM-6 leaves no choice of who learns what.
        match request.rfq_publish_indicator.get() {
            Some(publish::MARKET_DATA_AND_DESIGNATED_SPONSOR)
            | Some(publish::MARKET_DATA_AND_MARKET_MAKER_AND_DESIGNATED_SPONSOR) => {}
            other => return Err(Fault::unserved("RFQPublishIndicator", other)),
        }
        if request.rfq_requester_disclosure_instruction != 1.into() {
            let problem = "must be 1: the market makers learn who asks (MM-6)";
            return Err(Fault::new("RFQRequesterDisclosureInstruction", problem));
        }
        let (side, quantity) = (request.side.side()?, request.order_qty.units("OrderQty")?);
        let (origin, instrument) = (self.origin, route.instrument);
        Ok(Step::Submit(
            route.partition,
            Command::RequestQuote { origin, instrument, side, quantity },
        ))
    }

    pub(super) fn request_cross(&self, request: &CrossRequest) -> Result<Step, Fault> {
        let route = self.route(request.security_id, request.market_segment_id)?;
        let quantity = request.order_qty.units("OrderQty")?.ok_or(Fault::missing("OrderQty"))?;
        let (origin, instrument) = (self.origin, route.instrument);
        Ok(Step::Submit(route.partition, Command::RequestCross { origin, instrument, quantity }))
    }
}

impl Stream {
    fn write_affected(&mut self, origin: Origin, last: bool, outbox: &mut Vec<u8>) {
        let header = self.stamp.standard_header(origin);
        let response = DeleteAllOrderResponse {
            header: StandardHeader { last_fragment: u8::from(last).into(), ..header },
            mass_action_report_id: self.stamp.time_ns.into(),
            no_not_affected_orders: 0.into(),
            no_affected_orders: (self.affected.len() as u16).into(),
            no_affected_order_requests: 0.into(),
            ..Layout::EMPTY
        };
        response.write_with(self.affected.as_bytes(), outbox);
        self.affected.clear();
    }
}

impl Gateway {
    /// Says whether the event needs no notice of its own.
    pub(super) fn errand_event(
        &mut self,
        partition: u16,
        event: &Event,
        out: &mut impl Outboxes,
    ) -> bool {
        let stream = &mut self.streams[usize::from(partition)];
        let Some(errand) = &mut stream.errand else { return false };
        let (origin, outbox) = (errand.origin, outbox(stream.requester, &mut self.discarded, out));
        match event {
            Event::Rejected(reject) => {
                let header = lean_header(origin, stream.stamp.time_ns, stream.stamp.now_ns);
                write_reject(header, reject_reason(*reject), false, reject, outbox);
                errand.refused = true;
            }
            Event::OtcEntered(entry) => errand.kind = Kind::OffBook(entry.id),
            Event::Cancelled(old) if old.reason == CancelReason::Member => {
                if errand.kind == Kind::CancelOrders {
                    if stream.affected.is_full() {
                        stream.write_affected(origin, false, outbox);
                    }
                    stream.affected.push(AffectedOrder {
                        affected_order_id: old.order.id.0.into(),
                        affected_orig_cl_ord_id: code(old.order.client_order_id),
                    });
                }
                return old.order.session == origin.session;
            }
            _ => {}
        }
        false
    }

    pub(super) fn finish_errand(
        &mut self,
        partition: u16,
        errand: Errand,
        out: &mut impl Outboxes,
    ) {
        let Errand { origin, kind, more, refused } = errand;
        let stream = &mut self.streams[usize::from(partition)];
        let Some(connection) = stream.requester else { return stream.affected.clear() };
        let (link, outbox) = (&mut self.links[connection], out.outbox(connection));
        if more {
            link.sweep.answered(refused);
        }
        let header = lean_header(origin, stream.stamp.time_ns, stream.stamp.now_ns);
        let id = U64::new(stream.stamp.time_ns);
        match kind {
            Kind::CancelOrders if !stream.affected.is_empty() => {
                stream.write_affected(origin, !more, outbox);
            }
            _ if refused || more => {}
            Kind::CancelOrders => {
                DeleteAllOrderNrResponse { header, mass_action_report_id: id, ..Layout::EMPTY }
                    .write(outbox);
            }
            Kind::CancelQuotes => DeleteAllQuoteResponse {
                header,
                mass_action_report_id: id,
                no_not_affected_securities: 0.into(),
                ..Layout::EMPTY
            }
            .write(outbox),
            Kind::RequestQuote => {
                RfqResponse { header, exec_id: id, ..Layout::EMPTY }.write(outbox)
            }
            Kind::RequestCross => {
                CrossRequestResponse { header, exec_id: id, ..Layout::EMPTY }.write(outbox);
            }
            Kind::OffBook(entry) => TesResponse {
                header: session::header(origin, stream.stamp.now_ns),
                tes_exec_id: off_book::package_id(partition, entry),
                trade_report_id: (link.trade_report_id.take())
                    .unwrap_or_else(|| Text::new(&text(origin.request))),
                ..Layout::EMPTY
            }
            .write(outbox),
        }
    }

    /// MM-6: every session of the instrument's market makers, and no other, learns the details.
    #[cold]
    pub(super) fn notify_makers(
        &mut self,
        partition: u16,
        instrument: InstrumentId,
        (member, side, units): (MemberId, Option<Side>, Option<u64>),
        out: &mut impl Outboxes,
    ) {
        let Some(definition) = self.directory.instrument(partition, instrument) else { return };
        let listing = self.directory.listing(partition, instrument);
        let stamp = &self.streams[usize::from(partition)].stamp;
        let notice = RfqBroadcast {
            header: BroadcastHeader { appl_msg_id: Text::EMPTY, ..stamp.broadcast_header() },
            security_id: listing.security_id,
            exec_id: stamp.time_ns.into(),
            order_qty: units.map_or(I64::EMPTY, quantity),
            market_segment_id: listing.product_id,
            side: side.map_or(U8::EMPTY, U8::from),
            party_executing_firm: self.directory.member_code(member),
            ..Layout::EMPTY
        };
        for &connection in self.online.iter().flatten() {
            let link = &self.links[connection];
            if link.state != State::Closed
                && definition.market_makers.contains(&link.session.member)
            {
                notice.write(out.outbox(connection));
            }
        }
    }
}
