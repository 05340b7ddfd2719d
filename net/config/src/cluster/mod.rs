//! What makes a venue's folder a node of a cluster: `cluster.toml`, `node.toml` and `cluster.key`.

mod conversion;
mod key;

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, fs};

use uncross_core::Capacity;

pub(crate) use self::conversion::gateways_line;
pub use self::conversion::{add_gateways, with_durability};
pub use self::key::ClusterKey;
use crate::document::{Document, Item, Keys};
use crate::folder::{VENUE, create_all, saved_as};
use crate::number::Notation;
use crate::render::string;
use crate::report::{Report, WHOLE_FILE};
use crate::text::{self, TOML};
use crate::value::{self, duration_text};
use crate::venue_file::address;
use crate::{Config, Durability, Faults, WriteError};

const TOP: Keys =
    ("at the top of the file, above [[nodes]]", &["election_timeout", "reports", "nodes"]);
const NODE: Keys =
    ("under [[nodes]]", &["id", "partition", "peer", "eti", "fix", "console", "feed_interface"]);
const OWN: Keys = ("at the top of the file", &["id"]);
const ELECTION_TIMEOUTS: std::ops::RangeInclusive<Duration> =
    Duration::from_millis(40)..=Duration::from_secs(60);

/// The machines that keep a venue. The nodes of one partition are a *group*.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cluster {
    /// A group elects another leader after one and a half to two times this without one.
    pub election_timeout: Duration,
    /// The node that writes the reports when a day ends.
    pub reports: u32,
    /// All of them, in the file's order.
    pub nodes: Vec<Node>,
    /// The one whose folder this is.
    pub own: Node,
}

/// One process of a cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Node {
    /// Its number, from 1.
    pub id: u32,
    /// The one partition that it keeps.
    pub partition: u16,
    /// Where other nodes and `ctl` reach it.
    pub peer: SocketAddr,
    /// Where ETI listens, while it leads.
    pub eti: SocketAddr,
    /// Where FIX does, if that runs.
    pub fix: SocketAddr,
    /// Where the console listens, unless that is off.
    pub console: SocketAddr,
    /// In place of the feed's `interface` in `venue.toml`.
    pub feed_interface: Option<Ipv4Addr>,
}

impl Node {
    /// The highest number.
    pub const ID_MAX: u32 = 1_000_000;

    /// A node with ETI at this address, and FIX, its peers and the console at the next three ports.
    /// The console stays on loopback.
    pub fn at(id: u32, partition: u16, eti: SocketAddr) -> Node {
        let port = |offset| eti.port().saturating_add(offset);
        let feed_interface = match eti.ip() {
            IpAddr::V4(ip) if !ip.is_loopback() => Some(ip),
            _ => None,
        };
        let (fix, peer) = ((eti.ip(), port(1)).into(), (eti.ip(), port(2)).into());
        let console = (Ipv4Addr::LOCALHOST, port(3)).into();
        Node { id, partition, peer, eti, fix, console, feed_interface }
    }

    fn read(item: &Item) -> Option<Node> {
        let section = item.section(NODE);
        let missing = ["id", "eti"].into_iter().filter(|key| section.item(key).is_none());
        missing.for_each(|key| item.fault(format!("this node has no {key}")));
        let fixed = |text: &str| match address(text)? {
            it if it.port() == 0 || it.ip().is_unspecified() => {
                Err(format!("others cannot find {it}: give the host's own address, and a port"))
            }
            it => Ok(it),
        };
        let (id, eti) = (section.get("id", id), section.get("eti", fixed));
        let mut node = Node::at(id.unwrap_or(1), 0, eti.unwrap_or((Ipv4Addr::LOCALHOST, 1).into()));
        section.set("partition", &mut node.partition, |text| {
            Notation::POINT.whole(text, 0..=Capacity::PARTITIONS_MAX - 1)
        });
        section.set("peer", &mut node.peer, fixed);
        section.set("fix", &mut node.fix, fixed);
        section.set("console", &mut node.console, address);
        node.feed_interface = section.get("feed_interface", crate::feed::interface);
        id.and(eti).map(|_| node)
    }
}

fn id(text: &str) -> Result<u32, String> {
    Notation::POINT.whole(text, 1..=Node::ID_MAX)
}

/// Reads a TOML file with `take`, and adds its faults.
fn read<T>(
    path: &Path,
    keys: &'static [Keys],
    faults: &mut Faults,
    take: impl FnOnce(Item, &Report) -> Option<T>,
) -> Option<T> {
    let report = Report::new(path);
    let read = text::read(path, TOML, &report).and_then(|text| {
        let file = crate::typed::mend(&text);
        take(Document::parse(&file, keys, &report).root(), &report)
    });
    faults.0.extend(report.finish().0);
    read
}

fn fault(path: &Path, cause: impl fmt::Display) -> Faults {
    let report = Report::new(path);
    report.fault(WHOLE_FILE, cause);
    Faults(report.finish().0)
}

impl Cluster {
    /// The list of nodes, which is the same in each folder.
    pub const FILE: &str = "cluster.toml";
    /// Says which of them a folder is.
    pub const OWN_FILE: &str = "node.toml";

    /// With the default timeout, as the first node sees it.
    ///
    /// # Panics
    ///
    /// If there is no node.
    pub fn new(nodes: Vec<Node>) -> Cluster {
        let (own, election_timeout) = (nodes[0], Duration::from_millis(200));
        Cluster { election_timeout, reports: own.id, nodes, own }
    }

    /// What a node's folder says; `None` if it is a single venue's.
    pub fn load(folder: &Path) -> Result<Option<Cluster>, Faults> {
        let [path, own_path] = [Cluster::FILE, Cluster::OWN_FILE].map(|it| saved_as(folder, it));
        if !path.exists() && !own_path.exists() {
            return Ok(None);
        }
        let mut faults = Faults(Vec::new());
        let cluster = read(&path, &[TOP, NODE], &mut faults, Cluster::parse);
        let own = read(&own_path, &[OWN], &mut faults, |root, report| {
            let section = root.section(OWN);
            if section.item("id").is_none() {
                report.fault(WHOLE_FILE, "the key id is missing");
            }
            section.get("id", id)
        });
        let (Some(cluster), Some(own), true) = (cluster, own, faults.0.is_empty()) else {
            return Err(faults);
        };
        let unlisted = || fault(&own_path, format!("{} has no node {own}", Cluster::FILE));
        Ok(Some(Cluster { own: *cluster.node(own).ok_or_else(unlisted)?, ..cluster }))
    }

    fn parse(root: Item, report: &Report) -> Option<Cluster> {
        let top = root.section(TOP);
        let (mut nodes, mut taken) = (Vec::<Node>::new(), BTreeMap::new());
        for item in top.item("nodes").iter().flat_map(Item::list) {
            let Some(node) = Node::read(&item) else { continue };
            if nodes.iter().any(|it| it.id == node.id) {
                item.fault(format!("there is a node {} already", node.id));
            }
            for address in [node.peer, node.eti, node.fix] {
                if let Some(other) = taken.insert(address, node.id) {
                    item.fault(format!("node {other} has {address} already"));
                }
            }
            nodes.push(node);
        }
        if nodes.is_empty() && report.is_clean() {
            report.fault(WHOLE_FILE, "it has no [[nodes]]");
        }
        let mut cluster = (!nodes.is_empty()).then(|| Cluster::new(nodes))?;
        top.set("election_timeout", &mut cluster.election_timeout, |text| {
            let timeout = Some(value::duration(text)?).filter(|it| ELECTION_TIMEOUTS.contains(it));
            timeout.ok_or("must be from 40ms to 60s".to_owned())
        });
        let listed = |text: &str| {
            let id = id(text)?;
            cluster.node(id).map(|_| id).ok_or(format!("there is no node {id}"))
        };
        cluster.reports = top.get("reports", listed).unwrap_or(cluster.reports);
        Some(cluster)
    }

    /// The same as another node sees it.
    pub fn with_own(&self, own: Node) -> Cluster {
        Cluster { own, ..self.clone() }
    }

    /// The node with this number.
    pub fn node(&self, id: u32) -> Option<&Node> {
        self.nodes.iter().find(|node| node.id == id)
    }

    /// A partition's nodes.
    pub fn group(&self, partition: u16) -> impl Iterator<Item = &Node> {
        self.nodes.iter().filter(move |node| node.partition == partition)
    }

    /// How many partitions its nodes have.
    pub fn partitions(&self) -> u16 {
        self.nodes.iter().map(|node| node.partition + 1).max().unwrap_or(0)
    }

    /// By partition, one address of each node.
    pub fn gateways(&self, address: fn(&Node) -> SocketAddr) -> Vec<Vec<SocketAddr>> {
        (0..self.partitions()).map(|it| self.group(it).map(address).collect()).collect()
    }

    /// The text of `cluster.toml`.
    pub fn text(&self) -> String {
        let mut lines = vec![
            "# The nodes of an uncross cluster. Each has this same file, and reads it when it starts.".to_owned(),
            "# Add and remove nodes with `uncross ctl`, which rewrites it on all of them.\n".to_owned(),
            format!("election_timeout = {}", string(duration_text(self.election_timeout))),
            format!("reports = {}    # the node that writes them when a day ends", self.reports),
        ];
        for Node { id, partition, peer, eti, fix, console, feed_interface } in &self.nodes {
            lines.push(format!("\n[[nodes]]\nid = {id}\npartition = {partition}"));
            let addresses = [("eti", eti), ("fix", fix), ("peer", peer), ("console", console)];
            lines.extend(addresses.map(|(key, address)| format!("{key} = {}", string(address))));
            lines.extend(feed_interface.map(|it| format!("feed_interface = {}", string(it))));
        }
        lines.join("\n") + "\n"
    }

    /// Writes the three files for its own node, unless one exists.
    pub fn write(&self, folder: &Path, key: &ClusterKey) -> Result<(), WriteError> {
        let own = format!("# Which node of cluster.toml this folder is.\nid = {}\n", self.own.id);
        let key = key.0.iter().map(|byte| format!("{byte:02x}")).collect::<String>() + "\n";
        let files =
            [(Cluster::FILE, self.text()), (Cluster::OWN_FILE, own), (ClusterKey::FILE, key)];
        create_all(&files.map(|(name, text)| (folder.join(name), text)))
    }

    /// The folders of the nodes that `init` has put side by side in this one, by their numbers.
    pub fn folders(parent: &Path) -> Vec<PathBuf> {
        let number = |path: &Path| path.file_name()?.to_str()?.strip_prefix("node-")?.parse().ok();
        let all = fs::read_dir(parent).into_iter().flatten().flatten().map(|entry| entry.path());
        let nodes = all.filter_map(|path| Some((number(&path)?, path)));
        let nodes: BTreeMap<u32, _> = nodes.filter(|_| !saved_as(parent, VENUE).exists()).collect();
        nodes.into_values().collect()
    }

    /// Those of them that have the newest text of this file. A node that is down misses changes.
    pub fn up_to_date(parent: &Path, file: &str) -> Vec<PathBuf> {
        let mut folders = Cluster::folders(parent);
        let files = folders.iter().map(|folder| saved_as(folder, file));
        let newest = files.max_by_key(|path| path.metadata().and_then(|it| it.modified()).ok());
        let text = newest.and_then(|path| fs::read(path).ok());
        folders.retain(|folder| fs::read(saved_as(folder, file)).ok() == text);
        folders
    }
}

impl Config {
    /// The partitions that this folder's process matches: all, or a node's one.
    pub fn hosted(&self) -> Range<u16> {
        let own = self.cluster.as_ref().map(|cluster| cluster.own.partition);
        own.map_or(0..self.partitions, |own| own..own + 1)
    }

    /// Takes in what the files beside `venue.toml` say of a cluster.
    pub(crate) fn join(&mut self, venue_file: &Path) -> Result<(), Faults> {
        let folder = venue_file.parent().unwrap_or(venue_file);
        let cluster = match (Cluster::load(folder)?, self.durability == Durability::Quorum) {
            (None, false) => return Ok(()),
            (Some(cluster), true) => cluster,
            (None, true) => {
                let cause =
                    "durability quorum needs a cluster, which `uncross init --replicas 3` makes";
                return Err(fault(venue_file, cause));
            }
            (Some(_), false) => {
                return Err(fault(venue_file, "a cluster's node needs durability = \"quorum\""));
            }
        };
        let is_kept = |partition| cluster.group(partition).next().is_some();
        if cluster.partitions() != self.partitions || !(0..self.partitions).all(is_kept) {
            let cause = format!(
                "its nodes must have the partitions 0 to {}, as venue.toml says",
                self.partitions - 1
            );
            return Err(fault(&folder.join(Cluster::FILE), cause));
        }
        let own = cluster.own;
        (self.listen, self.console.listen) = (own.eti, Some(own.console));
        self.fix.listen = self.fix.listen.map(|_| own.fix);
        self.feed.interface = own.feed_interface.unwrap_or(self.feed.interface);
        self.cluster = Some(cluster);
        Ok(())
    }
}
