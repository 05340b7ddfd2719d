//! Reads a partition's record from a snapshot on, and keeps a [`Market`] up to date.

use std::fs::File;
use std::ops::ControlFlow;

use jiff::civil::Date;
use uncross_core::Event;
use uncross_journal::{Reader, Record, SnapshotHeader, Store};

use crate::error::{At, Result};
use crate::market::Market;

pub(crate) struct Walk {
    pub market: Market,
    /// The day of the snapshot that it started from.
    pub from_day: Option<Date>,
    reader: Reader,
}

impl Walk {
    /// Starts from the newest sound snapshot that is `early` enough, or else the first command.
    pub(crate) fn open(
        store: &Store,
        partition: u16,
        early: impl Fn(&SnapshotHeader) -> bool,
        with_orders: bool,
    ) -> Result<Walk> {
        let mut market = Market::default();
        (market.partition, market.orders) = (partition, with_orders.then(Default::default));
        for snapshot in uncross_journal::snapshots(store, partition)?.iter().rev() {
            if early(snapshot)
                && let Ok(reader) = snapshot.reader(store, partition)
                && let Ok((engine, _)) = snapshot.read()
            {
                market.resume(&engine);
                market.position = (snapshot.sequence, snapshot.events);
                market.time_ns = snapshot.time_ns;
                return Ok(Walk { market, from_day: snapshot.day, reader });
            }
        }
        Ok(Walk { market, from_day: None, reader: Reader::open(store, partition)? })
    }

    /// Shows each event before the market takes it, and `None` after each command. It ends at the
    /// position `last`, at the end of the record, or after a command if `see` breaks there.
    pub(crate) fn run(
        &mut self,
        last: (u64, u64),
        mut see: impl FnMut(&Market, Option<&Event>) -> Result<ControlFlow<()>>,
    ) -> Result {
        let (market, mut is_refused) = (&mut self.market, false);
        loop {
            let record =
                if market.position < last { self.reader.next().transpose()? } else { None };
            if let Some(Record::Event(event)) = &record {
                is_refused |= matches!(event, Event::Rejected(_));
                market.begin_event(event);
                let _ = see(market, Some(event))?;
                market.end_event(event);
                continue;
            }
            market.end_command(std::mem::take(&mut is_refused));
            let ends = market.command.is_some() && see(market, None)?.is_break();
            match record {
                Some(Record::Command { sequence, time_ns, command }) if !ends => {
                    (market.position, market.time_ns) =
                        ((sequence, 0), time_ns.max(market.time_ns));
                    market.command = Some(command);
                }
                _ => return Ok(()),
            }
        }
    }

    /// Makes what it has read durable, so that no crash takes back what is reported.
    pub(crate) fn sync(&self) -> Result {
        let segment = self.reader.place().file;
        File::open(&segment).and_then(|file| file.sync_data()).at(&segment)
    }
}

/// The sequence of a partition's last command.
pub(crate) fn last_sequence(store: &Store, partition: u16) -> Result<u64> {
    let mut reader = Reader::open_at(store, partition, u64::MAX)?;
    reader.next().transpose()?;
    Ok(reader.next_sequence() - 1)
}

/// The latest day that a partition has begun.
pub(crate) fn last_day(store: &Store, partition: u16) -> Result<Option<Date>> {
    let snapshots = uncross_journal::snapshots(store, partition)?;
    let newest =
        snapshots.iter().rev().find_map(|it| Some((it.day, it.reader(store, partition).ok()?)));
    let (mut day, reader) = match newest {
        Some(newest) => newest,
        None => (None, Reader::open(store, partition)?),
    };
    for record in reader {
        if let Record::Event(Event::DayStarted(_, date, _)) = record? {
            day = day.max(Some(date));
        }
    }
    Ok(day)
}
