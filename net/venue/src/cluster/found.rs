//! Makes a cluster of a single venue's folder.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use uncross_config::cluster::{Cluster, ClusterKey, Node, add_gateways, with_durability};
use uncross_config::{Config, Durability, Files};
use uncross_journal::{Reader, Replica, Sections};

use crate::Error;
use crate::control::unfinished;
use crate::snapshots::Lock;
use crate::snapshots::sections::FIX;
use crate::start::journal_options;

/// The folder in a cluster's that has the single venue as it was.
pub const BEFORE: &str = "before-cluster";
/// What is for the members and the staff stays in the cluster's own folder.
const SHARED: [&str; 3] = ["logins", "fix-logins", "console-passwords.txt"];

fn failed(folder: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::Cluster(format!("cannot make a cluster in {}: {cause}", folder.display()))
}

/// Gives each node a folder `node-N` in that of a stopped venue, with all of its partition's data,
/// and moves the venue's own files to [`BEFORE`]. Gives those folders.
///
/// Until its last step the single venue is as it was, and a second attempt begins afresh.
pub fn found(folder: &Path, cluster: &Cluster) -> Result<Vec<PathBuf>, Error> {
    let config = Config::load(folder)?;
    let has_run = folder.join("journal").exists();
    let _stopped = has_run.then(|| Lock::take(folder)).transpose()?;
    let recorded = uncross_journal::partitions(folder)?;
    let fix = check(folder, &config, recorded)?;
    let mut key = ClusterKey([0; 32]);
    for word in key.0.as_chunks_mut().0 {
        *word = uncross_os::random().map_err(Error::host("draw a key"))?.to_le_bytes();
    }
    let draft = tempfile::Builder::new()
        .prefix("unfinished-cluster-")
        .tempdir_in(folder)
        .map_err(failed(folder))?;
    let name = |node: &Node| format!("node-{}", node.id);
    for node in &cluster.nodes {
        let to = draft.path().join(name(node));
        fs::create_dir(&to).and_then(|()| copy_settings(folder, &to)).map_err(failed(folder))?;
        let settings = Files::find(&to)?.venue.expect("a folder's files are all named");
        fs::write(&settings, with_durability(&settings, Durability::Quorum)?)
            .map_err(failed(folder))?;
        cluster.with_own(*node).write(&to, &key).map_err(|it| Error::Cluster(it.to_string()))?;
        let config = Config::load(&to)?;
        if node.partition < recorded {
            copy_record(folder, &to, node.partition, fix.as_ref())?;
        }
        for kept in ["reporting", "reports"].into_iter().filter(|_| node.id == cluster.reports) {
            copy_tree(&folder.join(kept), &to.join(kept)).map_err(failed(folder))?;
        }
        let voters = BTreeSet::from_iter(cluster.group(node.partition).map(|it| it.id.into()));
        uncross_replication::found(&to, &journal_options(&config, node.partition), voters)
            .map_err(failed(folder))?;
        sync_tree(&to).map_err(failed(folder))?;
    }
    let names = Vec::from_iter(cluster.nodes.iter().map(name));
    switch(folder, draft.path(), &names)
        .and_then(|()| add_gateways(folder, cluster))
        .map_err(failed(folder))?;
    Ok(names.iter().map(|name| folder.join(name)).collect())
}

/// Gives what FIX knew at the stop, where several partitions each need that.
fn check(folder: &Path, config: &Config, recorded: u16) -> Result<Option<Vec<u8>>, Error> {
    let refuse = |cause: &str| Err(Error::Cluster(format!("{} {cause}", folder.display())));
    if config.cluster.is_some() {
        return refuse("is a cluster's already; `uncross ctl` adds nodes");
    } else if recorded > config.partitions {
        return Err(Error::FewerPartitions { recorded, configured: config.partitions });
    } else if folder.join(BEFORE).exists() {
        return refuse("has a folder before-cluster; move that away");
    }
    // Then the nodes agree on every event, and no partition lacks what another has of an act.
    let mut fix = None;
    for partition in (0..recorded).rev() {
        let mut end = Reader::open_at(folder, partition, u64::MAX)?;
        end.next().transpose()?;
        let last = uncross_journal::snapshots(folder, partition)?.pop();
        let Some(last) = last.filter(|it| {
            it.sequence + 1 == end.next_sequence() && !folder.join(unfinished::FILE).exists()
        }) else {
            return refuse(
                "was not stopped cleanly: serve it once more, and stop it with Ctrl-C or SIGTERM",
            );
        };
        fix = last.sections()?.remove(FIX);
    }
    Ok(fix.filter(|_| recorded > 1))
}

fn copy_record(from: &Path, to: &Path, partition: u16, fix: Option<&Vec<u8>>) -> Result<(), Error> {
    uncross_journal::parts(from, partition, None)?.into_iter().try_for_each(|it| it.write(to))?;
    if from.join("fix").exists() {
        copy_tree(&from.join("fix"), &to.join("fix")).map_err(failed(from))?;
        crate::fix::unstamp(to)?;
    }
    if let Some(fix) = fix.filter(|_| partition > 0) {
        let mut replica = Replica::open(to, partition)?;
        let origin = replica.origin();
        let (mut sections, first_needed): (Sections, _) =
            (origin.sections.clone(), origin.snapshot.as_ref().map_or(1, |it| it.first_needed));
        sections.insert(FIX.to_owned(), fix.clone());
        replica.write(first_needed, &sections)?;
    }
    Ok(())
}

/// Copies a venue's own files, but not those that make it one node, or that are being changed.
pub(super) fn copy_settings(from: &Path, to: &Path) -> io::Result<()> {
    let own = [Cluster::FILE, Cluster::OWN_FILE, ClusterKey::FILE, unfinished::FILE];
    for entry in fs::read_dir(from)? {
        let (name, path) = entry.map(|it| (it.file_name(), it.path()))?;
        let is_old = path.extension().is_some_and(|it| it == "previous");
        if path.is_file() && !is_old && !own.iter().chain(&SHARED).any(|it| name == **it) {
            fs::copy(&path, to.join(name))?;
        }
    }
    Ok(())
}

fn copy_tree(from: &Path, to: &Path) -> io::Result<()> {
    if from.is_dir() {
        fs::create_dir(to)
            .and_then(|()| fs::set_permissions(to, from.metadata()?.permissions()))?;
        for entry in fs::read_dir(from)? {
            let name = entry?.file_name();
            copy_tree(&from.join(&name), &to.join(name))?;
        }
    } else if from.is_file() {
        fs::copy(from, to)?;
    }
    Ok(())
}

fn sync_tree(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        fs::read_dir(path)?.try_for_each(|entry| sync_tree(&entry?.path()))?;
    }
    File::open(path)?.sync_all()
}

/// The settings go first, so that from then on no single venue starts here.
fn switch(folder: &Path, draft: &Path, nodes: &[String]) -> io::Result<()> {
    let (before, settings) =
        (folder.join(BEFORE), Files::find(folder).map_err(io::Error::other)?.venue);
    let mut old = fs::read_dir(folder)?.map(|it| Ok(it?.path())).collect::<io::Result<Vec<_>>>()?;
    old.retain(|path| {
        path.file_name() != draft.file_name() && !SHARED.iter().any(|it| path.ends_with(it))
    });
    old.sort_by_key(|path| Some(path) != settings.as_ref());
    fs::create_dir(&before)?;
    for path in old {
        fs::rename(&path, before.join(path.file_name().expect("it was listed")))?;
    }
    nodes.iter().try_for_each(|name| fs::rename(draft.join(name), folder.join(name)))?;
    [&before, folder].into_iter().try_for_each(|it| File::open(it)?.sync_all())
}
