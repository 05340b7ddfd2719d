//! What the gateways of all protocols share in order to protect the venue from its members.

mod door;
mod open_orders;
mod passwords;

use std::net::IpAddr;
use std::sync::Arc;

use uncross_config::Config;
use uncross_guard::{Company, Shares};
use uncross_runtime::Waker;

pub(crate) use self::door::Door;
pub(crate) use self::open_orders::Ledger;
use self::passwords::Passwords;
use crate::Error;
use crate::notice::Log;
use crate::reference::Reference;
use crate::roster::{Board, Roster};

/// The password thread ends when the last clone and the last door are dropped.
#[derive(Clone)]
pub(crate) struct Guard {
    passwords: Arc<Passwords>,
    pub board: Board,
    company: Company,
}

impl Guard {
    pub(crate) fn new(config: &Config, reference: &Reference, log: Log) -> Result<Guard, Error> {
        let board = Board::new(Roster::new(config, reference.clone()));
        let passwords = Passwords::start(board.watch(), config.limits.logon_failures_max, log);
        let passwords = Arc::new(passwords.map_err(Error::host("start a thread"))?);
        Ok(Guard { passwords, board, company: Company::default() })
    }

    /// `waker` wakes the gateway's thread.
    pub(crate) fn door<T>(&self, waker: Waker, connections_max: usize) -> Door<T> {
        Door::new(self.passwords.clone(), self.board.clone(), waker, connections_max)
    }

    pub(crate) fn shares(&self) -> Shares {
        Shares::new(&self.board.get().roster.owners(), self.company.clone())
    }
}

/// Where a connection comes from, as far as limits go: one host can use a whole /64 of IPv6.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Source(IpAddr);

impl Source {
    fn of(address: IpAddr) -> Source {
        Source(match address {
            IpAddr::V4(_) => address,
            IpAddr::V6(full) => IpAddr::V6((full.to_bits() >> 64 << 64).into()),
        })
    }
}
