//! The record of a venue: for each partition, every command and then its events.
//!
//! - A command that was reported durable is there after any crash that its [`Durability`] covers.
//! - Appending makes no system call, allocates nothing and never blocks. A background thread
//!   writes and syncs, in groups.
//! - Damage is never passed over. An unfinished write at the end is a [`TornTail`]; anything else
//!   is an [`Error`] that names the file and the offset.
//! - A [`Reader`] streams in bounded memory, changes nothing, and works beside a running venue.
//! - A [`Replica`] is the engine at any point of the record. It writes the [`Snapshot`]s that a
//!   [`Recovery`] starts from.
//! - In a cluster the journal is also the replicated [`log`].
//!
//! ```
//! use uncross_core::{Capacity, Command, Member, MemberId};
//! use uncross_journal::{Journal, Options};
//!
//! let venue = tempfile::tempdir()?;
//! let options = Options::new(0, Capacity::new(100, 1, 1));
//! let (mut journal, mut state) = Journal::open(venue.path(), &options, |_| {}, |_| {})?;
//!
//! let (command, mut events) = (Command::DefineMember(MemberId(0), Member::default()), Vec::new());
//! state.engine.apply(1_000, &command, &mut events);
//! journal.append_command(state.sequence + 1, 1_000, &command)?;
//! events.iter().try_for_each(|event| journal.append_event(event))?;
//! journal.close()?;
//!
//! let replayed = uncross_journal::replay(venue.path(), 0)?;
//! assert_eq!(replayed.engine.state_hash(), state.engine.state_hash());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod archive;
mod backup;
mod bare;
mod catalogue;
mod codec;
mod error;
mod extent;
mod file;
mod folder;
mod format;
mod journal;
pub mod log;
mod opening;
mod origin;
mod reader;
mod record;
mod recovery;
mod replay;
mod replica;
mod scribe;
mod segment;
mod snapshot;
mod spare;
mod store;
#[cfg(test)]
mod tests;
mod totals;
mod writer;

pub use archive::{Archived, archive};
pub use backup::{Part, backup, parts};
pub use bare::BareSync;
pub use catalogue::{SegmentInfo, segments};
pub use error::{Error, Place};
pub use folder::partitions;
pub use journal::{Durability, Full, Journal, Options};
pub use origin::Origin;
pub use reader::{Reader, TornTail};
pub use record::{Record, fits};
pub use recovery::{Recovery, Replayed, replay};
pub use replica::{Pause, Replica, Until};
pub use snapshot::{Sections, Snapshot, SnapshotHeader, first_needed, snapshot_files, snapshots};
pub use store::Store;
pub use totals::{Totals, state_hash};
