//! The memory of a ring.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

const LINE_BYTES: usize = 64;
/// Processors fetch lines in pairs.
const ALIGNMENT_BYTES: usize = 2 * LINE_BYTES;

/// A power of two of uninitialised slots, indexed by a position that wraps. It never drops a `T`.
pub(crate) struct Slots<T> {
    view: View<T>,
    layout: Layout,
}

/// An address of [`Slots`], which each end keeps in its own cache line.
pub(crate) struct View<T> {
    first: NonNull<T>,
    mask: usize,
    /// One cell a slot, through which `loom` sees each access.
    #[cfg(loom)]
    witnesses: std::sync::Arc<[loom::cell::UnsafeCell<()>]>,
}

impl<T> Slots<T> {
    pub(crate) fn new(count_min: usize) -> Self {
        let count = count_min.checked_next_power_of_two().expect("a ring must fit in memory");
        let layout = size_of::<T>()
            .checked_mul(count)
            .and_then(|bytes| {
                Layout::from_size_align(bytes.max(1), align_of::<T>().max(ALIGNMENT_BYTES)).ok()
            })
            .expect("a ring must fit in memory");
        // SAFETY: the layout's size is not zero.
        let Some(bytes) = NonNull::new(unsafe { alloc::alloc(layout) }) else {
            alloc::handle_alloc_error(layout)
        };
        // Take the page faults now, not under the first orders. Zeros could be optimised away.
        // SAFETY: these are the bytes just allocated.
        unsafe { bytes.write_bytes(0xff, layout.size()) };
        let view = View {
            first: bytes.cast(),
            mask: count - 1,
            #[cfg(loom)]
            witnesses: (0..count).map(|_| loom::cell::UnsafeCell::new(())).collect(),
        };
        Self { view, layout }
    }

    pub(crate) fn view(&self) -> View<T> {
        View {
            first: self.view.first,
            mask: self.view.mask,
            #[cfg(loom)]
            witnesses: self.view.witnesses.clone(),
        }
    }
}

impl<T> Drop for Slots<T> {
    fn drop(&mut self) {
        // SAFETY: `new` allocated this address with this layout.
        unsafe { alloc::dealloc(self.view.first.as_ptr().cast(), self.layout) }
    }
}

impl<T> View<T> {
    /// How many slots ahead a prefetch looks: a kilobyte or so.
    pub(crate) const AHEAD: usize = 1024 / size_of::<T>().next_power_of_two() + 1;

    /// The slot of a position, valid for as long as the [`Slots`] live.
    #[inline(always)]
    pub(crate) fn slot(&self, position: usize) -> *mut T {
        #[cfg(loom)]
        self.witnesses[position & self.mask].with_mut(|_| ());
        self.first.as_ptr().wrapping_add(position & self.mask)
    }

    /// The cache lines of the slot that is [`AHEAD`](Self::AHEAD) of a position. Only the first few
    /// of a large item.
    #[inline(always)]
    fn lines_ahead(&self, position: usize) -> impl Iterator<Item = usize> {
        let slot = self.first.as_ptr().wrapping_add(position.wrapping_add(Self::AHEAD) & self.mask);
        (0..size_of::<T>().div_ceil(LINE_BYTES).min(4))
            .map(move |line| slot.addr() + line * LINE_BYTES)
    }

    #[inline(always)]
    pub(crate) fn prefetch_to_write(&self, position: usize) {
        for _line in self.lines_ahead(position) {
            #[cfg(all(target_arch = "x86_64", not(miri)))]
            // SAFETY: a prefetch is a hint: it neither faults nor changes anything.
            unsafe {
                std::arch::asm!("prefetchw [{}]", in(reg) _line, options(nomem, nostack, preserves_flags));
            }
        }
    }

    #[inline(always)]
    pub(crate) fn prefetch_to_read(&self, position: usize) {
        for _line in self.lines_ahead(position) {
            #[cfg(all(target_arch = "x86_64", not(miri)))]
            // SAFETY: as above.
            unsafe {
                std::arch::asm!("prefetcht0 [{}]", in(reg) _line, options(nomem, nostack, preserves_flags));
            }
        }
    }
}
