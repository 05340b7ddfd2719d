//! A message costs no allocation. The allocator is the whole process's, so this test has its own.

mod rig;

use std::io::{Read, Write};

use uncross_transport::{Limits, PrivateLink, Side, Transport};

use crate::rig::Rig;

fn allocates_nothing(mut rig: Rig) {
    let (groups, _listener) = rig.join();
    let (mut client, id) = rig.connect();
    rig.assert_serves(&mut client, id);
    let counted = allocation_counter::measure(|| {
        for _ in 0..200 {
            rig.notices.clear();
            client.write_all(b"!").unwrap();
            rig.until(|rig| !rig.inbox(id).is_empty());
            rig.server.consume(id, 1);
            rig.server.outbox(id).push(1);
            groups.iter().for_each(|&group| rig.server.send_datagram(group, b"feed"));
            rig.until(|_| client.read(&mut [0]).is_ok());
        }
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_request_its_answer_and_its_datagrams_allocate_nothing() {
    rig::on_each(1, 64, allocates_nothing);
}

#[test]
#[ignore = "needs root"]
fn nor_do_they_on_af_xdp() {
    let link = PrivateLink::new().unwrap();
    link.enter(Side::Members).unwrap();
    allocates_nothing(Rig::bypass(&link, Limits { connections_max: 1, inbox_bytes: 64 }));
}
