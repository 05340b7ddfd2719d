//! One engine's one pass over the tape, while another thread takes its reports.

use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Instant;

use core_affinity::CoreId;
use serde::{Deserialize, Serialize};
use uncross_harness::abi::{Message, Report};

use crate::engine::{Engine, Reader};
use crate::reports::Digest;
use crate::tape::{self, Entry};

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Kind {
    /// The clock is read twice in all.
    Throughput,
    /// It is read after each message.
    Latency,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Job {
    pub(crate) queue: PathBuf,
    pub(crate) engine: PathBuf,
    pub(crate) kind: Kind,
    /// The engine's and the reader's.
    pub(crate) cores: Option<[usize; 2]>,
    pub(crate) tape: Vec<Entry>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Pass {
    pub(crate) times: Times,
    pub(crate) takes_batches: bool,
    pub(crate) digest: Digest,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Times {
    Throughput {
        elapsed_ns: u64,
    },
    /// Of the messages: p50, p99 and p99.9. Each includes one reading of the clock.
    Latency {
        percentiles_ns: [u64; 3],
        clock_ns: u64,
    },
}

/// The two highest isolated cores, or else allowed ones.
pub(crate) fn cores() -> Option<[usize; 2]> {
    let lists = [uncross_runtime::isolated_cores(), uncross_runtime::allowed_cores()];
    lists.iter().find_map(|cores| cores.last_chunk().map(|&[reader, engine]| [engine, reader]))
}

impl Job {
    pub(crate) fn run(&self) -> anyhow::Result<Pass> {
        self.pin(0)?;
        let messages = tape::messages(&self.tape);
        let seed = RandomState::new().hash_one(());
        let (mut engine, reader) = Engine::start(&self.engine, &self.queue, seed)?;
        let (reading, done) = (AtomicBool::new(false), AtomicBool::new(false));
        let (times, reports) = std::thread::scope(|scope| {
            let drainer = scope.spawn(|| {
                // Even unpinned it must read, or the engine would wait for room for ever.
                let pinned = self.pin(1);
                let reports = collect(reader, 2 * messages.len(), [&reading, &done]);
                pinned.map(|()| reports)
            });
            while !reading.load(Acquire) {
                std::thread::yield_now();
            }
            let times = match self.kind {
                Kind::Throughput => time_all(&mut engine, &messages),
                Kind::Latency => time_each(&mut engine, &messages),
            };
            done.store(true, Release);
            (times, drainer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        Ok(Pass { times, takes_batches: engine.takes_batches(), digest: Digest::of(reports?) })
    }

    fn pin(&self, place: usize) -> anyhow::Result<()> {
        if let Some(id) = self.cores.map(|cores| cores[place]) {
            anyhow::ensure!(core_affinity::set_for_current(CoreId { id }), "core {id} was refused");
        }
        Ok(())
    }
}

/// Room for the `expected` reports is faulted in before it says that it is reading.
fn collect(mut reader: Reader, expected: usize, [reading, done]: [&AtomicBool; 2]) -> Vec<Report> {
    let blank = Report { reserved: 1, ..Report::default() };
    let (mut reports, mut count) = (vec![blank; expected + 1], 0);
    reading.store(true, Release);
    loop {
        let last = done.load(Acquire);
        match reader.drain(&mut reports[count..]) {
            0 if last => break,
            0 => std::hint::spin_loop(),
            more => count += more,
        }
        if count == reports.len() {
            reports.resize(2 * count, blank);
        }
    }
    reports.truncate(count);
    reports
}

fn time_all(engine: &mut Engine, messages: &[Message]) -> Times {
    let start = Instant::now();
    engine.play_all(messages);
    engine.flush();
    Times::Throughput { elapsed_ns: start.elapsed().as_nanos() as u64 }
}

fn time_each(engine: &mut Engine, messages: &[Message]) -> Times {
    let [clock_ns, ..] = percentiles(messages, |message| _ = std::hint::black_box(message));
    let percentiles_ns = percentiles(messages, |message| engine.play_one(message));
    engine.flush();
    Times::Latency { percentiles_ns, clock_ns }
}

/// Each message's time runs from the end of the one before.
fn percentiles(messages: &[Message], mut play: impl FnMut(&Message)) -> [u64; 3] {
    let mut ends = vec![Instant::now(); messages.len() + 1];
    ends[0] = Instant::now();
    for (message, end) in messages.iter().zip(&mut ends[1..]) {
        play(message);
        *end = Instant::now();
    }
    let mut times_ns = Vec::from_iter(ends.windows(2).map(|it| (it[1] - it[0]).as_nanos() as u64));
    times_ns.sort_unstable();
    [500, 990, 999].map(|per_mille| times_ns[(times_ns.len() * per_mille).div_ceil(1000) - 1])
}
