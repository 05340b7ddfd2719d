//! A member's bytes, through FIX's codec, session layer and gateway. All that comes back must be
//! messages.

#![no_main]

use std::sync::LazyLock;

use uncross_core::{MemberId, Session, SessionId};
use uncross_fix::{Acceptor, Dictionary, Directory, Frame, Gateway, Login, Time, Turn};
use uncross_fuzz::{NOON_NS, instrument, is_raw, pieces};

static DICTIONARY: LazyLock<Dictionary> = LazyLock::new(Dictionary::venue);

/// `piece` is the MsgType's value and the body, with `|` between fields.
fn message(number: u32, piece: &[u8]) -> Vec<u8> {
    let (kind, body) =
        piece.split_at(piece.iter().position(|it| *it == b'|').unwrap_or(piece.len()));
    let header = format!("|34={number}|49=1|52={}|56=V", Time(NOON_NS));
    let body = [b"35=", kind, header.as_bytes(), body, b"|"].concat();
    let mut bytes = [format!("8=FIX.4.4|9={}|", body.len()).as_bytes(), &body].concat();
    bytes.iter_mut().filter(|byte| **byte == b'|').for_each(|byte| *byte = 1);
    let checksum = bytes.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte));
    bytes.extend(format!("10={checksum:03}\x01").as_bytes());
    bytes
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let acceptor = Acceptor::new("V", DICTIONARY.clone(), u64::MAX / 2, Vec::new());
    let directory = Directory::new(vec![vec![instrument()]], vec![Session::new(MemberId(0), 1)]);
    let mut gateway = Gateway::new(acceptor, directory, vec![Login::new(SessionId(0), vec![1])], 0);
    gateway.recovered(NOON_NS);
    gateway.acceptor().open(0, NOON_NS);
    let logs_on = !input.first().copied().is_some_and(is_raw);
    let logon = logs_on.then_some((0, &b"A|98=0|108=30|554=secret"[..]));
    let (mut inbox, mut number) = (Vec::new(), 0);
    for (options, piece) in logon.into_iter().chain(pieces(input)) {
        // It may repeat a number, or skip one.
        number += [1, 1, 0, 2][usize::from(options & 3)];
        inbox.extend(if is_raw(options) { piece.to_vec() } else { message(number, piece) });
        loop {
            let (used, turn) = gateway.read(0, &inbox, NOON_NS);
            inbox.drain(..used);
            match turn {
                Turn::CheckPassword(..) => gateway.authenticated(0, Ok(()), NOON_NS),
                Turn::Continue => {}
                _ => break,
            }
        }
        if !gateway.take_ended().is_empty() {
            break;
        }
    }
    gateway.checkpoint();
    let mut output = gateway.acceptor().output(0).as_slice();
    assert!(!logs_on || !output.is_empty());
    while let Frame::Message(length, _) = Frame::first(output) {
        output = &output[length..];
    }
    assert!(output.is_empty(), "{}", output.escape_ascii());
});
