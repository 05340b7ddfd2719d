//! Copies a venue's record as a crash would have left it, while the venue may be writing.

use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};

use uncross_os::fs::{self, File};

use crate::error::{Context, Error};
use crate::extent::Extent;
use crate::file::{put, sync_folder};
use crate::folder::{ARCHIVED, Folder, NEWEST};
use crate::{Reader, Store, partitions, snapshot, snapshot_files};

/// One file of a copy.
pub struct Part {
    /// Its place in a venue's folder.
    pub path: PathBuf,
    /// Its bytes.
    pub content: Box<dyn Read + Send>,
}

impl Part {
    /// Writes and syncs it in a venue's folder, whole or not at all.
    pub fn write(self, venue: &Path) -> Result<(), Error> {
        let path = venue.join(&self.path);
        let folder = path.parent().expect("it was joined");
        fs::create_dir_all(folder).to("create", folder)?;
        put(&path, self.content)?;
        folder.ancestors().skip(1).take(self.path.iter().count() - 1).try_for_each(sync_folder)
    }
}

/// Copies the snapshots and the segments that are not archived into a folder that has none, and
/// syncs them. Gives each partition's last command in the copy. The copy of a replicated log has
/// what was committed, and is a plain journal.
pub fn backup(store: impl Into<Store>, to: &Path) -> Result<Vec<u64>, Error> {
    let store = store.into();
    let count = partitions(&store)?;
    // These first: a snapshot is good only with a journal that has come at least as far.
    let snapshots =
        (0..count).map(|partition| snapshot_parts(store.home(partition), partition, u64::MAX));
    let snapshots = snapshots.collect::<Result<Vec<_>, _>>()?;
    let copy = |(partition, snapshots): (u16, Vec<Part>)| {
        let target = Folder::new(to, partition);
        let _lock = target.lock()?;
        let source = Folder::new(store.home(partition), partition);
        let (segments, last) = segment_parts(Extent::committed(source)?)?;
        snapshots.into_iter().chain(segments).try_for_each(|part| part.write(to))?;
        target.count().map(|()| last)
    };
    (0..).zip(snapshots).map(copy).collect()
}

/// The same of one partition, as files to send. Of a replicated log it has the entries up to the
/// index `last`, which must be committed.
pub fn parts(venue: &Path, partition: u16, last: Option<u64>) -> Result<Vec<Part>, Error> {
    let all = Extent::committed(Folder::new(venue, partition))?;
    let extent = last.into_iter().try_fold(all, |all, last| all.first(last + 1))?;
    let (segments, sequence) = segment_parts(extent)?;
    // Where the entries are cut short, the last command may lack some of its events.
    let mut parts = snapshot_parts(venue, partition, sequence + u64::from(last.is_none()))?;
    parts.extend(segments);
    Ok(parts)
}

fn part(venue: &Path, path: &Path, content: impl Read + Send + 'static) -> Part {
    let path = path.strip_prefix(venue).expect("it was joined to that").to_owned();
    Part { path, content: Box::new(content) }
}

/// Those before the command `end`.
fn snapshot_parts(venue: &Path, partition: u16, end: u64) -> Result<Vec<Part>, Error> {
    let end = snapshot::path(&venue.into(), partition, end);
    let open = |path: &PathBuf| Ok(part(venue, path, File::open(path).to("open", path)?));
    let (mut listed, mut before) = (snapshot_files(venue, partition)?, Vec::new());
    loop {
        match listed.iter().filter(|it| **it < end).map(open).collect::<Result<Vec<_>, Error>>() {
            // The venue has just dropped one for a newer.
            Err(error) if error.is_not_found() && listed != before => {
                before = std::mem::replace(&mut listed, snapshot_files(venue, partition)?);
            }
            parts => return parts,
        }
    }
}

/// With the last command that they have.
fn segment_parts(extent: Extent) -> Result<(Vec<Part>, u64), Error> {
    let source = extent.folder.clone();
    // What is intact now never changes. Past it, a copy could see a write and miss the one before.
    let mut reader = Reader::at_command(extent, u64::MAX)?;
    reader.next().transpose()?;
    let (last, archived) = (reader.header().number.get(), source.archived());
    let (venue, mut parts) = (source.store.venue(), Vec::new());
    for number in archived + 1..=last {
        let (path, end) = (source.segment(number), reader.end().offset);
        let file = File::open(&path).to("open", &path)?;
        parts.push(part(venue, &path, file.take(if number == last { end } else { u64::MAX })));
    }
    for (name, number) in [(NEWEST, last), (ARCHIVED, archived)].iter().filter(|it| it.1 > 0) {
        parts.push(part(venue, &source.path.join(name), Cursor::new(format!("{number}\n"))));
    }
    Ok((parts, reader.next_sequence() - 1))
}
