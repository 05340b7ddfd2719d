//! The record of a venue: for each partition, every command and then its events.
//!
//! - A command that was reported durable is there after any crash that its [`Durability`] covers.
//! - Appending makes no system call, allocates nothing and never blocks. A background thread
//!   writes and syncs, in groups.
//! - Damage is never passed over. An unfinished write at the end is a [`TornTail`]; anything else
//!   is an [`Error`] that names the file and the offset.
//! - A [`Reader`] streams in bounded memory, changes nothing, and works beside a running venue.
//!

mod error;
mod folder;
mod format;
mod journal;
mod reader;
mod record;
mod segment;
#[cfg(test)]
mod tests;
mod totals;
mod writer;

pub use error::{Error, Place};
pub use folder::partitions;
pub use journal::{Durability, Full, Journal, Options};
pub use reader::{Reader, TornTail};
pub use record::{Record, fits};
pub use totals::{Totals, state_hash};
