//! Holds a member to its limit on open orders over all partitions (PRO-3).
//!
//! The matchers share a count, and each reserves room in it before an order. An engine decides
//! alone, so that a replay does the same: where the count would change its decision, it is told
//! first, by a command that is journaled.

use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use uncross_core::{Command, Condition, Engine, Event, MemberId, SessionId};

#[derive(Clone, Copy)]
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
}

impl Ledger {
    /// One for each engine, or none where the engines need no help.
    pub(crate) fn for_each(engines: &[&Engine]) -> Vec<Ledger> {
        let limits = || engines[0].members().map(|(_, member)| member.limits.open_orders);
        if engines.len() == 1 || limits().all(|limit| limit.is_none()) {
            return Vec::new();
        }
        let totals: Arc<[_]> = limits().map(|_| AtomicU32::new(0)).collect();
        let open = |engine: &&Engine| {
            let mut ledger = Ledger {
                totals: totals.clone(),
                entries: limits()
                    .map(|limit| Entry { limit, counted: 0, touched: false })
                    .collect(),
                owners: engine.sessions().map(|(_, session)| session.member).collect(),
                touched: Vec::with_capacity(totals.len()),
            };
            engine.sessions().for_each(|(session, _)| _ = ledger.touch(session));
            ledger.settle(engine);
            ledger
        };
        engines.iter().map(open).collect()
    }

    /// Gives the session's member and its limit, if it has one.
    fn touch(&mut self, session: SessionId) -> Option<(MemberId, u32)> {
        let member = *self.owners.get(session.0 as usize)?;
        let entry = &mut self.entries[member.0 as usize];
        let limit = entry.limit?;
        if !std::mem::replace(&mut entry.touched, true) {
            self.touched.push(member);
        }
        Some((member, limit))
    }

    /// Reserves room for a command, and gives what the engine must be told before it.
    pub(crate) fn reserve(&mut self, engine: &Engine, command: &Command) -> Option<Command> {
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

    pub(crate) fn observe(&mut self, event: &Event) {
        match event {
            Event::Cancelled(cancelled) => _ = self.touch(cancelled.order.session),
            Event::Trade(trade) => _ = [trade.buy, trade.sell].map(|it| self.touch(it.session)),
            _ => {}
        }
    }

    /// After a command, and before its answer leaves: the count becomes what the engine holds.
    pub(crate) fn settle(&mut self, engine: &Engine) {
        for member in self.touched.drain(..) {
            let open = engine.member_status(member).map_or(0, |status| status.open_orders);
            let entry = &mut self.entries[member.0 as usize];
            self.totals[member.0 as usize].fetch_add(open.wrapping_sub(entry.counted), Relaxed);
            (entry.counted, entry.touched) = (open, false);
        }
    }
}
