//! Drives a venue that is running already, through one session.

use std::net::SocketAddr;
use std::num::NonZero;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use uncross_client::{Client, Logon, Security};
use uncross_core::{Instrument, Percent, Price};

use crate::drive::{Pace, drive};
use crate::flow::{Request, TICK};
use crate::member::Member;
use crate::{DEFAULT_DURATION, Error, Outcome, generator};

/// The most ticks between an order and its instrument's reference price.
const REACH_TICKS: usize = 25;

/// What to send a running venue.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Load {
    /// Where its ETI listens: one address, or one for each node of a partition.
    pub nodes: Vec<SocketAddr>,
    /// Who sends.
    pub logon: Logon,
    /// Orders keep to their ticks and lots, near their reference prices. A `product_id` of 0 is
    /// left out.
    pub instruments: Vec<Instrument>,
    /// Requests a second. With none, as many as the venue takes.
    pub rate: Option<NonZero<u32>>,
    /// How long to send.
    pub duration: Duration,
    /// Setting this ends the run with [`Error::Interrupted`].
    pub stop: Arc<AtomicBool>,
}

impl Load {
    /// Five seconds at full speed.
    pub fn new(nodes: Vec<SocketAddr>, logon: Logon, instruments: Vec<Instrument>) -> Load {
        let (rate, duration, stop) = (None, DEFAULT_DURATION, Arc::default());
        Load { nodes, logon, instruments, rate, duration, stop }
    }

    /// Logs on, sends, and logs out. No order is persistent, so none stays, however the run ends.
    pub fn run(&self) -> Result<Outcome, Error> {
        if !(1..=generator::INSTRUMENTS_MAX).contains(&self.instruments.len()) {
            let most = generator::INSTRUMENTS_MAX;
            return Err(Error::Settings(format!("name 1 to {most} instruments")));
        }
        let ladders = self.instruments.iter().map(Ladder::of).collect::<Result<Vec<_>, _>>()?;
        let reaches: Vec<_> = ladders.iter().map(|it| it.prices.len() as i64 / 2).collect();
        // So that no request names an order that the session has from before.
        let first_order = fastrand::u64(1 << 40..1 << 52);
        let requests = generator::narrow(first_order, &reaches).map(|request| {
            let Ladder { prices, unit } = &ladders[usize::from(request.instrument)];
            let limit = prices[(request.limit.raw() / TICK.raw() - 1) as usize];
            Request { limit, quantity: request.quantity.saturating_mul(*unit), ..request }
        });
        let security = |it: &Instrument| {
            Security::new(it.security_id, Some(it.product_id).filter(|id| *id > 0))
        };
        let client = Client::connect_any(&self.nodes, &self.logon).map_err(Error::LogOn)?;
        let mut member = Member::new(client, self.instruments.iter().map(security).collect());
        member.persistent = false;
        let pace = Pace::new(self.rate, Some(self.duration), &self.stop);
        let measured = drive(&mut member, requests, &pace)?;
        Ok(Outcome::of(&measured, member.log_out()?, self.rate))
    }
}

/// An instrument's prices around its reference, lowest first, and its smallest order.
struct Ladder {
    prices: Vec<Price>,
    unit: u64,
}

impl Ladder {
    fn of(instrument: &Instrument) -> Result<Ladder, Error> {
        let (ticks, middle) = (&instrument.ticks, instrument.ticks.round(instrument.reference));
        // A trade at one end must leave the other within the range.
        let range = [instrument.dynamic_range, instrument.static_range].into_iter().flatten().min();
        let within = |price: Price| {
            let distance = i128::from(price.raw().abs_diff(middle.raw()));
            let allowed = |range: Percent| i128::from(middle.raw()) * i128::from(range.raw());
            range.is_none_or(|range| {
                3 * distance * i128::from(Percent::whole(100).raw()) <= allowed(range)
            })
        };
        let outwards = std::iter::successors(Some((middle, middle)), |(low, high)| {
            let low = ticks.round_down(Price::from_raw(low.raw() - 1))?;
            Some((low, ticks.round_up(Price::from_raw(high.raw() + 1))?))
        });
        let (mut prices, mut higher): (Vec<_>, Vec<_>) = (outwards.enumerate().skip(1))
            .take_while(|&(step, (low, high))| step == 1 || within(low) && within(high))
            .map(|(_, pair)| pair)
            .take(REACH_TICKS)
            .unzip();
        if prices.is_empty() {
            let id = instrument.security_id;
            return Err(Error::Settings(format!(
                "instrument {id} has no tick on one side of {middle}"
            )));
        }
        prices.reverse();
        prices.push(middle);
        prices.append(&mut higher);
        let unit = instrument.quantity_min.max(1).next_multiple_of(instrument.lot.max(1).into());
        Ok(Ladder { prices, unit })
    }
}
