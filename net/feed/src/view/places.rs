//! Finds a visible order's place by its number. Within its room, it never allocates or pauses.

use uncross_core::OrderId;

use crate::depth::Key;

/// No node. The first one holds nothing.
const NIL: u32 = 0;

/// A chained hash table. A partition's numbers are consecutive, so new orders are neighbours in it.
pub(super) struct Places {
    /// A power of two of them.
    buckets: Box<[u32]>,
    nodes: Vec<Node>,
    free: u32,
}

#[derive(Clone, Copy)]
#[repr(C, packed(4))]
struct Node {
    id: u64,
    key: Key,
    /// In its bucket, or among the free ones.
    next: u32,
}

impl Places {
    pub(super) fn new(orders: usize) -> Places {
        // Filled with ones first, which takes the page faults now.
        let mut nodes = Vec::new();
        nodes.resize(orders + 1, Node { id: 1, key: (1, 1), next: NIL });
        nodes.truncate(1);
        let mut buckets = vec![1; orders.max(1024).next_power_of_two()].into_boxed_slice();
        std::hint::black_box(&mut buckets).fill(NIL);
        Places { buckets, nodes, free: NIL }
    }

    #[inline]
    fn bucket(&self, id: OrderId) -> usize {
        id.serial() as usize & (self.buckets.len() - 1)
    }

    /// The node before an order's, or [`NIL`], and its own.
    #[inline]
    fn find(&self, id: OrderId) -> Option<(u32, u32)> {
        let (mut before, mut at) = (NIL, self.buckets[self.bucket(id)]);
        while at != NIL && { self.nodes[at as usize].id } != id.0 {
            (before, at) = (at, self.nodes[at as usize].next);
        }
        (at != NIL).then_some((before, at))
    }

    #[inline]
    pub(super) fn get(&self, id: OrderId) -> Option<Key> {
        self.find(id).map(|(_, at)| self.nodes[at as usize].key)
    }

    /// For an order that has no place.
    #[inline]
    pub(super) fn insert(&mut self, id: OrderId, key: Key) {
        let bucket = self.bucket(id);
        let node = Node { id: id.0, key, next: self.buckets[bucket] };
        if self.free == NIL {
            self.buckets[bucket] = self.nodes.len() as u32;
            self.nodes.push(node);
        } else {
            self.buckets[bucket] = self.free;
            self.free = std::mem::replace(&mut self.nodes[self.free as usize], node).next;
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, id: OrderId) {
        let Some((before, at)) = self.find(id) else { return };
        let next = self.nodes[at as usize].next;
        match before {
            NIL => self.buckets[self.bucket(id)] = next,
            _ => self.nodes[before as usize].next = next,
        }
        self.nodes[at as usize].next = std::mem::replace(&mut self.free, at);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;

    #[test]
    fn it_agrees_with_a_map_when_numbers_share_buckets() {
        let mut random = fastrand::Rng::with_seed(6);
        let (mut places, mut map) = (Places::new(10), HashMap::new());
        for step in 0..5_000 {
            let id = OrderId((random.u64(..8) * 1024 + random.u64(..3)) * 1000);
            assert_eq!(places.get(id), map.get(&id).copied());
            if map.remove(&id).is_some() {
                places.remove(id);
            } else {
                map.insert(id, (1, step));
                places.insert(id, (1, step));
            }
        }
        assert!(places.nodes.len() <= 25);
    }
}
