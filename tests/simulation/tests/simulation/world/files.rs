//! A file system that promises no more than POSIX does. What was not synced may be lost in any part:
//! a write sector by sector, and a change to a folder whole.

use std::collections::BTreeMap;

use super::World;

const SECTOR_BYTES: usize = 512;

/// An index into [`Files::nodes`].
pub(super) type Inode = usize;

#[derive(Default)]
pub(super) struct Node {
    pub is_folder: bool,
    /// What a read gives.
    pub cached: Vec<u8>,
    stored: Vec<u8>,
    /// What the cache has and the store may not, each with its number.
    changes: Vec<(u64, Change)>,
}

enum Change {
    Write(usize, Vec<u8>),
    Resize(usize),
}

/// Names that change together, as in a rename. Syncing `folder` makes that last.
struct Naming {
    number: u64,
    folder: String,
    names: Vec<(String, Option<Inode>)>,
}

pub(super) struct Files {
    pub nodes: Vec<Node>,
    pub names: BTreeMap<String, Inode>,
    stored_names: BTreeMap<String, Inode>,
    namings: Vec<Naming>,
    /// The last change's number.
    pub changes: u64,
}

pub(super) fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

fn put(content: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    grow(content, offset);
    let inside = bytes.len().min(content.len() - offset);
    content[offset..offset + inside].copy_from_slice(&bytes[..inside]);
    content.extend_from_slice(&bytes[inside..]);
}

fn grow(content: &mut Vec<u8>, length: usize) {
    content.extend_from_slice(&vec![0; length.saturating_sub(content.len())]);
}

impl Change {
    fn apply(&self, content: &mut Vec<u8>) {
        match self {
            Change::Write(offset, bytes) => put(content, *offset, bytes),
            Change::Resize(length) => {
                content.truncate(*length);
                grow(content, *length);
            }
        }
    }
}

fn rename(names: &mut BTreeMap<String, Inode>, changes: &[(String, Option<Inode>)]) {
    for (path, inode) in changes {
        match inode {
            Some(inode) => names.insert(path.clone(), *inode),
            None => names.remove(path),
        };
    }
}

impl Files {
    /// With the root, whose path is empty, and these folders.
    pub(super) fn new(folders: &[&str]) -> Files {
        let paths = || [""].iter().chain(folders);
        let nodes = paths().map(|_| Node { is_folder: true, ..Node::default() }).collect();
        let names: BTreeMap<_, _> = paths().map(|path| path.to_string()).zip(0..).collect();
        Files { nodes, stored_names: names.clone(), names, namings: Vec::new(), changes: 0 }
    }

    pub(super) fn add(&mut self, is_folder: bool) -> Inode {
        self.nodes.push(Node { is_folder, ..Node::default() });
        self.nodes.len() - 1
    }

    /// The first name's folder is the one to sync.
    pub(super) fn name(&mut self, names: &[(&str, Option<Inode>)]) {
        let names: Vec<_> = names.iter().map(|(path, inode)| (path.to_string(), *inode)).collect();
        rename(&mut self.names, &names);
        self.changes += 1;
        let folder = parent(&names[0].0).to_owned();
        self.namings.push(Naming { number: self.changes, folder, names });
    }

    pub(super) fn write(&mut self, inode: Inode, offset: usize, bytes: &[u8]) {
        self.change(inode, Change::Write(offset, bytes.to_vec()));
    }

    pub(super) fn resize(&mut self, inode: Inode, length: usize) {
        self.change(inode, Change::Resize(length));
    }

    fn change(&mut self, inode: Inode, change: Change) {
        change.apply(&mut self.nodes[inode].cached);
        self.changes += 1;
        self.nodes[inode].changes.push((self.changes, change));
    }

    /// Stores a file's or folder's changes up to number `last`.
    pub(super) fn sync(&mut self, inode: Inode, path: &str, last: u64) {
        let Node { is_folder, stored, changes, .. } = &mut self.nodes[inode];
        changes.extract_if(.., |it| it.0 <= last).for_each(|(_, change)| change.apply(stored));
        if *is_folder {
            let due = self.namings.extract_if(.., |it| it.folder == path && it.number <= last);
            due.for_each(|naming| rename(&mut self.stored_names, &naming.names));
        }
    }

    /// As on Linux, a failed sync leaves its pages in the cache, marked clean: no later sync
    /// stores them.
    pub(super) fn fail_sync(&mut self, inode: Inode) {
        for (_, change) in &mut self.nodes[inode].changes {
            if let Change::Write(offset, bytes) = change {
                *change = Change::Write(*offset + bytes.len(), Vec::new());
            }
        }
    }

    pub(super) fn lose_power(&mut self, world: &World) {
        for naming in self.namings.drain(..) {
            if world.one_in(2) {
                rename(&mut self.stored_names, &naming.names);
            } else if naming.names.len() > 1 {
                world.note("a lost rename");
            }
        }
        // A folder sorts before all that is in it.
        self.names.clear();
        for (path, inode) in &self.stored_names {
            if path.is_empty() || self.names.contains_key(parent(path)) {
                self.names.insert(path.clone(), *inode);
            }
        }
        self.stored_names = self.names.clone();
        self.nodes.iter_mut().for_each(|node| node.lose_power(world));
    }
}

impl Node {
    fn lose_power(&mut self, world: &World) {
        let (kept_percent, mut has_lost) = (world.pick(&[0, 50, 90, 100]), false);
        for (_, change) in self.changes.drain(..) {
            let Change::Write(offset, bytes) = &change else {
                if world.draw(..100) < kept_percent {
                    change.apply(&mut self.stored);
                }
                continue;
            };
            let (mut at, end, mut kept, mut lost) = (*offset, offset + bytes.len(), false, false);
            while at < end {
                let next = (at + 1).next_multiple_of(SECTOR_BYTES).min(end);
                if world.draw(..100) < kept_percent {
                    put(&mut self.stored, at, &bytes[at - offset..next - offset]);
                    kept = true;
                    has_lost.then(|| world.note("sectors that landed out of order"));
                } else {
                    (lost, has_lost) = (true, true);
                }
                at = next;
            }
            lost.then(|| world.note(if kept { "a torn write" } else { "a lost write" }));
        }
        self.cached = self.stored.clone();
    }
}
