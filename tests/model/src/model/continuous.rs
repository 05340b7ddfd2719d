//! An incoming order meets the book: continuous trading (CON), trade-at-close (TAC) and
//! self-match prevention (SMP).

use uncross_core::{CancelReason, OrderId, Price, SelfMatchAction, Side, TradeKind};

use super::Model;
use super::order::Order;

/// What stopped an incoming order that its limit would have let go on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Halt {
    Range,
    SelfMatch,
}

impl Model {
    /// CON-1
    pub(super) fn match_continuously(&mut self, id: OrderId) -> Option<Halt> {
        let instrument = self.order(id).instrument;
        let mut last_price = self.market(instrument).reference;
        let halt = loop {
            let Some((incoming, whole_lots)) = self.still_incoming(id) else { break None };
            let book = self.book(instrument, incoming.side.opposite());
            let Some(resting) = book.first() else { break None };
            let price = self.price_between(&incoming, resting);
            if !incoming.allows(price) {
                break None;
            }
            if let Some(action) = self_match(&incoming, resting) {
                match self.prevent_self_match(action, resting.id) {
                    None => continue,
                    halt => break halt,
                }
            }
            if !self.market(instrument).inside_ranges(price) {
                break Some(Halt::Range);
            }
            // ICE-7
            let offered = if resting.is_hidden() { resting.active() } else { resting.shown() };
            let (quantity, kind) = (whole_lots.min(offered), TradeKind::Continuous);
            self.trade([id, resting.id], price, quantity, kind, Some(incoming.side));
            self.after_execution(resting.id);
            last_price = price;
        };
        // REF-2
        self.market_mut(instrument).reference = last_price;
        halt
    }

    /// The incoming order and its whole lots, while it has any (INS-9).
    fn still_incoming(&self, id: OrderId) -> Option<(Order, u64)> {
        let order = self.live(id)?;
        let whole_lots = order.open() - self.market(order.instrument).odd_lot(order.open());
        (whole_lots > 0).then_some((*order, whole_lots))
    }

    /// CON-2 to CON-4, D7
    pub(super) fn price_between(&self, incoming: &Order, resting: &Order) -> Price {
        resting.terms.limit.unwrap_or_else(|| {
            let reference = self.market(resting.instrument).reference;
            let limits = [self.best_limit(resting.instrument, resting.side), incoming.terms.limit];
            let pick = if resting.side == Side::Buy { Price::max } else { Price::min };
            limits.into_iter().flatten().fold(reference, pick)
        })
    }

    /// TAC-2, TAC-4, TAC-5
    pub(super) fn match_at_close(&mut self, id: OrderId) -> Option<Halt> {
        loop {
            let (incoming, whole_lots) = self.still_incoming(id)?;
            let (price, _) = self.market(incoming.instrument).close?;
            let takes_part = |order: &Order| order.terms.trade_at_close && order.allows(price);
            if !takes_part(&incoming) {
                return None;
            }
            let book = self.book(incoming.instrument, incoming.side.opposite());
            let resting = book.into_iter().filter(takes_part).min_by_key(|o| o.priority_ns)?;
            if let Some(action) = self_match(&incoming, &resting) {
                match self.prevent_self_match(action, resting.id) {
                    None => continue,
                    halt => return halt,
                }
            }
            let (quantity, kind) = (whole_lots.min(resting.active()), TradeKind::TradeAtClose);
            self.trade([id, resting.id], price, quantity, kind, Some(incoming.side));
        }
    }

    fn prevent_self_match(&mut self, action: SelfMatchAction, resting: OrderId) -> Option<Halt> {
        if action != SelfMatchAction::CancelIncoming {
            self.cancel(resting, CancelReason::SelfMatch);
        }
        (action != SelfMatchAction::CancelResting).then_some(Halt::SelfMatch)
    }
}

/// What the incoming order asks for, if the resting one counts as its own. Otherwise CON-8 holds.
fn self_match(incoming: &Order, resting: &Order) -> Option<SelfMatchAction> {
    let asked = incoming.terms.self_match?;
    let resting_group = resting.terms.self_match.and_then(|theirs| theirs.group);
    let same_group = asked.group.is_none() || asked.group == resting_group;
    (incoming.member == resting.member && same_group).then_some(asked.action)
}
