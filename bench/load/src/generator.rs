//! An endless flow shaped like a liquid market's: most orders rest near the touch and are soon
//! cancelled, a few trade, and a few instruments see most of it.
//!
//! It keeps its own picture of each book, so it needs no answer to know what still rests. That
//! makes it the same on every run, at any rate.

use std::ops::RangeInclusive;

use fastrand::Rng;
use uncross_core::{Percent, Price, Side};

use crate::flow::{Action, Flow, Request, TICK};

const INSTRUMENTS: u16 = 16;
pub(crate) const INSTRUMENTS_MAX: usize = 1000;
/// How far limits go from the reference price: at most 2% of it.
const REACH_TICKS: i64 = 500;
/// Wide enough for a trade at one end of that reach after one at the other.
const RANGE: Percent = Percent::whole(5);

/// How full the books are, and where the requests fall.
#[derive(Clone, Copy)]
struct Shape {
    /// How many orders a side of a book tends to hold, and how far it may stray from that.
    depth_orders: usize,
    slack_orders: usize,
    /// Chooses an instrument, or a place in a side's queue.
    pick: fn(&mut Rng, usize) -> usize,
}

const LIQUID: Shape = Shape { depth_orders: 250, slack_orders: 250, pick: skewed };

pub(crate) fn flow(seed: u64) -> Flow {
    let generator = Generator::listed(seed, INSTRUMENTS, LIQUID);
    let needs = generator.needs();
    Flow { requests: Box::new(generator), ..needs }
}

/// A flow that keeps each instrument within its reach of ticks either side of a reference, with
/// the lowest at one tick. Its orders' ids, and its randomness, start from `last_order`.
pub(crate) fn narrow(last_order: u64, reaches: &[i64]) -> impl Iterator<Item = Request> + use<> {
    let book = |(id, reach): (u16, &i64)| Book::new(id, reach + 1, *reach, LIQUID);
    let books = (0..).zip(reaches).map(book).collect();
    Generator { random: Rng::with_seed(last_order), shape: LIQUID, books, last_order, unfilled: 0 }
}

pub(crate) struct Generator {
    random: Rng,
    shape: Shape,
    books: Vec<Book>,
    last_order: u64,
    /// How many more requests only fill the books.
    unfilled: usize,
}

impl Generator {
    /// Its first `orders` requests all rest, spread evenly. It then keeps about so many, and picks
    /// every instrument and every resting order equally often.
    pub(crate) fn wide(seed: u64, instruments: u16, orders: u32) -> Generator {
        // Trades keep a side an order or so below its depth.
        let depth_orders = (orders as usize).div_ceil(2 * usize::from(instruments)) + 1;
        let pick = |random: &mut Rng, bound| random.usize(..bound);
        let shape = Shape { depth_orders, slack_orders: depth_orders.min(16), pick };
        Generator { unfilled: orders as usize, ..Generator::listed(seed, instruments, shape) }
    }

    fn listed(seed: u64, instruments: u16, shape: Shape) -> Generator {
        let reference_ticks = |id| 50 * REACH_TICKS + 3_000 * i64::from(id % INSTRUMENTS);
        let book = |id| Book::new(id, reference_ticks(id), REACH_TICKS, shape);
        let books = (0..instruments).map(book).collect();
        Generator { random: Rng::with_seed(seed), shape, books, last_order: 0, unfilled: 0 }
    }

    /// What a venue needs in order to take its requests, without those.
    pub(crate) fn needs(&self) -> Flow {
        let listing =
            |book: &Book| (format!("SIM{:02}", book.instrument + 1), price(book.reference_ticks));
        let orders_max = 2 * self.books.len() * (self.shape.depth_orders + self.shape.slack_orders);
        Flow {
            listings: self.books.iter().map(listing).collect(),
            range: Some(RANGE),
            orders_max: orders_max as u32,
            requests: Box::new(std::iter::empty()),
        }
    }

    pub(crate) fn resting_orders(&self) -> u64 {
        self.books.iter().flat_map(|book| &book.sides).map(|side| side.len() as u64).sum()
    }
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
        let (random, Shape { depth_orders, slack_orders, pick }) = (&mut self.random, self.shape);
        self.last_order += 1;
        let (order, count) = (scatter(self.last_order), self.books.len());
        if let Some(left) = self.unfilled.checked_sub(1) {
            self.unfilled = left;
            return Some(self.books[left % count].enter(
                Side::BOTH[left / count % 2],
                order,
                random,
            ));
        }
        let book = &mut self.books[pick(random, count)];
        let side = Side::BOTH[random.usize(..2)];
        let depth = book.sides[side as usize].len();
        Some(match random.u8(..100) {
            0..4 if depth > 0 => book.take(side, order, quantity(random)),
            4..6 if depth > 0 => book.reduce(side, pick(random, depth)),
            6..12 if depth > 0 => {
                book.reprice(side, pick(random, depth), book.passive_ticks(side, random))
            }
            // The fuller a side, the likelier a cancel, which keeps its depth steady.
            _ if depth_orders - slack_orders + random.usize(..2 * slack_orders) < depth => {
                book.cancel(side, pick(random, depth))
            }
            _ => book.enter(side, order, random),
        })
    }
}

impl Book {
    fn new(instrument: u16, reference_ticks: i64, reach_ticks: i64, shape: Shape) -> Book {
        let sides = Side::BOTH.map(|_| Vec::with_capacity(shape.depth_orders + shape.slack_orders));
        let allowed_ticks = reference_ticks - reach_ticks..=reference_ticks + reach_ticks;
        Book { instrument, reference_ticks, allowed_ticks, sides }
    }

    fn enter(&mut self, side: Side, order: u64, random: &mut Rng) -> Request {
        let (ticks, total) = (self.passive_ticks(side, random), quantity(random));
        self.rest(Action::Enter, side, Resting { order, ticks, total, open: total })
    }

    fn allowed(&self, ticks: i64) -> i64 {
        ticks.clamp(*self.allowed_ticks.start(), *self.allowed_ticks.end())
    }

    fn request(&self, action: Action, side: Side, resting: Resting) -> Request {
        let Resting { order, ticks, total: quantity, open } = resting;
        let (instrument, limit) = (self.instrument, price(ticks));
        Request { action, instrument, order, side, limit, quantity, open }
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
        self.request(Action::Take, side.opposite(), Resting { order, ticks, total, open: total })
    }
}

/// Spreads a count over 63 bits, one to one, so that no venue can gain from ids that are dense.
fn scatter(count: u64) -> u64 {
    let product = count.wrapping_mul(0x9e37_79b9_7f4a_7c15) & (u64::MAX >> 1);
    product ^ (product >> 31)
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

    #[test]
    fn ids_are_sparse_and_cancels_take_orders_of_any_age() {
        let (mut entered, mut ages) = (std::collections::BTreeMap::new(), Vec::new());
        for request in flow(1).requests.take(100_000) {
            match request.action {
                Action::Enter => assert_eq!(entered.insert(request.order, entered.len()), None),
                Action::Cancel => ages.push((entered.len() - entered[&request.order]) as u64),
                _ => {}
            }
        }
        let gaps = entered.keys().zip(entered.keys().skip(1)).map(|(low, high)| high - low);
        assert!(gaps.min() > Some(1 << 20));
        assert!(ages.iter().filter(|age| **age == 1).count() < ages.len() / 100);
        assert!(crate::median(ages) > 500);
    }

    #[test]
    fn a_wide_flow_fills_every_book_and_keeps_its_size() {
        let mut generator = Generator::wide(1, 50, 10_000);
        assert!(generator.by_ref().take(10_000).all(|request| request.action == Action::Enter));
        assert!(generator.books.iter().flat_map(|it| &it.sides).all(|side| side.len() == 100));
        let mut counts = [0; 50];
        generator.by_ref().take(100_000).for_each(|it| counts[usize::from(it.instrument)] += 1);
        assert!(counts.iter().all(|count| (1_800..2_200).contains(count)));
        assert!((9_900..10_200).contains(&generator.resting_orders()));
    }
}
