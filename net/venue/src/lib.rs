//! A running venue: sockets, matchers, the journal and the clock, wired together.
//!
//! - Nothing about a command leaves before it is as durable as the configuration asks.
//! - An order costs no allocation and no lock. A full ring pushes back as far as the member's
//!   socket, and nothing is dropped.
//! - Members are read in turn. One that stalls or sends garbage loses only its own connection.
//! - A start recovers from the journal, and a stop answers and journals all that it had taken.
//! - Snapshots are made from the journal in the background, so a start replays only its end.
//! - In a [`cluster`], each node's follower is ready to become such a venue.
//!
//! ```
//! use uncross_config::{Config, Segment};
//! use uncross_core::{Price, TickTable};
//! use uncross_venue::{Options, Venue};
//!
//! let mut config = Config::default();
//! config.listen.set_port(0);
//! let ticks = TickTable::fixed(Price::whole(1))?;
//! config.add_instrument("TEST", Segment::ALWAYS_OPEN, ticks, Price::whole(100));
//! let folder = tempfile::tempdir()?;
//!
//! let venue = Venue::start(folder.path(), &config, Options::default())?;
//! println!("ETI on {} over {}", venue.address(), venue.transport());
//! assert_eq!(venue.stop()?.totals.trades, 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod cluster;
pub mod control;
mod error;
mod fix;
mod guard;
mod layout;
mod link;
mod local_network;
mod matcher;
mod metrics;
mod network;
mod notice;
mod out_of_band;
pub mod probe;
mod reference;
mod relay;
mod roster;
mod scheduler;
mod snapshots;
mod start;
mod tcp;
#[cfg(test)]
mod tests;
mod venue;
mod wiring;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use error::{Error, SubmitError};
pub use layout::Placement;
pub use local_network::LocalNetwork;
pub use metrics::{Connection, GatewayFigures, Latency, Metrics, PartitionFigures, Protocol};
pub use notice::{Notice, Notify};
pub use snapshots::Snapshots;
pub use uncross_journal::{Record, Snapshot, Totals};
pub use uncross_runtime::Clock;
pub use uncross_transport::XdpStatus;
pub use venue::{Handles, Observer, Options, Summary, Venue};

/// What a mutex guards here is whole after any panic.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
