//! A venue in a temporary folder and on a free port, for end-to-end tests.
//!
//! Everything here panics where a test should fail. Nothing depends on the real date or time.

mod link;
mod market;
mod member;
mod setup;

use std::time::{Duration, Instant};

pub use link::{member_address, run_again_over};
pub use market::Market;
pub use member::{Trader, limit};
pub use setup::{MONDAY_NOON, Setup, each_transport};

/// How long a test waits for something that must happen. Only a failure takes that long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Waits until `ready` gives something.
#[track_caller]
pub fn eventually<T>(what: &str, mut ready: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = ready() {
            return found;
        }
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}
