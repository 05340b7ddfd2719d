//! The reference data that a venue runs with, and how a change of it reaches the agents.

use std::collections::HashMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex, PoisonError};

use uncross_config::{Calendar, Config, IpNet, Member, Segment};
use uncross_core::{InstrumentId, MemberId, SessionId};
use uncross_eti::Directory;
use uncross_guard::Throttle;

use crate::reference::Reference;

/// The journal's definitions, and what only the files say.
#[derive(Clone)]
pub(crate) struct Roster {
    pub reference: Reference,
    /// The files' members that the journal knows, each with the journal's `firm`, and with only the
    /// sessions that the journal has as its own.
    pub members: Vec<Member>,
    /// Each instrument's name for people, by its security id.
    pub names: HashMap<u64, String>,
    /// In a cluster: the partition of each security id that other nodes match.
    pub elsewhere: Option<Vec<(u64, u16)>>,
    pub calendar: Calendar,
    pub segments: Vec<Segment>,
}

impl Roster {
    pub(crate) fn new(config: &Config, reference: Reference) -> Roster {
        let firms = (0..).map(MemberId).zip(&reference.members);
        let firms: HashMap<_, _> = firms.map(|(id, firm)| (firm.code, (id, *firm))).collect();
        let owners: HashMap<_, _> =
            reference.sessions.iter().map(|it| (it.number, it.member)).collect();
        let members = config.members.iter().filter_map(|member| {
            let ((id, firm), mut member) = (*firms.get(&member.firm.code)?, member.clone());
            member.firm = firm;
            member.sessions.retain(|session| owners.get(&session.id) == Some(&id));
            Some(member)
        });
        let names =
            config.instruments.iter().map(|it| (it.instrument.security_id, it.name.clone()));
        let others =
            config.instruments.iter().filter(|it| !config.hosted().contains(&it.partition));
        let others = others.map(|it| (it.instrument.security_id, it.partition));
        Roster {
            elsewhere: config.cluster.is_some().then(|| others.collect()),
            members: members.collect(),
            names: names.collect(),
            calendar: config.calendar.clone(),
            segments: config.segments.clone(),
            reference,
        }
    }

    pub(crate) fn members(&self) -> impl Iterator<Item = (MemberId, &Member)> {
        let codes = self.reference.members.iter().map(|member| member.code);
        let ids: HashMap<_, _> = codes.zip((0..).map(MemberId)).collect();
        self.members.iter().filter_map(move |member| Some((*ids.get(&member.firm.code)?, member)))
    }

    /// Each session's member.
    pub(crate) fn owners(&self) -> Vec<MemberId> {
        self.reference.sessions.iter().map(|session| session.member).collect()
    }
}

/// A roster that is in force, with what the gateways derive from it.
pub(crate) struct Edition {
    pub roster: Roster,
    /// By member. Each edition shares them with the one before.
    pub throttles: Vec<Throttle>,
    /// Where any member may connect from. `None` if one may from anywhere.
    pub networks: Option<Vec<IpNet>>,
    /// Made ahead, so that the network agent only takes it.
    directory: Mutex<Option<Directory>>,
}

impl Edition {
    /// It sets the rates of `throttles` at once.
    fn new(roster: Roster, mut throttles: Vec<Throttle>) -> Edition {
        let (reference, mut directory) = (&roster.reference, Directory::default());
        throttles.resize_with(reference.members.len(), || Throttle::new(None));
        for (id, member) in (0..).map(MemberId).zip(&reference.members) {
            directory.define_member(id, member);
            directory.define_throttle(id, throttles[id.0 as usize].clone());
        }
        for (id, member) in roster.members() {
            member.users.iter().for_each(|user| directory.define_user(id, user.id));
            throttles[id.0 as usize].set(member.message_rate_max);
        }
        for (id, session) in (0..).map(SessionId).zip(&reference.sessions) {
            directory.define_session(id, session);
        }
        for (partition, instruments) in (0..).zip(&reference.instruments) {
            for (id, instrument) in (0..).map(InstrumentId).zip(instruments) {
                directory.define_instrument(partition, id, instrument);
            }
        }
        if let Some(elsewhere) = &roster.elsewhere {
            directory.serve_only(reference.first, elsewhere.iter().copied());
        }
        let lists = || roster.members.iter().map(|member| &member.addresses);
        let all_listed = lists().next().is_some() && lists().all(|list| !list.is_empty());
        let networks = all_listed.then(|| lists().flatten().copied().collect());
        Edition { roster, throttles, networks, directory: Mutex::new(Some(directory)) }
    }

    /// ETI's, the first time.
    pub(crate) fn take_directory(&self) -> Option<Directory> {
        self.directory.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// Where the present edition hangs. The lock is held only to copy or swap a pointer.
#[derive(Clone)]
pub(crate) struct Board(Arc<(AtomicU64, Mutex<Arc<Edition>>)>);

impl Board {
    pub(crate) fn new(roster: Roster) -> Board {
        Board(Arc::new((AtomicU64::new(1), Mutex::new(Edition::new(roster, Vec::new()).into()))))
    }

    pub(crate) fn get(&self) -> Arc<Edition> {
        self.0.1.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Every partition must have its definitions already. There is one caller at a time.
    pub(crate) fn publish(&self, roster: Roster) {
        let last = self.get();
        let edition = Arc::new(Edition::new(roster, last.throttles.clone()));
        *self.0.1.lock().unwrap_or_else(PoisonError::into_inner) = edition;
        self.0.0.fetch_add(1, Release);
    }

    /// Its first news is the present edition.
    pub(crate) fn watch(&self) -> Watch {
        Watch { board: self.clone(), seen: 0 }
    }
}

/// An agent's eye on the board.
pub(crate) struct Watch {
    board: Board,
    seen: u64,
}

impl Watch {
    /// The present edition, if this has not given it before. Otherwise it costs one load.
    #[inline]
    pub(crate) fn news(&mut self) -> Option<Arc<Edition>> {
        let number = self.board.0.0.load(Acquire);
        if number == self.seen {
            return None;
        }
        self.seen = number;
        Some(self.board.get())
    }
}
