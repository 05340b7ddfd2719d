//! The members' streams of one partition: trades, off-book entries and off-book trades.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use uncross_core::{
    OrderId, OrderView, OtcEntry, OtcId, Parties, Price, Side, Trade, TradeAction, TradeId,
    TradingDay,
};
use zerocopy::IntoBytes;

use super::confirmation::{Confirmation, Confirms, Holder, settlement_date};
use super::*;
use crate::wire::values::{
    delete_reason, message_event_source as source, order_category, trade_alloc_status,
    trade_publish_indicator, trade_report_type, trd_rpt_status, trd_type,
};

#[derive(Debug, Default)]
pub(super) struct Desk {
    partition: u16,
    market_id: u16,
    /// The command in hand, and whether it was refused.
    command: Option<(Command, bool)>,
    time_ns: u64,
    /// The latest trading day that any instrument has begun.
    day: Option<Date>,
    /// The live orders. A trade's event does not say who is behind them.
    orders: FxHashMap<OrderId, Holder>,
    /// The entries that wait for approval: the initiator, and the TrdType.
    entries: FxHashMap<OtcId, (Holder, u16)>,
    ledgers: FxHashMap<InstrumentId, Ledger>,
}

/// What a snapshot keeps of a [`Desk`].
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Files {
    day: Option<Date>,
    entries: FxHashMap<OtcId, (Holder, u16)>,
    ledgers: FxHashMap<InstrumentId, Ledger>,
}

/// An instrument's trades that can still be cancelled or corrected.
#[derive(Debug, Default, Serialize, Deserialize)]
struct Ledger {
    day: Option<TradingDay>,
    /// The last trading day's and today's, by number, up to `last`.
    trades: VecDeque<Filed>,
    today: usize,
    last: TradeId,
}

/// Where the latest messages about a trade are: the buyer's and the seller's.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct Filed {
    stream: u8,
    members: [MemberId; 2],
    /// Zero for the messages from before a snapshot, which are gone.
    #[serde(skip)]
    numbers: [u64; 2],
}

/// Numbers messages, and shelves them.
struct Clerk<'a, S> {
    shelf: &'a mut Shelf<S>,
    directory: &'a Directory,
    partition: u16,
    day: Option<Date>,
}

impl<S: Read + Write + Seek> Clerk<'_, S> {
    fn topic(&self, stream: u8, member: MemberId) -> Topic {
        Topic { stream, partition: self.partition, owner: member.0 }
    }

    /// Gives the message's ApplSeqNum.
    fn file(
        &mut self,
        (stream, member): (u8, MemberId),
        write: impl FnOnce(StreamHeader, &mut Vec<u8>),
    ) -> io::Result<u64> {
        let (topic, mut bytes) = (self.topic(stream, member), Vec::new());
        let number = self.shelf.last(topic) as u64 + 1;
        let header = StreamHeader {
            appl_seq_num: number.into(),
            partition_id: self.partition.into(),
            appl_id: stream.into(),
            last_fragment: 1.into(),
            ..Layout::EMPTY
        };
        write(header, &mut bytes);
        self.shelf.add(topic, (number.into(), self.day), &bytes).map(|()| number)
    }
}

fn write_trade(message: TradeBroadcast, header: StreamHeader, out: &mut Vec<u8>) {
    let number = header.appl_seq_num.get().unwrap_or_default() % u64::from(u32::MAX);
    TradeBroadcast { header, side_trade_report_id: (number as u32).into(), ..message }.write(out);
}

/// The initiator and the approver, each with its side and its MessageEventSource.
fn parties_to(entry: &OtcEntry) -> [(MemberId, Side, u8); 2] {
    [
        (entry.initiator, entry.side, source::BROADCAST_TO_INITIATOR),
        (entry.counterparty, entry.side.opposite(), source::BROADCAST_TO_APPROVER),
    ]
}

/// The AllocID: 1 for the buyer, and 2 for the seller.
fn alloc_id(side: Side) -> U32 {
    (side as u32 + 1).into()
}

impl Desk {
    pub(super) fn new(partition: u16, market_id: u16) -> Desk {
        Desk { partition, market_id, ..Desk::default() }
    }

    pub(super) fn into_files(self) -> Files {
        Files { day: self.day, entries: self.entries, ledgers: self.ledgers }
    }

    pub(super) fn resume(&mut self, files: Files, orders: impl Iterator<Item = OrderView>) {
        Files { day: self.day, entries: self.entries, ledgers: self.ledgers } = files;
        self.orders.extend(orders.map(|OrderView { order, user, terms, .. }| {
            (order.id, Holder { session: Some(order.session), user, parties: terms.parties })
        }));
    }

    pub(super) fn day(&self) -> Option<Date> {
        self.day
    }

    pub(super) fn begin(&mut self, time_ns: u64, command: Command) {
        (self.time_ns, self.command) = (time_ns, Some((command, false)));
    }

    pub(super) fn end(&mut self) -> Option<(Command, bool)> {
        self.command.take()
    }

    /// Who is behind the command in hand.
    fn holder(&self) -> Holder {
        let (origin, parties) = match self.command.as_ref().map(|(command, _)| command) {
            Some(Command::Enter(it)) => (it.origin, it.terms.parties),
            Some(Command::Modify(it)) => (it.origin, it.terms.parties),
            Some(Command::Quote(it)) => (it.origin, it.parties),
            Some(Command::EnterOtc(it)) => (it.origin, it.parties),
            Some(Command::ApproveOtc { origin, parties, .. }) => (*origin, *parties),
            _ => return Holder::default(),
        };
        Holder { session: Some(origin.session), user: origin.user, parties }
    }

    pub(super) fn event<S: Read + Write + Seek>(
        &mut self,
        event: &Event,
        directory: &Directory,
        shelf: &mut Shelf<S>,
    ) -> io::Result<()> {
        let clerk = &mut Clerk { shelf, directory, partition: self.partition, day: self.day };
        match event {
            Event::Rejected(_) => self.command.iter_mut().for_each(|it| it.1 = true),
            // No number depends on who is behind an order.
            Event::Accepted(_) | Event::Modified(_) if !clerk.shelf.keeps => {}
            Event::Accepted(new) => drop(self.orders.insert(new.order.id, self.holder())),
            Event::Modified(new) => {
                self.orders.remove(&new.previous_id);
                self.orders.insert(new.order.id, self.holder());
            }
            Event::Cancelled(old) => drop(self.orders.remove(&old.order.id)),
            Event::DayStarted(instrument, ..) => self.start_day(*instrument),
            Event::Trade(trade) => return self.trade(trade, clerk),
            Event::OtcEntered(entry) => return self.entered(entry, clerk),
            Event::OtcTraded(entry, id) => return self.concluded(entry, *id, clerk),
            Event::OtcDeleted(entry) => return self.deleted(entry, clerk),
            Event::TradeReviewed(instrument, id, action) => {
                let trade = (*instrument, *id);
                return match action {
                    TradeAction::GrantCancellation | TradeAction::CancelForFault => (Side::BOTH
                        .iter())
                    .try_for_each(|&side| self.revise(trade, side, None, clerk)),
                    TradeAction::Correct { side, parties } => {
                        self.revise(trade, *side, Some(parties), clerk)
                    }
                    _ => Ok(()),
                };
            }
            _ => {}
        }
        Ok(())
    }

    fn start_day(&mut self, instrument: InstrumentId) {
        let Some((Command::StartDay(_, day), _)) = self.command else { return };
        let ledger = self.ledgers.entry(instrument).or_default();
        ledger.trades.drain(..ledger.trades.len() - std::mem::take(&mut ledger.today));
        (ledger.day, self.day) = (Some(day), self.day.max(Some(day.date)));
    }

    /// Also gives the trade's date.
    fn confirmation<'a>(
        &self,
        directory: &'a Directory,
        (instrument, id): (InstrumentId, TradeId),
        (price, quantity): (Price, u64),
        members: [MemberId; 2],
    ) -> io::Result<(Confirmation<'a>, U32)> {
        let day = self.ledgers.get(&instrument).and_then(|ledger| ledger.day);
        let (instrument, day) = (directory.instrument(self.partition, instrument).zip(day))
            .ok_or_else(|| io::Error::other("the record has a trade before its trading day"))?;
        let (market_id, time_ns) = (self.market_id, self.time_ns);
        let settlement_date = settlement_date(&day);
        let trade = Confirmation {
            directory,
            instrument,
            market_id,
            time_ns,
            settlement_date,
            id,
            price,
            quantity,
            members,
        };
        Ok((trade, day.date.into()))
    }

    fn note(&mut self, (instrument, id): (InstrumentId, TradeId), filed: Filed) {
        let ledger = self.ledgers.entry(instrument).or_default();
        ledger.trades.push_back(filed);
        (ledger.today, ledger.last) = (ledger.today + 1, id);
    }

    fn trade(
        &mut self,
        trade: &Trade,
        clerk: &mut Clerk<'_, impl Read + Write + Seek>,
    ) -> io::Result<()> {
        let members = [trade.buy, trade.sell].map(|it| clerk.directory.session(it.session).member);
        let (key, amount) = ((trade.instrument(), trade.id), (trade.price, trade.quantity));
        let (confirmation, match_date) =
            self.confirmation(clerk.directory, key, amount, members)?;
        let mut filed = Filed { stream: appl_id::TRADE, members, numbers: [0; 2] };
        for side in Side::BOTH {
            let (order, (fill, match_type)) = (trade.order(side), stream::fill(trade, side));
            let holder = match order.open {
                0 => self.orders.remove(&order.id),
                _ => self.orders.get(&order.id).copied(),
            };
            let category = if order.quote { order_category::QUOTE } else { order_category::ORDER };
            let common = TradeBroadcast::of(&confirmation, side, &holder.unwrap_or_default());
            let message = TradeBroadcast {
                order_id: order.id.0.into(),
                order_id_sfx: notices::ORDER_ID_SUFFIX,
                cl_ord_id: code(order.client_order_id),
                leaves_qty: quantity(order.open),
                cum_qty: quantity(order.executed),
                order_category: category.into(),
                match_date,
                trd_match_id: fill.fill_match_id,
                match_type: match_type.into(),
                side_liquidity_ind: fill.fill_liquidity_ind,
                currency: common.settl_currency,
                ..common
            };
            let to = (filed.stream, members[side as usize]);
            filed.numbers[side as usize] =
                clerk.file(to, |it, out| write_trade(message, it, out))?;
        }
        self.note(key, filed);
        Ok(())
    }

    /// SUP-4 to SUP-7: repeats a side's last message, as cancelled or corrected.
    fn revise(
        &mut self,
        (instrument, id): (InstrumentId, TradeId),
        side: Side,
        parties: Option<&Parties>,
        clerk: &mut Clerk<'_, impl Read + Write + Seek>,
    ) -> io::Result<()> {
        let ledger = self.ledgers.entry(instrument).or_default();
        let filed = ledger.trades.iter_mut().nth_back(ledger.last.0.wrapping_sub(id.0) as usize);
        let Some(Filed { stream, members, numbers }) = filed else { return Ok(()) };
        let (to, number) = ((*stream, members[side as usize]), &mut numbers[side as usize]);
        let ids = u128::from(*number)..=u128::from(*number);
        let old = clerk.shelf.page(clerk.topic(to.0, to.1), ids, |_| None)?.bytes;
        if let Some((&(mut message), _)) = TradeBroadcast::read(&old) {
            message.revise(self.time_ns, parties);
            *number = clerk.file(to, |header, out| write_trade(message, header, out))?;
        } else if let Some((&(mut message), _)) = TesTradeBroadcast::read(&old) {
            message.revise(self.time_ns, parties);
            *number =
                clerk.file(to, |header, out| TesTradeBroadcast { header, ..message }.write(out))?;
        } else {
            // The trade is older than what is kept. Later numbers must not depend on that.
            *number = clerk.file(to, |_, _| {})?;
        }
        Ok(())
    }

    fn entered(
        &mut self,
        entry: &OtcEntry,
        clerk: &mut Clerk<'_, impl Read + Write + Seek>,
    ) -> io::Result<()> {
        let large = matches!(self.command, Some((Command::EnterOtc(it), _)) if it.large_in_scale);
        let (holder, kind) = (self.holder(), if large { trd_type::LIS } else { trd_type::OTC });
        self.entries.insert(entry.id, (holder, kind));
        let sides = parties_to(entry).map(|(member, side, to)| {
            let is_initiator = to == source::BROADCAST_TO_INITIATOR;
            let status = [trade_alloc_status::PENDING, trade_alloc_status::APPROVED];
            SideAllocStatus {
                alloc_qty: quantity(entry.quantity),
                individual_alloc_id: alloc_id(side),
                party_executing_firm: clerk.directory.member_code(member),
                party_executing_trader: trader_name(if is_initiator { holder.user } else { 0 }),
                side: side.into(),
                trade_alloc_status: status[usize::from(is_initiator)].into(),
                ..Layout::EMPTY
            }
        });
        let listing = clerk.directory.listing(self.partition, entry.instrument);
        let package_id = off_book::package_id(self.partition, entry.id);
        let report_types = [trade_report_type::SUBMIT, trade_report_type::ALLEGED_NEW];
        for ((member, _, to), report_type) in parties_to(entry).into_iter().zip(report_types) {
            let message = |header| TesBroadcast {
                header,
                security_id: listing.security_id,
                last_px: entry.price.into(),
                transact_time: self.time_ns.into(),
                market_segment_id: listing.product_id,
                package_id,
                tes_exec_id: package_id,
                settl_date: entry.settlement_date.map_or(U32::EMPTY, U32::from),
                trd_type: kind.into(),
                var_text_len: 0.into(),
                trade_report_type: report_type.into(),
                trd_rpt_status: trd_rpt_status::PENDING_NEW.into(),
                no_side_allocs: 2.into(),
                message_event_source: to.into(),
                root_party_executing_firm: sides[0].party_executing_firm,
                root_party_executing_trader: sides[0].party_executing_trader,
                ..Layout::EMPTY
            };
            let to = (appl_id::TES_MAINTENANCE, member);
            clerk.file(to, |header, out| message(header).write_with(sides.as_bytes(), out))?;
        }
        Ok(())
    }

    fn concluded(
        &mut self,
        entry: &OtcEntry,
        id: TradeId,
        clerk: &mut Clerk<'_, impl Read + Write + Seek>,
    ) -> io::Result<()> {
        let (initiator, kind) = self.entries.remove(&entry.id).unwrap_or_default();
        let was_asked = matches!(self.command, Some((Command::ApproveOtc { .. }, _)));
        let holders = [initiator, if was_asked { self.holder() } else { Holder::default() }];
        let mut members = [entry.counterparty; 2];
        members[entry.side as usize] = entry.initiator;
        let (key, amount) = ((entry.instrument, id), (entry.price, entry.quantity));
        let (mut trade, trade_date) = self.confirmation(clerk.directory, key, amount, members)?;
        trade.settlement_date = entry.settlement_date.unwrap_or(trade.settlement_date);
        let package_id = off_book::package_id(self.partition, entry.id);
        let mut filed = Filed { stream: appl_id::TES_TRADE, members, numbers: [0; 2] };
        for ((member, side, _), holder) in parties_to(entry).into_iter().zip(holders) {
            let common = TesTradeBroadcast::of(&trade, side, &holder);
            let execution = |header| TesExecutionBroadcast {
                header,
                transact_time: common.transact_time,
                market_segment_id: common.market_segment_id,
                package_id,
                tes_exec_id: package_id,
                alloc_id: alloc_id(side),
                trd_type: kind.into(),
                trade_report_type: trade_report_type::ACCEPT.into(),
                side: side.into(),
                trd_rpt_status: trd_rpt_status::ACCEPTED.into(),
                message_event_source: source::BROADCAST_TO_APPROVER.into(),
                ..Layout::EMPTY
            };
            clerk.file((appl_id::TES_MAINTENANCE, member), |it, out| execution(it).write(out))?;
            let message = |header| TesTradeBroadcast {
                header,
                package_id,
                trade_date,
                trd_type: kind.into(),
                trade_publish_indicator: trade_publish_indicator::PUBLISHED.into(),
                ..common
            };
            filed.numbers[side as usize] =
                clerk.file((filed.stream, member), |it, out| message(it).write(out))?;
        }
        self.note(key, filed);
        Ok(())
    }

    fn deleted(
        &mut self,
        entry: &OtcEntry,
        clerk: &mut Clerk<'_, impl Read + Write + Seek>,
    ) -> io::Result<()> {
        let (_, kind) = self.entries.remove(&entry.id).unwrap_or_default();
        let why = match self.command {
            Some((Command::DeleteOtc { .. }, _)) => delete_reason::NO_SPECIAL_REASON,
            _ => delete_reason::INTRADAY_EXPIRATION,
        };
        let product_id = clerk.directory.listing(self.partition, entry.instrument).product_id;
        let package_id = off_book::package_id(self.partition, entry.id);
        for (member, _, to) in parties_to(entry) {
            let message = |header| TesDeleteBroadcast {
                header,
                transact_time: self.time_ns.into(),
                market_segment_id: product_id,
                package_id,
                tes_exec_id: package_id,
                trd_type: kind.into(),
                delete_reason: why.into(),
                trade_report_type: trade_report_type::TRADE_REPORT_CANCEL.into(),
                trd_rpt_status: trd_rpt_status::CANCELLED.into(),
                message_event_source: to.into(),
                ..Layout::EMPTY
            };
            clerk.file((appl_id::TES_MAINTENANCE, member), |it, out| message(it).write(out))?;
        }
        Ok(())
    }
}
