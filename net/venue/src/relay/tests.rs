//! Two partitions with an instrument each: trades in the first, on-event orders in the second.

use jiff::civil::date;
use uncross_core::{
    Capacity, Direction, Engine, Instrument, Member, MemberId, NewOrder, Phase, Profile, Session,
    SessionId, Side, Terms, TickTable, TradingDay,
};
use uncross_ringbuf::durable_mark;

use super::*;

fn reference() -> Reference {
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    let list = |id| vec![Instrument::new(id, Profile::Xetra13, ticks.clone(), Price::whole(100))];
    Reference { instruments: vec![list(1), list(2)], ..Reference::default() }
}

fn enter(side: Side, terms: Terms) -> Command {
    Command::Enter(NewOrder::new(SessionId(0).into(), InstrumentId(0), side, terms))
}

fn record(at_ns: u64, command: Command) -> Record {
    Record::Command { sequence: at_ns, time_ns: at_ns, command }
}

/// The first partition's records. Its trades have the sequence and the time 100, 200, and so on.
fn trades(prices: &[i32]) -> Vec<Record> {
    let day = TradingDay::new(date(1970, 1, 1), date(1970, 1, 2), 12 * 3_600_000_000_000, 0);
    let start = [
        Command::DefineMember(MemberId(0), Member::default()),
        Command::DefineSession(SessionId(0), Session::new(MemberId(0), 1)),
        Command::DefineInstrument(InstrumentId(0), reference().instruments[0][0].clone().into()),
        Command::StartDay(InstrumentId(0), day),
        Command::Schedule(InstrumentId(0), Phase::Continuous),
    ];
    let orders = (1..).zip(prices).flat_map(|(count, &price)| {
        let terms = Terms::new(1, Some(Price::whole(price)));
        [(100 * count - 1, enter(Side::Buy, terms)), (100 * count, enter(Side::Sell, terms))]
    });
    let (mut engine, mut records) = (Engine::new(Capacity::new(4, 1, 1), 0).unwrap(), Vec::new());
    for (at_ns, command) in (1..).zip(start).chain(orders) {
        records.push(record(at_ns, command.clone()));
        engine.apply(at_ns, &command, &mut |event| records.push(Record::Event(event)));
    }
    records
}

fn history(records: &[Record]) -> History {
    let mut history = History::default();
    records.iter().for_each(|record| history.observe(record));
    history
}

fn signal(price: i32, at_ns: u64) -> Command {
    Command::Signal { source: 1, price: Price::whole(price), at_ns }
}

fn signals(relay: &mut Relay) -> Vec<Command> {
    std::iter::from_fn(|| relay.next(1)).collect()
}

fn relay_after(records: &[Record]) -> Relay {
    let mut relay = Relay::new(&reference(), &[&History::default(); 2]);
    records.iter().for_each(|record| relay.observe(0, record));
    relay
}

#[test]
fn a_price_crosses_only_once_its_trade_is_durable() {
    // STP-8.
    let (mut relay, (mut mark, durable)) = (relay_after(&trades(&[101, 102])), durable_mark());
    let mut gate = Gate::new(Some(durable));
    for (sequence, crossed) in [(99, None), (199, Some((101, 100))), (200, Some((102, 200)))] {
        mark.advance(sequence);
        relay.release(0, &mut gate);
        let crossed = crossed.map(|(price, at_ns)| signal(price, at_ns));
        assert_eq!(signals(&mut relay), crossed.as_slice());
    }
}

#[test]
fn a_start_passes_on_the_extremes_that_a_crash_held_back() {
    // STP-8.
    let mut terms = Terms::new(1, None);
    terms.kind = OrderKind::OnEvent { source: 1, direction: Direction::Above, level: Price::MAX };
    let source = history(&trades(&[150, 100, 101, 120, 90, 105]));
    let target = history(&[record(50, enter(Side::Buy, terms)), record(210, signal(100, 200))]);
    let mut relay = Relay::new(&reference(), &[&source, &target]);
    assert_eq!(signals(&mut relay), [signal(120, 400), signal(90, 500), signal(105, 600)]);
}

#[test]
fn requests_wait_while_too_many_signals_do() {
    let mut relay = relay_after(&trades(&[100; SIGNALS_MAX + 1]));
    relay.release(0, &mut Gate::new(None));
    assert_eq!((relay.regulate(false), relay.congestion.is_on()), (false, true));
    relay.next(0).unwrap();
    assert_eq!((relay.regulate(false), relay.congestion.is_on()), (false, true));
    relay.next(1).unwrap();
    assert_eq!((relay.regulate(false), relay.congestion.is_on()), (true, false));
}
