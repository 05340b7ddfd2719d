//! A partition's snapshots: `snapshots/partition-0/00000000000000001234.snapshot` is its state
//! after command 1234. A [`Replica`](crate::Replica) writes them and starts from them.

pub(crate) mod file;
mod frames;

use std::collections::BTreeMap;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use uncross_core::{Capacity, Engine};
use uncross_os::fs;

use self::file::Opened;
use crate::error::{Context, Error};
use crate::file::{numbered, sync_folder};
use crate::{Pause, Store, Totals};

/// What a snapshot holds beside the engine, by name. To the journal they are only bytes.
pub type Sections = BTreeMap<String, Vec<u8>>;

/// What a snapshot says of itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SnapshotHeader {
    /// The rules of the program that wrote it. Any later rules can start from it.
    pub rules_version: u32,
    /// Its partition.
    pub partition: u16,
    /// The last command in it.
    pub sequence: u64,
    /// That command's time.
    pub time_ns: u64,
    /// How many events that command had. With its time, this ties the snapshot to its journal.
    pub events: u64,
    /// The latest trading day that any instrument had begun.
    pub day: Option<Date>,
    /// The first command that its venue could still need to read.
    pub first_needed: u64,
    /// All that had happened since the first start.
    pub totals: Totals,
    /// The least capacity that holds it.
    pub holds: Capacity,
}

/// A snapshot file with a sound header. The rest of it may be unchecked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// Where it is.
    pub file: PathBuf,
    /// Its size.
    pub bytes: u64,
    /// What it says of itself.
    #[serde(flatten)]
    pub header: SnapshotHeader,
}

impl Deref for Snapshot {
    type Target = SnapshotHeader;

    fn deref(&self) -> &SnapshotHeader {
        &self.header
    }
}

impl Snapshot {
    /// Reads a file's header.
    pub fn open(file: &Path) -> Result<Snapshot, Error> {
        Ok(Opened::open(file, &Pause::default())?.snapshot)
    }

    /// Reads and checks all of it, with no journal. The engine has no room for more than it holds.
    pub fn read(&self) -> Result<(Engine, Sections), Error> {
        Opened::open(&self.file, &Pause::default())?.restore(self.holds, 0)
    }

    /// Its sections, after a check of all its checksums.
    pub fn sections(&self) -> Result<Sections, Error> {
        Opened::open(&self.file, &Pause::default())?.sections()
    }

    /// Deletes it.
    pub fn remove(&self) -> Result<(), Error> {
        fs::remove_file(&self.file).to("remove", &self.file)
    }
}

fn folder(store: &Store, partition: u16) -> PathBuf {
    store.home(partition).join("snapshots").join(format!("partition-{partition}"))
}

pub(crate) fn path(store: &Store, partition: u16, sequence: u64) -> PathBuf {
    folder(store, partition).join(format!("{sequence:020}.snapshot"))
}

/// A partition's snapshot files, sound or not, oldest first, with those of the store's archives.
pub fn snapshot_files(store: impl Into<Store>, partition: u16) -> Result<Vec<PathBuf>, Error> {
    let store = store.into();
    let sequence = |name: &str| {
        let digits = name.strip_suffix(".snapshot").filter(|digits| digits.len() == 20)?;
        digits.parse::<u64>().ok()
    };
    let mut files = BTreeMap::new();
    for store in store.archives().chain([store.clone()]) {
        let sequences = numbered(&folder(&store, partition), sequence)?;
        files.extend(sequences.into_iter().map(|it| (it, path(&store, partition, it))));
    }
    Ok(files.into_values().collect())
}

/// Those of them whose header can be read.
pub fn snapshots(store: impl Into<Store>, partition: u16) -> Result<Vec<Snapshot>, Error> {
    let files = snapshot_files(store, partition)?;
    Ok(files.iter().filter_map(|file| Snapshot::open(file).ok()).collect())
}

/// The first command that a venue in this folder can need, to start or to retransmit. Segments
/// that end before it can be archived.
pub fn first_needed(store: impl Into<Store>, partition: u16) -> Result<u64, Error> {
    Ok(snapshots(store, partition)?.last().map_or(1, |newest| newest.first_needed))
}

/// Renames a snapshot that is of no use, so that it is reported once and takes no other's place.
pub(crate) fn set_aside(file: &Path) -> Result<(), Error> {
    fs::rename(file, file.with_extension("damaged")).to("set aside", file)?;
    sync_folder(file.parent().expect("it is in its partition's folder"))
}
