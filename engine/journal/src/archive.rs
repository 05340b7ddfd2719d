//! Moves the segments that a venue no longer needs to another folder.

use std::io::Read;
use std::path::{Path, PathBuf};

use serde::Serialize;
use uncross_os::fs::{self, File};

use crate::error::{Context, Error};
use crate::file::{self, numbered, put};
use crate::folder::{Folder, Lock};
use crate::format::{BLOCK_BYTES, SegmentHeader};
use crate::segment::Segment;
use crate::{Reader, Snapshot, Store, snapshot, snapshots};

/// What archiving has done with a partition.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Archived {
    /// The first command that the venue still needs: 1 without a sound snapshot.
    pub first_needed: u64,
    /// The segments that it has moved, where they now are.
    pub segments: Vec<PathBuf>,
    /// Their size.
    pub bytes: u64,
    /// Its copy of a snapshot, for a replay of later archived segments to start from.
    pub snapshot: Option<PathBuf>,
}

/// Moves to `to` a partition's segments that end before all that its snapshots need. It works
/// beside a running venue. A segment goes only once its copy is synced and read back intact, so a
/// crash loses nothing, and the next call finishes the work.
///
/// Of a replicated log, the entries after the index `released` stay: another node may need them.
pub fn archive(
    venue: &Path,
    partition: u16,
    to: &Path,
    released: Option<u64>,
) -> Result<Archived, Error> {
    let source = Folder::new(Store::new(venue).with_archive(to), partition);
    let (target, lock) = (Folder::new(to, partition), source.path.join("archive.lock"));
    File::create(&lock).to("create", &lock)?;
    let _alone = match Lock::take(&lock) {
        Err(Error::Locked(_)) => return Err(refuse(venue, "is being archived already")),
        lock => lock?,
    };
    let (first_needed, oldest) = needs(venue, partition)?;
    let _room = match target.lock() {
        Err(Error::Locked(_)) => return Err(refuse(to, "is in use by a venue or as an archive")),
        lock => lock?,
    };
    if target.is_counted() || crate::log::commit::read(&target)?.is_some() {
        return Err(refuse(to, "is a venue's own folder, and cannot be an archive"));
    }
    file::sync_folder(&to.join(".."))?;

    let mut done = Archived { first_needed, segments: Vec::new(), bytes: 0, snapshot: None };
    let last = Reader::open_at(&source.store, partition, u64::MAX)?.segments();
    for number in source.files()?.into_iter().filter(|number| *number < last) {
        let following = source.open(number + 1)?.header;
        let is_held = released.is_some_and(|index| following.last.entries > index + 1);
        if following.first_sequence > first_needed || oldest.is_none() || is_held {
            break;
        }
        move_segment(&source, &target, number, &following)?;
        done.segments.push(target.segment(number));
        done.bytes += following.previous_bytes.get();
    }
    if let Some(oldest) = oldest.filter(|_| !done.segments.is_empty()) {
        done.snapshot = copy_snapshot(&oldest, &target)?;
    }
    Ok(done)
}

fn refuse(path: &Path, cause: &'static str) -> Error {
    Error::CannotArchive { path: path.to_owned(), cause }
}

/// The first command that a start from any snapshot may read, and the oldest sound snapshot.
fn needs(venue: &Path, partition: u16) -> Result<(u64, Option<Snapshot>), Error> {
    let all = snapshots(venue, partition)?;
    let first = all.first().zip(all.last()).map(|(old, new)| old.sequence.min(new.first_needed));
    let is_sound = |it: &Snapshot| it.sections().is_ok() && it.reader(venue, partition).is_ok();
    let oldest = all.into_iter().find(is_sound);
    Ok((first.filter(|_| oldest.is_some()).unwrap_or(1), oldest))
}

fn move_segment(
    source: &Folder,
    target: &Folder,
    number: u64,
    following: &SegmentHeader,
) -> Result<(), Error> {
    let (from, to) = (source.segment(number), target.segment(number));
    check(&from, following)?;
    if Segment::open(to.clone()).is_ok_and(|there| there.header.salt != following.previous_salt) {
        return Err(refuse(&to, "is of another journal: give each venue an archive of its own"));
    }
    copy(&from, &to, following.previous_bytes.get())?;
    check(&to, following)?;

    let prefix = format!("{number:08}.");
    let torn = |name: &str| name.strip_prefix(&prefix)?.strip_suffix(".torn")?.parse::<u64>().ok();
    for offset in numbered(&source.path, torn)? {
        let [from, to] = [&from, &to].map(|it| it.with_extension(format!("{offset}.torn")));
        copy(&from, &to, u64::MAX)?;
        fs::remove_file(&from).to("remove", &from)?;
    }
    source.note_archived(number)?;
    fs::remove_file(&from).to("remove", &from)?;
    file::sync_folder(&source.path)
}

/// Copies a file's first bytes, and has the next read of the copy go to the disk.
fn copy(from: &Path, to: &Path, bytes: u64) -> Result<(), Error> {
    let content = File::open(from).to("open", from)?.take(bytes);
    file::evict(&put(to, content)?, 0);
    Ok(())
}

/// Checks that a file holds all of the segment before this header, intact.
fn check(path: &Path, following: &SegmentHeader) -> Result<(), Error> {
    let (mut segment, mut offset) = (Segment::open(path.to_owned())?, BLOCK_BYTES as u64);
    if segment.header.salt != following.previous_salt {
        let cause = "this segment and the one after are from different journals";
        return Err(Error::damaged(path, 0, cause));
    }
    while offset < following.previous_bytes.get() {
        let cause = "a group that had been synced fails its checksum";
        offset =
            segment.group(offset)?.ok_or_else(|| Error::damaged(path, offset, cause))?.end_offset;
    }
    Ok(())
}

/// `None` if the venue has dropped it meanwhile.
fn copy_snapshot(snapshot: &Snapshot, target: &Folder) -> Result<Option<PathBuf>, Error> {
    let to = snapshot::path(&target.store, target.partition, snapshot.sequence);
    let folder = to.parent().expect("it is in its partition's folder");
    fs::create_dir_all(folder).to("create", folder)?;
    folder.ancestors().skip(1).take(2).try_for_each(file::sync_folder)?;
    match copy(&snapshot.file, &to, u64::MAX) {
        Err(error) if error.is_not_found() => Ok(None),
        copied => copied.and_then(|()| Snapshot::open(&to)?.sections()).map(|_| Some(to)),
    }
}
