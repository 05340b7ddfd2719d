//! Which folder a command means, when it is given a cluster's.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use uncross_config::cluster::Cluster;

use crate::init::shell_word;

/// The folder itself, or of a cluster's the first node that knows of all the others.
pub(crate) fn any_node(folder: &Path) -> PathBuf {
    let first = Cluster::up_to_date(folder, Cluster::FILE).into_iter().next();
    first.unwrap_or_else(|| folder.to_owned())
}

/// The same, but the node that writes the reports if that is in it.
pub(crate) fn reports_node(folder: &Path) -> PathBuf {
    let (any, load) = (any_node(folder), |it: &Path| Cluster::load(it).ok().flatten());
    let reports = load(&any).map(|it| it.reports);
    let is_it = |node: &PathBuf| load(node).map(|it| it.own.id) == reports;
    Cluster::folders(folder).into_iter().find(is_it).unwrap_or(any)
}

/// For a command that is about one node, and would do harm at the wrong one.
pub(crate) fn one_node(folder: &Path) -> anyhow::Result<()> {
    let nodes = Vec::from_iter(
        Cluster::folders(folder).iter().map(|it| shell_word(&it.display().to_string())),
    );
    ensure!(
        nodes.is_empty(),
        "{} is a cluster's folder; name one of its nodes: {}",
        folder.display(),
        nodes.join(", ")
    );
    Ok(())
}

/// A converted venue beside its cluster would give the same numbers to other orders.
pub(crate) fn not_superseded(folder: &Path) -> anyhow::Result<()> {
    let is_old = folder.canonicalize().is_ok_and(|it| it.ends_with(uncross_venue::cluster::BEFORE));
    ensure!(
        !is_old || Cluster::folders(&folder.join("..")).is_empty(),
        "{} has become a cluster; to go back to it, stop all nodes and move it elsewhere",
        folder.display()
    );
    Ok(())
}
