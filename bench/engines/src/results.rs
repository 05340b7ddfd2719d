//! The medians of each engine's passes, and the first engine beside the best of the others.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;
use uncross_bench::median;
use uncross_tuning::Host;

use crate::pass::{Job, Pass, Times};
use crate::reports::Digest;

#[derive(Serialize)]
pub(crate) struct Results {
    messages: usize,
    highest_order_id: u64,
    runs: usize,
    engines: Vec<Figures>,
    /// `None` with one engine.
    ratios: Option<Ratios>,
    /// Whether every pass of every engine gave the same.
    pub(crate) same_reports: bool,
    version: &'static str,
    /// The engine's and the reader's.
    cores: Option<[usize; 2]>,
    host: Host,
}

#[derive(Serialize)]
struct Figures {
    library: String,
    takes_batches: bool,
    messages_per_second: u64,
    p50_ns: u64,
    p99_ns: u64,
    p999_ns: u64,
    /// What reading the clock adds to each of those.
    clock_ns: u64,
    /// Its first pass's.
    #[serde(flatten)]
    digest: Digest,
}

/// The first engine's figure over the best of the others' in that respect.
#[derive(Serialize)]
struct Ratios {
    throughput: f64,
    p50: f64,
    p99: f64,
    p999: f64,
}

impl Figures {
    fn of(library: &Path, passes: &[Pass], messages: usize) -> Figures {
        let (mut elapsed, mut timed) = (Vec::new(), Vec::new());
        for pass in passes {
            match pass.times {
                Times::Throughput { elapsed_ns } => elapsed.push(elapsed_ns),
                Times::Latency { percentiles_ns: [p50, p99, p999], clock_ns } => {
                    timed.push([p50, p99, p999, clock_ns]);
                }
            }
        }
        let [p50_ns, p99_ns, p999_ns, clock_ns] =
            std::array::from_fn(|place| median(timed.iter().map(|times| times[place])));
        Figures {
            library: library.display().to_string(),
            takes_batches: passes[0].takes_batches,
            messages_per_second: messages as u64 * 1_000_000_000 / median(elapsed).max(1),
            p50_ns,
            p99_ns,
            p999_ns,
            clock_ns,
            digest: passes[0].digest.clone(),
        }
    }
}

impl Ratios {
    fn of(first: &Figures, others: &[Figures]) -> Option<Ratios> {
        let fastest = others.iter().map(|it| it.messages_per_second).max()?;
        let to_lowest = |time_ns: fn(&Figures) -> u64| {
            Some(time_ns(first) as f64 / others.iter().map(time_ns).min()? as f64)
        };
        Some(Ratios {
            throughput: first.messages_per_second as f64 / fastest as f64,
            p50: to_lowest(|it| it.p50_ns)?,
            p99: to_lowest(|it| it.p99_ns)?,
            p999: to_lowest(|it| it.p999_ns)?,
        })
    }
}

impl Results {
    /// `passes` is by library.
    pub(crate) fn of(job: &Job, libraries: &[PathBuf], passes: &[Vec<Pass>]) -> Results {
        let figures =
            |(path, passes): (&PathBuf, &Vec<_>)| Figures::of(path, passes, job.tape.len());
        let engines = Vec::from_iter(libraries.iter().zip(passes).map(figures));
        Results {
            messages: job.tape.len(),
            highest_order_id: job.tape.iter().map(|entry| entry.order_id).max().unwrap_or(0),
            runs: passes[0].len() / 2,
            ratios: Ratios::of(&engines[0], &engines[1..]),
            same_reports: passes.iter().flatten().all(|pass| pass.digest == engines[0].digest),
            engines,
            version: env!("CARGO_PKG_VERSION"),
            cores: job.cores,
            host: Host::local(),
        }
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Results { messages, highest_order_id, runs, host, .. } = self;
        writeln!(f, "host        {host}")?;
        match self.cores {
            Some([engine, reader]) => writeln!(f, "cores       engine {engine}, reader {reader}")?,
            None => writeln!(f, "cores       one, which the engine and the reader share")?,
        }
        writeln!(f, "messages    {messages}, with order ids up to {highest_order_id}")?;
        writeln!(f, "medians     of {runs} runs\n")?;
        let titles = ["million/s", "p50 ns", "p99 ns", "p99.9 ns", "clock ns", "trades"];
        titles.iter().try_for_each(|title| write!(f, "{title:>10}"))?;
        writeln!(f, "  {:16}  library", "hash")?;
        for it in &self.engines {
            write!(f, "{:>10.2}", it.messages_per_second as f64 / 1e6)?;
            let numbers = [it.p50_ns, it.p99_ns, it.p999_ns, it.clock_ns, it.digest.trades as u64];
            numbers.iter().try_for_each(|number| write!(f, "{number:>10}"))?;
            writeln!(f, "  {}  {}", it.digest.hash, it.library.replace(char::is_control, " "))?;
        }
        if let Some(Ratios { throughput, p50, p99, p999 }) = self.ratios {
            [throughput, p50, p99, p999].iter().try_for_each(|ratio| write!(f, "{ratio:>10.2}"))?;
            writeln!(f, "  the first over the best of the others")?;
        }
        match self.same_reports {
            true => writeln!(f, "\nEvery pass gave the same reports."),
            false => writeln!(f, "\nThe passes did not all give the same reports."),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::pass::Kind;

    fn passes(elapsed_ns: u64, percentiles_ns: [u64; 3], hash: &str) -> Vec<Pass> {
        let digest = Digest { hash: hash.into(), ..Digest::of(Vec::new()) };
        let times =
            [Times::Throughput { elapsed_ns }, Times::Latency { percentiles_ns, clock_ns: 1 }];
        times.map(|times| Pass { times, takes_batches: false, digest: digest.clone() }).into()
    }

    #[test]
    fn each_ratio_is_to_whichever_other_engine_is_best_at_it_and_any_odd_hash_shows() {
        let tape = vec![postcard::from_bytes(&[0; 6]).unwrap()];
        let (queue, engine) = Default::default();
        let job = Job { queue, engine, kind: Kind::Latency, cores: None, tape };
        let all = [(100, [5, 10, 20], "a"), (200, [20, 20, 80], "a"), (400, [10, 50, 10], "b")];
        let all = all.map(|(elapsed_ns, times, hash)| passes(elapsed_ns, times, hash));
        let results = Results::of(&job, &vec![PathBuf::new(); 3], &all);
        let Ratios { throughput, p50, p99, p999 } = results.ratios.unwrap();
        assert_eq!([throughput, p50, p99, p999], [2.0, 0.5, 0.5, 2.0]);
        assert!(!results.same_reports);
    }
}
