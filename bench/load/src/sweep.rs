//! Finds the highest rate that holds a given p99.

use std::fmt;
use std::num::NonZero;
use std::sync::mpsc;
use std::time::Duration;

use serde::Serialize;

use crate::drive::nanoseconds;
use crate::plot::Plot;
use crate::rota::{Floors, Rota};
use crate::run::SEED;
use crate::{Conditions, Error, Percentiles, Settings, generator};

const FIRST_RATE: u32 = 1000;
const RATE_MAX: u32 = 100_000_000;
const STEP_DURATION: Duration = Duration::from_secs(1);
/// They leave the answer within a sixteenth.
const HALVINGS: usize = 4;

/// What a sweep found, and where.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SweepResults {
    /// The p99 to hold.
    pub p99_ns_max: u64,
    /// The highest rate at which the median of the slices' p99 held it.
    pub rate_max: Option<u32>,
    /// The highest of the rates that were tried at which the p99 of all requests did too.
    pub rate_max_overall: Option<u32>,
    /// How long each rate was sent.
    pub step_seconds: f64,
    /// Lowest rate first.
    pub steps: Vec<Step>,
    /// Where, and with which settings.
    #[serde(flatten)]
    pub conditions: Conditions,
}

/// One rate of a sweep.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// Requests a second.
    pub rate: u32,
    /// Whether the median of the slices' p99 was low enough.
    pub held: bool,
    /// The venue's times.
    pub latency_ns: Percentiles,
    /// Their medians over the slices.
    pub slices_ns: Percentiles,
    /// The echo's times.
    pub echo_ns: Percentiles,
    /// Their medians over the slices.
    pub echo_slices_ns: Percentiles,
}

/// Sends the generated flow to one venue at rate after rate. Of the settings, `rate` is the first
/// one, `duration` is that of each, and a file is not played.
pub fn sweep(
    settings: &Settings,
    p99_max: Duration,
    note: &mut dyn FnMut(&str),
) -> Result<SweepResults, Error> {
    let (p99_ns_max, duration) = (nanoseconds(p99_max), settings.duration.unwrap_or(STEP_DURATION));
    let plot = settings.plot.as_deref().map(Plot::create).transpose()?;
    let rota = Rota::start(settings, || generator::flow(SEED), Floors::Echo, note)?;
    let (mut steps, (tell, told)) = (Vec::new(), mpsc::channel::<Step>());
    let measure = move |rota: &mut Rota| {
        search(settings.rate.map_or(FIRST_RATE, NonZero::get), |rate| {
            let turns = rota.measure(NonZero::new(rate), Some(duration))?;
            let (latency_ns, slices_ns) = (turns.venue.overall(), turns.venue.typical());
            let (echo_ns, echo_slices_ns) = (turns.echo.overall(), turns.echo.typical());
            let held = slices_ns.p99 <= p99_ns_max && !turns.venue.total.fell_behind;
            let _ = tell.send(Step { rate, held, latency_ns, slices_ns, echo_ns, echo_slices_ns });
            Ok(held)
        })
    };
    let ((), end) = std::thread::scope(|scope| {
        let worker = scope.spawn(|| rota.work(measure));
        for step in told {
            note(&format!(
                "{} a second: p99 {:.1} µs",
                step.rate,
                microseconds(step.slices_ns.p99)
            ));
            steps.push(step);
        }
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })?;
    end.tally.check_none_refused()?;
    steps.sort_by_key(|step| step.rate);
    let held = || steps.iter().filter(|step| step.held);
    let results = SweepResults {
        p99_ns_max,
        rate_max: held().next_back().map(|step| step.rate),
        rate_max_overall: held().rfind(|it| it.latency_ns.p99 <= p99_ns_max).map(|it| it.rate),
        step_seconds: duration.as_secs_f64(),
        steps,
        conditions: end.conditions,
    };
    plot.map_or(Ok(()), |plot| plot.rates(&results))?;
    Ok(results)
}

/// Doubles the rate until two in a row fail, since one may be bad luck, and then halves the gap
/// above the highest that held.
fn search(first: u32, mut holds: impl FnMut(u32) -> Result<bool, Error>) -> Result<(), Error> {
    let (mut rate, mut best, mut failures) = (first, None, 0);
    while failures < 2 && rate <= RATE_MAX {
        (best, failures) = if holds(rate)? { (Some(rate), 0) } else { (best, failures + 1) };
        rate *= 2;
    }
    let Some(mut low) = best.filter(|_| failures > 0) else { return Ok(()) };
    let mut high = 2 * low;
    for _ in 0..HALVINGS {
        let middle = low.midpoint(high);
        if middle > low {
            *(if holds(middle)? { &mut low } else { &mut high }) = middle;
        }
    }
    Ok(())
}

pub(crate) fn microseconds(time_ns: u64) -> f64 {
    time_ns as f64 / 1000.0
}

impl fmt::Display for SweepResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.conditions)?;
        writeln!(
            f,
            "{:>10} {:^25} {:^25} {:^25}",
            "µs", "venue", "its median slice", "the echo's median slice"
        )?;
        write!(f, "{:>10}", "a second")?;
        ["p50", "p99"].repeat(3).iter().try_for_each(|name| write!(f, " {name:>12}"))?;
        for step in &self.steps {
            write!(f, "\n{:>10}", step.rate)?;
            for it in [step.latency_ns, step.slices_ns, step.echo_slices_ns] {
                write!(f, " {:>12.1} {:>12.1}", microseconds(it.p50), microseconds(it.p99))?;
            }
            f.write_str(if step.held { "  held" } else { "" })?;
        }
        let rate = |rate: Option<u32>| rate.map_or("none".to_owned(), |rate| rate.to_string());
        let (typical, overall) = (rate(self.rate_max), rate(self.rate_max_overall));
        write!(f, "\n\nThe highest rate with a p99 within {} µs", microseconds(self.p99_ns_max))?;
        writeln!(f, ": {typical} in the median slice, {overall} over all requests.")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tried(first: u32, holds: impl Fn(u32) -> bool) -> Vec<u32> {
        let mut rates = Vec::new();
        let note = |rate| {
            rates.push(rate);
            Ok(holds(rate))
        };
        search(first, note).unwrap();
        rates
    }

    #[test]
    fn the_search_passes_over_one_bad_step_and_closes_in() {
        let rates = tried(1000, |rate| rate <= 5300 && rate != 2000);
        assert_eq!(rates, [1000, 2000, 4000, 8000, 16_000, 6000, 5000, 5500, 5250]);
    }

    #[test]
    fn the_search_ends_whatever_holds() {
        assert_eq!(tried(1000, |_| false), [1000, 2000]);
        assert_eq!(tried(40_000_000, |_| true), [40_000_000, 80_000_000]);
        assert_eq!(tried(1, |rate| rate == 1), [1, 2, 4]);
    }
}
