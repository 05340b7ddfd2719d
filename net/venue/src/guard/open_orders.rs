//! Holds a member to its limit on open orders over all partitions (PRO-3).
//!
//! The matchers share a count, and each reserves room in it before an order. An engine decides
//! alone, so that a replay does the same: where the count would change its decision, it is told
//! first, by a command that is journaled.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use uncross_core::{Command, Condition, Engine, Event, MemberId, SessionId};

#[derive(Clone, Copy, Default)]
struct Entry {
    limit: Option<u32>,
    /// This partition's part of the shared count, with what it has reserved.
    counted: u32,
    /// Whether it is in `touched`.
    touched: bool,
}

/// One partition's side of the count.
pub(crate) struct Ledger {
    /// By member, as is `entries`.
    totals: Arc<[AtomicU32]>,
    entries: Vec<Entry>,
    /// By session.
    owners: Vec<MemberId>,
    /// The members whose orders the command in hand may change.
    touched: Vec<MemberId>,
    /// Whether any member has had a limit. Until then an order costs one comparison.
    in_use: bool,
    /// The member that the command in hand defines.
    defined: Option<MemberId>,
}

impl Ledger {
    /// One for each engine, or none where the engines need no help.
    pub(crate) fn for_each(engines: &[&Engine]) -> Vec<Ledger> {
        if engines.len() == 1 {
            return Vec::new();
        }
        let room = engines.iter().map(|it| it.capacity().sessions as usize).max().unwrap_or(0);
        let totals: Arc<[_]> = (0..room).map(|_| AtomicU32::new(0)).collect();
        let open = |engine: &&Engine| {
            let mut ledger = Ledger {
                totals: totals.clone(),
                entries: vec![Entry::default(); room],
                owners: Vec::with_capacity(room),
                touched: Vec::with_capacity(room),
                in_use: false,
                defined: None,
            };
            engine.members().for_each(|(member, _)| ledger.follow(engine, member));
            ledger.settle(engine);
            ledger
        };
        engines.iter().map(open).collect()
    }

    /// Takes up a member's limit, and all new sessions. Its orders count from the next settling.
    #[cold]
    fn follow(&mut self, engine: &Engine, member: MemberId) {
        let new = (self.owners.len() as u32..).map_while(|id| engine.session(SessionId(id)));
        self.owners.extend(new.map(|session| session.member));
        let Some(limit) = engine.member(member).map(|it| it.limits.open_orders) else { return };
        self.entries[member.0 as usize].limit = limit;
        self.in_use |= limit.is_some();
        self.touch_member(member);
    }

    /// Gives the session's member and its limit, if it has one.
    fn touch(&mut self, session: SessionId) -> Option<(MemberId, u32)> {
        self.touch_member(*self.owners.get(session.0 as usize)?)
    }

    fn touch_member(&mut self, member: MemberId) -> Option<(MemberId, u32)> {
        let entry = &mut self.entries[member.0 as usize];
        let limit = entry.limit?;
        if !std::mem::replace(&mut entry.touched, true) {
            self.touched.push(member);
        }
        Some((member, limit))
    }

    /// Reserves room for a command, and gives what the engine must be told before it.
    #[inline]
    pub(crate) fn reserve(&mut self, engine: &Engine, command: &Command) -> Option<Command> {
        match command {
            Command::DefineMember(member, _) => self.defined = Some(*member),
            Command::DefineSession(_, session) => self.defined = Some(session.member),
            _ if self.in_use => return self.reserve_for_order(engine, command),
            _ => {}
        }
        None
    }

    fn reserve_for_order(&mut self, engine: &Engine, command: &Command) -> Option<Command> {
        let wanted = match command {
            Command::Enter(new) => match new.terms.condition {
                Some(Condition::Ioc | Condition::Fok) => return None,
                _ => 1,
            },
            Command::Quote(quote) if quote.sides.is_some() => 2,
            _ => return None,
        };
        let (member, limit) = self.touch(command.origin()?.session)?;
        let (status, place) = (engine.member_status(member)?, member.0 as usize);
        self.entries[place].counted += wanted;
        let elsewhere = self.totals[place].fetch_add(wanted, Relaxed) - status.open_orders;
        let room = |elsewhere| {
            limit.saturating_sub(status.open_orders).saturating_sub(elsewhere).min(wanted)
        };
        let differs = room(elsewhere) != room(status.orders_elsewhere);
        differs.then_some(Command::OrdersElsewhere(member, elsewhere))
    }

    #[inline]
    pub(crate) fn observe(&mut self, event: &Event) {
        match event {
            _ if !self.in_use => {}
            Event::Cancelled(cancelled) => _ = self.touch(cancelled.order.session),
            Event::Trade(trade) => _ = [trade.buy, trade.sell].map(|it| self.touch(it.session)),
            _ => {}
        }
    }

    /// After a command, and before its answer leaves: the count becomes what the engine holds.
    #[inline]
    pub(crate) fn settle(&mut self, engine: &Engine) {
        if let Some(member) = self.defined.take() {
            self.follow(engine, member);
        }
        while let Some(member) = self.touched.pop() {
            let open = engine.member_status(member).map_or(0, |status| status.open_orders);
            let entry = &mut self.entries[member.0 as usize];
            self.totals[member.0 as usize].fetch_add(open.wrapping_sub(entry.counted), Relaxed);
            (entry.counted, entry.touched) = (open, false);
        }
    }
}
