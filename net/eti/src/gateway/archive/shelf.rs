//! Keeps each topic's messages in a spool, in chunks, and finds them by id.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::*;

/// A topic's messages go to the spool once there are this many bytes of them.
const CHUNK_BYTES: usize = 16 << 10;
/// Older chunks of a topic are forgotten. With their size, that is after a gigabyte.
const CHUNKS_MAX: usize = 1 << 16;
/// A page ends with the message that takes it to this size.
const PAGE_BYTES: usize = 32 << 10;

/// The messages of one stream and partition for one session, or one member.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::gateway) struct Topic {
    pub(in crate::gateway) stream: u8,
    pub(in crate::gateway) partition: u16,
    pub(in crate::gateway) owner: u32,
}

#[derive(Debug)]
pub(super) struct Shelf<S> {
    spool: S,
    spooled_bytes: u64,
    runs: FxHashMap<Topic, Run>,
    /// Whether it keeps messages, and not only their ids.
    pub(super) keeps: bool,
}

/// How far a topic has come.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Mark {
    last: u128,
    day: (Option<Date>, u128),
}

#[derive(Debug, Default)]
struct Run {
    chunks: VecDeque<Chunk>,
    /// What follows the chunks.
    tail: Vec<u8>,
    /// The ids of the last message, and of the last that is forgotten; else 0.
    last: u128,
    forgotten: u128,
    /// Later ids that were given out to messages which could not be made.
    lost: Vec<u128>,
    /// The trading day of the last message, and the first id of that day.
    day: (Option<Date>, u128),
}

#[derive(Clone, Copy, Debug)]
struct Chunk {
    last: u128,
    offset: u64,
    bytes: usize,
}

/// Whole messages, in order.
#[derive(Debug, Default)]
pub(super) struct Page {
    pub(super) bytes: Vec<u8>,
    pub(super) count: u16,
    pub(super) last: Option<u128>,
}

/// The messages in `bytes` that have a place.
pub(super) fn placed(mut bytes: &[u8]) -> impl Iterator<Item = (Place, &[u8])> {
    let messages = std::iter::from_fn(move || {
        let (_, message) = frame(bytes).ok()??;
        bytes = &bytes[message.len()..];
        Some(message)
    });
    messages.filter_map(|message| Some((Place::of(message)?, message)))
}

impl<S: Read + Write + Seek> Shelf<S> {
    pub(super) fn new(spool: S) -> Shelf<S> {
        Shelf { spool, spooled_bytes: 0, runs: FxHashMap::default(), keeps: true }
    }

    pub(super) fn marks(&self, partition: u16) -> BTreeMap<(u8, u32), Mark> {
        let own = self.runs.iter().filter(|(topic, _)| topic.partition == partition);
        own.map(|(topic, run)| ((topic.stream, topic.owner), Mark { last: run.last, day: run.day }))
            .collect()
    }

    pub(super) fn resume(&mut self, partition: u16, marks: BTreeMap<(u8, u32), Mark>) {
        self.runs.extend(marks.into_iter().map(|((stream, owner), Mark { last, day })| {
            (
                Topic { stream, partition, owner },
                Run { last, forgotten: last, day, ..Run::default() },
            )
        }));
    }

    pub(super) fn last(&self, topic: Topic) -> u128 {
        self.runs.get(&topic).map_or(0, |run| run.last)
    }

    /// The id from which the topic's messages are of this day.
    pub(super) fn first_of(&self, topic: Topic, day: Option<Date>) -> u128 {
        self.runs.get(&topic).filter(|run| run.day.0 == day).map_or(u128::MAX, |run| run.day.1)
    }

    pub(super) fn has_forgotten(&self, topic: Topic, id: u128) -> bool {
        self.runs
            .get(&topic)
            .is_some_and(|run| id.max(1) <= run.forgotten || run.lost.contains(&id))
    }

    /// An empty message takes its id all the same.
    pub(super) fn add(
        &mut self,
        topic: Topic,
        (id, day): (u128, Option<Date>),
        message: &[u8],
    ) -> io::Result<()> {
        let run = self.runs.entry(topic).or_default();
        run.last = id;
        if run.day.0 != day {
            run.day = (day, id);
        }
        if !self.keeps {
            return Ok(());
        } else if message.is_empty() {
            run.lost.push(id);
        }
        run.tail.extend_from_slice(message);
        if run.tail.len() >= CHUNK_BYTES {
            self.spool.seek(SeekFrom::Start(self.spooled_bytes))?;
            self.spool.write_all(&run.tail)?;
            if run.chunks.len() == CHUNKS_MAX {
                run.forgotten = run.chunks.pop_front().map_or(0, |chunk| chunk.last);
            }
            let chunk = Chunk { last: id, offset: self.spooled_bytes, bytes: run.tail.len() };
            run.chunks.push_back(chunk);
            self.spooled_bytes += chunk.bytes as u64;
            run.tail.clear();
        }
        Ok(())
    }

    /// The first messages with these ids, each as `mark` leaves it.
    pub(super) fn page(
        &mut self,
        topic: Topic,
        ids: std::ops::RangeInclusive<u128>,
        mark: impl Fn(&mut [u8]) -> Option<()>,
    ) -> io::Result<Page> {
        let (mut page, mut buffer) = (Page::default(), Vec::new());
        let Some(run) = self.runs.get(&topic) else { return Ok(page) };
        let first = run.chunks.partition_point(|chunk| chunk.last < *ids.start());
        for chunk in run.chunks.range(first..).map(Some).chain([None]) {
            if let Some(chunk) = chunk {
                buffer.resize(chunk.bytes, 0);
                self.spool.seek(SeekFrom::Start(chunk.offset))?;
                self.spool.read_exact(&mut buffer)?;
            }
            for (place, message) in placed(chunk.map_or(&run.tail, |_| &buffer)) {
                let start = page.bytes.len();
                if place.id > *ids.end() || start >= PAGE_BYTES {
                    return Ok(page);
                } else if place.id >= *ids.start() {
                    page.bytes.extend_from_slice(message);
                    mark(&mut page.bytes[start..]);
                    (page.count, page.last) = (page.count + 1, Some(place.id));
                }
            }
        }
        Ok(page)
    }
}
