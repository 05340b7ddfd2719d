//! `journal backup`: copies a venue's folder, which may be in use.

use std::fs::{self, DirBuilder, File};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use anyhow::{Context, ensure};
use serde::Serialize;
use uncross_config::cluster::{Cluster, ClusterKey, with_durability};
use uncross_config::{Durability, Files};
use uncross_journal::Store;

use crate::output::Format;

#[derive(clap::Args)]
pub(super) struct Args {
    /// The venue's folder
    dir: PathBuf,
    /// The copy's folder, which must not exist yet
    #[arg(long, value_name = "FOLDER")]
    to: PathBuf,
    #[command(flatten)]
    pub(super) format: Format,
}

#[derive(Serialize)]
struct Outcome<'a> {
    ok: bool,
    folder: &'a Path,
    /// By partition.
    last_sequences: Vec<u64>,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let (to, shown) = (&args.to, args.to.display());
    let (store, _) = super::open_whole(&args.dir, &[])?;
    ensure!(fs::symlink_metadata(to).is_err(), "{shown} exists: give each backup a new folder");
    let unfinished = to.with_added_extension("unfinished");
    let made = DirBuilder::new().mode(0o700).create(&unfinished);
    made.with_context(|| format!("cannot create {}", unfinished.display()))?;
    let last_sequences = copy(&store, &unfinished).inspect_err(|_| {
        let _ = fs::remove_dir_all(&unfinished);
    })?;
    let named = fs::rename(&unfinished, to).and_then(|()| File::open(to.join(".."))?.sync_all());
    named.with_context(|| format!("cannot create {shown}"))?;
    args.format.print(&Outcome { ok: true, folder: to, last_sequences })
}

fn copy(store: &Store, to: &Path) -> anyhow::Result<Vec<u64>> {
    let (venue, last_sequences) = (store.venue(), uncross_journal::backup(store, to)?);
    // After the journal, so that FIX's store has the request behind each command. That store is
    // only appended to or replaced, so any start of it is sound.
    if venue.join("fix").is_dir() {
        fs::create_dir(to.join("fix")).with_context(|| format!("cannot write {}", to.display()))?;
        copy_files(&venue.join("fix"), &to.join("fix"))?;
    }
    copy_tree(&venue.join("reporting"), &to.join("reporting"))?;
    copy_files(venue, to)?;
    if to.join(Cluster::OWN_FILE).exists() {
        make_single(to).with_context(|| format!("cannot write {}", to.display()))?;
    }
    Ok(last_sequences)
}

/// A node's backup is a single venue: a second node of its number would vote twice.
fn make_single(copy: &Path) -> anyhow::Result<()> {
    let settings = Files::find(copy)?.venue.context("it has no settings")?;
    fs::write(&settings, with_durability(&settings, Durability::Disk)?)?;
    let _ = fs::remove_file(copy.join(Cluster::FILE).with_added_extension("previous"));
    [Cluster::FILE, Cluster::OWN_FILE, ClusterKey::FILE]
        .iter()
        .try_for_each(|it| fs::remove_file(copy.join(it)))?;
    Ok([&settings, copy].into_iter().try_for_each(|it| File::open(it)?.sync_all())?)
}

/// Copies what the reports keep, such as what the regulator has been sent, while none is made.
fn copy_tree(from: &Path, to: &Path) -> anyhow::Result<()> {
    let Ok(entries) = fs::read_dir(from) else { return Ok(()) };
    let lock = File::open(from.join("lock")).ok();
    lock.iter()
        .try_for_each(File::lock)
        .with_context(|| format!("cannot lock {}", from.display()))?;
    fs::create_dir(to).with_context(|| format!("cannot create {}", to.display()))?;
    for entry in entries.flatten().filter(|entry| entry.path().is_dir()) {
        copy_tree(&entry.path(), &to.join(entry.file_name()))?;
    }
    copy_files(from, to)
}

/// Copies a folder's own files, with their permissions, and syncs them.
fn copy_files(from: &Path, to: &Path) -> anyhow::Result<()> {
    let listed = fs::read_dir(from).and_then(Iterator::collect::<io::Result<Vec<_>>>);
    for entry in listed.with_context(|| format!("cannot list {}", from.display()))? {
        let (file, copy) = (entry.path(), to.join(entry.file_name()));
        // The venue never reads it, and a backup goes to more places than a password should.
        let is_wanted = file.is_file() && !file.ends_with("console-passwords.txt");
        match is_wanted.then(|| fs::copy(&file, &copy)) {
            Some(Err(error)) if error.kind() == io::ErrorKind::NotFound && !file.exists() => {}
            Some(copied) => (copied.and_then(|_| File::open(&copy)?.sync_all()))
                .with_context(|| format!("cannot copy {} to {}", file.display(), copy.display()))?,
            None => {}
        }
    }
    let synced = File::open(to).and_then(|folder| folder.sync_all());
    synced.with_context(|| format!("cannot sync {}", to.display()))
}

impl fmt::Display for Outcome<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "The backup is in {}.", self.folder.display())?;
        let mut partitions = self.last_sequences.iter().enumerate();
        partitions.try_for_each(|(at, last)| writeln!(f, "Partition {at}: up to command {last}."))
    }
}
