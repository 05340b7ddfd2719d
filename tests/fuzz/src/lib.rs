//! What the targets share. Each cuts its input into pieces, and makes most pieces' lengths,
//! numbers and checksums right, so that a fuzzer with no corpus gets past them.

use uncross_core::{Instrument, MemberId, Price, Profile, TickTable};

/// At 12:00 in Sofia on 2027-01-11.
pub const NOON_NS: u64 = 1_799_661_600_000_000_000;

/// A byte of options, a byte of length, and up to twice that many bytes; again and again.
pub fn pieces(mut input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[options, length], rest) = input.split_first_chunk()?;
        let piece;
        (piece, input) = rest.split_at(rest.len().min(2 * usize::from(length)));
        Some((options, piece))
    })
}

/// Whether a piece is to be used just as it is.
pub fn is_raw(options: u8) -> bool {
    options >= 0xf0
}

/// A piece as a T7 message of whole 8-byte words, with its length in `length_bytes`, and then a
/// template from `first_template` on. Its first two bytes choose that, and its third the length.
///
pub fn t7_message(piece: &[u8], length_bytes: usize, first_template: u16) -> Vec<u8> {
    let (&[low, high, words], fields) = piece.split_first_chunk().unwrap_or((&[0; 3], &[]));
    let length = 8 * usize::from(words.max(1));
    let template = first_template + u16::from_le_bytes([low, high]) % 1024;
    let mut bytes = [&length.to_le_bytes()[..length_bytes], &template.to_le_bytes()].concat();
    bytes.extend(fields);
    bytes.resize(length, 0xff);
    bytes
}

/// Security 1, with a tick of 1 and member 0 as its market maker.
pub fn instrument() -> Instrument {
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    let mut instrument = Instrument::new(1, Profile::Xetra13, ticks, Price::whole(100));
    instrument.symbol.push('A');
    instrument.market_makers.push(MemberId(0));
    instrument
}
