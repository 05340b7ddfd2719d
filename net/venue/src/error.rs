//! Why a venue does not start, has ended, or does not take a command.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use uncross_config::{Faults, Transport};

/// Why a venue cannot start, or has ended by itself. The message includes the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Error {
    #[error(transparent)]
    Config(#[from] Faults),
    #[error(transparent)]
    Journal(#[from] uncross_journal::Error),
    #[error("the journal has {recorded} partitions, so there cannot be {configured}")]
    FewerPartitions { recorded: u16, configured: u16 },
    #[error("the reference data cannot be applied: {0}")]
    Reference(String),
    #[error("cannot listen on {address}: {cause}")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error("cannot send the feed from {interface}: {cause}")]
    Feed { interface: Ipv4Addr, cause: io::Error },
    #[error("cannot use the {transport} transport: {cause}")]
    Transport { transport: Transport, cause: io::Error },
    #[error("cannot use {}: {cause}", path.display())]
    FixStore { path: std::path::PathBuf, cause: io::Error },
    #[error("the snapshot's section {0} makes no sense: move that snapshot away")]
    Section(&'static str),
    #[error("durability quorum is for a cluster's nodes; `uncross init --replicas 3` makes some")]
    NoCluster,
    #[error("{0}")]
    Cluster(String),
    #[error("the venue is stopping")]
    Stopping,
    #[error("cannot {action}: {cause}")]
    Host { action: &'static str, cause: io::Error },
}

impl Error {
    pub(crate) fn host(action: &'static str) -> impl FnOnce(io::Error) -> Error {
        move |cause| Error::Host { action, cause }
    }
}

/// Why [`Venue::submit`](crate::Venue::submit) did not take a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what it is")]
pub enum SubmitError {
    #[error("there is no partition {0}")]
    NoPartition(u16),
    #[error("reference data changes only through the venue's control")]
    Definition,
    #[error("only a member's own connection gives a command a request number")]
    RequestNumber,
    #[error("the command is too large for the journal")]
    TooLarge,
    #[error("the venue has stopped")]
    Stopped,
    #[error("this concerns all partitions: use the venue's control")]
    AllPartitions,
}
