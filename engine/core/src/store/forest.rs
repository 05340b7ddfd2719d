//! AVL trees that share one pool of nodes, and know the sum of the weights under each node.

use std::ops::{Index, IndexMut};

use super::table::{NIL, Slot, Table, chain};
use crate::CapacityError;
use crate::capacity::Pause;

/// A node keeps its slot for life, in a tree or outside any.
#[derive(Clone, Default)]
#[repr(align(64))]
pub(crate) struct Node<K, V> {
    pub key: K,
    pub value: V,
    weight: u64,
    /// Of this node and all below it. Kept only while it is in a tree.
    sum: u64,
    children: [Slot; 2],
    /// In a free node, the next free one.
    parent: Slot,
    /// 0 outside a tree.
    height: u8,
}

impl<K, V> Node<K, V> {
    #[inline(always)]
    pub(crate) fn weight(&self) -> u64 {
        self.weight
    }

    #[inline(always)]
    pub(crate) fn is_in_tree(&self) -> bool {
        self.height != 0
    }
}

/// A tree, cut after a key.
pub(crate) struct Split {
    /// The last node at or before the key.
    pub last: Slot,
    /// The first node after it.
    pub next: Slot,
    /// The weight of all nodes up to `last`.
    pub sum: u64,
}

/// A tree is named by its root, which its owner keeps. Keys are unique in a tree.
pub(crate) struct Forest<K, V> {
    nodes: Table<Node<K, V>>,
    free: Slot,
}

impl<K: Ord + Copy + Default, V: Clone + Default> Forest<K, V> {
    /// The owner sees to it that no more than `count` nodes are ever needed.
    pub(crate) fn new(count: u32, pause: Pause) -> Result<Self, CapacityError> {
        let nodes =
            Table::chained_for_worst_case(count, Node::default(), |node| &mut node.parent, pause)?;
        Ok(Forest { nodes, free: 1 })
    }

    /// A node outside any tree.
    #[inline(always)]
    pub(crate) fn create(&mut self, key: K, value: V, weight: u64) -> Slot {
        let slot = if self.free == NIL { self.nodes.extend(Node::default()) } else { self.free };
        let node = &mut self.nodes[slot];
        self.free = node.parent;
        (node.key, node.value, node.weight) = (key, value, weight);
        slot
    }

    /// Frees a node that is outside any tree.
    #[inline(always)]
    pub(crate) fn destroy(&mut self, slot: Slot) {
        self.nodes[slot].parent = self.free;
        self.free = slot;
    }

    /// Returns the node's value, which usually changes with it.
    #[inline(always)]
    pub(crate) fn add_weight(&mut self, slot: Slot, change: i64) -> &mut V {
        if self.nodes[slot].is_in_tree() {
            self.add_to_sums(slot, change);
        }
        let node = &mut self.nodes[slot];
        node.weight = node.weight.wrapping_add_signed(change);
        &mut node.value
    }

    #[cold]
    fn add_to_sums(&mut self, mut slot: Slot, change: i64) {
        while slot != NIL {
            let node = &mut self.nodes[slot];
            node.sum = node.sum.wrapping_add_signed(change);
            slot = node.parent;
        }
    }

    pub(crate) fn insert(&mut self, root: &mut Slot, slot: Slot) {
        let key = self[slot].key;
        let (mut parent, mut way, mut at) = (NIL, 0, *root);
        while at != NIL {
            (parent, way) = (at, usize::from(key > self[at].key));
            at = self[at].children[way];
        }
        self[slot].children = [NIL; 2];
        self[slot].parent = parent;
        match parent {
            NIL => *root = slot,
            _ => self[parent].children[way] = slot,
        }
        self.repair(root, slot);
    }

    pub(crate) fn remove(&mut self, root: &mut Slot, slot: Slot) {
        let ([left, right], parent) = (self[slot].children, self[slot].parent);
        let (heir, lowest_changed) = if left == NIL || right == NIL {
            (left.max(right), parent)
        } else {
            let heir = self.first(right);
            let above = self[heir].parent;
            if heir != right {
                self.link(above, 0, self[heir].children[1]);
                self.link(heir, 1, right);
            }
            self.link(heir, 0, left);
            (heir, if heir == right { heir } else { above })
        };
        self.replace(root, slot, heir);
        self[slot].height = 0;
        self.repair(root, lowest_changed);
    }

    pub(crate) fn first(&self, root: Slot) -> Slot {
        chain(root, |at| self[at].children[0]).last().unwrap_or(NIL)
    }

    pub(crate) fn next(&self, mut slot: Slot) -> Slot {
        if self[slot].children[1] != NIL {
            return self.first(self[slot].children[1]);
        }
        loop {
            let parent = self[slot].parent;
            if parent == NIL || self[parent].children[0] == slot {
                return parent;
            }
            slot = parent;
        }
    }

    /// The nodes from this one on, in order.
    pub(crate) fn onward(&self, slot: Slot) -> impl Iterator<Item = Slot> {
        chain(slot, |at| self.next(at))
    }

    pub(crate) fn root_of(&self, slot: Slot) -> Slot {
        chain(slot, |at| self[at].parent).last().unwrap_or(NIL)
    }

    pub(crate) fn total(&self, root: Slot) -> u64 {
        self[root].sum
    }

    pub(crate) fn split(&self, root: Slot, key: K) -> Split {
        let (mut split, mut at) = (Split { last: NIL, next: NIL, sum: 0 }, root);
        while at != NIL {
            let node = &self[at];
            if node.key <= key {
                split.sum += node.sum - self[node.children[1]].sum;
                (split.last, at) = (at, node.children[1]);
            } else {
                (split.next, at) = (at, node.children[0]);
            }
        }
        split
    }

    pub(crate) fn find(&self, root: Slot, key: K) -> Option<Slot> {
        let mut at = root;
        while at != NIL && self[at].key != key {
            at = self[at].children[usize::from(key > self[at].key)];
        }
        (at != NIL).then_some(at)
    }

    fn link(&mut self, parent: Slot, way: usize, child: Slot) {
        self[parent].children[way] = child;
        self[child].parent = parent;
    }

    /// Hangs `new` where `old` hangs.
    fn replace(&mut self, root: &mut Slot, old: Slot, new: Slot) {
        match self[old].parent {
            NIL => (*root, self[new].parent) = (new, NIL),
            parent => self.link(parent, usize::from(self[parent].children[1] == old), new),
        }
    }

    /// Renews a node's height and sum, and tells how much taller its right side is.
    fn refresh(&mut self, slot: Slot) -> i32 {
        let [left, right] = self[slot].children.map(|child| (self[child].height, self[child].sum));
        let node = &mut self[slot];
        (node.height, node.sum) = (left.0.max(right.0) + 1, left.1 + right.1 + node.weight);
        i32::from(right.0) - i32::from(left.0)
    }

    /// Lifts a node's child above it, and returns that child.
    fn rotate(&mut self, root: &mut Slot, slot: Slot, way: usize) -> Slot {
        let child = self[slot].children[way];
        self.replace(root, slot, child);
        self.link(slot, way, self[child].children[1 - way]);
        self.link(child, 1 - way, slot);
        self.refresh(slot);
        self.refresh(child);
        child
    }

    /// Restores balance and sums from this node up.
    fn repair(&mut self, root: &mut Slot, mut slot: Slot) {
        while slot != NIL {
            let lean = self.refresh(slot);
            if lean.abs() > 1 {
                let way = usize::from(lean > 0);
                let child = self[slot].children[way];
                let heights = self[child].children.map(|below| self[below].height);
                if heights[1 - way] > heights[way] {
                    self.rotate(root, child, 1 - way);
                }
                slot = self.rotate(root, slot, way);
            }
            slot = self[slot].parent;
        }
    }
}

impl<K, V> Index<Slot> for Forest<K, V> {
    type Output = Node<K, V>;

    #[inline(always)]
    fn index(&self, slot: Slot) -> &Node<K, V> {
        &self.nodes[slot]
    }
}

impl<K, V> IndexMut<Slot> for Forest<K, V> {
    #[inline(always)]
    fn index_mut(&mut self, slot: Slot) -> &mut Node<K, V> {
        &mut self.nodes[slot]
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn a_tree_agrees_with_a_map_and_stays_balanced() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut forest, mut root) = (Forest::<i64, ()>::new(300, &mut || {}).unwrap(), NIL);
        let mut weights = BTreeMap::new();
        for _ in 0..5000 {
            let (key, weight) = (random.i64(0..300), random.u64(1..100));
            match forest.find(root, key) {
                Some(slot) if random.bool() => {
                    forest.remove(&mut root, slot);
                    forest.destroy(slot);
                    weights.remove(&key);
                }
                found => {
                    let slot = found.unwrap_or_else(|| forest.create(key, (), 0));
                    forest.add_weight(slot, weight as i64);
                    found.is_none().then(|| forest.insert(&mut root, slot));
                    *weights.entry(key).or_insert(0) += weight;
                }
            }
            let keys = forest.onward(forest.first(root)).map(|slot| forest[slot].key);
            assert!(keys.eq(weights.keys().copied()));
            assert_eq!(forest.split(root, key).sum, weights.range(..=key).map(|(_, w)| w).sum());
            assert!(forest[root].height <= 11, "the most for 300 nodes");
        }
    }
}
