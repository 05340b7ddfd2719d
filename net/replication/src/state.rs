//! What Raft must remember beside the log: `raft.json` in the partition's folder.

use std::io::{self, Cursor, ErrorKind};
use std::path::{Path, PathBuf};

use openraft::impls::leader_id_std::LeaderId;
use openraft::type_config::alias::{StoredMembershipOf, VoteOf};
use serde::{Deserialize, Serialize};
use uncross_journal::log::EntryId;
use uncross_journal::{Part, Store};

use crate::entry::{self, Members, Types};
use crate::{NodeId, other};

const FORMAT: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct State {
    pub vote: Option<Vote>,
    /// A node that lacks entries up to this one gets a copy. The journal may still have them.
    pub released: Option<EntryId>,
    /// The last that were committed, and their entry.
    pub members: Members,
    pub members_entry: Option<EntryId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Vote {
    term: u64,
    node: NodeId,
    /// Whether a majority is known to have voted so.
    won: bool,
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    format: u32,
    #[serde(flatten)]
    state: T,
}

impl From<&VoteOf<Types>> for Vote {
    fn from(it: &VoteOf<Types>) -> Vote {
        Vote { term: it.leader_id.term, node: it.leader_id.voted_for, won: it.committed }
    }
}

impl From<Vote> for VoteOf<Types> {
    fn from(it: Vote) -> Self {
        Self { leader_id: LeaderId { term: it.term, voted_for: it.node }, committed: it.won }
    }
}

fn path(folder: &Path, partition: u16) -> PathBuf {
    Store::new(folder).partition_folder(partition).join("raft.json")
}

impl State {
    /// A node that has never voted has no file.
    pub(crate) fn read(folder: &Path, partition: u16) -> io::Result<State> {
        let path = path(folder, partition);
        let fault = |cause: &dyn ToString| {
            other(format!("cannot read {}: {}", path.display(), cause.to_string()))
        };
        let bytes = match std::fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok(State::default()),
            bytes => bytes.map_err(|cause| fault(&cause))?,
        };
        match serde_json::from_slice(&bytes).map_err(|cause| fault(&cause))? {
            Versioned { format: FORMAT, state } => Ok(state),
            _ => Err(fault(&"a newer uncross has written it")),
        }
    }

    pub(crate) fn write(&self, folder: &Path, partition: u16) -> io::Result<()> {
        let text = serde_json::to_string_pretty(&Versioned { format: FORMAT, state: self })? + "\n";
        let (path, content) = (path("".as_ref(), partition), Box::new(Cursor::new(text)));
        Part { path, content }.write(folder).map_err(other)
    }

    pub(crate) fn membership(&self) -> StoredMembershipOf<Types> {
        let (id, members) = (self.members_entry.map(entry::log_id), self.members.clone());
        StoredMembershipOf::<Types>::new(id, members.into())
    }

    pub(crate) fn set_membership(&mut self, it: &StoredMembershipOf<Types>) {
        self.members = it.membership().into();
        self.members_entry = it.log_id().as_ref().map(entry::id);
    }
}
