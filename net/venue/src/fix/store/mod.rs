//! The file that holds FIX's sequence numbers, sent messages and requests.
//!
//! After its header come batches, each of which counts whole or not at all: the length of its
//! entries (8 bytes), their CRC-32C, a stamp (8 bytes), a CRC-32C of the file's salt, the batch's
//! offset and those 20 bytes, and then the entries, each a length (4 bytes) and postcard. Numbers
//! are little-endian.
//!
//! In a cluster each batch is first an entry of the replicated log, whose index is its stamp. What
//! the file loses, the log gives again. On one machine the stamp is 0.

mod batches;
#[cfg(test)]
mod tests;

use std::io::{self, BufReader, ErrorKind, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use uncross_config::Durability;
use uncross_fix::{Entry, Store};
use uncross_os::fs::{self, File};
use uncross_replication::Mandate;

use self::batches::{Batches, for_each_in, seal, split};

const MAGIC: &[u8; 16] = b"uncross fix log\n";
const VERSION: u32 = 1;
/// The magic, the version, a salt of 8 bytes, and a CRC-32C of those.
const HEADER_BYTES: usize = 32;
const BATCH_HEADER_BYTES: usize = 24;
const SEALED_BYTES: usize = 20;
const LENGTH_BYTES: usize = 4;
const REWRITTEN_BATCH_BYTES: usize = 64 << 10;

pub(super) struct FileStore {
    file: File,
    /// Random, so that no member's text can pass for a batch.
    salt: [u8; 8],
    /// Where the next batch goes.
    end: u64,
    /// That batch, with room for its header.
    batch: Vec<u8>,
    syncs: bool,
    failure: Option<io::Error>,
    /// The last batch's.
    pub stamp: u64,
    /// A leader's, for what it adds.
    pub mandate: Option<Mandate>,
}

pub(super) fn path(venue_folder: &Path) -> PathBuf {
    venue_folder.join("fix").join("sessions.log")
}

fn invalid(problem: impl Into<String>) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, problem.into())
}

/// A store with no entries, beside `path`. It gets that name only once it is whole.
fn draft(path: &Path) -> io::Result<(FileStore, PathBuf)> {
    fs::create_dir_all(path.parent().expect("it is in a folder"))?;
    let salt = uncross_os::random()?;
    let mut header = [&MAGIC[..], &VERSION.to_le_bytes(), &salt.to_le_bytes()].concat();
    header.extend(crc32c::crc32c(&header).to_le_bytes());
    let draft = path.with_extension("new");
    let file = File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(true)
        .mode(0o600)
        .open(&draft)?;
    file.write_all_at(&header, 0)?;
    let (salt, end, batch) = (salt.to_le_bytes(), HEADER_BYTES as u64, vec![0; BATCH_HEADER_BYTES]);
    let (syncs, failure, stamp, mandate) = Default::default();
    Ok((FileStore { file, salt, end, batch, syncs, failure, stamp, mandate }, draft))
}

fn sync_folders(path: &Path) -> io::Result<()> {
    let folders = path.ancestors().skip(1).take(2).filter(|folder| !folder.as_os_str().is_empty());
    folders.into_iter().try_for_each(|folder| File::open(folder)?.sync_all())
}

impl FileStore {
    /// Also gives how many bytes of an unfinished write it has cut off.
    pub(super) fn open(path: &Path, durability: Durability) -> io::Result<(FileStore, u64)> {
        if !fs::exists(path)? {
            let (store, draft) = draft(path)?;
            store.file.sync_all().and_then(|()| fs::rename(draft, path))?;
        }
        // The last run may have ended between giving the file its name and this.
        sync_folders(path)?;
        let file = File::options().read(true).write(true).open(path)?;
        let mut header = [0; HEADER_BYTES];
        let whole = file.read_exact_at(&mut header, 0).is_ok();
        if !whole || crc32c::crc32c(&header[..28]).to_le_bytes() != header[28..] {
            return Err(invalid("its header is damaged"));
        }
        if header[..16] != *MAGIC || header[16..20] != VERSION.to_le_bytes() {
            return Err(invalid("it has a format that this version does not know"));
        }
        let (salt, end) = (header[20..28].try_into().expect("8 bytes"), file.metadata()?.len());
        let batch = vec![0; BATCH_HEADER_BYTES];
        let (syncs, (failure, stamp, mandate)) =
            (durability == Durability::Disk, Default::default());
        let mut store = FileStore { file, salt, end, batch, syncs, failure, stamp, mandate };
        let mut batches = store.batches()?;
        let (mut last, mut next) = (batches.offset, batches.offset);
        while batches.next()?.is_some() {
            (last, next) = (next, batches.offset);
        }
        (store.end, store.stamp) = (batches.offset, batches.stamp);
        // A node does not sync each batch, so those from the log can have landed in any order.
        let is_in_log = |stamp: u64| durability == Durability::Quorum && stamp > store.stamp;
        if batches.following_stamp()?.is_some_and(|stamp| !is_in_log(stamp)) {
            return Err(invalid(format!("it is damaged at offset {}", store.end)));
        }
        // What the last run wrote and did not sync is about to be relied on. It is written again,
        // as a sync that failed has left it in the page cache, marked as stored.
        let mut unsure = vec![0; (store.end - last) as usize];
        store.file.read_exact_at(&mut unsure, last)?;
        store.file.write_all_at(&unsure, last)?;
        store.file.set_len(store.end).and_then(|()| store.file.sync_all())?;
        let cut = end - store.end;
        Ok((store, cut))
    }

    /// Reads what is on disk, from its start.
    pub(super) fn batches(&self) -> io::Result<Batches> {
        let (mut reader, offset) = (BufReader::new(self.file.try_clone()?), HEADER_BYTES as u64);
        reader.seek(SeekFrom::Start(offset))?;
        Ok(Batches { reader, salt: self.salt, offset, end: self.end, stamp: 0 })
    }

    /// Makes the entries so far as durable as the venue's journal is. After an error, which is not
    /// tried again, nothing that was made with them may leave.
    pub(super) fn commit(&mut self) -> io::Result<()> {
        self.failure.take().map_or(Ok(()), Err)?;
        if self.batch.len() == BATCH_HEADER_BYTES {
            return Ok(());
        }
        if let Some(mandate) = &self.mandate {
            let index = mandate.record(&self.batch[BATCH_HEADER_BYTES..]);
            self.stamp = index.ok_or(io::Error::other(uncross_journal::Error::NoQuorum))?;
        }
        self.write_batch()?;
        if self.syncs { self.sync() } else { Ok(()) }
    }

    /// Adds a batch that a leader has committed, and gives its entries with their places.
    pub(super) fn follow(&mut self, stamp: u64, batch: &[u8]) -> io::Result<Vec<(u64, Entry)>> {
        assert_eq!(self.batch.len(), BATCH_HEADER_BYTES, "a follower adds nothing of its own");
        self.batch.extend(batch);
        self.stamp = stamp;
        self.write_batch()?;
        let mut entries = Vec::new();
        for_each_in(batch, self.end, &mut |place, entry| entries.push((place, entry)))?;
        Ok(entries)
    }

    fn write_batch(&mut self) -> io::Result<()> {
        let (header, entries) = self.batch.split_at_mut(BATCH_HEADER_BYTES);
        header[..8].copy_from_slice(&(entries.len() as u64).to_le_bytes());
        header[8..12].copy_from_slice(&crc32c::crc32c(entries).to_le_bytes());
        header[12..SEALED_BYTES].copy_from_slice(&self.stamp.to_le_bytes());
        let seal = seal(self.salt, self.end, header);
        header[SEALED_BYTES..].copy_from_slice(&seal);
        self.file.write_all_at(&self.batch, self.end)?;
        self.end += self.batch.len() as u64;
        self.batch = vec![0; BATCH_HEADER_BYTES];
        Ok(())
    }

    /// Replaces the file, whole or not at all, by one with only some of its entries. Gives the old
    /// and new place of each.
    pub(super) fn rewrite(
        &mut self,
        path: &Path,
        keeps: impl Fn(u64, &Entry) -> bool,
    ) -> io::Result<Vec<(u64, u64)>> {
        let ((mut new, draft), mut moves, mut written) = (draft(path)?, Vec::new(), Ok(()));
        new.stamp = self.stamp;
        let copy = |place, entry| {
            if written.is_ok() && keeps(place, &entry) {
                moves.push((place, new.append(entry)));
                if new.batch.len() >= REWRITTEN_BATCH_BYTES {
                    written = new.commit();
                }
            }
        };
        let copied = self.batches().and_then(|batches| batches.for_each_entry(copy));
        let synced = copied.and(written).and_then(|()| new.commit()).and_then(|()| new.vouch());
        if let Err(error) = synced.and_then(|()| fs::rename(&draft, path)) {
            let _ = fs::remove_file(&draft);
            return Err(error);
        }
        // If the new name may not last, neither may anything that is added under it.
        let (failure, mandate) = (sync_folders(path).err(), self.mandate.take());
        *self = FileStore { syncs: self.syncs, failure, mandate, ..new };
        Ok(moves)
    }

    /// Adds an empty batch, so that damage to the one before cannot pass for an unfinished write.
    pub(super) fn vouch(&mut self) -> io::Result<()> {
        self.write_batch().and_then(|()| self.file.sync_all())
    }

    pub(super) fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn fetch(&self, place: u64) -> io::Result<Entry> {
        if let Some(at) = place.checked_sub(self.end) {
            return split(&self.batch[at as usize..]).map(|(entry, _)| entry);
        }
        let mut length = [0; LENGTH_BYTES];
        self.file.read_exact_at(&mut length, place)?;
        let length = u64::from(u32::from_le_bytes(length)) + LENGTH_BYTES as u64;
        let mut bytes = vec![0; length.min(self.end - place) as usize];
        self.file.read_exact_at(&mut bytes, place)?;
        split(&bytes).map(|(entry, _)| entry)
    }
}

impl Store for FileStore {
    fn append(&mut self, entry: Entry) -> u64 {
        let place = self.end + self.batch.len() as u64;
        let bytes = postcard::to_allocvec(&entry).expect("an entry is plain data");
        self.batch.extend((bytes.len() as u32).to_le_bytes());
        self.batch.extend(bytes);
        place
    }

    fn read(&mut self, place: u64) -> Option<Entry> {
        self.fetch(place).map_err(|error| self.failure = Some(error)).ok()
    }
}
