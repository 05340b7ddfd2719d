//! One record and its bytes: a length of two bytes, a kind, and the fields in postcard.

use serde::{Deserialize, Serialize};
use uncross_core::{Command, Event};

use crate::codec::{Input, Output};

const LENGTH_BYTES: usize = 2;
/// The most bytes of one record, its length included.
pub(crate) const RECORD_BYTES_MAX: usize = LENGTH_BYTES + u16::MAX as usize;

/// Enough to make handing records over cheap, and little enough to stay in the cache.
pub(crate) const BATCH_BYTES: usize = 8 << 10;

const COMMAND: u8 = 1;
const EVENT: u8 = 2;
/// Records of these kinds have no fields. One starts a group, and says what the rest of that is.
pub(crate) const NOTE: u8 = 128;
pub(crate) const SEGMENT: u8 = 129;

/// What the journal holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Record {
    /// A command, as the matcher applied it.
    Command {
        /// Its count in the partition, from 1.
        sequence: u64,
        /// The time that it was applied with.
        time_ns: u64,
        /// The command.
        command: Command,
    },
    /// An event of the last command before it.
    Event(Event),
}

/// Whether a command is small enough for a record. Only supervision's texts can make one too
/// large: ask before the engine applies it.
pub fn fits(command: &Command) -> bool {
    let mut count = Output { bytes: &mut [], end: LENGTH_BYTES };
    (COMMAND, u64::MAX, command).serialize(&mut count).is_ok() && count.end <= RECORD_BYTES_MAX
}

/// Records, one after another. It takes one more while it has less than [`BATCH_BYTES`].
pub(crate) struct Batch {
    bytes: Box<[u8]>,
    end: usize,
}

impl Batch {
    pub(crate) fn new() -> Batch {
        // Not zeros, which would leave the pages to be faulted in later.
        Batch { bytes: vec![1; BATCH_BYTES + RECORD_BYTES_MAX + size_of::<u128>()].into(), end: 0 }
    }

    /// False if it is too large. The sequence is not stored: it follows from the group's.
    #[inline]
    pub(crate) fn command(&mut self, time_ns: u64, command: &Command) -> bool {
        self.add(&(COMMAND, time_ns, command))
    }

    #[inline]
    pub(crate) fn event(&mut self, event: &Event) {
        assert!(self.add(&(EVENT, event)), "an event has a small fixed size");
    }

    #[inline]
    fn add(&mut self, fields: &impl Serialize) -> bool {
        debug_assert!(self.end < BATCH_BYTES);
        let start = self.end + LENGTH_BYTES;
        let mut output = Output { bytes: &mut self.bytes, end: start };
        let (Ok(()), Ok(length)) =
            (fields.serialize(&mut output), u16::try_from(output.end - start))
        else {
            return false;
        };
        self.bytes[self.end..start].copy_from_slice(&length.to_le_bytes());
        self.end = start + usize::from(length);
        true
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.end
    }

    #[inline]
    pub(crate) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.end]
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.end = 0;
    }
}

/// Hands over the records of these events, some at a time.
pub(crate) fn in_batches<E>(
    events: impl Iterator<Item = Event>,
    mut write: impl FnMut(&[u8]) -> Result<(), E>,
) -> Result<(), E> {
    let (mut batch, mut events) = (Batch::new(), events.peekable());
    while let Some(event) = events.next() {
        batch.event(&event);
        if batch.len() >= BATCH_BYTES || events.peek().is_none() {
            write(batch.bytes())?;
            batch.clear();
        }
    }
    Ok(())
}

/// The first record's body and what follows it, if that record is whole.
#[inline]
pub(crate) fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk::<LENGTH_BYTES>()?;
    rest.split_at_checked(u16::from_le_bytes(*length).into())
}

#[inline]
pub(crate) fn is_command(body: &[u8]) -> bool {
    body.first() == Some(&COMMAND)
}

#[inline]
pub(crate) fn takes_the_group(body: &[u8]) -> bool {
    matches!(body, [NOTE | SEGMENT])
}

/// How many of these bytes are whole records, and how many of those are commands.
pub(crate) fn measure(bytes: &[u8]) -> (usize, u64) {
    let (mut rest, mut commands) = (bytes, 0);
    while let Some((body, after)) = split(rest) {
        if takes_the_group(body) {
            return (bytes.len(), commands);
        }
        commands += u64::from(is_command(body));
        rest = after;
    }
    (bytes.len() - rest.len(), commands)
}

/// `None` if the body holds anything that this version does not know.
#[inline]
pub(crate) fn decode(body: &[u8], sequence: u64) -> Option<Record> {
    let mut input = Input::new(body);
    let record = match u8::deserialize(&mut input).ok()? {
        COMMAND => Record::Command {
            sequence,
            time_ns: u64::deserialize(&mut input).ok()?,
            command: Command::deserialize(&mut input).ok()?,
        },
        EVENT => Record::Event(Event::deserialize(&mut input).ok()?),
        _ => return None,
    };
    // A later version's new last field means nothing while it is zero.
    if input.rest().iter().all(|byte| *byte == 0) { Some(record) } else { None }
}

#[cfg(test)]
mod tests {
    use uncross_core::{Action, InstrumentId, NewOrder, Origin, Side, Supervision, Terms};

    use super::*;

    fn order() -> (Vec<u8>, Record) {
        let order =
            NewOrder::new(Origin::default(), InstrumentId(3), Side::Sell, Terms::new(7, None));
        let command = Command::Enter(order);
        let mut batch = Batch::new();
        assert!(batch.command(5, &command));
        let body = batch.bytes()[LENGTH_BYTES..].to_vec();
        (body, Record::Command { sequence: 9, time_ns: 5, command })
    }

    #[test]
    fn an_older_record_without_the_last_fields_reads_them_as_zero() {
        let (mut body, record) = order();
        assert_eq!(body.split_off(body.len() - 8), [0; 8]);
        assert_eq!(decode(&body, 9), Some(record));
    }

    #[test]
    fn a_newer_record_is_read_only_while_its_new_fields_are_zero() {
        let (mut body, record) = order();
        body.push(0);
        assert_eq!(decode(&body, 9), Some(record));
        body.push(1);
        assert_eq!(decode(&body, 9), None);
        assert_eq!(decode(&[3, 0], 9), None);
    }

    #[test]
    fn whatever_fits_can_be_encoded() {
        let command = |length| {
            let mut supervision = Supervision::from(Action::Halt);
            supervision.reason = "x".repeat(length);
            Command::Supervise(Box::new(supervision))
        };
        assert!(fits(&command(65_000)) && !fits(&command(66_000)));
        for command in (65_500..65_540).map(command) {
            assert_eq!(fits(&command), Batch::new().command(u64::MAX, &command));
        }
    }

    #[test]
    fn random_bytes_decode_to_nothing_or_to_a_record_that_reads_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut batch, mut decoded) = (Batch::new(), 0);
        for _ in 0..50_000 {
            let mut body = vec![random.u8(1..=2)];
            let byte = |random: &mut fastrand::Rng| random.u8(..) >> random.u8(..8);
            body.extend((0..random.usize(..24)).map(|_| byte(&mut random)));
            let Some(record) = decode(&body, 1) else { continue };
            batch.clear();
            let expected = match &record {
                Record::Command { time_ns, command, .. } => {
                    assert!(batch.command(*time_ns, command));
                    postcard::to_allocvec(&(COMMAND, time_ns, command))
                }
                Record::Event(event) => {
                    batch.event(event);
                    postcard::to_allocvec(&(EVENT, event))
                }
            };
            assert_eq!(batch.bytes()[LENGTH_BYTES..], expected.unwrap());
            assert_eq!(decode(&batch.bytes()[LENGTH_BYTES..], 1), Some(record));
            decoded += 1;
        }
        assert!(decoded > 1_000);
    }
}
