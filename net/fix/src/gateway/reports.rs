//! From the journal's records to execution reports. Each record is reported once: a recovery
//! goes through them again, and is silent up to the position that was stored with the reports.

use std::collections::BTreeMap;
use std::fmt;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use uncross_core::{
    Accepted, CancelReason, Cancelled, Command, Event, InstrumentId, Modified, OrderKind,
    OrderState, Price, SessionId, Settlement, Side, Terms, Trade, TradeAction, TradeId, TradeKind,
};

use super::Gateway;
use super::fields::{Cause, Refusal, code};
use super::orders::{Order, status};
use super::request::{Request, What};
use super::terms::{SIDES, with_terms};
use crate::{Body, Store, Time, kind, tag};

/// The cancellation of a trade is reported if it is among so many of the last fills.
const FILLS_MAX: usize = 1 << 16;

/// ExecType
const NEW: char = '0';
const REPLACED: char = '5';
const RESTATED: char = 'D';
const TRADE: char = 'F';
const TRADE_CANCELLED: char = 'H';

/// A record's place in its partition.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Position {
    pub sequence: u64,
    /// 0 for the command, and from 1 for its events.
    pub event: u64,
}

/// How far a partition's records have come.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Stream {
    pub position: Position,
    /// What the store has: all up to here is reported.
    pub reported: Position,
    /// Whether a report has been made since.
    pub unsaved: bool,
    time_ns: u64,
    /// The present command, if a member that FIX serves sent it.
    command: Option<Command>,
    /// The FIX request behind it.
    request: Option<Request>,
    /// When each instrument's trades of today settle.
    pub settlement_dates: BTreeMap<InstrumentId, Date>,
}

/// An ExecID. It follows from the record, so a restart or a replica gives the same.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct ExecId(u16, Position, Side);

impl fmt::Display for ExecId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ExecId(partition, Position { sequence, event }, side) = self;
        write!(f, "{partition}-{sequence}-{event}-{}", code(SIDES, *side).unwrap_or_default())
    }
}

/// One side of a trade, kept in case supervision cancels it.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Fill {
    pub order: Order,
    exec_id: ExecId,
    trade: (TradeId, Price, u64),
}

fn with_trade(body: Body, (id, price, quantity): (TradeId, Price, u64)) -> Body {
    body.with(tag::SECONDARY_EXEC_ID, id).with(tag::LAST_PX, price).with(tag::LAST_QTY, quantity)
}

/// BND-3
fn with_interest(body: Body, (date, money): (Date, Settlement)) -> Body {
    let amount = |cents: i128| format!("{}.{:02}", cents / 100, cents % 100);
    body.with(tag::SETTL_DATE, date.strftime("%Y%m%d"))
        .with(tag::GROSS_TRADE_AMT, amount(money.value_cents))
        .with(tag::NUM_DAYS_INTEREST, money.accrual.map_or(0, |it| it.days))
        .with(tag::ACCRUED_INTEREST_AMT, amount(money.interest_cents))
        .with(tag::NET_MONEY, amount(money.amount_cents()))
}

impl<S: Store> Gateway<S> {
    /// Takes a partition's next command, once that is durable. Call [`settle`](Self::settle) first.
    pub fn command(&mut self, partition: u16, sequence: u64, time_ns: u64, command: &Command) {
        self.market.begin(partition, command);
        let origin = command.origin().filter(|origin| self.is_served(origin.session));
        let request = origin.and_then(|origin| {
            let request = self.requests.get(&origin.received_ns)?;
            (request.session == origin.session && origin.request != 0).then(|| request.clone())
        });
        let stream = &mut self.streams[usize::from(partition)];
        (stream.position, stream.time_ns) = (Position { sequence, event: 0 }, time_ns);
        (stream.command, stream.request) = (origin.map(|_| command.clone()), request);
        if let Command::StartDay(instrument, day) = command {
            stream.settlement_dates.extend(day.settlement_date.map(|date| (*instrument, date)));
        }
    }

    /// Takes that command's next event.
    pub fn event(&mut self, partition: u16, event: &Event, now_ns: u64) {
        self.announce(partition, event, now_ns);
        let stream = &mut self.streams[usize::from(partition)];
        stream.position.event += 1;
        // Its first event tells what became of a command.
        let answered = stream.request.as_ref().filter(|_| stream.position.event == 1);
        let answered = answered.map(|request| request.token);
        match *event {
            Event::Accepted(accepted) => self.accepted(partition, &accepted, now_ns),
            Event::Modified(modified) => self.modified(partition, &modified, now_ns),
            Event::Trade(trade) => {
                Side::BOTH.into_iter().for_each(|it| self.filled(&trade, it, now_ns))
            }
            Event::Cancelled(cancelled) => self.cancelled(&cancelled, now_ns),
            // AUC-13 gives a market-to-limit order its limit.
            Event::Booked(booked) => self.orders.set_limit(booked.id, booked.limit),
            Event::Triggered(triggered) => {
                self.restated(triggered.order, (99, "triggered"), now_ns, |terms| {
                    (terms.kind, terms.limit) = (OrderKind::Plain, triggered.limit);
                });
            }
            Event::StopMoved(state, price) => {
                self.restated(state, (3, "the stop has moved"), now_ns, |terms| {
                    if let OrderKind::TrailingStop { stop, .. } = &mut terms.kind {
                        *stop = Some(price);
                    }
                });
            }
            Event::TradeReviewed(
                instrument,
                trade,
                TradeAction::GrantCancellation | TradeAction::CancelForFault,
            ) => self.reversed(partition, instrument, trade, now_ns),
            _ => {}
        }
        if let Some(token) = answered {
            self.answered(partition, token, event, now_ns);
        }
    }

    fn answered(&mut self, partition: u16, token: u64, event: &Event, now_ns: u64) {
        let Some(request) = self.requests.get_mut(&token) else { return };
        let mut refusal = match event {
            Event::Rejected(reject) => Some(Refusal::from(*reject)),
            _ => None,
        };
        request.unanswered = request.unanswered.saturating_sub(1);
        request.effective += u32::from(refusal.is_none());
        // What has gone by itself meanwhile needs no cancelling.
        if matches!(request.what, What::MassCancel { .. } | What::QuoteCancel { .. }) {
            request.failure =
                request.failure.take().or(refusal.filter(|it| it.cause != Cause::UnknownOrder));
            refusal = request.failure.clone();
        }
        if request.unanswered == 0
            && let Some(request) = self.retire(token)
            && self.is_news(partition)
            && let Some(body) = self.conclusion(&request, refusal.as_ref())
        {
            self.tell_owner(request.session, body, now_ns);
        }
    }

    fn accepted(&mut self, partition: u16, accepted: &Accepted, now_ns: u64) {
        let state = accepted.order;
        if !self.is_served(state.session) {
            return;
        }
        let order = Order {
            state,
            partition,
            terms: Terms::new(state.open, accepted.limit),
            name: String::new(),
            last_name: String::new(),
            account: None,
            turnover: 0,
            end: None,
        };
        let order = self.as_commanded(order, accepted.limit);
        if !state.quote {
            self.report(&order, &order.name, NEW, now_ns, |body| body);
        }
        self.orders.insert(order);
    }

    fn modified(&mut self, partition: u16, modified: &Modified, now_ns: u64) {
        let Some(order) = self.orders.take(modified.previous_id) else { return };
        let original = order.name.clone();
        let order = Order { state: modified.order, partition, ..order };
        let order = self.as_commanded(order, modified.limit);
        let previous_id = Some(modified.previous_id).filter(|id| *id != order.state.id);
        if !order.state.quote {
            self.report(&order, &order.name, REPLACED, now_ns, |body| {
                body.with(tag::ORIG_CL_ORD_ID, original)
                    .with_some(tag::SECONDARY_ORDER_ID, previous_id)
            });
        }
        self.orders.insert(order);
    }

    /// Gives an order the terms and the name that the present command has for it.
    fn as_commanded(&self, mut order: Order, limit: Option<Price>) -> Order {
        let stream = &self.streams[usize::from(order.partition)];
        let mut number = order.state.client_order_id.map(|code| code.get());
        match &stream.command {
            Some(Command::Enter(new)) => order.terms = new.terms,
            Some(Command::Modify(change)) => {
                let kept = change.keeps_trade_at_close.then_some(order.terms.trade_at_close);
                order.terms = change.terms;
                order.terms.trade_at_close = kept.unwrap_or(change.terms.trade_at_close);
            }
            Some(Command::Quote(quote)) => {
                (order.terms.persistent, order.terms.parties) = (false, quote.parties);
                number = Some(quote.quote_id);
            }
            _ => {}
        }
        (order.terms.limit, order.terms.quantity) =
            (limit, order.state.open + order.state.executed);
        if let Some(request) = &stream.request {
            (order.name, order.account) = (request.id.clone(), request.account.clone());
        } else if order.name.is_empty() || self.desk_of(order.state.session).is_none() {
            order.name = number.map(|number| number.to_string()).unwrap_or_default();
        }
        order
    }

    fn filled(&mut self, trade: &Trade, side: Side, now_ns: u64) {
        let Some(mut order) = self.orders.take(trade.order(side).id) else { return };
        order.state = *trade.order(side);
        order.turnover += i128::from(trade.price.raw()) * i128::from(trade.quantity);
        let aggressor = trade.aggressor.filter(|_| trade.kind != TradeKind::Auction);
        let liquidity = aggressor.map(|aggressor| if aggressor == side { 2 } else { 1 });
        let dates = &self.streams[usize::from(order.partition)].settlement_dates;
        let listed = Some(self.directory.instrument(order.place())).filter(|it| it.bond.is_some());
        let bond = listed.zip(dates.get(&order.state.instrument)).and_then(|(listed, &date)| {
            Some((date, listed.settlement(trade.quantity, trade.price, date)?))
        });
        let trade = (trade.id, trade.price, trade.quantity);
        self.report(&order, &order.name, TRADE, now_ns, |body| {
            let body = with_trade(body, trade).with_some(tag::LAST_LIQUIDITY_IND, liquidity);
            bond.into_iter().fold(body, with_interest)
        });
        if self.fills.len() == FILLS_MAX {
            self.fills.pop_front();
        }
        self.fills.push_back(Fill { order: order.clone(), exec_id: self.exec_id(&order), trade });
        self.orders.insert(order);
    }

    fn cancelled(&mut self, cancelled: &Cancelled, now_ns: u64) {
        let Some(mut order) = self.orders.take(cancelled.order.id) else { return };
        let expired = cancelled.reason == CancelReason::Expired;
        let end = if expired { status::EXPIRED } else { status::CANCELLED };
        (order.state, order.end) = (cancelled.order, Some(end));
        let stream = &self.streams[usize::from(order.partition)];
        let asked = cancelled.reason == CancelReason::Member;
        let request = stream.request.as_ref().filter(|_| asked);
        if let Some(Request { id, what: What::Cancel(..) | What::Replace(..), .. }) = request {
            order.last_name = id.clone();
        }
        // The answer to a quote stands for what it does to the session's last one.
        let requoted = matches!(&stream.command, Some(Command::Quote(quote))
            if asked && quote.origin.session == order.state.session);
        let (reason, text) = why(cancelled.reason);
        let renamed = !order.last_name.is_empty();
        if !requoted {
            let name = if renamed { &order.last_name } else { &order.name };
            self.report(&order, name, end, now_ns, |body| {
                body.with_some(tag::ORIG_CL_ORD_ID, renamed.then_some(&order.name))
                    .with_some(tag::EXEC_RESTATEMENT_REASON, reason)
                    .with(tag::TEXT, text)
            });
        }
        self.orders.insert(order);
    }

    fn restated(
        &mut self,
        state: OrderState,
        (reason, text): (u8, &str),
        now_ns: u64,
        change: impl FnOnce(&mut Terms),
    ) {
        let Some(mut order) = self.orders.take(state.id) else { return };
        order.state = state;
        change(&mut order.terms);
        self.report(&order, &order.name, RESTATED, now_ns, |body| {
            body.with(tag::EXEC_RESTATEMENT_REASON, reason).with(tag::TEXT, text)
        });
        self.orders.insert(order);
    }

    /// No order gets its quantity back (D23), so CumQty and LeavesQty stay.
    fn reversed(&mut self, partition: u16, instrument: InstrumentId, id: TradeId, now_ns: u64) {
        let fills = self.fills.iter().filter(|Fill { order, trade, .. }| {
            (order.partition, order.state.instrument, trade.0) == (partition, instrument, id)
        });
        let fills = fills.map(|fill| {
            let now = self.orders.find(fill.order.state.session, fill.order.reference());
            (now.unwrap_or(&fill.order).clone(), fill.exec_id, fill.trade)
        });
        for (order, exec_id, trade) in fills.collect::<Vec<_>>() {
            self.report(&order, &order.name, TRADE_CANCELLED, now_ns, |body| {
                with_trade(body, trade).with(tag::EXEC_REF_ID, exec_id)
            });
        }
    }

    fn exec_id(&self, order: &Order) -> ExecId {
        ExecId(
            order.partition,
            self.streams[usize::from(order.partition)].position,
            order.state.side,
        )
    }

    /// Whether the present record has not been reported in an earlier run. If so, it is about to be.
    fn is_news(&mut self, partition: u16) -> bool {
        let stream = &mut self.streams[usize::from(partition)];
        let news = stream.position > stream.reported;
        stream.unsaved |= news;
        news
    }

    /// Tells an order's session and its member's drop copies what the present event did to it.
    fn report(
        &mut self,
        order: &Order,
        name: &str,
        exec_type: char,
        now_ns: u64,
        more: impl FnOnce(Body) -> Body,
    ) {
        let owner = self.directory.sessions[order.state.session.0 as usize];
        let copies = self.drop_copies.get(&owner.member).cloned().unwrap_or_default();
        let heard = !copies.is_empty() || self.desk_of(order.state.session).is_some();
        if !heard || !self.is_news(order.partition) {
            return;
        }
        let time = Time(self.streams[usize::from(order.partition)].time_ns);
        let body = self.execution_report(order, name, exec_type, &self.exec_id(order).to_string());
        let body = more(body).with(tag::TRANSACT_TIME, time);
        for desk in copies {
            self.tell(desk, body.clone().with(tag::OWNER_SESSION, owner.number), now_ns);
        }
        self.tell_owner(order.state.session, body, now_ns);
    }

    pub(super) fn tell_owner(&mut self, session: SessionId, body: Body, now_ns: u64) {
        if let Some(desk) = self.desk_of(session) {
            self.tell(desk, body, now_ns);
        }
    }

    /// A session that this start has added is told nothing of the time before it.
    fn tell(&mut self, desk: usize, body: Body, now_ns: u64) {
        if self.acceptor.is_stored(desk) {
            self.acceptor.send(desk, body, now_ns);
        }
    }

    pub(super) fn execution_report(&self, order: &Order, name: &str, kind: char, id: &str) -> Body {
        let body = Body::new(kind::EXECUTION_REPORT)
            .with(tag::ORDER_ID, order.state.id)
            .with(tag::CL_ORD_ID, name)
            .with(tag::EXEC_ID, id)
            .with(tag::EXEC_TYPE, kind)
            .with(tag::ORD_STATUS, order.status())
            .with_some(tag::ACCOUNT, order.account.as_ref());
        with_terms(self.directory.with_name(body, order.place()), order.state.side, &order.terms)
            .with(tag::LEAVES_QTY, order.open())
            .with(tag::CUM_QTY, order.state.executed)
            .with(tag::AVG_PX, order.average_price())
    }
}

/// The ExecRestatementReason and the text of a cancellation that nobody asked for.
fn why(reason: CancelReason) -> (Option<u8>, &'static str) {
    use CancelReason::*;
    match reason {
        Member => (None, ""),
        Ioc => (None, "ORD-4: the rest of an immediate-or-cancel order"),
        Fok => (None, "ORD-5: the order could not be filled at once"),
        Expired => (None, "ORD-8: its validity has ended"),
        AuctionStarted => (Some(8), "ORD-7: a call has started"),
        NoAuctionPrice => (Some(8), "AUC-13: the auction found no price"),
        SelfMatch => (Some(8), "SMP-1: self-match prevention"),
        SessionEnded => (Some(7), "ORD-16: its session has ended"),
        Restart => (Some(7), "ORD-16: the venue has restarted"),
        TradingStopped => (Some(6), "ORD-16: trading has been stopped"),
        Supervision => (Some(8), "MOD-8: supervision has cancelled it"),
        CorporateAction => (Some(0), "SUP-8: a corporate action"),
        MemberStopped => (Some(8), "PRO-4: the member has been stopped"),
        InstrumentChanged => (Some(8), "INS-6: the instrument has changed"),
        LastDay => (Some(8), "RGT-1: the instrument's trading days are ending"),
        _ => (Some(8), "the venue has cancelled it"),
    }
}
