//! Where a venue's record is.

use std::path::{Path, PathBuf};

/// A venue's folder, and the archives that are at hand. A path converts into one without.
#[derive(Clone, Debug)]
pub struct Store {
    venue: PathBuf,
    archives: Vec<PathBuf>,
}

impl Store {
    /// A venue's folder.
    pub fn new(venue: &Path) -> Store {
        Store { venue: venue.to_owned(), archives: Vec::new() }
    }

    /// Has readers look in this folder too for what was archived.
    pub fn with_archive(mut self, archive: &Path) -> Store {
        self.archives.push(archive.to_owned());
        self
    }

    /// The venue's folder.
    pub fn venue(&self) -> &Path {
        &self.venue
    }

    /// The folder of a partition's segments.
    pub fn partition_folder(&self, partition: u16) -> PathBuf {
        self.venue.join("journal").join(format!("partition-{partition}"))
    }

    /// Each is laid out as a venue's folder is.
    pub(crate) fn archives(&self) -> impl Iterator<Item = Store> {
        self.archives.iter().map(Store::from)
    }
}

impl<P: AsRef<Path> + ?Sized> From<&P> for Store {
    fn from(venue: &P) -> Store {
        Store::new(venue.as_ref())
    }
}

impl From<&Store> for Store {
    fn from(store: &Store) -> Store {
        store.clone()
    }
}
