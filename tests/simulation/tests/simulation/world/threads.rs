//! Threads as coroutines that take turns in a random order, and the clock that this moves on.

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use fastrand::Rng;
use uncross_os::simulation::Host;

use super::{Call, OUTSIDE, Process, World};
use crate::verdict::Violation;

const STACK_BYTES: usize = 2 << 20;
/// A run that takes more turns, or longer, is stuck.
const TURNS_MAX: u32 = 2_000_000;
const RUN_MAX: Duration = Duration::from_secs(20);
/// An idle agent sees the clock this often.
const TICK_NS: u64 = 10_000_000;
/// No channel has this address.
const PARKED: usize = 1;

thread_local! {
    /// Making a stack takes longer than using it.
    static STACKS: RefCell<Vec<DefaultStack>> = const { RefCell::new(Vec::new()) };
}

struct Thread {
    name: String,
    process: Process,
    /// `None` while it runs, and after its end.
    coroutine: Option<Coroutine<(), (), ()>>,
    /// Null until it first runs.
    yielder: *const Yielder<(), ()>,
    /// Its share of the turns.
    weight: u64,
    due_ns: u64,
    /// What ends its wait early.
    key: usize,
    /// Whether it is an agent's that found no work: any other's work may give it some.
    idle: bool,
    unparked: bool,
    call: Option<(Call, String)>,
}

pub(super) struct Threads {
    all: RefCell<Vec<Thread>>,
    /// Those that have not ended.
    living: RefCell<Vec<usize>>,
    current: Cell<usize>,
    /// One turn in so many is followed by a pause, as when the host runs something else.
    pause_rarity: u64,
    abandoned: Cell<bool>,
}

impl Threads {
    pub(super) fn new(random: &mut Rng) -> Threads {
        let (all, living, current, abandoned) = Default::default();
        Threads { all, living, current, pause_rarity: 8 << random.u8(..8), abandoned }
    }

    pub(super) fn abandon(&self) {
        self.abandoned.set(true);
    }
}

impl World {
    pub(crate) fn start_thread(
        &self,
        name: &str,
        process: Process,
        work: impl FnOnce() + 'static,
    ) -> usize {
        let stack = STACKS.with_borrow_mut(Vec::pop);
        let stack = stack.unwrap_or_else(|| DefaultStack::new(STACK_BYTES).unwrap());
        // No more than a kilobyte can be moved to the new stack.
        let work = Box::new(work);
        let coroutine = Coroutine::with_stack(stack, |yielder, ()| {
            STARTED.set(yielder);
            work();
        });
        let mut all = self.threads.all.borrow_mut();
        all.push(Thread {
            name: name.to_owned(),
            process,
            coroutine: Some(coroutine),
            yielder: std::ptr::null(),
            weight: self.pick(&[1, 4, 4, 16]),
            due_ns: 0,
            key: 0,
            idle: false,
            unparked: false,
            call: None,
        });
        self.threads.living.borrow_mut().push(all.len() - 1);
        all.len() - 1
    }

    fn own<T>(&self, look: impl FnOnce(&mut Thread) -> T) -> T {
        look(&mut self.threads.all.borrow_mut()[self.threads.current.get()])
    }

    /// The calling thread's.
    pub(crate) fn process(&self) -> Process {
        self.own(|thread| thread.process)
    }

    /// Whether the caller is a process's first thread, before any agent runs.
    pub(super) fn is_starting(&self) -> bool {
        let (process, is_first) = self.own(|thread| (thread.process, thread.name == "main"));
        let all = self.threads.all.borrow();
        is_first && !all.iter().any(|it| it.process == process && it.name == "network")
    }

    /// Lets the others run while a call to the disk is under way.
    pub(super) fn spend(&self, call: Call, path: &str, duration_ns: u64) {
        self.own(|thread| thread.call = Some((call, path.to_owned())));
        self.block(0, duration_ns, false);
        self.own(|thread| thread.call = None);
    }

    pub(super) fn calls_under_way(&self, process: Process) -> Vec<(Call, String)> {
        let all = self.threads.all.borrow();
        all.iter().filter(|it| it.process == process).filter_map(|it| it.call.clone()).collect()
    }

    fn block(&self, key: usize, timeout_ns: u64, idle: bool) {
        let due_ns = self.now_ns.get().saturating_add(timeout_ns);
        let yielder = self.own(|thread| {
            (thread.key, thread.due_ns, thread.idle) = (key, due_ns, idle);
            if thread.yielder.is_null() {
                thread.yielder = STARTED.get();
            }
            thread.yielder
        });
        // SAFETY: a yielder lives as long as its coroutine, and that is the one that is running.
        unsafe { &*yielder }.suspend(());
    }

    pub(super) fn take_turns(&self) {
        let mut turns = 0;
        while !self.threads.living.borrow().is_empty() && !self.threads.abandoned.get() {
            turns += 1;
            match self.choose().filter(|_| turns < TURNS_MAX && self.elapsed() < RUN_MAX) {
                Some(number) => self.give_turn(number),
                None => {
                    let (all, living) = (self.threads.all.borrow(), self.threads.living.borrow());
                    let left = living.iter().map(|it| (all[*it].process, &all[*it].name));
                    self.violate(Violation::Stuck, format!("left: {:?}", Vec::from_iter(left)));
                    break;
                }
            }
        }
        // What is left of a failed run cannot be unwound: its destructors would block.
        let mut all = self.threads.all.borrow_mut();
        all.iter_mut().for_each(|thread| std::mem::forget(thread.coroutine.take()));
    }

    /// One of those that can run, after moving the clock on if there is none.
    fn choose(&self) -> Option<usize> {
        let (all, living) = (self.threads.all.borrow(), self.threads.living.borrow());
        loop {
            let (now_ns, mut total, mut next_ns) = (self.now_ns.get(), 0, u64::MAX);
            for thread in living.iter().map(|number| &all[*number]) {
                total += if thread.due_ns <= now_ns { thread.weight } else { 0 };
                next_ns = next_ns.min(thread.due_ns);
            }
            if next_ns == u64::MAX {
                return None;
            } else if total == 0 {
                // Timers may be late, and the longer a wait the later.
                self.now_ns.set(next_ns + self.draw(..=(2 * (next_ns - now_ns)).min(TICK_NS)));
                continue;
            }
            let mut lot = self.draw(..total);
            for &number in living.iter().filter(|number| all[**number].due_ns <= now_ns) {
                match lot.checked_sub(all[number].weight) {
                    Some(rest) => lot = rest,
                    None => return Some(number),
                }
            }
        }
    }

    fn give_turn(&self, number: usize) {
        self.threads.current.set(number);
        self.now_ns.set(self.now_ns.get() + self.draw(100..20_000));
        self.digest(&(self.now_ns.get() ^ (number as u64) << 48).to_le_bytes());
        let mut coroutine = self.own(|thread| thread.coroutine.take()).expect("it is living");
        match catch_unwind(AssertUnwindSafe(|| coroutine.resume(()))) {
            Ok(CoroutineResult::Yield(())) => self.own(|it| it.coroutine = Some(coroutine)),
            Ok(CoroutineResult::Return(())) => {
                STACKS.with_borrow_mut(|stacks| stacks.push(coroutine.into_stack()));
                self.threads.living.borrow_mut().retain(|living| *living != number);
                self.own(|thread| thread.idle = false);
            }
            Err(_) => {
                self.violate(Violation::Panic, self.own(|thread| thread.name.clone()));
                return self.threads.abandon();
            }
        }
        let (process, idle) = self.own(|thread| (thread.process, thread.idle));
        if !idle && process != OUTSIDE {
            self.rouse(process);
        }
        if !self.calm.get() && self.one_in(self.threads.pause_rarity) {
            let until_ns = self.now_ns.get() + 1000 * self.magnitude(14);
            self.own(|thread| thread.due_ns = thread.due_ns.max(until_ns));
        }
        if process != OUTSIDE && self.is_alive(process) {
            let path = self.own(|thread| thread.call.as_ref().map(|call| call.1.clone()));
            self.burn(path.as_deref());
        }
    }

    /// Has a process's idle agents look for work.
    pub(super) fn rouse(&self, process: Process) {
        let (mut all, living) = (self.threads.all.borrow_mut(), self.threads.living.borrow());
        for &number in living.iter() {
            let thread = &mut all[number];
            if thread.idle && thread.process == process {
                (thread.due_ns, thread.idle) = (0, false);
            }
        }
    }
}

thread_local! {
    /// The yielder of the coroutine that has started last.
    static STARTED: Cell<*const Yielder<(), ()>> = const { Cell::new(std::ptr::null()) };
}

fn nanoseconds(duration: Duration) -> u64 {
    u64::try_from(duration.as_nanos()).unwrap_or(u64::MAX)
}

impl Host for World {
    fn now_ns(&self) -> u64 {
        self.now_ns.get()
    }

    fn random(&self) -> u64 {
        self.draw(..)
    }

    fn spawn(&self, name: String, work: Box<dyn FnOnce()>) -> usize {
        self.start_thread(&name, self.process(), work)
    }

    fn current(&self) -> usize {
        self.threads.current.get()
    }

    fn wait(&self, key: usize, timeout: Duration) {
        self.block(key, nanoseconds(timeout), false);
    }

    fn wake(&self, key: usize) {
        let (mut all, living) = (self.threads.all.borrow_mut(), self.threads.living.borrow());
        for &number in living.iter() {
            if all[number].key == key {
                (all[number].key, all[number].due_ns) = (0, 0);
            }
        }
    }

    fn park(&self, timeout: Duration) {
        if !self.own(|thread| thread.unparked) {
            self.wait(PARKED, timeout);
        }
        self.own(|thread| thread.unparked = false);
    }

    fn unpark(&self, number: usize) {
        let thread = &mut self.threads.all.borrow_mut()[number];
        thread.unparked = true;
        if thread.key == PARKED {
            (thread.key, thread.due_ns) = (0, 0);
        }
    }

    fn end_round(&self, busy: bool) {
        self.block(0, if busy { 0 } else { TICK_NS }, !busy);
    }

    fn reach(&self, situation: &'static str) {
        if self.is_alive(self.process()) {
            self.note(situation);
        }
    }
}
