//! What a venue derives from its record, as the sections of a snapshot.

use postcard::de_flavors::{Flavor, Slice};
use serde::Serialize;
use serde::de::DeserializeOwned;
use uncross_core::Command;
use uncross_journal::{Pause, Record, Sections};

use crate::{Error, relay};

/// A section's name says which version of its type it holds.
pub(crate) const FEED: &str = "feed-1";
pub(crate) const RELAY: &str = "relay-1";
pub(crate) const STARTED: &str = "started-1";
pub(crate) const ETI: &str = "eti-1";
/// The first partition that a process matches has it for all.
pub(crate) const FIX: &str = "fix-1";

/// So many bytes are coded between two pauses.
const PAUSE_BYTES: usize = 256;

/// What a start needs of a partition's past, beside its engine.
pub(crate) struct Past {
    pub public: uncross_feed::History,
    pub history: relay::History,
    /// Whether any start has got as far as its `Restart`.
    pub started: bool,
}

impl Past {
    pub(crate) fn read(sections: &Sections, pause: &Pause) -> Result<Past, Error> {
        Ok(Past {
            public: read(sections, FEED, pause)?.unwrap_or_default(),
            history: read(sections, RELAY, pause)?.unwrap_or_default(),
            started: read(sections, STARTED, pause)?.unwrap_or_default(),
        })
    }

    pub(super) fn write(&self, pause: &Pause) -> Sections {
        let sections = [
            (FEED, encode(&self.public, pause)),
            (RELAY, encode(&self.history, pause)),
            (STARTED, encode(&self.started, pause)),
        ];
        sections.into_iter().map(|(name, bytes)| (name.to_owned(), bytes)).collect()
    }

    #[inline]
    pub(crate) fn observe(&mut self, record: &Record) {
        if let Record::Event(event) = record {
            self.public.observe(event);
        }
        self.history.observe(record);
        self.started |= matches!(record, Record::Command { command: Command::Restart { .. }, .. });
    }
}

/// `None` if there is no such section.
pub(crate) fn read<T: DeserializeOwned>(
    sections: &Sections,
    name: &'static str,
    pause: &Pause,
) -> Result<Option<T>, Error> {
    let decode = |bytes: &Vec<u8>| {
        let input = Paced { bytes: Slice::new(bytes), count: 0, pause };
        T::deserialize(&mut postcard::Deserializer::from_flavor(input))
    };
    sections.get(name).map(decode).transpose().map_err(|_| Error::Section(name))
}

pub(super) fn encode(value: &impl Serialize, pause: &Pause) -> Vec<u8> {
    let output = Paced { bytes: Vec::new(), count: 0, pause };
    postcard::to_extend(value, output).expect("a section is plain data").bytes
}

struct Paced<'a, B> {
    bytes: B,
    count: usize,
    pause: &'a Pause,
}

impl<B> Paced<'_, B> {
    #[inline]
    fn step(&mut self) -> &mut B {
        self.count += 1;
        if self.count.is_multiple_of(PAUSE_BYTES) {
            self.pause.now();
        }
        &mut self.bytes
    }
}

impl Extend<u8> for Paced<'_, Vec<u8>> {
    #[inline]
    fn extend<I: IntoIterator<Item = u8>>(&mut self, bytes: I) {
        self.step().extend(bytes);
    }
}

impl<'a> Flavor<'a> for Paced<'a, Slice<'a>> {
    type Remainder = &'a [u8];
    type Source = &'a [u8];

    #[inline]
    fn pop(&mut self) -> postcard::Result<u8> {
        self.step().pop()
    }

    fn size_hint(&self) -> Option<usize> {
        self.bytes.size_hint()
    }

    fn try_take_n(&mut self, count: usize) -> postcard::Result<&'a [u8]> {
        self.step().try_take_n(count)
    }

    fn finalize(self) -> postcard::Result<&'a [u8]> {
        self.bytes.finalize()
    }
}
