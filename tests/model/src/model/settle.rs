//! "The instrument settles": what follows from any change, until nothing more does.

use uncross_core::{InstrumentId, Phase};

use super::Model;
use crate::event::Event;

impl Model {
    pub(super) fn settle(&mut self, id: InstrumentId) {
        while self.test_stops(id)
            || self.release_triggered(id)
            || self.match_midpoint_orders(id)
            || self.match_reserves(id)
            || self.end_needless_interruption(id)
        {}
        self.show_indicative(id);
    }

    pub(super) fn settle_each(&mut self, mut ids: Vec<InstrumentId>) {
        ids.sort();
        ids.dedup();
        for id in ids {
            self.settle(id);
        }
    }

    /// MKT-5, SUP-10
    fn show_indicative(&mut self, id: InstrumentId) {
        let market = self.market(id);
        if !market.phase.is_call() || market.scheduled_auction() == Some(Phase::Ipo) {
            return;
        }
        let price = self.auction_price(id);
        let call = self.market_mut(id).call.as_mut().expect("a call");
        if std::mem::replace(&mut call.indicative, price) != price {
            self.emit(Event::Indicative(id, price));
        }
    }
}
