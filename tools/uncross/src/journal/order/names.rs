//! The names that people use for a partition's instruments and sessions.

use std::collections::HashMap;

use uncross_core::{Command, InstrumentId, MemberId, Session, SessionId};
use uncross_journal::{Replica, Store};

/// An id never passes to another owner, so the latest names serve for all of the past.
#[derive(Default)]
pub(super) struct Names {
    symbols: HashMap<InstrumentId, String>,
    members: HashMap<MemberId, String>,
    sessions: HashMap<SessionId, Session>,
}

impl Names {
    /// For a reader that starts after the definitions.
    pub(super) fn stored(store: &Store, partition: u16) -> anyhow::Result<Names> {
        let mut replica = Replica::open(store, partition)?;
        if replica.origin().snapshot.is_none() {
            replica.advance(uncross_journal::Until::End, |_| {})?;
        }
        let engine = replica.engine();
        Ok(Names {
            symbols: engine.instruments().map(|(id, it)| (id, it.symbol.to_string())).collect(),
            members: engine.members().map(|(id, it)| (id, it.code.to_string())).collect(),
            sessions: engine.sessions().map(|(id, it)| (id, *it)).collect(),
        })
    }

    pub(super) fn note(&mut self, command: &Command) {
        match command {
            Command::DefineInstrument(id, it) => {
                _ = self.symbols.insert(*id, it.symbol.to_string())
            }
            Command::DefineMember(id, it) => _ = self.members.insert(*id, it.code.to_string()),
            Command::DefineSession(id, it) => _ = self.sessions.insert(*id, *it),
            _ => {}
        }
    }

    pub(super) fn symbol(&self, id: InstrumentId) -> &str {
        self.symbols.get(&id).map_or("an unknown instrument", String::as_str)
    }

    /// A session's member and number.
    pub(super) fn owner(&self, id: SessionId) -> (&str, u32) {
        let known = |it: &Session| Some((self.members.get(&it.member)?.as_str(), it.number));
        self.sessions.get(&id).and_then(known).unwrap_or(("an unknown member", 0))
    }
}
