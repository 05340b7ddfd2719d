//! Follows each partition's commands and events, and decides who is told what.

use arrayvec::ArrayVec;
use uncross_core::{CancelReason, Event, OrderId, Trade, TradeId, TradeKind};

use super::errand::Errand;
use super::response::Response;
use super::*;
use crate::fault::quote_reject_reason;
use crate::wire::values::{appl_id, fill_liquidity_ind, match_type, triggered};

/// A position has seven bytes of a message id.
const POSITION_MAX: u64 = (1 << 56) - 1;

/// The command that a partition is reporting.
#[derive(Debug, Default)]
pub(super) struct Stream {
    pub(super) stamp: Stamp,
    /// The connection that waits for this command to end.
    pub(super) requester: Option<usize>,
    /// The session that this command is answered to, whether or not it is still there.
    sender: Option<SessionId>,
    /// A request that is not about one order or quote.
    pub(super) errand: Option<Errand>,
    /// The orders that it has cancelled, and that are not yet written.
    pub(super) affected: ArrayVec<AffectedOrder, GROUP_MAX>,
    pub(super) restricted: activation::Restricted,
    /// The commands that have ended, and their events.
    records: u64,
    /// The response to an order, until it is written.
    response: Option<Response>,
    /// The response's fills that are not yet written.
    fills: ArrayVec<Fill, GROUP_MAX>,
    quote: Option<QuoteCommand>,
    /// The orders that this command has triggered, each with its value of Triggered.
    triggered: FxHashMap<OrderId, u8>,
}

#[derive(Clone, Copy, Debug)]
struct QuoteCommand {
    origin: Origin,
    instrument: InstrumentId,
    id: u64,
    settled: bool,
}

/// Where and when a message arises.
#[derive(Debug, Default)]
pub(super) struct Stamp {
    pub(super) partition: u16,
    sequence: u64,
    /// Counts events in all but its lowest byte, which tells apart the messages of one event.
    position: u64,
    pub(super) time_ns: u64,
    pub(super) now_ns: u64,
}

/// The messages that one event can cause, in their order. Each has its own place among the
/// message ids, so that an id does not depend on who else is logged on.
#[derive(Clone, Copy)]
enum Slot {
    EarlyResponse,
    Notice,
    SellersNotice,
    Response,
}

impl Stream {
    pub(super) fn forget(&mut self, connection: usize) {
        if self.requester == Some(connection) {
            self.requester = None;
        }
    }

    pub(super) fn triggered(&self, order: OrderId) -> u8 {
        self.triggered.get(&order).copied().unwrap_or(triggered::NOT_TRIGGERED)
    }
}

impl Gateway {
    /// A partition's next command, which must be durable. Its events and [`end`](Self::end)
    /// follow; other partitions' may come in between.
    #[inline]
    pub fn begin(
        &mut self,
        partition: u16,
        sequence: u64,
        time_ns: u64,
        command: &Command,
        now_ns: u64,
    ) {
        // Request 0 is the exchange's, made in the session's name. Until the restatement ends, a
        // session's commands are those of an earlier connection.
        let sender = command.origin().filter(|it| it.request != 0).map(|it| it.session);
        let requester = (sender.and_then(|session| self.connection_of(session)))
            .filter(|&connection| self.links[connection].in_flight > 0);
        let stream = slot(&mut self.streams, partition.into());
        stream.stamp = Stamp { partition, sequence, position: 0, time_ns, now_ns };
        (stream.sender, stream.requester) = (sender, requester);
        // A response that nobody waits for is made all the same: what it covers gets no notice,
        // so that the live messages are always among the archive's.
        stream.response = sender.and_then(|_| Response::to(command));
        if stream.response.is_none() {
            stream.errand = sender.and_then(|_| Errand::of(command));
        }
        stream.restricted.begin(command);
        stream.quote = match command {
            Command::Quote(quote) => Some(QuoteCommand {
                origin: quote.origin,
                instrument: quote.instrument,
                id: quote.quote_id,
                settled: false,
            }),
            _ => None,
        };
    }

    /// The next event of the command that the partition has begun.
    #[inline]
    pub fn event(&mut self, partition: u16, event: &Event, out: &mut impl Outboxes) {
        let stream = slot(&mut self.streams, partition.into());
        stream.stamp.position += 0x100;
        stream.stamp.move_to(Slot::EarlyResponse);
        let mut answered = None;
        if let Some(response) = &mut stream.response {
            let mut writer = response::Writer {
                directory: &self.directory,
                stamp: &stream.stamp,
                fills: &mut stream.fills,
                outbox: outbox(stream.requester, &mut self.discarded, out),
            };
            answered = response.take_in(event, &mut writer);
            if response.is_written() {
                stream.response = None;
            }
        } else if self.quote_event(partition, Some(event), out)
            || self.errand_event(partition, event, out)
        {
            return;
        }
        let stream = &mut self.streams[usize::from(partition)];
        stream.stamp.move_to(Slot::Notice);
        if stream.restricted.is_in_use() {
            self.follow_restricted(partition, event, out);
        }
        match event {
            Event::Trade(trade) => {
                let sides = [(&trade.buy, Slot::Notice), (&trade.sell, Slot::SellersNotice)];
                for (order, place) in sides {
                    if answered != Some(order.id) {
                        self.streams[usize::from(partition)].stamp.move_to(place);
                        self.notify_fill(partition, trade, order, out);
                    }
                }
            }
            Event::Cancelled(cancelled) => {
                // An order that another session of the member cancelled is news to its owner.
                let owner = Some(cancelled.order.session);
                if answered.is_none() || owner != self.streams[usize::from(partition)].sender {
                    self.notify_cancelled(partition, cancelled, out);
                }
            }
            Event::Triggered(order) => {
                let how = match order.one_cancels_other {
                    true => triggered::TRIGGERED_OCO,
                    false => triggered::TRIGGERED_STOP,
                };
                self.streams[usize::from(partition)].triggered.insert(order.order.id, how);
                self.notify_triggered(partition, order, how, out);
            }
            Event::StopMoved(order, stop) => self.notify_stop_moved(partition, order, *stop, out),
            Event::QuoteRequested(instrument, member, side, quantity) => {
                self.notify_makers(partition, *instrument, (*member, *side, *quantity), out);
            }
            _ => {}
        }
    }

    /// The partition's command has no more events. Gives the connection that sent it, if that
    /// one has a [`Step::Wait`] to end.
    #[inline]
    pub fn end(&mut self, partition: u16, out: &mut impl Outboxes) -> Option<usize> {
        if slot(&mut self.streams, partition.into()).quote.is_some() {
            self.quote_event(partition, None, out);
        }
        let stream = &mut self.streams[usize::from(partition)];
        stream.triggered.clear();
        stream.records += 1 + (stream.stamp.position >> 8);
        stream.stamp.move_to(Slot::Response);
        if let Some(response) = &mut stream.response {
            response.finish(&mut response::Writer {
                directory: &self.directory,
                stamp: &stream.stamp,
                fills: &mut stream.fills,
                outbox: outbox(stream.requester, &mut self.discarded, out),
            });
        } else if let Some(errand) = stream.errand.take() {
            self.finish_errand(partition, errand, out);
        }
        let connection = self.streams[usize::from(partition)].requester.take()?;
        let link = &mut self.links[connection];
        link.in_flight -= 1;
        let goes_on = link.in_flight == 0 || link.sweep != mass_cancel::Sweep::None;
        (goes_on && link.held).then_some(connection)
    }

    /// How many of a partition's commands have [ended](Self::end), plus their events.
    #[inline]
    pub fn reported(&self, partition: u16) -> u64 {
        self.streams.get(usize::from(partition)).map_or(0, |stream| stream.records)
    }

    /// Answers a quote at its first event. Says whether the event needs no notice of its own.
    fn quote_event(
        &mut self,
        partition: u16,
        event: Option<&Event>,
        out: &mut impl Outboxes,
    ) -> bool {
        let Stream { quote: Some(quote), requester, stamp, .. } =
            &mut self.streams[usize::from(partition)]
        else {
            return false;
        };
        if let (false, Some(connection)) = (quote.settled, *requester) {
            let security_id = self.directory.listing(partition, quote.instrument).security_id;
            let refused = match event {
                Some(Event::Rejected(reject)) => quote_reject_reason(*reject),
                _ => None,
            };
            self.links[connection].quotes.settle(
                quote.origin.request,
                refused.map(|reason| (security_id, reason)),
                [stamp.time_ns, stamp.now_ns],
                out.outbox(connection),
            );
        }
        quote.settled = true;
        match event {
            Some(Event::Accepted(_) | Event::Modified(_)) => {
                self.quote_ids
                    .insert((quote.origin.session, partition, quote.instrument), quote.id);
                true
            }
            Some(Event::Cancelled(old)) => {
                old.reason == CancelReason::Member && old.order.session == quote.origin.session
            }
            _ => false,
        }
    }
}

/// Where a response goes.
#[inline]
pub(super) fn outbox<'a>(
    requester: Option<usize>,
    discarded: &'a mut Vec<u8>,
    out: &'a mut impl Outboxes,
) -> &'a mut Vec<u8> {
    let Some(connection) = requester else {
        discarded.clear();
        return discarded;
    };
    out.outbox(connection)
}

impl Stamp {
    /// For a message that comes after all of the partition's commands so far.
    pub(super) fn between_commands(&self, partition: u16, now_ns: u64) -> Stamp {
        Stamp {
            partition,
            sequence: self.sequence,
            position: POSITION_MAX,
            time_ns: now_ns,
            now_ns,
        }
    }

    #[inline]
    fn move_to(&mut self, place: Slot) {
        self.position = self.position & !0xff | place as u64;
    }

    /// The ApplMsgID. Big-endian, so that later ids compare higher byte by byte.
    #[inline]
    fn message_id(&self) -> Text<16> {
        // Readers such as tshark take a first byte of zero for "no value".
        let id = 1 << 120 | u128::from(self.sequence) << 56 | u128::from(self.position);
        Text(id.to_be_bytes())
    }

    #[inline]
    pub(super) fn standard_header(&self, origin: Origin) -> StandardHeader {
        StandardHeader {
            request_time: origin.received_ns.into(),
            trd_reg_ts_time_in: self.time_ns.into(),
            trd_reg_ts_time_out: self.time_ns.into(),
            response_in: self.now_ns.into(),
            sending_time: self.now_ns.into(),
            msg_seq_num: origin.request.into(),
            partition_id: self.partition.into(),
            appl_id: appl_id::SESSION_DATA.into(),
            appl_msg_id: self.message_id(),
            last_fragment: 1.into(),
            ..Layout::EMPTY
        }
    }

    #[inline]
    pub(super) fn broadcast_header(&self) -> BroadcastHeader {
        BroadcastHeader {
            trd_reg_ts_time_out: self.time_ns.into(),
            notification_in: self.now_ns.into(),
            sending_time: self.now_ns.into(),
            partition_id: self.partition.into(),
            appl_msg_id: self.message_id(),
            appl_id: appl_id::SESSION_DATA.into(),
            appl_resend_flag: 0.into(),
            last_fragment: 1.into(),
            ..Layout::EMPTY
        }
    }
}

#[inline]
pub(super) fn lean_header(origin: Origin, time_ns: u64, now_ns: u64) -> LeanHeader {
    LeanHeader {
        request_time: origin.received_ns.into(),
        trd_reg_ts_time_in: time_ns.into(),
        trd_reg_ts_time_out: time_ns.into(),
        response_in: now_ns.into(),
        sending_time: now_ns.into(),
        msg_seq_num: origin.request.into(),
        last_fragment: 1.into(),
        ..Layout::EMPTY
    }
}

/// The ids of a trade and of one side of it. They wrap, as their fields are narrow.
#[inline]
pub(super) fn trade_ids(id: TradeId, side: uncross_core::Side) -> (u32, u32) {
    ((id.0 % u64::from(u32::MAX)) as u32, (id.0 % (1 << 30)) as u32 * 2 + side as u32)
}

/// One side's view of a trade, and its MatchType.
#[inline]
pub(super) fn fill(trade: &Trade, side: uncross_core::Side) -> (Fill, u8) {
    let (liquidity, matching) = match (trade.kind, trade.aggressor == Some(side)) {
        (TradeKind::Auction, _) => (fill_liquidity_ind::AUCTION, match_type::CALL_AUCTION),
        (_, true) => (fill_liquidity_ind::REMOVED_LIQUIDITY, match_type::AUTO_MATCH_INCOMING),
        (_, false) => (fill_liquidity_ind::ADDED_LIQUIDITY, match_type::AUTO_MATCH_RESTING),
    };
    let at_midpoint = matches!(trade.kind, TradeKind::Midpoint | TradeKind::VolumeDiscovery);
    let (match_id, exec_id) = trade_ids(trade.id, side);
    let fill = Fill {
        fill_px: trade.price.into(),
        fill_qty: quantity(trade.quantity),
        fill_match_id: match_id.into(),
        fill_exec_id: (exec_id as i32).into(),
        fill_liquidity_ind: liquidity.into(),
        ..Layout::EMPTY
    };
    (fill, if at_midpoint { match_type::AUTO_MATCH_AT_MID_POINT } else { matching })
}
