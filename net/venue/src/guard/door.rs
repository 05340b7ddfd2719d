//! One gateway's connections until they have logged on, and whose they are after that.

use std::collections::{HashMap, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use uncross_core::MemberId;
use uncross_eti::Account;
use uncross_os::mpsc::{self, Receiver, Sender};
use uncross_runtime::Waker;

use super::Source;
use super::passwords::{Check, Passwords, Verdict};
use crate::roster::Board;

/// One in so many slots is kept free for newcomers, at the cost of those that have not logged on.
const SLOTS_PER_SPARE: usize = 16;

struct Slot<T> {
    address: IpAddr,
    member: Option<MemberId>,
    /// The number of the check that it waits for, and the gateway's ticket.
    checking: Option<(u64, T)>,
}

/// `T` is what the gateway wants back with the result of a password check.
pub(crate) struct Door<T> {
    /// A session can log on only over its own protocol.
    pub is_for_fix: bool,
    passwords: Arc<Passwords>,
    board: Board,
    verdicts: (Sender<Verdict>, Receiver<Verdict>),
    waker: Waker,
    slots: Vec<Option<Slot<T>>>,
    /// The connections that have not logged on, oldest first, each after its place in time.
    strangers: HashMap<Source, VecDeque<(u64, usize)>>,
    opened: u64,
    checking: usize,
}

impl<T> Door<T> {
    pub(super) fn new(
        passwords: Arc<Passwords>,
        board: Board,
        waker: Waker,
        connections_max: usize,
    ) -> Door<T> {
        let slots = std::iter::repeat_with(|| None).take(connections_max).collect();
        let (verdicts, strangers) = (mpsc::channel(), HashMap::new());
        Door {
            is_for_fix: false,
            passwords,
            board,
            verdicts,
            waker,
            slots,
            strangers,
            opened: 0,
            checking: 0,
        }
    }

    /// Says whether any member could log on from there. If not, abort the connection.
    pub(crate) fn open(&mut self, connection: usize, peer: Option<SocketAddr>) -> bool {
        let Some(address) = peer.map(|peer| peer.ip().to_canonical()) else { return false };
        let networks = &self.board.get().networks;
        if networks.as_ref().is_some_and(|all| !all.iter().any(|it| it.contains(&address))) {
            self.passwords.turned_away(address);
            return false;
        }
        self.opened += 1;
        self.slots[connection] = Some(Slot { address, member: None, checking: None });
        self.strangers.entry(Source::of(address)).or_default().push_back((self.opened, connection));
        true
    }

    /// Whether so many taken slots leave too few for newcomers.
    pub(crate) fn is_crowded(&self, taken: usize) -> bool {
        taken + self.slots.len().div_ceil(SLOTS_PER_SPARE) > self.slots.len()
    }

    /// The connection to abort so that slots stay free: of the address with the most that have not
    /// logged on, the oldest. So one address cannot keep another out, nor even its own newcomers.
    pub(crate) fn crowded_out(&self, taken: usize, newcomer: usize) -> Option<usize> {
        let sources = self.is_crowded(taken).then_some(self.strangers.values())?;
        let oldest = sources.map(|all| (std::cmp::Reverse(all.len()), all[0]));
        let (_, (_, connection)) = oldest.filter(|(_, (_, it))| *it != newcomer).min()?;
        Some(connection)
    }

    /// Has a password checked. An open connection has one check at a time.
    pub(crate) fn check(
        &mut self,
        connection: usize,
        account: Account,
        password: &[u8],
        ticket: T,
    ) {
        let slot = self.slots[connection].as_mut().expect("the connection is open");
        assert!(slot.checking.is_none(), "a connection waits for its check");
        let number = self.passwords.next_number();
        slot.checking = Some((number, ticket));
        self.checking += 1;
        let (address, password) = (slot.address, password.to_vec());
        let reply = (self.verdicts.0.clone(), self.waker.clone());
        let over_fix = self.is_for_fix;
        self.passwords.queue(Check {
            number,
            connection,
            over_fix,
            address,
            account,
            password,
            reply,
        });
    }

    /// A finished check of a connection that is still open, and whether it lets that in.
    #[inline]
    pub(crate) fn next_result(&mut self) -> Option<(T, bool)> {
        while self.checking > 0 {
            let Verdict { number, connection, member } = self.verdicts.1.try_recv().ok()?;
            let Some(slot) = &mut self.slots[connection] else { continue };
            let Some((_, ticket)) = slot.checking.take_if(|it| it.0 == number) else { continue };
            self.checking -= 1;
            if member.is_some() && slot.member.is_none() {
                slot.member = member;
                let address = slot.address;
                self.forget_stranger(address, connection);
            }
            return Some((ticket, member.is_some()));
        }
        None
    }

    /// Whose the connection is, once a password has been right.
    #[inline]
    pub(crate) fn member(&self, connection: usize) -> Option<MemberId> {
        self.slots[connection].as_ref()?.member
    }

    pub(crate) fn closed(&mut self, connection: usize) {
        let Some(slot) = self.slots[connection].take() else { return };
        self.forget_stranger(slot.address, connection);
        if let Some((number, _)) = slot.checking {
            self.passwords.withdraw(number);
            self.checking -= 1;
        }
    }

    fn forget_stranger(&mut self, address: IpAddr, connection: usize) {
        let source = Source::of(address);
        if let Some(all) = self.strangers.get_mut(&source) {
            all.retain(|(_, other)| *other != connection);
            if all.is_empty() {
                self.strangers.remove(&source);
            }
        }
    }
}

#[cfg(test)]
pub(super) mod tests;
