//! Where reports go: our ring, or the caller's queue.

use std::ffi::{c_int, c_void};

use crossbeam_utils::CachePadded;
use uncross_ringbuf::{Consumer, Producer, ring};

use crate::abi::{Report, Transport};

const SLOTS_MIN: u32 = 1 << 20;

/// Publishing takes a cache line from the reader, so it waits for this many reports. That holds
/// for any engine that is given this ring.
const PUBLISH_EVERY: usize = 64;

pub(crate) static RING: Transport = Transport { create, push, drain, flush, destroy };

pub(crate) trait Output: Copy {
    /// Waits for room if need be.
    fn send(&mut self, report: Report);
    fn flush(&mut self);
}

/// Each end is touched by its own thread alone.
struct Ends {
    producer: CachePadded<Producer<Report>>,
    consumer: CachePadded<Consumer<Report>>,
}

/// The writing end of a queue that [`RING`] made.
#[derive(Clone, Copy)]
pub(crate) struct Own(*mut CachePadded<Producer<Report>>);

impl Own {
    /// # Safety
    /// `queue` must come from [`RING`]'s `create`, outlive the result, and have no other writer.
    pub(crate) unsafe fn new(queue: *mut c_void) -> Own {
        // SAFETY: it points to live `Ends`, of which only the producer is borrowed.
        Own(unsafe { &raw mut (*queue.cast::<Ends>()).producer })
    }

    #[inline(always)]
    fn producer(&mut self) -> &mut Producer<Report> {
        // SAFETY: as promised to `new`.
        unsafe { &mut *self.0 }
    }

    #[inline(always)]
    fn try_send(&mut self, report: Report) -> bool {
        let producer = self.producer();
        let written = producer.write(report).is_ok();
        if !written || producer.unpublished() >= PUBLISH_EVERY {
            producer.publish();
        }
        written
    }
}

impl Output for Own {
    #[inline(always)]
    fn send(&mut self, report: Report) {
        while !self.try_send(report) {
            std::hint::cold_path();
            std::hint::spin_loop();
        }
    }

    fn flush(&mut self) {
        self.producer().publish();
    }
}

/// The writing end of any other queue.
#[derive(Clone, Copy)]
pub(crate) struct Foreign(Transport, *mut c_void);

impl Foreign {
    /// # Safety
    /// `queue` must come from this transport, outlive the result, and have no other writer.
    pub(crate) unsafe fn new(transport: Transport, queue: *mut c_void) -> Foreign {
        Foreign(transport, queue)
    }
}

impl Output for Foreign {
    #[inline(always)]
    fn send(&mut self, report: Report) {
        // SAFETY: as promised to `new`.
        while unsafe { (self.0.push)(self.1, &report) } == 0 {
            std::hint::spin_loop();
        }
    }

    fn flush(&mut self) {
        // SAFETY: as promised to `new`.
        unsafe { (self.0.flush)(self.1) }
    }
}

extern "C" fn create(capacity: u32) -> *mut c_void {
    let (producer, consumer) = ring(capacity.max(SLOTS_MIN) as usize);
    Box::into_raw(Box::new(Ends { producer: producer.into(), consumer: consumer.into() })).cast()
}

unsafe extern "C" fn push(queue: *mut c_void, report: *const Report) -> c_int {
    // SAFETY: the caller is the queue's one writer, and passes a report.
    unsafe { Own::new(queue).try_send(*report).into() }
}

unsafe extern "C" fn drain(queue: *mut c_void, reports: *mut Report, count_max: u32) -> u32 {
    // SAFETY: the caller is the queue's one reader.
    let consumer = unsafe { &mut *(*queue.cast::<Ends>()).consumer };
    let mut next = reports;
    // SAFETY: the caller has room for `count_max`.
    let put = |report| unsafe {
        next.write(report);
        next = next.add(1);
    };
    consumer.pop_many(count_max as usize, put) as u32
}

unsafe extern "C" fn flush(queue: *mut c_void) {
    // SAFETY: the caller is the queue's one writer.
    unsafe { Own::new(queue) }.flush();
}

unsafe extern "C" fn destroy(queue: *mut c_void) {
    // SAFETY: it came from `create`, and the caller is done with it.
    drop(unsafe { Box::from_raw(queue.cast::<Ends>()) });
}
