//! Reads a request's fields, and refuses one that nothing has read.

use std::borrow::Cow;

use uncross_core::{Price, Reject};

use crate::{Dictionary, Message, Tag, tag, value};

/// The longest id that a member chooses.
const ID_BYTES_MAX: usize = 40;
/// The session layer has acted on these. TransactTime and HandlInst ask for nothing.
const SETTLED: [Tag; 13] = [
    tag::BEGIN_STRING,
    tag::BODY_LENGTH,
    tag::MSG_TYPE,
    tag::SENDER_COMP_ID,
    tag::TARGET_COMP_ID,
    tag::MSG_SEQ_NUM,
    tag::SENDING_TIME,
    tag::POSS_DUP_FLAG,
    tag::POSS_RESEND,
    tag::ORIG_SENDING_TIME,
    tag::CHECK_SUM,
    tag::TRANSACT_TIME,
    tag::HANDL_INST,
];

/// The kinds of refusal, as OrdRejReason numbers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    UnknownInstrument = 1,
    Closed = 2,
    OverLimit = 3,
    UnknownOrder = 5,
    Duplicate = 6,
    NotServed = 11,
    Quantity = 13,
    Other = 99,
}

/// Why a request is refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Refusal {
    pub cause: Cause,
    tag: Option<Tag>,
    problem: Cow<'static, str>,
}

impl Cause {
    pub(super) fn at(self, tag: Tag, problem: &'static str) -> Refusal {
        Refusal { cause: self, tag: Some(tag), problem: problem.into() }
    }

    pub(super) fn because(self, problem: impl Into<Cow<'static, str>>) -> Refusal {
        Refusal { cause: self, tag: None, problem: problem.into() }
    }
}

impl Refusal {
    pub(super) fn text(&self, dictionary: &Dictionary) -> String {
        match self.tag {
            Some(tag) => format!("{} {}", dictionary.name(tag), self.problem),
            None => self.problem.to_string(),
        }
    }
}

impl From<Reject> for Refusal {
    fn from(reject: Reject) -> Refusal {
        use Reject::*;
        let cause = match reject {
            UnknownInstrument => Cause::UnknownInstrument,
            Closed | Suspended | Halted => Cause::Closed,
            UnknownOrder | NoQuote => Cause::UnknownOrder,
            QuantityTooLarge | QuantityTooSmall | NotWholeLots => Cause::Quantity,
            OverQuantityLimit | OverValueLimit | OverOpenOrdersLimit => Cause::OverLimit,
            _ => Cause::Other,
        };
        cause.because(reject.to_string())
    }
}

/// The fields of a valid message, or of one entry of its group.
pub(super) struct Fields<'a> {
    /// Each with whether it has been read.
    fields: Vec<(Tag, &'a str, bool)>,
}

impl<'a> Fields<'a> {
    pub(super) fn new(message: &'a Message) -> Fields<'a> {
        let fields = message.fields().filter(|(tag, _)| !SETTLED.contains(tag));
        Fields { fields: fields.map(|(tag, value)| (tag, value, false)).collect() }
    }

    pub(super) fn text(&mut self, tag: Tag) -> Option<&'a str> {
        let field = self.fields.iter_mut().find(|field| field.0 == tag)?;
        field.2 = true;
        Some(field.1)
    }

    pub(super) fn flag(&mut self, tag: Tag) -> bool {
        self.text(tag) == Some("Y")
    }

    pub(super) fn parsed<T>(
        &mut self,
        tag: Tag,
        problem: &'static str,
        parse: impl FnOnce(&'a str) -> Option<T>,
    ) -> Result<Option<T>, Refusal> {
        self.text(tag).map(|text| parse(text).ok_or(Cause::Other.at(tag, problem))).transpose()
    }

    /// The value that has this code in a table.
    pub(super) fn choice<T: Copy>(&mut self, tag: Tag, table: &[(&str, T)]) -> Option<T> {
        let text = self.text(tag)?;
        table.iter().find(|(code, _)| *code == text).map(|(_, value)| *value)
    }

    pub(super) fn id(&mut self, tag: Tag) -> Result<Option<String>, Refusal> {
        self.parsed(tag, "must be at most 40 printable ASCII characters", |text| {
            let printable = text.bytes().all(|byte| (b' '..=b'~').contains(&byte));
            (printable && text.len() <= ID_BYTES_MAX).then(|| text.to_owned())
        })
    }

    pub(super) fn price(&mut self, tag: Tag) -> Result<Option<Price>, Refusal> {
        self.parsed(tag, "is too large, or has over 8 decimals", |text| {
            value::decimal(text)?.try_into().ok().map(Price::from_raw)
        })
    }

    pub(super) fn quantity(&mut self, tag: Tag) -> Result<Option<u64>, Refusal> {
        let (scale, problem) = (i128::from(Price::SCALE), "must be a whole number of units");
        let whole = |text| value::decimal(text).filter(|raw| raw % scale == 0);
        let parsed = self.parsed(tag, problem, |text| (whole(text)? / scale).try_into().ok());
        parsed.map_err(|refusal| Refusal { cause: Cause::Quantity, ..refusal })
    }

    /// A field that this request needs, read by one of the methods above.
    pub(super) fn need<T>(
        &mut self,
        tag: Tag,
        read: fn(&mut Self, Tag) -> Result<Option<T>, Refusal>,
    ) -> Result<T, Refusal> {
        read(self, tag)?.ok_or(Cause::Other.at(tag, "is needed here"))
    }

    /// The entries of a group. `members` starts with the field that starts each of them.
    pub(super) fn group(&mut self, count: Tag, members: &[Tag]) -> Vec<Fields<'a>> {
        self.text(count);
        let mut entries: Vec<Fields> = Vec::new();
        for field in self.fields.iter_mut().filter(|field| members.contains(&field.0)) {
            if field.0 == members[0] {
                entries.push(Fields { fields: Vec::new() });
            }
            if let Some(entry) = entries.last_mut() {
                entry.fields.push(*field);
                field.2 = true;
            }
        }
        entries
    }

    /// Refuses a field that would have had no effect.
    pub(super) fn finish(&self) -> Result<(), Refusal> {
        let unread = self.fields.iter().find(|(_, _, read)| !read);
        let problem = "cannot be honoured in this request";
        unread.map_or(Ok(()), |(tag, ..)| Err(Cause::NotServed.at(*tag, problem)))
    }
}

/// The code of a value in a table.
pub(super) fn code<T: PartialEq>(table: &[(&'static str, T)], value: T) -> Option<&'static str> {
    table.iter().find(|entry| entry.1 == value).map(|entry| entry.0)
}
