//! Questions to the list of orders, and the elementary changes to it.

use uncross_core::{CancelReason, InstrumentId, OrderId, Price, Side, TradeKind};

use super::Model;
use super::order::{Order, Place};
use crate::event::{Booked, Cancelled, Event, OrderView, Trade};

impl Model {
    pub(super) fn live(&self, id: OrderId) -> Option<&Order> {
        self.orders.iter().find(|order| order.id == id)
    }

    pub(super) fn order(&self, id: OrderId) -> Order {
        *self.live(id).expect("a live order")
    }

    pub(super) fn order_mut(&mut self, id: OrderId) -> &mut Order {
        self.orders.iter_mut().find(|order| order.id == id).expect("a live order")
    }

    /// An instrument's orders that pass a test, by number.
    pub(super) fn select(&self, id: InstrumentId, test: impl Fn(&Order) -> bool) -> Vec<Order> {
        self.orders.iter().filter(|order| order.instrument == id && test(order)).copied().collect()
    }

    /// One side of the book, in priority order.
    pub(crate) fn book(&self, id: InstrumentId, side: Side) -> Vec<Order> {
        let mut book = self.select(id, |order| order.side == side && order.place == Place::Book);
        book.sort_by_cached_key(Order::rank);
        book
    }

    /// The best limit, hidden or not.
    pub(super) fn best_limit(&self, id: InstrumentId, side: Side) -> Option<Price> {
        self.book(id, side).iter().find_map(|order| order.terms.limit)
    }

    pub(crate) fn best_visible(&self, id: InstrumentId, side: Side) -> Option<Price> {
        let book = self.book(id, side);
        book.iter().filter(|order| !order.is_hidden()).find_map(|order| order.terms.limit)
    }

    /// The quantity of market and market-to-limit orders.
    pub(super) fn market_quantity(&self, id: InstrumentId, side: Side) -> u64 {
        let orders = self.select(id, |order| order.side == side && order.terms.limit.is_none());
        orders.iter().map(Order::active).sum()
    }

    /// ORD-1
    pub(super) fn next_number(&mut self) -> OrderId {
        self.orders_numbered += 1;
        OrderId(self.orders_numbered * 1000 + u64::from(self.partition))
    }

    /// Puts an order into the book, or reports that it shows something else there.
    pub(super) fn show(&mut self, id: OrderId) {
        let mut order = Order { place: Place::Book, ..self.order(id) };
        if order.peak_left == 0 {
            order.peak_left = order.terms.kind.peaks().map_or(0, |(peak, _)| peak);
        }
        self.market(order.instrument).fit(&mut order);
        *self.order_mut(id) = order;
        let Order { instrument, side, priority_ns, .. } = order;
        let (limit, shown) = (order.terms.limit, order.shown());
        self.emit(Event::Booked(Booked { id, instrument, side, limit, shown, priority_ns }));
    }

    pub(super) fn unbook(&mut self, id: OrderId) {
        self.order_mut(id).place = Place::Inactive;
        self.emit(Event::Unbooked(self.order(id).state()));
    }

    /// Whether an order belongs in the book now (ORD-9, INS-9).
    pub(super) fn is_active(&self, order: &Order) -> bool {
        let market = self.market(order.instrument);
        market.admits(&order.terms) && order.open() > market.odd_lot(order.open())
    }

    pub(super) fn cancel(&mut self, id: OrderId, reason: CancelReason) {
        let order = self.order(id);
        self.orders.retain(|order| order.id != id);
        self.market_mut(order.instrument).queue.retain(|queued| *queued != id);
        let limit = order.terms.limit;
        self.emit(Event::Cancelled(Cancelled { order: order.state(), limit, reason }));
    }

    /// Cancels by number, and gives each cancelled order's instrument.
    pub(super) fn cancel_all(
        &mut self,
        reason: CancelReason,
        goes: impl Fn(&Order) -> bool,
    ) -> Vec<InstrumentId> {
        let going: Vec<Order> = self.orders.iter().filter(|order| goes(order)).copied().collect();
        for order in &going {
            self.cancel(order.id, reason);
        }
        going.iter().map(|order| order.instrument).collect()
    }

    /// Executes two orders against each other. A filled order is gone (MOD-8).
    pub(super) fn trade(
        &mut self,
        orders: [OrderId; 2],
        price: Price,
        quantity: u64,
        kind: TradeKind,
        aggressor: Option<Side>,
    ) {
        let [one, other] = orders.map(|id| {
            let order = self.order_mut(id);
            order.executed += quantity;
            if kind != TradeKind::VolumeDiscovery {
                order.peak_left = order.peak_left.saturating_sub(quantity);
            }
            order.state()
        });
        self.orders.retain(|order| order.open() > 0);
        let (buy, sell) = if one.side == Side::Buy { (one, other) } else { (other, one) };
        let id = self.record_trade(buy.instrument);
        self.emit(Event::Trade(Trade { id, price, quantity, kind, aggressor, buy, sell }));

        // REF-3, REF-8
        if matches!(kind, TradeKind::Auction | TradeKind::Continuous) {
            let market = self.market_mut(buy.instrument);
            market.untested_prices.push(price);
            if !market.traded_today {
                (market.traded_today, market.opening_price) = (true, Some(price));
                self.emit(Event::OpeningPrice(buy.instrument, price));
            }
        }
    }

    pub(crate) fn view(order: &Order) -> OrderView {
        OrderView {
            order: order.state(),
            terms: order.terms,
            booked: order.place == Place::Book,
            active: order.active(),
            shown: order.shown(),
            user: order.user,
            entered_ns: order.entered_ns,
            priority_ns: order.priority_ns,
            entry_date: order.entry_date,
            last_day: order.last_day,
        }
    }
}
