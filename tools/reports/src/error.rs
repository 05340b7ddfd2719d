//! Why no report was made.

use std::io;
use std::path::{Path, PathBuf};

use jiff::civil::Date;
use uncross_config::Faults;

/// Why no report was made. The files of earlier runs are as they were.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The journal cannot be read.
    #[error(transparent)]
    Journal(#[from] uncross_journal::Error),
    /// A file that the report needs has faults.
    #[error(transparent)]
    Files(#[from] Faults),
    /// A file is not what it should be.
    #[error("{}: {}", .0.display(), .1)]
    Invalid(PathBuf, String),
    /// The host refused.
    #[error("cannot use {}: {}", .0.display(), .1)]
    Io(PathBuf, io::Error),
    /// The journal has no trading day at all.
    #[error("the venue has not begun a trading day")]
    NoDay,
    /// The journal has no trading day of this date.
    #[error("{0} was no trading day of this venue")]
    NoSuchDay(Date),
    /// No member has this code.
    #[error("{0:?} is no member of this venue")]
    NoSuchMember(String),
    /// The caller asked it to stop.
    #[error("the reports were not finished")]
    Stopped,
}

pub(crate) type Result<T = ()> = std::result::Result<T, Error>;

/// Names the file of an error.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T, E: Into<io::Error>> At<T> for std::result::Result<T, E> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::Io(path.to_owned(), cause.into()))
    }
}
