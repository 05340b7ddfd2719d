//! Where a venue's record is.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

/// A venue's folder, and the archives that are at hand. A path converts into one without.
#[derive(Clone, Debug)]
pub struct Store {
    venue: PathBuf,
    archives: Vec<PathBuf>,
    /// The partitions that are in other folders.
    homes: BTreeMap<u16, PathBuf>,
}

impl Store {
    /// A venue's folder.
    pub fn new(venue: &Path) -> Store {
        Store { venue: venue.to_owned(), archives: Vec::new(), homes: BTreeMap::new() }
    }

    /// Has readers look in this folder too for what was archived.
    pub fn with_archive(mut self, archive: &Path) -> Store {
        self.archives.push(archive.to_owned());
        self
    }

    /// Has readers take a partition from this folder, such as that of a cluster's node.
    pub fn with_partition(mut self, partition: u16, folder: &Path) -> Store {
        self.homes.insert(partition, folder.to_owned());
        self
    }

    /// How many partitions it names, if it names any.
    pub(crate) fn named(&self) -> Option<u16> {
        self.homes.last_key_value().map(|(last, _)| last + 1)
    }

    /// The folder that has a partition's journal and snapshots.
    pub fn home(&self, partition: u16) -> &Path {
        self.homes.get(&partition).unwrap_or(&self.venue)
    }

    /// The venue's folder.
    pub fn venue(&self) -> &Path {
        &self.venue
    }

    /// The folder of a partition's segments.
    pub fn partition_folder(&self, partition: u16) -> PathBuf {
        self.home(partition).join("journal").join(format!("partition-{partition}"))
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
