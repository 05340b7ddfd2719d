//! Why a run gives no results.

use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use uncross_config::WriteError;

/// Why a run gives no results. The message includes the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what its fields are")]
pub enum Error {
    #[error("{}: {cause}", path.display())]
    File { path: PathBuf, cause: String },
    #[error("{}:{line}: {cause}", path.display())]
    Row { path: PathBuf, line: u64, cause: String },
    #[error(transparent)]
    Write(#[from] WriteError),
    #[error(transparent)]
    Venue(#[from] uncross_venue::Error),
    #[error(transparent)]
    Journal(#[from] uncross_journal::Error),
    #[error(transparent)]
    Client(#[from] uncross_client::Error),
    #[error("cannot log on: {0}")]
    LogOn(uncross_client::Error),
    #[error("{0}")]
    Settings(String),
    #[error("cannot {action}: {cause}")]
    Host { action: &'static str, cause: io::Error },
    /// The run itself went wrong, though its settings and input were good.
    #[error("{0}")]
    Check(String),
    #[error("the run was interrupted")]
    Interrupted,
}

impl Error {
    pub(crate) fn unwritable(path: &Path, cause: impl Display) -> Error {
        Error::File { path: path.to_owned(), cause: format!("cannot be written: {cause}") }
    }

    pub(crate) fn host(action: &'static str) -> impl FnOnce(io::Error) -> Error {
        move |cause| Error::Host { action, cause }
    }
}
