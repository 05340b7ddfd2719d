//! Sends requests on schedule, and times their answers. The venue and the echo get the same loop.

use std::iter::Peekable;
use std::num::NonZero;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use hdrhistogram::Histogram;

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
/// How long after its last request was due a run that is behind goes on sending.
const GRACE: Duration = Duration::from_secs(10);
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

pub(crate) struct Pace<'a> {
    /// Requests a second. With none, each is due when the window has room for it.
    pub(crate) rate: Option<NonZero<u32>>,
    /// No request is due after this.
    pub(crate) duration: Option<Duration>,
    pub(crate) stop: &'a AtomicBool,
}

pub(crate) struct Measurement {
    pub(crate) sent: u64,
    pub(crate) answered: u64,
    /// Whether it gave up on requests that were due.
    pub(crate) fell_behind: bool,
    /// From the first request to the last answer.
    pub(crate) elapsed: Duration,
    pub(crate) latency_ns: Histogram<u64>,
}

impl Measurement {
    pub(crate) fn per_second(&self) -> u64 {
        (self.answered as f64 / self.elapsed.as_secs_f64()).round() as u64
    }
}

struct Schedule {
    rate: Option<NonZero<u32>>,
    end_ns: u64,
    /// Without a rate: when each request in the window was sent, by its number.
    sent_ns: Vec<u64>,
}

impl Schedule {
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
        requests: &mut Peekable<impl Iterator<Item = P::Request>>,
        run: &mut Measurement,
        now_ns: u64,
    ) -> Result<bool, Error> {
        for _ in 0..BATCH_MAX {
            // The next request is made here, ahead of its time.
            if requests.peek().is_none() {
                return Ok(false);
            }
            let Some(due_ns) = self.next_ns(run, now_ns) else { break };
            if due_ns >= self.end_ns && run.sent > 0 {
                return Ok(false);
            }
            if self.rate.is_some() && now_ns.saturating_sub(self.end_ns) > nanoseconds(GRACE) {
                run.fell_behind = true;
                return Ok(false);
            }
            if due_ns > now_ns || peer.unsent_bytes() >= UNSENT_BYTES_MAX {
                break;
            }
            peer.queue(requests.next().expect("it was there a moment ago"))?;
            run.sent += 1;
        }
        Ok(true)
    }
}

/// Sends `requests` until they or the time run out, and waits for every answer.
pub(crate) fn drive<P: Peer>(
    peer: &mut P,
    requests: impl Iterator<Item = P::Request>,
    pace: &Pace<'_>,
) -> Result<Measurement, Error> {
    let latency_ns = Histogram::new_with_max(LATENCY_NS_MAX, 3).expect("the bounds are in range");
    let mut run = Measurement {
        sent: 0,
        answered: 0,
        fell_behind: false,
        elapsed: Duration::ZERO,
        latency_ns,
    };
    let end_ns = pace.duration.map_or(u64::MAX, nanoseconds);
    let mut schedule = Schedule { rate: pace.rate, end_ns, sent_ns: vec![0; WINDOW as usize] };
    let (mut requests, mut answered) = (requests.peekable(), Vec::with_capacity(WINDOW as usize));
    let (start, mut sending) = (Instant::now(), true);
    while sending || run.answered < run.sent {
        if pace.stop.load(Ordering::Relaxed) {
            return Err(Error::Interrupted);
        }
        let (now, sent_before) = (start.elapsed(), run.sent);
        sending = sending && schedule.queue(peer, &mut requests, &mut run, nanoseconds(now))?;
        peer.exchange(&mut answered)?;
        if !answered.is_empty() {
            run.elapsed = start.elapsed();
            run.answered += answered.len() as u64;
            let now_ns = nanoseconds(run.elapsed);
            for number in answered.drain(..) {
                run.latency_ns.saturating_record(now_ns.saturating_sub(schedule.due_ns(number)));
            }
        } else if run.answered < run.sent && now.saturating_sub(run.elapsed) > PATIENCE {
            let missing = run.sent - run.answered;
            return Err(Error::Check(format!("{missing} requests had no answer in {PATIENCE:?}")));
        } else if run.sent == sent_before {
            // On a small host the journal's writer, or the venue itself, may need this core.
            std::thread::yield_now();
        }
    }
    if pace.rate.is_some() {
        // The last request has its interval too, or a short run would seem faster than its rate.
        run.elapsed = run.elapsed.max(Duration::from_nanos(schedule.due_ns(run.sent)));
    }
    Ok(run)
}

fn nanoseconds(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Answers a request a round, after it has held the whole thread up once.
    #[derive(Default)]
    struct Stalling {
        stall: Duration,
        queued: u64,
        answered: u64,
        in_flight_max: u64,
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
        let mut peer = Stalling { stall: Duration::from_millis(200), ..Stalling::default() };
        let duration = Some(Duration::from_millis(100));
        let run = drive(&mut peer, 0.., &Pace { rate: NonZero::new(1000), duration, stop: &GO_ON });
        let run = run.unwrap();
        assert_eq!((run.sent, run.answered, run.latency_ns.len()), (100, 100, 100));
        assert!(run.latency_ns.min() >= 100_000_000);
        assert!(run.latency_ns.max() >= 200_000_000);
    }

    #[test]
    fn no_request_leaves_before_it_is_due() {
        let pace = Pace { rate: NonZero::new(100), duration: None, stop: &GO_ON };
        let start = Instant::now();
        let run = drive(&mut Stalling::default(), 0..4, &pace).unwrap();
        assert!(start.elapsed() >= Duration::from_millis(30));
        assert!(run.per_second() <= 100);
    }

    #[test]
    fn without_a_rate_the_window_is_kept_full() {
        let (mut peer, pace) =
            (Stalling::default(), Pace { rate: None, duration: None, stop: &GO_ON });
        let run = drive(&mut peer, 0..3 * WINDOW, &pace).unwrap();
        assert_eq!((run.answered, peer.in_flight_max), (3 * WINDOW, WINDOW));
    }

    #[test]
    fn a_run_can_be_interrupted() {
        let pace = Pace { rate: None, duration: None, stop: &AtomicBool::new(true) };
        assert!(matches!(drive(&mut Stalling::default(), 0.., &pace), Err(Error::Interrupted)));
    }
}
