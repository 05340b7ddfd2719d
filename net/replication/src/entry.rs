//! Raft's types, and how each of its entries is one of the journal's.

use std::collections::BTreeSet;
use std::{fmt, io};

use bytes::Bytes;
use openraft::impls::leader_id_std::LeaderId;
use openraft::type_config::alias::{EntryOf, LogIdOf};
use openraft::vote::RaftLeaderId;
use openraft::{EntryPayload, Membership};
use serde::{Deserialize, Serialize};
use uncross_journal::log::{EntryId, note, noted};

use crate::{NodeId, other};

// A term has one leader, so that a term and an index name an entry.
openraft::declare_raft_types!(
    pub(crate) Types: D = Data, R = (), Node = (), LeaderId = LeaderId<u64, NodeId>
);

pub(crate) type Entry = EntryOf<Types>;
pub(crate) type LogId = LogIdOf<Types>;

/// The first byte of a note says what the rest is.
pub(crate) const BLANK: u8 = 0;
pub(crate) const MEMBERS: u8 = 1;
/// Sealed, for [`Host::enact`](crate::Host::enact).
pub(crate) const DECREE: u8 = 2;
/// For whoever reads the log.
pub(crate) const RECORD: u8 = 3;

/// An entry as the journal has it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Data(pub Bytes);

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A group's nodes, in a form that does not change with openraft's.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Members {
    /// Two sets while one replaces the other.
    pub voters: Vec<BTreeSet<NodeId>>,
    pub learners: Vec<NodeId>,
}

impl From<&Membership<NodeId, ()>> for Members {
    fn from(it: &Membership<NodeId, ()>) -> Members {
        Members { voters: it.get_joint_config().clone(), learners: it.learner_ids().collect() }
    }
}

impl From<Members> for Membership<NodeId, ()> {
    fn from(it: Members) -> Self {
        Membership::new_with_defaults(it.voters, it.learners)
    }
}

pub(crate) fn id(log_id: &LogId) -> EntryId {
    EntryId { term: log_id.leader_id.term, index: log_id.index }
}

pub(crate) fn log_id(id: EntryId) -> LogId {
    LogId::new(LeaderId::<u64, NodeId>::new(id.term, 0).to_committed(), id.index)
}

pub(crate) fn tagged(entry: &[u8], tag: u8) -> Option<&[u8]> {
    noted(entry)?.strip_prefix(&[tag])
}

/// What [`Mandate::record`](crate::Mandate::record) was given, if it made this entry.
pub fn recorded(entry: &[u8]) -> Option<&[u8]> {
    tagged(entry, RECORD)
}

pub(crate) fn members_note(members: &Members) -> Vec<u8> {
    note(&[&[MEMBERS], &postcard::to_allocvec(members).expect("they are plain data")])
}

pub(crate) fn encode(entry: Entry) -> (EntryId, Bytes) {
    let bytes = match entry.payload {
        EntryPayload::Blank => note(&[&[BLANK]]).into(),
        EntryPayload::Membership(it) => members_note(&Members::from(&it)).into(),
        EntryPayload::Normal(Data(bytes)) => bytes,
    };
    (id(&entry.log_id), bytes)
}

pub(crate) fn decode((id, bytes): (EntryId, Bytes)) -> io::Result<Entry> {
    let payload = match noted(&bytes) {
        Some([BLANK]) => EntryPayload::Blank,
        Some([MEMBERS, members @ ..]) => EntryPayload::Membership(
            postcard::from_bytes::<Members>(members).map_err(other)?.into(),
        ),
        _ => EntryPayload::Normal(Data(bytes)),
    };
    Ok(Entry { log_id: log_id(id), payload })
}
