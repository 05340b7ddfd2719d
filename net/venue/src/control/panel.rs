//! The control of the partitions that this process matches.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use uncross_config::Config;
use uncross_core::{Action, Capacity, Command, Engine, MemberId, Supervision};
use uncross_os::mpsc::Receiver;
use uncross_replication::Mandate;
use uncross_runtime::Waker;

use super::line::{self, Errand, Line, Post, Receipt, Window};
use super::{
    Act, Control, MemberStatus, NewPhase, Outcome, Position, Reach, Refusal, Request, SnapshotFile,
    Status, change, market, names, status,
};
use crate::cluster::Decree;
use crate::guard::Guard;
use crate::link::{Ending, Gate};
use crate::notice::Log;
use crate::roster::{Board, Roster};
use crate::{Error, Metrics, Notice, Snapshots, SubmitError, lock};

const PHASE_UNCHANGED: &str = "no phase has begun: the instrument is in that one already, or goes \
    there once its interruption, balancing, suspension or halt is over";

#[derive(Clone)]
pub(crate) struct Local {
    pub(super) panel: Arc<Panel>,
    metrics: Metrics,
    snapshots: Snapshots,
}

/// What a control has of its venue. It keeps no thread of the venue's alive.
pub(crate) struct Panel {
    pub(super) folder: PathBuf,
    /// What it was started with, other than reference data.
    pub(super) settings: Config,
    pub(super) has_fix: bool,
    /// The partitions that are matched here. `lines` and `capacities` have one for each.
    pub(super) hosted: std::ops::Range<u16>,
    pub(super) lines: Vec<Line>,
    pub(super) capacities: Vec<Capacity>,
    pub(super) board: Board,
    /// A cluster's leader's.
    pub(super) mandate: Option<Mandate>,
    stopped: Mutex<BTreeSet<MemberId>>,
    /// Held through a whole act, so that all partitions see acts in one order.
    turn: Mutex<()>,
    pub(super) ending: Arc<Ending>,
}

impl Panel {
    pub(crate) fn new(
        (folder, config): (&Path, &Config),
        engines: &[&Engine],
        guard: &Guard,
        mandate: Option<Mandate>,
        ending: Arc<Ending>,
    ) -> Panel {
        let members = engines[0].members().map(|(id, _)| id);
        Panel {
            folder: folder.to_owned(),
            settings: change::settings(config.clone()),
            has_fix: config.fix_address().is_some(),
            hosted: config.hosted(),
            lines: Vec::new(),
            mandate,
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
        Control(Reach::Local(Local { panel: Arc::new(self), metrics, snapshots }))
    }

    pub(super) fn line(&self, partition: u16) -> Option<&Line> {
        self.lines.get(usize::from(partition.checked_sub(self.hosted.start)?))
    }

    fn supervise(&self, request: &Request) -> Result<Outcome, Refusal> {
        let (roster, mut act) = (&self.board.get().roster, request.act.clone());
        let (first, action) = market::action(&mut act, roster)?;
        let mut outcome = Outcome { what: act.to_string(), ..Outcome::default() };
        let line = self.line(first).expect("the roster has only its own partitions");
        let command = record(request, action, act.to_string());
        // One partition decides, and the others follow.
        let receipt = received(line.track(command.clone())?)?;
        if let Some(reject) = receipt.reject {
            return Err(reject.into());
        }
        outcome.add(first, receipt, roster);
        if action.is_venue_wide() {
            self.in_partitions(1, &command, &mut outcome)?;
        }
        match action {
            Action::StopMember(id) => _ = lock(&self.stopped).insert(id),
            Action::ReleaseMember(id) => _ = lock(&self.stopped).remove(&id),
            Action::Schedule(id, phase) => {
                if outcome.phases.is_empty() {
                    outcome.notes.push(PHASE_UNCHANGED.to_owned());
                }
                // If the venue has ended, its next start finds the instrument's place in the day.
                _ = line
                    .send(Errand::Plan(Box::new(move |it, now_ns| it.pass_to(id, phase, now_ns))));
            }
            _ => {}
        }
        Ok(outcome)
    }

    /// Applies a command side by side in its partitions, but for so many first ones.
    pub(super) fn in_partitions(
        &self,
        skipped: usize,
        command: &Command,
        outcome: &mut Outcome,
    ) -> Result<(), Refusal> {
        let lines = self.lines.iter().skip(skipped);
        let partitions = self.hosted.clone().skip(skipped);
        let receipts = lines.map(|line| line.track(command.clone()));
        for (partition, receipt) in partitions.zip(receipts.collect::<Result<Vec<_>, _>>()?) {
            outcome.add(partition, received(receipt)?, &self.board.get().roster);
        }
        Ok(())
    }
}

/// The command that puts a request into the journal.
pub(super) fn record(request: &Request, action: Action, what: String) -> Command {
    let mut supervision = Supervision::from(action);
    (supervision.by, supervision.reason) = (request.by.clone(), request.reason.clone());
    supervision.what = what;
    Command::Supervise(supervision.into())
}

pub(super) fn received(receipt: Receiver<Receipt>) -> Result<Receipt, Refusal> {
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

impl Local {
    /// A reload takes `files` in place of the folder's.
    pub(crate) fn act(&self, request: &Request, files: Option<Decree>) -> Result<Outcome, Refusal> {
        let turn = lock(&self.panel.turn);
        let mut outcome = match &request.act {
            Act::Snapshot => self.panel.supervise(request),
            Act::Reload => self.panel.reload(request, files, self.metrics.now_ns()),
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

    pub(crate) fn differences(&self, files: Option<&Decree>) -> Result<Outcome, Refusal> {
        let _turn = lock(&self.panel.turn);
        self.panel.read_files(files, self.metrics.now_ns()).map(|(_, outcome)| outcome)
    }

    /// The last command of its first partition, once that is durable, and the state's hash. It is
    /// `None` with more live orders than this, as the matcher stands still for it.
    pub(crate) fn state_hash(&self, orders_max: usize) -> Option<(u64, u64)> {
        let line = &self.panel.lines[0];
        let read = move |it: &Engine| (it.live_orders() <= orders_max).then(|| it.state_hash());
        let (hash, sequence) = line.look(read).ok()?;
        line.wait_until_durable(sequence).ok().and(Some(sequence).zip(hash))
    }

    /// Journals what the staff has done to the cluster.
    pub(crate) fn note(&self, by: &str, reason: &str, what: &str) -> Result<Outcome, Refusal> {
        let (_turn, request) = (lock(&self.panel.turn), Request::new(by, reason, Act::Snapshot));
        let mut outcome = Outcome { what: what.to_owned(), ..Outcome::default() };
        self.panel.in_partitions(
            0,
            &record(&request, Action::Note, what.to_owned()),
            &mut outcome,
        )?;
        let (Request { by, reason, .. }, what) = (request, what.to_owned());
        let _ = self.panel.lines[0].send(Errand::Say(Notice::Supervised { by, reason, what }));
        Ok(outcome)
    }

    pub(crate) fn status(&self) -> Result<Status, Refusal> {
        let status = status::of_market(&self.panel.lines, &self.panel.board.get().roster)?;
        Ok(Status { members: self.members(), ..status })
    }

    pub(crate) fn members(&self) -> Vec<MemberStatus> {
        let (edition, stopped) = (self.panel.board.get(), lock(&self.panel.stopped).clone());
        status::of_members(&edition.roster, &stopped, &self.metrics.connections())
    }

    pub(crate) fn names(&self) -> HashMap<u64, String> {
        self.panel.board.get().roster.names.clone()
    }

    pub(crate) fn submit(&self, partition: u16, command: Command) -> Result<(), SubmitError> {
        use Action::{ReleaseMember, StopMember};
        use Command::{DefineInstrument, DefineMember, DefineSession, OrdersElsewhere, Supervise};
        let line = self.panel.line(partition).ok_or(SubmitError::NoPartition(partition))?;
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
