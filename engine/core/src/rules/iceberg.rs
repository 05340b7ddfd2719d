//! Iceberg orders (ICE), and the reserves of volume discovery orders (VDO-3 to VDO-9).

use crate::book::Book;
use crate::market::Market;
use crate::store::mix;
use crate::store::order::Order;
use crate::store::sets::Own;
use crate::store::table::Slot;
use crate::{InstrumentKind, OrderKind, Price, Reject, Side, Terms, TradeKind, require};

/// SYS-4: what bounds the trades that one order can cause.
const PEAKS_MAX: u64 = 10_000_000;

impl Book {
    /// ICE-1 to ICE-4, ICE-10, PHS-7, RGT-3
    pub(super) fn check_iceberg(&self, terms: &Terms) -> Result<(), Reject> {
        let Some((peak, range)) = terms.kind.peaks() else {
            return Ok(());
        };
        let (instrument, total) = (&self.instrument, terms.quantity);
        let offered = instrument.kind != InstrumentKind::Bond || self.rules.bond_icebergs;
        require(offered, Reject::IcebergNotOffered)?;
        require(range.is_none() || self.rules.random_peaks, Reject::RandomPeakNotOffered)?;
        require(!instrument.auctions_only, Reject::AuctionsOnly)?;
        let fits = |part: u64| (1..=total).contains(&part) && part.is_multiple_of(self.lot());
        let limit = terms.limit.filter(|_| fits(total) && fits(peak)).ok_or(Reject::BadPeak)?;
        let (least, most) = range.unwrap_or((peak, peak));
        require(fits(least) && fits(most) && least <= most, Reject::BadPeakRange)?;

        let smallest = least.min(peak);
        let valuable = self.reaches(total, limit, instrument.iceberg_value_min);
        if self.rules.peak_share_min {
            require(valuable, Reject::IcebergValueTooSmall)?;
            require(smallest * 20 >= total, Reject::PeakUnderShare)?;
        } else {
            let for_right = if self.opens_with_ipo() { instrument.quantity_min } else { 0 };
            let large = smallest >= instrument.peak_min.max(for_right);
            require(valuable && large, Reject::IcebergTooSmall)?;
        }
        require(total <= smallest * PEAKS_MAX, Reject::TooManyPeaks)
    }

    /// VDO-3
    pub(super) fn offers_volume_discovery(&self) -> bool {
        use InstrumentKind::*;
        self.rules.volume_discovery
            && matches!(self.instrument.kind, Share | DepositaryReceipt | Certificate)
    }
}

impl Market<'_> {
    /// ICE-5, ICE-10
    pub(crate) fn show_new_peak(&mut self, slot: Slot) {
        let (peak, range) = self.store.kind(slot).peaks().expect("only an iceberg has a reserve");
        let Order { id, executed, level, .. } = self.store.orders[slot];
        let peak = range.map_or(peak, |(least, most)| {
            let seed = self.book.state.day.map_or(0, |day| day.seed);
            let draw = mix(mix(seed ^ mix(id.0)) ^ executed);
            least + draw % ((most - least) / self.book.lot() + 1) * self.book.lot()
        });
        let shown = peak.min(self.store.active(slot));
        self.store.orders[slot].shown = shown;
        self.store.details[slot].priority_ns = self.store.stamp();
        let level = &mut self.store.levels[level].value;
        level.shown += shown;
        level.queue.remove(&mut self.store.orders, slot);
        level.queue.push(&mut self.store.orders, slot);
        self.emit_booked(slot);
    }

    fn reserve(&self, slot: Slot) -> u64 {
        self.store.orders[slot].open - self.store.orders[slot].shown
    }

    fn is_large_in_scale(&self, quantity: u64, price: Price) -> bool {
        self.book.reaches(quantity, price, self.book.instrument.large_in_scale)
    }

    /// VDO-7
    pub(crate) fn demote_small_reserve(&mut self, slot: Slot) {
        if let OrderKind::VolumeDiscovery { peak, peak_range, .. } = self.store.kind(slot)
            && !self.is_large_in_scale(self.reserve(slot), self.store.details[slot].limit)
        {
            self.unlist(slot);
            self.store.special_mut(slot).kind = OrderKind::Iceberg { peak, peak_range };
        }
    }

    /// VDO-4, VDO-5. Tells whether two reserves traded.
    pub(super) fn match_reserves(&mut self, midpoint: Price) -> bool {
        let can_trade = |&slot: &Slot| {
            let OrderKind::VolumeDiscovery { second_limit, .. } = self.store.kind(slot) else {
                return false;
            };
            self.store.orders[slot].side.allows(Some(second_limit), midpoint)
                && self.reserve(slot) > 0
                && self.is_large_in_scale(self.reserve(slot), midpoint)
        };
        let first =
            |side| self.book.set(side, Own::Discovery).orders(&self.store.sets).find(can_trade);
        let [Some(buy), Some(sell)] = Side::BOTH.map(first) else {
            return false;
        };
        let quantity = self.reserve(buy).min(self.reserve(sell));
        self.trade([buy, sell], (midpoint, quantity), TradeKind::VolumeDiscovery, None);
        self.after_trade(buy);
        self.after_trade(sell);
        true
    }
}
