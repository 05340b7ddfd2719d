//! The way from the control to one partition and back. The agents' ends never wait.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use uncross_core::{Command, Engine, Event, InstrumentId, Phase, Price, Reject};
use uncross_journal::Record;
use uncross_os::mpsc::{self, Receiver, Sender, SyncSender};
use uncross_os::thread;
use uncross_ringbuf::Consumer;
use uncross_runtime::Waker;

use super::Refusal;
use crate::Notice;
use crate::link::{Ending, Gate};
use crate::matcher::Partition;
use crate::notice::Log;
use crate::scheduler::Scheduler;

/// How many errands may wait for one partition.
const ERRANDS_MAX: usize = 256;
const PAUSE: Duration = Duration::from_millis(1);

type Inquiry = Box<dyn FnOnce(&Partition) + Send>;
type Plan = Box<dyn FnOnce(&mut Scheduler, u64) + Send>;

/// From the control to the out-of-band agent.
pub(super) enum Errand {
    Command(Box<Command>, Option<Sender<Receipt>>),
    /// It is given the time.
    Plan(Plan),
    Say(Notice),
}

/// What a command did.
#[derive(Default)]
pub(super) struct Receipt {
    pub sequence: u64,
    pub reject: Option<Reject>,
    /// Each instrument's last phase, and the price of an auction before it.
    pub phases: BTreeMap<InstrumentId, (Phase, Option<Price>)>,
    pub cancelled: u64,
    pub trades: u64,
}

/// The control's end.
pub(super) struct Line {
    errands: SyncSender<Errand>,
    inquiries: Sender<Inquiry>,
    gate: Gate,
    /// The out-of-band agent's and the matcher's.
    wakers: [Waker; 2],
    ending: Arc<Ending>,
}

/// The matcher's end.
pub(crate) struct Window {
    inquiries: Receiver<Inquiry>,
    /// The last command whose events are all published.
    complete: Arc<CachePadded<AtomicU64>>,
}

/// The out-of-band agent's end.
pub(crate) struct Post {
    errands: Receiver<Errand>,
    /// Who waits for each tracked command that is on its way to the matcher.
    sent: VecDeque<Option<Sender<Receipt>>>,
    /// The one whose events are passing.
    open: Option<(Sender<Receipt>, Receipt)>,
    /// Those that wait for the disk.
    closed: VecDeque<(Sender<Receipt>, Receipt)>,
    complete: Arc<CachePadded<AtomicU64>>,
    gate: Gate,
    log: Log,
    ending: Arc<Ending>,
}

pub(super) fn connect(
    gate: &Gate,
    wakers: [Waker; 2],
    log: &Log,
    ending: &Arc<Ending>,
) -> (Line, Post, Window) {
    let (errands, inquiries) = (mpsc::sync_channel(ERRANDS_MAX), mpsc::channel());
    let window = Window { inquiries: inquiries.1, complete: Arc::default() };
    let post = Post {
        errands: errands.1,
        sent: VecDeque::new(),
        open: None,
        closed: VecDeque::new(),
        complete: window.complete.clone(),
        gate: gate.clone(),
        log: log.clone(),
        ending: ending.clone(),
    };
    let (gate, ending) = (gate.clone(), ending.clone());
    (Line { errands: errands.0, inquiries: inquiries.0, gate, wakers, ending }, post, window)
}

/// Once a venue runs, these reach a matcher only through its post, and so in the post's order.
#[inline]
fn is_tracked(command: &Command) -> bool {
    use Command::{DefineInstrument, DefineMember, DefineSession, Supervise};
    matches!(command, Supervise(_) | DefineInstrument(..) | DefineMember(..) | DefineSession(..))
}

impl Line {
    /// Waits while the queue is full. An agent that ends drops its end, which ends every wait.
    pub(super) fn send(&self, errand: Errand) -> Result<(), Refusal> {
        if self.ending.is_stopping() || self.errands.send(errand).is_err() {
            return Err(Refusal::ended());
        }
        self.wakers[0].wake();
        Ok(())
    }

    /// Sends a definition or an act of supervision. Its receipt comes once it is durable.
    pub(super) fn track(&self, command: Command) -> Result<Receiver<Receipt>, Refusal> {
        let (reply, receipt) = mpsc::channel();
        self.send(Errand::Command(command.into(), Some(reply))).map(|()| receipt)
    }

    /// Has the matcher read its engine between two commands, while orders wait. Gives that, and the
    /// last command's sequence, which may not be durable yet.
    pub(super) fn look<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Engine) -> T + Send + 'static,
    ) -> Result<(T, u64), Refusal> {
        let (reply, answer) = mpsc::sync_channel(1);
        let inquiry = move |it: &Partition| _ = reply.try_send((read(&it.engine), it.sequence));
        self.inquiries.send(Box::new(inquiry)).map_err(|_| Refusal::ended())?;
        self.wakers[1].wake();
        answer.recv().map_err(|_| Refusal::ended())
    }

    pub(super) fn wait_until_durable(&self, sequence: u64) -> Result<(), Refusal> {
        let mut gate = self.gate.clone();
        while !gate.passes(sequence) {
            if self.ending.is_stopping() {
                return Err(Refusal::ended());
            }
            thread::sleep(PAUSE);
        }
        Ok(())
    }
}

impl Window {
    /// Call it between two commands, with all events published.
    #[inline]
    pub(crate) fn serve(&self, partition: &Partition) {
        self.complete.store(partition.sequence, Release);
        if let Ok(inquiry) = self.inquiries.try_recv() {
            inquiry(partition);
        }
    }
}

impl Post {
    /// The next command for the matcher.
    #[inline]
    pub(crate) fn next(&mut self, scheduler: &mut Scheduler, now_ns: u64) -> Option<Command> {
        loop {
            match self.errands.try_recv().ok()? {
                Errand::Command(command, reply) => {
                    self.sent.extend(is_tracked(&command).then_some(reply));
                    return Some(*command);
                }
                Errand::Plan(plan) => {
                    plan(scheduler, now_ns);
                    if let Some(due) = scheduler.next(now_ns) {
                        return Some(due);
                    }
                }
                Errand::Say(notice) => self.log.say(notice),
            }
        }
    }

    /// Must see each of the partition's records.
    #[inline]
    pub(crate) fn observe(&mut self, record: &Record) {
        if self.open.is_some() || !self.sent.is_empty() {
            self.follow(record);
        }
    }

    #[cold]
    fn follow(&mut self, record: &Record) {
        match (record, &mut self.open) {
            (Record::Command { sequence, command, .. }, open) => {
                self.closed.extend(open.take());
                let reply = self.sent.pop_front_if(|_| is_tracked(command)).flatten();
                *open = reply.map(|it| (it, Receipt { sequence: *sequence, ..Receipt::default() }));
            }
            (Record::Event(event), Some((_, receipt))) => receipt.count(event),
            _ => {}
        }
    }

    /// Sends the receipts of the commands that have ended and are durable.
    #[inline]
    pub(crate) fn confirm(&mut self, records: &mut Consumer<Record>) {
        if let Some((_, receipt)) = &self.open
            && self.complete.load(Acquire) >= receipt.sequence
            && records.peek().is_none()
        {
            self.closed.extend(self.open.take());
        }
        self.deliver();
    }

    #[inline]
    fn deliver(&mut self) {
        while let Some((reply, receipt)) =
            self.closed.pop_front_if(|(_, receipt)| self.gate.passes(receipt.sequence))
        {
            // Whoever asked may have given up.
            let _ = reply.send(receipt);
        }
    }
}

impl Drop for Post {
    /// A venue that stops has journaled all that it took.
    fn drop(&mut self) {
        if !self.ending.has_failed() {
            self.closed.extend(self.open.take());
            self.deliver();
        }
    }
}

impl Receipt {
    fn count(&mut self, event: &Event) {
        match *event {
            Event::Rejected(reject) => self.reject = Some(reject),
            Event::Cancelled(_) => self.cancelled += 1,
            Event::Trade(_) => self.trades += 1,
            Event::PhaseChanged(it) => self.phases.entry(it.instrument).or_default().0 = it.phase,
            Event::Auction(id, Some(it)) => self.phases.entry(id).or_default().1 = Some(it.price),
            _ => {}
        }
    }
}
