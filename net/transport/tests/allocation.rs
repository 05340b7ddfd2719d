//! A message costs no allocation. The allocator is the whole process's, so this test has its own.

mod rig;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::{Read, Write};

use uncross_transport::{Limits, PrivateLink, Side, Transport};

use crate::rig::Rig;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: by the caller's contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: by the caller's contract.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocates_nothing(mut rig: Rig) {
    let (groups, _listener) = rig.join();
    let (mut client, id) = rig.connect();
    rig.assert_serves(&mut client, id);
    let before = ALLOCATIONS.get();
    for _ in 0..200 {
        rig.notices.clear();
        client.write_all(b"!").unwrap();
        rig.until(|rig| !rig.inbox(id).is_empty());
        rig.server.consume(id, 1);
        rig.server.outbox(id).push(1);
        groups.iter().for_each(|&group| rig.server.send_datagram(group, b"feed"));
        rig.until(|_| client.read(&mut [0]).is_ok());
    }
    assert_eq!(ALLOCATIONS.get(), before);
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
