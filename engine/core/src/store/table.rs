//! Preallocated storage, addressed by slot.

use std::ops::{Index, IndexMut};

use crate::CapacityError;
use crate::capacity::filled;

/// A place in a [`Table`].
pub(crate) type Slot = u32;

/// No slot. Slot 0 exists but holds nothing, so a link to it may be written without a test.
pub(crate) const NIL: Slot = 0;

/// Slots 1 to `count`, and [`NIL`].
pub(crate) struct Table<T>(Box<[T]>);

impl<T: Clone> Table<T> {
    pub(crate) fn new(count: u32, value: T) -> Result<Table<T>, CapacityError> {
        Ok(Table(filled(count as usize + 1, value)?.into_boxed_slice()))
    }

    /// A table whose slots form one free list from slot 1, through the field that `link` picks.
    pub(crate) fn chained(
        count: u32,
        value: T,
        link: impl Fn(&mut T) -> &mut Slot,
    ) -> Result<Table<T>, CapacityError> {
        let mut table = Table::new(count, value)?;
        (1..count).for_each(|slot| *link(&mut table[slot]) = slot + 1);
        Ok(table)
    }
}

impl<T> Table<T> {
    /// For several accesses in a row, which then share one look at the table's place and size.
    #[inline(always)]
    pub(crate) fn view(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T> Index<Slot> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &T {
        &self.0[slot as usize]
    }
}

impl<T> IndexMut<Slot> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.0[slot as usize]
    }
}

/// The slots of a list, from `first` on.
pub(crate) fn chain(first: Slot, next: impl Fn(Slot) -> Slot) -> impl Iterator<Item = Slot> {
    let some = |slot| (slot != NIL).then_some(slot);
    std::iter::successors(some(first), move |&slot| some(next(slot)))
}
