//! Keeps one member's traffic from harming the others, for the gateway of any protocol.
//!
//! A [`Throttle`] refuses what is over a member's message rate. [`Shares`] refuses nothing: it
//! says whose input to leave unread for now. Neither does I/O, reads a clock or takes a lock.
//!
//! ```
//! let eti = uncross_guard::Throttle::new(Some(2));
//! let fix = eti.clone();
//! assert!(eti.take(0) && fix.take(0));
//! assert!(!eti.take(0));
//! assert!(eti.take(500_000_000));
//! ```

mod shares;
mod throttle;

pub use shares::{Company, Shares};
pub use throttle::Throttle;

const SECOND_NS: u64 = 1_000_000_000;
