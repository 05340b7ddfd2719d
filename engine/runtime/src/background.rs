//! Long work beside a venue's threads, which should not notice it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use crate::host::allowed_cores;

const NICE: i32 = 5;
/// The least slice that Linux takes. From 6.12 on, a thread that asks for less than the running
/// one gets the core when it wakes, and not at the next tick.
const SLICE_ASKED_NS: u64 = 100_000;
/// How long a thread that shares its core works at a time, and how long it then sleeps.
const WORK_NS: u64 = 20_000;
const SLEEP: Duration = Duration::from_micros(100);
/// Once the other threads have had no work for this long, it does not sleep.
const QUIET_NS: u64 = 500_000_000;

/// Paces one thread of long work. With cores to spare, it never waits.
#[derive(Debug)]
pub struct Background {
    /// The cores that no thread is pinned to, or all if there are none.
    cores: Vec<usize>,
    shares_a_core: bool,
    origin: Instant,
    work_ns: AtomicU64,
    woke_ns: AtomicU64,
    /// How far the other threads had come, and since when.
    progress: AtomicU64,
    progress_ns: AtomicU64,
}

impl Background {
    /// For work beside threads that are each pinned to this core, or to none.
    pub fn beside(threads: &[Option<usize>]) -> Background {
        let (allowed, floating) = (allowed_cores(), threads.iter().filter(|it| it.is_none()));
        let mut cores = allowed.clone();
        cores.retain(|core| !threads.contains(&Some(*core)));
        // One more is for the journal's writer, the kernel and the rest of the host.
        let shares_a_core = cores.len() < floating.count() + 2 && !uncross_os::is_simulated();
        Background {
            cores: if cores.is_empty() { allowed } else { cores },
            shares_a_core,
            origin: Instant::now(),
            work_ns: AtomicU64::new(WORK_NS),
            woke_ns: AtomicU64::new(0),
            progress: AtomicU64::new(0),
            progress_ns: AtomicU64::new(0),
        }
    }

    /// Moves the calling thread off the pinned cores, and with it those that it will start.
    pub fn step_aside(&self) {
        // SAFETY: zeros are a valid set, the call gets a pointer to a local that outlives it, and
        // the cores come from a set of the same size.
        unsafe {
            let mut cores: libc::cpu_set_t = std::mem::zeroed();
            self.cores.iter().for_each(|core| libc::CPU_SET(*core, &mut cores));
            libc::sched_setaffinity(0, size_of_val(&cores), &cores);
        }
    }

    /// The same, and lowers its priority as far as it may.
    pub fn enter(&self) {
        if uncross_os::is_simulated() {
            return;
        }
        self.step_aside();
        // SAFETY: zeros are valid for the struct, and the call gets a pointer to a local that
        // outlives it.
        unsafe {
            let mut wishes: libc::sched_attr = std::mem::zeroed();
            wishes.size = size_of_val(&wishes) as u32;
            (wishes.sched_nice, wishes.sched_runtime) = (NICE, SLICE_ASKED_NS);
            libc::syscall(libc::SYS_sched_setattr, 0, &raw const wishes, 0);
        }
    }

    /// Has it work so many times as long at a time.
    pub fn hurry(&self, times: u64) {
        self.work_ns.store(WORK_NS.saturating_mul(times.max(1)), Relaxed);
    }

    /// Call this every microsecond or so of the work. `progress` gives any number that changes
    /// while the other threads have work.
    #[inline]
    pub fn pause(&self, progress: impl FnOnce() -> u64) {
        let now_ns = || self.origin.elapsed().as_nanos() as u64;
        if self.shares_a_core
            && now_ns().saturating_sub(self.woke_ns.load(Relaxed)) > self.work_ns.load(Relaxed)
        {
            let progress = progress();
            if self.progress.swap(progress, Relaxed) != progress {
                self.progress_ns.store(now_ns(), Relaxed);
            }
            if now_ns().saturating_sub(self.progress_ns.load(Relaxed)) < QUIET_NS {
                std::thread::sleep(SLEEP);
            }
            self.woke_ns.store(now_ns(), Relaxed);
        }
    }
}
