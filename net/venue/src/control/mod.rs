//! Supervising and operating a running venue.
//!
//! - Acts are done one at a time, and each is journaled with who did it and why.
//! - An answer comes once the act is durable in every partition that it concerns.
//! - When the venue stops or fails, every call returns.
//!
//! ```
//! use uncross_config::{Config, Segment};
//! use uncross_core::{Phase, Price, TickTable};
//! use uncross_venue::control::{Act, Request};
//! use uncross_venue::{Options, Venue};
//!
//! let mut config = Config::default();
//! config.listen.set_port(0);
//! let ticks = TickTable::fixed(Price::whole(1))?;
//! config.add_instrument("TEST", Segment::ALWAYS_OPEN, ticks, Price::whole(100));
//! let folder = tempfile::tempdir()?;
//! let venue = Venue::start(folder.path(), &config, Options::default())?;
//!
//! let suspend = Request::new("Vera", "news is due", Act::Suspend { instrument: "test".into() });
//! assert_eq!(venue.control().act(&suspend)?.phases[0].phase, Phase::Suspended);
//! let again = venue.control().act(&suspend).unwrap_err();
//! assert_eq!(again.to_string(), "SUP-1: the instrument is suspended");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod change;
mod differences;
mod line;
mod market;
mod members;
mod names;
mod outcome;
mod request;
mod status;
#[cfg(test)]
mod tests;
pub(crate) mod unfinished;

use std::collections::{BTreeSet, HashMap};
use std::ops::RangeFrom;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use uncross_config::Config;
use uncross_core::{Action, Capacity, Command, Engine, MemberId, Supervision};
use uncross_os::mpsc::Receiver;
use uncross_runtime::Waker;

use self::line::{Errand, Line, Receipt};
pub(crate) use self::line::{Post, Window};
pub use self::outcome::{NewPhase, Outcome, Position, Refusal, RefusalKind, SnapshotFile};
pub use self::request::{Account, AccountKind, Act, Limits, Request};
pub use self::status::{
    Dispute, InstrumentStatus, MemberStatus, PartitionStatus, SessionStatus, Status,
};
use crate::guard::Guard;
use crate::link::{Ending, Gate};
use crate::notice::Log;
use crate::roster::{Board, Roster};
use crate::{Error, Metrics, Notice, Snapshots, SubmitError};

/// The staff's handle on a venue. Clones can go to other threads, and may outlive the venue.
#[derive(Clone)]
pub struct Control {
    panel: Arc<Panel>,
    metrics: Metrics,
    snapshots: Snapshots,
}

/// What a control has of its venue. It keeps no thread of the venue's alive.
pub(crate) struct Panel {
    folder: PathBuf,
    /// What it was started with, other than reference data.
    settings: Config,
    has_fix: bool,
    /// By partition, as is `capacities`.
    lines: Vec<Line>,
    capacities: Vec<Capacity>,
    board: Board,
    stopped: Mutex<BTreeSet<MemberId>>,
    /// Held through a whole act, so that all partitions see acts in one order.
    turn: Mutex<()>,
    ending: Arc<Ending>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Panel {
    pub(crate) fn new(
        (folder, config): (&Path, &Config),
        engines: &[&Engine],
        guard: &Guard,
        ending: Arc<Ending>,
    ) -> Panel {
        let members = engines[0].members().map(|(id, _)| id);
        Panel {
            folder: folder.to_owned(),
            settings: change::settings(config.clone()),
            has_fix: config.fix_address().is_some(),
            lines: Vec::new(),
            capacities: engines.iter().map(|engine| engine.capacity()).collect(),
            board: guard.board.clone(),
            stopped: Mutex::new(members.filter(|id| engines[0].is_stopped(*id)).collect()),
            turn: Mutex::default(),
            ending,
        }
    }

    /// Adds the next partition, and gives the ends of the agents that `wakers` wake: the
    /// out-of-band one, and its matcher.
    pub(crate) fn connect(
        &mut self,
        gate: &Gate,
        wakers: [&Waker; 2],
        log: &Log,
    ) -> (Post, Window) {
        let (line, post, window) = line::connect(gate, wakers.map(Waker::clone), log, &self.ending);
        self.lines.push(line);
        (post, window)
    }

    pub(crate) fn finish(self, metrics: Metrics, snapshots: Snapshots) -> Control {
        Control { panel: Arc::new(self), metrics, snapshots }
    }

    fn supervise(&self, request: &Request) -> Result<Outcome, Refusal> {
        let (roster, mut act) = (&self.board.get().roster, request.act.clone());
        let (first, action) = market::action(&mut act, roster)?;
        let mut outcome = Outcome { what: act.to_string(), ..Outcome::default() };
        let (line, command) =
            (&self.lines[usize::from(first)], record(request, action, act.to_string()));
        // One partition decides, and the others follow.
        let receipt = received(line.track(command.clone())?)?;
        if let Some(reject) = receipt.reject {
            return Err(reject.into());
        }
        outcome.add(first, receipt, roster);
        if action.is_venue_wide() {
            self.in_partitions(1.., &command, &mut outcome)?;
        }
        match action {
            Action::StopMember(id) => _ = lock(&self.stopped).insert(id),
            Action::ReleaseMember(id) => _ = lock(&self.stopped).remove(&id),
            // If the venue has ended, its next start finds the instrument's place in the day.
            Action::Schedule(id, phase) => {
                _ = line
                    .send(Errand::Plan(Box::new(move |it, now_ns| it.pass_to(id, phase, now_ns))));
            }
            _ => {}
        }
        Ok(outcome)
    }

    /// Applies a command in these partitions side by side.
    fn in_partitions(
        &self,
        partitions: RangeFrom<u16>,
        command: &Command,
        outcome: &mut Outcome,
    ) -> Result<(), Refusal> {
        let lines = self.lines.iter().skip(partitions.start.into());
        let receipts = lines.map(|line| line.track(command.clone()));
        for (partition, receipt) in partitions.zip(receipts.collect::<Result<Vec<_>, _>>()?) {
            outcome.add(partition, received(receipt)?, &self.board.get().roster);
        }
        Ok(())
    }
}

/// The command that puts a request into the journal.
fn record(request: &Request, action: Action, what: String) -> Command {
    let mut supervision = Supervision::from(action);
    (supervision.by, supervision.reason) = (request.by.clone(), request.reason.clone());
    supervision.what = what;
    Command::Supervise(supervision.into())
}

fn received(receipt: Receiver<Receipt>) -> Result<Receipt, Refusal> {
    receipt.recv().map_err(|_| Refusal::ended())
}

impl Outcome {
    fn add(&mut self, partition: u16, receipt: Receipt, roster: &Roster) {
        self.journal.push(Position { partition, sequence: receipt.sequence });
        self.orders_cancelled += receipt.cancelled;
        self.trades += receipt.trades;
        self.phases.extend(receipt.phases.into_iter().map(|(id, (phase, auction_price))| {
            let instrument = names::symbol(roster.instrument((partition, id)));
            NewPhase { instrument, phase, auction_price }
        }));
    }
}

impl Control {
    /// Does what is asked, and waits until that is durable.
    pub fn act(&self, request: &Request) -> Result<Outcome, Refusal> {
        for (name, text) in [("who does it", &request.by), ("the reason", &request.reason)] {
            let most = Request::TEXT_CHARS_MAX;
            if text.trim().is_empty()
                || text.chars().count() > most
                || text.contains(char::is_control)
            {
                let cause = format!("give {name} in 1 to {most} printable characters");
                return Err(Refusal::invalid(cause));
            }
        }
        let turn = lock(&self.panel.turn);
        let mut outcome = match &request.act {
            Act::Snapshot => self.panel.supervise(request),
            Act::Reload => self.panel.reload(request, self.metrics.now_ns()),
            act if act.is_operational() => self.panel.amend(request),
            _ => self.panel.supervise(request),
        }?;
        let (by, reason, what) = (request.by.clone(), request.reason.clone(), outcome.what.clone());
        // It is done, whether or not the log is still there.
        let _ = self.panel.lines[0].send(Errand::Say(Notice::Supervised { by, reason, what }));
        // A snapshot takes long, and no other act is to wait for it.
        drop(turn);
        if request.act == Act::Snapshot {
            outcome.snapshots = self.snapshot()?;
        }
        Ok(outcome)
    }

    fn snapshot(&self) -> Result<Vec<SnapshotFile>, Refusal> {
        let snapshots = self.snapshots.take().map_err(|error| match error {
            Error::Stopping => Refusal::ended(),
            error => Refusal::failed(error),
        })?;
        let file = |it: &uncross_journal::Snapshot| SnapshotFile {
            file: it.file.display().to_string(),
            bytes: it.bytes,
            sequence: it.sequence,
        };
        Ok(snapshots.iter().map(file).collect())
    }

    /// What [`Act::Reload`] would do now, or why it would be refused. It changes nothing.
    pub fn differences(&self) -> Result<Outcome, Refusal> {
        let _turn = lock(&self.panel.turn);
        self.panel.read_files(self.metrics.now_ns()).map(|(_, outcome)| outcome)
    }

    /// Where the venue stands. Each matcher reads its instruments a few at a time, between orders.
    pub fn status(&self) -> Result<Status, Refusal> {
        let status = status::of_market(&self.panel.lines, &self.panel.board.get().roster)?;
        Ok(Status { members: self.members(), ..status })
    }

    /// The members, in the order of their ids. This asks nothing of a matcher.
    pub fn members(&self) -> Vec<MemberStatus> {
        let (edition, stopped) = (self.panel.board.get(), lock(&self.panel.stopped).clone());
        status::of_members(&edition.roster, &stopped, &self.metrics.connections())
    }

    /// Each instrument's name for people, by its security id.
    pub fn names(&self) -> HashMap<u64, String> {
        self.panel.board.get().roster.names.clone()
    }

    /// See [`Venue::submit`](crate::Venue::submit).
    pub(crate) fn submit(&self, partition: u16, command: Command) -> Result<(), SubmitError> {
        use Action::{ReleaseMember, StopMember};
        use Command::{DefineInstrument, DefineMember, DefineSession, OrdersElsewhere, Supervise};
        let line = self.panel.lines.get(usize::from(partition));
        let line = line.ok_or(SubmitError::NoPartition(partition))?;
        match &command {
            DefineInstrument(..) | DefineMember(..) | DefineSession(..) => {
                Err(SubmitError::Definition)
            }
            OrdersElsewhere(..) => Err(SubmitError::AllPartitions),
            Supervise(it) if matches!(it.action, StopMember(_) | ReleaseMember(_)) => {
                Err(SubmitError::AllPartitions)
            }
            it if it.origin().is_some_and(|it| it.request != 0) => Err(SubmitError::RequestNumber),
            it if !uncross_journal::fits(it) => Err(SubmitError::TooLarge),
            _ => line.send(Errand::Command(command.into(), None)).map_err(|_| SubmitError::Stopped),
        }
    }
}
