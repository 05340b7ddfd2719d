//! Keeps one partition's journal the same on several machines. The consensus is [openraft]'s, and
//! none of its types leaves this crate.
//!
//! - The journal is the Raft log. Its readers see only what is committed.
//! - [`Mandate::commit`] returns once a majority has the entry on disk, this node among them.
//!   Nothing may be released on any other ground: a leader that is cut off still calls itself one.
//! - Nodes prove to each other that they have the cluster's [`Key`], and encrypt what they say.
//! - A node that lacks entries which the leader has released gets a copy of its folder.
//!
//! It runs on two threads of its own, which inherit the starter's cores.

mod channel;
mod entry;
mod group;
mod key;
mod log;
mod machine;
mod mandate;
mod message;
mod mirror;
mod peer;
mod server;
mod state;
#[cfg(test)]
mod tests;
mod transfer;

use std::io;
use std::net::SocketAddr;
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use entry::recorded;
pub use group::{Group, Role, Settings, Standing, found, released};
pub use key::Key;
pub use mandate::Mandate;
pub use mirror::mirror;
pub use peer::Caller;

/// A node's number, which no other node of its cluster has had.
pub type NodeId = u64;

/// What a [`Group`] needs of the program around it. Each method may block, unless it says so.
pub trait Host: Send + Sync + 'static {
    /// Where another node listens. It must not block.
    fn address(&self, node: NodeId) -> Option<SocketAddr>;

    /// Does what [`Mandate::enact`] has committed, durably. After a crash it may come again.
    fn enact(&self, decree: &[u8]) -> io::Result<()>;

    /// A decree that has the effect of all so far, for a node that gets a copy.
    fn decree(&self) -> io::Result<Vec<u8>>;

    /// Runs `replace`, which swaps the node's journal for a copy, while nothing reads that.
    fn vacate(&self, replace: &mut dyn FnMut());

    /// Answers a [`Caller`].
    fn answer(&self, question: &[u8]) -> Vec<u8>;

    /// A connection was refused, or a copy has been taken: something for the log. It must not block.
    fn tell(&self, text: String);
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs work that waits for a disk away from the thread that Raft's timers run on.
async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}

fn other(cause: impl ToString) -> io::Error {
    io::Error::other(cause.to_string())
}
