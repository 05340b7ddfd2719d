//! Checks logons on a thread of their own: a password takes as long as thousands of orders.

use std::collections::{HashMap, VecDeque};
use std::io;
use std::net::IpAddr;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use uncross_config::{IpNet, PasswordHash};
use uncross_core::MemberId;
use uncross_eti::Account;
use uncross_os::mpsc::{self, Sender, SyncSender};
use uncross_os::time::Instant;
use uncross_runtime::Waker;

use super::Source;
use crate::Notice;
use crate::notice::Log;
use crate::roster::{Roster, Watch};

/// How long failed logons count, from the first.
const FAILURES_COUNT_FOR: Duration = Duration::from_secs(60);
/// The most pairs of a source and an account whose failures are remembered.
const FAILURES_MAX: usize = 4096;
/// The log hears of a barred address at most this often.
const QUIET: Duration = Duration::from_secs(10);

pub(super) struct Check {
    pub number: u64,
    pub connection: usize,
    pub over_fix: bool,
    pub address: IpAddr,
    pub account: Account,
    pub password: Vec<u8>,
    pub reply: (Sender<Verdict>, Waker),
}

pub(super) struct Verdict {
    pub number: u64,
    pub connection: usize,
    /// `None` if the logon is refused, for whatever cause.
    pub member: Option<MemberId>,
}

/// Sources take turns. A connection has one check, which goes when it closes, so this is bounded.
#[derive(Default)]
struct Queue {
    sources: VecDeque<(Source, VecDeque<Check>)>,
}

impl Queue {
    fn push(&mut self, check: Check) {
        let source = Source::of(check.address);
        match self.sources.iter_mut().find(|(other, _)| *other == source) {
            Some((_, checks)) => checks.push_back(check),
            None => self.sources.push_back((source, [check].into())),
        }
    }

    fn pop(&mut self) -> Option<Check> {
        let (source, mut checks) = self.sources.pop_front()?;
        let check = checks.pop_front();
        if !checks.is_empty() {
            self.sources.push_back((source, checks));
        }
        check
    }
}

/// The lock is held only to add or take a check.
#[derive(Default)]
struct Desk(Mutex<Queue>);

impl Desk {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn next(&self) -> Option<Check> {
        self.queue().pop()
    }
}

/// The thread ends when this is dropped.
pub(super) struct Passwords {
    desk: Arc<Desk>,
    /// Has the thread look at the desk again.
    bell: SyncSender<()>,
    checks: AtomicU64,
    barred: Arc<Barred>,
}

impl Passwords {
    pub(super) fn start(watch: Watch, failures_max: u32, log: Log) -> io::Result<Passwords> {
        let (desk, barred) = (Arc::<Desk>::default(), Arc::new(Barred(log, Mutex::default())));
        let (mut clerk, own) = (Clerk::new(watch, failures_max, barred.clone()), desk.clone());
        let (bell, rung) = mpsc::sync_channel(1);
        uncross_os::thread::Builder::new().name("passwords".to_owned()).spawn(move || {
            for check in rung.iter().flat_map(|()| std::iter::from_fn(|| own.next())) {
                let member = clerk.admit(&check, Instant::now());
                let Check { number, connection, reply: (verdicts, gateway), .. } = check;
                if verdicts.send(Verdict { number, connection, member }).is_ok() {
                    gateway.wake();
                }
            }
        })?;
        Ok(Passwords { desk, bell, checks: AtomicU64::new(0), barred })
    }

    pub(super) fn next_number(&self) -> u64 {
        self.checks.fetch_add(1, Relaxed)
    }

    pub(super) fn queue(&self, check: Check) {
        self.desk.queue().push(check);
        let _ = self.bell.try_send(());
    }

    pub(super) fn withdraw(&self, number: u64) {
        self.desk.queue().sources.retain_mut(|(_, checks)| {
            checks.retain(|check| check.number != number);
            !checks.is_empty()
        });
    }

    pub(super) fn turned_away(&self, address: IpAddr) {
        self.barred.say(address, None);
    }
}

impl Drop for Passwords {
    fn drop(&mut self) {
        *self.desk.queue() = Queue::default();
    }
}

/// The log, and when it last heard of an address that is not permitted.
struct Barred(Log, Mutex<Option<Instant>>);

impl Barred {
    fn say(&self, address: IpAddr, account: Option<Account>) {
        if let Ok(mut said) = self.1.try_lock()
            && said.is_none_or(|said| said.elapsed() >= QUIET)
        {
            *said = Some(Instant::now());
            self.0.say(Notice::AddressBarred { address, account: account.map(name) });
        }
    }
}

struct Key {
    member: MemberId,
    hash: PasswordHash,
    over_fix: bool,
    /// With none, any address will do.
    networks: Arc<[IpNet]>,
}

struct Clerk {
    watch: Watch,
    keys: HashMap<Account, Key>,
    /// How many, and since when. No source can lock an account for another.
    failures: HashMap<(Source, Account), (u32, Instant)>,
    failures_max: u32,
    barred: Arc<Barred>,
}

impl Clerk {
    fn new(watch: Watch, failures_max: u32, barred: Arc<Barred>) -> Clerk {
        Clerk { watch, keys: HashMap::new(), failures: HashMap::new(), failures_max, barred }
    }

    /// Secrets never enter the journal, so what the files lack cannot log on.
    fn follow(&mut self, roster: &Roster) {
        let mut keys = HashMap::new();
        for (id, member) in roster.members() {
            let sessions = member.sessions.iter().map(|it| (Account::Session(it.id), it));
            let users = member.users.iter().map(|it| (Account::User(id, it.id), it));
            let networks: Arc<[IpNet]> = member.addresses.as_slice().into();
            keys.extend(sessions.chain(users).map(|(account, credential)| {
                let hash = credential.password_hash.clone();
                let over_fix = credential.fix.is_some();
                (account, Key { member: id, hash, over_fix, networks: networks.clone() })
            }));
        }
        // A new password ends the account's locks.
        self.failures.retain(|(_, it), _| {
            keys.get(it).map(|key| &key.hash) == self.keys.get(it).map(|key| &key.hash)
        });
        self.keys = keys;
    }

    fn admit(&mut self, check: &Check, now: Instant) -> Option<MemberId> {
        if let Some(edition) = self.watch.news() {
            self.follow(&edition.roster);
        }
        let key = self.keys.get(&check.account).filter(|key| key.over_fix == check.over_fix)?;
        let Check { address, account, .. } = check;
        if !key.networks.is_empty() && !key.networks.iter().any(|it| it.contains(address)) {
            self.barred.say(*address, Some(*account));
            return None;
        }
        let pair = (Source::of(*address), *account);
        let current = self.failures.get(&pair).filter(|it| now - it.1 < FAILURES_COUNT_FOR);
        let (count, since) = current.copied().unwrap_or((0, now));
        if count >= self.failures_max {
            return None;
        }
        if key.hash.verify(&check.password) {
            return Some(key.member);
        }
        self.failures.insert(pair, (count + 1, since));
        if self.failures.len() > FAILURES_MAX {
            let oldest = self.failures.iter().min_by_key(|(_, (_, since))| *since).map(|it| *it.0);
            self.failures.remove(&oldest?);
        }
        if count + 1 == self.failures_max {
            let left = FAILURES_COUNT_FOR - (now - since);
            self.barred.0.say(Notice::LockedOut {
                address: *address,
                account: name(*account),
                left,
            });
        }
        None
    }
}

fn name(account: Account) -> String {
    match account {
        Account::Session(number) => format!("session {number}"),
        Account::User(_, number) => format!("user {number}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::guard::door::tests::{alpha, waker};

    fn check(number: u64, address: &str, password: &str) -> Check {
        let (address, password) = (address.parse().unwrap(), password.into());
        let (account, reply) = (Account::Session(101), (mpsc::channel().0, waker()));
        Check { number, connection: 0, over_fix: false, address, account, password, reply }
    }

    #[test]
    fn a_check_waits_for_one_of_each_other_source() {
        let mut queue = Queue::default();
        let sources = ["192.0.2.1", "192.0.2.1", "192.0.2.1", "2001:db8::1", "2001:db8::2", "::1"];
        (0..).zip(sources).for_each(|(number, source)| queue.push(check(number, source, "")));
        let order: Vec<_> = std::iter::from_fn(|| queue.pop()).map(|it| it.number).collect();
        assert_eq!(order, [0, 3, 5, 1, 4, 2]);
    }

    #[test]
    fn failures_lock_an_account_for_their_source_alone_and_for_a_minute() {
        let (config, reference, password) = alpha(&[]);
        let barred = Arc::new(Barred(Log::new().0, Mutex::default()));
        let watch = crate::roster::Board::new(Roster::new(&config, reference)).watch();
        let mut clerk = Clerk::new(watch, config.limits.logon_failures_max, barred);
        let start = Instant::now();
        let mut admits = |source: &str, password: &str, seconds| {
            clerk.admit(&check(0, source, password), start + Duration::from_secs(seconds)).is_some()
        };
        for _ in 0..config.limits.logon_failures_max {
            assert!(admits("192.0.2.1", &password, 0) && !admits("192.0.2.1", "wrong", 0));
        }
        assert!(!admits("192.0.2.1", &password, 59));
        assert!(admits("192.0.2.2", &password, 59) && admits("192.0.2.1", &password, 60));
        for host in 0..FAILURES_MAX + 10 {
            assert!(!admits(&format!("2001:db8:{host:x}::"), "wrong", 60));
        }
        assert_eq!(clerk.failures.len(), FAILURES_MAX);
    }
}
