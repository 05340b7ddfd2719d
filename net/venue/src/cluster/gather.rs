//! The record of a whole cluster, for what reads all partitions.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::thread;
use std::time::{Duration, Instant};

use uncross_config::Config;
use uncross_config::cluster::Cluster;
use uncross_journal::Store;
use uncross_journal::log::committed;

use super::{NodeStatus, Remote};
use crate::Error;
use crate::start::journal_options;

/// How long a follower has to learn what its leader had committed.
const PATIENCE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(10);
/// In a node's folder: its copies of the other partitions' journals, laid out as a venue's are.
pub const MIRRORS: &str = "mirrors";

/// The index that a node's folder has committed.
fn reached(folder: &Path, partition: u16) -> Option<u64> {
    committed(folder, partition).ok().flatten().map(|it| it.index)
}

/// Of the nodes' folders that are in this one, the furthest of a partition.
fn furthest(parent: &Path, partition: u16) -> Option<PathBuf> {
    let reaches = |folder: PathBuf| Some((reached(&folder, partition)?, folder));
    Cluster::folders(parent)
        .into_iter()
        .rev()
        .filter_map(reaches)
        .max_by_key(|it| it.0)
        .map(|it| it.1)
}

/// The record in a cluster's folder, from the furthest of each partition's nodes that are in it. It
/// asks no node. `None` if the folder is no cluster's.
pub fn side_by_side(parent: &Path) -> Result<Option<Store>, Error> {
    let Some(first) = Cluster::folders(parent).into_iter().next() else { return Ok(None) };
    let partitions = Cluster::load(&first)?.ok_or(Error::NoCluster)?.partitions();
    let add = |store: Store, partition| {
        let missing =
            || Error::Cluster(format!("{} has no node of partition {partition}", parent.display()));
        Ok(store.with_partition(partition, &furthest(parent, partition).ok_or_else(missing)?))
    };
    (0..partitions).try_fold(Store::new(&first), add).map(Some)
}

/// The record of the whole venue that `folder` belongs to, with all that its leaders have committed
/// by now. A node keeps copies of the other partitions' journals for this, and brings them up to date.
///
/// Where a partition has no leader, it takes the furthest node or folder at hand, and `note` hears of that.
pub fn gather(
    folder: &Path,
    config: &Config,
    note: &mut dyn FnMut(String),
) -> Result<Store, Error> {
    let mut store = Store::new(folder);
    let Some(cluster) = &config.cluster else { return Ok(store) };
    let (remote, parent) = (Remote::open(folder)?, folder.join(".."));
    for partition in 0..config.partitions {
        let own = Some(folder.to_owned()).filter(|_| partition == cluster.own.partition);
        let at_hand = || {
            own.iter()
                .cloned()
                .chain(furthest(&parent, partition))
                .rev()
                .max_by_key(|it| reached(it, partition))
        };
        let home = match remote.leader(partition) {
            Err(refusal) => {
                let mirrors = folder.join(MIRRORS);
                let survivors = remote.survey_of(cluster.group(partition).copied());
                let committed = |it: &NodeStatus| it.report.as_ref()?.committed;
                let survivor = survivors.iter().max_by_key(|it| committed(it));
                let near = at_hand().and_then(|it| reached(&it, partition));
                if let Some(node) = survivor.filter(|it| own.is_none() && committed(it) > near) {
                    mirror(&remote, node, config)?;
                }
                let copy =
                    Some(mirrors).filter(|it| own.is_none() && reached(it, partition) > near);
                let home = copy.or_else(at_hand).ok_or_else(|| {
                    let hint = "start one of its nodes, or put one's folder beside this one";
                    Error::Cluster(format!("{refusal}; {hint}"))
                })?;
                note(format!(
                    "partition {partition} has no leader, so this is as far as {} has come",
                    home.display()
                ));
                home
            }
            Ok(leader) if own.is_some() => {
                caught_up(&leader, || own.iter().cloned().chain(at_hand()).collect())?
            }
            Ok(leader) => mirror(&remote, &leader, config)?,
        };
        store = store.with_partition(partition, &home);
    }
    Ok(store)
}

/// The first of these folders to have all that the leader had committed.
pub(super) fn caught_up(
    leader: &NodeStatus,
    homes: impl Fn() -> Vec<PathBuf>,
) -> Result<PathBuf, Error> {
    let (goal, began) = (leader.report.as_ref().and_then(|it| it.committed), Instant::now());
    while began.elapsed() < PATIENCE {
        if let Some(home) =
            homes().into_iter().find(|it| reached(it, leader.node.partition) >= goal)
        {
            return Ok(home);
        }
        thread::sleep(PAUSE);
    }
    let id = leader.node.id;
    Err(Error::Cluster(format!(
        "this node is down, or behind its leader; use the folder of node {id}"
    )))
}

fn mirror(remote: &Remote, leader: &NodeStatus, config: &Config) -> Result<PathBuf, Error> {
    let (mirrors, partition) = (remote.folder.join(MIRRORS), leader.node.partition);
    let mut caller = remote.call(&leader.node).map_err(|it| Error::Cluster(it.message))?;
    let copied =
        std::fs::create_dir_all(&mirrors).and_then(|()| File::open(&mirrors)).and_then(|turn| {
            turn.lock()?;
            uncross_replication::mirror(&mirrors, &journal_options(config, partition), &mut caller)
        });
    let id = leader.node.id;
    copied.map(|()| mirrors).map_err(|it| {
        Error::Cluster(format!("cannot copy partition {partition} from node {id}: {it}"))
    })
}
