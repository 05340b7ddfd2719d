//! Preallocated storage, addressed by slot.

use std::ops::{Index, IndexMut};

use crate::CapacityError;
use crate::capacity::{FAULTED_MAX, Pause, fill, reserved};

/// A place in a [`Table`].
pub(crate) type Slot = u32;

/// No slot. Slot 0 exists but holds nothing, so a link to it may be written without a test.
pub(crate) const NIL: Slot = 0;

/// Slots 1 to `count`, and [`NIL`].
pub(crate) struct Table<T>(Vec<T>);

impl<T: Clone> Table<T> {
    pub(crate) fn new(count: u32, value: T, pause: Pause) -> Result<Table<T>, CapacityError> {
        let mut items = reserved(count as usize + 1)?;
        fill(&mut items, count as usize + 1, pause, |_| value.clone());
        Ok(Table(items))
    }

    /// A table whose first `ready` slots form one free list from slot 1, through the field that
    /// `link` picks. The others come from [`Table::extend`], and take no memory before.
    pub(crate) fn chained(
        (count, ready): (u32, u32),
        value: T,
        link: impl Fn(&mut T) -> &mut Slot,
        pause: Pause,
    ) -> Result<Table<T>, CapacityError> {
        let mut items = reserved(count as usize + 1)?;
        fill(&mut items, ready as usize + 1, pause, |slot| {
            let mut item = value.clone();
            if (1..ready as usize).contains(&slot) {
                *link(&mut item) = slot as Slot + 1;
            }
            item
        });
        Ok(Table(items))
    }

    /// The same for a worst case that is far from the usual one.
    pub(crate) fn chained_for_worst_case(
        count: u32,
        value: T,
        link: impl Fn(&mut T) -> &mut Slot,
        pause: Pause,
    ) -> Result<Table<T>, CapacityError> {
        Table::chained((count, count.min(FAULTED_MAX)), value, link, pause)
    }

    /// One more slot, for a free list that has run out.
    #[cold]
    pub(crate) fn extend(&mut self, value: T) -> Slot {
        assert!(self.0.len() < self.0.capacity(), "room was reserved for the worst case");
        self.0.push(value);
        self.0.len() as Slot - 1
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
