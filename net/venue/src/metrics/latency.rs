//! A histogram with one writer and any number of readers.

use std::time::Duration;

use super::Figure;

/// Each doubling of the time has 2 to this power buckets, so a bucket is at most 1/16 wide.
const PRECISION_BITS: u32 = 4;
/// About 18 minutes. Anything longer counts as this.
const LATENCY_NS_MAX: u64 = (1 << 40) - 1;
const BUCKETS: usize = bucket_of(LATENCY_NS_MAX) + 1;

#[inline]
const fn bucket_of(latency_ns: u64) -> usize {
    let shift = (latency_ns | 1 << PRECISION_BITS).ilog2() - PRECISION_BITS;
    ((shift as usize) << PRECISION_BITS) + (latency_ns >> shift) as usize
}

/// The longest time in a bucket.
fn top_of(bucket: usize) -> u64 {
    let shift = (bucket >> PRECISION_BITS).saturating_sub(1);
    (((bucket - (shift << PRECISION_BITS)) as u64 + 1) << shift) - 1
}

pub(super) struct Histogram {
    counts: [Figure; BUCKETS],
    sum_ns: Figure,
}

impl Histogram {
    pub(super) fn new() -> Histogram {
        Histogram { counts: std::array::from_fn(|_| Figure::default()), sum_ns: Figure::default() }
    }

    #[inline]
    pub(super) fn record(&self, latency_ns: u64, count: u64) {
        let latency_ns = latency_ns.min(LATENCY_NS_MAX);
        self.counts[bucket_of(latency_ns)].add(count);
        self.sum_ns.add(latency_ns.wrapping_mul(count));
    }

    pub(super) fn read(&self) -> Latency {
        Latency { counts: self.counts.iter().map(Figure::get).collect(), sum_ns: self.sum_ns.get() }
    }
}

/// How long requests took, from the round that read them until their answers were handed to the
/// transport. A time is rounded up, by less than 1/16.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Latency {
    counts: Box<[u64]>,
    sum_ns: u64,
}

impl Default for Latency {
    fn default() -> Latency {
        Histogram::new().read()
    }
}

impl Latency {
    /// How many requests.
    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// The sum of their times, not rounded.
    pub fn sum(&self) -> Duration {
        Duration::from_nanos(self.sum_ns)
    }

    /// What was recorded after an earlier reading.
    pub fn since(&self, earlier: &Latency) -> Latency {
        let counts = self.counts.iter().zip(&earlier.counts);
        let counts = counts.map(|(now, then)| now.saturating_sub(*then)).collect();
        Latency { counts, sum_ns: self.sum_ns.wrapping_sub(earlier.sum_ns) }
    }

    /// The time that this share of the requests, from 0 to 1, stayed within. `None` without any.
    pub fn quantile(&self, share: f64) -> Option<Duration> {
        let mut left = ((self.count() as f64 * share.min(1.0)).ceil() as u64).max(1);
        let reaches = |(_, count): &(Duration, u64)| {
            left = left.saturating_sub(*count);
            left == 0
        };
        self.buckets().find(reaches).map(|(top, _)| top)
    }

    /// The longest time of each bucket that is not empty, and its count, shortest first. No bucket
    /// spans a power of two of nanoseconds.
    pub fn buckets(&self) -> impl Iterator<Item = (Duration, u64)> {
        let filled = self.counts.iter().enumerate().filter(|(_, count)| **count > 0);
        filled.map(|(bucket, count)| (Duration::from_nanos(top_of(bucket)), *count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_buckets_follow_one_another_and_are_narrow() {
        let mut bottom = 0;
        for bucket in 0..BUCKETS {
            let top = top_of(bucket);
            assert_eq!((bucket_of(bottom), bucket_of(top)), (bucket, bucket));
            assert!((top - bottom) * 16 <= bottom, "{bottom} to {top}");
            bottom = top + 1;
        }
        assert_eq!(bottom, LATENCY_NS_MAX + 1);
    }

    #[test]
    fn quantiles_are_of_what_came_since_a_reading() {
        let histogram = Histogram::new();
        histogram.record(u64::MAX, 5);
        let before = histogram.read();
        histogram.record(10, 99);
        histogram.record(1_000_000, 1);
        let latency = histogram.read().since(&before);
        let quantile = |share| latency.quantile(share).unwrap().as_nanos();
        assert_eq!([0.0, 0.5, 0.99, 0.999, 1.0].map(quantile), [10, 10, 10, 1_015_807, 1_015_807]);
        assert_eq!((latency.count(), latency.sum().as_nanos()), (100, 1_000_990));
        assert_eq!(Latency::default().quantile(0.5), None);
    }
}
