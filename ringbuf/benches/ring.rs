//! Our ring beside `rtrb`, between two spinning threads: `cargo bench -p uncross-ringbuf`.
//! It first prints ratios from runs that take turns. Add `-- none` for those alone.

use std::hint::{black_box, spin_loop};
use std::thread;
use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, Throughput};

const SLOTS: usize = 8192;
const TURNS: usize = 41;

/// A ring of items of `WORDS` times 8 bytes, each published by itself.
trait Ring<const WORDS: usize> {
    fn make() -> (impl FnMut(u64) + Send, impl FnMut() -> u64 + Send);
}

macro_rules! ring {
    ($name:ident, $make:expr, $consumer:ident => $pop:expr) => {
        struct $name;

        impl<const WORDS: usize> Ring<WORDS> for $name {
            fn make() -> (impl FnMut(u64) + Send, impl FnMut() -> u64 + Send) {
                let (mut producer, mut $consumer) = $make;
                let send = move |number| spin(|| producer.push([number; WORDS]).ok());
                (send, move || black_box(spin(|| $pop))[WORDS - 1])
            }
        }
    };
}

ring!(Ours, uncross_ringbuf::ring::<[u64; WORDS]>(SLOTS), consumer => consumer.pop());
ring!(Rtrb, rtrb::RingBuffer::<[u64; WORDS]>::new(SLOTS), consumer => consumer.pop().ok());

#[inline(always)]
fn spin<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    loop {
        match attempt() {
            Some(result) => return result,
            None => spin_loop(),
        }
    }
}

/// The time for `items` to pass, once the sender has started.
fn throughput<R: Ring<WORDS>, const WORDS: usize>(items: u64) -> Duration {
    let (mut send, mut receive) = R::make();
    let (mut start_sending, mut await_start) = R::make();
    thread::scope(|scope| {
        scope.spawn(move || {
            send(0);
            await_start();
            (0..items).for_each(send);
        });
        receive();
        let start = Instant::now();
        start_sending(0);
        (0..items).for_each(|number| assert_eq!(receive(), number));
        start.elapsed()
    })
}

/// The time for `trips` there and back, after one that waits for the other thread to start.
fn round_trip<R: Ring<WORDS>, const WORDS: usize>(trips: u64) -> Duration {
    let ((mut ask, mut asked), (mut answer, mut answered)) = (R::make(), R::make());
    thread::scope(|scope| {
        scope.spawn(move || (0..=trips).for_each(|_| answer(asked())));
        let mut trip = |number| {
            ask(number);
            assert_eq!(answered(), number);
        };
        trip(0);
        let start = Instant::now();
        (0..trips).for_each(trip);
        start.elapsed()
    })
}

type Measure = fn(u64) -> Duration;

/// Each with how many make one turn, and ours first.
fn measures<const WORDS: usize>() -> [(&'static str, u64, [Measure; 2]); 2] {
    [
        ("throughput", 500_000, [throughput::<Ours, WORDS>, throughput::<Rtrb, WORDS>]),
        ("round trip", 20_000, [round_trip::<Ours, WORDS>, round_trip::<Rtrb, WORDS>]),
    ]
}

fn take_turns<const WORDS: usize>() {
    for (name, count, both) in measures::<WORDS>() {
        let turn = |_| both.map(|measure| measure(count).as_nanos() as f64 / count as f64);
        let turns: [_; TURNS] = std::array::from_fn(turn);
        let median = |figure: fn([f64; 2]) -> f64| {
            *turns.map(figure).select_nth_unstable_by(TURNS / 2, f64::total_cmp).1
        };
        println!(
            "{name}, {:3} bytes: uncross {:6.1} ns, rtrb {:6.1} ns, ratio {:.2}",
            8 * WORDS,
            median(|[ours, _]| ours),
            median(|[_, rtrb]| rtrb),
            median(|[ours, rtrb]| ours / rtrb),
        );
    }
}

fn compare<const WORDS: usize>(criterion: &mut Criterion) {
    for (name, _, both) in measures::<WORDS>() {
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(1));
        for (ring, measure) in ["uncross", "rtrb"].into_iter().zip(both) {
            let id = BenchmarkId::new(ring, format!("{} bytes", 8 * WORDS));
            group.bench_function(id, |bencher| bencher.iter_custom(measure));
        }
    }
}

fn main() {
    // Without this flag it is run as a test.
    if std::env::args().any(|argument| argument == "--bench") {
        [take_turns::<1>, take_turns::<8>, take_turns::<32>].iter().for_each(|run| run());
    }
    let mut criterion = Criterion::default().configure_from_args();
    [compare::<1>, compare::<8>, compare::<32>].iter().for_each(|run| run(&mut criterion));
    criterion.final_summary();
}
