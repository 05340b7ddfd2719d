//! A message that was read, and one that is being written.

use std::fmt::{self, Display, Write};
use std::ops::Range;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::frame::{SOH, checksum, digits};
use crate::value::Time;
use crate::{Tag, tag};

pub(crate) const BEGIN_STRING: &str = "FIX.4.4";

/// The fields of raw data, which may hold any byte. Each comes straight after its length.
fn is_data(tag: Tag) -> bool {
    matches!(tag, 89 | 91 | 96 | 213 | 446 | 619 | 622)
        || (349..=365).contains(&tag) && tag % 2 == 1
}

/// A message's fields, in order. Bytes that are no UTF-8 read as U+FFFD.
#[derive(Clone, PartialEq, Eq)]
pub struct Message {
    values: String,
    fields: Vec<(Tag, Range<usize>)>,
}

impl Message {
    /// `None` unless all is `tag=value`, and it starts with tags 8, 9 and 35.
    pub(crate) fn parse(mut bytes: &[u8]) -> Option<Message> {
        let mut message =
            Message { values: String::with_capacity(bytes.len()), fields: Vec::new() };
        let mut previous: &[u8] = &[];
        while !bytes.is_empty() {
            let equals = bytes.iter().position(|byte| *byte == b'=')?;
            let tag = str::from_utf8(&bytes[..equals]).ok().filter(|tag| !tag.starts_with('+'));
            let (tag, rest) = (tag?.parse().ok()?, &bytes[equals + 1..]);
            let length = match digits(previous).filter(|_| is_data(tag)) {
                Some(length) => (rest.get(length) == Some(&SOH)).then_some(length)?,
                None => rest.iter().position(|byte| *byte == SOH)?,
            };
            let start = message.values.len();
            (previous, bytes) = (&rest[..length], &rest[length + 1..]);
            message.values.push_str(&String::from_utf8_lossy(previous));
            message.fields.push((tag, start..message.values.len()));
        }
        let first = message.fields().map(|(tag, _)| tag).take(3);
        first.eq([tag::BEGIN_STRING, tag::BODY_LENGTH, tag::MSG_TYPE]).then_some(message)
    }

    /// Every field, with the header and the checksum.
    pub fn fields(&self) -> impl Iterator<Item = (Tag, &str)> {
        self.fields.iter().map(|(tag, place)| (*tag, &self.values[place.clone()]))
    }

    /// Its MsgType.
    pub fn kind(&self) -> &str {
        &self.values[self.fields[2].1.clone()]
    }

    /// The first field with this tag.
    pub fn get(&self, tag: Tag) -> Option<&str> {
        self.fields().find(|field| field.0 == tag).map(|field| field.1)
    }

    /// The same as a number, if it is one.
    pub fn number<T: FromStr>(&self, tag: Tag) -> Option<T> {
        self.get(tag)?.parse().ok()
    }

    /// Whether this field is `Y`.
    pub fn flag(&self, tag: Tag) -> bool {
        self.get(tag) == Some("Y")
    }

    /// The memory that it holds.
    pub(crate) fn bytes(&self) -> usize {
        self.values.capacity() + self.fields.capacity() * size_of::<(Tag, Range<usize>)>()
    }
}

/// Shows no password, and no control character.
impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fields().try_for_each(|(tag, value)| match tag {
            tag::PASSWORD => write!(f, "{tag}=***|"),
            _ => write!(f, "{tag}={}|", value.escape_debug()),
        })
    }
}

/// A message to send, without its standard header. No value can end its field or add another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Body {
    kind: String,
    fields: String,
}

/// The standard header of a message to send.
#[derive(Clone, Copy, Debug)]
pub struct Header<'a> {
    /// SenderCompID
    pub sender: &'a str,
    /// TargetCompID
    pub target: &'a str,
    /// MsgSeqNum
    pub number: u32,
    /// SendingTime, in nanoseconds since 1970.
    pub time_ns: u64,
    /// If it is sent again: when it was first made.
    pub original_ns: Option<u64>,
}

impl Body {
    /// An empty message of this MsgType.
    pub fn new(kind: &str) -> Body {
        Body { kind: kind.to_owned(), fields: String::new() }
    }

    /// Adds a field, unless its value is empty. A control character becomes a space.
    #[must_use]
    pub fn with(mut self, tag: Tag, value: impl Display) -> Body {
        put(&mut self.fields, tag, value);
        self
    }

    /// The same, if there is a value.
    #[must_use]
    pub fn with_some(self, tag: Tag, value: Option<impl Display>) -> Body {
        value.into_iter().fold(self, |body, value| body.with(tag, value))
    }

    /// Adds the field as `Y`, if it is set.
    #[must_use]
    pub fn with_flag(self, tag: Tag, set: bool) -> Body {
        self.with_some(tag, set.then_some('Y'))
    }

    /// Appends the whole message.
    pub fn encode(&self, header: &Header<'_>, output: &mut Vec<u8>) {
        let body = Body::new("")
            .with(tag::MSG_TYPE, &self.kind)
            .with(tag::MSG_SEQ_NUM, header.number)
            .with_flag(tag::POSS_DUP_FLAG, header.original_ns.is_some())
            .with(tag::SENDER_COMP_ID, header.sender)
            .with(tag::SENDING_TIME, Time(header.time_ns))
            .with(tag::TARGET_COMP_ID, header.target)
            .with_some(tag::ORIG_SENDING_TIME, header.original_ns.map(Time))
            .fields
            + &self.fields;
        let start = output.len();
        output.extend(format!("8={BEGIN_STRING}\x019={}\x01{body}", body.len()).as_bytes());
        output.extend(format!("10={:03}\x01", checksum(&output[start..])).as_bytes());
    }
}

fn put(fields: &mut String, tag: Tag, value: impl Display) {
    struct Printable<'a>(&'a mut String);

    impl Write for Printable<'_> {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.extend(text.chars().map(|it| if it.is_control() { ' ' } else { it }));
            Ok(())
        }
    }

    let start = fields.len();
    write!(fields, "{tag}=").expect("a string takes any text");
    let value_start = fields.len();
    write!(Printable(fields), "{value}").expect("a string takes any text");
    if fields.len() == value_start { fields.truncate(start) } else { fields.push(SOH.into()) }
}
