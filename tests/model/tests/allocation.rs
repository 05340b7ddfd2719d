//! The core allocates nothing once it is made.

use std::hint::black_box;

use uncross_core::{Engine, Event, Profile};
use uncross_model_tests::{Coverage, Numbers, play, seeds};

fn allocator_calls(work: impl FnOnce()) -> u64 {
    let counted = allocation_counter::measure(work);
    // Those that are not still held have been released, which is a call too.
    (2 * counted.count_total).saturating_add_signed(-counted.count_current)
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
