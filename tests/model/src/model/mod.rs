//! The market as `docs/rulebook.md` and `docs/core.md` describe it: one list of orders, filtered
//! and sorted afresh for every question. It shares only types and price rounding with the core.

mod auction;
mod auction_price;
mod book;
mod continuous;
mod day;
mod entry;
mod iceberg;
mod market;
mod midpoint;
mod modify;
mod off_book;
mod order;
mod phases;
mod protection;
mod quotes;
mod review;
mod safeguards;
mod settle;
mod stops;
mod supervision;
mod validation;

use std::collections::{BTreeMap, BTreeSet};

use uncross_core::{
    CancelReason, Capacity, Command, Instrument, InstrumentId, Member, MemberId, Origin, Reject,
    Session, SessionId,
};

use crate::event::{Event, OtcEntry};
pub(crate) use market::Market;
pub(crate) use order::{Order, allows};

pub(crate) const SECOND_NS: u64 = 1_000_000_000;

/// Every reason that there is to refuse a command. The core may give any one of them.
#[derive(Debug, Default)]
pub(crate) struct Reasons(pub(crate) Vec<Reject>);

type Verdict<T = ()> = Result<T, Reasons>;

impl Reasons {
    fn when(&mut self, applies: bool, reason: Reject) {
        if applies {
            self.0.push(reason);
        }
    }

    fn unless(&mut self, holds: bool, reason: Reject) {
        self.when(!holds, reason);
    }

    fn verdict(self) -> Verdict {
        if self.0.is_empty() { Ok(()) } else { Err(self) }
    }
}

impl From<Reject> for Reasons {
    fn from(reason: Reject) -> Reasons {
        Reasons(vec![reason])
    }
}

fn require(holds: bool, reason: Reject) -> Verdict {
    if holds { Ok(()) } else { Err(reason.into()) }
}

/// One partition.
#[derive(Clone)]
pub(crate) struct Model {
    capacity: Capacity,
    partition: u16,
    orders_max: u32,
    special_orders_max: u32,
    now_ns: u64,
    stamp_ns: u64,
    pub(crate) markets: Vec<Market>,
    members: Vec<Member>,
    stopped: Vec<MemberId>,
    orders_elsewhere: BTreeMap<u32, u32>,
    pub(crate) sessions: Vec<Session>,
    /// Every live order, by number.
    pub(crate) orders: Vec<Order>,
    pub(crate) orders_numbered: u64,
    pub(crate) halted: bool,
    unreasonable: Vec<safeguards::Unreasonable>,
    cross_requests: Vec<quotes::CrossRequest>,
    pub(crate) otc_entries: Vec<OtcEntry>,
    pub(crate) otc_numbered: u64,
    /// Rare turns of a rule that have been taken, which no event names.
    pub(crate) notes: BTreeSet<&'static str>,
    /// The events of the command in hand.
    events: Vec<Event>,
    /// The core's events for it. Only a random peak is ever read from them.
    core_events: Vec<Event>,
}

impl Model {
    pub(crate) fn new(capacity: Capacity, partition: u16) -> Model {
        Model {
            capacity,
            partition,
            orders_max: capacity.orders,
            special_orders_max: capacity.special_orders,
            now_ns: 0,
            stamp_ns: 0,
            markets: Vec::new(),
            members: Vec::new(),
            stopped: Vec::new(),
            orders_elsewhere: BTreeMap::new(),
            sessions: Vec::new(),
            orders: Vec::new(),
            orders_numbered: 0,
            halted: false,
            unreasonable: Vec::new(),
            cross_requests: Vec::new(),
            otc_entries: Vec::new(),
            otc_numbered: 0,
            notes: BTreeSet::new(),
            events: Vec::new(),
            core_events: Vec::new(),
        }
    }

    pub(crate) fn apply(
        &mut self,
        time_ns: u64,
        command: &Command,
        core_events: &[Event],
    ) -> Result<Vec<Event>, Reasons> {
        self.now_ns = self.now_ns.max(time_ns);
        self.core_events = core_events.to_vec();
        self.dispatch(command)?;
        Ok(std::mem::take(&mut self.events))
    }

    fn dispatch(&mut self, command: &Command) -> Verdict {
        match *command {
            Command::Enter(ref new) => self.enter(new),
            Command::Modify(ref change) => self.modify(change),
            Command::Cancel(ref request) => self.cancel_for_member(request),
            Command::CancelAll(ref request) => self.mass_cancel(request),
            Command::Quote(ref quote) => self.quote(quote),
            Command::RequestQuote { origin, instrument, side, quantity } => {
                self.request_quote(origin, instrument, side, quantity)
            }
            Command::RequestCross { origin, instrument, quantity } => {
                self.request_cross(origin, instrument, quantity)
            }
            Command::EnterOtc(ref trade) => self.enter_otc(trade),
            Command::ApproveOtc { origin, id, parties } => self.approve_otc(origin, id, parties),
            Command::DeleteOtc { origin, id } => self.delete_otc(origin, id),
            Command::StartDay(id, day) => self.start_day(id, day),
            Command::Schedule(id, phase) => self.schedule(id, phase),
            Command::Timer { instrument, ends_ns } => self.timer(instrument, ends_ns),
            Command::Signal { source, price, at_ns } => self.signal(source, price, at_ns),
            Command::EndSession(session) => self.end_session(session),
            Command::Restart { orders_max, special_orders_max } => {
                self.restart(orders_max, special_orders_max)
            }
            Command::Reopen(id) => self.reopen(id),
            Command::DefineInstrument(id, ref instrument) => self.define_instrument(id, instrument),
            Command::DefineMember(id, member) => self.define_member(id, member),
            Command::DefineSession(id, session) => self.define_session(id, session),
            Command::Supervise(ref supervision) => self.supervise(supervision.action),
            Command::OrdersElsewhere(id, count) => self.note_orders_elsewhere(id, count),
            ref unknown => panic!("the model has no command like {unknown:?}"),
        }
    }

    fn emit(&mut self, event: Event) {
        self.events.push(event);
    }

    fn note(&mut self, turn: &'static str) {
        self.notes.insert(turn);
    }

    fn stamp(&mut self) -> u64 {
        self.stamp_ns = self.now_ns.max(self.stamp_ns + 1);
        self.stamp_ns
    }

    pub(crate) fn market(&self, id: InstrumentId) -> &Market {
        &self.markets[id.0 as usize]
    }

    fn market_mut(&mut self, id: InstrumentId) -> &mut Market {
        &mut self.markets[id.0 as usize]
    }

    pub(crate) fn instruments(&self) -> Vec<InstrumentId> {
        self.markets.iter().map(|market| market.id).collect()
    }

    fn known(&self, id: InstrumentId) -> Verdict {
        require((id.0 as usize) < self.markets.len(), Reject::UnknownInstrument)
    }

    fn member_of(&self, session: SessionId) -> Verdict<MemberId> {
        Ok(self.sessions.get(session.0 as usize).ok_or(Reject::UnknownSession)?.member)
    }

    /// The member behind a request, if both its session and its instrument exist.
    fn sender(&self, origin: Origin, id: InstrumentId) -> Verdict<MemberId> {
        match (self.member_of(origin.session), self.known(id)) {
            (Err(one), Err(other)) => Err(Reasons([one.0, other.0].concat())),
            (member, known) => known.and(member),
        }
    }

    fn define_instrument(&mut self, id: InstrumentId, new: &Instrument) -> Verdict {
        let in_turn = id.0 as usize <= self.markets.len();
        let mut reasons = Reasons::default();
        reasons.unless(in_turn && new.faults().next().is_none(), Reject::BadDefinition);
        reasons.unless(id.0 < self.capacity.instruments, Reject::Full);
        let known = self.markets.get(id.0 as usize).map(|market| market.instrument.security_id);
        reasons.when(known.is_some_and(|known| known != new.security_id), Reject::BadDefinition);
        reasons.verdict()?;
        let Some(market) = self.markets.get_mut(id.0 as usize) else {
            self.markets.push(Market::new(id, new.clone()));
            return Ok(());
        };
        let old = std::mem::replace(&mut market.instrument, new.clone());
        // INS-6
        if (&old.ticks, old.lot, old.profile) != (&new.ticks, new.lot, new.profile) {
            market.reference = new.ticks.round(market.reference);
            market.static_reference = new.ticks.round(market.static_reference);
            self.cancel_all(CancelReason::InstrumentChanged, |order| order.instrument == id);
        }
        self.settle(id);
        Ok(())
    }

    fn define_member(&mut self, id: MemberId, member: Member) -> Verdict {
        let mut reasons = Reasons::default();
        reasons.unless(id.0 as usize <= self.members.len(), Reject::BadDefinition);
        reasons.unless(id.0 < self.capacity.sessions, Reject::Full);
        reasons.verdict()?;
        match self.members.get_mut(id.0 as usize) {
            Some(known) => *known = member,
            None => self.members.push(member),
        }
        Ok(())
    }

    fn define_session(&mut self, id: SessionId, session: Session) -> Verdict {
        let mut reasons = Reasons::default();
        reasons.unless(id.0 as usize == self.sessions.len(), Reject::BadDefinition);
        reasons.unless(id.0 < self.capacity.sessions, Reject::Full);
        reasons.unless((session.member.0 as usize) < self.members.len(), Reject::UnknownMember);
        reasons.verdict()?;
        self.sessions.push(session);
        Ok(())
    }

    /// ORD-16
    fn end_session(&mut self, session: SessionId) -> Verdict {
        self.member_of(session)?;
        let goes = |order: &Order| order.session == session && !order.terms.persistent;
        let touched = self.cancel_all(CancelReason::SessionEnded, goes);
        self.settle_each(touched);
        Ok(())
    }

    /// ORD-16
    fn restart(&mut self, orders_max: u32, special_orders_max: u32) -> Verdict {
        self.orders_max = orders_max.min(self.capacity.orders);
        self.special_orders_max = special_orders_max.min(self.capacity.special_orders);
        let touched = self.cancel_all(CancelReason::Restart, |order| !order.terms.persistent);
        self.settle_each(touched);
        Ok(())
    }
}
