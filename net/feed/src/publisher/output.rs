//! Which message tells a change: by single orders or by levels, and only as far as the book has
//! reappeared.

use uncross_core::{Event, OrderId};

use super::encode::About;
use super::incremental::Incremental;
use super::snapshot::Heading;
use super::walk::Walk;
use crate::depth::{Entry, key};
use crate::state::{self, Session};
use crate::wire::Layout;
use crate::{Change, Order, PublicTrade, View};

/// What listeners have been told of an instrument.
pub(super) struct Told {
    pub product: usize,
    pub session: Option<Session>,
    /// While the book reappears: how far. What lies beyond is not public yet.
    pub walk: Option<Walk>,
    pub stressed: bool,
    pub heading: Heading,
    /// The heading at the start of a round of snapshots, if there was one, and that round.
    frozen: (Option<Heading>, u64),
}

impl Told {
    pub(super) fn new(product: usize, view: View, round: u64) -> Told {
        let heading = Heading::new(*view.statistics());
        Told { product, session: None, walk: None, stressed: false, heading, frozen: (None, round) }
    }

    /// The heading at the start of this round. Ask for it before the heading changes.
    #[inline]
    pub(super) fn freeze(&mut self, round: u64) -> &Option<Heading> {
        if self.frozen.1 != round {
            self.frozen = (Some(self.heading), round);
        }
        &self.frozen.0
    }
}

pub(super) struct Output {
    pub channel: Incremental,
    pub single_orders: bool,
    /// An order that lost its time. If the next event books it again, that is one OrderModify.
    pub leaving: Option<(usize, About, OrderId, Order)>,
    /// How many more orders may reappear before the next poll.
    pub slice: usize,
    /// The earliest end of a stressed market.
    pub stress_ends_ns: u64,
}

impl Output {
    #[inline]
    pub(super) fn write(&mut self, product: usize, message: &impl Layout) {
        self.channel.write(product, message);
    }

    /// An order that lost its time has not come straight back.
    #[inline]
    pub(super) fn settle(&mut self) {
        if let Some((product, about, _, order)) = self.leaving.take() {
            self.write(product, &about.delete(order));
        }
    }

    /// Whether listeners know this order, or without single orders its level.
    #[inline]
    fn is_out(&self, told: &Told, order: Order) -> bool {
        let time = if self.single_orders { order.priority_ns } else { 0 };
        told.walk.is_none_or(|walk| walk.has_passed(order.side, key(order.side, order.limit, time)))
    }

    #[inline]
    pub(super) fn order(
        &mut self,
        view: View,
        told: &Told,
        about: About,
        order: Order,
        cause: (Change, &Event),
    ) {
        if !self.is_out(told, order) {
            return;
        } else if !self.single_orders {
            return self.level(view, told, about, order);
        }
        match (cause, self.leaving) {
            ((_, Event::Booked(booked)), Some((.., id, was))) if id == booked.id => {
                self.leaving = None;
                self.write(told.product, &about.modify(was, order));
            }
            ((Change::Removed(_), Event::Modified(modified)), _) => {
                self.leaving = Some((told.product, about, modified.order.id, order));
            }
            ((Change::Removed(_), _), _) => self.write(told.product, &about.delete(order)),
            ((Change::Resized(_, was), _), _) => {
                self.write(told.product, &about.resize(order, was))
            }
            _ => {
                self.settle();
                self.write(told.product, &about.add(order));
            }
        }
    }

    fn level(&mut self, view: View, told: &Told, about: About, Order { side, limit, .. }: Order) {
        let key = key(side, limit, 0);
        let sum = view.depth().map(|depth| depth.levels[side as usize].get(key.0));
        self.write(
            told.product,
            &about.level(side, Entry(key, sum.unwrap_or_default()).level(side)),
        );
    }

    #[inline]
    pub(super) fn trade(
        &mut self,
        view: View,
        told: &Told,
        about: About,
        trade: &PublicTrade,
        event: &Event,
    ) {
        match (trade.resting.filter(|order| self.is_out(told, *order)), event) {
            (Some(left), Event::Trade(private)) if self.single_orders => {
                let aggressor = private.order(left.side.opposite()).id;
                self.channel.execute((told.product, about), aggressor, trade, left);
            }
            (left, _) => {
                self.write(told.product, &about.report(trade, view.call()));
                left.into_iter().for_each(|left| self.level(view, told, about, left));
            }
        }
    }

    pub(super) fn state(&mut self, view: View, told: &mut Told, now_ns: u64) {
        told.stressed = now_ns < view.stressed_until_ns();
        if told.stressed {
            self.note_stress(view);
        }
        told.heading.status = state::encode(view, now_ns);
        self.write(told.product, &told.heading.status);
    }

    pub(super) fn note_stress(&mut self, view: View) {
        self.stress_ends_ns = self.stress_ends_ns.min(view.stressed_until_ns());
    }

    /// Shows as much more of a book as the slice allows, and says whether that was all.
    pub(super) fn reappear(&mut self, view: View, told: &mut Told, about: About) -> bool {
        let (Some(walk), Some(depth)) = (&mut told.walk, view.depth()) else { return true };
        while self.slice > 0 {
            match walk.next(|side, passed| depth.after(self.single_orders, side, *passed)) {
                Some((side, order)) if self.single_orders => {
                    self.write(told.product, &about.add(order.order(side)));
                }
                Some((side, level)) => {
                    self.write(told.product, &about.level(side, level.level(side)))
                }
                None => {
                    told.walk = None;
                    self.channel.products[told.product].reappearing -= 1;
                    self.channel.complete(told.product);
                    return true;
                }
            }
            self.slice -= 1;
        }
        false
    }
}
