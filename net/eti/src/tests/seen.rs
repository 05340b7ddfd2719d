//! Reads a message's fields by name, so that a test can state a whole answer in a line.

use std::fmt;

use zerocopy::FromBytes;

use super::*;

/// A message that the gateway has sent.
#[derive(Clone)]
pub(super) struct Seen {
    pub(super) name: &'static str,
    pub(super) bytes: Vec<u8>,
    describe: Describe,
}

impl Seen {
    pub(super) fn all(mut bytes: &[u8]) -> Vec<Seen> {
        let mut all = Vec::new();
        while !bytes.is_empty() {
            let (template, message) = frame(bytes).unwrap().expect("a whole message");
            let &(_, name, describe) = reports::ALL.iter().find(|it| it.0 == template).unwrap();
            all.push(Seen { name, bytes: message.to_vec(), describe });
            bytes = &bytes[message.len()..];
        }
        all
    }

    /// Leaves out the retransmitted ones.
    pub(super) fn live(all: &[Seen]) -> impl Iterator<Item = &Seen> {
        let mut all = all.iter();
        std::iter::from_fn(move || {
            let seen = all.next()?;
            let resent = seen.number("appl_total_message_count").unwrap_or(0) as usize;
            all = all.as_slice()[resent..].iter();
            Some(seen)
        })
    }

    /// The bytes of a field that the message has, and that has a value.
    pub(super) fn raw(&self, name: &str) -> Option<&[u8]> {
        let (_, offset, none) = fields(self.describe).into_iter().find(|it| it.0 == name)?;
        Some(&self.bytes[offset..][..none.len()]).filter(|bytes| **bytes != none)
    }

    pub(super) fn number(&self, name: &str) -> Option<u64> {
        let raw = self.raw(name)?.iter().rfold(0, |sum, &byte| sum << 8 | u64::from(byte));
        Some(if name.ends_with("_qty") { raw / QUANTITY_SCALE as u64 } else { raw })
    }

    /// Whether it completes the answer to a request.
    pub(super) fn answers(&self) -> Option<u64> {
        self.number("msg_seq_num").filter(|_| self.number("last_fragment") != Some(0))
    }

    fn tail(&self) -> &[u8] {
        let (_, offset, none) = fields(self.describe).pop().unwrap();
        &self.bytes[offset + none.len()..]
    }

    pub(super) fn text(&self) -> &str {
        let length = self.number("var_text_len").unwrap_or(0) as usize;
        std::str::from_utf8(&self.tail()[..length]).unwrap()
    }

    pub(super) fn group<T: Layout>(&self) -> &[T] {
        <[T]>::ref_from_bytes(self.tail()).unwrap()
    }

    fn show(&self, name: &str) -> String {
        let list = |items: Vec<String>| items.join(",");
        let at = |size: I64, price: I64| {
            format!("{}@{}", size.units("").unwrap().unwrap(), price.price().unwrap())
        };
        let number = |field: U8| field.get().unwrap();
        match name {
            "fills" => {
                list(self.group::<Fill>().iter().map(|it| at(it.fill_qty, it.fill_px)).collect())
            }
            "affected" => list(Vec::from_iter(
                self.group::<AffectedOrder>()
                    .iter()
                    .map(|it| it.affected_orig_cl_ord_id.get().unwrap().to_string()),
            )),
            // Each is the security id, the side and the reason.
            "refused" => list(Vec::from_iter(self.group::<QuoteEntryAck>().iter().map(|it| {
                let (id, reason) = (it.security_id.get(), it.quote_entry_reject_reason.get());
                format!("{}/{}/{}", id.unwrap(), number(it.side), reason.unwrap())
            }))),
            // Each is the quote's id, the side, the event's type and its amount.
            "events" => list(Vec::from_iter(self.group::<QuoteEvent>().iter().map(|it| {
                let (side, event) = (number(it.quote_event_side), number(it.quote_event_type));
                let amount = at(it.quote_event_qty, it.quote_event_px);
                format!("{}/{side}/{event}/{amount}", it.quote_msg_id.get().unwrap())
            }))),
            _ => self.show_field(name),
        }
    }

    fn show_field(&self, name: &str) -> String {
        assert!(fields(self.describe).iter().any(|it| it.0 == name), "{} has no {name}", self.name);
        let (Some(raw), Some(number)) = (self.raw(name), self.number(name)) else {
            return "-".into();
        };
        if ![1, 2, 4, 8].contains(&raw.len())
            || matches!(name, "ord_status" | "exec_type" | "message_event_source")
        {
            String::from_utf8_lossy(raw).trim_end_matches('\0').into()
        } else if name.ends_with("_px") || name.ends_with("price") {
            Price::from_raw(number as i64).to_string()
        } else {
            number.to_string()
        }
    }

    /// Takes `Name field=value ... | part of the text`, with `-` for no value.
    #[track_caller]
    pub(super) fn check(&self, expected: &str) {
        let (expected, text) = expected.split_once(" | ").unwrap_or((expected, ""));
        let mut words = expected.split_whitespace();
        assert_eq!(Some(self.name), words.next(), "{self:?}");
        for (name, value) in words.map(|word| word.split_once('=').unwrap()) {
            assert_eq!(self.show(name), value, "{name} of {self:?}");
        }
        assert!(self.text().contains(text), "no {text:?} in {self:?}");
    }
}

impl fmt::Debug for Seen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.name)?;
        for (name, ..) in fields(self.describe).iter().filter(|it| self.raw(it.0).is_some()) {
            write!(f, " {name}={}", self.show_field(name).escape_debug())?;
        }
        write!(f, " | {}", self.text())
    }
}
