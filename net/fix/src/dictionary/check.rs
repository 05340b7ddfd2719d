//! Checks a message against a dictionary.

use std::iter::Peekable;

use super::{Dictionary, Format, Part};
use crate::frame::digits;
use crate::{Message, Tag, tag, value};

/// FIX 4.4 defines the tags up to this one.
const STANDARD_TAG_MAX: Tag = 956;

/// Why the session layer refuses a message: its SessionRejectReason.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message says what it is")]
pub enum Reason {
    #[error("there is no such tag")]
    InvalidTag = 0,
    #[error("a required field is missing")]
    Missing = 1,
    #[error("the field is not taken in this message")]
    NotInMessage = 2,
    #[error("the field has no value")]
    Empty = 4,
    #[error("the value is not allowed")]
    Value = 5,
    #[error("the value has the wrong format")]
    Format = 6,
    #[error("the CompIDs are not this session's")]
    CompId = 9,
    #[error("SendingTime is over 2 minutes off, or before OrigSendingTime")]
    SendingTime = 10,
    #[error("there is no such MsgType")]
    MsgType = 11,
    #[error("the field is repeated")]
    Repeated = 13,
    #[error("the field is out of order")]
    OutOfOrder = 14,
    #[error("the count is not that of the group's entries")]
    GroupCount = 16,
}

/// What is wrong with a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fault {
    /// The cause.
    pub reason: Reason,
    /// The field, if it is about one.
    pub tag: Option<Tag>,
}

impl Reason {
    pub(crate) fn at(self, tag: Tag) -> Fault {
        Fault { reason: self, tag: Some(tag) }
    }
}

impl From<Reason> for Fault {
    fn from(reason: Reason) -> Fault {
        Fault { reason, tag: None }
    }
}

fn find(parts: &[Part], tag: Tag) -> Option<&Part> {
    parts.iter().find(|part| part.tag == tag)
}

fn require<'a>(parts: impl IntoIterator<Item = &'a Part>, seen: &[Tag]) -> Result<(), Fault> {
    let missing = parts.into_iter().find(|part| part.required && !seen.contains(&part.tag));
    missing.map_or(Ok(()), |part| Err(Reason::Missing.at(part.tag)))
}

impl Dictionary {
    /// Gives the first fault of a message, if it has any.
    pub fn check(&self, message: &Message) -> Result<(), Fault> {
        let body = self.messages.get(message.kind()).ok_or(Reason::MsgType)?;
        let sections = [&self.header, body, &self.trailer];
        let (mut fields, mut seen, mut reached) = (message.fields().peekable(), Vec::new(), 0);
        while let Some((tag, value)) = fields.next() {
            let mut places = sections.iter().enumerate();
            let Some((section, part)) =
                places.find_map(|(at, parts)| Some((at, find(parts, tag)?)))
            else {
                let exists =
                    self.fields.contains_key(&tag) || (1..=STANDARD_TAG_MAX).contains(&tag);
                return Err(if exists { Reason::NotInMessage } else { Reason::InvalidTag }.at(tag));
            };
            if seen.contains(&tag) {
                return Err(Reason::Repeated.at(tag));
            }
            if section < reached {
                return Err(Reason::OutOfOrder.at(tag));
            }
            reached = section;
            seen.push(tag);
            self.check_part(part, value, &mut fields)?;
        }
        require(sections.into_iter().flatten(), &seen)
    }

    /// Checks a value, and takes the entries that it counts.
    fn check_part<'a>(
        &self,
        part: &Part,
        value: &str,
        fields: &mut Peekable<impl Iterator<Item = (Tag, &'a str)>>,
    ) -> Result<(), Fault> {
        self.check_value(part.tag, value).map_err(|reason| reason.at(part.tag))?;
        let Some(first) = part.entry.first() else { return Ok(()) };
        let mut entries = 0;
        while fields.peek().is_some_and(|(tag, _)| *tag == first.tag) {
            let mut seen = Vec::new();
            while let Some(&(tag, value)) = fields.peek()
                && let Some(member) = find(&part.entry, tag).filter(|_| !seen.contains(&tag))
            {
                fields.next();
                seen.push(tag);
                self.check_part(member, value, fields)?;
            }
            require(&part.entry, &seen)?;
            entries += 1;
        }
        let right = digits(value.as_bytes()) == Some(entries);
        if right { Ok(()) } else { Err(Reason::GroupCount.at(part.tag)) }
    }

    fn check_value(&self, tag: Tag, value: &str) -> Result<(), Reason> {
        if value.is_empty() {
            return Err(Reason::Empty);
        }
        let field = &self.fields[&tag];
        let formed = match field.format {
            Format::Integer => !value.starts_with('+') && value.parse::<i64>().is_ok(),
            Format::Count => !value.starts_with('+') && value.parse::<u32>().is_ok(),
            Format::Decimal => value::is_decimal(value),
            Format::Character => value.len() == 1,
            Format::Boolean => matches!(value, "Y" | "N"),
            Format::Timestamp => value::time_ns(value).is_some(),
            Format::Date => value::date(value).is_some(),
            Format::Several | Format::Text => true,
        };
        if !formed {
            return Err(Reason::Format);
        }
        let listed = |value: &str| field.values.iter().any(|listed| listed == value);
        let allowed = field.values.is_empty()
            || tag == tag::MSG_TYPE
            || listed(value)
            || field.format == Format::Several && value.split(' ').all(listed);
        if allowed { Ok(()) } else { Err(Reason::Value) }
    }
}
