//! The invariants, checked from the core's events alone. They would catch a mistake that the
//! model and the core share.

use std::collections::BTreeMap;

use uncross_core::{
    Command, Engine, InstrumentId, ModifyOrder, NewOrder, OrderId, OrderKind, Phase, Price, Side,
    TradeKind,
};

use crate::event::{Event, Modified, OrderState, Trade};
use crate::model::allows;
use crate::trial::{Checked, ensure, same, same_list};

/// What the events have told about a live order.
#[derive(Clone, Copy, Debug)]
struct Account {
    instrument: InstrumentId,
    side: Side,
    open: u64,
    executed: u64,
    limit: Option<Price>,
    second_limit: Option<Price>,
    /// What a market data feed would show of it.
    shown: u64,
}

#[derive(Default)]
pub(crate) struct Audit {
    accounts: BTreeMap<OrderId, Account>,
    /// What the last auction announced, and has not yet traded.
    auction_volume: u64,
}

impl Audit {
    pub(crate) fn command(
        &mut self,
        command: &Command,
        events: &[Event],
        core: &Engine,
    ) -> Checked {
        for event in events {
            self.event(command, event)?;
        }
        same("an auction trades its volume", self.auction_volume, 0)?;
        let told = self.accounts.iter().map(|(id, a)| (*id, a.open, a.executed, a.shown));
        let held = core.orders().into_iter();
        let held = held.map(|v| (v.order.id, v.order.open, v.order.executed, v.shown));
        let (held, told): (Vec<_>, Vec<_>) = (held.collect(), told.collect());
        same_list("the events account for every order: open, executed, shown", &held, &told)?;
        for (id, _) in core.instruments() {
            if core.status(id).is_some_and(|status| status.phase == Phase::Continuous) {
                self.check_uncrossed(id)?;
            }
        }
        Ok(())
    }

    fn event(&mut self, command: &Command, event: &Event) -> Checked {
        match *event {
            Event::Accepted(accepted) => {
                same("a new order has executed nothing", accepted.order.executed, 0)?;
                self.open(command, accepted.order, accepted.limit, 0)?;
            }
            Event::Modified(Modified { order, previous_id, limit, shown, .. }) => {
                let executed = self.accounts.remove(&previous_id).map(|old| old.executed);
                same("a modification keeps the executed part", Some(order.executed), executed)?;
                self.open(command, order, limit, shown)?;
            }
            Event::Booked(booked) => {
                let account = self.accounts.get_mut(&booked.id).expect("a live order is booked");
                (account.limit, account.shown) = (booked.limit, booked.shown);
                ensure(booked.shown <= account.open, "no more shows than is open", event)?;
            }
            Event::Unbooked(order) => self.account(order)?.shown = 0,
            Event::Triggered(triggered) => {
                let account = self.account(triggered.order)?;
                (account.limit, account.shown) = (triggered.limit, 0);
            }
            Event::Cancelled(cancelled) => {
                self.account(cancelled.order)?;
                self.accounts.remove(&cancelled.order.id);
            }
            Event::Auction(_, result) => self.auction_volume += result.map_or(0, |r| r.volume),
            Event::Trade(trade) => self.trade(&trade)?,
            _ => {}
        }
        Ok(())
    }

    fn open(
        &mut self,
        command: &Command,
        order: OrderState,
        limit: Option<Price>,
        shown: u64,
    ) -> Checked {
        let OrderState { id, instrument, side, open, executed, .. } = order;
        let mut second_limit = None;
        if let Command::Enter(NewOrder { terms, .. }) | Command::Modify(ModifyOrder { terms, .. }) =
            command
        {
            same("an order has the quantity asked for", open + executed, terms.quantity)?;
            same("an order has the limit asked for", limit, terms.limit.or(limit))?;
            if let OrderKind::VolumeDiscovery { second_limit: price, .. } = terms.kind {
                second_limit = Some(price);
            }
        }
        let account = Account { instrument, side, open, executed, limit, second_limit, shown };
        ensure(self.accounts.insert(id, account).is_none(), "order numbers are unique", &id)
    }

    /// The account of an order that an event names, which must agree with it.
    fn account(&mut self, order: OrderState) -> Checked<&mut Account> {
        let account = self.accounts.get_mut(&order.id);
        let counted = account.as_ref().map(|account| (account.open, account.executed));
        same("quantity is conserved", Some((order.open, order.executed)), counted)?;
        Ok(account.expect("compared"))
    }

    fn trade(&mut self, trade: &Trade) -> Checked {
        let Trade { price, quantity, kind, .. } = *trade;
        ensure(quantity > 0, "a trade has a quantity", trade)?;
        if kind == TradeKind::Auction {
            ensure(quantity <= self.auction_volume, "an auction trades its volume", trade)?;
            self.auction_volume -= quantity;
        }
        if let (TradeKind::Continuous, Some(aggressor)) = (kind, trade.aggressor) {
            let resting = self.visible_limits(trade.buy.instrument, aggressor.opposite());
            let none_better = resting.flatten().all(|best| allows(aggressor, Some(best), price));
            ensure(none_better, "no resting limit is traded through", trade)?;
        }
        for after in [trade.buy, trade.sell] {
            let (open, executed) = (after.open + quantity, after.executed - quantity);
            let account = self.account(OrderState { open, executed, ..after })?;
            (account.open, account.executed) = (after.open, after.executed);
            let mut limit = account.second_limit;
            if kind != TradeKind::VolumeDiscovery {
                (limit, account.shown) = (account.limit, account.shown.saturating_sub(quantity));
            }
            ensure(allows(after.side, limit, price), "an order trades within its limit", trade)?;
            if after.open == 0 {
                self.accounts.remove(&after.id);
            }
        }
        Ok(())
    }

    /// `None` stands for a market order.
    fn visible_limits(&self, id: InstrumentId, side: Side) -> impl Iterator<Item = Option<Price>> {
        let shows = move |a: &&Account| (a.instrument, a.side) == (id, side) && a.shown > 0;
        self.accounts.values().filter(shows).map(|account| account.limit)
    }

    fn check_uncrossed(&self, id: InstrumentId) -> Checked {
        let bid = self.visible_limits(id, Side::Buy).map(|bid| bid.unwrap_or(Price::MAX)).max();
        let ask = self.visible_limits(id, Side::Sell).min();
        let crossed = bid.zip(ask).is_some_and(|(bid, ask)| Some(bid) >= ask);
        ensure(!crossed, "continuous trading leaves the book uncrossed", &(id, bid, ask))
    }
}
