//! Finds messages in a stream of bytes.

use crate::Message;

/// The longest message that is read, from `8=` to the end of its checksum.
pub const MESSAGE_BYTES_MAX: usize = 8192;

pub(crate) const SOH: u8 = 1;
const START: &[u8] = b"8=FIX";
const CHECKSUM: &[u8] = b"\x0110=";
/// BeginString and BodyLength end within so many bytes.
const PREFIX_BYTES_MAX: usize = 32;

/// What a stream starts with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Frame {
    /// More bytes are needed. There are fewer than [`MESSAGE_BYTES_MAX`] so far.
    Incomplete,
    /// So many bytes are no message, and are to be skipped.
    Garbled(usize),
    /// The message is longer than [`MESSAGE_BYTES_MAX`].
    TooLong,
    /// A message of so many bytes, whose length and checksum are right.
    Message(usize, Message),
}

impl Frame {
    /// Looks at the start of `input`, and at no more than [`MESSAGE_BYTES_MAX`] of it.
    pub fn first(input: &[u8]) -> Frame {
        let input = &input[..input.len().min(MESSAGE_BYTES_MAX)];
        let may_start =
            |at: &usize| input[*at..].iter().zip(START).all(|(byte, start)| byte == start);
        match (0..=input.len()).find(may_start) {
            Some(0) | None => {}
            Some(skipped) => return Frame::Garbled(skipped),
        }
        let mut ends = (0..input.len().min(PREFIX_BYTES_MAX)).filter(|at| input[*at] == SOH);
        let (Some(first_end), Some(second_end)) = (ends.next(), ends.next()) else {
            let short = input.len() < PREFIX_BYTES_MAX;
            return if short { Frame::Incomplete } else { Frame::Garbled(1) };
        };
        let Some(length) = input[first_end + 1..second_end].strip_prefix(b"9=").and_then(digits)
        else {
            return Frame::Garbled(1);
        };
        if length >= MESSAGE_BYTES_MAX {
            return Frame::TooLong;
        }
        // A wrong length loses all up to the next checksum that follows it.
        let body_end = second_end + length;
        let trailer = find(input, body_end, CHECKSUM);
        let Some((trailer, end)) =
            trailer.and_then(|trailer| Some((trailer, find(input, trailer + 1, &[SOH])?)))
        else {
            let full = input.len() == MESSAGE_BYTES_MAX;
            return if full { Frame::TooLong } else { Frame::Incomplete };
        };
        let stated = &input[trailer + CHECKSUM.len()..end];
        let sound = trailer == body_end
            && stated.len() == 3
            && digits(stated) == Some(checksum(&input[..=trailer]).into());
        match sound.then(|| Message::parse(&input[..=end])).flatten() {
            Some(message) => Frame::Message(end + 1, message),
            None => Frame::Garbled(end + 1),
        }
    }
}

pub(crate) fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, byte| sum.wrapping_add(*byte))
}

/// A number without a sign. It saturates.
pub(crate) fn digits(bytes: &[u8]) -> Option<usize> {
    let add = |sum: usize, byte: &u8| sum.saturating_mul(10).saturating_add((byte - b'0').into());
    (!bytes.is_empty() && bytes.iter().all(u8::is_ascii_digit)).then(|| bytes.iter().fold(0, add))
}

fn find(input: &[u8], from: usize, wanted: &[u8]) -> Option<usize> {
    Some(from + input.get(from..)?.windows(wanted.len()).position(|window| window == wanted)?)
}
