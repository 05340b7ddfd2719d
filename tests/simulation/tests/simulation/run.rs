//! One run: the venue lives and dies a few times, and then the faults stop and it is judged.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use uncross_core::Command;
use uncross_venue::control::Position;
use uncross_venue::{Error, Notice, Options, Record, Summary, Venue};

use crate::facts::Facts;
use crate::plan::{DAY, FOLDER, Plan, start_ns};
use crate::verdict::{Plant, Report, Violation};
use crate::world::{Crash, DiskFault, Fuse, Moment, OUTSIDE, Process, World};
use crate::{eti_member, fix_member, judge, supervisor};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    Faults,
    /// The faults have stopped and nothing is halted. Each member must get a trade.
    Open,
    /// Nothing more happens in the market. Each member recovers once more, and leaves.
    Closing,
}

pub(crate) struct Run {
    pub world: Rc<World>,
    pub plan: Plan,
    pub stage: Cell<Stage>,
    /// How many members have not finished this stage.
    pub busy_members: Cell<usize>,
    /// What each session was told, by its number.
    pub told: RefCell<BTreeMap<u32, Facts>>,
    /// The acts that supervision was told are durable, each by its reason.
    pub acts: RefCell<Vec<(String, Vec<Position>)>>,
    /// The commands that were shown as durable: partition, sequence and time.
    pub shown: RefCell<Vec<(u16, u64, u64, Command)>>,
}

/// One start of the venue.
struct Life {
    stop: Arc<AtomicBool>,
    has_started: Cell<bool>,
    /// `None` if it crashed.
    outcome: RefCell<Option<Result<Summary, Error>>>,
}

thread_local! {
    /// For the venue's callbacks, which must be `Send`.
    static RUN: RefCell<Option<Rc<Run>>> = const { RefCell::new(None) };
}

/// Does nothing for a thread of a process that has ended.
fn with_run(work: impl FnOnce(&Run)) {
    let run = RUN.with_borrow(Option::clone).expect("a run is under way");
    if run.world.is_alive(run.world.process()) {
        work(&run);
    }
}

pub(crate) fn simulate(seed: u64, plant: Option<Plant>) -> Report {
    let report = World::run((seed, plant), start_ns(seed), |world| {
        let (busy_members, told, acts, shown) = Default::default();
        let (plan, stage) = (Plan::draw(&world), Cell::new(Stage::Faults));
        let run = Rc::new(Run { world, plan, stage, busy_members, told, acts, shown });
        RUN.set(Some(run.clone()));
        run.operate();
    });
    RUN.set(None);
    report
}

impl Run {
    fn operate(self: &Rc<Run>) {
        let (world, members) = (&self.world, self.start_members());
        let lives = world.draw(1..=4) as Process;
        (1..=lives).for_each(|process| self.live_with_faults(process));
        world.calm.set(true);
        world.tell("the faults stop");
        let life = self.launch(lives + 1, None);
        self.wait_until(&life, || self.stage.get() == Stage::Open && self.busy_members.get() == 0);
        // Until the last auction has ended.
        uncross_os::thread::sleep(DAY.saturating_sub(world.elapsed()) + Duration::from_millis(200));
        self.busy_members.set(members);
        self.stage.set(Stage::Closing);
        self.wait_until(&life, || self.busy_members.get() == 0);
        life.stop.store(true, Relaxed);
        world.wait_for_end(Duration::MAX);
        // A clean stop leaves nothing to lose, in any durability.
        world.lose_power();
        match life.outcome.take() {
            Some(Ok(summary)) => judge::judge(self, &summary),
            outcome => self.fail(outcome),
        }
    }

    fn start_members(self: &Rc<Run>) -> usize {
        for login in self.plan.logins.clone() {
            let run = self.clone();
            self.world.start_thread("ETI member", OUTSIDE, move || eti_member::trade(&run, login));
        }
        if let Some(login) = self.plan.fix_login.clone() {
            let run = self.clone();
            self.world.start_thread("FIX member", OUTSIDE, move || fix_member::trade(&run, login));
        }
        self.busy_members.set(self.plan.logins.len() + usize::from(self.plan.fix_login.is_some()));
        self.busy_members.get()
    }

    fn wait_until(&self, life: &Life, done: impl Fn() -> bool) {
        while !done() {
            if self.world.wait_for_end(Duration::from_millis(20)) {
                self.fail(life.outcome.take());
            }
        }
    }

    fn fail(&self, outcome: Option<Result<Summary, Error>>) {
        let (violation, cause) = match outcome {
            Some(Err(Error::Journal(error))) if error.is_damage() => {
                (Violation::Damage, error.to_string())
            }
            Some(Err(error)) => (Violation::Failed, error.to_string()),
            _ => (Violation::Failed, "it has ended unasked".to_owned()),
        };
        self.world.give_up(violation, cause);
    }

    fn live_with_faults(self: &Rc<Run>, process: Process) {
        let (world, has_power_loss) = (&self.world, self.plan.survives_power_loss);
        let crash = if has_power_loss && !world.one_in(3) { Crash::PowerLoss } else { Crash::Kill };
        let (fault, is_early) = (Fault::draw(world, crash, has_power_loss), world.one_in(4));
        world.tell(format_args!("start {process}, with {fault:?}, early: {is_early}"));
        is_early.then(|| fault.arm(world));
        let life = self.launch(process, Some(fault).filter(|_| !is_early));
        let mut rounds = world.draw(2..12);
        while rounds > 0 && !world.wait_for_end(Duration::from_millis(10)) {
            rounds -= u64::from(life.has_started.get());
            world.one_in(12).then(|| world.cut_a_connection());
        }
        if !matches!(fault, Fault::None) && !world.one_in(4) {
            world.crash(crash);
        } else if world.is_alive(process) {
            world.tell("a stop is asked for");
            let fuse = Fuse { crash, moment: Moment::Turn, count: world.magnitude(7) as u32 };
            world.fuse.set(Some(fuse).filter(|_| matches!(fault, Fault::Crash(_))));
            life.stop.store(true, Relaxed);
            world.wait_for_end(Duration::MAX);
            life.outcome.borrow().is_none().then(|| world.note("a crash during a stop"));
        }
        life.stop.store(true, Relaxed);
        match life.outcome.take() {
            None if !life.has_started.get() && process > 1 => world.note("a crash during recovery"),
            None if !life.has_started.get() => world.note("a crash during the first start"),
            None => {}
            Some(Ok(_)) => world.note("a clean stop"),
            Some(Err(error)) if world.disk_has_failed() => world.tell(error),
            outcome => self.fail(outcome),
        }
        world.mend_disk();
        world.sleep_ms(..10);
    }

    /// Arms the fault once the venue has started.
    fn launch(self: &Rc<Run>, process: Process, fault: Option<Fault>) -> Rc<Life> {
        let (stop, has_started, outcome) = Default::default();
        let life = Rc::new(Life { stop, has_started, outcome });
        let (run, own, mut config) = (self.clone(), life.clone(), self.plan.config.clone());
        if !self.world.calm.get() && self.world.one_in(4) {
            config.limits.unsent_bytes_max = 2048;
        }
        self.world.launch(process, move || {
            let mut options = Options::default();
            options.stop = own.stop.clone();
            options.notify = Some(Box::new(|notice| with_run(|run| run.hear(&notice))));
            if run.plan.is_observed {
                options.observer = Some(Box::new(|at, it| with_run(|run| run.observe(at, it))));
            }
            let outcome = Venue::start(Path::new(FOLDER), &config, options).and_then(|venue| {
                if run.world.is_alive(process) {
                    run.world.tell("it serves");
                    own.has_started.set(true);
                    fault.inspect(|fault| fault.arm(&run.world));
                    let (staff, control) = (run.clone(), venue.control().clone());
                    let work = move || supervisor::supervise(&staff, &control);
                    run.world.start_thread("supervisor", process, work);
                }
                venue.wait()
            });
            if run.world.is_alive(process) {
                own.outcome.replace(Some(outcome));
                run.world.end_process();
            }
        });
        life
    }

    fn hear(&self, notice: &Notice) {
        self.world.tell(notice);
        match notice {
            Notice::TornTail(_) => self.world.note("a torn tail"),
            Notice::SnapshotPassedOver(fault) => self.world.violate(Violation::Damage, fault),
            Notice::Reopening(_) => self.world.note("a reopening auction"),
            Notice::CutOff { .. } => self.world.note("a member that is cut off for not reading"),
            _ => {}
        }
    }

    fn observe(&self, partition: u16, record: &Record) {
        if let Record::Command { sequence, time_ns, command } = record {
            self.shown.borrow_mut().push((partition, *sequence, *time_ns, command.clone()));
        }
    }

    /// A member calls this when it has done what the present stage asks of it.
    pub(crate) fn finish_stage(&self, member: &str) {
        self.world.tell(format_args!("{member} has finished a stage"));
        self.busy_members.set(self.busy_members.get() - 1);
    }
}

/// What a life meets.
#[derive(Clone, Copy, Debug)]
enum Fault {
    None,
    Crash(Fuse),
    /// After so many calls.
    Disk(DiskFault, u32),
}

impl Fault {
    fn draw(world: &World, crash: Crash, syncs_may_fail: bool) -> Fault {
        let fuse = |moment, count| Fault::Crash(Fuse { crash, moment, count: count as u32 });
        let disk = |fault| Fault::Disk(fault, world.magnitude(6) as u32 - 1);
        match world.draw(..16) {
            0..4 => fuse(Moment::Turn, world.draw(1..600)),
            4..8 => fuse(Moment::DiskCall, world.draw(1..100)),
            8..10 => fuse(Moment::DiskCallFor("snapshot"), world.draw(1..12)),
            10 => fuse(Moment::DiskCallFor("spare"), world.draw(1..12)),
            11 => disk(DiskFault::Write),
            12 => disk(DiskFault::Full),
            13 | 14 if syncs_may_fail => disk(DiskFault::Sync),
            _ => Fault::None,
        }
    }

    fn arm(self, world: &World) {
        match self {
            Fault::None => {}
            Fault::Crash(fuse) => world.fuse.set(Some(fuse)),
            Fault::Disk(fault, after_calls) => world.plan_disk_fault(fault, after_calls),
        }
    }
}
