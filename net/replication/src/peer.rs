//! Calling another node.

use std::future::Future;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use openraft::errors::{RPCError, ReplicationClosed, StreamingError, Unreachable};
use openraft::network::RPCOption;
use openraft::raft::{
    AppendEntriesRequest, AppendEntriesResponse, SnapshotResponse, TransferLeaderRequest,
    TransferLeaderResponse, VoteRequest, VoteResponse,
};
use openraft::type_config::alias::{SnapshotOf, VoteOf};
use openraft::{RaftNetworkFactory, RaftNetworkV2};
use serde::de::DeserializeOwned;
use tokio::runtime::Runtime;
use tokio::sync::Mutex;
use tokio::time::timeout;

use crate::channel::Channel;
use crate::entry::Types;
use crate::machine::{Copy, Machine};
use crate::message::Request;
use crate::transfer::Packer;
use crate::{Key, NodeId, blocking, other};

/// For a piece of a copy, and for putting a copy in place.
pub(crate) const COPY_PATIENCE: Duration = Duration::from_secs(60);
/// A node gets a second more for so many bytes of entries.
const BYTES_A_SECOND_MIN: usize = 1 << 20;

/// A connection that is made when it is needed.
pub(crate) struct Line {
    node: NodeId,
    key: Key,
    channel: Option<Channel>,
}

impl Line {
    pub(crate) fn new(node: NodeId, key: &Key) -> Line {
        Line { node, key: key.clone(), channel: None }
    }

    /// `patience` is for the connection, and for the answer.
    pub(crate) async fn ask<T: DeserializeOwned>(
        &mut self,
        address: SocketAddr,
        request: &Request,
        patience: [Duration; 2],
    ) -> io::Result<T> {
        // An error before the request has left says so by its kind.
        let unsent = |cause: io::Error| io::Error::new(io::ErrorKind::NotConnected, cause);
        let mut channel = match self.channel.take() {
            Some(channel) => channel,
            None => {
                let calling = timeout(patience[0], Channel::call(address, self.node, &self.key));
                calling.await.unwrap_or_else(|late| Err(late.into())).map_err(unsent)?
            }
        };
        let exchange = async {
            channel.send(request).await?;
            channel.receive::<Result<T, String>>().await
        };
        let answer = timeout(patience[1], exchange).await??;
        self.channel = Some(channel);
        answer.map_err(other)
    }
}

/// Asks one node's [`Host`](crate::Host) questions, from any program that has the key.
pub struct Caller {
    pub(crate) line: Line,
    pub(crate) address: SocketAddr,
    pub(crate) runtime: Runtime,
}

impl Caller {
    /// It connects when it is first used, and again after a failure.
    pub fn new(node: NodeId, address: SocketAddr, key: &Key) -> io::Result<Caller> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        Ok(Caller { line: Line::new(node, key), address, runtime })
    }

    /// Waits for the answer. After [`io::ErrorKind::NotConnected`] the node has not had the question.
    pub fn ask(&mut self, question: Vec<u8>, patience: Duration) -> io::Result<Bytes> {
        self.request(&Request::Question(question.into()), patience)
    }

    pub(crate) fn request<T: DeserializeOwned>(
        &mut self,
        request: &Request,
        patience: Duration,
    ) -> io::Result<T> {
        let patience = [patience.min(Duration::from_secs(2)), patience];
        self.runtime.block_on(self.line.ask(self.address, request, patience))
    }
}

/// Raft's network.
pub(crate) struct Peers {
    pub machine: Machine,
    pub election_timeout: Duration,
}

pub(crate) struct Peer {
    line: Arc<Mutex<Line>>,
    node: NodeId,
    machine: Machine,
    election_timeout: Duration,
}

impl RaftNetworkFactory<Types> for Peers {
    type Network = Peer;

    async fn new_client(&mut self, node: NodeId, (): &()) -> Peer {
        let line = Arc::new(Mutex::new(Line::new(node, &self.machine.key)));
        Peer { line, node, machine: self.machine.clone(), election_timeout: self.election_timeout }
    }
}

impl Peer {
    /// Raft gives up on a heartbeat long before the connection should be. So the exchange runs on
    /// by itself, and the next one waits for it.
    async fn ask<T: DeserializeOwned + Send + 'static>(
        &self,
        request: Request,
        patience: Duration,
    ) -> io::Result<T> {
        let address = self.machine.host.address(self.node).ok_or_else(|| other("it is unknown"))?;
        let (mut line, patience) =
            (self.line.clone().lock_owned().await, [self.election_timeout, patience]);
        tokio::spawn(async move { line.ask(address, &request, patience).await }).await?
    }

    async fn briefly<T: DeserializeOwned + Send + 'static>(
        &self,
        request: Request,
    ) -> Result<T, RPCError<Types>> {
        self.ask(request, self.election_timeout).await.map_err(unreachable)
    }

    async fn send_copy(
        &self,
        vote: VoteOf<Types>,
        snapshot: SnapshotOf<Types, Copy>,
    ) -> io::Result<SnapshotResponse<Types>> {
        let last = snapshot.meta.last_log_id.ok_or_else(|| other("the log is empty"))?.index;
        let Machine { store, host, .. } = self.machine.clone();
        // A node that is down is not worth opening every file for.
        self.ask::<Option<crate::transfer::Piece>>(Request::Next, self.election_timeout).await?;
        let open = move || {
            let packer =
                Packer::open(&store.shared.folder, store.shared.options.partition, last, true)?;
            Ok((packer, host.decree()?))
        };
        let (mut packer, decree) = blocking(open).await?;
        loop {
            let piece;
            (piece, packer) = blocking(move || Ok((packer.next()?, packer))).await?;
            let Some(piece) = piece else { break };
            self.ask::<()>(Request::Piece(piece), COPY_PATIENCE).await?;
        }
        self.ask(Request::Install(vote, snapshot.meta, decree.into()), COPY_PATIENCE).await
    }
}

fn unreachable<E: From<Unreachable<Types>>>(cause: io::Error) -> E {
    Unreachable::new(&cause).into()
}

impl RaftNetworkV2<Types> for Peer {
    type SnapshotData = Copy;

    async fn append_entries(
        &mut self,
        request: AppendEntriesRequest<Types>,
        _: RPCOption,
    ) -> Result<AppendEntriesResponse<Types>, RPCError<Types>> {
        if request.entries.is_empty() {
            return self.briefly(Request::Append(request)).await;
        }
        let bytes = request.entries.iter().map(|it| match &it.payload {
            openraft::EntryPayload::Normal(data) => data.0.len(),
            _ => 0,
        });
        let more = Duration::from_secs(1 + (bytes.sum::<usize>() / BYTES_A_SECOND_MIN) as u64);
        self.ask(Request::Append(request), self.election_timeout + more).await.map_err(unreachable)
    }

    async fn vote(
        &mut self,
        request: VoteRequest<Types>,
        _: RPCOption,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        self.briefly(Request::Vote(request)).await
    }

    async fn pre_vote(
        &mut self,
        request: VoteRequest<Types>,
        _: RPCOption,
    ) -> Result<VoteResponse<Types>, RPCError<Types>> {
        self.briefly(Request::PreVote(request)).await
    }

    async fn transfer_leader(
        &mut self,
        request: TransferLeaderRequest<Types>,
        _: RPCOption,
    ) -> Result<TransferLeaderResponse<Types>, RPCError<Types>> {
        self.briefly(Request::HandOver(request)).await
    }

    async fn full_snapshot(
        &mut self,
        vote: VoteOf<Types>,
        snapshot: SnapshotOf<Types, Copy>,
        cancel: impl Future<Output = ReplicationClosed> + Send + 'static,
        _: RPCOption,
    ) -> Result<SnapshotResponse<Types>, StreamingError<Types>> {
        use futures_util::future::{Either, select};
        // A copy's pieces belong to their connection, so each attempt has a new one.
        self.line = Arc::new(Mutex::new(Line::new(self.node, &self.machine.key)));
        match select(std::pin::pin!(self.send_copy(vote, snapshot)), std::pin::pin!(cancel)).await {
            Either::Left((sent, _)) => sent.map_err(unreachable),
            Either::Right((closed, _)) => Err(closed.into()),
        }
    }
}
