//! What can go wrong.

use std::io;
use std::time::Duration;

use crate::Rejection;

/// A failure. After `Invalid` and `Full` the request was not queued, and the session goes on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The socket failed.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The venue refused a logon, or a request so faulty that it ended the session.
    #[error("the venue refused: {0}")]
    Refused(Rejection),
    /// The venue ended the session, for this reason.
    #[error("the venue ended the session: {0}")]
    LoggedOut(String),
    /// The venue closed the connection and gave no reason.
    #[error("the venue closed the connection")]
    Closed,
    /// No answer or heartbeat came within this time.
    #[error("the venue has not answered for {0:?}")]
    TimedOut(Duration),
    /// What came is not ETI 10.0.
    #[error("the venue's message is not ETI 10.0: {0}")]
    Malformed(String),
    /// ETI cannot carry the request.
    #[error("{0}")]
    Invalid(String),
    /// The venue's record ends before the saved progress: it is another venue, or has lost data.
    #[error("the venue's record lacks messages that this session has had")]
    Diverged,
    /// Live messages came faster than those that were missed.
    #[error("64 MiB of live messages have come during the recovery")]
    Overrun,
    /// 16 MiB of requests wait for the venue to read them. Poll, and try again.
    #[error("16 MiB of requests wait for the venue to read them")]
    Full,
}
