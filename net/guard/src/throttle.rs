//! A member's message rate.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_utils::CachePadded;

use crate::SECOND_NS;

/// A bucket that holds one second's messages, and fills at that rate. Clones share it, on any
/// thread. The default has no limit, and can never get one.
#[derive(Clone, Debug, Default)]
pub struct Throttle(Option<Arc<Bucket>>);

#[derive(Debug, Default)]
struct Bucket {
    /// The messages a second in the high half, and in the low one what each costs in nanoseconds,
    /// rounded down in the member's favour. It is 0 with no limit.
    rate: AtomicU64,
    /// When it will be full again.
    full_ns: CachePadded<AtomicU64>,
}

impl Throttle {
    /// A connection is ended after more refusals in a row than this.
    pub const REFUSALS_MAX: u32 = 500;

    /// A full bucket for so many messages a second, at least 1.
    pub fn new(per_second: Option<u32>) -> Throttle {
        let throttle = Throttle(Some(Arc::default()));
        throttle.set(per_second);
        throttle
    }

    /// Changes the rate of this and all its clones. With a new rate the bucket is full.
    pub fn set(&self, per_second: Option<u32>) {
        let per_second = per_second.map(|it| u64::from(it.max(1)));
        let rate = per_second.map_or(0, |it| (it << 32) | (SECOND_NS / it));
        if let Some(bucket) = self.0.as_ref().filter(|it| it.rate.swap(rate, Relaxed) != rate) {
            bucket.full_ns.store(0, Relaxed);
        }
    }

    /// The rate, if there is a limit.
    #[inline]
    pub fn per_second(&self) -> Option<u32> {
        Some((self.0.as_ref()?.rate.load(Relaxed) >> 32) as u32).filter(|rate| *rate > 0)
    }

    /// Counts a message, or says that it is over the rate. One that is refused costs nothing.
    #[inline]
    #[must_use]
    pub fn take(&self, now_ns: u64) -> bool {
        let Some(bucket) = &self.0 else { return true };
        let rate @ 1.. = bucket.rate.load(Relaxed) else { return true };
        let cost_ns = u64::from(rate as u32);
        let depth_ns = cost_ns * (rate >> 32);
        let take = |full_ns: u64| {
            let full_ns = full_ns.max(now_ns).saturating_add(cost_ns);
            (full_ns - now_ns <= depth_ns).then_some(full_ns)
        };
        bucket.full_ns.fetch_update(Relaxed, Relaxed, take).is_ok()
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use super::*;

    fn taken(throttle: &Throttle, now_ns: u64) -> usize {
        (0..100_000).filter(|_| throttle.take(now_ns)).count()
    }

    #[test]
    fn a_burst_is_one_second_of_messages_however_long_the_pause() {
        for rate in [1, 3, 150, 70_001] {
            let throttle = Throttle::new(Some(rate));
            assert_eq!(taken(&throttle, SECOND_NS), rate as usize);
            assert_eq!(taken(&throttle, 1000 * SECOND_NS), rate as usize);
        }
        assert_eq!(taken(&Throttle::default(), 0), 100_000);
    }

    #[test]
    fn a_new_rate_holds_for_every_clone_and_the_same_one_refills_nothing() {
        let throttle = Throttle::new(None);
        let clone = throttle.clone();
        for (rate, passes) in [(Some(5), 5), (Some(5), 0), (Some(7), 7), (None, 100_000)] {
            throttle.set(rate);
            assert_eq!((clone.per_second(), taken(&clone, SECOND_NS)), (rate, passes));
        }
    }

    #[test]
    fn a_flood_gets_just_the_rate() {
        let throttle = Throttle::new(Some(200));
        let passed = (0..=10_000).filter(|&ms| throttle.take(ms * 1_000_000)).count();
        assert_eq!(passed, 200 + 10 * 200);
    }

    #[test]
    fn whoever_keeps_to_a_sliding_second_is_never_refused() {
        for seed in 0..100 {
            let mut random = fastrand::Rng::with_seed(seed);
            let rate = random.u32(1..50);
            let (throttle, mut sent, mut now_ns) = (Throttle::new(Some(rate)), VecDeque::new(), 0);
            for _ in 0..500 {
                now_ns += u64::from(random.u8(..10) == 0) * random.u64(..SECOND_NS);
                if sent.len() == rate as usize {
                    now_ns = now_ns.max(sent.pop_front().unwrap() + SECOND_NS);
                }
                assert!(throttle.take(now_ns), "seed {seed}");
                sent.push_back(now_ns);
            }
        }
    }

    #[test]
    fn threads_share_one_budget() {
        let throttle = Throttle::new(Some(50_000));
        let threads = [(); 3]
            .map(|()| throttle.clone())
            .map(|own| std::thread::spawn(move || taken(&own, 0)));
        assert_eq!(threads.into_iter().map(|it| it.join().unwrap()).sum::<usize>(), 50_000);
    }
}
