//! An endless flow shaped like a liquid market's: most orders rest near the touch and are soon
//! cancelled, a few trade, and a few instruments see most of it.
//!
//! It keeps its own picture of each book, so it needs no answer to know what still rests. That
//! makes it the same on every run, at any rate.

use std::ops::RangeInclusive;

use fastrand::Rng;
use uncross_core::{Price, Side};

use crate::flow::{Action, Flow, Request, TICK};

const INSTRUMENTS: u16 = 16;
pub(crate) const INSTRUMENTS_MAX: usize = 1000;
/// How many orders a side of a book tends to hold. It never holds twice as many.
const DEPTH_ORDERS: usize = 250;

pub(crate) fn flow(seed: u64) -> Flow {
    let book = |id| Book::new(id, 2_000 + 3_000 * i64::from(id), 1..=i64::MAX);
    let books: Vec<_> = (0..INSTRUMENTS).map(book).collect();
    let listing =
        |book: &Book| (format!("SIM{:02}", book.instrument + 1), price(book.reference_ticks));
    let listings = books.iter().map(listing).collect();
    let generator = Generator { random: Rng::with_seed(seed), books, last_order: 0 };
    let orders_max = u32::from(INSTRUMENTS) * 4 * DEPTH_ORDERS as u32;
    Flow { listings, orders_max, requests: Box::new(generator) }
}

/// A flow that keeps each instrument within its reach of ticks either side of a reference, with
/// the lowest at one tick. Its orders' ids, and its randomness, start from `last_order`.
pub(crate) fn narrow(last_order: u64, reaches: &[i64]) -> impl Iterator<Item = Request> + use<> {
    let book = |(id, reach): (u16, &i64)| Book::new(id, reach + 1, 1..=2 * reach + 1);
    let books = (0..).zip(reaches).map(book).collect();
    Generator { random: Rng::with_seed(last_order), books, last_order }
}

struct Generator {
    random: Rng,
    books: Vec<Book>,
    last_order: u64,
}

struct Book {
    instrument: u16,
    reference_ticks: i64,
    allowed_ticks: RangeInclusive<i64>,
    /// Bids and asks. The last of each trades first.
    sides: [Vec<Resting>; 2],
}

#[derive(Clone, Copy)]
struct Resting {
    order: u64,
    ticks: i64,
    total: u64,
    open: u64,
}

impl Iterator for Generator {
    type Item = Request;

    fn next(&mut self) -> Option<Request> {
        let random = &mut self.random;
        let place = skewed(random, self.books.len());
        let book = &mut self.books[place];
        let side = Side::BOTH[random.usize(..2)];
        let depth = book.sides[side as usize].len();
        self.last_order += 1;
        let order = self.last_order;
        Some(match random.u8(..100) {
            0..4 if depth > 0 => book.take(side, order, quantity(random)),
            4..6 if depth > 0 => book.reduce(side, skewed(random, depth)),
            6..12 if depth > 0 => {
                book.reprice(side, skewed(random, depth), book.passive_ticks(side, random))
            }
            // The fuller a side, the likelier a cancel, which keeps its depth steady.
            _ if random.usize(..2 * DEPTH_ORDERS) < depth => {
                book.cancel(side, skewed(random, depth))
            }
            _ => {
                let (ticks, total) = (book.passive_ticks(side, random), quantity(random));
                book.rest(Action::Enter, side, Resting { order, ticks, total, open: total })
            }
        })
    }
}

impl Book {
    fn new(instrument: u16, reference_ticks: i64, allowed_ticks: RangeInclusive<i64>) -> Book {
        let sides = Side::BOTH.map(|_| Vec::with_capacity(2 * DEPTH_ORDERS));
        Book { instrument, reference_ticks, allowed_ticks, sides }
    }

    fn allowed(&self, ticks: i64) -> i64 {
        ticks.clamp(*self.allowed_ticks.start(), *self.allowed_ticks.end())
    }

    fn request(&self, action: Action, side: Side, resting: Resting) -> Request {
        let Resting { order, ticks, total: quantity, .. } = resting;
        Request { action, instrument: self.instrument, order, side, limit: price(ticks), quantity }
    }

    /// A limit that does not cross. No ask is at the lowest tick, nor a bid at the highest.
    fn passive_ticks(&self, side: Side, random: &mut Rng) -> i64 {
        let opposite = self.sides[side.opposite() as usize].last();
        let touch = opposite.map_or(self.reference_ticks, |best| best.ticks);
        let reach_ticks = if random.u8(..20) == 0 { 500 } else { 25 };
        self.allowed(touch + away(side) * (1 + skewed(random, reach_ticks) as i64))
    }

    fn rest(&mut self, action: Action, side: Side, new: Resting) -> Request {
        let orders = &mut self.sides[side as usize];
        let worse = orders.partition_point(|old| away(side) * (old.ticks - new.ticks) > 0);
        orders.insert(worse, new);
        self.request(action, side, new)
    }

    /// Takes out the order that has `ahead` others before it.
    fn remove(&mut self, side: Side, ahead: usize) -> Resting {
        let orders = &mut self.sides[side as usize];
        orders.remove(orders.len() - 1 - ahead)
    }

    fn cancel(&mut self, side: Side, ahead: usize) -> Request {
        let cancelled = self.remove(side, ahead);
        self.request(Action::Cancel, side, cancelled)
    }

    fn reprice(&mut self, side: Side, ahead: usize, ticks: i64) -> Request {
        let orders = &self.sides[side as usize];
        // An order that keeps its limit keeps its place.
        if orders[orders.len() - 1 - ahead].ticks == ticks {
            return self.reduce(side, ahead);
        }
        let moved = self.remove(side, ahead);
        self.rest(Action::Replace, side, Resting { ticks, ..moved })
    }

    /// Halves what is open of an order, which keeps its place.
    fn reduce(&mut self, side: Side, ahead: usize) -> Request {
        let resting = self.sides[side as usize].iter_mut().rev().nth(ahead).expect("it rests");
        let less = resting.open / 2;
        (resting.open, resting.total) = (resting.open - less, resting.total - less);
        let reduced = *resting;
        self.request(Action::Replace, side, reduced)
    }

    /// An `ioc` against `side`, up to a tick through its best price.
    fn take(&mut self, side: Side, order: u64, total: u64) -> Request {
        let best = self.sides[side as usize].last().expect("one rests");
        let ticks = self.allowed(best.ticks + away(side));
        let orders = &mut self.sides[side as usize];
        let mut open = total;
        while let Some(best) = orders.last_mut()
            && open > 0
            && away(side) * (ticks - best.ticks) >= 0
        {
            let traded = open.min(best.open);
            (open, best.open) = (open - traded, best.open - traded);
            orders.pop_if(|best| best.open == 0);
        }
        self.request(Action::Take, side.opposite(), Resting { order, ticks, total, open })
    }
}

/// The direction in which a side's prices get worse.
fn away(side: Side) -> i64 {
    if side == Side::Buy { -1 } else { 1 }
}

fn price(ticks: i64) -> Price {
    Price::from_raw(ticks * TICK.raw())
}

/// Below `bound`, and below a quarter of it half the time.
fn skewed(random: &mut Rng, bound: usize) -> usize {
    let fraction = random.u64(..1 << 16);
    ((fraction * fraction * bound as u64) >> 32) as usize
}

/// Mostly round lots.
fn quantity(random: &mut Rng) -> u64 {
    if random.u8(..4) == 0 { random.u64(1..100) } else { 100 * (1 + skewed(random, 8) as u64) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mix_is_a_liquid_markets_and_is_the_same_every_time() {
        let requests: Vec<_> = flow(1).requests.take(200_000).collect();
        assert!(flow(1).requests.take(requests.len()).eq(requests.iter().copied()));
        let percent = |action| {
            requests.iter().filter(|request| request.action == action).count() * 100
                / requests.len()
        };
        assert!((44..52).contains(&percent(Action::Enter)));
        assert!((36..44).contains(&percent(Action::Cancel)));
        assert!((7..9).contains(&percent(Action::Replace)));
        assert!((3..5).contains(&percent(Action::Take)));
        assert!(requests.iter().all(|it| it.limit >= TICK && it.limit < Price::whole(1000)));
    }
}
