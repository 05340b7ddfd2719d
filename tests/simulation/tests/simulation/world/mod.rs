//! The simulated machine: its clock, threads, disk and network. It knows nothing of trading.

mod disk;
mod files;
mod network;
mod threads;

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::RangeBounds;
use std::rc::Rc;
use std::time::Duration;

use fastrand::Rng;
use uncross_os::simulation::Host;

pub(crate) use self::disk::{Call, DiskFault};
use crate::verdict::{Plant, Report, Violation};

/// A number for all the threads of one start of the venue. Members and the operator are in 0.
pub(crate) type Process = usize;
pub(crate) const OUTSIDE: Process = 0;

/// What is woken when the venue's process ends. No channel has this address.
const ENDED: usize = 2;

/// How a process ends without being asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Crash {
    /// `kill -9`: the page cache survives.
    Kill,
    /// Only what was synced is sure to.
    PowerLoss,
}

/// What a fuse counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    /// Any turn of any of the venue's threads.
    Turn,
    /// A call that changes the disk.
    DiskCall,
    /// Such a call whose path has this text.
    DiskCallFor(&'static str),
}

/// Crashes the venue after so many moments.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fuse {
    pub crash: Crash,
    pub moment: Moment,
    pub count: u32,
}

pub(crate) struct World {
    random: RefCell<Rng>,
    now_ns: Cell<u64>,
    started_ns: u64,
    threads: threads::Threads,
    disk: disk::Disk,
    network: network::Network,
    /// The venue's process, while there is one. What any other does has no effect.
    alive: Cell<Option<Process>>,
    pub fuse: Cell<Option<Fuse>>,
    /// Once it is set, nothing more is slow, short or broken.
    pub calm: Cell<bool>,
    pub plant: Option<Plant>,
    digest: Cell<u32>,
    reached: RefCell<BTreeSet<&'static str>>,
    story: RefCell<Vec<String>>,
    violations: RefCell<Vec<(Violation, String)>>,
}

impl World {
    /// Runs `main` and all the threads that it starts to their end.
    pub(crate) fn run(
        (seed, plant): (u64, Option<Plant>),
        now_ns: u64,
        main: impl FnOnce(Rc<World>) + 'static,
    ) -> Report {
        let mut random = Rng::with_seed(seed);
        let world = Rc::new(World {
            threads: threads::Threads::new(&mut random),
            disk: disk::Disk::new(&mut random),
            network: network::Network::new(&mut random),
            random: random.into(),
            now_ns: now_ns.into(),
            started_ns: now_ns,
            alive: Cell::new(None),
            fuse: Cell::new(None),
            calm: Cell::new(false),
            plant,
            digest: Cell::new(0),
            reached: RefCell::default(),
            story: RefCell::default(),
            violations: RefCell::default(),
        });
        uncross_os::simulation::install(Some(world.clone()));
        let own = world.clone();
        world.start_thread("operator", OUTSIDE, move || main(own));
        world.take_turns();
        uncross_os::simulation::install(None);
        Report {
            seed,
            digest: world.digest.get(),
            reached: world.reached.take(),
            story: world.story.take(),
            violations: world.violations.take(),
        }
    }

    pub(crate) fn draw(&self, range: impl RangeBounds<u64>) -> u64 {
        self.random.borrow_mut().u64(range)
    }

    pub(crate) fn one_in(&self, count: u64) -> bool {
        self.draw(..count) == 0
    }

    pub(crate) fn pick<T: Copy>(&self, choices: &[T]) -> T {
        choices[self.draw(..choices.len() as u64) as usize]
    }

    /// From 1 to `2^bits`, with each order of magnitude as likely as the others.
    pub(crate) fn magnitude(&self, bits: u64) -> u64 {
        let bits = self.draw(..bits);
        self.draw(1 << bits..=2 << bits)
    }

    pub(crate) fn sleep_ms(&self, range: impl RangeBounds<u64>) {
        uncross_os::thread::sleep(Duration::from_millis(self.draw(range)));
    }

    pub(crate) fn elapsed(&self) -> Duration {
        Duration::from_nanos(self.now_ns.get() - self.started_ns)
    }

    pub(crate) fn note(&self, situation: &'static str) {
        self.reached.borrow_mut().insert(situation);
    }

    /// Adds a line to what a failure prints.
    pub(crate) fn tell(&self, line: impl std::fmt::Display) {
        self.story.borrow_mut().push(format!("{:>10.6} s  {line}", self.elapsed().as_secs_f64()));
    }

    pub(crate) fn violate(&self, violation: Violation, detail: impl std::fmt::Display) {
        self.violations.borrow_mut().push((violation, detail.to_string()));
    }

    /// Notes a violation after which the run cannot go on. It does not return.
    pub(crate) fn give_up(&self, violation: Violation, detail: impl std::fmt::Display) {
        self.violate(violation, detail);
        self.threads.abandon();
        self.wait(0, Duration::MAX);
    }

    fn digest(&self, bytes: &[u8]) {
        self.digest.set(crc32c::crc32c_append(self.digest.get(), bytes));
    }

    /// Starts the venue's next process.
    pub(crate) fn launch(&self, process: Process, work: impl FnOnce() + 'static) {
        self.alive.set(Some(process));
        self.start_thread("main", process, work);
    }

    pub(crate) fn is_alive(&self, process: Process) -> bool {
        process == OUTSIDE || self.alive.get() == Some(process)
    }

    /// Ends the venue's process, wherever its threads are. A stack cannot be taken away, so they
    /// run on to their end, but every call of theirs fails and nothing of theirs is seen again.
    pub(crate) fn end_process(&self) {
        if let Some(process) = self.alive.take() {
            self.fuse.set(None);
            self.close_sockets(process);
            self.release_disk(process);
            self.wake(ENDED);
        }
    }

    /// Says whether the venue's process has ended in time.
    pub(crate) fn wait_for_end(&self, timeout: Duration) -> bool {
        self.alive.get().inspect(|_| self.wait(ENDED, timeout));
        self.alive.get().is_none()
    }

    pub(crate) fn crash(&self, crash: Crash) {
        let Some(process) = self.alive.get() else { return };
        self.note(if crash == Crash::Kill { "a kill" } else { "a loss of power" });
        let calls = self.calls_under_way(process);
        self.tell(format_args!("{crash:?}, during {calls:?}"));
        calls.iter().for_each(|(call, path)| self.note_crash_in(*call, path));
        self.end_process();
        if crash == Crash::PowerLoss {
            self.lose_power();
        }
    }

    /// Counts a turn of the venue's that has ended in this call to the disk, or in none.
    fn burn(&self, path: Option<&str>) {
        let Some(mut fuse) = self.fuse.get() else { return };
        fuse.count -= u32::from(match fuse.moment {
            Moment::Turn => true,
            Moment::DiskCall => path.is_some(),
            Moment::DiskCallFor(text) => path.is_some_and(|path| path.contains(text)),
        });
        self.fuse.set(Some(fuse));
        if fuse.count == 0 {
            self.crash(fuse.crash);
        }
    }
}
