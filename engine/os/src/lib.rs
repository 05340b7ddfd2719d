//! What a venue asks of the operating system, other than sockets: threads, channels, time, files
//! and randomness.
//!
//! The modules are the standard library's own, so they cost nothing. With the `simulation` feature,
//! which only tests turn on, they are look-alikes that go to a simulated host if the calling thread
//! has installed one. Code that is to run in a simulation takes these from here, and blocks in no
//! other way.
//!
//! ```
//! use uncross_os::{mpsc, thread};
//!
//! let (sender, receiver) = mpsc::channel();
//! let drawer = thread::spawn(move || sender.send(uncross_os::random().is_ok()));
//! assert_eq!(receiver.recv(), Ok(true));
//! assert!(drawer.join().is_ok());
//! ```

use std::io;
#[cfg(not(feature = "simulation"))]
pub use std::{fs, sync::mpsc, thread, time};

#[cfg(feature = "simulation")]
pub mod simulation;
#[cfg(feature = "simulation")]
pub use simulation::{fs, mpsc, thread, time};

/// A number from the system's generator, which nobody can predict.
pub fn random() -> io::Result<u64> {
    #[cfg(feature = "simulation")]
    if let Some(host) = simulation::host() {
        return Ok(host.random());
    }
    getrandom::u64().map_err(|error| io::Error::other(error.to_string()))
}

/// The simulation's time in nanoseconds since 1970, if this thread runs one.
#[inline(always)]
pub fn simulated_ns() -> Option<u64> {
    #[cfg(feature = "simulation")]
    return simulation::host().map(|host| host.now_ns());
    #[cfg(not(feature = "simulation"))]
    None
}

/// Whether this thread runs a simulation. Without the feature it is a constant.
#[inline(always)]
pub fn is_simulated() -> bool {
    simulated_ns().is_some()
}

/// A loop that polls and never blocks calls this after each round, so that a simulation can run
/// its other threads. `busy` says whether the round got on.
#[inline(always)]
pub fn end_round(busy: bool) {
    #[cfg(feature = "simulation")]
    if let Some(host) = simulation::host() {
        host.end_round(busy);
    }
    let _ = busy;
}

/// A file with no name, which `real` makes unless this thread runs a simulation.
pub fn unnamed_file(real: impl FnOnce() -> io::Result<std::fs::File>) -> io::Result<fs::File> {
    #[cfg(feature = "simulation")]
    return match simulation::host() {
        Some(host) => host.open_unnamed().map(fs::File::simulated),
        None => real().map(fs::File::from),
    };
    #[cfg(not(feature = "simulation"))]
    real()
}

/// Tells a simulation that a rare situation has come about, so that it can show what it covers.
#[inline(always)]
pub fn reach(situation: &'static str) {
    #[cfg(feature = "simulation")]
    if let Some(host) = simulation::host() {
        host.reach(situation);
    }
    let _ = situation;
}
