//! Self-match prevention (SMP).

use crate::market::Market;
use crate::store::table::Slot;
use crate::{CancelReason, SelfMatch, SelfMatchAction};

/// Whose matching was ended.
pub(super) enum Prevented {
    Nothing,
    /// The resting order is gone, and the incoming one goes on.
    Resting,
    /// The caller is to cancel the incoming order.
    Incoming,
}

impl Market<'_> {
    pub(super) fn is_self_match(
        &self,
        incoming: Slot,
        resting: Slot,
        prevention: SelfMatch,
    ) -> bool {
        let member = |slot| self.store.member_of(self.store.orders[slot].session);
        let group = self.store.special(resting).self_match.and_then(|theirs| theirs.group);
        member(incoming) == member(resting) && prevention.group.is_none_or(|own| group == Some(own))
    }

    #[inline(never)]
    pub(super) fn prevent_self_match(
        &mut self,
        incoming: Slot,
        resting: Slot,
        prevention: SelfMatch,
    ) -> Prevented {
        if !self.is_self_match(incoming, resting, prevention) {
            return Prevented::Nothing;
        }
        if prevention.action != SelfMatchAction::CancelIncoming {
            self.cancel(resting, CancelReason::SelfMatch);
        }
        match prevention.action {
            SelfMatchAction::CancelResting => Prevented::Resting,
            SelfMatchAction::CancelIncoming | SelfMatchAction::CancelBoth => Prevented::Incoming,
        }
    }
}
