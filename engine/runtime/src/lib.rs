//! Runs agents on threads, and threads on cores.
//!
//! - An [`Agent`] does a bounded amount of work each time that it is polled, so any number can
//!   share a [`Thread`].
//! - An idle thread spins or parks. A parked one wakes when its [`Waker`] is called, and otherwise
//!   every [`TICK`]. No wake-up is lost.
//! - A panic in an agent ends the process.
//! - Nothing needs a privilege: a refused core is reported, and the thread runs unpinned.
//!
//! ```
//! use uncross_runtime::{Agent, Clock, Progress, Thread};
//!
//! struct Countdown(u32);
//!
//! impl Agent for Countdown {
//!     fn poll(&mut self, _now_ns: u64) -> Progress {
//!         self.0 -= 1;
//!         if self.0 == 0 { Progress::Finished } else { Progress::Busy }
//!     }
//! }
//!
//! let mut thread = Thread::new("countdown", None, None)?;
//! thread.add(Countdown(3));
//! thread.start(Clock::new())?.join();
//! # Ok::<(), std::io::Error>(())
//! ```

mod agent;
mod background;
mod clock;
mod host;
mod huge_pages;
mod thread;
mod waker;

pub use agent::{Agent, Progress};
pub use background::Background;
pub use clock::Clock;
pub use host::{allowed_cores, isolated_cores, lock_memory, raise_file_limit};
pub use huge_pages::HugePages;
pub use thread::{Idle, Running, TICK, Thread};
pub use waker::Waker;
