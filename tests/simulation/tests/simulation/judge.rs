//! Holds all that was ever said against the journal as the run has left it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use uncross_core::{CancelReason, Command, Engine, Event, OrderId, OrderState, Phase, Price, Side};
use uncross_journal::{Error, Reader, Record, Replayed};
use uncross_venue::Summary;

use crate::facts::{Fact, Facts};
use crate::feed;
use crate::plan::FOLDER;
use crate::run::Run;
use crate::verdict::Violation;

/// What the journal says.
#[derive(Default)]
pub(crate) struct Truth {
    /// By partition, as a replay from the first command leaves them.
    pub engines: Vec<Engine>,
    /// By partition and sequence, each with its time.
    commands: BTreeMap<(u16, u64), (u64, Command)>,
    /// What each session must know, by its number.
    facts: BTreeMap<u32, Facts>,
    /// The session and client order id of each order.
    entered: BTreeSet<(u32, Option<u64>)>,
    persistent: BTreeSet<OrderId>,
    /// The security id and time of each order that has been in a book.
    pub booked: BTreeSet<(u64, u64)>,
    /// The price and quantity of each trade, by its security id and number.
    pub trades: BTreeMap<(u64, u64), (Price, u64)>,
}

pub(crate) fn judge(run: &Run, summary: &Summary) {
    let mut truth = Truth::default();
    for partition in 0..run.plan.config.partitions {
        if let Err(error) = truth.read(run, partition) {
            return run.world.violate(Violation::Damage, error);
        }
    }
    let hash = uncross_journal::state_hash(truth.engines.iter().map(Engine::state_hash));
    if hash != summary.state_hash || truth.commands.len() as u64 != summary.totals.commands {
        run.world.violate(Violation::StateDiffers, format_args!("{hash}, but {summary:?}"));
    }
    for (session, told) in &*run.told.borrow() {
        compare(run, *session, told, truth.facts.entry(*session).or_default());
    }
    truth.check_acts(run);
    for (partition, sequence, time_ns, command) in run.shown.take() {
        if truth.commands.get(&(partition, sequence)) != Some(&(time_ns, command)) {
            run.world.violate(Violation::RecordTakenBack, format_args!("{partition}:{sequence}"));
        }
    }
    feed::judge(run, &truth);
}

fn compare(run: &Run, session: u32, told: &Facts, recorded: &Facts) {
    for fact in BTreeSet::from_iter(told.0.keys().chain(recorded.0.keys())) {
        let violation = match (told.count(fact), recorded.count(fact)) {
            (told, recorded) if told == recorded => continue,
            (_, 0) => Violation::AnswerTakenBack,
            (told, recorded) if told > recorded => Violation::ToldTwice,
            _ => Violation::NeverTold,
        };
        run.world.violate(violation, format_args!("session {session}: {fact:?}"));
    }
}

impl Truth {
    fn read(&mut self, run: &Run, partition: u16) -> Result<(), Error> {
        // It also holds each snapshot against the replay.
        let Replayed { engine, from, .. } = uncross_journal::replay(Path::new(FOLDER), partition)?;
        assert!(from.is_none(), "no segment is archived");
        let mut last = (partition, 0);
        for record in Reader::open(Path::new(FOLDER), partition)? {
            match record? {
                Record::Command { sequence, time_ns, command } => {
                    last = (partition, sequence);
                    self.commands.insert(last, (time_ns, command));
                }
                Record::Event(event) => self.note(run, &engine, &event, last),
                other => unreachable!("{other:?}"),
            }
        }
        self.engines.push(engine);
        Ok(())
    }

    fn note(&mut self, run: &Run, engine: &Engine, event: &Event, command: (u16, u64)) {
        let security = |id| engine.instrument(id).expect("it is defined").security_id;
        // An order's session, and for one over ETI its id there.
        let owner = |order: &OrderState| {
            let session = engine.session(order.session).expect("it is defined").number;
            let is_eti = run.plan.logins.iter().any(|login| login.session == session);
            (session, order.client_order_id.filter(|_| is_eti).map(|id| id.get()))
        };
        let mut add = |order, fact| self.facts.entry(owner(order).0).or_default().add(fact);
        match event {
            Event::Accepted(it) => {
                let (session, id) = owner(&it.order);
                add(&it.order, Fact::Order(it.order.id, id));
                if id.is_some() && !self.entered.insert((session, id)) {
                    run.world.violate(Violation::Doubled, format_args!("{it:?}"));
                }
                if matches!(&self.commands[&command].1, Command::Enter(it) if it.terms.persistent) {
                    self.persistent.insert(it.order.id);
                }
            }
            Event::Modified(it) => {
                add(&it.order, Fact::Order(it.order.id, owner(&it.order).1));
                add(&it.order, Fact::Replaced(it.order.id));
                self.booked.insert((security(it.order.instrument), it.priority_ns));
            }
            Event::Trade(it) => {
                for order in Side::BOTH.map(|side| it.order(side)) {
                    add(order, Fact::Filled(order.id, it.id.0, it.price, it.quantity));
                    if owner(order).1.is_some() {
                        add(order, Fact::Confirmed(order.id, it.id.0, it.price, it.quantity));
                    }
                }
                self.trades.insert((security(it.instrument()), it.id.0), (it.price, it.quantity));
            }
            Event::Cancelled(it) => {
                add(&it.order, Fact::Cancelled(it.order.id));
                if matches!(it.reason, CancelReason::Restart | CancelReason::SessionEnded)
                    && self.persistent.contains(&it.order.id)
                {
                    run.world.violate(Violation::OrderLost, format_args!("{it:?}"));
                }
            }
            Event::Booked(it) => _ = self.booked.insert((security(it.instrument), it.priority_ns)),
            Event::Auction(_, Some(_)) => run.world.note("an auction with a price"),
            Event::DayStarted(_, date, _) if date.day() == 12 => run.world.note("a new day"),
            Event::PhaseChanged(change) => match change.phase {
                Phase::ClosingAuction => run.world.note("a scheduled phase"),
                Phase::VolatilityInterruption => run.world.note("a volatility interruption"),
                Phase::Halted => run.world.note("a halt"),
                _ => {}
            },
            _ => {}
        }
    }

    /// Each act that was confirmed is where its confirmation said, and nowhere else.
    fn check_acts(&self, run: &Run) {
        let mut recorded = BTreeMap::<_, Vec<_>>::new();
        for (place, (_, command)) in &self.commands {
            if let Command::Supervise(supervision) = command {
                recorded.entry(&supervision.reason).or_default().push(*place);
            }
        }
        for (reason, positions) in run.acts.take() {
            let mut told: Vec<_> = positions.iter().map(|it| (it.partition, it.sequence)).collect();
            told.sort_unstable();
            let found = recorded.get(&reason).map_or(&[][..], Vec::as_slice);
            if found != told {
                let is_lost = told.iter().any(|place| !found.contains(place));
                let violation =
                    if is_lost { Violation::AnswerTakenBack } else { Violation::Doubled };
                run.world.violate(violation, format_args!("an act at {told:?} is at {found:?}"));
            }
        }
    }
}
