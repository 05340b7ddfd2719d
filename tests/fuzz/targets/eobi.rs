//! Datagrams of both channels, through a listener. Every book that it gives must be readable.

#![no_main]

use uncross_core::Side;
use uncross_feed::{Channel, Listener};
use uncross_fuzz::{is_raw, pieces, t7_message};

/// The first datagram of product 1 from partition 1, with ApplSeqNum at offset 8.
const HEADER: [u8; 32] = [
    32, 0, 0xcd, 0x32, 0xff, 0xff, 0xff, 0xff, 1, 0, 0, 0, 1, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 1,
    0, 0, 0, 0, 0, 0, 0,
];

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut listener, mut numbers, mut now_ns) = (Listener::default(), [0_u32; 2], 0);
    for (options, piece) in pieces(input) {
        let place = usize::from(options & 1);
        // It may repeat a number, or skip one.
        numbers[place] += [1, 1, 0, 2][usize::from(options >> 1 & 3)];
        let mut datagram = HEADER.to_vec();
        datagram[8..12].copy_from_slice(&numbers[place].to_le_bytes());
        datagram.extend(pieces(piece).flat_map(|(_, message)| t7_message(message, 2, 13_000)));
        let bytes = if is_raw(options) { piece } else { &datagram };
        let _ = listener.receive([Channel::Incremental, Channel::Snapshot][place], bytes, now_ns);
        now_ns += u64::from(options & 8) << 27;
        listener.tick(now_ns);
    }
    for (_, book) in listener.books() {
        let sides = Side::BOTH.map(|side| (book.levels(side).count(), book.orders(side).count()));
        std::hint::black_box((sides, book.shown()));
    }
});
