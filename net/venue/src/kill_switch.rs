//! Stops and releases a member in all partitions (PRO-4).

use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use uncross_core::{Action, Command, Engine, MemberId, Supervision};
use uncross_journal::Record;
use uncross_runtime::Waker;

use crate::SubmitError;
use crate::link::Gate;

/// The members' kill switches. Clones can go to other threads, and may outlive the venue.
#[derive(Clone)]
pub struct KillSwitch(Arc<Mutex<Panel>>);

/// The lock is held through a whole change, so that all partitions see changes in one order.
struct Panel {
    /// By id: each one's code, and whether it is stopped.
    members: Vec<(String, bool)>,
    partitions: Vec<(SyncSender<Command>, Receiver<()>)>,
    out_of_band: Waker,
}

impl KillSwitch {
    pub(crate) fn new(engine: &Engine, out_of_band: Waker) -> KillSwitch {
        let members =
            engine.members().map(|(id, it)| (it.code.to_string(), is_stopped(engine, id)));
        let panel = Panel { members: members.collect(), partitions: Vec::new(), out_of_band };
        KillSwitch(Arc::new(Mutex::new(panel)))
    }

    /// Adds the next partition, and gives what its journal confirms changes through.
    pub(crate) fn connect(&self, submissions: SyncSender<Command>) -> Receipts {
        let (confirm, confirmed) = mpsc::channel();
        self.panel().partitions.push((submissions, confirmed));
        Receipts { confirm, awaited: None }
    }

    /// Each member's code, and whether it is stopped.
    pub fn members(&self) -> Vec<(String, bool)> {
        self.panel().members.clone()
    }

    /// Deletes a member's orders and quotes, and refuses new ones. It returns once that is durable
    /// in every partition. `by` and `reason` go into the journal.
    pub fn stop(&self, code: &str, by: &str, reason: &str) -> Result<(), SubmitError> {
        self.set(code, true, by, reason)
    }

    /// Lets a member trade again, in the same way.
    pub fn release(&self, code: &str, by: &str, reason: &str) -> Result<(), SubmitError> {
        self.set(code, false, by, reason)
    }

    fn set(&self, code: &str, stopped: bool, by: &str, reason: &str) -> Result<(), SubmitError> {
        let mut panel = self.panel();
        let place = panel.members.iter().position(|(own, _)| own.eq_ignore_ascii_case(code));
        let place = place.ok_or(SubmitError::NoMember)?;
        let action = if stopped { Action::StopMember } else { Action::ReleaseMember };
        let command = supervise(action(MemberId(place as u32)), by, reason);
        if !uncross_journal::fits(&command) {
            return Err(SubmitError::TooLarge);
        }
        for (submissions, _) in &panel.partitions {
            submissions.send(command.clone()).map_err(|_| SubmitError::Stopped)?;
        }
        panel.out_of_band.wake();
        for (_, confirmed) in &panel.partitions {
            confirmed.recv().map_err(|_| SubmitError::Stopped)?;
        }
        panel.members[place].1 = stopped;
        Ok(())
    }

    fn panel(&self) -> MutexGuard<'_, Panel> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Tells the switch when a partition has made its change durable.
pub(crate) struct Receipts {
    confirm: Sender<()>,
    /// The change's sequence.
    awaited: Option<u64>,
}

impl Receipts {
    #[inline]
    pub(crate) fn observe(&mut self, record: &Record) {
        if let Record::Command { sequence, command, .. } = record
            && is_switched(command)
        {
            self.awaited = Some(*sequence);
        }
    }

    #[inline]
    pub(crate) fn confirm(&mut self, gate: &mut Gate) {
        if self.awaited.take_if(|sequence| gate.passes(*sequence)).is_some() {
            // The switch outlives this, as the venue holds it.
            let _ = self.confirm.send(());
        }
    }
}

#[inline]
pub(crate) fn is_switched(command: &Command) -> bool {
    let Command::Supervise(supervision) = command else { return false };
    matches!(supervision.action, Action::StopMember(_) | Action::ReleaseMember(_))
}

/// What a start applies to each engine, so that a member that is stopped in any is so in all. A
/// crash can fall between two partitions, and a partition can be new.
pub(crate) fn missing_stops(engines: &[&Engine]) -> Vec<Vec<Command>> {
    let members = engines[0].members().map(|(id, _)| id);
    let stopped: Vec<_> =
        members.filter(|&id| engines.iter().any(|it| is_stopped(it, id))).collect();
    let stop = |&id| supervise(Action::StopMember(id), "the venue", "stopped in another partition");
    let missing =
        |it: &&Engine| stopped.iter().filter(|&&id| !is_stopped(it, id)).map(stop).collect();
    engines.iter().map(missing).collect()
}

fn is_stopped(engine: &Engine, id: MemberId) -> bool {
    engine.member_status(id).is_some_and(|status| status.stopped)
}

fn supervise(action: Action, by: &str, reason: &str) -> Command {
    let mut supervision = Supervision::from(action);
    (supervision.by, supervision.reason) = (by.to_owned(), reason.to_owned());
    Command::Supervise(supervision.into())
}
