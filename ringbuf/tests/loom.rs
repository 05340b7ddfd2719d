//! Every interleaving of small uses of the ring, the mark and the doorbell.
#![cfg(loom)]

use loom::cell::UnsafeCell;
use loom::sync::Arc;
use loom::thread;
use uncross_ringbuf::{Doorbell, durable_mark, ring};

#[test]
fn a_ring_that_wraps_delivers_in_order_and_then_finishes() {
    for (capacity, many) in [(1, false), (2, false), (2, true)] {
        loom::model(move || {
            let (mut producer, mut consumer) = ring(capacity);
            let writer = thread::spawn(move || {
                for item in 0..3 {
                    while producer.write(item).is_err() {
                        producer.publish();
                        thread::yield_now();
                    }
                }
            });
            let mut seen = Vec::new();
            while !consumer.is_finished() {
                let count = match many {
                    true => consumer.pop_many(2, |item| seen.push(item)),
                    false => consumer.pop().inspect(|item| seen.push(*item)).iter().count(),
                };
                if count == 0 {
                    thread::yield_now();
                }
            }
            assert_eq!(seen, [0, 1, 2]);
            writer.join().unwrap();
        });
    }
}

#[test]
fn a_batch_appears_whole() {
    loom::model(|| {
        let (mut producer, mut consumer) = ring(2);
        let writer = thread::spawn(move || {
            producer.write(1).unwrap();
            producer.push(2).unwrap();
        });
        if consumer.peek().is_some() {
            assert_eq!((consumer.pop(), consumer.pop()), (Some(1), Some(2)));
        }
        writer.join().unwrap();
    });
}

#[test]
fn the_mark_rises_and_shows_what_came_before_it() {
    loom::model(|| {
        let (mut writer, reader) = durable_mark();
        let record = Arc::new(UnsafeCell::new(0));
        let written = record.clone();
        let journal = thread::spawn(move || {
            writer.advance(1);
            // SAFETY: the other thread reads only after mark 2, which loom checks.
            written.with_mut(|record| unsafe { *record = 42 });
            writer.advance(2);
        });
        let (first, second) = (reader.get(), reader.get());
        assert!(first <= second);
        if second == 2 {
            // SAFETY: as above.
            assert_eq!(record.with(|record| unsafe { *record }), 42);
        }
        journal.join().unwrap();
    });
}

/// A lost wake-up leaves the consumer parked, which loom reports as a deadlock.
#[test]
fn no_wake_up_is_lost() {
    loom::model(|| {
        let (mut producer, mut consumer) = ring(2);
        let doorbell = Arc::new(Doorbell::new());
        let bell = doorbell.clone();
        let sleeper = thread::spawn(move || {
            for expected in 0..2 {
                while consumer.peek().is_none() {
                    doorbell.prepare_to_sleep();
                    if consumer.peek().is_none() {
                        thread::park();
                    }
                    doorbell.woke();
                }
                assert_eq!(consumer.pop(), Some(expected));
            }
        });
        for item in 0..2 {
            producer.push(item).unwrap();
            if bell.needs_waking() {
                sleeper.thread().unpark();
            }
        }
        sleeper.join().unwrap();
    });
}
