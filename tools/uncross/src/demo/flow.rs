//! What the simulated members do. They share a wandering idea of each share's worth: brokers trade
//! around it at random, a market maker quotes it, and two funds act out the day's story.

use std::ops::Range;

use fastrand::Rng;
use uncross_client::Error;
use uncross_core::{Condition, Distance, Instrument, OrderKind, Percent};
use uncross_core::{Phase, Price, Restriction, Side, Terms};

use super::market::{BROKERS, BUYING_FUND, FERRY, MAKER, Market, ROSE, SELLING_FUND};
use super::members::Member;

const TURNS_PER_SECOND: f64 = 500.0;
/// After a stall, the members skip the turns beyond these.
const BACKLOG_MAX: u64 = 50;
/// How far a share's worth wanders. It stays well inside the dynamic range.
const WANDER_MAX: f64 = 0.015;
/// What the news adds to a share's worth. It is outside the dynamic range, but inside 2.5 times
/// that, so the interruption ends without supervision (SAF-6).
const NEWS: f64 = 0.06;

/// One of the funds' acts.
type Act = fn(&mut Flow) -> Result<(), Error>;
/// Each act, the share of the day at which it comes, and what to say of it.
const STORY: [(f64, Act, Option<&str>); 4] = [
    (0.0, Flow::before_the_open, None),
    (0.25, Flow::icebergs, Some("two funds trade a block of ROSE, showing a twentieth of it")),
    (0.45, Flow::news, Some("news: FERRY wins a contract, and a fund bids 6% above the market")),
    (0.70, Flow::before_the_close, None),
];

/// A share, and what the members think of it.
struct Share {
    instrument: Instrument,
    /// The previous close, or the worth after news, in a price's raw units.
    anchor: f64,
    /// How far its worth has wandered, as a share of the anchor.
    drift: f64,
}

impl Share {
    /// The price that is better for this side, by this fraction, than the share's worth.
    fn price(&self, side: Side, margin: f64) -> Price {
        let margin = if side == Side::Buy { -margin } else { margin };
        let raw = self.anchor * (1.0 + self.drift) * (1.0 + margin);
        self.instrument.ticks.round(Price::from_raw(raw as i64))
    }

    fn limit(&self, side: Side, quantity: u64, margin: f64) -> Terms {
        Terms::new(quantity, Some(self.price(side, margin)))
    }
}

pub(super) struct Flow {
    pub(super) members: Vec<Member>,
    shares: Vec<Share>,
    random: Rng,
    /// How many turns the day has, and how many of them are past.
    turns: (f64, u64),
    acts_done: usize,
}

impl Flow {
    pub(super) fn new(market: &Market, members: Vec<Member>) -> Flow {
        let shares = market.config.instruments.iter().map(|listing| Share {
            instrument: listing.instrument.clone(),
            anchor: listing.instrument.reference.raw() as f64,
            drift: 0.0,
        });
        let turns = (market.length.as_secs_f64() * TURNS_PER_SECOND, 0);
        Flow { members, shares: shares.collect(), random: Rng::new(), turns, acts_done: 0 }
    }

    /// Does what is due by this share of the day, and gives what there is to say of it.
    pub(super) fn advance(
        &mut self,
        day_share: f64,
        phase_of: impl Fn(usize) -> Phase,
    ) -> Result<Option<&'static str>, Error> {
        let mut headline = None;
        if let Some((_, act, text)) = STORY.get(self.acts_done).filter(|act| act.0 <= day_share) {
            act(self)?;
            (self.acts_done, headline) = (self.acts_done + 1, *text);
        }
        let due = (day_share.min(1.0) * self.turns.0) as u64;
        for _ in 0..due.saturating_sub(self.turns.1).min(BACKLOG_MAX) {
            let share = self.random.usize(..self.shares.len());
            self.take_turn(share, phase_of(share))?;
        }
        self.turns.1 = due;
        self.members.iter_mut().try_for_each(Member::poll)?;
        Ok(headline)
    }

    fn take_turn(&mut self, place: usize, phase: Phase) -> Result<(), Error> {
        // Scaled so that a share moves as far in a short day as in a long one.
        let step = self.between(-4.0..4.0) * WANDER_MAX / self.turns.0.sqrt();
        let share = &mut self.shares[place];
        share.drift = (share.drift + step).clamp(-WANDER_MAX, WANDER_MAX);
        let is_quoted = !share.instrument.market_makers.is_empty();
        let (broker, side) = (self.random.usize(..BROKERS), Side::BOTH[self.random.usize(..2)]);
        let (quantity, dice) = (10 * self.random.u64(1..=50), self.random.u32(..100));
        let (near, across) = (self.between(0.0..0.003), self.between(-0.003..0.003));
        let (share, member) = (&self.shares[place], &mut self.members[broker]);
        let instrument = &share.instrument;
        match phase {
            Phase::Closed | Phase::PostTrading => Ok(()),
            _ if is_quoted && dice < 12 => {
                let sides = Side::BOTH.map(|side| (share.price(side, 0.0008), 500));
                self.members[MAKER].quote(instrument, sides)
            }
            Phase::Continuous if dice < 22 => {
                member.reprice(instrument, side, share.price(side, near))
            }
            Phase::Continuous => {
                let terms = continuous_order(
                    share,
                    place != FERRY && instrument.bond.is_none(),
                    side,
                    quantity,
                    dice,
                    near,
                );
                member.work(instrument, side, terms)
            }
            _ if dice < 50 => member.work(instrument, side, share.limit(side, quantity, across)),
            _ => Ok(()),
        }
    }

    fn between(&mut self, range: Range<f64>) -> f64 {
        range.start + self.random.f64() * (range.end - range.start)
    }

    /// Each fund enters its side of a trade.
    fn funds(&mut self, place: usize, terms: impl Fn(&Share, Side) -> Terms) -> Result<(), Error> {
        let share = &self.shares[place];
        [(BUYING_FUND, Side::Buy), (SELLING_FUND, Side::Sell)].into_iter().try_for_each(
            |(fund, side)| self.members[fund].enter(&share.instrument, side, terms(share, side)),
        )
    }

    fn orders_for_auction(&mut self, auction: Restriction) -> Result<(), Error> {
        for place in 0..self.shares.len() {
            let quantity = 100 * self.random.u64(20..80);
            self.funds(place, |share, side| {
                let mut terms = share.limit(side, quantity, -0.01);
                terms.only = Some(auction);
                terms
            })?;
        }
        Ok(())
    }

    /// Orders for the opening auction, and a stop that only the news will reach.
    fn before_the_open(&mut self) -> Result<(), Error> {
        let ferry = &self.shares[FERRY];
        let mut terms = ferry.limit(Side::Buy, 2000, -NEWS - WANDER_MAX);
        terms.kind = OrderKind::Stop { stop: ferry.price(Side::Buy, -NEWS / 2.0) };
        self.members[BUYING_FUND].enter(&ferry.instrument, Side::Buy, terms)?;
        self.orders_for_auction(Restriction::Opening)
    }

    fn icebergs(&mut self) -> Result<(), Error> {
        self.funds(ROSE, |share, side| iceberg(share.limit(side, 20_000, 0.0), 20))
    }

    /// The bid is for more than the brokers ever offer, so it sweeps the book up to the range.
    fn news(&mut self) -> Result<(), Error> {
        self.shares[FERRY].anchor *= 1.0 + NEWS;
        self.funds(FERRY, |share, side| {
            share.limit(side, if side == Side::Buy { 25_000 } else { 20_000 }, 0.0)
        })
    }

    fn before_the_close(&mut self) -> Result<(), Error> {
        self.orders_for_auction(Restriction::Closing)
    }
}

/// A broker's order in continuous trading. What is not `calm` gets only small orders with limits:
/// one share's book has a gap after the news, and the bond's is thin.
fn continuous_order(
    share: &Share,
    calm: bool,
    side: Side,
    quantity: u64,
    dice: u32,
    margin: f64,
) -> Terms {
    let (mut terms, market) = (share.limit(side, quantity, margin), Terms::new(quantity, None));
    match dice {
        ..40 => {
            terms = share.limit(side, quantity, -0.002);
            terms.condition = Some(Condition::Ioc);
        }
        40..43 if calm => terms = market,
        43..46 if calm => terms = iceberg(share.limit(side, 1000 + 4 * quantity, margin / 3.0), 10),
        46..49 => {
            terms = share.limit(side, quantity, -0.003);
            terms.kind = OrderKind::Stop { stop: share.price(side, -margin / 2.0) };
        }
        49 if calm => {
            let distance = Distance::Relative(Percent::from_raw(Percent::whole(1).raw() / 10));
            terms = market;
            terms.kind = OrderKind::TrailingStop { stop: None, distance: Some(distance) };
        }
        _ => {}
    }
    terms
}

fn iceberg(mut terms: Terms, peaks: u64) -> Terms {
    terms.kind = OrderKind::Iceberg { peak: terms.quantity / peaks, peak_range: None };
    terms
}
