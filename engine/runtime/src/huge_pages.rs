//! An allocator that asks for huge pages behind large blocks.

use std::alloc::{GlobalAlloc, Layout, System};

const HUGE_PAGE_BYTES: usize = 2 << 20;

/// The system's allocator, but blocks of 2 MiB or more are offered to the kernel for transparent
/// huge pages. Pools and rings are read at random, and on small pages most such reads miss the TLB.
/// Where the kernel has none to give, nothing changes.
///
/// ```
/// #[global_allocator]
/// static ALLOCATOR: uncross_runtime::HugePages = uncross_runtime::HugePages;
///
/// let mut block = vec![7_u8; 1 << 20];
/// block.resize(5 << 20, 0);
/// assert_eq!(block.as_ptr().addr() % (2 << 20), 0);
/// block.truncate(10);
/// block.shrink_to_fit();
/// assert_eq!(block, [7; 10]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct HugePages;

/// What the system is asked for instead, if the block is large.
#[inline]
fn huge(layout: Layout) -> Option<Layout> {
    (layout.size() >= HUGE_PAGE_BYTES).then(|| layout.align_to(HUGE_PAGE_BYTES).ok())?
}

// SAFETY: every block is the system's, and goes back with the layout that it was made with.
unsafe impl GlobalAlloc for HugePages {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let huge = huge(layout);
        // SAFETY: the size is the caller's, which is not zero.
        let block = unsafe { System.alloc(huge.unwrap_or(layout)) };
        if huge.is_some() && !block.is_null() {
            // SAFETY: this advice changes no byte, and a refusal does no harm.
            unsafe { libc::madvise(block.cast(), layout.size(), libc::MADV_HUGEPAGE) };
        }
        block
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        if huge(layout).is_none() {
            // SAFETY: the caller's layout.
            return unsafe { System.alloc_zeroed(layout) };
        }
        // SAFETY: the caller's layout, and a block of its size.
        unsafe {
            let block = self.alloc(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `alloc` chose the same layout.
        unsafe { System.dealloc(block, huge(layout).unwrap_or(layout)) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller vouches for the block, and that the new size makes a layout.
        unsafe {
            if layout.size().max(size) < HUGE_PAGE_BYTES {
                return System.realloc(block, layout, size);
            }
            let new = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !new.is_null() {
                new.copy_from_nonoverlapping(block, layout.size().min(size));
                self.dealloc(block, layout);
            }
            new
        }
    }
}
