//! What follows from any change in an instrument, until nothing more does.

use crate::market::{Market, Sink};
use crate::store::sets::Own;
use crate::store::table::NIL;
use crate::{Event, InstrumentId, Phase, Side};

impl<S: Sink + ?Sized> Market<'_, S> {
    /// The instrument, unless the command is sure to be finished.
    #[inline(always)]
    pub(crate) fn left_to_do(&self) -> Option<InstrumentId> {
        (!self.book.quiet || !self.store.agenda.is_empty()).then_some(self.book.id)
    }
}

impl Market<'_> {
    /// Does or plans the next thing, and tells whether there may be more.
    pub(crate) fn settle(&mut self) -> bool {
        if self.test_stops() || self.release_triggered() || self.match_at_midpoint() {
            return true;
        }
        if self.book.state.phase.is_call() {
            return self.settle_call();
        }
        let empty = |set| Side::BOTH.iter().all(|&side| self.book.set(side, set).is_empty());
        self.book.quiet = self.book.triggered.head == NIL
            && [Own::Stops, Own::Midpoint, Own::Discovery].into_iter().all(empty);
        false
    }

    fn settle_call(&mut self) -> bool {
        // SUP-10
        if self.book.scheduled_auction() == Some(Phase::Ipo) {
            return false;
        }
        let price = self.price_auction();
        if self.end_needless_interruption(price) {
            return true;
        }
        // MKT-5
        if let Some(call) = &mut self.book.state.call
            && std::mem::replace(&mut call.indicative, price) != price
        {
            self.emit(Event::Indicative(self.book.id, price));
        }
        false
    }
}
