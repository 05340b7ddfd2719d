//! What a snapshot costs the members: their times while one is taken, beside those while none is.

use std::num::NonZero;
use std::time::Duration;
use std::{fmt, thread};

use serde::Serialize;
use uncross_venue::Snapshots;

use crate::drive::{Measurement, Pace, drive};
use crate::generator::Generator;
use crate::layout::Layout;
use crate::member::Member;
use crate::results::ratio;
use crate::run::{Folder, SEED, SNAPSHOTS_NEVER, configure, on_core, start};
use crate::site::Site;
use crate::text::{write_heading, write_row};
use crate::{Conditions, DEFAULT_DURATION, Error, Percentiles, Settings, median};

const DEFAULT_RATE: NonZero<u32> = NonZero::new(20_000).unwrap();
const INSTRUMENTS: u16 = 100;
const ROUNDS_MIN: usize = 3;

/// What a run of [`run_snapshots`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SnapshotResults {
    /// The requests a second that were asked for.
    pub rate: u32,
    /// How many snapshots were taken under that load.
    pub snapshots_taken: usize,
    /// How long one took, on average.
    pub snapshot_seconds: f64,
    /// The size of the last.
    pub snapshot_bytes: u64,
    /// The live orders in it.
    pub live_orders: u32,
    /// How many requests were sent while a snapshot was being taken, and how many while none was.
    pub requests: u64,
    /// The times of the first.
    pub during_ns: Percentiles,
    /// The times of the second.
    pub without_ns: Percentiles,
    /// The first p99 over the second.
    pub p99_ratio: f64,
    /// The median of that ratio over the rounds, which one stall of the host does not spoil.
    pub p99_ratio_of_rounds: f64,
    /// Where, and with which settings.
    #[serde(flatten)]
    pub conditions: Conditions,
}

#[derive(Default)]
struct Rounds {
    during: Measurement,
    without: Measurement,
    /// In thousandths.
    ratios: Vec<u64>,
    last: Vec<uncross_venue::Snapshot>,
}

/// Fills a venue's books with so many orders. Then, in rounds, it sends requests at a steady rate
/// for exactly as long as a snapshot takes, and as many again with no snapshot.
pub fn run_snapshots(
    settings: &Settings,
    orders: u32,
    note: &mut dyn FnMut(&str),
) -> Result<SnapshotResults, Error> {
    let (mut flow, layout) = (Generator::wide(SEED, INSTRUMENTS, orders), Layout::of_this_host());
    let (mut config, mut login) = configure(settings, &flow.needs(), &layout)?;
    (config.snapshots.commands, config.snapshots.interval) = SNAPSHOTS_NEVER;
    let site = Site::new(&mut config)?;
    let folder = Folder::new(settings.folder.as_deref())?;
    let venue = start(&folder.path, (&config, &layout, &site), &mut login, None, note)?;
    note(&format!("entering {orders} orders, and then sending with and without a snapshot"));
    let rate = settings.rate.unwrap_or(DEFAULT_RATE);
    let (rounds, client_core) = on_core(layout.client_core, || {
        let mut member = site.on_member_side(|| Member::log_on(&login, &config))?;
        let mut rounds = Rounds::default();
        let unpaced = Pace::new(None, None, &settings.stop);
        drive(&mut member, flow.by_ref().take(orders as usize), &unpaced)?;
        venue.snapshots().take()?;
        let pace = Pace { rate: Some(rate), yields: layout.client_core.is_none(), ..unpaced };
        let duration = settings.duration.unwrap_or(DEFAULT_DURATION);
        while rounds.ratios.len() < ROUNDS_MIN || rounds.during.elapsed < duration {
            rounds.add((&mut member, &mut flow), venue.snapshots(), &pace)?;
        }
        member.log_out()?.check_none_refused().map(|()| rounds)
    })?;
    let mut conditions = Conditions::of(&venue, (&config, &layout, &folder));
    conditions.client_core = client_core;
    venue.stop()?;
    let Rounds { during, without, ratios, last } = rounds;
    let [during_ns, without_ns] = [&during, &without].map(|it| Percentiles::of(&it.latency_ns));
    Ok(SnapshotResults {
        rate: rate.get(),
        snapshots_taken: ratios.len(),
        snapshot_seconds: during.elapsed.as_secs_f64() / ratios.len() as f64,
        snapshot_bytes: last[0].bytes,
        live_orders: last[0].holds.orders,
        requests: during.answered,
        during_ns,
        without_ns,
        p99_ratio: ratio(during_ns.p99, without_ns.p99),
        p99_ratio_of_rounds: ratio(median(ratios), 1000),
        conditions,
    })
}

impl Rounds {
    fn add(
        &mut self,
        (member, flow): (&mut Member, &mut Generator),
        snapshots: &Snapshots,
        pace: &Pace<'_>,
    ) -> Result<(), Error> {
        member.number_afresh();
        let snapshots = snapshots.clone();
        let taking = thread::Builder::new().spawn(move || snapshots.take());
        let taking = taking.map_err(Error::host("start a thread"))?;
        // A request is made only once it is sure to be sent, and there is at least one.
        let more = std::iter::repeat(()).take_while(|()| !taking.is_finished());
        let requests = std::iter::once(()).chain(more).map_while(|()| flow.next());
        let during = drive(member, requests, pace)?;
        self.last = taking.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        member.number_afresh();
        let without = drive(member, flow.by_ref().take(during.sent as usize), pace)?;
        if during.fell_behind || without.fell_behind {
            return Err(Error::Check("the venue cannot hold this rate".to_owned()));
        }
        let p99 = |run: &Measurement| Percentiles::of(&run.latency_ns).p99;
        self.ratios.push(1000 * p99(&during) / p99(&without).max(1));
        for (sum, run) in [(&mut self.during, during), (&mut self.without, without)] {
            (sum.answered, sum.elapsed) = (sum.answered + run.answered, sum.elapsed + run.elapsed);
            sum.latency_ns += run.latency_ns;
        }
        Ok(())
    }
}

impl fmt::Display for SnapshotResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let SnapshotResults {
            snapshots_taken: snapshots, live_orders, snapshot_bytes: bytes, ..
        } = self;
        let took = Duration::from_secs_f64(self.snapshot_seconds);
        writeln!(
            f,
            "snapshots   {snapshots} of {live_orders} orders, {bytes} bytes and {took:.2?} each"
        )?;
        writeln!(f, "requests    {} during them, and as many between\n", self.requests)?;
        write_heading(f)?;
        write_row(f, "during a snapshot", Some(self.rate.into()), self.during_ns)?;
        write_row(f, "without", Some(self.rate.into()), self.without_ns)?;
        let (overall, typical) = (self.p99_ratio, self.p99_ratio_of_rounds);
        writeln!(f, "\np99         {overall:.2} times as long; in the median round {typical:.2}")?;
        write!(f, "\n{}", self.conditions)
    }
}
