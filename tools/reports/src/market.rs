//! What a partition's record has said so far.

use std::collections::BTreeMap;

use jiff::civil::Date;
use rustc_hash::FxHashMap;
use uncross_core::{Command, Engine, Event, Instrument, InstrumentId, MemberId, OrderId};
use uncross_core::{OrderKind, OrderState, OtcId, Parties, Phase, Price, Session, SessionId};
use uncross_core::{Terms, TradingDay};

use crate::Member;

/// An instrument, and where it stands.
pub(crate) struct Listed {
    pub instrument: Instrument,
    pub day: Option<TradingDay>,
    pub phase: Phase,
    pub stressed_until_ns: u64,
    /// How many trades it has had in all, and had before this day.
    pub trades: u64,
    pub trades_before: u64,
    /// The last command that started or ended its day.
    turned_at: u64,
}

/// A live order, with the terms that it has now.
#[derive(Clone, Copy)]
pub(crate) struct Order {
    pub state: OrderState,
    pub terms: Terms,
    pub user: u32,
}

/// Who is behind one side. The user is `None` where the member approves without being asked.
#[derive(Clone, Copy, Default)]
pub(crate) struct Holder {
    pub user: Option<u32>,
    pub parties: Parties,
}

#[derive(Default)]
pub(crate) struct Market {
    pub partition: u16,
    pub instruments: Vec<Listed>,
    pub members: Vec<Member>,
    sessions: Vec<Session>,
    /// `None` where they are not needed.
    pub orders: Option<FxHashMap<OrderId, Order>>,
    /// The initiators of the off-book trades that wait for approval.
    pub entries: FxHashMap<OtcId, Holder>,
    /// The latest day that any instrument has begun.
    pub day: Option<Date>,
    /// How many instruments are in each day that has not ended.
    open: BTreeMap<Date, u32>,
    pub command: Option<Command>,
    pub time_ns: u64,
    /// The command's sequence, and how many of its events have come.
    pub position: (u64, u64),
}

/// Puts a definition in its place, unless it skips one.
fn define<T>(all: &mut Vec<T>, place: u32, new: T) {
    let is_next = place as usize == all.len();
    match all.get_mut(place as usize) {
        Some(old) => *old = new,
        None if is_next => all.push(new),
        None => {}
    }
}

impl Listed {
    fn new(instrument: Instrument) -> Listed {
        let (day, phase, stressed_until_ns, trades, trades_before, turned_at) = Default::default();
        Listed { instrument, day, phase, stressed_until_ns, trades, trades_before, turned_at }
    }
}

impl Market {
    pub(crate) fn resume(&mut self, engine: &Engine) {
        self.members = engine.members().map(|(_, member)| member.code).collect();
        self.sessions = engine.sessions().map(|(_, session)| *session).collect();
        for (id, instrument) in engine.instruments() {
            let mut listed = Listed::new(instrument.clone());
            if let Some(it) = engine.status(id) {
                (listed.day, listed.phase, listed.trades) = (it.day, it.phase, it.trades);
                listed.stressed_until_ns = it.stressed_until_ns;
            }
            if let Some(day) = listed.day {
                *self.open.entry(day.date).or_default() += u32::from(listed.phase != Phase::Closed);
                self.day = self.day.max(Some(day.date));
            }
            self.instruments.push(listed);
        }
        self.open.retain(|_, count| *count > 0);
        if let Some(orders) = &mut self.orders {
            let live = engine.sessions().flat_map(|(id, _)| engine.session_orders(id, None));
            let order = |it: uncross_core::OrderView| Order {
                state: it.order,
                terms: it.terms,
                user: it.user,
            };
            orders.extend(live.map(|it| (it.order.id, order(it))));
        }
    }

    /// The instrument of an event.
    pub(crate) fn listed(&self, id: InstrumentId) -> &Listed {
        &self.instruments[id.0 as usize]
    }

    pub(crate) fn session(&self, id: SessionId) -> Option<Session> {
        self.sessions.get(id.0 as usize).copied()
    }

    pub(crate) fn code(&self, id: MemberId) -> Member {
        self.members.get(id.0 as usize).copied().unwrap_or_default()
    }

    pub(crate) fn owner(&self, order: &OrderState) -> MemberId {
        self.session(order.session).unwrap_or_default().member
    }

    pub(crate) fn order(&self, id: OrderId) -> Option<&Order> {
        self.orders.as_ref()?.get(&id)
    }

    /// Whether its day has begun and, before this command, not ended.
    pub(crate) fn is_open(&self, listed: &Listed) -> bool {
        listed.phase != Phase::Closed || listed.turned_at == self.position.0
    }

    /// The day that this moment belongs to. A night belongs to the latest day that has begun.
    pub(crate) fn day_of(&self, id: InstrumentId) -> Option<Date> {
        match self.instruments.get(id.0 as usize) {
            Some(listed) if self.is_open(listed) => listed.day.map(|day| day.date),
            _ => self.day,
        }
    }

    /// Whether some instrument has begun this day or an earlier one, and not ended it.
    pub(crate) fn is_in(&self, date: Date) -> bool {
        self.open.range(..=date).next().is_some()
    }

    /// Who is behind the command in hand.
    pub(crate) fn holder(&self) -> Holder {
        let (origin, parties) = match &self.command {
            Some(Command::Enter(it)) => (it.origin, it.terms.parties),
            Some(Command::Modify(it)) => (it.origin, it.terms.parties),
            Some(Command::Cancel(it)) => (it.origin, it.parties),
            Some(Command::CancelAll(it)) => (it.origin, it.parties),
            Some(Command::Quote(it)) => (it.origin, it.parties),
            Some(Command::EnterOtc(it)) => (it.origin, it.parties),
            Some(Command::ApproveOtc { origin, parties, .. }) => (*origin, *parties),
            _ => return Holder::default(),
        };
        Holder { user: Some(origin.user), parties }
    }

    /// An order as an event leaves it, with its number before. It may have ended.
    pub(crate) fn after(&self, event: &Event) -> Option<(OrderId, Order)> {
        let changed =
            |state: OrderState| Some((state.id, Order { state, ..*self.order(state.id)? }));
        match *event {
            Event::Accepted(it) => Some((it.order.id, self.commanded(it.order, it.limit))),
            Event::Modified(it) => {
                let mut order = self.commanded(it.order, it.limit);
                if matches!(&self.command, Some(Command::Modify(it)) if it.keeps_trade_at_close) {
                    order.terms.trade_at_close = self.order(it.previous_id)?.terms.trade_at_close;
                }
                Some((it.previous_id, order))
            }
            Event::Cancelled(it) => changed(it.order),
            Event::Triggered(it) => changed(it.order).map(|(id, mut order)| {
                (order.terms.kind, order.terms.limit) = (OrderKind::Plain, it.limit);
                (id, order)
            }),
            Event::StopMoved(state, price) => changed(state).map(|(id, mut order)| {
                if let OrderKind::TrailingStop { stop, .. } = &mut order.terms.kind {
                    *stop = Some(price);
                }
                (id, order)
            }),
            _ => None,
        }
    }

    fn commanded(&self, state: OrderState, limit: Option<Price>) -> Order {
        let Holder { user, parties } = self.holder();
        let mut terms = Terms::new(0, None);
        match &self.command {
            Some(Command::Enter(it)) => terms = it.terms,
            Some(Command::Modify(it)) => terms = it.terms,
            _ => (terms.persistent, terms.parties) = (false, parties),
        }
        (terms.limit, terms.quantity) = (limit, state.open + state.executed);
        Order { state, terms, user: user.unwrap_or_default() }
    }

    /// Takes the definition that the last command made, unless it was refused.
    pub(crate) fn end_command(&mut self, is_refused: bool) {
        match self.command.as_ref().filter(|_| !is_refused) {
            Some(Command::DefineMember(id, it)) => define(&mut self.members, id.0, it.code),
            Some(Command::DefineSession(id, it)) => define(&mut self.sessions, id.0, *it),
            Some(Command::DefineInstrument(id, it)) => {
                match self.instruments.get_mut(id.0 as usize) {
                    Some(listed) => listed.instrument = (**it).clone(),
                    None => define(&mut self.instruments, id.0, Listed::new((**it).clone())),
                }
            }
            _ => {}
        }
    }

    /// Takes what belongs to an event's own day, before anyone sees the event.
    pub(crate) fn begin_event(&mut self, event: &Event) {
        self.position.1 += 1;
        if let (Event::DayStarted(id, date, _), Some(Command::StartDay(_, day))) =
            (event, &self.command)
        {
            let listed = &mut self.instruments[id.0 as usize];
            (listed.day, listed.trades_before) = (Some(*day), listed.trades);
            (listed.turned_at, self.day) = (self.position.0, self.day.max(Some(*date)));
            *self.open.entry(*date).or_default() += 1;
        }
    }

    pub(crate) fn end_event(&mut self, event: &Event) {
        match *event {
            Event::Trade(ref trade) => {
                self.instruments[trade.instrument().0 as usize].trades = trade.id.0
            }
            Event::OtcEntered(entry) => drop(self.entries.insert(entry.id, self.holder())),
            Event::OtcDeleted(entry) => drop(self.entries.remove(&entry.id)),
            Event::OtcTraded(entry, id) => {
                self.entries.remove(&entry.id);
                self.instruments[entry.instrument.0 as usize].trades = id.0;
            }
            Event::Stressed(id, until_ns) => {
                self.instruments[id.0 as usize].stressed_until_ns = until_ns
            }
            Event::PhaseChanged(change) => self.change_phase(change.instrument, change.phase),
            _ => {}
        }
        let after = self.orders.as_ref().and_then(|_| self.after(event));
        let Some(orders) = &mut self.orders else { return };
        match (event, after) {
            (Event::Trade(trade), _) => {
                [trade.buy, trade.sell].into_iter().for_each(|state| match state.open {
                    0 => drop(orders.remove(&state.id)),
                    _ => orders.get_mut(&state.id).into_iter().for_each(|it| it.state = state),
                })
            }
            // AUC-13 gives a market-to-limit order its limit.
            (Event::Booked(it), _) => {
                orders.get_mut(&it.id).into_iter().for_each(|order| order.terms.limit = it.limit);
            }
            (Event::Cancelled(it), _) => drop(orders.remove(&it.order.id)),
            (_, Some((before, order))) => {
                if before != order.state.id {
                    orders.remove(&before);
                }
                orders.insert(order.state.id, order);
            }
            _ => {}
        }
    }

    fn change_phase(&mut self, id: InstrumentId, phase: Phase) {
        let listed = &mut self.instruments[id.0 as usize];
        listed.phase = phase;
        if let Some(day) = listed.day.filter(|_| phase == Phase::Closed) {
            listed.turned_at = self.position.0;
            self.open.entry(day.date).and_modify(|count| *count -= 1);
            self.open.retain(|_, count| *count > 0);
        }
    }
}
