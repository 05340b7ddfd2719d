//! Copies a venue's record as a crash would have left it, while the venue may be writing.

use std::io::Read;
use std::path::Path;

use uncross_os::fs::{self, File};

use crate::error::{Context, Error};
use crate::file::{put, sync_folder};
use crate::folder::Folder;
use crate::{Reader, partitions, snapshot_files};

/// Copies the snapshots and the segments that are not archived into a folder that has none, and
/// syncs them. Gives each partition's last command in the copy.
pub fn backup(venue: &Path, to: &Path) -> Result<Vec<u64>, Error> {
    let count = partitions(venue)?;
    // These first: a snapshot is good only with a journal that has come at least as far.
    (0..count).try_for_each(|partition| copy_snapshots(venue, partition, to))?;
    (0..count).map(|partition| copy_segments(venue, partition, to)).collect()
}

fn copy_snapshots(venue: &Path, partition: u16, to: &Path) -> Result<(), Error> {
    let open = |path: std::path::PathBuf| Ok((File::open(&path).to("open", &path)?, path));
    let (mut listed, mut before) = (snapshot_files(venue, partition)?, Vec::new());
    let files = loop {
        match listed.iter().cloned().map(open).collect::<Result<Vec<_>, Error>>() {
            // The venue has just dropped one for a newer.
            Err(error) if error.is_not_found() && listed != before => {
                before = std::mem::replace(&mut listed, snapshot_files(venue, partition)?);
            }
            files => break files?,
        }
    };
    for (file, path) in files {
        let copy = to.join(path.strip_prefix(venue).expect("it was joined to that"));
        let folder = copy.parent().expect("it is in its partition's folder");
        fs::create_dir_all(folder).to("create", folder)?;
        put(&copy, file)?;
        folder.ancestors().skip(1).take(2).try_for_each(sync_folder)?;
    }
    Ok(())
}

fn copy_segments(venue: &Path, partition: u16, to: &Path) -> Result<u64, Error> {
    let (source, target) = (Folder::new(venue, partition), Folder::new(to, partition));
    let _lock = target.lock()?;
    // What is intact now never changes. Past it, a copy could see a write and miss the one before.
    let mut reader = Reader::open_at(venue, partition, u64::MAX)?;
    reader.next().transpose()?;
    let (last, archived) = (reader.header().number.get(), source.archived());
    target.add_segment(last, &reader.header().encode())?;
    for number in archived + 1..=last {
        let (from, end) = (source.segment(number), reader.end().offset);
        let file = File::open(&from).to("open", &from)?;
        put(&target.segment(number), file.take(if number == last { end } else { u64::MAX }))?;
    }
    if archived > 0 {
        target.note_archived(archived)?;
    }
    Ok(reader.next_sequence() - 1)
}
