//! Our ring beside `rtrb`, between two spinning threads: `cargo bench -p uncross-ringbuf`.

use std::hint::{black_box, spin_loop};
use std::thread;
use std::time::{Duration, Instant};

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};

const SLOTS: usize = 8192;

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

fn compare<const WORDS: usize>(criterion: &mut Criterion) {
    type Measure = fn(u64) -> Duration;
    let measures: [(_, Measure, Measure); 2] = [
        ("throughput", throughput::<Ours, WORDS>, throughput::<Rtrb, WORDS>),
        ("round trip", round_trip::<Ours, WORDS>, round_trip::<Rtrb, WORDS>),
    ];
    for (name, ours, rtrb) in measures {
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(1));
        for (ring, measure) in [("uncross", ours), ("rtrb", rtrb)] {
            let id = BenchmarkId::new(ring, format!("{} bytes", 8 * WORDS));
            group.bench_function(id, |bencher| bencher.iter_custom(measure));
        }
    }
}

criterion_group!(benches, compare<1>, compare<8>, compare<32>);
criterion_main!(benches);
