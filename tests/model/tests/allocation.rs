//! The core allocates nothing once it is made.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

use uncross_core::{Engine, Event, Profile};
use uncross_model_tests::{Coverage, Numbers, play, seeds};

thread_local!(static CALLS: Cell<u64> = const { Cell::new(0) });

/// Counts each thread's calls. The trait's other methods go through these two.
struct Counting;

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the caller keeps the contract of `alloc`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: the pointer came from `System.alloc`, with this layout.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocator_calls(work: impl FnOnce()) -> u64 {
    let before = CALLS.get();
    work();
    CALLS.get() - before
}

#[test]
fn the_counter_sees_an_allocation_and_its_release() {
    assert_eq!(allocator_calls(|| drop(black_box(Box::new(1)))), 2);
}

#[test]
fn no_command_of_a_random_day_calls_the_allocator() {
    let mut trades = 0;
    for seed in seeds(15) {
        for &profile in Profile::ALL {
            let case = play(profile, Numbers::Ordinary, seed, &mut Coverage::default());
            let mut engine = Engine::new(case.capacity, case.partition).unwrap();
            let mut count = |event| trades += u64::from(matches!(event, Event::Trade(_)));
            for step in &case.steps {
                let calls =
                    allocator_calls(|| engine.apply(step.time_ns, &step.command, &mut count));
                assert_eq!(calls, 0, "{profile}, seed {seed}: {step:?}");
            }
        }
    }
    assert!(trades > 0);
}
