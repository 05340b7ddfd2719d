//! A copy of a partition's files: sent in pieces, gathered aside, and put in place of the old ones.

use std::collections::VecDeque;
use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Component, Path, PathBuf};

use bytes::Bytes;
use serde::{Deserialize, Serialize};
use tokio::sync::OwnedMutexGuard;
use uncross_journal::Part;
use uncross_journal::log::{Commit, EntryId};

use crate::log::BATCH_BYTES;
use crate::other;
use crate::state::State;

/// Is there once a copy is whole, and is to replace the old files whatever happens. It names the
/// folder that they go to.
const WHOLE: &str = "whole";

#[derive(Serialize, Deserialize)]
pub(crate) struct Piece {
    pub path: PathBuf,
    /// None ends the file.
    pub bytes: Bytes,
}

/// A whole copy that waits aside.
pub(crate) struct Incoming {
    pub decree: Vec<u8>,
    /// No other copy is taken meanwhile.
    pub _turn: OwnedMutexGuard<()>,
}

/// The sender's end.
pub(crate) struct Packer(pub VecDeque<Part>);

impl Packer {
    /// The snapshots and the journal up to this entry, and then the files of the folder `extra`.
    pub(crate) fn open(
        folder: &Path,
        partition: u16,
        last: u64,
        extra: bool,
    ) -> io::Result<Packer> {
        let mut parts = uncross_journal::parts(folder, partition, Some(last)).map_err(other)?;
        for entry in fs::read_dir(folder.join(EXTRA)).into_iter().flatten().filter(|_| extra) {
            let path = Path::new(EXTRA).join(entry?.file_name());
            // One that has gone meanwhile was a draft.
            if let Ok(file) = File::open(folder.join(&path)) {
                let bytes = file.metadata()?.len();
                parts.push(Part { path, content: Box::new(file.take(bytes)) });
            }
        }
        Ok(Packer(parts.into()))
    }

    pub(crate) fn next(&mut self) -> io::Result<Option<Piece>> {
        let Some(Part { path, content }) = self.0.front_mut() else { return Ok(None) };
        let (path, mut bytes) = (path.clone(), Vec::new());
        if content.take(BATCH_BYTES as u64).read_to_end(&mut bytes)? == 0 {
            self.0.pop_front();
        }
        Ok(Some(Piece { path, bytes: bytes.into() }))
    }
}

/// FIX's store, which follows from the log and goes with it.
const EXTRA: &str = "fix";

fn aside(folder: &Path, partition: u16) -> PathBuf {
    folder.join(format!("incoming-{partition}"))
}

/// The folders that a copy replaces. FIX's is only in a node's own.
fn replaced(partition: u16) -> [PathBuf; 3] {
    let own = |kind: &str| Path::new(kind).join(format!("partition-{partition}"));
    [own("snapshots"), EXTRA.into(), own("journal")]
}

/// The receiver's end.
pub(crate) struct Unpacker {
    pub aside: PathBuf,
    partition: u16,
    file: Option<File>,
}

impl Unpacker {
    pub(crate) fn open(folder: &Path, partition: u16) -> io::Result<Unpacker> {
        finish(folder, partition)?;
        let aside = aside(folder, partition);
        DirBuilder::new().mode(0o700).create(&aside)?;
        Ok(Unpacker { aside, partition, file: None })
    }

    pub(crate) fn take(&mut self, Piece { path, bytes }: &Piece) -> io::Result<()> {
        let is_plain = path.components().all(|it| matches!(it, Component::Normal(_)));
        let is_in = |folder: &&Path| replaced(self.partition).iter().any(|it| it == folder);
        let folder = path.parent().filter(|it| is_plain && is_in(it));
        let folder = folder.ok_or_else(|| other(format!("{path:?} is no file of a copy")))?;
        let file = match &mut self.file {
            Some(file) => file,
            None => {
                fs::create_dir_all(self.aside.join(folder))?;
                self.file.insert(create(&self.aside.join(path))?)
            }
        };
        // One large sync would hold up the log's on the same disk.
        file.write_all(bytes).and_then(|()| file.sync_all())?;
        if bytes.is_empty() {
            self.file = None;
            folder.ancestors().try_for_each(|it| sync(&self.aside.join(it)))?;
        }
        Ok(())
    }
}

/// FIX's store has members' messages, so a copy is its owner's alone.
fn create(path: &Path) -> io::Result<File> {
    use std::os::unix::fs::OpenOptionsExt;
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

fn sync(folder: &Path) -> io::Result<()> {
    File::open(folder)?.sync_all()
}

/// Puts the copy that has come, and that ends with this entry, in place. The old files are kept
/// under `superseded`, as they can have history that the copy lacks.
pub(crate) fn install(
    folder: &Path,
    partition: u16,
    last: EntryId,
    state: Option<&State>,
) -> io::Result<()> {
    let aside = aside(folder, partition);
    let mut commit = Commit::open(&aside, partition).map_err(other)?;
    commit.advance(last).and_then(|()| commit.sync()).map_err(other)?;
    if let Some(state) = state {
        state.write(&aside, partition)?;
        fs::create_dir_all(aside.join(EXTRA))?;
    }
    fs::create_dir_all(aside.join(&replaced(partition)[0]))?;
    let had_any = Commit::open(folder, partition).map_err(other)?.last().is_some();
    let name = had_any.then(|| format!("superseded/partition-{partition}-before-{}", last.index));
    let content = Box::new(io::Cursor::new(name.unwrap_or_default()));
    Part { path: WHOLE.into(), content }.write(&aside).map_err(other)?;
    sync(folder).and_then(|()| finish(folder, partition))
}

/// Completes an installation that a crash has cut short, or drops a copy that is not whole.
pub(crate) fn finish(folder: &Path, partition: u16) -> io::Result<()> {
    let aside = aside(folder, partition);
    if let Ok(name) = fs::read_to_string(aside.join(WHOLE)) {
        let old = if name.is_empty() { aside.join("old") } else { folder.join(name) };
        for path in replaced(partition).iter().filter(|it| aside.join(it).exists()) {
            if folder.join(path).exists() {
                shift(&folder.join(path), &old.join(path))?;
            }
            shift(&aside.join(path), &folder.join(path))?;
        }
        fs::remove_file(aside.join(WHOLE)).and_then(|()| sync(&aside))?;
    }
    if aside.exists() { fs::remove_dir_all(aside) } else { Ok(()) }
}

fn shift(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to.parent().expect("it was joined"))?;
    fs::rename(from, to)?;
    let folders = to.ancestors().skip(1).take(4).chain(from.parent());
    folders.filter(|it| !it.as_os_str().is_empty()).try_for_each(sync)
}
