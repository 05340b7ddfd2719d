//! From the journal and the files to partitions that are ready to trade. No agent runs yet.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;
use std::time::Duration;

use uncross_config::{Config, Durability};
use uncross_core::{Capacity, Command, Engine, Event, Phase};
use uncross_journal::{Journal, Pause, Record, Recovery, Replayed};
use uncross_replication::Mandate;
use uncross_ringbuf::{MarkReader, MarkWriter, durable_mark};
use uncross_runtime::{Clock, Waker};

use crate::cluster::Heir;
use crate::control::unfinished::{Change, missing_stops};
use crate::link::Gate;
use crate::matcher::Partition;
use crate::out_of_band::Recorder;
use crate::reference::{self, Reference};
use crate::relay::{History, Relay};
use crate::scheduler::{self, Scheduler};
use crate::snapshots::DayEnd;
use crate::snapshots::sections::{self, FIX, Past};
use crate::{Error, Notice};

/// How long to wait for the journal's writer before looking again.
const PAUSE: Duration = Duration::from_micros(200);

/// What a start needs to know.
pub(crate) struct Start<'a> {
    pub folder: &'a Path,
    pub config: &'a Config,
    pub clock: Clock,
    pub reload: bool,
    pub observed: bool,
    /// Whether another leader has been trading until just now.
    pub is_failover: bool,
    /// Who waits for the durable mark.
    pub wakers: &'a [Waker; 2],
    pub notify: &'a mut dyn FnMut(Notice),
}

/// A partition with its journal open.
pub(crate) struct Opened {
    pub partition: Partition,
    pub recorder: Recorder,
    /// What the market data needs of the past.
    pub public: uncross_feed::History,
    /// What FIX knew when the snapshot was taken.
    pub fix: Option<uncross_fix::Memory>,
    /// The last command of the snapshot that it started from, or 0.
    pub snapshot_sequence: u64,
    /// Its place among the partitions that are matched here.
    pub place: usize,
    pub history: History,
    /// Whether any start has got as far as its `Restart`.
    started: bool,
    /// The time of the last command before this start.
    recovered_ns: u64,
}

/// The locked and replayed journals, and the reference data to run with. It has added no command.
pub(crate) struct Recovered {
    pub partitions: Vec<Opened>,
    pub reference: Reference,
    notice: Option<Notice>,
    /// The record of a change that a crash cut short, and that `reference` completes.
    pub note: Option<Command>,
}

/// The journal's settings for a partition.
pub(crate) fn journal_options(config: &Config, number: u16) -> uncross_journal::Options {
    let mut options = uncross_journal::Options::new(number, config.capacity_of(number));
    options.segment_bytes = config.journal.segment_bytes;
    options.buffer_bytes = config.journal.buffer_bytes;
    options.durability = match config.durability {
        Durability::Disk | Durability::Quorum => uncross_journal::Durability::Disk,
        Durability::Os => uncross_journal::Durability::Os,
        Durability::None => uncross_journal::Durability::None,
    };
    options
}

impl Start<'_> {
    pub(crate) fn recover(&mut self) -> Result<Recovered, Error> {
        let (recorded, configured) =
            (uncross_journal::partitions(self.folder)?, self.config.partitions);
        if recorded > configured {
            return Err(Error::FewerPartitions { recorded, configured });
        }
        let mut capacities: Vec<_> =
            (0..configured).map(|partition| self.config.capacity_of(partition)).collect();
        loop {
            let opened = (0..).zip(&capacities).map(|(number, room)| self.open(number, *room));
            let partitions = opened.collect::<Result<Vec<_>, _>>()?;
            let engines: Vec<_> = partitions.iter().map(|open| &open.partition.engine).collect();
            let (recorded, note) = Change::complete(self.folder, Reference::recorded(0, &engines))?;
            let (reference, notice) = self.choose(&recorded, &engines, partitions[0].started)?;
            // Definitions that have left the files still take room. Then it all opens again.
            let mut fits = true;
            for (place, capacity) in capacities.iter_mut().enumerate() {
                let engine = engines[place];
                let sessions = engine.sessions().count().max(engine.members().count());
                let held = Capacity::new(0, engine.instruments().count() as u32, sessions as u32);
                let needed = capacity.union(reference.capacity(place));
                fits &= capacity.union(held) == needed;
                *capacity = needed;
            }
            if fits {
                return Ok(Recovered { partitions, reference, notice, note });
            }
        }
    }

    /// The same from a follower that has all of its group's log.
    pub(crate) fn take_over(&mut self, heir: Heir, mandate: Mandate) -> Result<Recovered, Error> {
        let (Heir { mut standby, past, mark, durable, day_end }, number) =
            (heir, self.config.hosted().start);
        let recorded = Reference::recorded(number, &[standby.engine()]);
        let (recorded, note) = Change::complete(self.folder, recorded)?;
        let (reference, notice) = self.choose(&recorded, &[standby.engine()], past.started)?;
        let options = journal_options(self.config, number);
        standby.make_room(options.capacity.union(reference.capacity(number.into())))?;
        let commit = move |entry| mandate.commit(entry).is_some();
        let journal = standby.lead(&options, commit, self.on_durable(mark))?;
        let mut opened = self.opened(number, journal, past, durable);
        opened.recorder.day_end = day_end;
        Ok(Recovered { partitions: vec![opened], reference, notice, note })
    }

    fn on_durable(&self, mut mark: MarkWriter) -> impl FnMut(u64) + Send + use<> {
        let wakers = self.wakers.clone();
        move |sequence| {
            mark.advance(sequence);
            wakers.iter().for_each(Waker::wake);
        }
    }

    fn open(&mut self, number: u16, capacity: Capacity) -> Result<Opened, Error> {
        let mut options = journal_options(self.config, number);
        options.capacity = capacity;
        let recovery = Recovery::lock(self.folder, &options)?;
        let (origin, pause) = (recovery.origin(), &Pause::default());
        let passed_over = origin.passed_over.iter().cloned();
        passed_over.map(Notice::SnapshotPassedOver).for_each(&mut self.notify);
        let mut past = Past::read(&origin.sections, pause)?;
        let serves_fix = self.config.fix_address().is_some();
        let fix = if serves_fix { sections::read(&origin.sections, FIX, pause)? } else { None };
        let (mark, durable) = durable_mark();
        let journal = recovery.finish(|record| past.observe(record), self.on_durable(mark))?;
        Ok(Opened { fix, ..self.opened(number, journal, past, durable) })
    }

    fn opened(
        &mut self,
        number: u16,
        (journal, replayed): (Journal, Replayed),
        Past { public, history, started }: Past,
        durable: MarkReader,
    ) -> Opened {
        if let Some(tail) = replayed.torn_tail {
            (self.notify)(Notice::TornTail(tail));
        }
        let (engine, sequence, time_ns) = (replayed.engine, replayed.sequence, replayed.time_ns);
        let recorder = Recorder {
            partition: number,
            journal,
            durable: durable.clone(),
            gate: Gate::new((self.config.durability != Durability::None).then_some(durable)),
            totals: replayed.totals,
            day_end: DayEnd::default(),
            unshown: self.observed.then(VecDeque::new),
        };
        let partition = Partition { number, engine, sequence, time_ns, watched: history.watched };
        let (snapshot_sequence, recovered_ns) =
            (replayed.from.map_or(0, |it| it.sequence), time_ns);
        Opened {
            partition,
            recorder,
            public,
            place: (number - self.config.hosted().start).into(),
            fix: None,
            snapshot_sequence,
            history,
            started,
            recovered_ns,
        }
    }

    /// The files on a first start or a reload, and otherwise the journal.
    fn choose(
        &self,
        recorded: &Reference,
        engines: &[&Engine],
        started: bool,
    ) -> Result<(Reference, Option<Notice>), Error> {
        let today = self.config.calendar.date_at(self.clock.now_ns());
        let mut merged = recorded.merge(self.config, |partition, instrument| {
            let day = engines[partition - usize::from(recorded.first)]
                .status(instrument)
                .and_then(|s| s.day);
            day.map_or(today.yesterday().unwrap_or(today), |day| day.date)
        });
        let first_start = !started;
        if !first_start && !self.reload {
            merged.conflicts.append(&mut merged.differences);
            let notice = Some(merged.conflicts).filter(|all| !all.is_empty());
            return Ok((recorded.clone(), notice.map(Notice::FilesDiffer)));
        }
        if !merged.conflicts.is_empty() {
            return Err(Error::Reference(merged.conflicts.join("; ")));
        }
        let notice = Some(merged.differences).filter(|all| !all.is_empty() && !first_start);
        Ok((merged.reference, notice.map(Notice::Reloaded)))
    }

    /// Journals the restart, the definitions, and all that fell due while the venue was down.
    pub(crate) fn resume(
        &mut self,
        recovered: &mut Recovered,
    ) -> Result<(Vec<Scheduler>, Relay), Error> {
        let Recovered { partitions, reference, notice, note } = recovered;
        let histories: Vec<_> = partitions.iter().map(|open| &open.history).collect();
        let mut relay = Relay::new(reference, &histories);
        self.warn(partitions, reference);
        // Stale quotes go before anything else. But a first start is complete only with its
        // `Restart`, so that one that is cut short reads the files again.
        for open in partitions.iter_mut().filter(|open| open.started) {
            self.restart(open, &mut relay)?;
        }
        for open in partitions.iter_mut() {
            self.define(open, reference, &mut relay)?;
            open.wait_until_durable()?;
        }
        notice.take().into_iter().for_each(&mut self.notify);
        let engines: Vec<_> = partitions.iter().map(|open| &open.partition.engine).collect();
        let alone = orders_nowhere_else(&engines);
        for (stops, open) in missing_stops(&engines).iter().zip(&mut *partitions) {
            for stop in note.iter().chain(stops).chain(&alone) {
                open.apply(self.clock.now_ns(), stop, &mut relay, |_| {})?;
            }
        }
        let mut schedulers = Vec::new();
        for open in partitions.iter_mut() {
            if !open.started {
                self.restart(open, &mut relay)?;
            }
            schedulers.push(self.catch_up(open, &mut relay)?);
            open.wait_until_durable()?;
        }
        Change::forget(self.folder).map_err(Error::host("remove a finished change"))?;
        let reopening = partitions.iter().map(Opened::reopening).sum();
        if reopening > 0 && !self.is_failover {
            (self.notify)(Notice::Reopening(reopening));
        }
        Ok((schedulers, relay))
    }

    fn warn(&mut self, partitions: &[Opened], reference: &Reference) {
        let last_ns = partitions.iter().map(|open| open.recovered_ns).max().unwrap_or(0);
        let gap = Duration::from_nanos(last_ns.saturating_sub(self.clock.now_ns()));
        if gap >= Duration::from_secs(1) {
            (self.notify)(Notice::ClockBehind(gap));
        }
        let today = self.config.calendar.date_at(self.clock.now_ns());
        let instruments = reference.instruments.iter().flatten();
        let listed = instruments.filter(|listed| listed.last_day.is_none_or(|last| last > today));
        for name in listed.map(|listed| listed.segment).collect::<BTreeSet<_>>() {
            if self.config.segment(&name).is_none() {
                (self.notify)(Notice::NoSegment(name.to_string()));
            }
        }
    }

    fn restart(&self, open: &mut Opened, relay: &mut Relay) -> Result<(), Error> {
        let room = self.config.capacity_of(open.partition.number);
        let restart =
            Command::Restart { orders_max: room.orders, special_orders_max: room.special_orders };
        open.apply(self.clock.now_ns(), &restart, relay, |_| {})
    }

    fn define(&self, open: &mut Opened, new: &Reference, relay: &mut Relay) -> Result<(), Error> {
        for command in new.definitions(open.partition.number.into(), &open.partition.engine) {
            let mut refusal = None;
            open.apply(self.clock.now_ns(), &command, relay, |event| {
                if let Event::Rejected(reject) = event {
                    refusal = Some(*reject);
                }
            })?;
            if let Some(reject) = refusal {
                let name = reference::subject(&command);
                return Err(Error::Reference(format!("{name} was refused: {reject}")));
            }
        }
        Ok(())
    }

    fn catch_up(&self, open: &mut Opened, relay: &mut Relay) -> Result<Scheduler, Error> {
        let (engine, now_ns) = (&open.partition.engine, self.clock.now_ns());
        // One that has never had a day has no stale prices to reopen from.
        let has_traded = |id: &_| engine.status(*id).is_some_and(|status| status.day.is_some());
        let reopening: Vec<_> = engine.instruments().map(|(id, _)| id).filter(has_traded).collect();
        let reopening = if self.is_failover { Vec::new() } else { reopening };
        let times = (open.recovered_ns, now_ns);
        let mut scheduler = Scheduler::new(self.config, engine, times, scheduler::system_random);
        let mut reopenings = reopening.into_iter().map(Command::Reopen);
        while let Some(command) = scheduler.next(now_ns).or_else(|| reopenings.next()) {
            open.apply(self.clock.now_ns(), &command, relay, |event| {
                if let Event::PhaseChanged(change) = event {
                    scheduler.observe(change);
                }
            })?;
        }
        Ok(scheduler)
    }
}

/// A partition that has moved to nodes of its own forgets what members had in others (PRO-3).
fn orders_nowhere_else(engines: &[&Engine]) -> Vec<Command> {
    let [engine] = engines else { return Vec::new() };
    let has_any = |id: &_| engine.member_status(*id).is_some_and(|it| it.orders_elsewhere > 0);
    let members = engine.members().map(|(id, _)| id).filter(has_any);
    members.map(|id| Command::OrdersElsewhere(id, 0)).collect()
}

impl Opened {
    /// Applies and journals a command, waiting for the disk where the agents would push back.
    fn apply(
        &mut self,
        now_ns: u64,
        command: &Command,
        relay: &mut Relay,
        mut observe: impl FnMut(&Event),
    ) -> Result<(), Error> {
        let (sequence, time_ns) = self.partition.stamp(now_ns);
        let (number, mut result) = (self.place, Ok(()));
        let mut record = |record: Record| {
            relay.observe(number, &record);
            while result.is_ok() && self.recorder.append(&record).is_err() {
                result = self.recorder.journal.flush();
                uncross_os::thread::sleep(PAUSE);
            }
        };
        record(Record::Command { sequence, time_ns, command: command.clone() });
        self.partition.engine.apply(time_ns, command, &mut |event| {
            observe(&event);
            self.public.observe(&event);
            record(Record::Event(event));
        });
        Ok(result?)
    }

    /// How many instruments are in a reopening auction.
    fn reopening(&self) -> usize {
        let engine = &self.partition.engine;
        let statuses = engine.instruments().filter_map(|(id, _)| engine.status(id));
        statuses.filter(|status| status.phase == Phase::ReopeningAuction).count()
    }

    fn wait_until_durable(&mut self) -> Result<(), Error> {
        while !self.recorder.gate.passes(self.partition.sequence) {
            self.recorder.journal.flush()?;
            uncross_os::thread::sleep(PAUSE);
        }
        Ok(())
    }
}
