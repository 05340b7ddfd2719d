//! What an archive needs to go on from a snapshot, with the same numbers and the same messages.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use uncross_core::Engine;

use super::shelf::Mark;
use super::trades::Files;
use super::*;
use crate::gateway::activation::RestrictedOrders;

/// What an [`Archive`] knows of a partition between two commands, but for its messages and for
/// what the engine can tell. It is opaque, and stored through serde.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct ArchiveMemory {
    /// By stream and owner.
    marks: BTreeMap<(u8, u32), Mark>,
    quote_ids: BTreeMap<(SessionId, InstrumentId), u64>,
    restricted: RestrictedOrders,
    files: Files,
}

impl Archive<io::Empty> {
    /// An archive that numbers messages and keeps none, to make an [`ArchiveMemory`] with.
    pub fn counting(partitions: u16, settings: Settings) -> Archive<io::Empty> {
        let mut archive = Archive::new(io::empty(), partitions, settings);
        archive.shelf.keeps = false;
        archive
    }
}

impl<S: Read + Write + Seek> Archive<S> {
    /// Ends the partition's last command, and gives what [`resume`](Self::resume) takes.
    pub fn into_memory(mut self, partition: u16) -> io::Result<ArchiveMemory> {
        self.end(partition)?;
        let quote_ids = self.gateway.quote_ids.iter().filter(|(key, _)| key.1 == partition);
        let stream = slot(&mut self.gateway.streams, partition.into());
        Ok(ArchiveMemory {
            marks: self.shelf.marks(partition),
            quote_ids: quote_ids.map(|(key, id)| ((key.0, key.2), *id)).collect(),
            restricted: std::mem::take(&mut stream.restricted.orders),
            files: self.desks.swap_remove(partition.into()).into_files(),
        })
    }

    /// Takes up a partition that it has seen nothing of, after the command that left the engine
    /// and the memory so. The messages up to there are no longer kept.
    pub fn resume(&mut self, partition: u16, engine: &Engine, memory: ArchiveMemory) {
        let ArchiveMemory { marks, quote_ids, restricted, files } = memory;
        let directory = &mut self.gateway.directory;
        engine.instruments().for_each(|(id, it)| directory.define_instrument(partition, id, it));
        engine.members().for_each(|(id, it)| directory.define_member(id, it));
        engine.sessions().for_each(|(id, it)| self.define_session(id, it));
        self.shelf.resume(partition, marks);
        let quote_ids = quote_ids.into_iter().map(|(key, id)| ((key.0, partition, key.1), id));
        self.gateway.quote_ids.extend(quote_ids);
        slot(&mut self.gateway.streams, partition.into()).restricted.orders = restricted;
        let orders = engine.sessions().filter(|_| self.shelf.keeps);
        let orders = orders.flat_map(|(id, _)| engine.session_orders(id, None));
        self.desks[usize::from(partition)].resume(files, orders);
    }
}
