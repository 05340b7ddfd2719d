//! Like [`std::time`].
#![allow(missing_docs, reason = "each item is as in the standard library")]

use std::ops::{Add, AddAssign, Sub};
use std::sync::LazyLock;
pub use std::time::Duration;

/// Stands for 1970 in a simulation.
static ORIGIN: LazyLock<std::time::Instant> = LazyLock::new(std::time::Instant::now);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Instant(std::time::Instant);

impl Instant {
    pub fn now() -> Instant {
        let simulated = crate::simulated_ns().map(|now_ns| *ORIGIN + Duration::from_nanos(now_ns));
        Instant(simulated.unwrap_or_else(std::time::Instant::now))
    }

    pub fn elapsed(&self) -> Duration {
        Instant::now() - *self
    }

    pub fn saturating_duration_since(&self, earlier: Instant) -> Duration {
        *self - earlier
    }
}

impl Add<Duration> for Instant {
    type Output = Instant;

    fn add(self, duration: Duration) -> Instant {
        Instant(self.0 + duration)
    }
}

impl AddAssign<Duration> for Instant {
    fn add_assign(&mut self, duration: Duration) {
        self.0 += duration;
    }
}

impl Sub for Instant {
    type Output = Duration;

    fn sub(self, earlier: Instant) -> Duration {
        self.0 - earlier.0
    }
}
