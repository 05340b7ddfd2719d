//! What every transport promises of datagrams.

use std::io::Read;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};

use uncross_transport::{DATAGRAM_BYTES_MAX, Transport};

use crate::pattern;
use crate::rig::{PATIENCE, on_each};

fn next(listener: &UdpSocket) -> Vec<u8> {
    let mut datagram = [0; 2048];
    let bytes = listener.recv(&mut datagram).unwrap();
    datagram[..bytes].to_vec()
}

/// More than wait for one flush, and than one system call sends.
#[test]
fn datagrams_of_every_size_arrive_whole() {
    on_each(1, 64, |mut rig| {
        let (groups, listener) = rig.join();
        let sent = Vec::from_iter((0..100).chain([DATAGRAM_BYTES_MAX]).map(pattern));
        for (datagram, &group) in sent.iter().zip(groups.iter().cycle()) {
            rig.server.send_datagram(group, datagram);
        }
        rig.server.flush().unwrap();
        // Loopback may reorder them if this thread changes its core.
        let mut received = Vec::from_iter(sent.iter().map(|_| next(&listener)));
        received.sort_by_key(Vec::len);
        assert!(received == sent);
        assert!(rig.server.take_datagram_failure().is_none());
    });
}

#[test]
fn one_flush_sends_the_answer_and_the_datagram() {
    on_each(1, 64, |mut rig| {
        let (groups, listener) = rig.join();
        let (mut client, id) = rig.connect();
        rig.server.outbox(id).extend_from_slice(b"answer");
        rig.server.send_datagram(groups[0], b"feed");
        rig.server.flush().unwrap();
        assert_eq!(next(&listener), b"feed");
        client.set_nonblocking(false).unwrap();
        client.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut answer = [0; 6];
        client.read_exact(&mut answer).unwrap();
        assert_eq!(&answer, b"answer");
    });
}

#[test]
fn a_datagram_that_cannot_leave_is_reported_once_and_holds_up_no_other() {
    on_each(1, 64, |mut rig| {
        let (groups, listener) = rig.join();
        let unopened = SocketAddrV4::new(Ipv4Addr::new(239, 195, 7, 3), groups[0].port());
        for (group, bytes) in [(groups[0], DATAGRAM_BYTES_MAX + 1), (unopened, 1)] {
            rig.server.send_datagram(group, &pattern(bytes));
            rig.server.send_datagram(groups[1], b"next");
            rig.server.flush().unwrap();
            assert_eq!(next(&listener), b"next");
            assert!(rig.server.take_datagram_failure().is_some());
            assert!(rig.server.take_datagram_failure().is_none());
        }
    });
}
