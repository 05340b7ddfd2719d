//! openraft's own suite, and groups of real nodes in one process.

use std::collections::BTreeMap;
use std::io;
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futures_util::Stream;
use openraft::StorageError;
use openraft::storage::{EntryResponder, RaftStateMachine};
use openraft::testing::log::{StoreBuilder, Suite};
use openraft::type_config::alias::{SnapshotMetaOf, SnapshotOf, StoredMembershipOf};
use tempfile::TempDir;
use uncross_core::Capacity;
use uncross_journal::Options;
use uncross_journal::log::{Entries, Log, note};

use crate::entry::{self, LogId, Types};
use crate::log::LogStore;
use crate::machine::{Copy, Machine};
use crate::transfer::{Incoming, Piece, Unpacker};
use crate::*;

const KEY: [u8; 32] = [7; 32];

fn options() -> Options {
    let mut options = Options::new(0, Capacity::new(16, 1, 1));
    options.segment_bytes = 64 << 10;
    options
}

#[derive(Default)]
struct Fake {
    addresses: Arc<Mutex<BTreeMap<NodeId, SocketAddr>>>,
    decree: Mutex<Vec<u8>>,
    told: Mutex<Vec<String>>,
}

impl Host for Fake {
    fn address(&self, node: NodeId) -> Option<SocketAddr> {
        lock(&self.addresses).get(&node).copied()
    }

    fn enact(&self, decree: &[u8]) -> io::Result<()> {
        *lock(&self.decree) = decree.to_vec();
        Ok(())
    }

    fn decree(&self) -> io::Result<Vec<u8>> {
        Ok(lock(&self.decree).clone())
    }

    fn vacate(&self, replace: &mut dyn FnMut()) {
        replace();
    }

    fn answer(&self, question: &[u8]) -> Vec<u8> {
        question.iter().rev().copied().collect()
    }

    fn tell(&self, text: String) {
        lock(&self.told).push(text);
    }
}

/// The suite hands a snapshot from one machine to another with no network. This stands in for that.
struct Wired(Machine);

impl RaftStateMachine<Types> for Wired {
    type SnapshotData = Copy;
    type SnapshotBuilder = SnapshotOf<Types, Copy>;

    async fn applied_state(&mut self) -> io::Result<(Option<LogId>, StoredMembershipOf<Types>)> {
        self.0.applied_state().await
    }

    async fn apply<S>(&mut self, entries: S) -> io::Result<()>
    where
        S: Stream<Item = io::Result<EntryResponder<Types>>> + Unpin + Send,
    {
        self.0.apply(entries).await
    }

    async fn get_snapshot_builder(&mut self) -> Self::SnapshotBuilder {
        self.0.get_snapshot_builder().await
    }

    async fn install_snapshot(&mut self, meta: &SnapshotMetaOf<Types>, _: Copy) -> io::Result<()> {
        let aside = Unpacker::open(&self.0.store.shared.folder, 0)?.aside;
        let last = entry::id(&meta.last_log_id.unwrap());
        Log::open(&aside, &options()).unwrap().append(&[(last, note(&[&[entry::BLANK]]))]).unwrap();
        let _turn = Arc::new(tokio::sync::Mutex::new(())).lock_owned().await;
        self.0.install_snapshot(meta, Some(Incoming { decree: Vec::new(), _turn })).await
    }

    async fn get_current_snapshot(&mut self) -> io::Result<Option<SnapshotOf<Types, Copy>>> {
        self.0.get_current_snapshot().await
    }
}

struct Builder;

impl StoreBuilder<Types, LogStore, Wired, TempDir> for Builder {
    async fn build(&self) -> Result<(TempDir, LogStore, Wired), StorageError<Types>> {
        let folder = tempfile::tempdir().unwrap();
        let (store, _) = LogStore::open(folder.path(), options(), drop).unwrap();
        let machine =
            Machine { store: store.clone(), host: Arc::<Fake>::default(), key: KEY.into() };
        Ok((folder, store, Wired(machine)))
    }
}

#[test]
fn the_store_passes_openrafts_suite() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(Suite::test_all(Builder)).unwrap();
}

fn until<T>(what: &str, mut ready: impl FnMut() -> Option<T>) -> T {
    let began = Instant::now();
    loop {
        if let Some(done) = ready() {
            return done;
        }
        assert!(began.elapsed() < Duration::from_secs(60), "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[derive(Default)]
struct Rig {
    addresses: Arc<Mutex<BTreeMap<NodeId, SocketAddr>>>,
    nodes: BTreeMap<NodeId, (Group, Arc<Fake>)>,
    folders: BTreeMap<NodeId, TempDir>,
}

impl Rig {
    fn of_three() -> Rig {
        let mut rig = Rig::default();
        for id in 1..=3 {
            found(rig.folder(id), &options(), [1, 2, 3].into()).unwrap();
            rig.start(id);
        }
        rig
    }

    fn folder(&mut self, id: NodeId) -> &Path {
        self.folders.entry(id).or_insert_with(|| tempfile::tempdir().unwrap()).path()
    }

    fn start(&mut self, id: NodeId) {
        let listen = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let (folder, election_timeout) = (self.folder(id).to_owned(), Duration::from_secs(1));
        let settings =
            Settings { folder, id, listen, key: KEY.into(), election_timeout, journal: options() };
        let host = Arc::new(Fake { addresses: self.addresses.clone(), ..Fake::default() });
        self.nodes.insert(id, (Group::start(settings, host.clone()).unwrap(), host));
        lock(&self.addresses).insert(id, listen);
    }

    fn lead(&self) -> (NodeId, Mandate) {
        until("a leader", || self.nodes.iter().find_map(|(id, it)| Some((*id, it.0.lead()?))))
    }

    fn wait_for(&self, id: NodeId, index: u64) {
        until("an entry", || self.nodes[&id].0.standing().committed.filter(|it| *it >= index));
    }
}

/// What a reader of the journal finds of [`Mandate::record`].
fn records(folder: &Path) -> Vec<Vec<u8>> {
    let mut entries = Entries::committed(folder, 0, 0).unwrap();
    let all =
        std::iter::from_fn(|| entries.next(|_, it| recorded(it).map(<[u8]>::to_vec)).unwrap());
    all.flatten().collect()
}

#[test]
fn a_minority_commits_nothing_and_its_entry_is_taken_back() {
    let mut rig = Rig::of_three();
    let (old, mandate) = rig.lead();
    mandate.record(b"kept").unwrap();
    rig.nodes.retain(|id, _| *id == old);
    assert_eq!(mandate.record(b"alone"), None);
    assert!(!mandate.holds());
    assert_eq!(records(rig.folder(old)), [b"kept"]);
    drop(mandate);
    rig.nodes.clear();
    (1..=3).filter(|id| *id != old).for_each(|id| rig.start(id));
    let index = rig.lead().1.record(b"later").unwrap();
    rig.start(old);
    rig.wait_for(old, index);
    assert_eq!(records(rig.folder(old)), [&b"kept"[..], b"later"]);
}

#[test]
fn a_node_that_may_not_stand_only_votes() {
    let mut rig = Rig::of_three();
    let (old, mandate) = rig.lead();
    let (warm, cold) = (old % 3 + 1, (old + 1) % 3 + 1);
    rig.nodes[&cold].0.stand(false);
    rig.wait_for(warm, mandate.record(b"level").unwrap());
    drop(mandate);
    rig.nodes.remove(&old);
    assert_eq!(rig.lead().0, warm);
}

#[test]
fn a_new_node_and_a_long_absent_one_get_a_copy_and_a_mirror_follows() {
    let mut rig = Rig::of_three();
    let (leader, mandate) = rig.lead();
    let absent = leader % 3 + 1;
    rig.wait_for(absent, mandate.record(b"early").unwrap());
    rig.nodes.remove(&absent);
    mandate.enact(b"a secret").unwrap();
    let written: Vec<_> = (0..40).map(|count| vec![count; 5000]).collect();
    let index = written.iter().map(|it| mandate.record(it).unwrap()).max().unwrap();
    until("the release", || rig.nodes[&leader].0.release(index).then_some(()));
    let all = [vec![b"early".to_vec()], written].concat();

    rig.start(absent);
    rig.start(4);
    rig.nodes[&leader].0.add_learner(4).unwrap();
    for id in [absent, 4] {
        rig.wait_for(id, index);
        assert_eq!(records(rig.folder(id)), all);
        assert_eq!(*lock(&rig.nodes[&id].1.decree), b"a secret");
        until("a notice", || {
            lock(&rig.nodes[&id].1.told).pop().filter(|it| it.contains("snapshot"))
        });
        assert_eq!(rig.folder(id).join("superseded").exists(), id == absent);
    }
    rig.nodes[&leader].0.add_voters([4].into()).unwrap();
    rig.nodes[&leader].0.remove(absent).unwrap();
    let voters = rig.nodes[&leader].0.standing().voters;
    assert!(voters.len() == 3 && voters.contains(&4) && !voters.contains(&absent));
    for segment in uncross_journal::segments(rig.folder(4), 0).unwrap() {
        assert!(!std::fs::read(segment.file).unwrap().windows(8).any(|it| it == b"a secret"));
    }

    let (copy, address) = (tempfile::tempdir().unwrap(), lock(&rig.addresses)[&leader]);
    let mut caller = Caller::new(leader, address, &KEY.into()).unwrap();
    for more in [b"one", b"two"] {
        mandate.record(more).unwrap();
        mirror(copy.path(), &options(), &mut caller).unwrap();
        assert_eq!(records(copy.path()), records(rig.folder(leader)));
    }
    assert!(!copy.path().join("superseded").exists());
}

#[test]
fn only_the_key_opens_a_node_and_only_under_its_own_number() {
    let mut rig = Rig::default();
    rig.start(1);
    let address = lock(&rig.addresses)[&1];
    let ask = |node, key: [u8; 32]| {
        let mut caller = Caller::new(node, address, &key.into()).unwrap();
        caller.ask(vec![1, 2], Duration::from_secs(30)).map_err(|it| it.to_string())
    };
    assert_eq!(ask(1, KEY).unwrap(), [2, 1][..]);
    for refused in [ask(1, [8; 32]), ask(2, KEY)] {
        assert_eq!(refused.unwrap_err(), "it has another key, node number or protocol");
    }
    until("a notice", || lock(&rig.nodes[&1].1.told).pop().filter(|it| it.contains("refused")));
}

#[test]
fn a_piece_lands_only_in_its_partitions_folders() {
    let folder = tempfile::tempdir().unwrap();
    let mut unpacker = Unpacker::open(folder.path(), 0).unwrap();
    for path in
        ["/etc/x", "../x", "fix/../../x", "members.csv", "journal/partition-1/x", "whole", ""]
    {
        assert!(unpacker.take(&Piece { path: path.into(), bytes: "x".into() }).is_err(), "{path}");
    }
    unpacker.take(&Piece { path: "fix/sessions.log".into(), bytes: "x".into() }).unwrap();
}

/// Nodes of two versions talk to each other during a rolling upgrade, whatever openraft has become.
#[test]
fn protocol_1_and_format_1_keep_their_bytes() {
    use openraft::raft::{AppendEntriesRequest, AppendEntriesResponse, VoteRequest};
    use uncross_journal::log::EntryId;

    use crate::message::Request;

    let text = r#"{"format":1,"vote":{"term":5,"node":2,"won":true},"released":{"term":0,"index":3},
        "members":{"voters":[[1,2]],"learners":[9]},"members_entry":{"term":4,"index":7}}"#;
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir_all(folder.path().join("journal/partition-0")).unwrap();
    std::fs::write(folder.path().join("journal/partition-0/raft.json"), text).unwrap();
    let state = state::State::read(folder.path(), 0).unwrap();
    let (vote, id) = (state.vote.unwrap().into(), state.members_entry.map(entry::log_id));
    let members = entry::members_note(&state.members);
    assert_eq!(members, [1, 0, 128, 1, 1, 2, 1, 2, 1, 9]);

    let entries = [members, note(&[&[entry::BLANK]]), vec![1, 0, 2]].into_iter();
    let entries =
        entries.map(|it| entry::decode((EntryId { term: 5, index: 8 }, it.into())).unwrap());
    let append = AppendEntriesRequest {
        vote,
        prev_log_id: id,
        entries: entries.collect(),
        leader_commit: None,
    };
    let bytes = |request| postcard::to_allocvec(&request).unwrap();
    let entries = [3, 5, 8, 2, 1, 2, 1, 2, 3, 1, 2, 9, 5, 8, 0, 5, 8, 1, 3, 1, 0, 2];
    assert_eq!(
        bytes(Request::Append(append)),
        [&[0, 5, 1, 2, 1, 1, 4, 7][..], &entries, &[0]].concat()
    );
    assert_eq!(bytes(Request::Vote(VoteRequest::new(vote, id))), [1, 5, 1, 2, 1, 1, 4, 7, 0]);
    let refusal = AppendEntriesResponse::<Types>::HigherVote(vote);
    assert_eq!(postcard::to_allocvec(&refusal).unwrap(), [3, 5, 1, 2, 1]);
}
