//! Which folder a command means, when it is given a cluster's.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use uncross_config::cluster::Cluster;

use crate::init::shell_word;

/// The folder itself, or of a cluster's the node that writes the reports, or else its first.
pub(crate) fn any_node(folder: &Path) -> PathBuf {
    let nodes = Cluster::folders(folder);
    let reports = |it: &&PathBuf| {
        Cluster::load(it).is_ok_and(|it| it.is_some_and(|it| it.reports == it.own.id))
    };
    nodes.iter().find(reports).or(nodes.first()).map_or(folder, |it| it).to_owned()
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
