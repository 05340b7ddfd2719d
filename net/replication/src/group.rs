//! One node's part in its partition's group.

use std::collections::{BTreeMap, BTreeSet};
use std::future::Future;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use openraft::async_runtime::WatchReceiver;
use openraft::{ChangeMembers, Config, ServerState, SnapshotPolicy, StepDownPolicy};
use serde::{Deserialize, Serialize};
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use uncross_journal::Options;
use uncross_journal::log::{Commit, EntryId, Log};

use crate::entry::{self, Members, Types};
use crate::log::{LogStore, Writing};
use crate::machine::Machine;
use crate::peer::Peers;
use crate::state::State;
use crate::{Host, Key, Mandate, NodeId, lock, other, server};

pub(crate) type Raft = openraft::Raft<Types, Machine>;

/// How long a change of members may take.
const CHANGE_PATIENCE: Duration = Duration::from_secs(10);

/// Where and how a node runs.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Its folder.
    pub folder: PathBuf,
    /// Its number.
    pub id: NodeId,
    /// Where other nodes reach it.
    pub listen: SocketAddr,
    /// The cluster's.
    pub key: Key,
    /// A follower stands for election after one and a half to two times this without its leader.
    pub election_timeout: Duration,
    /// Its partition, and the sizes of that one's journal.
    pub journal: Options,
}

/// What a node is to its group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// It was elected, and has not heard of a later election.
    Leader,
    /// It votes.
    Follower,
    /// It stands for election.
    Candidate,
    /// It has no vote: it is being added, or has been removed.
    Learner,
}

/// How a node sees its group.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Standing {
    /// Its own.
    pub role: Role,
    /// Counts the elections.
    pub term: u64,
    /// Whom it takes for the leader.
    pub leader: Option<NodeId>,
    /// The index of the last entry that it knows to be committed, and has on disk.
    pub committed: Option<u64>,
    /// The nodes that vote.
    pub voters: BTreeSet<NodeId>,
    /// Whether a change of them is half done.
    pub is_changing: bool,
    /// At a leader: the index of each node's last entry.
    pub reached: BTreeMap<NodeId, Option<u64>>,
    /// Why it takes no more part, if it does not.
    pub failure: Option<String>,
}

/// Makes the journal in a folder, which may be none yet, the start of a new group's log. Each of
/// the voters needs the same journal, and this done to it.
pub fn found(folder: &Path, journal: &Options, voters: BTreeSet<NodeId>) -> io::Result<()> {
    let mut log = Log::open(folder, journal).map_err(other)?;
    // A backup of another cluster has that one's entries.
    let first = EntryId { term: 0, index: log.last().map_or(0, |last| last.index + 1) };
    let members = Members { voters: vec![voters], learners: Vec::new() };
    log.append(&[(first, entry::members_note(&members))]).map_err(other)?;
    let mut commit = Commit::open(folder, journal.partition).map_err(other)?;
    commit.advance(first).and_then(|()| commit.sync()).and_then(|()| log.close()).map_err(other)?;
    let state = State { vote: None, released: Some(first), members, members_entry: Some(first) };
    state.write(folder, journal.partition)
}

/// The index up to which the node in this folder needs no entry any more, if it is one of that
/// partition's.
pub fn released(folder: &Path, partition: u16) -> io::Result<Option<u64>> {
    Ok(State::read(folder, partition)?.released.map(|it| it.index))
}

/// A running node. Dropping it stops it.
pub struct Group {
    /// `None` only while it is dropped.
    parts: Option<(Raft, Machine)>,
    runtime: Handle,
    election_timeout: Duration,
    threads: Option<(oneshot::Sender<()>, JoinHandle<()>, Writing)>,
}

fn config(election_timeout: Duration) -> io::Result<Config> {
    let timeout_ms = election_timeout.as_millis() as u64;
    let beat_ms = timeout_ms / 8;
    let config = Config {
        election_timeout_min: timeout_ms / 2,
        election_timeout_max: timeout_ms,
        heartbeat_interval: beat_ms,
        backoff: format!("{beat_ms}ms {beat_ms}ms {beat_ms}ms"),
        enable_pre_vote: Some(true),
        // A leader that is heard but cannot hear must fall silent, or no other is ever elected.
        quorum_loss_probe_interval: Some(2 * timeout_ms),
        // The venue takes the snapshots, and says what is released.
        snapshot_policy: SnapshotPolicy::Never,
        max_in_snapshot_log_to_keep: u64::MAX / 2,
        // A node that comes back with an empty folder gets a copy, and is not to end its leader.
        allow_log_reversion: Some(true),
        enable_leader_restore: Some(false),
        removed_leader_step_down: StepDownPolicy::After(0),
        ..Config::default()
    };
    config.validate().map_err(other)
}

impl Group {
    /// Locks the journal, and joins in. A node with no log waits until a leader adds it.
    pub fn start(settings: Settings, host: Arc<dyn Host>) -> io::Result<Group> {
        let Settings { folder, id, listen, key, election_timeout, journal } = settings;
        let config = Arc::new(config(election_timeout)?);
        let (store, writing) = LogStore::open(&folder, journal, |text| host.tell(text))?;
        let listener = TcpListener::bind(listen);
        let listener = listener.map_err(|it| other(format!("cannot listen on {listen}: {it}")))?;
        listener.set_nonblocking(true)?;
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.thread_name("raft-work").enable_all().build()?;
        let machine = Machine { store: store.clone(), host, key };
        let peers = Peers { machine: machine.clone(), election_timeout };
        let raft = runtime.block_on(async {
            let raft = Raft::new(id, config, peers, store, machine.clone()).await.map_err(other)?;
            let listener = tokio::net::TcpListener::from_std(listener)?;
            tokio::spawn(server::serve(listener, id, raft.clone(), machine.clone()));
            io::Result::Ok(raft)
        })?;
        let ((stop, stopped), handle) = (oneshot::channel(), runtime.handle().clone());
        let thread = thread::Builder::new().name("raft".to_owned()).spawn(move || {
            let _ = runtime.block_on(stopped);
            runtime.shutdown_timeout(Duration::from_secs(5));
        })?;
        let (parts, threads) = (Some((raft, machine)), Some((stop, thread, writing)));
        Ok(Group { parts, runtime: handle, election_timeout, threads })
    }

    fn parts(&self) -> &(Raft, Machine) {
        self.parts.as_ref().expect("it is not being dropped")
    }

    fn raft(&self) -> &Raft {
        &self.parts().0
    }

    /// How it stands now.
    pub fn standing(&self) -> Standing {
        let committed = self.parts().1.store.shared.committed().map(|it| it.index);
        let metrics = self.raft().metrics();
        let metrics = metrics.borrow_watched();
        let reached = metrics.replication.iter().flatten();
        Standing {
            role: match metrics.state {
                ServerState::Leader => Role::Leader,
                ServerState::Follower => Role::Follower,
                ServerState::Candidate => Role::Candidate,
                ServerState::Learner | ServerState::Shutdown => Role::Learner,
            },
            term: metrics.current_term,
            leader: metrics.current_leader,
            committed,
            voters: metrics.membership_config.voter_ids().collect(),
            is_changing: metrics.membership_config.get_joint_config().len() > 1,
            reached: reached.map(|(node, last)| (*node, last.map(|it| it.index))).collect(),
            failure: metrics.running_state.as_ref().err().map(ToString::to_string),
        }
    }

    /// If this node leads: a new mandate, once all earlier entries are committed. Nobody may use an
    /// earlier one any more.
    pub fn lead(&self) -> Option<Mandate> {
        let mandate = Mandate {
            raft: self.raft().clone(),
            runtime: self.runtime.clone(),
            key: self.parts().1.key.clone(),
            term: self.raft().metrics().borrow_watched().current_term,
            patience: self.election_timeout * 3 / 2,
            has_lapsed: Arc::default(),
        };
        mandate.holds().then(|| mandate.barrier()).flatten().map(|_| mandate)
    }

    fn change<T, E: ToString>(&self, work: impl Future<Output = Result<T, E>>) -> io::Result<()> {
        let done =
            self.runtime.block_on(async { tokio::time::timeout(CHANGE_PATIENCE, work).await });
        done.map_err(|_| other("no majority has answered"))?.map(drop).map_err(other)
    }

    /// At the leader: starts sending a node the log.
    pub fn add_learner(&self, node: NodeId) -> io::Result<()> {
        self.change(self.raft().add_learner(node, (), false))
    }

    /// At the leader: gives these learners a vote, and completes a change that is half done.
    pub fn add_voters(&self, nodes: BTreeSet<NodeId>) -> io::Result<()> {
        self.change(self.raft().change_membership(ChangeMembers::AddVoterIds(nodes), false))
    }

    /// At the leader: takes another node out.
    pub fn remove(&self, node: NodeId) -> io::Result<()> {
        let change = match self.standing().voters.contains(&node) {
            true => ChangeMembers::RemoveVoters([node].into()),
            false => ChangeMembers::RemoveNodes([node].into()),
        };
        self.change(self.raft().change_membership(change, false))
    }

    /// At the leader: has this node stand for election at once. It should have all entries.
    pub fn hand_over(&self, node: NodeId) -> io::Result<()> {
        self.change(self.raft().trigger().transfer_leader(node))
    }

    /// Says whether it may stand for election by itself. It votes in any case.
    pub fn stand(&self, may: bool) {
        self.raft().runtime_config().elect(may);
    }

    /// Lets the entries up to this committed one go: a node that lacks any of them gets a copy.
    /// Says whether that is on disk. If not, ask again later.
    pub fn release(&self, index: u64) -> bool {
        let (raft, shared) = (self.raft(), &self.parts().1.store.shared);
        let is_done = shared.state().released.is_some_and(|it| it.index >= index);
        if !is_done && lock(&shared.commit).last().is_some() {
            // Raft lets go only of what is in a snapshot that it knows of.
            let is_covered =
                raft.metrics().borrow_watched().snapshot.is_some_and(|it| it.index >= index);
            let _ = self.change(async {
                if is_covered {
                    raft.trigger().purge_log(index).await
                } else {
                    raft.trigger().snapshot().await
                }
            });
        }
        is_done
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if let Some((raft, _)) = self.parts.take() {
            let _ = self.runtime.block_on(raft.shutdown());
        }
        if let Some((stop, raft, writing)) = self.threads.take() {
            drop(stop);
            // If either has panicked, that has been printed.
            let _ = raft.join();
            let _ = writing.join();
        }
    }
}
