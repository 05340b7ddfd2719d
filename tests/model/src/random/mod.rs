//! Random trading days. Most commands make sense in the state that the model is in; some do not.

mod dice;
mod extremes;
mod instruments;
mod members;
mod orders;
mod schedule;
mod venue;

use std::collections::VecDeque;

use jiff::civil::{Date, date};
use uncross_core::{
    Capacity, Command, InstrumentId, Member, MemberId, Phase, Price, Profile, Session, SessionId,
};

use crate::case::Case;
use crate::model::{Market, Model, SECOND_NS};
use dice::Dice;

/// The member of each session. Member 0 is the exchange; 1 and 2 make markets.
const SESSIONS: [u32; 6] = [0, 1, 1, 2, 3, 3];
const DAYS: u32 = 3;

/// Which numbers the commands hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbers {
    /// Those that a member might send.
    Ordinary,
    /// Also zeros, the largest values of their types, and unknown ids.
    Extreme,
}

/// Makes up one kind of command for an instrument, if its state allows one.
type Move = fn(&mut Source, &Model, &Market) -> Option<Command>;

pub(crate) struct Source {
    dice: Dice,
    profile: Profile,
    numbers: Numbers,
    instruments: u32,
    now_ns: u64,
    /// The next trading day.
    date: Date,
    days_left: u32,
    /// Commands that are decided already.
    queue: VecDeque<Command>,
    /// For each instrument, the phases still to come today, each with the commands before it.
    plans: Vec<VecDeque<(u64, Phase)>>,
    moves: Vec<(u64, Move)>,
    style: orders::Style,
    last_request: Option<Command>,
}

impl Source {
    pub(crate) fn new(profile: Profile, numbers: Numbers, seed: u64) -> Source {
        let mut dice = Dice::new(seed * 8 + profile as u64 * 2 + numbers as u64);
        let mut source = Source {
            profile,
            numbers,
            instruments: dice.pick(&[1, 1, 2, 2, 3]),
            now_ns: 0,
            date: date(2027, 2, 25),
            days_left: DAYS,
            queue: VecDeque::new(),
            plans: Vec::new(),
            moves: dice.bias([members::MOVES, venue::MOVES].concat()),
            style: orders::Style::new(&mut dice, profile),
            last_request: None,
            dice,
        };
        source.define_all();
        source
    }

    pub(crate) fn empty_case(&mut self) -> Case {
        const WINDOWS: [u32; 8] = [0, 1, 2, 7, 64, 65, 200, 9000];
        let orders = self.dice.pick(&[8, 24, 200, 200, 200, 200, 200, 200, 200]);
        let mut capacity = Capacity::new(orders, self.instruments + 1, SESSIONS.len() as u32 + 1);
        capacity.special_orders = self.dice.pick(&[orders, orders, orders, orders / 3]);
        capacity.window_ticks = Some(self.dice.pick(&WINDOWS));
        let partition = self.dice.pick(&[0, 7, Capacity::PARTITIONS_MAX]);
        Case {
            capacity,
            partition,
            other_window_ticks: self.dice.pick(&WINDOWS),
            steps: Vec::new(),
        }
    }

    fn define_all(&mut self) {
        for id in (0..=3).map(MemberId) {
            let member = self.member(id);
            self.queue.push_back(Command::DefineMember(id, member));
        }
        for (id, member) in (0..).zip(SESSIONS) {
            let session = Session::new(MemberId(member), 100 + id);
            self.queue.push_back(Command::DefineSession(SessionId(id), session));
        }
        for id in (0..self.instruments).map(InstrumentId) {
            let instrument = Box::new(self.instrument(id));
            self.queue.push_back(Command::DefineInstrument(id, instrument));
        }
    }

    fn member(&mut self, id: MemberId) -> Member {
        let mut member = Member::default();
        (member.exchange, member.approves_otc) = (id.0 == 0, self.dice.percent(30));
        if self.dice.percent(12) {
            member.limits.quantity = self.dice.maybe(40, &[100, 1000]);
            member.limits.value = self.dice.maybe(40, &[10_000, 200_000].map(Price::whole));
            member.limits.open_orders = self.dice.maybe(60, &[0, 4, 12]);
        }
        member
    }

    /// The next command and its time, until the last day has ended.
    pub(crate) fn next(&mut self, model: &Model) -> Option<(u64, Command)> {
        let command = loop {
            if let Some(command) = self.queue.pop_front() {
                break command;
            }
            if self.plans.iter().all(VecDeque::is_empty) {
                self.days_left = self.days_left.checked_sub(1)?;
                self.plan_day(model);
                continue;
            }
            let market = model.market(self.dice.pick(&model.instruments()));
            if let Some(command) = self.operate(model, market).or_else(|| self.act(model, market)) {
                break command;
            }
        };
        let second = SECOND_NS;
        let pauses = [(30, 0), (10, 1), (35, second / 1000), (15, second), (10, 5 * second)];
        self.now_ns += self.dice.weighted(&pauses);
        let set_back_ns = self.dice.maybe(1, &[1, 60 * second]).unwrap_or(0);
        Some((self.now_ns.saturating_sub(set_back_ns), command))
    }

    fn act(&mut self, model: &Model, market: &Market) -> Option<Command> {
        if market.phase == Phase::Closed && self.dice.percent(90) {
            return None;
        }
        let mut command = self.dice.weighted(&self.moves)(self, model, market)?;
        if self.numbers == Numbers::Extreme && self.dice.percent(20) {
            extremes::distort(&mut self.dice, &mut command);
        }
        if command.origin().is_some() {
            self.last_request = Some(command.clone());
        }
        Some(command)
    }
}
