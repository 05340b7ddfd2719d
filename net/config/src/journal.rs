//! The sizes of the journal.

use crate::document::{Keys, Section};
use crate::number::Notation;

pub(crate) const KEYS: Keys = ("under [journal]", &["segment_bytes", "buffer_bytes"]);

/// The sizes of each partition's journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Journal {
    /// The size at which a segment is followed by the next.
    pub segment_bytes: u64,
    /// How much may wait for the disk before the venue stops reading from members.
    pub buffer_bytes: usize,
}

impl Default for Journal {
    fn default() -> Journal {
        Journal { segment_bytes: 256 << 20, buffer_bytes: 8 << 20 }
    }
}

impl Journal {
    pub(crate) fn read(&mut self, top: &Section) {
        let (section, number) = (top.section("journal", KEYS), Notation::POINT);
        section.set("segment_bytes", &mut self.segment_bytes, |text| {
            number.whole(text, 8 << 10..=16 << 30)
        });
        section.set("buffer_bytes", &mut self.buffer_bytes, |text| {
            number.whole(text, 64 << 10..=1 << 30)
        });
    }

    pub(crate) fn render(&self) -> String {
        let Journal { segment_bytes, buffer_bytes } = self;
        format!("\n[journal]\nsegment_bytes = {segment_bytes}\nbuffer_bytes = {buffer_bytes}")
    }
}
