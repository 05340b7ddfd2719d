//! A copy of another group's committed log, for reports. It takes no part in that group.

use std::path::{Path, PathBuf};
use std::{fs, io};

use uncross_journal::log::{Commit, EntryId, Log};
use uncross_journal::{Options, snapshot_files};

use crate::log::Stored;
use crate::message::Request;
use crate::peer::COPY_PATIENCE;
use crate::transfer::{self, Piece, Unpacker};
use crate::{Caller, other};

/// Brings a partition's journal and snapshots in this folder up to what one of its nodes has
/// committed. Only one may do so at a time.
pub fn mirror(folder: &Path, options: &Options, node: &mut Caller) -> io::Result<()> {
    let partition = options.partition;
    transfer::finish(folder, partition)?;
    let had = Commit::open(folder, partition).map_err(other)?.last();
    let (last, first) = fetch(node, had.map_or(u64::MAX, |it| it.index + 1))?;
    if had.is_some_and(|had| had.index >= last.index) {
        return Ok(());
    } else if first.is_empty() {
        receive(folder, partition, node, &Request::Pack(last.index, None))?;
        return transfer::install(folder, partition, last, None);
    }
    extend(folder, options, node, (last, first))?;
    let own = snapshot_files(folder, partition).map_err(other)?;
    let own: Vec<_> =
        own.iter().flat_map(|it| it.strip_prefix(folder)).map(PathBuf::from).collect();
    let (kept, aside) =
        receive(folder, partition, node, &Request::Pack(last.index, Some(own.clone())))?;
    for new in kept.iter().filter(|it| !own.contains(it) && aside.join(it).is_file()) {
        fs::rename(aside.join(new), folder.join(new))?;
    }
    own.iter()
        .filter(|it| !kept.contains(it))
        .try_for_each(|old| fs::remove_file(folder.join(old)))?;
    transfer::finish(folder, partition)
}

fn fetch(node: &mut Caller, index: u64) -> io::Result<(EntryId, Vec<Stored>)> {
    node.request(&Request::Fetch(index), COPY_PATIENCE)
}

fn extend(
    folder: &Path,
    options: &Options,
    node: &mut Caller,
    (last, mut entries): (EntryId, Vec<Stored>),
) -> io::Result<()> {
    let mut log = Log::open(folder, options).map_err(other)?;
    loop {
        let reached = entries.last().ok_or_else(|| other("it has stopped giving entries"))?.0;
        // A crash may have left more in the log than its commit says.
        entries.retain(|it| log.last().is_none_or(|own| own.index < it.0.index));
        log.append(&entries).map_err(other)?;
        if reached.index >= last.index {
            let mut commit = Commit::open(folder, options.partition).map_err(other)?;
            let done = commit.advance(reached).and_then(|()| commit.sync());
            return done.and_then(|()| log.close()).map_err(other);
        }
        entries = fetch(node, reached.index + 1)?.1;
    }
}

/// Gives the paths of the node's snapshots, and the folder that the copy waits in.
fn receive(
    folder: &Path,
    partition: u16,
    node: &mut Caller,
    pack: &Request,
) -> io::Result<(Vec<PathBuf>, PathBuf)> {
    let snapshots = node.request(pack, COPY_PATIENCE)?;
    let mut unpacker = Unpacker::open(folder, partition)?;
    while let Some(piece) = node.request::<Option<Piece>>(&Request::Next, COPY_PATIENCE)? {
        unpacker.take(&piece)?;
    }
    Ok((snapshots, unpacker.aside))
}
