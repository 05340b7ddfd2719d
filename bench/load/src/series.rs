//! The slices of one server in a run, and what disturbed them.

use std::iter::Peekable;
use std::time::Duration;

use serde::Serialize;
use uncross_venue::probe::{Trace, waited_for_core};

use crate::drive::{Measurement, Pace, Peer, drive_part};
use crate::{Error, Percentiles};

/// The unit of `/proc/stat`.
const STAT_TICK: Duration = Duration::from_millis(10);

/// The time that a server's slices lost, in nanoseconds. A stall is a round of a polling loop of
/// over 250 µs. Where it is matched by a wait, another thread of this host had the core.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Stalls {
    /// The client's stalls.
    pub client_ns: u64,
    /// The client's wait for its core.
    pub client_waited_ns: u64,
    /// The stalls of the server's polling threads.
    pub server_ns: u64,
    /// Their wait for their cores.
    pub server_waited_ns: u64,
    /// What the hypervisor says that it took from all cores, in steps of 10 ms.
    pub stolen_ns: u64,
}

#[derive(Default)]
pub(crate) struct Series {
    pub(crate) total: Measurement,
    pub(crate) slices: Vec<Percentiles>,
    pub(crate) stalls: Stalls,
    /// How far behind its schedule the next slice starts.
    late: Duration,
}

impl Series {
    /// Drives one slice. A server that ends it well behind starts the next as far behind, so that
    /// a rest does not clear its queue.
    pub(crate) fn drive<P: Peer>(
        &mut self,
        peer: &mut P,
        requests: &mut Peekable<impl Iterator<Item = P::Request>>,
        pace: &Pace<'_>,
    ) -> Result<Measurement, Error> {
        let (waited, stolen_before) = (waited_for_core(), stolen());
        let slice = drive_part(peer, requests, &Pace { late: self.late, ..*pace })?;
        self.stalls.client_waited_ns += waited_for_core().saturating_sub(waited).as_nanos() as u64;
        self.stalls.stolen_ns += stolen().saturating_sub(stolen_before).as_nanos() as u64;
        self.stalls.client_ns += slice.stalled.as_nanos() as u64;
        // Less than that is the last request's own time.
        self.late = if slice.late > slice.elapsed / 10 { slice.late } else { Duration::ZERO };
        self.add(&slice);
        Ok(slice)
    }

    pub(crate) fn add(&mut self, slice: &Measurement) {
        self.total.sent += slice.sent;
        self.total.answered += slice.answered;
        self.total.elapsed += slice.elapsed;
        self.total.fell_behind |= slice.fell_behind;
        self.total.latency_ns += &slice.latency_ns;
        self.slices.extend((slice.answered > 0).then(|| Percentiles::of(&slice.latency_ns)));
    }

    pub(crate) fn note(&mut self, server: &Trace) {
        self.stalls.server_ns += server.stalled.as_nanos() as u64;
        self.stalls.server_waited_ns += server.waited.as_nanos() as u64;
    }

    pub(crate) fn overall(&self) -> Percentiles {
        Percentiles::of(&self.total.latency_ns)
    }

    /// The median over the slices, of each percentile.
    pub(crate) fn typical(&self) -> Percentiles {
        let of = |pick: fn(&Percentiles) -> u64| median(self.slices.iter().map(pick));
        Percentiles {
            p50: of(|it| it.p50),
            p90: of(|it| it.p90),
            p99: of(|it| it.p99),
            p999: of(|it| it.p999),
            max: of(|it| it.max),
        }
    }
}

/// Of an even number of values it is the higher in the middle, and of none 0.
pub fn median(values: impl IntoIterator<Item = u64>) -> u64 {
    let mut values = Vec::from_iter(values);
    values.sort_unstable();
    values.get(values.len() / 2).copied().unwrap_or(0)
}

fn stolen() -> Duration {
    let stat = std::fs::read_to_string("/proc/stat").unwrap_or_default();
    STAT_TICK * stat.split_whitespace().nth(8).and_then(|it| it.parse().ok()).unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use std::num::NonZero;
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::drive::tests::Stalling;

    #[test]
    fn one_bad_slice_shows_overall_and_not_in_the_median() {
        let mut series = Series::default();
        for time_ns in [10, 900, 12] {
            let mut slice = Measurement { answered: 50, ..Measurement::default() };
            slice.latency_ns.record_n(time_ns, 50).unwrap();
            series.add(&slice);
        }
        assert_eq!((series.overall().p99, series.typical().p99), (900, 12));
        assert_eq!(series.total.answered, 150);
    }

    #[test]
    fn a_rest_does_not_clear_a_queue() {
        let (mut series, stop) = (Series::default(), AtomicBool::new(false));
        let pace = Pace { count: 10, ..Pace::new(NonZero::new(1000), None, &stop) };
        let requests = &mut (0..).peekable();
        series.drive(&mut Stalling::once(Duration::from_millis(100)), requests, &pace).unwrap();
        let next = series.drive(&mut Stalling::default(), requests, &pace).unwrap();
        assert!(next.latency_ns.min() >= 80_000_000);
        assert!(series.stalls.client_ns >= 100_000_000);
    }
}
