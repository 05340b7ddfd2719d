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

mod line;
mod market;
mod outcome;
mod request;
mod roster;
mod status;
pub(crate) mod unfinished;

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use uncross_core::{Action, Command, Engine, MemberId, Supervision};
use uncross_os::mpsc::Receiver;
use uncross_runtime::Waker;

use self::line::{Errand, Line, Receipt};
pub(crate) use self::line::{Post, Window};
pub use self::outcome::{NewPhase, Outcome, Position, Refusal, RefusalKind};
pub use self::request::{Act, Request};
pub(crate) use self::roster::Roster;
pub use self::status::{
    Dispute, InstrumentStatus, MemberStatus, PartitionStatus, SessionStatus, Status,
};
use crate::link::{Ending, Gate};
use crate::notice::Log;
use crate::{Notice, SubmitError};

/// The staff's handle on a venue. Clones can go to other threads, and may outlive the venue.
#[derive(Clone)]
pub struct Control(Arc<Panel>);

/// A control while its venue is wired.
pub(crate) struct Panel {
    /// By partition.
    lines: Vec<Line>,
    roster: Mutex<Arc<Roster>>,
    stopped: Mutex<BTreeSet<MemberId>>,
    /// Held through a whole act, so that all partitions see acts in one order.
    turn: Mutex<()>,
    out_of_band: Waker,
    ending: Arc<Ending>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Panel {
    pub(crate) fn new(
        roster: Roster,
        engine: &Engine,
        out_of_band: Waker,
        ending: Arc<Ending>,
    ) -> Panel {
        let stopped = engine.members().map(|(id, _)| id).filter(|id| engine.is_stopped(*id));
        Panel {
            lines: Vec::new(),
            roster: Mutex::new(Arc::new(roster)),
            stopped: Mutex::new(stopped.collect()),
            turn: Mutex::default(),
            out_of_band,
            ending,
        }
    }

    /// Adds the next partition, and gives its agents' ends.
    pub(crate) fn connect(&mut self, gate: &Gate, matcher: Waker, log: &Log) -> (Post, Window) {
        let wakers = [self.out_of_band.clone(), matcher];
        let (line, post, window) = line::connect(gate, wakers, log, &self.ending);
        self.lines.push(line);
        (post, window)
    }

    pub(crate) fn finish(self) -> Control {
        Control(Arc::new(self))
    }

    fn roster(&self) -> Arc<Roster> {
        lock(&self.roster).clone()
    }

    fn supervise(&self, request: &Request) -> Result<Outcome, Refusal> {
        let (roster, mut act) = (self.roster(), request.act.clone());
        let (first, action) = market::action(&mut act, &roster)?;
        let (mut outcome, command) = recorded(request, action, act.to_string());
        // One partition decides, and the others follow.
        let receipt = received(self.lines[usize::from(first)].track(command.clone())?)?;
        if let Some(reject) = receipt.reject {
            return Err(reject.into());
        }
        outcome.add(first, receipt, &roster);
        if action.is_venue_wide() {
            let others = self.lines[1..].iter().map(|line| line.track(command.clone()));
            for (partition, receipt) in (1..).zip(others.collect::<Result<Vec<_>, _>>()?) {
                outcome.add(partition, received(receipt)?, &roster);
            }
        }
        match action {
            Action::StopMember(id) => _ = lock(&self.stopped).insert(id),
            Action::ReleaseMember(id) => _ = lock(&self.stopped).remove(&id),
            _ => {}
        }
        Ok(outcome)
    }
}

/// An empty outcome, and the command that records the request.
fn recorded(request: &Request, action: Action, what: String) -> (Outcome, Command) {
    let mut supervision = Supervision::from(action);
    (supervision.by, supervision.reason) = (request.by.clone(), request.reason.clone());
    supervision.what = what.clone();
    (Outcome { what, ..Outcome::default() }, Command::Supervise(supervision.into()))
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
            let instrument = roster::symbol(roster.instrument((partition, id)));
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
        let _turn = lock(&self.0.turn);
        let outcome = self.0.supervise(request)?;
        let (by, reason, what) = (request.by.clone(), request.reason.clone(), outcome.what.clone());
        // It is done, whether or not the log is still there.
        let _ = self.0.lines[0].send(Errand::Say(Notice::Supervised { by, reason, what }));
        Ok(outcome)
    }

    /// Where the venue stands. Each matcher reads its instruments a few at a time, between orders.
    pub fn status(&self) -> Result<Status, Refusal> {
        let status = status::of_market(&self.0.lines, &self.0.roster())?;
        Ok(Status { members: self.members(), ..status })
    }

    /// The members, in the order of their ids. This asks nothing of a matcher.
    pub fn members(&self) -> Vec<MemberStatus> {
        status::of_members(&self.0.roster(), &lock(&self.0.stopped))
    }

    /// Each instrument's name for people, by its security id.
    pub fn names(&self) -> HashMap<u64, String> {
        self.0.roster().names()
    }

    /// See [`Venue::submit`](crate::Venue::submit).
    pub(crate) fn submit(&self, partition: u16, command: Command) -> Result<(), SubmitError> {
        use Action::{ReleaseMember, StopMember};
        use Command::{DefineInstrument, DefineMember, DefineSession, OrdersElsewhere, Supervise};
        let line = self.0.lines.get(usize::from(partition));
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
