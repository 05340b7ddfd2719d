//! What a partition's records say of the trading day, which its engine does not keep.

mod candles;
mod recall;

use std::collections::VecDeque;

use jiff::civil::Date;
use serde::Serialize;
use uncross_core::{AuctionPrice, Command, Event, InstrumentId, Phase, Price, SessionId, Side};
use uncross_core::{Trade, TradeAction, TradeId, TradeKind, TradingDay};
use uncross_journal::Record;

pub(crate) use self::candles::{Candle, Candles};
pub(crate) use self::recall::open;
use crate::milliseconds;

/// A partition's instruments share room for so many trades, and each has at least the second.
const EXECUTIONS_MAX: usize = 2_000_000;
const EXECUTIONS_OF_A_TAPE_MIN: usize = 100;
pub(crate) const LATEST_MAX: usize = 50;
pub(crate) const ACTS_MAX: usize = 200;
const PHASES_MAX: usize = 200;
/// The longest from midnight to noon, which it is on the day that the clocks go back.
const MORNING_NS_MAX: u64 = 13 * 3600 * 1_000_000_000;

/// A trade on the book.
#[derive(Clone, Copy)]
pub(crate) struct Execution {
    pub id: TradeId,
    pub time_ns: u64,
    pub price: Price,
    pub quantity: u64,
    pub kind: TradeKind,
    pub aggressor: Option<Side>,
    /// The buyer's and the seller's.
    pub sessions: [SessionId; 2],
    pub review: Option<Review>,
}

/// Where a trade's cancellation stands.
#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Review {
    Disputed,
    Upheld,
    Cancelled,
}

/// An act of supervision.
#[derive(Serialize)]
pub(crate) struct Supervised {
    pub time_ms: u64,
    by: String,
    reason: String,
    what: String,
    refusal: Option<String>,
}

/// One instrument's day. All but `executions` cover the whole of it.
#[derive(Default)]
pub(crate) struct Tape {
    pub previous_close: Option<Price>,
    pub trades: u64,
    /// The sum of each quantity times its raw price.
    pub raw_turnover: i128,
    /// All of the day's trades as one candle.
    pub whole: Option<Candle>,
    pub candles: Candles,
    /// The last trades, oldest first.
    pub executions: VecDeque<Execution>,
    /// When each of the last phases began.
    pub phases: VecDeque<(u64, Phase)>,
    pub last_auction: Option<(u64, AuctionPrice)>,
}

impl Tape {
    /// How many of the kept trades have a lower number.
    pub(crate) fn place_of(&self, id: TradeId) -> usize {
        self.executions.partition_point(|execution| execution.id < id)
    }

    pub(crate) fn execution(&self, id: TradeId) -> Option<&Execution> {
        self.executions.get(self.place_of(id)).filter(|execution| execution.id == id)
    }

    fn review(&mut self, id: TradeId, action: TradeAction) {
        let place = self.place_of(id);
        let Some(execution) = self.executions.get_mut(place).filter(|it| it.id == id) else {
            return;
        };
        execution.review = Some(match action {
            TradeAction::RequestCancellation { .. } => Review::Disputed,
            TradeAction::RefuseCancellation => Review::Upheld,
            TradeAction::GrantCancellation | TradeAction::CancelForFault => Review::Cancelled,
            _ => return,
        });
    }
}

#[derive(Default)]
pub(crate) struct Day {
    partition: u16,
    /// The latest that any instrument has started.
    pub date: Option<Date>,
    /// The last command's.
    pub time_ns: u64,
    /// By instrument, as far as any has a record.
    tapes: Vec<Tape>,
    blank: Tape,
    /// The last trades in any instrument, oldest first.
    pub latest: VecDeque<(InstrumentId, TradeId)>,
    /// By session: how many sides of trades.
    pub sides: Vec<u64>,
    pub acts: VecDeque<Supervised>,
    /// Whether the last command is the last of `acts`.
    is_in_act: bool,
}

impl Day {
    fn new(partition: u16) -> Day {
        Day { partition, ..Day::default() }
    }

    pub(crate) fn tape(&self, id: InstrumentId) -> &Tape {
        self.tapes.get(id.0 as usize).unwrap_or(&self.blank)
    }

    fn tape_mut(&mut self, id: InstrumentId) -> &mut Tape {
        slot(&mut self.tapes, id.0)
    }

    pub(crate) fn take(&mut self, record: &Record) {
        match record {
            Record::Command { time_ns, command, .. } => self.command(*time_ns, command),
            Record::Event(event) => self.event(event),
            _ => {}
        }
    }

    fn command(&mut self, time_ns: u64, command: &Command) {
        (self.time_ns, self.is_in_act) = (time_ns, false);
        if let Command::StartDay(_, day) = command
            && Some(day.date) > self.date
        {
            let mut acts = std::mem::take(&mut self.acts);
            acts.retain(|act| act.time_ms >= milliseconds(start_of(day)));
            *self = Day { date: Some(day.date), time_ns, acts, ..Day::new(self.partition) };
        }
        // Every partition records a venue-wide act.
        if let Command::Supervise(act) = command
            && (self.partition == 0 || !act.action.is_venue_wide())
        {
            let what =
                if act.what.is_empty() { format!("{:?}", act.action) } else { act.what.clone() };
            let (time_ms, by, reason) = (milliseconds(time_ns), act.by.clone(), act.reason.clone());
            push(&mut self.acts, ACTS_MAX, Supervised { time_ms, by, reason, what, refusal: None });
            self.is_in_act = true;
        }
    }

    fn event(&mut self, event: &Event) {
        let time_ns = self.time_ns;
        match *event {
            Event::Trade(ref trade) => self.trade(trade),
            Event::DayStarted(id, _, close) | Event::CloseAdjusted(id, close) => {
                self.tape_mut(id).previous_close = Some(close);
            }
            Event::PhaseChanged(change) => {
                let phases = &mut self.tape_mut(change.instrument).phases;
                push(phases, PHASES_MAX, (time_ns, change.phase));
            }
            Event::Auction(id, Some(price)) => {
                self.tape_mut(id).last_auction = Some((time_ns, price));
            }
            Event::TradeReviewed(id, trade, action) => self.tape_mut(id).review(trade, action),
            Event::Rejected(reject) if self.is_in_act => {
                self.acts.back_mut().expect("it was added").refusal = Some(reject.to_string());
            }
            _ => {}
        }
    }

    fn trade(&mut self, trade: &Trade) {
        let Trade { id, price, quantity, kind, aggressor, .. } = *trade;
        let (time_ns, sessions) = (self.time_ns, [trade.buy.session, trade.sell.session]);
        sessions.iter().for_each(|session| *slot(&mut self.sides, session.0) += 1);
        push(&mut self.latest, LATEST_MAX, (trade.instrument(), id));

        let room = (EXECUTIONS_MAX / self.tapes.len().max(1)).max(EXECUTIONS_OF_A_TAPE_MIN);
        let tape = self.tape_mut(trade.instrument());
        let candle = Candle::of(milliseconds(time_ns), price, quantity);
        let value = i128::from(quantity) * i128::from(price.raw());
        tape.trades += 1;
        tape.raw_turnover = tape.raw_turnover.saturating_add(value);
        tape.whole = Some(tape.whole.map_or(candle, |whole| whole.then(candle)));
        tape.candles.add(candle);
        let execution =
            Execution { id, time_ns, price, quantity, kind, aggressor, sessions, review: None };
        push(&mut tape.executions, room, execution);
    }
}

/// A time by which the day had not begun.
fn start_of(day: &TradingDay) -> u64 {
    day.noon_ns.saturating_sub(MORNING_NS_MAX)
}

fn slot<T: Default>(table: &mut Vec<T>, id: u32) -> &mut T {
    table.resize_with(table.len().max(id as usize + 1), T::default);
    &mut table[id as usize]
}

/// Drops the oldest to keep within `most`.
fn push<T>(list: &mut VecDeque<T>, most: usize, item: T) {
    list.drain(..(list.len() + 1).saturating_sub(most));
    list.push_back(item);
}
