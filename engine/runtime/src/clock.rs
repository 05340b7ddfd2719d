//! The time of day, without steps.

use std::time::{SystemTime, UNIX_EPOCH};

/// Nanoseconds since 1970 in UTC that never run backwards. Copies agree, on any thread.
///
/// It reads the host's time once. After that it follows NTP's slewing and counts a suspend, but
/// ignores a step of the host's clock.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    /// What to add to the time since boot, wrapping.
    offset_ns: u64,
}

impl Clock {
    /// A clock that shows the host's time.
    pub fn new() -> Clock {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        let now_ns = u64::try_from(now.as_nanos()).unwrap_or(u64::MAX);
        Clock::starting_at(uncross_os::simulated_ns().unwrap_or(now_ns))
    }

    /// A clock that shows this time now.
    pub fn starting_at(now_ns: u64) -> Clock {
        Clock { offset_ns: now_ns.wrapping_sub(since_boot_ns()) }
    }

    /// The time. Where the kernel's clock source allows, this makes no system call.
    #[inline]
    pub fn now_ns(&self) -> u64 {
        self.offset_ns.wrapping_add(since_boot_ns())
    }
}

impl Default for Clock {
    fn default() -> Clock {
        Clock::new()
    }
}

#[inline]
fn since_boot_ns() -> u64 {
    if let Some(now_ns) = uncross_os::simulated_ns() {
        return now_ns;
    }
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is valid for writing. With that and a clock that Linux has, it cannot fail.
    unsafe { libc::clock_gettime(libc::CLOCK_BOOTTIME, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}
