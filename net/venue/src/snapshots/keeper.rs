//! Takes the snapshots: for each partition, a replica follows the journal and is written out.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use uncross_eti::{Archive, ArchiveMemory};
use uncross_journal::{self as journal, Pause, Record, Replica, Sections, Snapshot, Until};
use uncross_os::thread;
use uncross_os::time::Instant;
use uncross_ringbuf::MarkReader;
use uncross_runtime::Background;

use super::retention;
use super::sections::{self, ETI, FIX, Past};
use crate::fix::Memories;
use crate::link::Ending;
use crate::notice::Log;
use crate::{Error, Notice};

/// It looks whether the venue is stopping after so many commands.
const STEP_COMMANDS: u64 = 1024;
/// How often it looks for a record that is not written yet.
const PAUSE: Duration = Duration::from_millis(2);
/// A record that the venue has made is in the file by then, or the file is damaged.
const PATIENCE: Duration = Duration::from_secs(60);

pub(crate) struct Partition {
    pub number: u16,
    pub day_end: super::DayEnd,
    pub durable: MarkReader,
    /// The last command of its last snapshot, or of the last that was tried.
    pub covered: u64,
}

pub(super) struct Keeper {
    pub folder: PathBuf,
    pub settings: uncross_config::Snapshots,
    pub partitions: Vec<Partition>,
    pub fix: Option<Memories>,
    pub background: Arc<Background>,
    pub log: Log,
    pub ending: Arc<Ending>,
}

/// Why a snapshot is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    Routine,
    EndOfDay,
    /// All agents have ended, and the journals are closed.
    Stop,
}

impl Keeper {
    /// The most commands that any partition has had since its last snapshot.
    pub(super) fn backlog(&self) -> u64 {
        let behind = |it: &Partition| it.durable.get().saturating_sub(it.covered);
        self.partitions.iter().map(behind).max().unwrap_or(0)
    }

    /// Gives each partition's snapshot, or the first failure. The log hears of each.
    pub(super) fn take_all(&mut self, occasion: Occasion) -> Result<Vec<Snapshot>, Error> {
        let mut memory = self.fix.as_ref().and_then(|fix| match occasion {
            Occasion::Stop => fix.last(),
            _ => fix.ask(occasion == Occasion::EndOfDay),
        });
        // A venue that outruns its snapshots would take ever longer to restart.
        self.background.hurry((self.backlog() / self.settings.commands.max(1)).saturating_pow(2));
        let (mut taken, mut failure) = (Vec::new(), None);
        // The first comes last, so that the others' journals are synced up to FIX's memory.
        for place in (0..self.partitions.len()).rev() {
            let partition = &mut self.partitions[place];
            let seen = memory.as_ref().map_or(0, |memory| memory.position(partition.number).0);
            partition.covered = partition.durable.get().max(seen).max(1);
            let fix = memory.take_if(|_| place == 0).filter(|_| failure.is_none());
            match self.take(&self.partitions[place], fix, occasion) {
                Ok(snapshot) => taken.insert(0, snapshot),
                Err(Error::Stopping) => return Err(Error::Stopping),
                Err(error) => {
                    self.log.say(Notice::NoSnapshot(error.to_string()));
                    failure.get_or_insert(error);
                }
            }
        }
        failure.map_or(Ok(taken), Err)
    }

    fn take(
        &self,
        &Partition { number, covered: last, .. }: &Partition,
        fix: Option<uncross_fix::Memory>,
        occasion: Occasion,
    ) -> Result<Snapshot, Error> {
        let (background, ending) = (self.background.clone(), self.ending.clone());
        let marks: Vec<_> = self.partitions.iter().map(|it| it.durable.clone()).collect();
        let pause = Pause::new(move || {
            if !ending.is_stopping() {
                background.pause(|| marks.iter().map(MarkReader::get).sum());
            }
        });
        let mut replica = Replica::open_before(&self.folder, number, Until::End, pause.clone())?;
        for fault in &replica.origin().passed_over {
            self.log.say(Notice::SnapshotPassedOver(fault.clone()));
        }
        let before = &replica.origin().sections;
        let mut past = Past::read(before, &pause)?;
        let mut archive = Archive::counting(number + 1, uncross_eti::Settings::default());
        let memory: Option<ArchiveMemory> = sections::read(before, ETI, &pause)?;
        archive.resume(number, replica.engine(), memory.unwrap_or_default());
        let fix = fix.map(|it| sections::encode(&it, &pause)).or_else(|| before.get(FIX).cloned());

        let mut numbered = Ok(());
        self.follow(&mut replica, last, occasion, |record| {
            past.observe(record);
            if numbered.is_ok() {
                numbered = crate::network::show(&mut archive, number, record);
            }
        })?;
        let memory = numbered.and_then(|()| archive.into_memory(number));
        let memory = memory.map_err(Error::host("number ETI's messages"))?;
        let mut sections = past.write(&pause);
        sections.insert(ETI.to_owned(), sections::encode(&memory, &pause));
        sections.extend(fix.map(|bytes| (FIX.to_owned(), bytes)));
        self.write(&mut replica, &sections)
    }

    /// Goes on until the record has had all of the command `last`.
    fn follow(
        &self,
        replica: &mut Replica,
        last: u64,
        occasion: Occasion,
        mut observe: impl FnMut(&Record),
    ) -> Result<(), Error> {
        if occasion == Occasion::Stop {
            // This reading tells damage from a record that is not written yet.
            replica.advance(Until::End, &mut observe)?;
        }
        let mut moved_at = Instant::now();
        while replica.sequence() < last || !replica.is_recorded() {
            if self.ending.is_stopping() && occasion != Occasion::Stop {
                return Err(Error::Stopping);
            }
            if occasion == Occasion::Stop || moved_at.elapsed() > PATIENCE {
                let cause = io::Error::other(format!("it ends at command {}", replica.sequence()));
                return Err(Error::host("read all of the journal")(cause));
            }
            let before = replica.sequence();
            replica.follow(last.min(before + STEP_COMMANDS), &mut observe)?;
            if replica.sequence() > before {
                moved_at = Instant::now();
            } else {
                thread::sleep(PAUSE);
            }
        }
        Ok(())
    }

    /// Writes the snapshot, and only then drops those that it makes needless.
    fn write(&self, replica: &mut Replica, sections: &Sections) -> Result<Snapshot, Error> {
        let (new, useless) = (replica.header(), &replica.origin().passed_over);
        let mut older = journal::snapshots(&self.folder, new.partition)?;
        older.retain(|it| useless.iter().all(|fault| fault.snapshot() != Some(&it.file)));
        // What an earlier one gave up may be in the archive by now.
        let given_up = older.last().map_or(1, |last| last.first_needed);
        older.retain(|it| it.sequence < new.sequence);
        let all = older.iter().map(|it| &it.header).chain([&new]).map(|it| (it.sequence, it.day));
        let kept = retention::choose(&all.collect::<Vec<_>>(), &self.settings);
        let snapshot = replica.write(kept.first_needed.max(given_up), sections)?;
        let mut needless = older.iter().filter(|it| !kept.sequences.contains(&it.sequence));
        needless.try_for_each(Snapshot::remove)?;
        Ok(snapshot)
    }
}
