//! Sends requests on schedule, and times their answers. The venue and the echo get the same loop.

use std::iter::Peekable;
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use hdrhistogram::Histogram;
use uncross_venue::probe::STALL;

use crate::Error;

const SECOND_NS: u64 = 1_000_000_000;
/// Without a rate, so many requests are on their way at once: enough to cover a sync.
const WINDOW: u64 = 4096;
/// The most requests in one write.
const BATCH_MAX: u64 = 256;
/// With this much unsent, due requests wait here. Their time runs all the same.
const UNSENT_BYTES_MAX: usize = 1 << 20;
/// How long an answer may take before the run fails.
const PATIENCE: Duration = Duration::from_secs(60);
/// A run gives up when a request has been due for this long, and is not sent.
const GRACE: Duration = Duration::from_secs(10);
/// With nothing on its way and a request due so soon, the client only watches the clock.
const READY_NS: u64 = 5_000;
/// For so long a client that need not yield waits for an answer without doing so.
const EAGER_NS: u64 = 200_000;
/// Longer times are recorded as this.
const LATENCY_NS_MAX: u64 = 86_400 * SECOND_NS;

/// The far end of a connection. Requests are numbered from 0.
pub(crate) trait Peer {
    type Request;

    fn queue(&mut self, request: Self::Request) -> Result<(), Error>;

    fn unsent_bytes(&self) -> usize;

    /// Writes what the socket takes, and appends the numbers of requests that are answered. It does
    /// a bounded amount of work, and never blocks.
    fn exchange(&mut self, answered: &mut Vec<u64>) -> Result<(), Error>;
}

#[derive(Clone, Copy)]
pub(crate) struct Pace<'a> {
    /// Requests a second. With none, each is due when the window has room for it.
    pub(crate) rate: Option<NonZero<u32>>,
    /// No request is due after this.
    pub(crate) duration: Option<Duration>,
    /// The most requests.
    pub(crate) count: u64,
    /// How long ago the first request was due.
    pub(crate) late: Duration,
    /// Whether to offer the client's core to other threads while it waits for an answer.
    pub(crate) yields: bool,
    pub(crate) stop: &'a AtomicBool,
}

impl Pace<'_> {
    pub(crate) fn new(
        rate: Option<NonZero<u32>>,
        duration: Option<Duration>,
        stop: &AtomicBool,
    ) -> Pace<'_> {
        Pace { rate, duration, count: u64::MAX, late: Duration::ZERO, yields: true, stop }
    }
}

pub(crate) struct Measurement {
    pub(crate) sent: u64,
    pub(crate) answered: u64,
    /// Whether it gave up on requests that were due.
    pub(crate) fell_behind: bool,
    /// From the first request to the last answer.
    pub(crate) elapsed: Duration,
    /// From the end of its schedule to the last answer.
    pub(crate) late: Duration,
    /// The client's own rounds that were stalls.
    pub(crate) stalled: Duration,
    pub(crate) latency_ns: Histogram<u64>,
}

impl Default for Measurement {
    fn default() -> Measurement {
        let (sent, answered, fell_behind, elapsed, late, stalled) = Default::default();
        Measurement { sent, answered, fell_behind, elapsed, late, stalled, latency_ns: histogram() }
    }
}

/// An empty histogram of nanoseconds, whose pages are faulted in.
pub(crate) fn histogram() -> Histogram<u64> {
    let mut histogram = Histogram::new_with_max(LATENCY_NS_MAX, 3).expect("a valid bound");
    std::hint::black_box(&mut histogram).clear();
    histogram
}

impl Measurement {
    fn count_round(&mut self, round_ns: u64) {
        if round_ns > nanoseconds(STALL) {
            self.stalled += Duration::from_nanos(round_ns);
        }
    }

    pub(crate) fn per_second(&self) -> u64 {
        (self.answered as f64 / self.elapsed.as_secs_f64()).round() as u64
    }
}

struct Schedule {
    rate: Option<NonZero<u32>>,
    end_ns: u64,
    count: u64,
    /// Without a rate: when each request in the window was sent, by its number.
    sent_ns: Vec<u64>,
}

impl Schedule {
    fn new(&Pace { rate, duration, count, .. }: &Pace<'_>) -> Schedule {
        let end_ns = duration.map_or(u64::MAX, nanoseconds);
        Schedule { rate, end_ns, count, sent_ns: vec![u64::MAX; WINDOW as usize] }
    }

    /// When a request that is in flight was due, or a later one will be.
    fn due_ns(&self, number: u64) -> u64 {
        match self.rate.map(|rate| u64::from(rate.get())) {
            Some(rate) => number / rate * SECOND_NS + number % rate * SECOND_NS / rate,
            None => self.sent_ns[(number % WINDOW) as usize],
        }
    }

    /// When the next request is due, unless it must wait for room in the window.
    fn next_ns(&mut self, run: &Measurement, now_ns: u64) -> Option<u64> {
        if self.rate.is_none() {
            if run.sent - run.answered == WINDOW {
                return None;
            }
            self.sent_ns[(run.sent % WINDOW) as usize] = now_ns;
        }
        Some(self.due_ns(run.sent))
    }

    /// Queues a batch of what is due. False once nothing more will be.
    fn queue<P: Peer>(
        &mut self,
        peer: &mut P,
        requests: &mut impl Iterator<Item = P::Request>,
        run: &mut Measurement,
        now_ns: u64,
    ) -> Result<bool, Error> {
        for _ in 0..BATCH_MAX {
            if run.sent == self.count {
                return Ok(false);
            }
            let Some(due_ns) = self.next_ns(run, now_ns) else { break };
            if due_ns >= self.end_ns && run.sent > 0 {
                return Ok(false);
            }
            if now_ns.saturating_sub(due_ns) > nanoseconds(GRACE) {
                run.fell_behind = true;
                return Ok(false);
            }
            if due_ns > now_ns || peer.unsent_bytes() >= UNSENT_BYTES_MAX {
                break;
            }
            let Some(request) = requests.next() else { return Ok(false) };
            peer.queue(request)?;
            run.sent += 1;
        }
        Ok(true)
    }
}

/// Sends `requests` until they or the pace's bounds run out, and waits for every answer.
pub(crate) fn drive<P: Peer>(
    peer: &mut P,
    requests: impl Iterator<Item = P::Request>,
    pace: &Pace<'_>,
) -> Result<Measurement, Error> {
    drive_part(peer, &mut requests.peekable(), pace)
}

/// The same, and what is not sent stays in `requests`.
pub(crate) fn drive_part<P: Peer>(
    peer: &mut P,
    requests: &mut Peekable<impl Iterator<Item = P::Request>>,
    pace: &Pace<'_>,
) -> Result<Measurement, Error> {
    let (mut run, mut schedule) = (Measurement::default(), Schedule::new(pace));
    let mut answered = Vec::with_capacity(WINDOW as usize);
    requests.peek();
    let (start, late_ns) = (Instant::now(), nanoseconds(pace.late));
    let clock_ns = || nanoseconds(start.elapsed()) + late_ns;
    // The last round, the last answer, and the last request or answer.
    let (mut now_ns, mut answered_ns, mut active_ns) = (late_ns, late_ns, late_ns);
    let mut sending = true;
    while sending || run.answered < run.sent {
        if pace.stop.load(Ordering::Relaxed) {
            return Err(Error::Interrupted);
        }
        let (before_ns, sent_before) = (std::mem::replace(&mut now_ns, clock_ns()), run.sent);
        run.count_round(now_ns - before_ns);
        sending = sending && schedule.queue(peer, requests, &mut run, now_ns)?;
        let waiting = run.answered < run.sent;
        if !waiting && schedule.due_ns(run.sent) < now_ns + READY_NS {
            continue;
        }
        peer.exchange(&mut answered)?;
        if !answered.is_empty() {
            answered_ns = clock_ns();
            active_ns = answered_ns;
            run.answered += answered.len() as u64;
            for number in answered.drain(..) {
                let time_ns = answered_ns.saturating_sub(schedule.due_ns(number));
                run.latency_ns.saturating_record(time_ns);
            }
        } else if waiting && now_ns - answered_ns > nanoseconds(PATIENCE) {
            let missing = run.sent - run.answered;
            return Err(Error::Check(format!("{missing} requests had no answer in {PATIENCE:?}")));
        } else if run.sent > sent_before {
            active_ns = now_ns;
        } else if pace.yields || !waiting || now_ns - active_ns > EAGER_NS {
            std::thread::yield_now();
        }
        // The next request is made here, when the last has left and ahead of its own time.
        requests.peek();
    }
    // The last request has its interval too, or a short run would seem faster than its rate.
    let end_ns = if pace.rate.is_some() { schedule.due_ns(run.sent) } else { answered_ns };
    run.elapsed = Duration::from_nanos(answered_ns.max(end_ns) - late_ns);
    run.late = Duration::from_nanos(answered_ns.saturating_sub(end_ns));
    Ok(run)
}

pub(crate) fn nanoseconds(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}

#[cfg(test)]
pub(crate) mod tests {
    use super::*;

    /// Answers a request a round, after it has held the whole thread up once.
    #[derive(Default)]
    pub(crate) struct Stalling {
        stall: Duration,
        queued: u64,
        answered: u64,
        in_flight_max: u64,
    }

    impl Stalling {
        pub(crate) fn once(stall: Duration) -> Stalling {
            Stalling { stall, ..Stalling::default() }
        }
    }

    impl Peer for Stalling {
        type Request = u64;

        fn queue(&mut self, _: u64) -> Result<(), Error> {
            self.queued += 1;
            self.in_flight_max = self.in_flight_max.max(self.queued - self.answered);
            Ok(())
        }

        fn unsent_bytes(&self) -> usize {
            0
        }

        fn exchange(&mut self, answered: &mut Vec<u64>) -> Result<(), Error> {
            std::thread::sleep(std::mem::take(&mut self.stall));
            if self.answered < self.queued {
                answered.push(self.answered);
                self.answered += 1;
            }
            Ok(())
        }
    }

    static GO_ON: AtomicBool = AtomicBool::new(false);

    #[test]
    fn a_stall_counts_against_every_request_that_was_due_in_it() {
        let mut peer = Stalling::once(Duration::from_millis(200));
        let duration = Some(Duration::from_millis(100));
        let run = drive(&mut peer, 0.., &Pace::new(NonZero::new(1000), duration, &GO_ON));
        let run = run.unwrap();
        assert_eq!((run.sent, run.answered, run.latency_ns.len()), (100, 100, 100));
        assert!(run.latency_ns.min() >= 100_000_000);
        assert!(run.latency_ns.max() >= 200_000_000);
    }

    #[test]
    fn no_request_leaves_before_it_is_due() {
        let pace = Pace::new(NonZero::new(100), None, &GO_ON);
        let start = Instant::now();
        let run = drive(&mut Stalling::default(), 0..4, &pace).unwrap();
        assert!(start.elapsed() >= Duration::from_millis(30));
        assert!(run.per_second() <= 100);
    }

    #[test]
    fn without_a_rate_the_window_is_kept_full() {
        let (mut peer, pace) = (Stalling::default(), Pace::new(None, None, &GO_ON));
        let run = drive(&mut peer, 0..3 * WINDOW, &pace).unwrap();
        assert_eq!((run.answered, peer.in_flight_max), (3 * WINDOW, WINDOW));
    }

    #[test]
    fn a_part_leaves_the_next_request_for_the_next_part() {
        let requests = &mut (0..).peekable();
        let pace = Pace::new(None, Some(Duration::from_millis(2)), &GO_ON);
        let run = drive_part(&mut Stalling::default(), requests, &pace).unwrap();
        assert_eq!(requests.next(), Some(run.sent));
    }

    #[test]
    fn a_run_that_is_too_far_behind_gives_up() {
        let pace = Pace { late: 2 * GRACE, ..Pace::new(NonZero::new(10), None, &GO_ON) };
        let run = drive(&mut Stalling::default(), 0.., &pace).unwrap();
        assert!(run.fell_behind && run.sent == 0);
    }

    #[test]
    fn a_run_can_be_interrupted() {
        let stop = AtomicBool::new(true);
        let pace = Pace::new(None, None, &stop);
        assert!(matches!(drive(&mut Stalling::default(), 0.., &pace), Err(Error::Interrupted)));
    }
}
