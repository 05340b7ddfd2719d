//! The ids on the wire, and the core's ids for the same things.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use uncross_core::{Instrument, InstrumentId, Member, MemberId, Session, SessionId};
use uncross_guard::Throttle;

use crate::fault::Fault;
use crate::wire::{I32, I64, Layout, Text};

/// Who may log on, and what can be traded. Members and sessions have the same ids in every
/// partition. Defining something again replaces it.
#[derive(Clone, Debug, Default)]
pub struct Directory {
    // Only the operator chooses these keys, so a member cannot make them collide.
    members: FxHashMap<MemberId, Text<5>>,
    users: FxHashSet<(MemberId, u32)>,
    sessions: FxHashMap<SessionId, Session>,
    session_ids: FxHashMap<u32, SessionId>,
    listings: FxHashMap<(u16, InstrumentId), Listing>,
    routes: FxHashMap<u64, Route>,
    instruments: FxHashMap<(u16, InstrumentId), Instrument>,
    /// Each product with each partition that has had one of its instruments.
    products: BTreeSet<(u32, u16)>,
    partitions: u16,
    /// The partitions before this one are other gateways', as are these instruments.
    first_partition: u16,
    elsewhere: FxHashMap<u64, u16>,
    throttles: FxHashMap<MemberId, Throttle>,
}

/// An instrument as the wire names it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Listing {
    pub(crate) security_id: I64,
    pub(crate) product_id: I32,
}

/// Where a request about an instrument goes, and what it is checked against first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    pub(crate) partition: u16,
    pub(crate) instrument: InstrumentId,
    pub(crate) product_id: I32,
}

impl Directory {
    /// Adds a member.
    pub fn define_member(&mut self, id: MemberId, member: &Member) {
        self.members.insert(id, Text::new(&member.code));
    }

    /// Adds a trader, who may log on in any of the member's sessions.
    pub fn define_user(&mut self, member: MemberId, user: u32) {
        self.users.insert((member, user));
    }

    /// Limits a member's message rate, from its sessions' next logons on.
    pub fn define_throttle(&mut self, member: MemberId, throttle: Throttle) {
        self.throttles.insert(member, throttle);
    }

    /// Adds a session.
    pub fn define_session(&mut self, id: SessionId, session: &Session) {
        self.sessions.insert(id, *session);
        self.session_ids.insert(session.number, id);
    }

    /// Adds an instrument.
    pub fn define_instrument(&mut self, partition: u16, id: InstrumentId, instrument: &Instrument) {
        let listing = Listing {
            security_id: i64::try_from(instrument.security_id).ok().into(),
            product_id: i32::try_from(instrument.product_id).ok().into(),
        };
        let before = self.listings.insert((partition, id), listing);
        if let Some(before) = before.and_then(|listing| listing.security_id.get()) {
            self.routes.remove(&(before as u64));
        }
        let route = Route { partition, instrument: id, product_id: listing.product_id };
        self.routes.insert(instrument.security_id, route);
        self.instruments.insert((partition, id), instrument.clone());
        self.products.insert((instrument.product_id, partition));
        self.partitions = self.partitions.max(partition.saturating_add(1));
    }

    /// Makes it the directory of a gateway that serves one partition of a cluster. `others` gives
    /// the partition of each security id that it does not serve.
    pub fn serve_only(&mut self, partition: u16, others: impl IntoIterator<Item = (u64, u16)>) {
        (self.first_partition, self.partitions) = (partition, partition + 1);
        self.elsewhere = others.into_iter().collect();
    }

    /// Its partitions, up to the last that has an instrument.
    pub(crate) fn partitions(&self) -> std::ops::Range<u16> {
        self.first_partition..self.partitions
    }

    #[cold]
    pub(crate) fn unknown_instrument(&self, id: i64) -> Fault {
        match self.elsewhere.get(&(id as u64)) {
            Some(&it) => {
                Fault::value("SecurityID", id, "is served by the gateway of partition").of(it)
            }
            None => Fault::value("SecurityID", id, "is not an instrument of this venue"),
        }
    }

    /// The first partition from `first` on that trades the product.
    pub(crate) fn partition_of(&self, product: u32, first: u16) -> Option<u16> {
        self.products.range((product, first)..=(product, u16::MAX)).next().map(|found| found.1)
    }

    pub(crate) fn instrument(&self, partition: u16, id: InstrumentId) -> Option<&Instrument> {
        self.instruments.get(&(partition, id))
    }

    pub(crate) fn session(&self, id: SessionId) -> Session {
        self.sessions.get(&id).copied().unwrap_or_default()
    }

    pub(crate) fn throttle(&self, member: MemberId) -> Throttle {
        self.throttles.get(&member).cloned().unwrap_or_default()
    }

    pub(crate) fn find_member(&self, code: &Text<5>) -> Option<MemberId> {
        let code = code.get().trim_ascii_end();
        self.members.iter().find(|(_, known)| known.get() == code).map(|(id, _)| *id)
    }

    pub(crate) fn has_user(&self, member: MemberId, user: u32) -> bool {
        self.users.contains(&(member, user))
    }

    pub(crate) fn member_code(&self, member: MemberId) -> Text<5> {
        self.members.get(&member).copied().unwrap_or(Text::EMPTY)
    }

    pub(crate) fn find_session(&self, number: u32) -> Option<(SessionId, Session)> {
        let id = *self.session_ids.get(&number)?;
        Some((id, *self.sessions.get(&id)?))
    }

    #[inline]
    pub(crate) fn find_instrument(&self, security_id: i64) -> Option<Route> {
        self.routes.get(&u64::try_from(security_id).ok()?).copied()
    }

    #[inline]
    pub(crate) fn listing(&self, partition: u16, id: InstrumentId) -> Listing {
        let unknown = Listing { security_id: I64::EMPTY, product_id: I32::EMPTY };
        self.listings.get(&(partition, id)).copied().unwrap_or(unknown)
    }
}
