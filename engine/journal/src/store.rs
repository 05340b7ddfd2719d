//! Where a venue's record is.

use std::path::{Path, PathBuf};

/// A venue's folder, and its archive if that is at hand. A path converts into one without.
#[derive(Clone, Debug)]
pub struct Store {
    venue: PathBuf,
    archive: Option<PathBuf>,
}

impl Store {
    /// A venue's folder.
    pub fn new(venue: &Path) -> Store {
        Store { venue: venue.to_owned(), archive: None }
    }

    /// Has readers look in this folder for the segments that were archived.
    pub fn with_archive(self, archive: &Path) -> Store {
        Store { archive: Some(archive.to_owned()), ..self }
    }

    /// The venue's folder.
    pub fn venue(&self) -> &Path {
        &self.venue
    }

    /// The folder of a partition's segments.
    pub fn partition_folder(&self, partition: u16) -> PathBuf {
        self.venue.join("journal").join(format!("partition-{partition}"))
    }

    /// The archive, which is laid out as a venue's folder is.
    pub(crate) fn archive(&self) -> Option<Store> {
        self.archive.as_deref().map(Store::new)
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
