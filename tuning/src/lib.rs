//! Describes, checks and tunes a Linux host, as far as it bears on latency.
//!
//! - [`Host`] and [`Machine::examine`] only read, and need no privilege. What the kernel does not
//!   show is `None`, empty or [`Status::Unknown`].
//! - Only [`Machine::apply`] and [`Machine::undo`] write. Every old value is on disk first.
//! - It runs no other program, and never edits the boot loader: such fixes are only described.
//! - A [`Machine::at`] a folder touches nothing outside that folder.
//!
//! ```
//! use uncross_tuning::{Host, Machine, Wish};
//!
//! println!("measured on {}", Host::local());
//! let machine = Machine::local();
//! for finding in machine.examine(&machine.target(&Wish::default())?) {
//!     println!("{}: {}", finding.check, finding.found);
//! }
//! # Ok::<(), uncross_tuning::Error>(())
//! ```

mod checks;
mod cores;
mod finding;
mod host;
mod jitter;
mod kernel;
mod machine;
mod record;
mod setting;
mod target;
#[cfg(test)]
mod tests;
mod tune;

pub use cores::Cores;
pub use finding::{Finding, Fix, Status};
pub use host::{Host, file_system};
pub use jitter::Jitter;
pub use machine::{Error, Machine};
pub use setting::Change;
pub use target::{Choice, Network, Target, Wish};
pub use tune::{Outcome, Plan, Step, Undone};
