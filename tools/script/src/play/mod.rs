//! Drives the core through a scenario's statements.

mod act;
pub(crate) mod auction;
mod check;
pub(crate) mod record;

use std::collections::HashMap;
use std::fmt;

use serde::Serialize;
use uncross_core::{
    Capacity, Command, Engine, Event, Instrument, Member, MemberId, OrderId, OrderState, OrderView,
    OtcId, Phase, Reject, Session, SessionId, Side, Status,
};

use crate::clock::{MILLISECOND_NS, SECOND_NS};
use crate::read::Line;
use crate::read::expectation::{Execution, Expectation};
use crate::read::names::Label;
use crate::read::statement::{Action, Statement};
use crate::{Auction, INSTRUMENT, ReadError, Scenario};
use auction::Interests;
use record::Record;

/// An expectation that did not hold, or a refusal that was not expected.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The line, from 1.
    pub line: usize,
    /// What the scenario wanted.
    pub wanted: String,
    /// What the venue did.
    pub got: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "line {}: wanted {}, got {}", self.line, self.wanted, self.got)
    }
}

/// How a scenario went.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Outcome {
    /// How many `expect` statements it has.
    pub expectations: usize,
    /// Empty if the scenario holds. Play goes on after a failure.
    pub failures: Vec<Failure>,
    /// Each auction, and a call still open at the end, if they were asked for.
    pub auctions: Vec<Auction>,
}

/// What a listener is told, as it happens.
pub(crate) enum Note<'a> {
    Statement(&'a Line),
    Event(&'a Record),
    Auction(&'a Auction),
    Failure(&'a Failure),
}

/// Who is told. With `None`, no time goes into describing events.
type Listener<'a> = Option<&'a mut dyn FnMut(Note)>;

impl Scenario {
    /// Plays the scenario without showing it. The only error is a lack of memory for its orders.
    pub fn play(&self) -> Result<Outcome, ReadError> {
        Ok(Player::new(self, true)?.play(None, |_| ()).0)
    }
}

#[derive(Clone, Copy)]
struct Timer {
    /// As the core gave it.
    ends_ns: u64,
    /// With the random end; `None` once it has fired.
    due_ns: Option<u64>,
}

pub(crate) struct Player<'a> {
    pub scenario: &'a Scenario,
    pub engine: Engine,
    listener: Listener<'a>,
    keeps_auctions: bool,
    /// The book as the last command left it, if that was a member's and could end a call.
    interests: Option<Interests>,
    orders_max: u32,
    now_ns: u64,
    line: usize,
    timer: Option<Timer>,
    random: Option<fastrand::Rng>,
    /// By label, its latest buy and sell order: a quote has both.
    orders: Vec<[Option<OrderId>; 2]>,
    labels: HashMap<OrderId, Label>,
    /// By label, the member and group of its quote.
    quotes: HashMap<Label, (SessionId, u32)>,
    otc_ids: HashMap<Label, OtcId>,
    otc_labels: HashMap<OtcId, Label>,
    /// The label of the statement at hand, which new orders take.
    subject: Label,
    /// Since the last `expect trades` or `expect fills`.
    executions: Vec<Execution>,
    /// Of the statement at hand.
    refusal: Option<Reject>,
    /// The events of the last action, if an `expect event` follows it.
    records: Option<Vec<Record>>,
    outcome: Outcome,
}

impl<'a> Player<'a> {
    pub(crate) fn new(scenario: &'a Scenario, keeps_auctions: bool) -> Result<Self, ReadError> {
        let entered = scenario.lines.iter().map(|line| match line.statement {
            Statement::Act(Action::Enter(_)) => 1,
            Statement::Act(Action::Quote(..)) => 2,
            _ => 0,
        });
        // With two to spare, so that only `orders-max` ever fills the pool.
        let room = entered.sum::<u32>() + 2;
        let orders_max = scenario.setup.orders_max.map_or(room, |most| most.min(room));
        let members = scenario.cast.member_count() as u32;
        let mut capacity = Capacity::new(orders_max, 1, members.max(1));
        capacity.window_ticks = Some(4096);
        let mut engine = Engine::new(capacity, 0).map_err(ReadError::of_file)?;
        let mut define = |command| engine.apply(0, &command, &mut |_: Event| {});
        for number in 0..members {
            let session = Session::new(MemberId(number), number + 1);
            define(Command::DefineMember(session.member, Member::default()));
            define(Command::DefineSession(SessionId(number), session));
        }
        define(Command::DefineInstrument(INSTRUMENT, Box::new(scenario.instrument.clone())));
        Ok(Player {
            scenario,
            engine,
            listener: None,
            keeps_auctions,
            interests: None,
            orders_max,
            now_ns: 0,
            line: 0,
            timer: None,
            random: scenario.setup.seed.map(fastrand::Rng::with_seed),
            orders: vec![[None; 2]; scenario.cast.label_count()],
            labels: HashMap::new(),
            quotes: HashMap::new(),
            otc_ids: HashMap::new(),
            otc_labels: HashMap::new(),
            subject: 0,
            executions: Vec::new(),
            refusal: None,
            records: None,
            outcome: Outcome::default(),
        })
    }

    /// Plays to the end, and gives the outcome and what `look` makes of the final state.
    pub(crate) fn play<'b, T>(
        self,
        listener: Listener<'b>,
        look: impl FnOnce(&Player) -> T,
    ) -> (Outcome, T)
    where
        'a: 'b,
    {
        let mut player = Player { listener, ..self };
        player.play_lines();
        player.explain_open_call();
        let seen = look(&player);
        (player.outcome, seen)
    }

    fn play_lines(&mut self) {
        let lines = &self.scenario.lines;
        for (index, line) in lines.iter().enumerate() {
            self.line = line.number;
            self.tell(Note::Statement(line));
            let mut ahead = lines[index + 1..].iter().map_while(|line| match &line.statement {
                Statement::Expect(expectation) => Some(&**expectation),
                Statement::Act(_) => None,
            });
            match &line.statement {
                Statement::Act(action) => {
                    let watched =
                        ahead.clone().any(|next| matches!(next, Expectation::Event { .. }));
                    self.records = watched.then(Vec::new);
                    self.act(action);
                    let expected = matches!(ahead.next(), Some(Expectation::Rejected(_)));
                    if let Some(reject) = self.refusal.filter(|_| !expected) {
                        self.fail(
                            format!("`{}` accepted", line.text),
                            format!("rejected {reject}"),
                        );
                    }
                }
                Statement::Expect(expectation) => {
                    self.outcome.expectations += 1;
                    if let Some(got) = self.contradiction(expectation) {
                        let wanted = line.text.split_once(' ').map_or("", |(_, wanted)| wanted);
                        self.fail(check::wanted(expectation, wanted), got);
                    }
                    self.refusal = None;
                }
            }
        }
    }

    pub(crate) fn status(&self) -> Status {
        self.engine.status(INSTRUMENT).expect("the instrument passed the core's own check")
    }

    pub(crate) fn instrument(&self) -> &Instrument {
        self.engine.instrument(INSTRUMENT).expect("the instrument passed the core's own check")
    }

    /// The `ID` of an order that the core has accepted.
    pub(crate) fn name(&self, order: OrderId) -> &'a str {
        self.scenario.cast.name(self.labels[&order])
    }

    fn live(&self, label: Label) -> impl Iterator<Item = OrderView> {
        self.orders[label].into_iter().filter_map(|id| self.engine.order(id?))
    }

    fn tell(&mut self, note: Note) {
        if let Some(listener) = &mut self.listener {
            listener(note);
        }
    }

    fn fail(&mut self, wanted: String, got: String) {
        let failure = Failure { line: self.line, wanted, got };
        self.tell(Note::Failure(&failure));
        self.outcome.failures.push(failure);
    }

    /// Moves the clock, firing the timers on the way.
    fn advance(&mut self, until_ns: u64) {
        while let Some(Timer { ends_ns, due_ns: Some(due_ns) }) = self.timer
            && due_ns <= until_ns
        {
            self.now_ns = due_ns;
            self.timer = Some(Timer { ends_ns, due_ns: None });
            self.send(&Command::Timer { instrument: INSTRUMENT, ends_ns });
        }
        self.now_ns = until_ns;
    }

    /// Applies a command slice by slice, so that a long sweep is shown as it goes.
    fn send(&mut self, command: &Command) {
        let mut interests = self.interests_before(command);
        let mut events = Vec::new();
        let mut complete = self.engine.begin(self.now_ns, command, &mut events);
        loop {
            for event in events.drain(..) {
                self.observe(event);
                if let Some(auction) = interests.as_mut().and_then(|book| book.follow(&event)) {
                    self.keep(auction);
                }
            }
            if complete {
                break;
            }
            complete = self.engine.resume(&mut events);
        }
        self.interests = interests.filter(|_| command.origin().is_some());
    }

    /// A copy of the book, if the command may end a call. A member's does so only by SAF-8 or
    /// SAF-13, and one copy serves a whole run of those.
    fn interests_before(&mut self, command: &Command) -> Option<Interests> {
        use Phase::{ExtendedVolatilityInterruption, MarketOrderInterruption};
        let endings = [ExtendedVolatilityInterruption, MarketOrderInterruption];
        let of_member = command.origin().is_some();
        if !self.keeps_auctions || of_member && !endings.contains(&self.status().phase) {
            return None;
        }
        let kept = self.interests.take().filter(|_| of_member);
        Some(kept.unwrap_or_else(|| Interests::now(self)).before(self, command))
    }

    fn explain_open_call(&mut self) {
        if self.keeps_auctions && self.status().phase.is_call() {
            let price = self.engine.indicative(INSTRUMENT);
            self.keep(Interests::now(self).auction(price, false));
        }
    }

    fn keep(&mut self, auction: Auction) {
        self.tell(Note::Auction(&auction));
        self.outcome.auctions.push(auction);
    }

    fn observe(&mut self, event: Event) {
        match event {
            Event::Rejected(reject) => self.refusal = Some(reject),
            Event::Accepted(accepted) => self.bind(&accepted.order, self.subject),
            Event::Modified(modified) => {
                let label = self.labels[&modified.previous_id];
                // A quote under a new ID can take over a side of the old one.
                self.orders[label][usize::from(modified.order.side == Side::Sell)] = None;
                self.bind(&modified.order, self.subject);
            }
            Event::Trade(trade) => self.executions.push(Execution {
                buy: self.labels[&trade.buy.id],
                sell: self.labels[&trade.sell.id],
                quantity: trade.quantity,
                price: trade.price,
            }),
            Event::OtcEntered(entry) | Event::OtcTraded(entry, _)
                if !self.otc_labels.contains_key(&entry.id) =>
            {
                self.otc_ids.insert(self.subject, entry.id);
                self.otc_labels.insert(entry.id, self.subject);
            }
            Event::PhaseChanged(change) => {
                self.timer = change.ends_ns.map(|ends_ns| self.timer(change.phase, ends_ns));
            }
            _ => {}
        }
        if self.listener.is_some() || self.records.is_some() {
            let record = self.record(event);
            self.tell(Note::Event(&record));
            if let Some(records) = &mut self.records {
                records.push(record);
            }
        }
    }

    fn bind(&mut self, order: &OrderState, label: Label) {
        self.orders[label][usize::from(order.side == Side::Sell)] = Some(order.id);
        self.labels.insert(order.id, label);
    }

    fn timer(&mut self, phase: Phase, ends_ns: u64) -> Timer {
        // Lengths are whole seconds; the nanoseconds that tell orders apart must not delay a timer.
        let length_ns = ends_ns.saturating_sub(self.now_ns) / SECOND_NS * SECOND_NS;
        let bound_ms = self.scenario.setup.random_end_ns / MILLISECOND_NS;
        let random = self.random.as_mut().filter(|_| phase.is_call());
        let random_ns = random.map_or(0, |random| random.u64(0..=bound_ms) * MILLISECOND_NS);
        Timer { ends_ns, due_ns: Some(self.now_ns + length_ns + random_ns) }
    }
}
