//! Modification (MOD-3 to MOD-7).

use super::validation::Draft;
use crate::market::Market;
use crate::store::order::{Order, Place};
use crate::store::table::Slot;
use crate::{
    CancelReason, Event, Modified, ModifyOrder, OrderKind, Phase, Reject, Side, Terms, Validity,
    require,
};

impl Market<'_> {
    pub(crate) fn modify(&mut self, change: &ModifyOrder) -> Result<(), Reject> {
        let session = change.origin.session;
        let slot = self.named(session, change.order)?;
        let (order, old) = (self.store.orders[slot], self.store.terms(slot));
        require(order.session == session, Reject::UnknownOrder)?;
        require(!order.has(Order::QUOTE), Reject::QuoteSide)?;
        require(order.side == change.side, Reject::SideChanged)?;
        self.book.check_open()?;
        require(self.book.state.phase != Phase::Balancing, Reject::Balancing)?;
        // D6
        if change.terms.quantity <= order.executed {
            self.cancel(slot, CancelReason::Member);
            return Ok(());
        }

        let mut draft = Draft {
            session,
            client_order_id: change.client_order_id.or(order.client_order_id),
            side: order.side,
            terms: change.terms,
            open: change.terms.quantity - order.executed,
            entry_date: self.store.details[slot].entry_date,
            old: Some(slot),
        };
        if change.keeps_trade_at_close {
            draft.terms.trade_at_close = old.trade_at_close;
        }
        self.check(&draft)?;
        let keeps_time = keeps_time(order.side, &old, &draft.terms);
        if !keeps_time {
            self.check_on_entry(&draft)?;
        }
        if draft.terms.is_special() && !old.is_special() && !draft.terms.is_immediate() {
            self.store.check_room(0, 1)?;
        }
        self.check_reasonability(&draft)?;

        self.relabel(slot, &draft, change.origin.user);
        if keeps_time {
            self.amend(slot, &draft.terms, &order);
        } else {
            self.replace(slot, &self.completed_terms(&draft), &order);
        }
        Ok(())
    }

    /// The changes that never bear on an order's place.
    fn relabel(&mut self, slot: Slot, draft: &Draft, user: u32) {
        let details = &mut self.store.details[slot];
        details.user = user;
        if draft.terms.validity != details.validity {
            details.last_day = match draft.terms.validity {
                Validity::Day => self.book.entry_date,
                Validity::Gtc => self.book.last_day_max_from(details.entry_date),
                Validity::Gtd(date) => date,
            };
        }
        if let Some(code) = draft.client_order_id {
            self.store.rename(slot, code);
        }
    }

    /// MOD-4
    pub(super) fn amend(&mut self, slot: Slot, terms: &Terms, before: &Order) {
        let booked = before.place == Place::Booked;
        if booked {
            self.count_in_level(slot, -1);
        }
        if let (Some((old_peak, _)), Some((peak, _))) =
            (self.store.kind(slot).peaks(), terms.kind.peaks())
            && peak < old_peak
        {
            self.store.orders[slot].shown = before.shown.min(peak);
        }
        self.set_terms(slot, terms);
        if booked {
            self.fit_to_phase(slot);
            self.count_in_level(slot, 1);
        }
        self.relist(slot);
        self.emit_modified(slot, before, true);
        if booked && self.store.active(slot) == 0 {
            self.unbook(slot);
        }
    }

    /// MOD-3, MOD-5, MOD-7
    fn replace(&mut self, slot: Slot, terms: &Terms, before: &Order) {
        self.detach(slot);
        self.set_terms(slot, terms);
        self.store.details[slot].priority_ns = self.store.stamp();
        if self.book.rules.renumbers {
            self.store.renumber(slot);
        }
        self.emit_modified(slot, before, false);
        self.place(slot);
    }

    fn emit_modified(&mut self, slot: Slot, before: &Order, kept_time: bool) {
        let details = &self.store.details[slot];
        self.emit(Event::Modified(Modified {
            order: self.store.orders[slot].state(),
            previous_id: before.id,
            previous_client_order_id: before.client_order_id,
            limit: details.limit(),
            priority_ns: details.priority_ns,
            kept_time,
            shown: self.store.visible(slot),
        }));
    }
}

/// Whether a change disadvantages no other order (MOD-3, MOD-4).
fn keeps_time(side: Side, old: &Terms, new: &Terms) -> bool {
    use OrderKind::*;
    let same_kind = match (old.kind, new.kind) {
        // MOD-6
        (Stop { .. } | TrailingStop { .. } | OnEvent { .. }, _) => false,
        // VDO-9
        (Iceberg { .. } | VolumeDiscovery { .. }, Iceberg { .. }) => no_peak_grows(old, new),
        (VolumeDiscovery { second_limit: was, .. }, VolumeDiscovery { second_limit, .. }) => {
            no_peak_grows(old, new) && side.allows(Some(was), second_limit)
        }
        (Midpoint { quantity_min: was }, Midpoint { quantity_min }) => quantity_min >= was,
        (StrikeMatch { .. }, StrikeMatch { .. }) => true,
        (was, kind) => was == kind,
    };
    same_kind
        && (new.limit, new.only) == (old.limit, old.only)
        && new.quantity <= old.quantity
        && !new.is_immediate()
        && (old.trade_at_close || !new.trade_at_close)
}

/// D6
fn no_peak_grows(old: &Terms, new: &Terms) -> bool {
    old.kind.peaks().zip(new.kind.peaks()).is_some_and(|((old_peak, old_range), (peak, range))| {
        let within = |(least, most)| old_range.is_some_and(|old| least <= old.0 && most <= old.1);
        peak <= old_peak && range.is_none_or(within)
    })
}
