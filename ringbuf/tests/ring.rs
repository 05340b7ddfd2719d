//! The ring, mark and doorbell through their public interface.
#![cfg(not(loom))]

use std::collections::VecDeque;
use std::rc::Rc;
use std::thread;

use uncross_ringbuf::{Doorbell, Full, durable_mark, ring};

#[test]
fn behaves_as_a_bounded_queue_with_staged_writes() {
    for capacity in [1, 2, 3, 7, 8] {
        let mut random = fastrand::Rng::with_seed(capacity as u64);
        let (mut producer, mut consumer) = ring(capacity);
        let (mut staged, mut visible) = (VecDeque::new(), VecDeque::new());
        for item in 0..5_000 {
            let room = capacity - staged.len() - visible.len();
            match random.u8(..8) {
                0 | 1 if room == 0 => assert_eq!(producer.write(item), Err(Full(item))),
                0 | 1 => {
                    producer.write_with(|| item).unwrap();
                    staged.push_back(item);
                }
                2 => {
                    producer.publish();
                    visible.append(&mut staged);
                }
                3 => assert_eq!(consumer.pop(), visible.pop_front()),
                7 => {
                    let (count_max, waiting) = (random.usize(..5), visible.len());
                    let take = |item| assert_eq!(Some(item), visible.pop_front());
                    assert_eq!(consumer.pop_many(count_max, take), count_max.min(waiting));
                }
                4 => assert_eq!(consumer.peek(), visible.front()),
                5 => assert!(producer.has_room(room) && !producer.has_room(room + 1)),
                _ => assert_eq!((producer.room(), consumer.waiting()), (room, visible.len())),
            }
            assert_eq!(producer.unpublished(), staged.len());
        }
    }
}

#[test]
fn carries_large_items_between_threads_in_order() {
    const COUNT: u64 = 20_000;
    let (mut producer, mut consumer) = ring::<[u64; 31]>(256);
    let writer = thread::spawn(move || {
        for number in 0..COUNT {
            while producer.write([number; 31]).is_err() {
                producer.publish();
                thread::yield_now();
            }
        }
    });
    let mut expected = 0;
    while !consumer.is_finished() {
        match consumer.peek() {
            Some(item) => {
                assert_eq!(item, &[expected; 31]);
                consumer.advance();
                expected += 1;
            }
            None => thread::yield_now(),
        }
    }
    assert_eq!(expected, COUNT);
    writer.join().unwrap();
}

#[test]
fn a_closed_ring_delivers_what_was_written_and_takes_no_more() {
    let (mut producer, mut consumer) = ring(4);
    producer.write(1).unwrap();
    producer.close();
    assert!(!consumer.is_finished());
    assert_eq!(consumer.pop(), Some(1));
    assert_eq!((producer.push(2), producer.room()), (Err(Full(2)), 0));
    assert!(consumer.is_finished());
    assert!(!producer.is_abandoned());
    drop(consumer);
    assert!(producer.is_abandoned());
}

#[test]
fn every_item_is_dropped_once() {
    let item = Rc::new(());
    let (mut producer, mut consumer) = ring(3);
    for _ in 0..5 {
        producer.push(item.clone()).unwrap();
        consumer.advance();
    }
    producer.push(item.clone()).unwrap();
    producer.write(item.clone()).unwrap();
    assert_eq!(Rc::strong_count(&item), 3);
    drop((consumer, producer));
    assert_eq!(Rc::strong_count(&item), 1);
}

#[test]
fn items_may_have_no_size() {
    let (mut producer, mut consumer) = ring(1);
    assert_eq!((producer.push(()), producer.push(())), (Ok(()), Err(Full(()))));
    assert_eq!((consumer.pop(), consumer.pop()), (Some(()), None));
}

#[test]
fn the_mark_only_rises() {
    let (mut writer, reader) = durable_mark();
    assert_eq!(reader.get(), 0);
    writer.advance(7);
    writer.advance(3);
    assert_eq!(reader.clone().get(), 7);
}

#[test]
fn a_sleeper_is_woken_once_and_a_waking_thread_never() {
    let doorbell = Doorbell::new();
    assert!(!doorbell.needs_waking());
    doorbell.prepare_to_sleep();
    assert!(doorbell.needs_waking());
    assert!(!doorbell.needs_waking());
    doorbell.prepare_to_sleep();
    doorbell.woke();
    assert!(!doorbell.needs_waking());
}
