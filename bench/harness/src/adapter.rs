//! The benchmark's messages as the core's commands, and the core's events as its reports.

use jiff::civil::date;
use uncross_core::{
    CancelOrder, Capacity, CapacityError, Code, Command, Condition, Engine, Event, EventSink,
    Instrument, InstrumentId, Member, MemberId, NewOrder, OrderRef, OrderState, Phase, Price,
    Profile, Reject, Session, SessionId, Side, Terms, TickTable, TradingDay,
};

use crate::abi::{Order, Report};
use crate::queue::Output;

const INSTRUMENT: InstrumentId = InstrumentId(0);
const SESSION: SessionId = SessionId(0);
const ORDERS_MAX: u32 = 1 << 21;

/// The benchmark's prices are signed and ours positive, so its zero is the middle of our range.
const ZERO_TICKS: i64 = 1 << 52;
const TICK_RAW: i64 = 10;

#[inline(always)]
fn price(ticks: i64) -> Price {
    Price::from_raw(ticks.wrapping_add(ZERO_TICKS).saturating_mul(TICK_RAW))
}

#[inline(always)]
fn ticks(price: Price) -> i64 {
    (price.raw() as u64 / TICK_RAW as u64) as i64 - ZERO_TICKS
}

#[inline(always)]
fn side(side: u8) -> Side {
    if side == 0 { Side::Buy } else { Side::Sell }
}

/// One share in continuous trading, and one session whose client order ids are the benchmark's.
pub(crate) struct Adapter<O> {
    engine: Engine,
    pub output: O,
}

impl<O: Output> Adapter<O> {
    pub(crate) fn new(seed: u64, output: O) -> Result<Adapter<O>, CapacityError> {
        let mut capacity = Capacity::new(ORDERS_MAX, 1, 1);
        capacity.special_orders = 0;
        let mut engine = Engine::with_hash_seed(capacity, 0, seed)?;
        let table = TickTable::fixed(Price::from_raw(TICK_RAW)).expect("a valid tick");
        let share = Instrument::new(1, Profile::BseMain, table, price(0));
        for command in [
            Command::DefineMember(MemberId(0), Member::default()),
            Command::DefineSession(SESSION, Session::new(MemberId(0), 1)),
            Command::DefineInstrument(INSTRUMENT, Box::new(share)),
            Command::StartDay(
                INSTRUMENT,
                TradingDay::new(date(2026, 1, 5), date(2026, 1, 6), 0, 0),
            ),
            Command::Schedule(INSTRUMENT, Phase::Continuous),
        ] {
            engine.apply(0, &command, &mut |event| assert!(!matches!(event, Event::Rejected(_))));
        }
        Ok(Adapter { engine, output })
    }

    #[inline(always)]
    pub(crate) fn enter(&mut self, order: &Order) {
        self.place(order, order.ioc != 0, Report::ACCEPTED);
    }

    #[inline(always)]
    pub(crate) fn cancel(&mut self, order_id: u64, sequence: u64) {
        let mut reports =
            Reports { output: self.output, sequence, accepted: Report::ACCEPTED, refusal: None };
        let known = withdraw(&mut self.engine, order_id, &mut reports) && reports.refusal.is_none();
        if !known {
            self.output.send(Report {
                kind: Report::CANCEL_REFUSED,
                sequence,
                order_id,
                ..Report::default()
            });
        }
    }

    /// The benchmark's modification always loses priority, and names a new remainder.
    #[inline(always)]
    pub(crate) fn modify(&mut self, order: &Order) {
        let Order { order_id, sequence, .. } = *order;
        let mut cancelled = false;
        let mut note = |event| cancelled |= matches!(event, Event::Cancelled(_));
        if withdraw(&mut self.engine, order_id, &mut note) && cancelled {
            self.place(order, false, Report::MODIFIED);
        } else {
            self.output.send(Report {
                kind: Report::MODIFY_REFUSED,
                sequence,
                order_id,
                ..Report::default()
            });
        }
    }

    #[inline(always)]
    fn place(&mut self, order: &Order, ioc: bool, accepted: u8) {
        let Some(code) = Code::new(order.order_id) else {
            return complain(order, &"the id 2^64 - 1 means none");
        };
        let mut terms = Terms::new(order.quantity.into(), Some(price(order.price_ticks)));
        terms.condition = ioc.then_some(Condition::Ioc);
        let mut new = NewOrder::new(SESSION.into(), INSTRUMENT, side(order.side), terms);
        new.client_order_id = Some(code);
        let sequence = order.sequence;
        let mut reports = Reports { output: self.output, sequence, accepted, refusal: None };
        self.engine.apply(sequence, &Command::Enter(new), &mut reports);
        if let Some(reject) = reports.refusal {
            complain(order, &reject);
        }
    }

    pub(crate) fn best(&self, side: Side) -> Option<i64> {
        self.engine.best(INSTRUMENT, side).map(ticks)
    }

    pub(crate) fn depth_at(&self, price_ticks: i64, of: u8) -> u64 {
        self.engine.depth_at(INSTRUMENT, side(of), price(price_ticks))
    }
}

/// Tells whether an order could have this id.
#[inline(always)]
fn withdraw(engine: &mut Engine, order_id: u64, sink: &mut impl EventSink) -> bool {
    let Some(code) = Code::new(order_id) else { return false };
    let request = CancelOrder::new(SESSION.into(), INSTRUMENT, OrderRef::Client(code));
    engine.apply(0, &Command::Cancel(request), sink);
    true
}

/// The interface has no report for a refused order.
#[cold]
fn complain(order: &Order, cause: &dyn std::fmt::Display) {
    eprintln!("uncross: message {}: order {} refused: {cause}", order.sequence, order.order_id);
}

/// Reports one message's events.
struct Reports<O> {
    output: O,
    sequence: u64,
    /// The kind of report that says an order is live.
    accepted: u8,
    refusal: Option<Reject>,
}

impl<O: Output> EventSink for Reports<O> {
    #[inline(always)]
    fn emit(&mut self, event: Event) {
        let id = |order: &OrderState| order.client_order_id.map_or(u64::MAX, Code::get);
        let about = |kind, order: &OrderState, price: Option<Price>, quantity: u64| Report {
            kind,
            side: u8::from(order.side == Side::Sell),
            sequence: self.sequence,
            order_id: id(order),
            price_ticks: ticks(price.unwrap_or_default()),
            quantity: quantity as u32,
            ..Report::default()
        };
        let report = match event {
            Event::Accepted(new) => about(self.accepted, &new.order, new.limit, new.order.open),
            Event::Cancelled(old) => {
                about(Report::CANCELLED, &old.order, old.limit, old.order.open)
            }
            Event::Trade(trade) => {
                let side = trade.aggressor.unwrap_or_default();
                let (taker, maker) = (trade.order(side), trade.order(side.opposite()));
                let report = about(Report::TRADE, taker, Some(trade.price), trade.quantity);
                Report { maker_order_id: id(maker), taker_order_id: id(taker), ..report }
            }
            Event::Rejected(reject) => return self.refusal = Some(reject),
            _ => return,
        };
        self.output.send(report);
    }
}
