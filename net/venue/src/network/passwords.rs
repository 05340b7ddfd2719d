//! Checks passwords on a thread of their own: one takes as long as thousands of orders.

use std::collections::HashMap;
use std::io;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};

use uncross_config::{Config, PasswordHash};
use uncross_core::MemberId;
use uncross_eti::{Account, Directory, PasswordCheck, Ticket};
use uncross_runtime::Waker;

use crate::reference::Reference;

const ALIVE: &str = "the password thread lives as long as the network";

/// The files' passwords for the journal's members and sessions, and their users for the directory.
/// Secrets never enter the journal, so what the files lack cannot log on.
pub(super) fn accounts(
    config: &Config,
    reference: &Reference,
    directory: &mut Directory,
) -> HashMap<Account, PasswordHash> {
    let codes = reference.members.iter().map(|member| member.code);
    let members: HashMap<_, _> = codes.zip((0..).map(MemberId)).collect();
    let owners: HashMap<_, _> =
        reference.sessions.iter().map(|it| (it.number, it.member)).collect();
    let mut hashes = HashMap::new();
    for member in &config.members {
        let Some(&id) = members.get(&member.firm.code) else { continue };
        for session in member.sessions.iter().filter(|it| owners.get(&it.id) == Some(&id)) {
            hashes.insert(Account::Session(session.id), session.password_hash.clone());
        }
        for user in &member.users {
            directory.define_user(id, user.id);
            hashes.insert(Account::User(id, user.id), user.password_hash.clone());
        }
    }
    hashes
}

/// A connection waits for its check, so no more are under way than there are connections.
pub(super) struct Passwords {
    checks: Sender<PasswordCheck>,
    results: Receiver<(Ticket, bool)>,
    under_way: usize,
}

impl Passwords {
    /// The thread ends when this is dropped.
    pub(super) fn start(
        hashes: HashMap<Account, PasswordHash>,
        network: Waker,
    ) -> io::Result<Passwords> {
        let ((checks, queue), (report, results)) = (mpsc::channel(), mpsc::channel());
        std::thread::Builder::new().name("passwords".to_owned()).spawn(move || {
            queue.iter().try_for_each(|check: PasswordCheck| {
                let hash = hashes.get(&check.account);
                let correct = hash.is_some_and(|hash| hash.verify(check.password()));
                report.send((check.ticket, correct)).map(|()| network.wake())
            })
        })?;
        Ok(Passwords { checks, results, under_way: 0 })
    }

    pub(super) fn check(&mut self, check: PasswordCheck) {
        self.checks.send(check).expect(ALIVE);
        self.under_way += 1;
    }

    /// A finished check, and whether the password was right.
    #[inline]
    pub(super) fn next_result(&mut self) -> Option<(Ticket, bool)> {
        if self.under_way == 0 {
            return None;
        }
        let result = self.results.try_recv();
        assert!(result != Err(TryRecvError::Disconnected), "{ALIVE}");
        result.ok().inspect(|_| self.under_way -= 1)
    }
}
