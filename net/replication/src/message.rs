//! What nodes say to each other, in postcard. Each request gets a `Result` of the type that it
//! names, or of a text. A variant goes by its place, so new ones go at the end.

use std::path::PathBuf;

use bytes::Bytes;
use openraft::raft::{AppendEntriesRequest, TransferLeaderRequest, VoteRequest};
use openraft::type_config::alias::{SnapshotMetaOf, VoteOf};
use serde::{Deserialize, Serialize};

use crate::entry::Types;
use crate::transfer::Piece;

#[derive(Serialize, Deserialize)]
pub(crate) enum Request {
    /// These four get Raft's response.
    Append(AppendEntriesRequest<Types>),
    Vote(VoteRequest<Types>),
    PreVote(VoteRequest<Types>),
    HandOver(TransferLeaderRequest<Types>),
    /// Part of a copy. It gets nothing.
    Piece(Piece),
    /// The copy is whole, and this decree goes with it. It gets Raft's response.
    Install(VoteOf<Types>, SnapshotMetaOf<Types>, Bytes),
    /// For the host. It gets bytes.
    Question(Bytes),
    /// Gets the last committed entry's id, and some of those from this index on. Without any, the
    /// asker is level, or needs a copy.
    Fetch(u64),
    /// Opens a copy up to this index. With a list, it has only the snapshots that are not in that.
    /// It gets the paths of all snapshots.
    Pack(u64, Option<Vec<PathBuf>>),
    /// Gets that copy's next piece, if there is one.
    Next,
}
