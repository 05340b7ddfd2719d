//! A venue's bytes, through the client. They come from a listener of this process on loopback.

#![no_main]

use std::io::{Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener};
use std::sync::LazyLock;
use std::sync::mpsc::{self, Sender};

use uncross_client::{Client, Error, Logon};
use uncross_fuzz::{is_raw, pieces, t7_message};

/// Where it listens, and what it is to send on the next connection.
static VENUE: LazyLock<(SocketAddr, Sender<Vec<u8>>)> = LazyLock::new(|| {
    let (listener, (sender, scripts)) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), mpsc::channel::<Vec<u8>>());
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        for bytes in scripts {
            let (mut stream, _) = listener.accept().unwrap();
            // The client hangs up at the first fault.
            let _ = stream.write_all(&bytes).and(stream.shutdown(Shutdown::Write));
            let _ = stream.read_to_end(&mut Vec::new());
        }
    });
    (address, sender)
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let message = |(options, piece): (u8, &[u8])| {
        if is_raw(options) { piece.to_vec() } else { t7_message(piece, 4, 10_000) }
    };
    VENUE.1.send(pieces(input).flat_map(message).collect()).unwrap();
    let logon = Logon::new(1, "secret", 1, "secret");
    let end = match Client::connect(VENUE.0, &logon) {
        Ok(mut client) => {
            std::iter::repeat_with(|| client.wait(logon.timeout)).find_map(Result::err)
        }
        Err(error) => Some(error),
    };
    assert!(!matches!(end, Some(Error::TimedOut(_))));
});
