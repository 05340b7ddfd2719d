//! A run's results as text.

use std::fmt::{self, Formatter};

use crate::{Outcome, Percentiles, Ratios, Results, Rows, Stalls};

pub(crate) fn write_heading(f: &mut Formatter<'_>) -> fmt::Result {
    write_titles(f, "µs", "a second")
}

fn write_titles(f: &mut Formatter<'_>, first: &str, second: &str) -> fmt::Result {
    write!(f, "{first:24}{second:>10}")?;
    ["p50", "p90", "p99", "p99.9", "max"].iter().try_for_each(|name| write!(f, " {name:>10}"))?;
    writeln!(f)
}

pub(crate) fn write_row(
    f: &mut Formatter<'_>,
    name: &str,
    per_second: Option<u64>,
    Percentiles { p50, p90, p99, p999, max }: Percentiles,
) -> fmt::Result {
    write!(f, "{name:24}{:>10}", per_second.map(|it| it.to_string()).unwrap_or_default())?;
    let times = [p50, p90, p99, p999, max].map(|ns| ns as f64 / 1000.0);
    times.iter().try_for_each(|time| write!(f, " {time:>10.2}"))?;
    writeln!(f)
}

impl Outcome {
    fn write_counts(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Outcome { sent, answered, seconds, .. } = self;
        writeln!(f, "requests    {sent} sent, {answered} answered in {seconds:.3} s")?;
        for (reason, count) in &self.rejections {
            writeln!(f, "rejected    {count} for {}", reason.replace(char::is_control, " "))?;
        }
        writeln!(f, "trades      {}, of {} units in all", self.trades, self.traded_quantity)
    }

    fn write_times(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f)?;
        write_heading(f)?;
        write_row(f, "venue", Some(self.orders_per_second), self.latency_ns)
    }

    fn write_caveat(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.rate {
            None => {
                writeln!(
                    f,
                    "\nAt full speed these times are mostly queueing. Set --rate for latency."
                )
            }
            Some(rate) if self.fell_behind => {
                writeln!(f, "\n{rate} a second was too many to send.")
            }
            Some(_) => Ok(()),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write_counts(f)?;
        self.write_times(f)?;
        self.write_caveat(f)
    }
}

impl Results {
    fn write_times(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.outcome.write_times(f)?;
        if let Some(against) = self.against {
            let name = format!("venue with {}", against.durability);
            write_row(f, &name, Some(against.orders_per_second), against.latency_ns)?;
        }
        write_row(f, "echo", Some(self.echoes_per_second), self.echo_ns)?;
        write_row(f, "plain echo", Some(self.plain_echoes_per_second), self.plain_echo_ns)?;
        self.sync_ns.iter().try_for_each(|times| write_row(f, "bare sync", None, *times))?;
        let slices = &self.slices;
        writeln!(f)?;
        write_titles(f, &format!("median of {} slices", slices.count), "")?;
        write_row(f, "venue", None, slices.latency_ns)?;
        write_row(f, "echo", None, slices.echo_ns)?;
        write_row(f, "plain echo", None, slices.plain_echo_ns)?;
        slices.sync_ns.iter().try_for_each(|times| write_row(f, "bare sync", None, *times))?;
        if !self.stages.is_empty() {
            writeln!(f)?;
            write_titles(f, "stage", "")?;
        }
        self.stages.iter().try_for_each(|stage| write_row(f, stage.name, None, stage.latency_ns))
    }

    fn write_ratios(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let values = |it: Ratios| {
            let [p50, p99] = [it.p50_to_echo, it.p99_to_echo].map(Some);
            [p50, p99, it.p50_to_echo_and_one_sync, it.p50_to_echo_and_two_syncs]
        };
        let names = ["p50 / echo", "p99 / echo", "p50 / (echo + 1 sync)", "p50 / (echo + 2 syncs)"];
        writeln!(f, "\n{:24}{:>10} {:>10}", "ratio", "overall", "slices")?;
        let pairs = values(self.ratios).into_iter().zip(values(self.slices.ratios));
        for (name, pair) in names.into_iter().zip(pairs) {
            if let (Some(overall), Some(typical)) = pair {
                writeln!(f, "{name:24}{overall:>10.2} {typical:>10.2}")?;
            }
        }
        self.against.iter().try_for_each(|against| {
            let name = format!("throughput / {}", against.durability);
            writeln!(f, "{name:24}{:>10.2}", against.throughput_ratio)
        })
    }

    fn write_stalls(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "\n{:23}", "ms lost")?;
        let titles = ["client", "its wait", "server", "its wait", "stolen"];
        titles.iter().try_for_each(|title| write!(f, " {title:>10}"))?;
        for name in ["venue", "echo", "plain_echo"] {
            let Stalls { client_ns, client_waited_ns, server_ns, server_waited_ns, stolen_ns } =
                self.stalls.get(name).copied().unwrap_or_default();
            write!(f, "\n{:23}", name.replace('_', " "))?;
            let times = [client_ns, client_waited_ns, server_ns, server_waited_ns, stolen_ns];
            times.iter().try_for_each(|ns| write!(f, " {:>10.1}", *ns as f64 / 1e6))?;
        }
        writeln!(f)
    }
}

impl fmt::Display for Results {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.conditions)?;
        if let Some(Rows { read, other_types, unknown_orders }) = self.rows {
            write!(f, "rows        {read} read, {} skipped ({other_types} ", self.skipped)?;
            writeln!(f, "of other types, {unknown_orders} with an unknown order id)")?;
        }
        self.outcome.write_counts(f)?;
        let (venue, echo) = (self.datagrams, self.echo_datagrams);
        writeln!(
            f,
            "datagrams   {venue} from the venue and {echo} from the echo, each sent twice"
        )?;
        writeln!(f, "state hash  {}", self.state_hash)?;
        self.write_times(f)?;
        self.write_ratios(f)?;
        if self.outcome.rate.is_some() {
            self.write_stalls(f)?;
        }
        self.outcome.write_caveat(f)
    }
}
