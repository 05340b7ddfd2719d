//! What an auction costs per order as its call grows: every entry with its indicative price, and
//! the uncrossing. `cargo bench -p uncross-harness --bench call`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::{
    BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main,
};
use jiff::civil::date;
use uncross_core::{
    Capacity, Code, Command, Engine, Event, Instrument, InstrumentId, Member, MemberId, NewOrder,
    Phase, Price, Profile, Session, SessionId, Side, Terms, TickTable, TradingDay,
};

#[global_allocator]
static ALLOCATOR: uncross_runtime::HugePages = uncross_runtime::HugePages;

const ID: InstrumentId = InstrumentId(0);
const TICK: i64 = 1000;
const MIDDLE_TICKS: i64 = 10_000_000;

/// Both sides' limits are spread evenly over the same `width` ticks, so half of all orders trade.
fn call(profile: Profile, orders: u32, width: i64) -> Duration {
    let mut capacity = Capacity::new(orders, 1, 1);
    capacity.special_orders = 0;
    let mut engine = Engine::new(capacity, 0).expect("memory");
    let ticks = TickTable::fixed(Price::from_raw(TICK)).expect("a tick");
    let share = Instrument::new(1, profile, ticks, Price::from_raw(MIDDLE_TICKS * TICK));
    let mut trades = 0;
    let mut sink = |event| match black_box(event) {
        Event::Rejected(reject) => panic!("{reject}"),
        Event::Trade(_) => trades += 1,
        _ => {}
    };
    for command in [
        Command::DefineMember(MemberId(0), Member::default()),
        Command::DefineSession(SessionId(0), Session::default()),
        Command::DefineInstrument(ID, Box::new(share)),
        Command::StartDay(ID, TradingDay::new(date(2026, 1, 5), date(2026, 1, 6), 0, 0)),
        Command::Schedule(ID, Phase::OpeningAuction),
    ] {
        engine.apply(0, &command, &mut sink);
    }

    let mut random = fastrand::Rng::with_seed(orders.into());
    let start = Instant::now();
    for number in 0..orders.into() {
        let limit = Price::from_raw((MIDDLE_TICKS + random.i64(-width / 2..width / 2)) * TICK);
        let (side, terms) =
            (Side::BOTH[random.usize(..2)], Terms::new(random.u64(1..1000), Some(limit)));
        let mut order = NewOrder::new(SessionId(0).into(), ID, side, terms);
        order.client_order_id = Code::new(number);
        engine.apply(number, &Command::Enter(order), &mut sink);
    }
    engine.apply(0, &Command::Schedule(ID, Phase::Continuous), &mut sink);
    let elapsed = start.elapsed();
    assert!(trades > orders / 3);
    elapsed
}

fn calls(criterion: &mut Criterion) {
    for (profile, width) in
        [(Profile::BseMain, 2000), (Profile::Xetra13, 2000), (Profile::BseMain, 200_000)]
    {
        let mut group = criterion.benchmark_group(format!("call/{profile}/{width} ticks"));
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        for orders in [100_000, 1_000_000] {
            group.throughput(Throughput::Elements(orders.into()));
            group.bench_function(BenchmarkId::from_parameter(orders), |bencher| {
                bencher.iter_custom(|runs| (0..runs).map(|_| call(profile, orders, width)).sum());
            });
        }
    }
}

criterion_group!(benches, calls);
criterion_main!(benches);
