//! A node that does not trade, and keeps all that it would need to.

use std::sync::Arc;
use std::time::{Duration, Instant};

use uncross_config::Config;
use uncross_core::{Command, Event, Phase};
use uncross_journal::log::Standby;
use uncross_journal::{Pause, Record};
use uncross_replication::Mandate;
use uncross_ringbuf::{MarkReader, MarkWriter, durable_mark};

use super::gossip::{HASHED_ORDERS_MAX, QUIET};
use super::hub::Hub;
use crate::fix::Recovering;
use crate::link::Ending;
use crate::metrics::{Meters, PartitionMeter, Pulse};
use crate::network::{Archivist, Source};
use crate::reference::Reference;
use crate::relay::Abroad;
use crate::roster::{Board, Edition, Roster};
use crate::snapshots::sections::{self, FIX, Past};
use crate::snapshots::{self, DayEnd, Snapshotter, Snapshotting};
use crate::start::journal_options;
use crate::wiring::{self, Attendants};
use crate::{Error, Notice, Summary, lock};

/// It looks at its role after so many commands. Each check falls on a multiple of this.
const STEP_COMMANDS: u64 = 4096;
/// It hashes its state after every so many commands, or with more live orders than a quarter of
/// that after as many times more as keeps the cost in proportion.
const CHECK_COMMANDS: u64 = 1 << 20;
/// With more records than this to make retransmissions of, members would wait after a failover.
const WARM_BACKLOG_MAX: u64 = 50_000;
const READ_AGAIN: Duration = Duration::from_secs(5);

/// A partition as the committed log leaves it.
pub(crate) struct Heir {
    pub standby: Standby,
    pub past: Past,
    pub mark: MarkWriter,
    pub durable: MarkReader,
    pub day_end: DayEnd,
}

/// All that a venue takes over from a follower.
pub(crate) struct Succession {
    pub heir: Heir,
    pub attendants: Attendants,
    pub mandate: Mandate,
    pub is_failover: bool,
    pub abroad: Option<Arc<Abroad>>,
}

/// Ends the threads that one time as a follower has started, and a venue may have taken over.
pub(super) struct Tenure {
    pub ending: Arc<Ending>,
    snapshotting: Option<Snapshotting>,
}

impl Drop for Tenure {
    fn drop(&mut self) {
        self.ending.fail(Error::Stopping);
        self.snapshotting.take().into_iter().for_each(Snapshotting::finish);
    }
}

pub(super) enum Progress {
    Behind,
    /// It has all that was committed.
    Level,
    /// FIX's sessions have changed, so it must start again.
    Outdated,
}

pub(super) struct Follower<'a> {
    hub: &'a Hub,
    config: Arc<Config>,
    heir: Heir,
    /// From the first time that it is level. FIX's part goes first, as a snapshot may wait for it.
    attendants: Option<Attendants>,
    tenure: Tenure,
    meter: (PartitionMeter, Pulse),
    /// Whether the reference data or the files have changed since FIX was told.
    has_news: bool,
    /// When its last command came, until it has hashed the state after that.
    moved_at: Option<Instant>,
    /// When the files last had a fault.
    failed_at: Option<Instant>,
}

impl<'a> Follower<'a> {
    /// At the newest snapshot.
    pub(super) fn open(hub: &'a Hub) -> Result<Follower<'a>, Error> {
        let (config, number) = (hub.config().0, hub.own.partition);
        let standby = Standby::open(&hub.folder, &journal_options(&config, number))?;
        let origin = standby.origin();
        origin.passed_over.iter().for_each(|it| hub.say(Notice::SnapshotPassedOver(it.clone())));
        let (past, (mark, durable)) =
            (Past::read(&origin.sections, &Pause::default())?, durable_mark());
        let (mut meters, ending) = (Meters::default(), Ending::new(Arc::default()));
        let meter = (meters.partition(number, &standby.totals(), durable.clone()), meters.pulse());
        hub.metrics.show(&meters.finish(&hub.clock, ending.clone(), None));
        Ok(Follower {
            hub,
            config,
            heir: Heir { standby, past, mark, durable, day_end: DayEnd::default() },
            attendants: None,
            tenure: Tenure { ending, snapshotting: None },
            meter,
            has_news: false,
            moved_at: Some(Instant::now()),
            failed_at: None,
        })
    }

    /// Takes a step towards the entry `committed`, which was read before this call.
    pub(super) fn poll(&mut self, committed: u64) -> Result<Progress, Error> {
        self.meter.1.beat(self.hub.clock.now_ns());
        if !self.replay()? {
            return Ok(Progress::Behind);
        }
        self.read_files();
        if self.attendants.is_none() {
            self.attend()?;
        }
        let edition = std::mem::take(&mut self.has_news).then(|| self.edition());
        let Attendants { archivist, fix, .. } = self.attendants.as_mut().expect("it was just made");
        let (standby, hub) = (&mut self.heir.standby, self.hub);
        if let Some(edition) = edition
            && (fix.is_some() != self.config.fix_address().is_some()
                || fix.as_mut().is_some_and(|fix| !fix.redefine(&edition)))
        {
            return Ok(Progress::Outdated);
        }
        if let Some(fix) = fix {
            fix.follow(&hub.folder, committed, standby.sequence())?;
            fix.remember(|notice| hub.say(notice))?;
        }
        if standby.is_recorded() {
            archivist.follow(standby.totals().commands + standby.totals().events);
        }
        let is_small = standby.engine().live_orders() <= HASHED_ORDERS_MAX;
        if self.moved_at.take_if(|at| is_small && at.elapsed() > QUIET).is_some() {
            hub.check(standby.sequence(), standby.engine().state_hash());
        }
        Ok(Progress::Level)
    }

    /// Whether it could take over at once, if it is level.
    pub(super) fn is_warm(&self) -> bool {
        self.attendants.as_ref().is_some_and(|it| it.archivist.backlog() <= WARM_BACKLOG_MAX)
    }

    /// Says whether the log has no more for now.
    fn replay(&mut self) -> Result<bool, Error> {
        let Heir { standby, past, mark, day_end, .. } = &mut self.heir;
        let (before, meter) = (standby.sequence(), &self.meter.0);
        let (last, mut now) = ((before + 1).next_multiple_of(STEP_COMMANDS), before);
        standby.follow(last, |record| {
            past.observe(record);
            match record {
                Record::Command { sequence, command, .. } => {
                    use Command::{DefineInstrument, DefineMember, DefineSession};
                    self.has_news |= matches!(
                        command,
                        DefineInstrument(..) | DefineMember(..) | DefineSession(..)
                    );
                    now = *sequence;
                }
                Record::Event(Event::PhaseChanged(it)) if it.phase == Phase::Closed => {
                    day_end.note(now);
                    meter.note_reportable(now);
                }
                Record::Event(Event::TradeReviewed(..)) => meter.note_reportable(now),
                _ => {}
            }
        })?;
        meter.show(&standby.totals());
        mark.advance(now);
        if now > before {
            self.moved_at = Some(Instant::now());
            let every =
                CHECK_COMMANDS.max((4 * standby.engine().live_orders() as u64).next_power_of_two());
            if now.is_multiple_of(every) {
                self.hub.check(now, standby.engine().state_hash());
            }
        }
        Ok(now < last)
    }

    /// A fault in a file that somebody is editing is no reason to give up.
    fn read_files(&mut self) {
        if !self.hub.config().1 && self.failed_at.is_none_or(|at| at.elapsed() > READ_AGAIN) {
            self.failed_at = self.hub.read_config().err().map(|cause| {
                super::say(
                    self.hub,
                    format_args!("it goes on with its old settings and passwords: {cause}"),
                );
                Instant::now()
            });
            (self.config, self.has_news) = (self.hub.config().0, true);
        }
    }

    fn edition(&self) -> Arc<Edition> {
        let reference = Reference::recorded(self.hub.own.partition, &[self.heir.standby.engine()]);
        Board::new(Roster::new(&self.config, reference)).get()
    }

    fn attend(&mut self) -> Result<(), Error> {
        let (hub, Heir { standby, durable, day_end, .. }) = (self.hub, &self.heir);
        let (place, origin) = ((&*hub.folder, &*self.config), standby.origin());
        let (log, ending) = (hub.log(), self.tenure.ending.clone());
        let partition = snapshots::Partition {
            number: hub.own.partition,
            day_end: day_end.clone(),
            durable: durable.clone(),
            covered: origin.snapshot.as_ref().map_or(0, |it| it.sequence),
        };
        let mut snapshotter =
            Snapshotter::new(place, vec![partition], &wiring::cores(place.1), (&log, &ending))?;
        let open = |_| {
            let memory = sections::read(&origin.sections, FIX, &Pause::default())?;
            Recovering::open(place, hub.clock, &self.edition(), memory, &mut |it| hub.say(it))
        };
        let (fix, memories) = self.config.fix_address().map(open).transpose()?.unzip();
        snapshotter.include_fix(memories);
        let (folder, partitions) = (hub.folder.clone(), self.config.hosted());
        let (clock, kept) = (hub.clock, lock(&hub.archive).clone());
        let source = Source { folder, partitions, clock, log, ending, kept };
        let archivist = Archivist::start(source, None)?;
        self.attendants = Some(Attendants { snapshots: snapshotter.handle(), archivist, fix });
        self.tenure.snapshotting = Some(snapshotter.start()?);
        self.has_news = false;
        Ok(())
    }

    /// It must be level with a log that only this mandate adds to.
    pub(super) fn succeed(
        self,
        mandate: Mandate,
        is_failover: bool,
    ) -> (Succession, Tenure, Arc<Config>) {
        let Follower { config, heir, attendants, tenure, .. } = self;
        let (attendants, abroad) =
            (attendants.expect("it is level"), (config.partitions > 1).then(Arc::default));
        (Succession { heir, attendants, mandate, is_failover, abroad }, tenure, config)
    }

    /// Once the log grows no more: takes the rest, and a snapshot.
    pub(super) fn finish(mut self) -> Result<Summary, Error> {
        while matches!(self.poll(u64::MAX)?, Progress::Behind) {}
        let fix = self.attendants.take().and_then(|it| it.fix);
        fix.into_iter().try_for_each(|fix| fix.leave(|notice| self.hub.say(notice)))?;
        let standby = &mut self.heir.standby;
        if standby.sequence() > 0 && standby.is_recorded() {
            self.tenure.ending.stop();
            self.tenure.snapshotting.take().into_iter().for_each(Snapshotting::finish);
        }
        let state_hash = uncross_journal::state_hash([standby.engine().state_hash()]);
        Ok(Summary { totals: standby.totals(), state_hash })
    }
}
