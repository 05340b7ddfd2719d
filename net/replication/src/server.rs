//! Answering other nodes.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::Bytes;
use openraft::raft::VoteRequest;
use openraft::type_config::alias::SnapshotOf;
use serde::Serialize;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Mutex, OwnedMutexGuard, OwnedSemaphorePermit, Semaphore};
use tokio::time::{sleep, timeout};
use uncross_journal::log::EntryId;

use crate::channel::Channel;
use crate::entry::Types;
use crate::group::Raft;
use crate::log::{BATCH_BYTES, Stored};
use crate::machine::{Copy, Machine};
use crate::message::Request;
use crate::transfer::{Incoming, Packer, Piece, Unpacker};
use crate::{NodeId, blocking, lock, other};

/// Connections that have not shown the key: how many, and for how long.
const STRANGERS_MAX: usize = 256;
const STRANGER_PATIENCE: Duration = Duration::from_secs(2);
/// A node that has gone without a word leaves its connections behind.
const IDLE_MAX: Duration = Duration::from_secs(3600);
const COPY_IDLE_MAX: Duration = Duration::from_secs(10);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
const TELL_PAUSE: Duration = Duration::from_secs(10);

pub(crate) struct Server {
    id: NodeId,
    raft: Raft,
    machine: Machine,
    copying: Arc<Mutex<()>>,
    told_at: std::sync::Mutex<Option<Instant>>,
}

/// What one connection has under way.
#[derive(Default)]
struct Conversation {
    incoming: Option<(Unpacker, OwnedMutexGuard<()>)>,
    outgoing: Option<Packer>,
}

pub(crate) async fn serve(listener: TcpListener, id: NodeId, raft: Raft, machine: Machine) {
    let (copying, told_at) = Default::default();
    let server = Arc::new(Server { id, raft, machine, copying, told_at });
    let strangers = Arc::new(Semaphore::new(STRANGERS_MAX));
    loop {
        let Ok((stream, from)) = listener.accept().await else {
            sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let (Ok(seat), server) = (strangers.clone().try_acquire_owned(), server.clone()) else {
            continue;
        };
        tokio::spawn(async move {
            if let Err(cause) = server.converse(stream, seat).await
                && cause.kind() == io::ErrorKind::PermissionDenied
            {
                server.tell(format!("{from} was refused: {cause}"));
            }
        });
    }
}

async fn reply(
    channel: &mut Channel,
    answer: Result<impl Serialize, impl ToString>,
) -> io::Result<()> {
    let answer = answer.map_err(|cause| cause.to_string());
    channel.send(&answer).await
}

impl Server {
    fn tell(&self, text: String) {
        let told_at = &mut *lock(&self.told_at);
        if told_at.is_none_or(|then| then.elapsed() > TELL_PAUSE) {
            *told_at = Some(Instant::now());
            self.machine.host.tell(text);
        }
    }

    async fn converse(&self, stream: TcpStream, seat: OwnedSemaphorePermit) -> io::Result<()> {
        let first = async {
            let mut channel = Channel::accept(stream, self.id, &self.machine.key).await?;
            io::Result::Ok((channel.receive().await?, channel))
        };
        let (mut request, mut channel) = timeout(STRANGER_PATIENCE, first).await??;
        drop(seat);
        let mut conversation = Conversation::default();
        loop {
            self.answer(request, &mut conversation, &mut channel).await?;
            let patience = if conversation.incoming.is_some() { COPY_IDLE_MAX } else { IDLE_MAX };
            request = timeout(patience, channel.receive()).await??;
        }
    }

    async fn answer(
        &self,
        request: Request,
        own: &mut Conversation,
        to: &mut Channel,
    ) -> io::Result<()> {
        let raft = &self.raft;
        match request {
            Request::Append(it) => reply(to, raft.append_entries(it).await).await,
            Request::Vote(it) => reply(to, self.vote(it, false).await).await,
            Request::PreVote(it) => reply(to, self.vote(it, true).await).await,
            Request::HandOver(it) => reply(to, raft.handle_transfer_leader(it).await).await,
            Request::Piece(piece) => reply(to, self.unpack(piece, own).await).await,
            Request::Install(vote, meta, decree) => {
                let (_, _turn) = own.incoming.take().ok_or_else(|| other("no copy has come"))?;
                let snapshot = Some(Incoming { decree: decree.into(), _turn });
                let snapshot = SnapshotOf::<Types, Copy> { meta, snapshot };
                reply(to, raft.install_full_snapshot(vote, snapshot).await).await
            }
            Request::Question(question) => {
                let host = self.machine.host.clone();
                reply(to, blocking(move || Ok(Bytes::from(host.answer(&question)))).await).await
            }
            Request::Fetch(index) => reply(to, self.fetch(index).await).await,
            Request::Pack(last, known) => reply(to, self.pack(last, known, own).await).await,
            Request::Next => {
                let mut packer = own.outgoing.take();
                let next = move || Ok((packer.as_mut().map(Packer::next).transpose()?, packer));
                let piece: Option<Option<Piece>>;
                (piece, own.outgoing) = blocking(next).await?;
                reply(to, io::Result::Ok(piece.flatten())).await
            }
        }
    }

    /// A node with an empty folder may be one that has lost its disk, and with it what it promised.
    async fn vote(
        &self,
        request: VoteRequest<Types>,
        is_trial: bool,
    ) -> io::Result<impl Serialize> {
        self.machine.store.shared.committed().ok_or_else(|| other("it has no log yet"))?;
        let raft = &self.raft;
        if is_trial { raft.pre_vote(request).await } else { raft.vote(request).await }
            .map_err(other)
    }

    async fn unpack(&self, piece: Piece, own: &mut Conversation) -> io::Result<()> {
        let shared = self.machine.store.shared.clone();
        let (unpacker, turn) = match own.incoming.take() {
            Some((unpacker, turn)) => (Some(unpacker), turn),
            None => (None, self.copying.clone().lock_owned().await),
        };
        let take = move || {
            let open = || Unpacker::open(&shared.folder, shared.options.partition);
            let mut unpacker = unpacker.map_or_else(open, Ok)?;
            unpacker.take(&piece).map(|()| (unpacker, turn))
        };
        let taken = blocking(take).await;
        own.incoming =
            Some(taken.inspect_err(|it| self.tell(format!("cannot take a copy: {it}")))?);
        Ok(())
    }

    async fn fetch(&self, index: u64) -> io::Result<(EntryId, Vec<Stored>)> {
        let store = &self.machine.store;
        let last = store.shared.committed().ok_or_else(|| other("it has no log yet"))?;
        // They have been archived, or are from before its copy.
        Ok((last, store.read(index..last.index + 1, BATCH_BYTES).await.unwrap_or_default()))
    }

    async fn pack(
        &self,
        last: u64,
        known: Option<Vec<PathBuf>>,
        own: &mut Conversation,
    ) -> io::Result<Vec<PathBuf>> {
        let shared = self.machine.store.shared.clone();
        shared.committed().filter(|it| it.index >= last).ok_or_else(|| other("it is behind"))?;
        let open = move || Packer::open(&shared.folder, shared.options.partition, last, false);
        let Packer(parts) = own.outgoing.insert(blocking(open).await?);
        let paths = parts.iter().map(|it| it.path.clone());
        let snapshots: Vec<_> = paths.filter(|it| it.starts_with("snapshots")).collect();
        if let Some(known) = known {
            parts.retain(|it| snapshots.contains(&it.path) && !known.contains(&it.path));
        }
        Ok(snapshots)
    }
}
