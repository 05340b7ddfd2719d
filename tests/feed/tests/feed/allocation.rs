//! Once warm, the publisher allocates nothing.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use uncross_core::*;
use uncross_feed::Channel;

use crate::rig::{ID, Rig, limit, share};

thread_local!(static USE: Cell<(u64, isize)> = const { Cell::new((0, 0)) });

/// Counts each thread's calls, and the bytes that it holds.
struct Counting;

fn count(bytes: isize) {
    USE.set((USE.get().0 + 1, USE.get().1 + bytes));
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: the pointer came from `System.alloc`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

pub(crate) fn held_bytes() -> isize {
    USE.get().1
}

#[test]
fn orders_trades_calls_and_snapshots_allocate_nothing_once_warm() {
    for single_orders in [true, false] {
        let mut rig = Rig::listing(share(Profile::BseMain), single_orders);
        let order =
            |side, terms| Command::Enter(NewOrder::new(SessionId(0).into(), ID, side, terms));
        let mut round =
            Vec::from_iter((0..600).map(|at| order(Side::Buy, limit(10, 1 + at * 37 % 90))));
        round.extend(
            [Phase::IntradayAuction, Phase::Continuous].map(|it| Command::Schedule(ID, it)),
        );
        round.extend((0..20).map(|_| order(Side::Sell, limit(300, 1))));
        let mut datagrams = [0; 2];
        let calls = [(); 6].map(|()| {
            let (before, Rig { engine, publisher, now_ns, .. }) = (USE.get().0, &mut rig);
            for command in &round {
                *now_ns += 1_000_000;
                publisher.begin(0, *now_ns, command);
                engine.apply(*now_ns, command, &mut |event| publisher.event(0, &event));
                publisher.end(0);
                publisher.poll(*now_ns, &mut |channel: Channel, _: &[u8]| {
                    datagrams[channel as usize] += 1
                });
            }
            USE.get().0 - before
        });
        assert!(calls[0] > 0 && calls[3..] == [0; 3], "{calls:?}");
        assert!(datagrams[0] > 3000 && datagrams[1] > 100, "{datagrams:?}");
    }
}
