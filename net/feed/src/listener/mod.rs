//! The members' side of the feed: from datagrams, in any order and with some lost, to books.

mod arbiter;
mod product;

use std::collections::BTreeMap;

use serde::Serialize;

use self::arbiter::{Arbiter, Verdict};
use self::product::Product;
use crate::book::Books;
use crate::wire::values::completion_indicator::COMPLETE;
use crate::wire::{Datagram, Malformed, Message};
use crate::{Book, Channel};

/// How many datagrams pass between two looks at the limits.
const AUDIT_DATAGRAMS: u64 = 1024;

/// What a listener has met.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Datagrams, of both channels and both services.
    pub datagrams: u64,
    /// Those that were no EOBI.
    pub malformed: u64,
    /// Those that the other service had brought already.
    pub duplicates: u64,
    /// Incremental messages, without heartbeats.
    pub messages: u64,
    /// How often incremental datagrams were lost on both services.
    pub gaps: u64,
    /// How often the venue started again.
    pub restarts: u64,
    /// The whole snapshots of a product that it needed and got.
    pub snapshots: u64,
}

/// Builds books from both services of both channels. It has a book only while that is known to be
/// right: after a gap or a restart there is none until the next snapshot.
#[derive(Debug, Default)]
pub struct Listener {
    /// By channel.
    arbiters: [Arbiter; 2],
    products: BTreeMap<i32, Product>,
    /// When the unbroken run of incremental datagrams was begun. An older snapshot could be from
    /// before a restart.
    since_ns: Option<u64>,
    /// The snapshot that is coming in, with its product.
    snapshot: Option<(i32, Books)>,
    counts: Counts,
}

impl Listener {
    /// It starts afresh if it holds more instruments, orders and levels than this.
    pub const ENTRIES_MAX: usize = 1 << 25;
    /// It drops the messages that wait for a snapshot if they are more than this.
    pub const WAITING_BYTES_MAX: usize = 64 << 20;

    /// Takes a datagram from either service. `now_ns` is from any steady clock.
    pub fn receive(
        &mut self,
        channel: Channel,
        bytes: &[u8],
        now_ns: u64,
    ) -> Result<(), Malformed> {
        self.counts.datagrams += 1;
        if self.counts.datagrams.is_multiple_of(AUDIT_DATAGRAMS) {
            self.audit();
        }
        let (datagram, stamp) = stamped(bytes).inspect_err(|_| self.counts.malformed += 1)?;
        match self.arbiters[channel as usize].offer(stamp, bytes, now_ns) {
            Verdict::Next => self.read(channel, datagram),
            Verdict::Held => {}
            Verdict::Duplicate => self.counts.duplicates += 1,
            Verdict::Restart => {
                self.counts.restarts += u64::from(channel == Channel::Incremental);
                self.start_afresh();
                self.read(channel, datagram);
            }
        }
        // Only what is in turn: the other service may still be unread.
        self.release(channel, 0);
        Ok(())
    }

    /// Gives up on datagrams that neither service has brought in time. Call it whenever all that
    /// has come has been received.
    pub fn tick(&mut self, now_ns: u64) {
        self.release(Channel::Incremental, now_ns);
        self.release(Channel::Snapshot, now_ns);
    }

    /// An instrument's book, if that is known.
    pub fn book(&self, security_id: u64) -> Option<&Book> {
        self.live().find_map(|books| books.books.get(&security_id))
    }

    /// Every known book, with its security id.
    pub fn books(&self) -> impl Iterator<Item = (u64, &Book)> {
        self.live().flat_map(|books| &books.books).map(|(id, book)| (*id, book))
    }

    /// What it has met so far.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    fn live(&self) -> impl Iterator<Item = &Books> {
        self.products.values().filter_map(|product| product.live.as_ref())
    }

    fn release(&mut self, channel: Channel, now_ns: u64) {
        while let Some((bytes, gap)) = self.arbiters[channel as usize].release(now_ns) {
            match (gap, channel) {
                (false, _) => {}
                (true, Channel::Snapshot) => self.snapshot = None,
                // A restart could hide in the gap, so no product's numbers can be trusted.
                (true, Channel::Incremental) => {
                    self.counts.gaps += 1;
                    self.start_afresh();
                }
            }
            self.read(channel, Datagram::parse(&bytes).expect("it was checked when it came"));
        }
    }

    fn start_afresh(&mut self) {
        (self.products, self.since_ns, self.snapshot) = Default::default();
    }

    fn read(&mut self, channel: Channel, datagram: Datagram) {
        let header = datagram.header();
        let Some((id, time_ns)) = header.market_segment_id.get().zip(header.transact_time.get())
        else {
            return;
        };
        if channel == Channel::Snapshot {
            return self.read_snapshot(id, time_ns, datagram);
        }
        self.since_ns.get_or_insert(time_ns);
        let (product, mut frames) = (self.products.entry(id).or_default(), datagram.frames());
        while let Some(frame) = frames.next_frame() {
            self.counts.messages += u64::from(!matches!(frame.0, Message::Heartbeat(_)));
            product.take(frame);
        }
    }

    fn read_snapshot(&mut self, id: i32, time_ns: u64, datagram: Datagram) {
        for message in datagram.messages() {
            if let Message::ProductSummary(summary) = message {
                let wanted = self.since_ns.is_some_and(|since_ns| since_ns <= time_ns)
                    && self.products.get(&id).is_none_or(|product| product.live.is_none());
                let sequence = summary.last_msg_seq_num_processed.get().filter(|_| wanted);
                self.snapshot = sequence.map(|sequence| (id, Books::at(sequence)));
            } else {
                self.snapshot.take_if(|(of, books)| *of != id || books.apply(message).is_none());
            }
        }
        let complete = datagram.header().completion_indicator.get() == Some(COMPLETE);
        if let Some((id, books)) = self.snapshot.take_if(|_| complete) {
            self.counts.snapshots += 1;
            self.products.entry(id).or_default().join(books);
        }
    }

    fn audit(&mut self) {
        let coming = self.snapshot.as_ref().map_or(0, |(_, books)| books.entries);
        if coming + self.products.values().map(Product::entries).sum::<usize>() > Self::ENTRIES_MAX
        {
            self.start_afresh();
        }
        let waiting: usize = self.products.values().map(|product| product.waiting.len()).sum();
        if waiting > Self::WAITING_BYTES_MAX {
            self.products.values_mut().for_each(|product| product.waiting = Vec::new());
        }
    }
}

/// A datagram, with its ApplSeqNum and TransactTime.
fn stamped(bytes: &[u8]) -> Result<(Datagram<'_>, (u32, u64)), Malformed> {
    let datagram = Datagram::parse(bytes)?;
    let stamp = datagram.header().appl_seq_num.get().zip(datagram.header().transact_time.get());
    let cause = "the PacketHeader has no ApplSeqNum or no TransactTime";
    Ok((datagram, stamp.ok_or(Malformed { offset: 0, cause })?))
}
