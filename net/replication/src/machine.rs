//! Raft's state machine. To apply an entry is to let the journal's readers see it.

use std::io;
use std::sync::Arc;

use futures_util::{Stream, StreamExt};
use openraft::storage::{EntryResponder, RaftStateMachine};
use openraft::type_config::alias::{SnapshotMetaOf, SnapshotOf, StoredMembershipOf};
use openraft::{EntryPayload, RaftSnapshotBuilder};
use uncross_journal::log::EntryId;

use crate::entry::{self, DECREE, Entry, LogId, Types};
use crate::log::{BATCH_BYTES, LogStore, Shared};
use crate::state::State;
use crate::transfer::{self, Incoming};
use crate::{Host, Key, blocking, lock, other};

/// A snapshot is the node's folder up to an entry. One to send is always at hand, so it is `None`.
pub(crate) type Copy = Option<Incoming>;

#[derive(Clone)]
pub(crate) struct Machine {
    pub store: LogStore,
    pub host: Arc<dyn Host>,
    pub key: Key,
}

impl Machine {
    async fn take(&self, Entry { log_id, payload }: Entry) -> io::Result<()> {
        self.store.synced(log_id.index).await?;
        let shared = self.store.shared.clone();
        let advance = move || lock(&shared.commit).advance(entry::id(&log_id)).map_err(other);
        match &payload {
            EntryPayload::Membership(it) => {
                let members = StoredMembershipOf::<Types>::new(Some(log_id), it.clone());
                self.store.remember(move |state| state.set_membership(&members)).await?;
            }
            EntryPayload::Normal(data) if let Some(sealed) = entry::tagged(&data.0, DECREE) => {
                let (decree, Machine { store, host, .. }) =
                    (self.key.unseal(sealed)?, self.clone());
                // With the commit synced, no crash has an older decree undo this one.
                let sync = move || lock(&store.shared.commit).sync().map_err(other);
                return blocking(move || {
                    host.enact(&decree).and_then(|()| advance()).and_then(|()| sync())
                })
                .await;
            }
            _ => {}
        }
        advance()
    }

    fn snapshot(&self) -> SnapshotOf<Types, Copy> {
        let last_log_id = self.store.shared.committed().map(entry::log_id);
        let last_membership = self.store.shared.state().membership();
        let meta = SnapshotMetaOf::<Types> { last_log_id, last_membership };
        SnapshotOf::<Types, Copy> { meta, snapshot: None }
    }

    /// If the log has come that far by itself, it may have later entries that a leader counts on.
    async fn reach(&self, last: EntryId) -> io::Result<bool> {
        let own = self.store.read(last.index..last.index + 1, 1).await?;
        let has = own.first().is_some_and(|it| it.0 == last);
        let next = || self.store.shared.committed().map_or(0, |it| it.index + 1);
        while has && next() <= last.index {
            for stored in self.store.read(next()..last.index + 1, BATCH_BYTES).await? {
                self.take(entry::decode(stored)?).await?;
            }
        }
        Ok(has)
    }
}

impl RaftSnapshotBuilder<Types> for SnapshotOf<Types, Copy> {
    type SnapshotData = Copy;

    async fn build_snapshot(&mut self) -> io::Result<Self> {
        Ok(Self { meta: self.meta.clone(), snapshot: None })
    }
}

impl RaftStateMachine<Types> for Machine {
    type SnapshotData = Copy;
    type SnapshotBuilder = SnapshotOf<Types, Copy>;

    async fn applied_state(&mut self) -> io::Result<(Option<LogId>, StoredMembershipOf<Types>)> {
        let SnapshotMetaOf::<Types> { last_log_id, last_membership } = self.snapshot().meta;
        Ok((last_log_id, last_membership))
    }

    async fn apply<S>(&mut self, mut entries: S) -> io::Result<()>
    where
        S: Stream<Item = io::Result<EntryResponder<Types>>> + Unpin + Send,
    {
        while let Some((entry, responder)) = entries.next().await.transpose()? {
            self.take(entry).await?;
            responder.into_iter().for_each(|it| it.send(()));
        }
        Ok(())
    }

    async fn get_snapshot_builder(&mut self) -> Self::SnapshotBuilder {
        self.snapshot()
    }

    async fn install_snapshot(
        &mut self,
        meta: &SnapshotMetaOf<Types>,
        copy: Copy,
    ) -> io::Result<()> {
        let (Some(last), Some(copy)) = (meta.last_log_id.as_ref().map(entry::id), copy) else {
            return Err(other("a copy is empty"));
        };
        if self.reach(last).await? {
            return Ok(());
        }
        let (members, host) = (meta.last_membership.clone(), self.host.clone());
        let swap = move |shared: &Shared| {
            let mut state = State { released: Some(last), ..shared.state() };
            state.set_membership(&members);
            let mut outcome = Ok(());
            host.vacate(&mut || {
                outcome = host.enact(&copy.decree).and_then(|()| {
                    transfer::install(&shared.folder, shared.options.partition, last, Some(&state))
                });
            });
            outcome.map(|()| {
                host.tell(format!("it has caught up from a snapshot, to entry {}", last.index))
            })
        };
        self.store.replace(swap).await
    }

    async fn get_current_snapshot(&mut self) -> io::Result<Option<SnapshotOf<Types, Copy>>> {
        Ok(Some(self.snapshot()).filter(|it| it.meta.last_log_id.is_some()))
    }
}
