//! What a run found, as JSON and as text.

use std::collections::BTreeMap;
use std::fmt;

use hdrhistogram::Histogram;
use serde::Serialize;
use uncross_tuning::Host;

/// What a run found, and where.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Results {
    /// Requests: new orders, replaces and cancels.
    pub sent: u64,
    /// Those that got their answer, rejects included.
    pub answered: u64,
    /// Those that the venue refused.
    pub rejected: u64,
    /// The same, by the reason given.
    pub rejections: BTreeMap<String, u64>,
    /// The rows of a LOBSTER file that gave no request.
    pub skipped: u64,
    /// What became of a LOBSTER file's rows.
    pub rows: Option<Rows>,
    /// Trades, which the member and the venue both counted.
    pub trades: u64,
    /// Their quantity.
    pub traded_quantity: u128,
    /// From the first request to the last answer.
    pub seconds: f64,
    /// Answers a second.
    pub orders_per_second: u64,
    /// The requests a second that were asked for.
    pub rate: Option<u32>,
    /// Whether the run gave up on requests that were due, because the rate was too high.
    pub fell_behind: bool,
    /// From when a request was due until its whole answer was read.
    pub latency_ns: Percentiles,
    /// The same for the echo.
    pub echo_ns: Percentiles,
    /// The echo's answers a second.
    pub echoes_per_second: u64,
    /// The hash of the venue's state at the end. A replay of its journal gives the same.
    pub state_hash: String,
    /// The transport that the venue and the echo used.
    pub transport: &'static str,
    /// What each answer waited for.
    pub durability: &'static str,
    /// The type of file system that held the journal.
    pub file_system: Option<String>,
    /// The venue's threads.
    pub layout: Vec<String>,
    /// The core that the client was pinned to.
    pub client_core: Option<usize>,
    /// The host.
    pub host: Host,
}

/// What became of a LOBSTER file's rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Rows {
    /// All but blank ones and a header.
    pub read: u64,
    /// Skipped for a type other than 1 to 4.
    pub other_types: u64,
    /// Skipped for an order id with no type 1 row before.
    pub unknown_orders: u64,
}

/// Times in nanoseconds, rounded up by at most a thousandth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names say it")]
pub struct Percentiles {
    pub p50: u64,
    pub p90: u64,
    pub p99: u64,
    pub p999: u64,
    pub max: u64,
}

impl Percentiles {
    pub(crate) fn of(histogram: &Histogram<u64>) -> Percentiles {
        let [p50, p90, p99, p999] =
            [0.5, 0.9, 0.99, 0.999].map(|it| histogram.value_at_quantile(it));
        Percentiles { p50, p90, p99, p999, max: histogram.max() }
    }

    fn row(self) -> [f64; 5] {
        [self.p50, self.p90, self.p99, self.p999, self.max].map(|ns| ns as f64 / 1000.0)
    }
}

impl Results {
    fn write_counts(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Rows { read, other_types, unknown_orders }) = self.rows {
            write!(f, "rows        {read} read, {} skipped ", self.skipped)?;
            writeln!(
                f,
                "({other_types} of other types, {unknown_orders} with an unknown order id)"
            )?;
        }
        let Results { sent, answered, seconds, .. } = self;
        writeln!(f, "requests    {sent} sent, {answered} answered in {seconds:.3} s")?;
        for (reason, count) in &self.rejections {
            writeln!(f, "rejected    {count} for {reason}")?;
        }
        writeln!(f, "trades      {}, of {} shares in all", self.trades, self.traded_quantity)?;
        writeln!(f, "state hash  {}", self.state_hash)
    }

    fn write_times(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write_heading(f)?;
        write_row(f, "venue", self.orders_per_second, self.latency_ns)?;
        write_row(f, "echo", self.echoes_per_second, self.echo_ns)?;
        write!(f, "{:18}", "venue / echo")?;
        let mut pairs = self.latency_ns.row().into_iter().zip(self.echo_ns.row());
        pairs.try_for_each(|(venue, echo)| write!(f, " {:>10.2}", venue / echo))?;
        writeln!(f)?;
        write_caveat(f, self.rate, self.fell_behind)
    }
}

pub(crate) fn write_heading(f: &mut fmt::Formatter<'_>) -> fmt::Result {
    write!(f, "{:6}{:>12}", "µs", "a second")?;
    ["p50", "p90", "p99", "p99.9", "max"].iter().try_for_each(|name| write!(f, " {name:>10}"))?;
    writeln!(f)
}

pub(crate) fn write_row(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    per_second: u64,
    times: Percentiles,
) -> fmt::Result {
    write!(f, "{name:6}{per_second:>12}")?;
    times.row().iter().try_for_each(|time| write!(f, " {time:>10.1}"))?;
    writeln!(f)
}

pub(crate) fn write_caveat(
    f: &mut fmt::Formatter<'_>,
    rate: Option<u32>,
    fell_behind: bool,
) -> fmt::Result {
    match rate {
        None => {
            writeln!(f, "At full speed these times are mostly queueing. Set --rate for latency.")
        }
        Some(rate) if fell_behind => writeln!(f, "{rate} a second was too many to send."),
        Some(_) => Ok(()),
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "host        {}", self.host)?;
        write!(f, "venue       {}, durability {}", self.transport, self.durability)?;
        self.file_system.iter().try_for_each(|kind| write!(f, ", journal on {kind}"))?;
        let client = self.client_core.map_or("unpinned".to_owned(), |core| format!("core {core}"));
        writeln!(f, "\nthreads     {}, client ({client})", self.layout.join(", "))?;
        self.write_counts(f)?;
        writeln!(f)?;
        self.write_times(f)
    }
}
