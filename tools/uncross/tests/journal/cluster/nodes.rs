//! A cluster's processes.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::Value;
use uncross_config::cluster::Cluster;
use uncross_venue::cluster::NodeStatus;
use uncross_venue::control::Control;

use super::network::Network;
use crate::venue::{PATIENCE, Venue};

/// Dropping it kills them, and after a failure shows what they have logged.
pub(super) struct Nodes<'a> {
    venue: &'a Venue,
    network: Option<&'a Network>,
    running: BTreeMap<u32, Child>,
}

impl<'a> Nodes<'a> {
    /// Starts all that are in the venue's folder, on loopback or each on its host.
    pub(super) fn start(venue: &'a Venue, network: Option<&'a Network>) -> Nodes<'a> {
        let mut nodes = Nodes { venue, network, running: BTreeMap::new() };
        nodes.cluster().nodes.iter().for_each(|node| nodes.serve(node.id));
        nodes
    }

    pub(super) fn folder(&self, id: u32) -> PathBuf {
        self.venue.folder.path().join(format!("node-{id}"))
    }

    /// That of a node that runs, if any does.
    fn some_folder(&self) -> PathBuf {
        self.folder(self.running.keys().copied().next().unwrap_or(1))
    }

    pub(super) fn cluster(&self) -> Cluster {
        Cluster::load(&self.some_folder()).unwrap().unwrap()
    }

    pub(super) fn gateways(&self, partition: usize) -> Vec<SocketAddr> {
        self.cluster().gateways(|node| node.eti).remove(partition)
    }

    /// Starts a node, unless it runs.
    pub(super) fn serve(&mut self, id: u32) {
        if self.running.contains_key(&id) {
            return;
        }
        let program = env!("CARGO_BIN_EXE_uncross");
        let mut command = self.network.map_or_else(|| Command::new("env"), |it| it.command(id));
        let log = File::options().append(true).create(true).open(self.log_path(id)).unwrap();
        command.args([program, "serve", "--json"]).arg(self.folder(id));
        self.running.insert(id, command.stdout(Stdio::piped()).stderr(log).spawn().unwrap());
    }

    fn log_path(&self, id: u32) -> PathBuf {
        self.venue.folder.path().join(format!("log-{id}"))
    }

    pub(super) fn log(&self, id: u32) -> String {
        fs::read_to_string(self.log_path(id)).unwrap_or_default()
    }

    pub(super) fn signal(&self, id: u32, signal: libc::c_int) {
        // SAFETY: it takes no pointer, and the id is our own child's, which we have not reaped.
        unsafe { libc::kill(self.running[&id].id() as libc::pid_t, signal) };
    }

    /// The scratch file that a node has open in its folder, which holds its retransmissions.
    pub(super) fn unnamed_file(&self, id: u32) -> File {
        let open = fs::read_dir(format!("/proc/{}/fd", self.running[&id].id())).unwrap();
        let is_unnamed = |it: PathBuf| {
            it.parent() == Some(&self.folder(id)) && it.to_string_lossy().ends_with("(deleted)")
        };
        let found = open.flatten().find(|it| fs::read_link(it.path()).is_ok_and(is_unnamed));
        File::open(found.unwrap().path()).unwrap()
    }

    /// It must not have ended by itself.
    pub(super) fn kill(&mut self, id: u32) {
        let mut process = self.running.remove(&id).unwrap();
        assert_eq!(process.try_wait().unwrap(), None, "node {id}");
        process.kill().and_then(|()| process.wait()).unwrap();
    }

    /// Stops these at once, and gives their summaries.
    pub(super) fn stop(&mut self, ids: &[u32]) -> Vec<Value> {
        ids.iter().for_each(|id| self.signal(*id, libc::SIGTERM));
        let summary = |id| {
            let output = self.running.remove(id).unwrap().wait_with_output().unwrap();
            assert!(output.status.success(), "node {id}");
            let lines = String::from_utf8(output.stdout).unwrap();
            serde_json::from_str(lines.lines().last().unwrap()).unwrap()
        };
        ids.iter().map(summary).collect()
    }

    /// Stops a partition's nodes, which must end with one state. Gives its summary.
    pub(super) fn stop_group(&mut self, partition: u16) -> Value {
        self.level();
        let group = Vec::from_iter(self.cluster().group(partition).map(|node| node.id));
        let mut summaries = self.stop(&group);
        let states = Vec::from_iter(summaries.iter().map(|it| it["state_hash"].as_str().unwrap()));
        assert!(states.iter().all(|it| *it == states[0]), "{summaries:?}");
        summaries.remove(0)
    }

    /// Until the running nodes' answers have something.
    pub(super) fn wait<T>(&mut self, find: impl Fn(&[NodeStatus]) -> Option<T>) -> T {
        let (control, began) = (Control::of_cluster(&self.some_folder()).unwrap(), Instant::now());
        loop {
            let mut all = control.cluster().unwrap().survey().unwrap();
            all.retain(|it| self.running.contains_key(&it.node.id));
            if let Some(found) = find(&all) {
                return found;
            }
            for (id, process) in &mut self.running {
                assert_eq!(process.try_wait().unwrap(), None, "node {id} has ended");
            }
            assert!(began.elapsed() < PATIENCE, "{all:#?}");
            thread::sleep(Duration::from_millis(20));
        }
    }

    pub(super) fn leader(&mut self, partition: u16) -> u32 {
        let leads = |it: &&NodeStatus| it.node.partition == partition && it.is_trading();
        self.wait(|all| Some(all.iter().find(leads)?.node.id))
    }

    /// Until each votes, and has all that its group has. Nobody may be trading.
    pub(super) fn level(&mut self) {
        self.wait(|all| all.iter().all(|it| it.votes() && it.lag == Some(0)).then_some(()));
    }

    /// As the loss of its disk would, but for its settings.
    pub(super) fn wipe(&self, id: u32) {
        for data in ["journal", "snapshots", "fix"].map(|name| self.folder(id).join(name)) {
            data.exists().then(|| fs::remove_dir_all(data).unwrap());
        }
    }
}

impl Drop for Nodes<'_> {
    fn drop(&mut self) {
        self.running.values_mut().for_each(|it| _ = it.kill().and_then(|()| it.wait()));
        for id in (1..10).filter(|_| thread::panicking()) {
            let log = self.log(id);
            log.lines().rev().take(30).collect::<Vec<_>>().iter().rev().for_each(|line| {
                eprintln!("node {id}: {line}");
            });
        }
    }
}
