//! Which sets an order belongs in, and under which key.

use crate::market::Market;
use crate::rules::quotes::quote_key;
use crate::rules::stops::{stop_rank, watch_rank};
use crate::store::order::{Order, Place};
use crate::store::sets::{Key, Own, Set, SetName, Sets};
use crate::store::table::Slot;
use crate::{OrderKind, Phase, Side};

impl Market<'_> {
    /// Brings the sets up to date with an order's terms, time and place.
    pub(crate) fn relist(&mut self, slot: Slot) {
        let order = self.store.orders[slot];
        if !order.has(Order::SPECIAL) {
            return;
        }
        self.unlist(slot);
        let (side, number, booked) = (order.side, order.id.0, order.place == Place::Booked);
        let (special, details) = (self.store.special(slot).clone(), self.store.details[slot]);
        let time = details.priority_ns;
        if let Some(stop) = special.kind.stop() {
            self.list(slot, SetName::Own(Own::Stops), (0, stop_rank(side, stop), number), 0);
        }
        let (set, key) = match special.kind {
            OrderKind::OnEvent { source, direction, level } => {
                let key = (source, watch_rank(direction, level), number);
                return self.list(slot, SetName::Watches(direction), key, 0);
            }
            OrderKind::StrikeMatch { strike } => {
                let key = (0, self.book.rank(side, Some(strike)), number);
                let weight = if booked { self.store.active(slot) } else { 0 };
                return self.list(slot, SetName::Own(Own::Strikes), key, weight);
            }
            OrderKind::TrailingStop { stop: Some(stop), distance: Some(distance) } => {
                (Own::Trailing, (0, self.book.trailing_rank(side, stop, distance), number))
            }
            OrderKind::Midpoint { .. } => {
                (Own::Midpoint, (!(order.open + order.executed), 0, time))
            }
            OrderKind::VolumeDiscovery { .. } if booked => {
                (Own::Discovery, (0, side.orient(details.limit.raw()), time))
            }
            _ if order.has(Order::QUOTE) => {
                (Own::Quotes, quote_key(self.store.member_of(order.session), special.group))
            }
            _ if booked
                && self.book.state.phase == Phase::TradeAtClose
                && self.trades_at_close(slot) =>
            {
                (Own::AtClose, (0, 0, time))
            }
            _ => return,
        };
        self.list(slot, SetName::Own(set), key, 0);
    }

    pub(crate) fn unlist(&mut self, slot: Slot) {
        if !self.store.orders[slot].has(Order::SPECIAL) {
            return;
        }
        let side = self.store.orders[slot].side;
        while let Some((name, node)) = self.store.special_mut(slot).listed.pop() {
            let (set, sets) = self.change_set(side, name);
            sets.remove(&mut set.root, node);
            sets.destroy(node);
            set.count -= 1;
        }
    }

    fn list(&mut self, slot: Slot, name: SetName, key: Key, weight: u64) {
        let (set, sets) = self.change_set(self.store.orders[slot].side, name);
        let node = sets.create(key, slot, weight);
        sets.insert(&mut set.root, node);
        set.count += 1;
        self.store.special_mut(slot).listed.push((name, node));
    }

    fn change_set(&mut self, side: Side, name: SetName) -> (&mut Set, &mut Sets) {
        if let SetName::Own(Own::Midpoint | Own::Discovery) = name {
            self.book.barren_midpoint = None;
        }
        let set = match name {
            SetName::Own(own) => &mut self.book.sets[side as usize][own as usize],
            SetName::Watches(direction) => &mut self.store.watches[direction as usize],
        };
        (set, &mut self.store.sets)
    }
}
