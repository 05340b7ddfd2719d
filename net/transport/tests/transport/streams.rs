//! What every transport promises of connections.

use std::io::{ErrorKind, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::{Duration, Instant};

use socket2::SockRef;
use uncross_transport::{ConnectionId, Kind, Limits, Notice, Shortage, Tcp, Transport, listen};

use crate::pattern;
use crate::rig::{LINK, PATIENCE, Rig, on_each, read_some};

/// More than the kernel buffers for a peer that does not read. On AF_XDP only the peer's does.
fn flood_bytes() -> usize {
    if std::env::var_os(LINK).is_some() { 2 << 20 } else { 32 << 20 }
}

fn write_some(client: &mut TcpStream, bytes: &[u8]) -> usize {
    match client.write(bytes) {
        Err(error) if error.kind() == ErrorKind::WouldBlock => 0,
        written => written.unwrap(),
    }
}

/// A connection whose peer reads nothing, with a send stuck in the kernel.
fn flooded(rig: &mut Rig) -> (TcpStream, ConnectionId) {
    let (client, id) = rig.connect();
    rig.server.outbox(id).extend_from_slice(&pattern(flood_bytes()));
    (0..50).for_each(|_| rig.round());
    assert!((1..flood_bytes()).contains(&rig.server.unsent(id)));
    (client, id)
}

fn read_all(rig: &mut Rig, client: &mut TcpStream) -> Vec<u8> {
    let mut received = Vec::new();
    rig.until(|_| read_some(client, &mut received));
    received
}

#[test]
fn bytes_cut_anywhere_come_back_in_order() {
    let input = pattern(100_000);
    on_each(1, 257, |mut rig| {
        let mut random = fastrand::Rng::with_seed(2);
        let (mut client, id) = rig.connect();
        assert_eq!(rig.server.peer(id), client.local_addr().ok());
        let (mut written, mut echoed) = (0, Vec::new());
        rig.until(|rig| {
            let end = input.len().min(written + random.usize(..300));
            written += write_some(&mut client, &input[written..end]);
            let (inbox, outbox) = rig.server.buffers(id);
            let bytes = inbox.len().min(random.usize(..300));
            outbox.extend_from_slice(&inbox[..bytes]);
            rig.server.consume(id, bytes);
            read_some(&mut client, &mut echoed) || echoed.len() >= input.len()
        });
        assert!(echoed == input);
    });
}

#[test]
fn a_message_as_long_as_the_inbox_fits_after_a_short_one() {
    on_each(1, 64, |mut rig| {
        let (mut client, id) = rig.connect();
        let input = pattern(3 + 64);
        client.write_all(&input[..10]).unwrap();
        rig.until(|rig| rig.inbox(id).len() == 10);
        rig.server.consume(id, 3);
        client.write_all(&input[10..]).unwrap();
        rig.until(|rig| rig.inbox(id).len() == 64);
        assert_eq!(rig.inbox(id), &input[3..]);
    });
}

#[test]
fn unconsumed_input_stops_the_sender_and_none_is_lost() {
    let input = pattern(flood_bytes());
    on_each(2, 65_536, |mut rig| {
        let (mut client, id) = rig.connect();
        let (mut written, mut refusals) = (0, 0);
        rig.until(|rig| {
            let bytes = write_some(&mut client, &input[written..]);
            written += bytes;
            refusals = if bytes == 0 { refusals + 1 } else { 0 };
            refusals > 50 && rig.inbox(id).len() == 65_536
        });
        assert!(written < input.len());

        let (mut other, other_id) = rig.connect();
        rig.assert_serves(&mut other, other_id);

        client.shutdown(Shutdown::Write).unwrap();
        let mut received = Vec::new();
        rig.until(|rig| {
            let inbox = rig.inbox(id);
            received.extend_from_slice(inbox);
            let bytes = inbox.len();
            rig.server.consume(id, bytes);
            rig.server.input_ended(id)
        });
        assert!(received == input[..written]);
    });
}

#[test]
fn a_slow_reader_delays_no_other_and_gets_everything() {
    on_each(2, 64, |mut rig| {
        let (mut slow, id) = flooded(&mut rig);
        let (mut other, other_id) = rig.connect();
        rig.assert_serves(&mut other, other_id);

        // The outbox grows, and so moves, while the kernel holds the earlier output.
        let (before, more) = (rig.server.unsent(id), pattern(1 << 20));
        more.chunks(1000).for_each(|chunk| rig.server.outbox(id).extend_from_slice(chunk));
        assert_eq!(rig.server.unsent(id), before + more.len());

        let expected = [pattern(flood_bytes()), more].concat();
        let mut received = Vec::new();
        rig.until(|_| read_some(&mut slow, &mut received) || received.len() >= expected.len());
        assert!(received == expected);
        rig.until(|rig| rig.server.unsent(id) == 0);
    });
}

#[test]
fn a_peer_that_stops_sending_is_heard_out_and_answered() {
    on_each(1, 64, |mut rig| {
        let (mut client, id) = rig.connect();
        client.write_all(b"last words").unwrap();
        client.shutdown(Shutdown::Write).unwrap();
        rig.until(|rig| rig.server.input_ended(id));
        assert!(rig.notices.contains(&Notice::Readable(id)));
        assert_eq!(rig.inbox(id), b"last words");

        rig.server.outbox(id).extend_from_slice(b"goodbye");
        rig.server.close(id);
        assert_eq!(read_all(&mut rig, &mut client), b"goodbye");
        rig.until(|rig| rig.server.open_connections() == 0);
    });
}

#[test]
fn closing_delivers_the_output_though_input_is_unread() {
    on_each(1, 16, |mut rig| {
        let (mut client, id) = rig.connect();
        client.write_all(&[7; 1000]).unwrap();
        rig.until(|rig| rig.inbox(id).len() == 16);
        rig.server.outbox(id).extend_from_slice(b"the reason");
        rig.server.close(id);
        assert_eq!(read_all(&mut rig, &mut client), b"the reason");
        drop(client);
        rig.until(|rig| rig.server.open_connections() == 0);
    });
}

#[test]
fn closing_gives_up_on_peers_that_neither_read_nor_close() {
    on_each(2, 64, |mut rig| {
        let (_deaf, deaf_id) = flooded(&mut rig);
        let (_idle, idle_id) = rig.connect();
        rig.server.close(deaf_id);
        rig.server.close(idle_id);
        assert_eq!(rig.server.open_connections(), 2);
        rig.until(|rig| {
            thread::sleep(Duration::from_millis(1));
            rig.server.open_connections() == 0
        });
    });
}

#[test]
fn an_aborted_connections_id_and_bytes_never_reach_its_successor() {
    on_each(1, 64, |mut rig| {
        let (mut first, old) = flooded(&mut rig);
        first.write_all(b"stale").unwrap();
        rig.server.abort(old);
        rig.until(|rig| rig.server.open_connections() == 0);
        assert!(read_all(&mut rig, &mut first).len() < flood_bytes());

        let (mut second, new) = rig.connect();
        assert_eq!(new.index(), old.index());
        rig.server.outbox(old).extend_from_slice(b"secret");
        rig.server.consume(old, 1);
        rig.server.close(old);
        rig.server.abort(old);
        assert!(rig.server.input_ended(old));
        assert_eq!((rig.server.unsent(old), rig.server.peer(old)), (0, None));
        rig.assert_serves(&mut second, new);
    });
}

#[test]
fn a_reset_ends_the_input_and_drops_the_output() {
    on_each(1, 64, |mut rig| {
        let (client, id) = flooded(&mut rig);
        SockRef::from(&client).set_linger(Some(Duration::ZERO)).unwrap();
        drop(client);
        rig.until(|rig| rig.server.input_ended(id) && rig.server.unsent(id) == 0);
        rig.server.outbox(id).push(0);
        rig.until(|rig| rig.server.unsent(id) == 0);
        rig.server.close(id);
        rig.until(|rig| rig.server.open_connections() == 0);
    });
}

/// More than one submission queue, one batch of events and one batch of accepts hold.
#[test]
fn three_hundred_connections_each_get_their_own_answer() {
    on_each(300, 64, |mut rig| {
        let mut clients: Vec<_> = (0..300).map(|_| rig.connect()).collect();
        for (number, (client, _)) in clients.iter_mut().enumerate() {
            client.write_all(&number.to_le_bytes()).unwrap();
        }
        rig.until(|rig| clients.iter().all(|(_, id)| rig.notices.contains(&Notice::Readable(*id))));
        for &(_, id) in &clients {
            let (inbox, outbox) = rig.server.buffers(id);
            outbox.extend_from_slice(inbox);
            rig.server.close(id);
        }
        for (number, (mut client, _)) in clients.into_iter().enumerate() {
            assert_eq!(read_all(&mut rig, &mut client), number.to_le_bytes());
        }
        rig.until(|rig| rig.server.open_connections() == 0);
    });
}

#[test]
fn a_burst_of_newcomers_is_accepted_whole() {
    on_each(100, 64, |mut rig| {
        let _clients: Vec<_> = (0..100).map(|_| rig.dial()).collect();
        let mut slots: Vec<_> = (0..100).map(|_| rig.opened().index()).collect();
        slots.sort_unstable();
        assert_eq!(slots, Vec::from_iter(0..100));
    });
}

#[test]
fn with_every_slot_taken_newcomers_are_closed_and_noted_once() {
    on_each(1, 64, |mut rig| {
        let (mut member, id) = rig.connect();
        for mut newcomer in [rig.dial(), rig.dial()] {
            assert_eq!(read_all(&mut rig, &mut newcomer), b"");
        }
        assert_eq!(rig.notices[0], Notice::Refusing(Shortage::Slots));
        rig.assert_serves(&mut member, id);
    });
}

#[test]
fn waiting_ends_for_input_for_the_waker_and_for_the_timeout() {
    on_each(1, 64, |mut rig| {
        let (mut client, id) = rig.connect();
        let (mut bell, wake) = UnixStream::pair().unwrap();
        let start = Instant::now();
        rig.server.wait(Some(wake.as_fd()), Duration::from_millis(1)).unwrap();

        client.write_all(b"!").unwrap();
        while rig.inbox(id).is_empty() {
            rig.server.wait(Some(wake.as_fd()), 2 * PATIENCE).unwrap();
            rig.server.poll(&mut rig.notices).unwrap();
        }
        bell.write_all(b"!").unwrap();
        for _ in 0..3 {
            rig.server.wait(Some(wake.as_fd()), 2 * PATIENCE).unwrap();
            rig.server.poll(&mut rig.notices).unwrap();
        }
        assert!(start.elapsed() < PATIENCE);
    });
}

#[test]
fn dropping_cuts_peers_off_and_frees_the_port() {
    on_each(2, 64, |mut rig| {
        let (mut deaf, _) = flooded(&mut rig);
        let (mut idle, _) = rig.connect();
        rig.round();
        drop(rig.server);
        for client in [&mut deaf, &mut idle] {
            client.set_nonblocking(false).unwrap();
            client.set_read_timeout(Some(PATIENCE)).unwrap();
            let mut received = Vec::new();
            assert!(read_some(client, &mut received));
            assert!(received == pattern(received.len()));
        }
        // Over AF_XDP the port is in another namespace.
        if rig.address.ip().is_loopback() {
            listen(rig.address).unwrap();
        }
    });
}

#[test]
fn it_can_be_made_used_and_dropped_on_different_threads() {
    on_each(1, 64, |mut rig| {
        let serve = move || {
            let (mut client, id) = rig.connect();
            rig.assert_serves(&mut client, id);
            (rig, client)
        };
        let (rig, mut client) = thread::spawn(serve).join().unwrap();
        drop(rig);
        client.set_nonblocking(false).unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        assert!(read_some(&mut client, &mut Vec::new()));
    });
}

#[test]
fn bad_limits_and_names_are_refused() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    for (connections_max, inbox_bytes) in [(0, 1), (1, 0), (usize::MAX, 1), (1, usize::MAX)] {
        let error = Tcp::new(Kind::Mio, &listener, Limits { connections_max, inbox_bytes });
        assert_eq!(error.unwrap_err().kind(), ErrorKind::InvalidInput);
    }
    for kind in [Kind::IoUring, Kind::Mio, Kind::AfXdp] {
        assert_eq!(kind.to_string().parse::<Kind>().unwrap(), kind);
    }
    let error = "udp".parse::<Kind>().unwrap_err();
    assert_eq!(error.to_string(), r#""udp" is not a transport: use io-uring, mio or af-xdp"#);
}
