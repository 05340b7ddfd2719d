//! A replica starts at a snapshot, which has no trades. The day before it is read from the record.

use uncross_core::{Command, TradingDay};
use uncross_journal::{Error, Pause, Reader, Record, Replica, Store, Until};

use super::{Day, start_of};

/// A partition at its newest snapshot, and its latest trading day up to there.
pub(crate) fn open(store: &Store, partition: u16, pause: &Pause) -> Result<(Replica, Day), Error> {
    let replica = Replica::open_before(store, partition, Until::End, pause.clone())?;
    let mut day = Day::new(partition);
    let engine = replica.engine();
    let days = engine.instruments().filter_map(|(id, _)| engine.status(id)?.day);
    let Some(latest) = days.max_by_key(|day| day.date) else { return Ok((replica, day)) };
    let mut after = Reader::open_at(store, partition, replica.sequence() + 1)?;
    let from_ns = start_of(&next_day(&mut after, &latest, pause)?.unwrap_or(latest));
    if from_ns <= replica.time_ns() {
        let (mut reader, mut is_today) = (open_before(store, partition, from_ns)?, false);
        while let Some(record) = reader.next_written()? {
            match record {
                Record::Command { sequence, .. } if sequence > replica.sequence() => break,
                Record::Command { time_ns, .. } => is_today = time_ns >= from_ns,
                _ => {}
            }
            if is_today {
                day.take(&record);
            }
            pause.now();
        }
    }
    Ok((replica, day))
}

fn next_day(
    reader: &mut Reader,
    after: &TradingDay,
    pause: &Pause,
) -> Result<Option<TradingDay>, Error> {
    while let Some(record) = reader.next_written()? {
        if let Record::Command { command: Command::StartDay(_, day), .. } = record
            && day.date > after.date
        {
            return Ok(Some(day));
        }
        pause.now();
    }
    Ok(None)
}

/// At the last segment that begins before this time, or else the oldest that is not archived.
fn open_before(store: &Store, partition: u16, time_ns: u64) -> Result<Reader, Error> {
    let open = |segment| Reader::open_segment(store, partition, segment);
    let mut segment = Reader::open_at(store, partition, u64::MAX)?.segments();
    while segment > 1
        && first_time_ns(open(segment)?)?.is_none_or(|first_ns| first_ns >= time_ns)
        && open(segment - 1).is_ok()
    {
        segment -= 1;
    }
    open(segment)
}

fn first_time_ns(mut reader: Reader) -> Result<Option<u64>, Error> {
    while let Some(record) = reader.next_written()? {
        if let Record::Command { time_ns, .. } = record {
            return Ok(Some(time_ns));
        }
    }
    Ok(None)
}
