//! A channel's datagrams, from the first message in each until it has been sent.

use zerocopy::{FromBytes, IntoBytes};

use crate::wire::values::completion_indicator::{COMPLETE, INCOMPLETE};
use crate::wire::{self, DATAGRAM_BYTES_MAX, Layout, PacketHeader};
use crate::{Channel, Transmit};

/// How many datagrams after a start carry ApplSeqResetIndicator.
const RESET_DATAGRAMS: u32 = 16;
const LENGTH_BYTES: usize = 2;

/// Each datagram lies behind its length.
pub(super) struct Packets {
    channel: Channel,
    bytes: Vec<u8>,
    /// Where the datagram that is being filled starts.
    open: Option<usize>,
    sequence: u32,
    time_ns: u64,
}

impl Packets {
    pub(super) fn new(channel: Channel) -> Packets {
        let bytes = Vec::with_capacity(1 << 20);
        Packets { channel, bytes, open: None, sequence: 0, time_ns: 0 }
    }

    /// Whether a datagram is open, with room for so many bytes.
    #[inline]
    pub(super) fn has_room(&self, bytes: usize) -> bool {
        let used = |start| self.bytes.len() - start - LENGTH_BYTES;
        self.open.is_some_and(|start| used(start) + bytes <= DATAGRAM_BYTES_MAX)
    }

    #[inline]
    pub(super) fn open(&mut self, product_id: u32, partition: u8) {
        self.open = Some(self.bytes.len());
        self.bytes.extend([0; LENGTH_BYTES]);
        let market_segment_id = (product_id as i32).into();
        let header =
            PacketHeader { market_segment_id, partition_id: partition.into(), ..Layout::EMPTY };
        self.bytes.extend_from_slice(header.as_bytes());
    }

    /// Adds a message under this MsgSeqNum, and gives its place.
    #[inline]
    pub(super) fn push(&mut self, message: &impl Layout, sequence: Option<u32>) -> usize {
        let place = self.bytes.len();
        self.bytes.extend_from_slice(message.as_bytes());
        self.bytes[place + 4..place + 8].copy_from_slice(wire::U32::from(sequence).as_bytes());
        place
    }

    /// A message that has not been sent yet.
    #[inline]
    pub(super) fn at<M: Layout>(&mut self, place: usize) -> &mut M {
        M::mut_from_prefix(&mut self.bytes[place..]).expect("it was pushed there").0
    }

    #[inline]
    pub(super) fn close(&mut self, complete: bool) {
        if let Some(start) = self.open.take() {
            let length = (self.bytes.len() - start - LENGTH_BYTES) as u16;
            self.bytes[start..start + LENGTH_BYTES].copy_from_slice(&length.to_le_bytes());
            self.at::<PacketHeader>(start + LENGTH_BYTES).completion_indicator =
                (if complete { COMPLETE } else { INCOMPLETE }).into();
        }
    }

    fn datagram_at(&self, start: usize) -> std::ops::Range<usize> {
        let length = u16::from_le_bytes([self.bytes[start], self.bytes[start + 1]]);
        start + LENGTH_BYTES..start + LENGTH_BYTES + usize::from(length)
    }

    /// Numbers, stamps and sends the closed datagrams, and says how many they were.
    #[inline]
    pub(super) fn send(&mut self, now_ns: u64, to: &mut impl Transmit) -> usize {
        let (mut count, mut sent) = (0, 0);
        while sent < self.open.unwrap_or(self.bytes.len()) {
            // Listeners tell a restart from a duplicate by a time that never runs backwards.
            (self.sequence, self.time_ns) = (wire::after(self.sequence), self.time_ns.max(now_ns));
            let range = self.datagram_at(sent);
            let bytes = &mut self.bytes[range.clone()];
            let (header, _) = PacketHeader::mut_from_prefix(bytes).expect("it starts with one");
            header.appl_seq_num = self.sequence.into();
            header.appl_seq_reset_indicator = u8::from(self.sequence <= RESET_DATAGRAMS).into();
            header.transact_time = self.time_ns.into();
            to.transmit(self.channel, bytes);
            (sent, count) = (range.end, count + 1);
        }
        if sent > 0 {
            self.bytes.drain(..sent);
            self.open = self.open.map(|start| start - sent);
        }
        count
    }
}
