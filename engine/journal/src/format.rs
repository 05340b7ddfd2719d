//! The stored layout of segments and groups, as `docs/journal.md` gives it.

use std::ops::{Deref, DerefMut};
use std::path::Path;

use uncross_core::Capacity;
use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout};

use crate::Error;

pub(crate) const FORMAT_VERSION: u32 = 1;
/// What a disk may tear when it writes any part of it.
pub(crate) const BLOCK_BYTES: usize = 4096;
/// Every group starts at a multiple of this, so a search past damage need look nowhere else.
pub(crate) const GROUP_ALIGNMENT: usize = 8;
pub(crate) const GROUP_HEADER_BYTES: usize = size_of::<GroupHeader>();
/// The most bytes of records in one group.
pub(crate) const PAYLOAD_BYTES_MAX: usize = 4 << 20;
/// The most bytes of a replicated log's entry. Only a note comes near it.
pub const ENTRY_BYTES_MAX: usize = 256 << 20;

const MAGIC: [u8; 16] = *b"uncross journal\n";

/// The start of a segment's first block, whose rest is zero. The first three fields keep their
/// place and meaning in every format.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct SegmentHeader {
    magic: [u8; 16],
    /// CRC-32C of the rest of the block.
    checksum: U32,
    pub format_version: U32,
    pub rules_version: U32,
    pub partition: U32,
    /// Counts segments from 1, and names the file.
    pub number: U64,
    /// Counts the venue's starts.
    pub epoch: U64,
    /// The sequence of the first command from here on.
    pub first_sequence: U64,
    /// Random, so that neither a member's bytes nor another file's can pass for a group.
    pub salt: U64,
    pub previous_salt: U64,
    /// Where the segment before ends. All of that was synced before this one was made.
    pub previous_bytes: U64,
    /// Orders, special orders, instruments and sessions; never less than in the segment before.
    capacity: [U32; 4],
    /// A replicated log's last entry before this segment.
    pub last: Tally,
}

/// How far a replicated log has come. It is zero where there has never been one.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Tally {
    /// The last entry's term.
    pub term: U64,
    /// One more than its index.
    pub entries: U64,
}

impl SegmentHeader {
    /// The header of a partition's first segment.
    pub(crate) fn first(partition: u16, capacity: Capacity, salt: u64) -> SegmentHeader {
        let mut header = SegmentHeader {
            magic: MAGIC,
            format_version: FORMAT_VERSION.into(),
            rules_version: uncross_core::RULES_VERSION.into(),
            partition: u32::from(partition).into(),
            number: 1.into(),
            epoch: 1.into(),
            first_sequence: 1.into(),
            salt: salt.into(),
            ..SegmentHeader::new_zeroed()
        };
        header.set_capacity(capacity);
        header
    }

    /// The header of the segment after this one, which ends at `bytes`.
    pub(crate) fn following(&self, bytes: u64, first_sequence: u64, salt: u64) -> SegmentHeader {
        SegmentHeader {
            number: self.number + 1,
            first_sequence: first_sequence.into(),
            salt: salt.into(),
            previous_salt: self.salt,
            previous_bytes: bytes.into(),
            ..*self
        }
    }

    pub(crate) fn set_capacity(&mut self, capacity: Capacity) {
        let Capacity { orders, special_orders, instruments, sessions, .. } = capacity;
        self.capacity = [orders, special_orders, instruments, sessions].map(U32::new);
    }

    pub(crate) fn capacity(&self) -> Capacity {
        let [orders, special_orders, instruments, sessions] = self.capacity.map(U32::get);
        let mut capacity = Capacity::new(orders, instruments, sessions);
        capacity.special_orders = special_orders;
        capacity
    }

    pub(crate) fn encode(&self) -> [u8; BLOCK_BYTES] {
        let mut block = [0; BLOCK_BYTES];
        block[..size_of::<Self>()].copy_from_slice(self.as_bytes());
        let checksum = crc32c::crc32c(&block[20..]);
        block[16..20].copy_from_slice(&checksum.to_le_bytes());
        block
    }

    pub(crate) fn decode(block: &[u8; BLOCK_BYTES], file: &Path) -> Result<SegmentHeader, Error> {
        let (header, _) = SegmentHeader::read_from_prefix(block).expect("a block holds a header");
        if header.magic != MAGIC {
            return Err(Error::damaged(file, 0, "this is not the header of a segment"));
        }
        if header.checksum != crc32c::crc32c(&block[20..]) {
            return Err(Error::damaged(file, 0, "the header's checksum is wrong"));
        }
        match header.format_version.get() {
            ..=FORMAT_VERSION => Ok(header),
            version => Err(Error::NewerFormat { file: file.to_owned(), version }),
        }
    }

    /// What each of this segment's groups starts with. It is never zero.
    pub(crate) fn marker(&self) -> U32 {
        (self.salt.get() as u32 | 1).into()
    }

    /// Covers a whole group after its checksum, and ties it to this segment and this offset.
    pub(crate) fn group_checksum(&self, offset: u64, group: &[u8]) -> u32 {
        let seed = crc32c::crc32c([self.salt, offset.into()].as_bytes());
        crc32c::crc32c_append(seed, &group[8..])
    }
}

/// The start of a group: whole records that were written together, and then zeros.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct GroupHeader {
    pub marker: U32,
    pub checksum: U32,
    pub payload_bytes: U32,
    pub padding_bytes: U32,
    pub epoch: U64,
    /// The segment had been synced up to here when this group was written.
    pub synced_offset: U64,
    /// The sequence of the first command from here on.
    pub first_sequence: U64,
    /// A replicated log's last entry. If that is a new one, it is this group.
    pub last: Tally,
}

impl GroupHeader {
    /// The size of the whole group, unless no group can have it.
    pub(crate) fn group_bytes(&self) -> Option<usize> {
        let payload = self.payload_bytes.get() as usize;
        let padding = self.padding_bytes.get() as usize;
        (payload <= ENTRY_BYTES_MAX && padding < BLOCK_BYTES)
            .then(|| GROUP_HEADER_BYTES + payload + padding)
    }
}

/// Memory that starts at a block boundary, as a direct write needs.
pub(crate) struct Blocks {
    memory: Vec<u8>,
    start: usize,
}

impl Blocks {
    /// At least so many zeros.
    pub(crate) fn new(bytes: usize) -> Blocks {
        let memory = vec![0; bytes + BLOCK_BYTES];
        Blocks { start: memory.as_ptr().addr().wrapping_neg() % BLOCK_BYTES, memory }
    }
}

impl Deref for Blocks {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.memory[self.start..]
    }
}

impl DerefMut for Blocks {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.memory[self.start..]
    }
}

const _: () = assert!(size_of::<SegmentHeader>() == 112 && GROUP_HEADER_BYTES == 56);
