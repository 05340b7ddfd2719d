//! `uncross init`: writes an example venue.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;
use uncross_config::Config;
use uncross_config::cluster::{Cluster, Node};
use uncross_core::Profile;
use uncross_venue::cluster::{BEFORE, found};

use crate::output::Format;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The venue's folder; it is made if need be
    dir: PathBuf,
    /// Whose rules apply
    #[arg(long, default_value_t, value_parser = profiles())]
    profile: Profile,
    /// Write a cluster, with so many nodes for each partition: 3 survive the loss of one
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=9))]
    replicas: Option<u8>,
    /// Make that of the stopped venue in DIR, with all its data
    #[arg(long, requires = "replicas", conflicts_with_all = ["profile", "partitions"])]
    convert: bool,
    /// The hosts' addresses, which the nodes take in turn [default: all on this host]
    #[arg(long, value_name = "IP,...", value_delimiter = ',', requires = "replicas")]
    hosts: Vec<IpAddr>,
    /// Spread the example's instruments over so many partitions
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=100))]
    partitions: u16,
    #[command(flatten)]
    format: Format,
}

/// Reads a profile's name, and lists the names in `--help`.
pub(crate) fn profiles() -> impl TypedValueParser<Value = Profile> {
    PossibleValuesParser::new(Profile::ALL.iter().map(|profile| profile.name())).try_map(|name| {
        Profile::ALL.iter().copied().find(|profile| profile.name() == name).ok_or("no such profile")
    })
}

#[derive(Serialize)]
struct Written {
    folder: String,
    files: Vec<String>,
    /// The folders of a cluster's nodes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    nodes: Vec<String>,
    /// Where a converted venue's own files are now.
    #[serde(skip_serializing_if = "Option::is_none")]
    before: Option<String>,
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.files.iter().try_for_each(|file| writeln!(f, "wrote {file}"))?;
        let folder = shell_word(self.folder.trim_end_matches('/'));
        self.nodes.iter().try_for_each(|node| writeln!(f, "wrote {node}/"))?;
        if self.nodes.is_empty() {
            writeln!(f, "\nStart the venue:\n  uncross serve {folder}")?;
        } else {
            writeln!(f, "\nStart each node, in a terminal or on a host of its own:")?;
            self.nodes
                .iter()
                .try_for_each(|node| writeln!(f, "  uncross serve {}", shell_word(node)))?;
            writeln!(f, "See which one leads:\n  uncross ctl {folder} cluster")?;
        }
        if let Some(before) = &self.before {
            writeln!(f, "Give the members their gateways:\n  uncross ctl {folder} gateways")?;
            return writeln!(
                f,
                "The single venue is in {before}. Never serve it beside the cluster."
            );
        }
        writeln!(f, "Then trade, from another terminal:")?;
        for (member, side) in [("ALPHA", "sell"), ("BETA", "buy")] {
            writeln!(
                f,
                "  uncross order --login {folder}/logins/{member}.toml {side} TEST 10 100"
            )?;
        }
        writeln!(f, "To watch, open the console whose address `serve` prints. Its passwords:")?;
        writeln!(f, "  cat {folder}/console-passwords.txt")
    }
}

/// The text as one word that can be pasted into a shell.
pub(crate) fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// Each node takes four ports, and the next one's begin so much higher.
const PORT_STEP: u16 = 10;

/// The first node keeps the venue's own addresses, unless the hosts are named.
fn nodes(config: &Config, replicas: u8, hosts: &[IpAddr]) -> anyhow::Result<Vec<Node>> {
    let first = if config.listen.port() == 0 { Config::default().listen } else { config.listen };
    let named = hosts.iter().copied().chain(hosts.is_empty().then_some(first.ip()));
    ensure!(
        named.clone().all(|it| !it.is_unspecified()),
        "nodes cannot find each other at {}: name the hosts with --hosts",
        first.ip()
    );
    let partitions = (0..config.partitions).flat_map(|it| std::iter::repeat_n(it, replicas.into()));
    let node = |((place, partition), host): ((u32, u16), IpAddr)| {
        let port = u16::try_from(u32::from(first.port()) + place * u32::from(PORT_STEP) + 3);
        let port =
            port.ok().with_context(|| format!("there are too few ports above {}", first.port()))?
                - 3;
        let mut node = Node::at(place + 1, partition, SocketAddr::new(host, port));
        if place == 0 && hosts.is_empty() {
            node.fix = config
                .fix
                .listen
                .filter(|it| it.port() != 0 && !it.ip().is_unspecified())
                .unwrap_or(node.fix);
            node.console = config.console.listen.unwrap_or(node.console);
        }
        node.feed_interface.take_if(|_| hosts.is_empty());
        Ok(node)
    };
    (0..).zip(partitions).zip(named.cycle()).map(node).collect()
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (dir, shown) = (&args.dir, |path: &Path| path.display().to_string());
    ensure!(Cluster::folders(dir).is_empty(), "{} is a cluster's folder already", dir.display());
    let mut files = Vec::new();
    if !args.convert {
        let hint = "is a venue's folder already; add --convert to make a cluster of it";
        ensure!(
            args.replicas.is_none() || !dir.join("venue.toml").exists(),
            "{} {hint}",
            dir.display()
        );
        // What is in the way would go to the nodes, or be removed with the example.
        let is_empty = dir.read_dir().map_or(true, |mut entries| entries.next().is_none());
        ensure!(args.replicas.is_none() || is_empty, "{} is not empty", dir.display());
        ensure!(
            args.hosts.iter().all(|it| !it.is_unspecified()),
            "--hosts takes each host's own address"
        );
        files = uncross_config::write_example(dir, args.profile, args.partitions)?;
    }
    let mut folders = Vec::new();
    if let Some(replicas) = args.replicas {
        folders = found(dir, &Cluster::new(nodes(&Config::load(dir)?, replicas, &args.hosts)?))?;
        let hosts = std::collections::BTreeSet::from_iter(&args.hosts).len();
        if replicas < 3 || hosts == 2 {
            crate::output::note(
                "note: with fewer than three nodes or hosts, one failure can stop trading",
            );
        }
        if !args.convert {
            std::fs::remove_dir_all(dir.join(BEFORE))
                .context("cannot remove the example's first copy")?;
        }
    }
    args.format.print(&Written {
        folder: shown(dir),
        files: files.iter().filter(|it| it.exists()).map(|it| shown(it)).collect(),
        nodes: folders.iter().map(|it| shown(it)).collect(),
        before: args.convert.then(|| shown(&dir.join(BEFORE))),
    })?;
    Ok(ExitCode::SUCCESS)
}
