//! Memory that is shared with the kernel, and the rings in it.

use std::marker::PhantomData;
use std::os::fd::RawFd;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{io, ptr};

pub(super) struct Mapping {
    pub(super) start: *mut u8,
    pub(super) bytes: usize,
}

// SAFETY: it only owns the memory. Whoever goes through `start` answers for that.
unsafe impl Send for Mapping {}
// SAFETY: as above.
unsafe impl Sync for Mapping {}

impl Mapping {
    /// Part of a socket, or else fresh memory. It is faulted in.
    pub(super) fn new(bytes: usize, of: Option<(RawFd, u64)>) -> io::Result<Mapping> {
        let (socket, offset) = of.unwrap_or((-1, 0));
        let kind = if of.is_some() { libc::MAP_SHARED } else { libc::MAP_PRIVATE | libc::MAP_ANON };
        let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, kind | libc::MAP_POPULATE);
        // SAFETY: the kernel chooses the place, so nothing is mapped over.
        match unsafe { libc::mmap(ptr::null_mut(), bytes, access, flags, socket, offset as _) } {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            start => Ok(Mapping { start: start.cast(), bytes }),
        }
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: it is this mapping, which nothing borrows any more.
        unsafe { libc::munmap(self.start.cast(), self.bytes) };
    }
}

/// One end of a ring whose other end is the kernel's: either it is pushed to, or popped from.
pub(super) struct Ring<T> {
    mapping: Mapping,
    offsets: libc::xdp_ring_offset,
    /// A power of two.
    slots: u32,
    /// How many were pushed or popped here. The kernel learns of it when it is published.
    position: u32,
    entries: PhantomData<T>,
}

impl<T: Copy> Ring<T> {
    /// # Safety
    /// `offsets` must be the kernel's, for a ring of so many `T` at this `page` of the socket.
    pub(super) unsafe fn map(
        socket: RawFd,
        page: u64,
        offsets: libc::xdp_ring_offset,
        slots: u32,
    ) -> io::Result<Ring<T>> {
        let bytes = offsets.desc as usize + slots as usize * size_of::<T>();
        let mapping = Mapping::new(bytes, Some((socket, page)))?;
        Ok(Ring { mapping, offsets, slots, position: 0, entries: PhantomData })
    }

    #[inline]
    fn word(&self, offset: u64) -> &AtomicU32 {
        // SAFETY: the kernel's offsets name aligned words of the mapping, which it uses atomically.
        unsafe { AtomicU32::from_ptr(self.mapping.start.add(offset as usize).cast()) }
    }

    #[inline]
    fn advance(&mut self) -> *mut T {
        let slot = (self.position & (self.slots - 1)) as usize;
        self.position = self.position.wrapping_add(1);
        self.mapping.start.wrapping_add(self.offsets.desc as usize + slot * size_of::<T>()).cast()
    }

    /// Whether the driver sleeps until a system call wakes it.
    #[inline]
    pub(super) fn needs_wakeup(&self) -> bool {
        self.word(self.offsets.flags).load(Ordering::Relaxed) & libc::XDP_RING_NEED_WAKEUP != 0
    }

    /// How many were pushed that the kernel has not taken.
    #[inline]
    pub(super) fn untaken(&self) -> u32 {
        self.position.wrapping_sub(self.word(self.offsets.consumer).load(Ordering::Acquire))
    }

    /// The ring must have a slot for each frame that can be in it.
    #[inline]
    pub(super) fn push(&mut self, entry: T) {
        // SAFETY: the slot lies in the mapping, and the kernel reads it only once it is published.
        unsafe { self.advance().write(entry) };
    }

    #[inline]
    pub(super) fn publish_pushed(&self) {
        self.word(self.offsets.producer).store(self.position, Ordering::Release);
    }

    #[inline]
    pub(super) fn can_pop(&self) -> bool {
        self.word(self.offsets.producer).load(Ordering::Acquire) != self.position
    }

    #[inline]
    pub(super) fn pop(&mut self) -> Option<T> {
        // SAFETY: the slot lies in the mapping, and the kernel has published it.
        self.can_pop().then(|| unsafe { self.advance().read() })
    }

    #[inline]
    pub(super) fn publish_popped(&self) {
        self.word(self.offsets.consumer).store(self.position, Ordering::Release);
    }
}
