//! Takes a journal up where it ended, and checks a whole one.

use std::path::PathBuf;

use uncross_core::Engine;

use crate::error::Error;
use crate::folder::{Folder, random};
use crate::log::commit;
use crate::opening::Opening;
use crate::origin::{Origin, Search};
use crate::replay::{Replay, Room};
use crate::{
    Journal, Options, Pause, Reader, Record, Replica, Snapshot, Store, TornTail, Totals, Until,
    snapshot_files,
};

/// A partition as its journal leaves it.
#[non_exhaustive]
pub struct Replayed {
    /// The state after the last command, all of it applied.
    pub engine: Engine,
    /// The last command's sequence; 0 if there is none.
    pub sequence: u64,
    /// The last command's time; 0 if there is none.
    pub time_ns: u64,
    /// All that happened since the first start.
    pub totals: Totals,
    /// How many of the last command's events the record lacked.
    pub completed_events: u64,
    /// What followed the last record.
    pub torn_tail: Option<TornTail>,
    /// The snapshot that the replay started from, if any.
    pub from: Option<Snapshot>,
    /// The later snapshots that [`replay`] found to hold the replayed state.
    pub confirmed: Vec<Snapshot>,
}

impl Replayed {
    pub(crate) fn new(replay: Replay, completed_events: u64, origin: Origin) -> Replayed {
        let Replay { engine, sequence, time_ns, totals, .. } = replay;
        let (from, torn_tail, confirmed) = (origin.snapshot, None, Vec::new());
        Replayed { engine, sequence, time_ns, totals, completed_events, torn_tail, from, confirmed }
    }
}

/// Applies a partition's commands to a new engine, checks each event against the record, and each
/// snapshot against the engine. It changes nothing on disk, and works beside a running venue.
///
/// If the first commands are archived or had other rules, it starts at the oldest snapshot that
/// needs none of those. The engine has little more room than its orders take.
pub fn replay(store: impl Into<Store>, partition: u16) -> Result<Replayed, Error> {
    let store = store.into();
    let files = snapshot_files(&store, partition)?;
    let search = Replica::search(&store, partition, Pause::default())?;
    let (mut start, mut later) = (search.first_command(), files.iter());
    loop {
        let replica = start.map(|start| Replica::new(start, &search));
        match replica.and_then(|replica| check(replica, later.as_slice(), &store)) {
            Err(error @ (Error::Archived(_) | Error::OtherRules { .. })) => {
                let file = later.next().ok_or(error)?;
                start = search.snapshot(file, Until::End).map(|it| it.expect("the end is last"));
            }
            replayed => return replayed,
        }
    }
}

fn check(mut replica: Replica, files: &[PathBuf], store: &Store) -> Result<Replayed, Error> {
    let mut confirmed = Vec::new();
    for file in files {
        let compared = Snapshot::open(file).and_then(|snapshot| {
            snapshot.reader(store, replica.header().partition)?;
            replica.advance(Until::Sequence(snapshot.sequence), |_| {})?;
            let written = (snapshot.totals, snapshot.read()?.0.state_hash());
            match written == (replica.totals(), replica.engine().state_hash()) {
                true => Ok(snapshot),
                false => Err(Error::bad_snapshot(file, "a replay comes to another state")),
            }
        });
        match compared {
            // A running venue has dropped it meanwhile.
            Err(error) if error.snapshot() == Some(file) && error.is_not_found() => {}
            snapshot => confirmed.push(snapshot?),
        }
    }
    replica.advance(Until::End, |_| {})?;
    let (replay, reader, origin) = replica.into_parts();
    let (completed_events, torn_tail) = (replay.lacking(), reader.torn_tail().cloned());
    Ok(Replayed { torn_tail, confirmed, ..Replayed::new(replay, completed_events, origin) })
}

/// A partition that is locked, with its engine at the newest good snapshot. No file has changed.
pub struct Recovery {
    opening: Opening,
    replay: Replay,
    /// `None` at the first start.
    reader: Option<Reader>,
    origin: Origin,
}

impl Recovery {
    /// Locks a partition's journal in a venue's folder, and restores its engine.
    pub fn lock(store: impl Into<Store>, options: &Options) -> Result<Recovery, Error> {
        let (store, partition) = (&store.into(), options.partition);
        let folder = Folder::new(store, partition);
        if commit::read(&folder)?.is_some() {
            return Err(Error::Replicated(folder.path));
        }
        let opening = Opening::lock(store, options)?;
        let room =
            Room { full: opening.capacity(), grows: false, hash_seed: random(store.venue())? };
        if !opening.is_first() {
            let search = Search { store, partition, room, pause: Pause::default() };
            let (replay, reader, origin) = search.newest(Until::End)?;
            return Ok(Recovery { opening, replay, reader: Some(reader), origin });
        }
        // Snapshots show that this is no first start.
        if !snapshot_files(store, partition)?.is_empty() {
            return Err(Error::Missing(store.partition_folder(partition)));
        }
        let replay = Replay::new(partition, room, Pause::default())?;
        Ok(Recovery { opening, replay, reader: None, origin: Origin::default() })
    }

    /// What it has started from.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Replays the rest, sets damaged snapshots aside, and starts a new segment. It changes nothing
    /// unless all records replay, and a crash inside it loses nothing.
    ///
    /// `observe` sees every record after the snapshot, and then the events that recovery completes.
    ///
    /// `on_durable` gets the last durable command's sequence: once before this returns, then on the
    /// writer's thread whenever a group is written, which also makes room, and when the writer
    /// ends. It should advance the durable mark, and wake whoever waits for that or appends.
    pub fn finish(
        self,
        mut observe: impl FnMut(&Record),
        on_durable: impl FnMut(u64) + Send + 'static,
    ) -> Result<(Journal, Replayed), Error> {
        let Recovery { opening, mut replay, mut reader, origin } = self;
        if let Some(reader) = &mut reader {
            while let Some(record) = reader.next().transpose()? {
                replay.take(&record, reader, &mut observe)?;
            }
        }
        origin.set_damaged_aside()?;
        let mut torn_tail = reader.as_ref().and_then(|reader| reader.torn_tail().cloned());
        let (mut begun, mut lacking) = (opening.begin(reader.as_ref(), torn_tail.as_mut())?, 0);
        begun.complete(std::iter::from_fn(|| replay.next_lacking()).inspect(|event| {
            lacking += 1;
            observe(&Record::Event(*event));
        }))?;
        let replayed = Replayed { torn_tail, ..Replayed::new(replay, lacking, origin) };
        Ok((begun.start(on_durable)?, replayed))
    }
}

impl Journal {
    /// [`Recovery::lock`] and [`Recovery::finish`], for a caller that has no sections.
    pub fn open(
        store: impl Into<Store>,
        options: &Options,
        observe: impl FnMut(&Record),
        on_durable: impl FnMut(u64) + Send + 'static,
    ) -> Result<(Journal, Replayed), Error> {
        Recovery::lock(store, options)?.finish(observe, on_durable)
    }
}
