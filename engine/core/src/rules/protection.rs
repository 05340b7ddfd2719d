//! A member's limits and its kill switch (PRO).

use super::validation::Draft;
use crate::book::Book;
use crate::market::Market;
use crate::store::{MemberState, Store};
use crate::{MemberId, OrderKind, Price, Reject, SessionId, Side, Terms, require};

impl MemberState {
    /// PRO-4
    pub(crate) fn check_not_stopped(&self) -> Result<(), Reject> {
        require(!self.stopped, Reject::MemberStopped)
    }

    /// PRO-1, PRO-2, PRO-4
    fn check_order(&self, book: &Book, quantity: u64, price: Price) -> Result<(), Reject> {
        let limits = &self.member.limits;
        self.check_not_stopped()?;
        require(limits.quantity.is_none_or(|most| quantity <= most), Reject::OverQuantityLimit)?;
        let within = |most: Price| book.value(quantity, price) <= most.raw().into();
        require(limits.value.is_none_or(within), Reject::OverValueLimit)
    }

    /// PRO-3
    pub(super) fn check_room(&self, orders: u32) -> Result<(), Reject> {
        let taken = self.open_orders.saturating_add(self.orders_elsewhere);
        let fits = |most: u32| orders <= most.saturating_sub(taken);
        require(self.member.limits.open_orders.is_none_or(fits), Reject::OverOpenOrdersLimit)
    }
}

/// PRO-2: the price that an order is valued at. A sell's limit is only the least that it gets.
fn valuation(side: Side, terms: &Terms, reference: Price) -> Price {
    let (other, unlimited) = match terms.kind {
        OrderKind::OneCancelsOther { stop_limit, .. } => (stop_limit, stop_limit.is_none()),
        OrderKind::VolumeDiscovery { second_limit, .. } => (Some(second_limit), false),
        _ => (None, false),
    };
    let counts = side == Side::Sell || unlimited || terms.limit.is_none();
    let prices = [terms.limit, terms.kind.stop(), other, counts.then_some(reference)];
    prices.into_iter().flatten().max().unwrap_or(reference)
}

impl Store {
    pub(crate) fn member(&self, id: MemberId) -> Result<&MemberState, Reject> {
        self.members.get(id.0 as usize).ok_or(Reject::UnknownMember)
    }

    pub(crate) fn member_mut(&mut self, id: MemberId) -> Result<&mut MemberState, Reject> {
        self.members.get_mut(id.0 as usize).ok_or(Reject::UnknownMember)
    }

    /// Only for a session that is known to exist.
    pub(crate) fn owner(&self, session: SessionId) -> &MemberState {
        &self.members[self.member_of(session).0 as usize]
    }

    pub(crate) fn sessions_of(&self, member: MemberId) -> impl Iterator<Item = SessionId> {
        let sessions = (0..self.sessions.len() as u32).map(SessionId);
        sessions.filter(move |&session| self.member_of(session) == member)
    }

    /// From now on members' orders are counted, and the routine path looks at their limits.
    pub(crate) fn start_guarding(&mut self) {
        if !std::mem::replace(&mut self.guarding, true) {
            for session in (0..self.sessions.len() as u32).map(SessionId) {
                self.count_open(session, self.session_orders(session, None).count() as i32);
            }
        }
    }

    #[inline(always)]
    pub(crate) fn count_open(&mut self, session: SessionId, change: i32) {
        if self.guarding {
            let member = self.member_of(session);
            let open = &mut self.members[member.0 as usize].open_orders;
            *open = open.strict_add_signed(change);
        }
    }

    /// Whether a plain limit order is plainly within its member's limits.
    #[inline(never)]
    pub(super) fn admits(
        &self,
        session: SessionId,
        book: &Book,
        quantity: u64,
        price: Price,
    ) -> bool {
        let owner = self.owner(session);
        owner.check_order(book, quantity, price).is_ok() && owner.check_room(1).is_ok()
    }
}

impl Market<'_> {
    pub(super) fn check_limits(&self, draft: &Draft) -> Result<(), Reject> {
        let price = valuation(draft.side, &draft.terms, self.book.state.reference);
        let owner = self.store.owner(draft.session);
        owner.check_order(self.book, draft.terms.quantity, price)
    }
}
