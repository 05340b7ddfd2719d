//! What the gateways of all protocols share in order to protect the venue from its members.

mod door;
mod open_orders;
mod passwords;

use std::collections::HashMap;
use std::net::IpAddr;
use std::sync::Arc;

use uncross_config::{Config, IpNet, Member};
use uncross_core::MemberId;
use uncross_guard::{Company, Shares, Throttle};
use uncross_runtime::Waker;

pub(crate) use self::door::Door;
pub(crate) use self::open_orders::Ledger;
use self::passwords::Passwords;
use crate::Error;
use crate::notice::Log;
use crate::reference::Reference;

/// The password thread ends when the last clone and the last door are dropped.
#[derive(Clone)]
pub(crate) struct Guard {
    passwords: Arc<Passwords>,
    /// By member.
    throttles: Arc<[Throttle]>,
    /// Each session's member.
    owners: Arc<[MemberId]>,
    company: Company,
    /// Where any member may connect from. `None` if one may from anywhere.
    networks: Option<Arc<[IpNet]>>,
}

impl Guard {
    pub(crate) fn new(config: &Config, reference: &Reference, log: Log) -> Result<Guard, Error> {
        let mut throttles = vec![Throttle::default(); reference.members.len()];
        for (id, member) in members(config, reference) {
            throttles[id.0 as usize] = Throttle::new(member.message_rate_max);
        }
        let lists = || members(config, reference).map(|(_, member)| &member.addresses);
        let all_listed = lists().next().is_some() && lists().all(|list| !list.is_empty());
        let passwords = Passwords::start(config, reference, log);
        Ok(Guard {
            passwords: Arc::new(passwords.map_err(Error::host("start a thread"))?),
            throttles: throttles.into(),
            owners: reference.sessions.iter().map(|session| session.member).collect(),
            company: Company::default(),
            networks: all_listed.then(|| lists().flatten().copied().collect()),
        })
    }

    pub(crate) fn throttle(&self, member: MemberId) -> Throttle {
        self.throttles[member.0 as usize].clone()
    }

    /// `waker` wakes the gateway's thread.
    pub(crate) fn door<T>(&self, waker: Waker, connections_max: usize) -> Door<T> {
        Door::new(self.passwords.clone(), self.networks.clone(), waker, connections_max)
    }

    pub(crate) fn shares(&self) -> Shares {
        Shares::new(&self.owners, self.company.clone())
    }
}

/// The files' members that the journal knows, with their ids.
pub(crate) fn members<'a>(
    config: &'a Config,
    reference: &Reference,
) -> impl Iterator<Item = (MemberId, &'a Member)> + use<'a> {
    let codes = reference.members.iter().map(|member| member.code);
    let ids: HashMap<_, _> = codes.zip((0..).map(MemberId)).collect();
    config.members.iter().filter_map(move |member| Some((*ids.get(&member.firm.code)?, member)))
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
