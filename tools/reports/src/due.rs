//! Writes the reports of the days that have ended, for a venue that runs.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use jiff::civil::Date;
use uncross_config::{Config, Model};
use uncross_core::{Event, Phase};
use uncross_journal::Store;

use crate::error::{Error, Result};
use crate::output::Workshop;
use crate::walk::Walk;
use crate::{Kind, Outcome, Progress, Request};

/// By partition, the last command that has been looked at.
const SEEN: &str = "seen.json";

/// Writes all reports of each day that has ended since the last call for this venue, in any run of
/// it, or has had a trade reviewed after its end. A day has ended once one instrument has closed,
/// and all have that follow a schedule. After an error, the next call has the same days.
///
/// If one kind's files have a fault, the other kinds are still written.
pub fn write_due(
    store: impl Into<Store>,
    config: &Config,
    progress: Progress,
) -> Result<Vec<Outcome>> {
    let store = store.into();
    let venue = store.venue();
    let mut seen: Vec<u64> = Workshop::open(venue, progress)?.load(SEEN)?;
    seen.resize(uncross_journal::partitions(&store)?.into(), 0);
    let (mut ended, mut open) = (BTreeSet::new(), BTreeSet::new());
    for (partition, seen) in (0..).zip(&mut seen) {
        // What has been archived unseen is `report`'s to make.
        let oldest = Some(uncross_journal::first_needed(&store, partition)?).filter(|it| *it > 1);
        let mut walk = Walk::open(
            &store,
            partition,
            |it| it.sequence <= oldest.unwrap_or(0).max(*seen),
            false,
        )?;
        walk.run((u64::MAX, 0), |market, event| {
            ended.extend(match event.filter(|_| market.position.0 > *seen) {
                Some(Event::PhaseChanged(it)) if it.phase == Phase::Closed => {
                    market.day_of(it.instrument)
                }
                Some(Event::TradeReviewed(id, ..)) if !market.is_open(market.listed(*id)) => {
                    market.day
                }
                _ => None,
            });
            progress(0.0).then_some(ControlFlow::Continue(())).ok_or(Error::Stopped)
        })?;
        let is_scheduled =
            |name: &str| config.segment(name).is_some_and(|it| it.model != Model::AlwaysOpen);
        let running = walk.market.instruments.iter().filter(|it| it.phase != Phase::Closed);
        let running = running.filter(|it| is_scheduled(&it.instrument.segment));
        open.extend(running.filter_map(|it| Some(it.day?.date)));
        *seen = walk.market.position.0;
    }
    let (mut outcomes, mut fault) = (Vec::new(), None);
    for &date in ended.difference(&open) {
        let mut make = |kinds: &[Kind]| make(&store, kinds, date, config, progress);
        match make(Kind::ALL) {
            Err(Error::Files(_) | Error::Invalid(..)) => {
                Kind::ALL.chunks(1).for_each(|kind| match make(kind) {
                    Ok(outcome) => outcomes.push(outcome),
                    Err(error) => _ = fault.get_or_insert(error),
                })
            }
            Err(error @ Error::Journal(uncross_journal::Error::Archived(_))) => {
                let notes = vec![format!("{date} has no reports: {error}")];
                outcomes.push(Outcome { notes, ..Outcome::default() });
            }
            outcome => outcomes.push(outcome?),
        }
    }
    fault.map_or(Ok(()), Err)?;
    Workshop::open(venue, progress)?.save(SEEN, &seen).map(|()| outcomes)
}

fn make(
    store: &Store,
    kinds: &[Kind],
    date: Date,
    config: &Config,
    progress: Progress,
) -> Result<Outcome> {
    let mut request = Request::new(store, kinds);
    request.date = Some(date);
    request.make(config, progress)
}
