//! The single-producer, single-consumer ring.
//!
//! Positions count items since the start, and wrap. Going round, `read <= published <= written <=
//! read + capacity`. Each end keeps its last sight of the other's position, and touches the other's
//! cache line only when that sight says "full" or "empty".

use std::fmt;

use crossbeam_utils::CachePadded;

use crate::slots::{Slots, View};
use crate::sync::Arc;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicBool, AtomicUsize};

const STREAM_ITEMS: usize = 16;
const STREAM_PAUSES: usize = 8;

/// Makes a ring that holds exactly `capacity` items.
///
/// # Panics
/// If `capacity` is zero, or more than memory can hold.
pub fn ring<T>(capacity: usize) -> (Producer<T>, Consumer<T>) {
    assert!(capacity > 0, "a ring must hold at least one item");
    let shared = Arc::new(Shared {
        published: CachePadded::new(AtomicUsize::new(0)),
        read: CachePadded::new(AtomicUsize::new(0)),
        closed: AtomicBool::new(false),
        abandoned: AtomicBool::new(false),
        slots: Slots::new(capacity),
    });
    let producer = Producer {
        slots: shared.slots.view(),
        published: 0,
        unpublished: 0,
        limit: capacity,
        capacity,
        shared: shared.clone(),
    };
    (producer, Consumer { slots: shared.slots.view(), read: 0, limit: 0, found: 0, shared })
}

struct Shared<T> {
    /// Slots from `read` up to here hold items, and are the consumer's. The rest are the producer's.
    published: CachePadded<AtomicUsize>,
    read: CachePadded<AtomicUsize>,
    /// Set after the last store to `published`.
    closed: AtomicBool,
    /// The consumer is gone.
    abandoned: AtomicBool,
    slots: Slots<T>,
}

impl<T> Drop for Shared<T> {
    fn drop(&mut self) {
        let (slots, read) = (self.slots.view(), self.read.load(Relaxed));
        for offset in 0..self.published.load(Relaxed).wrapping_sub(read) {
            // SAFETY: both ends are gone, and these slots hold the items that were never read.
            unsafe { slots.slot(read.wrapping_add(offset)).drop_in_place() };
        }
    }
}

/// The ring had no room (or was closed), and hands the item back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Full<T>(pub T);

impl<T> fmt::Debug for Full<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Full")
    }
}

impl<T> fmt::Display for Full<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("the ring is full")
    }
}

impl<T> std::error::Error for Full<T> {}

/// The writing end of a [`ring`]. Dropping it closes the ring.
pub struct Producer<T> {
    slots: View<T>,
    published: usize,
    /// Counted apart, so that a write and a push each store to only one of the two: while another
    /// core has a line, the processor can hold only so many stores.
    unpublished: usize,
    /// What is written may reach this without another look at the consumer.
    limit: usize,
    /// Zero once closed.
    capacity: usize,
    shared: Arc<Shared<T>>,
}

// SAFETY: a slot belongs to one end at a time, and changes hands by a release and an acquire.
unsafe impl<T: Send> Send for Producer<T> {}

impl<T> Producer<T> {
    #[inline(always)]
    fn written(&self) -> usize {
        self.published.wrapping_add(self.unpublished)
    }

    /// How many more items fit now. [`has_room`](Self::has_room) is cheaper.
    #[inline]
    pub fn room(&mut self) -> usize {
        if self.capacity > 0 {
            self.limit = self.shared.read.load(Acquire).wrapping_add(self.capacity);
        }
        self.limit.wrapping_sub(self.written())
    }

    /// Whether the next `count` writes will succeed. It looks at the consumer only if it must.
    #[inline]
    pub fn has_room(&mut self, count: usize) -> bool {
        self.limit.wrapping_sub(self.written()) >= count || self.room() >= count
    }

    /// Stores an item, which the consumer sees after the next [`publish`](Self::publish).
    #[inline(always)]
    pub fn write(&mut self, item: T) -> Result<(), Full<T>> {
        if !self.has_room(1) {
            return Err(Full(item));
        }
        // SAFETY: there is room.
        unsafe { self.fill_slot(item) };
        self.unpublished += 1;
        Ok(())
    }

    /// Like [`write`](Self::write), but makes the item only once there is room. That lets the
    /// compiler build a large item in its slot.
    #[inline(always)]
    pub fn write_with(&mut self, make: impl FnOnce() -> T) -> Result<(), Full<()>> {
        if !self.has_room(1) {
            return Err(Full(()));
        }
        // SAFETY: there is room.
        unsafe { self.fill_slot(make()) };
        self.unpublished += 1;
        Ok(())
    }

    /// # Safety
    /// What is written must be short of `limit`.
    #[inline(always)]
    unsafe fn fill_slot(&mut self, item: T) {
        let position = self.written();
        // A store that misses the cache holds up all the stores behind it.
        if self.limit.wrapping_sub(position) > View::<T>::AHEAD {
            self.slots.prefetch_to_write(position);
        }
        // SAFETY: short of `limit`, the consumer has left the slot, and `shared` keeps it alive.
        unsafe { self.slots.slot(position).write(item) };
    }

    /// Shows the consumer all that was written. With nothing new, it touches nothing shared.
    #[inline]
    pub fn publish(&mut self) {
        if self.unpublished > 0 {
            (self.published, self.unpublished) = (self.written(), 0);
            self.shared.published.store(self.published, Release);
        }
    }

    /// How many items wait for [`publish`](Self::publish).
    #[inline]
    pub fn unpublished(&self) -> usize {
        self.unpublished
    }

    /// Publishes this item together with all that was written. A full ring still publishes the rest.
    #[inline(always)]
    pub fn push(&mut self, item: T) -> Result<(), Full<T>> {
        if !self.has_room(1) {
            self.publish();
            return Err(Full(item));
        }
        let published = self.written().wrapping_add(1);
        // SAFETY: there is room.
        unsafe { self.fill_slot(item) };
        // A stream of pushes is spared this store.
        if self.unpublished > 0 {
            self.unpublished = 0;
        }
        self.published = published;
        self.shared.published.store(published, Release);
        Ok(())
    }

    /// Publishes, and says that nothing more will come. A closed ring has no room.
    pub fn close(&mut self) {
        self.publish();
        self.capacity = 0;
        self.limit = self.published;
        self.shared.closed.store(true, Release);
    }

    /// Whether the consumer was dropped, so that no room will come free again.
    pub fn is_abandoned(&self) -> bool {
        self.shared.abandoned.load(Acquire)
    }
}

impl<T> Drop for Producer<T> {
    fn drop(&mut self) {
        self.close();
    }
}

impl<T> fmt::Debug for Producer<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Producer").field("written", &self.written()).finish_non_exhaustive()
    }
}

/// The reading end of a [`ring`].
pub struct Consumer<T> {
    slots: View<T>,
    read: usize,
    /// `read` may reach this without another look at the producer.
    limit: usize,
    /// How many items the last look found.
    found: usize,
    shared: Arc<Shared<T>>,
}

// SAFETY: as for `Producer`.
unsafe impl<T: Send> Send for Consumer<T> {}

impl<T> Consumer<T> {
    /// How many published items wait now.
    #[inline]
    pub fn waiting(&mut self) -> usize {
        self.limit = self.shared.published.load(Acquire);
        self.limit.wrapping_sub(self.read)
    }

    #[inline(always)]
    fn oldest(&mut self) -> Option<*mut T> {
        (self.read != self.limit || self.look_again()).then(|| self.slots.slot(self.read))
    }

    /// Each look takes a cache line from the producer and stalls it. So in a stream, where it has
    /// just found many items, the consumer first lets the producer get on.
    #[inline]
    fn look_again(&mut self) -> bool {
        if self.found >= STREAM_ITEMS {
            (0..STREAM_PAUSES).for_each(|_| std::hint::spin_loop());
        }
        self.found = self.waiting();
        self.found > 0
    }

    /// The oldest item, where it lies.
    #[inline(always)]
    pub fn peek(&mut self) -> Option<&T> {
        // SAFETY: the slot holds a published item, and stays ours while `self` is borrowed.
        self.oldest().map(|slot| unsafe { &*slot })
    }

    /// Takes the oldest item.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<T> {
        // SAFETY: the slot holds a published item, and the next line moves past it for good.
        let item = unsafe { self.oldest()?.read() };
        if self.limit.wrapping_sub(self.read) > View::<T>::AHEAD {
            self.slots.prefetch_to_read(self.read);
        }
        self.read = self.read.wrapping_add(1);
        self.shared.read.store(self.read, Release);
        Some(item)
    }

    /// Gives `take` up to `count_max` items, oldest first, and then frees their slots together.
    /// Says how many they were.
    #[inline]
    pub fn pop_many(&mut self, count_max: usize, mut take: impl FnMut(T)) -> usize
    where
        T: Copy,
    {
        let known = self.limit.wrapping_sub(self.read);
        let count = if known < count_max { self.waiting().min(count_max) } else { count_max };
        for offset in 0..count {
            // SAFETY: short of `limit`, the slot holds a published item, which may be copied.
            take(unsafe { self.slots.slot(self.read.wrapping_add(offset)).read() });
        }
        if count > 0 {
            self.read = self.read.wrapping_add(count);
            self.shared.read.store(self.read, Release);
        }
        count
    }

    /// Drops the item that [`peek`](Self::peek) gave, and frees its slot.
    ///
    /// # Panics
    /// If the ring is empty.
    #[inline(always)]
    pub fn advance(&mut self) {
        assert!(self.pop().is_some(), "advanced past the end of a ring");
    }

    /// Whether the ring is closed and every item has been read.
    #[inline]
    pub fn is_finished(&mut self) -> bool {
        // In this order: an item may be published between a look at the ring and the closing.
        self.shared.closed.load(Acquire) && self.waiting() == 0
    }
}

impl<T> Drop for Consumer<T> {
    fn drop(&mut self) {
        self.shared.abandoned.store(true, Release);
    }
}

impl<T> fmt::Debug for Consumer<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Consumer").field("read", &self.read).finish_non_exhaustive()
    }
}
