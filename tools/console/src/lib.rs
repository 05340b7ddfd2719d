//! The web console of an uncross venue, with its Prometheus metrics and health checks.
//!
//! - It asks nothing of a matcher. The market that it shows is a replica, built from the durable
//!   journal while somebody watches, and its threads keep off the venue's pinned cores.
//! - A supervisor's action goes the way of `ctl`'s, and is journaled under the login's name.
//! - The pages are inside the program, and load nothing from elsewhere.
//! - It speaks plain HTTP. For other hosts, put a TLS proxy in front.
//!
//! It logs through [`tracing`].
//!
//! ```
//! use uncross_config::Config;
//! use uncross_venue::{Options, Venue};
//!
//! let mut config = Config::default();
//! config.listen.set_port(0);
//! let folder = tempfile::tempdir()?;
//!
//! let listener = uncross_console::Listener::bind(&config)?.expect("it is on by default");
//! let venue = Venue::start(folder.path(), &config, Options::default())?;
//! let console = listener.serve(folder.path(), &config, &venue)?;
//! println!("{}", console.url());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assets;
mod cluster;
mod day;
mod guesses;
mod logins;
mod prometheus;
mod reports;
mod routes;
mod server;
mod shield;
mod views;
mod vitals;
mod watch;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use server::{Console, Error, Listener};

/// A request that panics must not take the later ones with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Times reach the page in milliseconds, which a JavaScript number holds exactly.
fn milliseconds(time_ns: u64) -> u64 {
    time_ns / 1_000_000
}
