//! One record and its bytes: a length of two bytes, a kind, and the fields in postcard.

use postcard::de_flavors::Flavor;
use postcard::ser_flavors::Size;
use serde::{Deserialize, Serialize};
use uncross_core::{Command, Event};

const LENGTH_BYTES: usize = 2;
/// The most bytes of one record, its length included.
pub(crate) const RECORD_BYTES_MAX: usize = LENGTH_BYTES + u16::MAX as usize;

const COMMAND: u8 = 1;
const EVENT: u8 = 2;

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
    postcard::serialize_with_flavor(&(COMMAND, u64::MAX, command), Size::default())
        .is_ok_and(|bytes: usize| LENGTH_BYTES + bytes <= RECORD_BYTES_MAX)
}

/// Room to encode one record.
pub(crate) struct Encoder(Box<[u8]>);

impl Encoder {
    pub(crate) fn new() -> Encoder {
        Encoder(vec![0; RECORD_BYTES_MAX].into())
    }

    /// `None` if it does not fit. The sequence is not stored: it follows from the group's.
    #[inline]
    pub(crate) fn command(&mut self, time_ns: u64, command: &Command) -> Option<&[u8]> {
        self.encode(&(COMMAND, time_ns, command))
    }

    #[inline]
    pub(crate) fn event(&mut self, event: &Event) -> &[u8] {
        self.encode(&(EVENT, event)).expect("an event has a small fixed size")
    }

    #[inline]
    fn encode(&mut self, fields: &impl Serialize) -> Option<&[u8]> {
        let length = postcard::to_slice(fields, &mut self.0[LENGTH_BYTES..]).ok()?.len();
        self.0[..LENGTH_BYTES].copy_from_slice(&(length as u16).to_le_bytes());
        Some(&self.0[..LENGTH_BYTES + length])
    }
}

/// The first record's body and what follows it, if that record is whole.
pub(crate) fn split(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let (length, rest) = bytes.split_first_chunk::<LENGTH_BYTES>()?;
    rest.split_at_checked(u16::from_le_bytes(*length).into())
}

#[inline]
pub(crate) fn is_command(body: &[u8]) -> bool {
    body.first() == Some(&COMMAND)
}

/// How many of these bytes are whole records, and how many of those are commands.
pub(crate) fn measure(bytes: &[u8]) -> (usize, u64) {
    let (mut rest, mut commands) = (bytes, 0);
    while let Some((body, after)) = split(rest) {
        commands += u64::from(is_command(body));
        rest = after;
    }
    (bytes.len() - rest.len(), commands)
}

/// `None` if the body holds anything that this version does not know.
pub(crate) fn decode(body: &[u8], sequence: u64) -> Option<Record> {
    let (kind, fields) = body.split_first()?;
    let mut fields = postcard::Deserializer::from_flavor(ZeroExtended(fields));
    let record = match *kind {
        COMMAND => {
            let (time_ns, command) = Deserialize::deserialize(&mut fields).ok()?;
            Record::Command { sequence, time_ns, command }
        }
        EVENT => Record::Event(Event::deserialize(&mut fields).ok()?),
        _ => return None,
    };
    // A later version's new last field means nothing while it is zero.
    fields.finalize().ok()?.iter().all(|byte| *byte == 0).then_some(record)
}

/// Reads zeros past the end, so that a type can gain a last field.
struct ZeroExtended<'a>(&'a [u8]);

impl<'a> Flavor<'a> for ZeroExtended<'a> {
    type Remainder = &'a [u8];
    type Source = &'a [u8];

    #[inline]
    fn pop(&mut self) -> postcard::Result<u8> {
        Ok(self.0.split_off_first().copied().unwrap_or(0))
    }

    fn try_take_n(&mut self, count: usize) -> postcard::Result<&'a [u8]> {
        self.0.split_off(..count).ok_or(postcard::Error::DeserializeUnexpectedEnd)
    }

    fn finalize(self) -> postcard::Result<&'a [u8]> {
        Ok(self.0)
    }
}

#[cfg(test)]
mod tests {
    use uncross_core::{Action, InstrumentId, NewOrder, Origin, Side, Supervision, Terms};

    use super::*;

    fn order() -> (Vec<u8>, Record) {
        let order =
            NewOrder::new(Origin::default(), InstrumentId(3), Side::Sell, Terms::new(7, None));
        let command = Command::Enter(order);
        let body = Encoder::new().command(5, &command).unwrap()[LENGTH_BYTES..].to_vec();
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
            assert_eq!(fits(&command), Encoder::new().command(u64::MAX, &command).is_some());
        }
    }

    #[test]
    fn random_bytes_decode_to_nothing_or_to_a_record_that_reads_back() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut encoder, mut decoded) = (Encoder::new(), 0);
        for _ in 0..50_000 {
            let mut body = vec![random.u8(1..=2)];
            let byte = |random: &mut fastrand::Rng| random.u8(..) >> random.u8(..8);
            body.extend((0..random.usize(..24)).map(|_| byte(&mut random)));
            let Some(record) = decode(&body, 1) else { continue };
            let bytes = match &record {
                Record::Command { time_ns, command, .. } => encoder.command(*time_ns, command),
                Record::Event(event) => Some(encoder.event(event)),
            };
            assert_eq!(decode(&bytes.unwrap()[LENGTH_BYTES..], 1), Some(record));
            decoded += 1;
        }
        assert!(decoded > 1_000);
    }
}
