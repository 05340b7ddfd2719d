//! The calls to the disk: how long they take, and how they fail.

use std::cell::{Cell, RefCell};
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Component, Path};

use fastrand::Rng;
use uncross_os::simulation::{self, Opening};

use super::files::{Files, Inode, parent};
use super::{OUTSIDE, Process, World};
use crate::verdict::Plant;

/// A call that changes the disk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Call {
    Create,
    Write,
    Truncate,
    Sync,
    Rename,
    Remove,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum DiskFault {
    /// One write fails.
    Write,
    /// One sync fails.
    Sync,
    /// No file can be made or grow, for as long as the process lives.
    Full,
}

#[derive(Clone)]
struct Open {
    inode: Inode,
    path: String,
    process: Process,
    /// Whether a sync through another descriptor has failed, which this one is yet to hear.
    missed_failure: bool,
}

pub(super) struct Disk {
    files: RefCell<Files>,
    open: RefCell<Vec<Open>>,
    /// Which open files hold their locks.
    locks: RefCell<Vec<usize>>,
    /// The next fault, and how many of its calls succeed first.
    fault: Cell<Option<(DiskFault, u32)>>,
    has_failed: Cell<bool>,
    /// One read or write in so many is short, and one sync slow.
    rarity: u64,
}

impl Disk {
    pub(super) fn new(random: &mut Rng) -> Disk {
        let (open, locks, fault, has_failed) = Default::default();
        let files = Files::new(&[crate::plan::FOLDER]).into();
        Disk { files, open, locks, fault, has_failed, rarity: 8 << random.u8(..5) }
    }
}

fn text(path: &Path) -> String {
    let names = path.components().filter(|it| matches!(it, Component::Normal(_)));
    names.flat_map(|name| ["/", name.as_os_str().to_str().unwrap()]).collect()
}

fn broken() -> io::Error {
    io::Error::other("simulated input/output error")
}

impl World {
    pub(crate) fn plan_disk_fault(&self, fault: DiskFault, after_calls: u32) {
        self.disk.fault.set(Some((fault, after_calls)));
    }

    /// Whether the venue's process has met a fault of the disk.
    pub(crate) fn disk_has_failed(&self) -> bool {
        self.disk.has_failed.get()
    }

    pub(crate) fn mend_disk(&self) {
        self.disk.fault.set(None);
        self.disk.has_failed.set(false);
    }

    pub(crate) fn lose_power(&self) {
        self.disk.files.borrow_mut().lose_power(self);
    }

    pub(super) fn release_disk(&self, process: Process) {
        let open = self.disk.open.borrow();
        self.disk.locks.borrow_mut().retain(|file| open[*file].process != process);
    }

    pub(super) fn note_crash_in(&self, call: Call, path: &str) {
        match call {
            Call::Write => self.note("a crash in a write"),
            Call::Sync => self.note("a crash in a sync"),
            Call::Rename => self.note("a crash in a rename"),
            _ => {}
        }
        path.contains("spare").then(|| self.note("a crash in a roll"));
        path.contains("snapshot").then(|| self.note("a crash in a snapshot"));
    }

    fn check_alive(&self) -> io::Result<()> {
        if self.is_alive(self.process()) { Ok(()) } else { Err(broken()) }
    }

    fn is_rare(&self) -> bool {
        !self.calm.get() && self.one_in(self.disk.rarity)
    }

    /// The time before a call takes effect, in which the process may end.
    fn begin(&self, call: Call, path: &str) -> io::Result<()> {
        self.check_alive()?;
        let duration_us = match call {
            Call::Sync if self.is_rare() => {
                self.note("a slow sync");
                self.draw(5_000..60_000)
            }
            Call::Sync => self.draw(50..600),
            _ => self.draw(..30),
        };
        self.spend(call, path, 1000 * duration_us);
        self.check_alive()
    }

    fn inject(&self, kind: DiskFault, path: &str) -> io::Result<()> {
        let planned = self.disk.fault.get().filter(|it| it.0 == kind && self.process() != OUTSIDE);
        let Some((_, left)) = planned else { return Ok(()) };
        let lasts = left > 0 || kind == DiskFault::Full;
        self.disk.fault.set(lasts.then_some((kind, left.saturating_sub(1))));
        if left > 0 {
            return Ok(());
        }
        if !self.disk.has_failed.replace(true) {
            self.tell(format_args!("disk fault {kind:?} in {path}"));
        }
        self.note(["a failed write", "a failed sync", "a full disk"][kind as usize]);
        Err(if kind == DiskFault::Full { ErrorKind::StorageFull.into() } else { broken() })
    }

    fn find(&self, path: &str) -> io::Result<Inode> {
        self.check_alive()?;
        self.disk.files.borrow().names.get(path).copied().ok_or(ErrorKind::NotFound.into())
    }

    /// Gives a new name to a new file or folder, or to the file that `inode` gives.
    fn create(&self, path: &str, inode: impl FnOnce(&mut Files) -> Inode) -> io::Result<Inode> {
        self.begin(Call::Create, path)?;
        self.find(parent(path))?;
        if self.find(path).is_ok() {
            return Err(ErrorKind::AlreadyExists.into());
        }
        self.inject(DiskFault::Full, path)?;
        let mut files = self.disk.files.borrow_mut();
        let inode = inode(&mut files);
        files.name(&[(path, Some(inode))]);
        Ok(inode)
    }

    fn opened(&self, inode: Inode, path: String) -> usize {
        let mut open = self.disk.open.borrow_mut();
        open.push(Open { inode, path, process: self.process(), missed_failure: false });
        open.len() - 1
    }

    fn file(&self, file: usize) -> Open {
        self.disk.open.borrow()[file].clone()
    }

    /// How many of these bytes a read or write takes.
    fn share(&self, count: usize, situation: &'static str) -> usize {
        if count < 2 || !self.is_rare() {
            return count;
        }
        self.note(situation);
        self.draw(1..count as u64) as usize
    }

    fn skips_sync(&self, is_folder: bool, path: &str) -> bool {
        match self.plant {
            Some(Plant::SyncSkipped) => !is_folder && self.one_in(4),
            Some(Plant::FolderNotSynced) => is_folder,
            Some(Plant::SnapshotNotSynced) => !is_folder && path.contains("snapshot"),
            _ => false,
        }
    }
}

impl simulation::Disk for World {
    fn open(&self, path: &Path, how: Opening) -> io::Result<usize> {
        let path = text(path);
        let inode = match self.find(&path) {
            Err(_) if how.create => self.create(&path, |files| files.add(false))?,
            _ if how.new => self.create(&path, |files| files.add(false))?,
            found => found?,
        };
        if path.ends_with(".snapshot") && self.is_starting() {
            self.note("a start from a snapshot");
        }
        let file = self.opened(inode, path);
        if how.truncate && self.length(file)? != Some(0) {
            self.truncate(file, 0)?;
        }
        Ok(file)
    }

    fn open_unnamed(&self) -> io::Result<usize> {
        let inode = self.disk.files.borrow_mut().add(false);
        Ok(self.opened(inode, "a file with no name".to_owned()))
    }

    fn close(&self, file: usize) {
        self.disk.locks.borrow_mut().retain(|holder| *holder != file);
    }

    fn read_at(&self, file: usize, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
        self.check_alive()?;
        let (files, inode) = (self.disk.files.borrow(), self.disk.open.borrow()[file].inode);
        let rest = files.nodes[inode].cached.get(offset as usize..).unwrap_or_default();
        let count = self.share(rest.len().min(bytes.len()), "a short read of a file");
        bytes[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }

    fn write_at(&self, file: usize, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let Open { inode, path, .. } = self.file(file);
        self.begin(Call::Write, &path)?;
        self.inject(DiskFault::Write, &path)?;
        let bytes = &bytes[..self.share(bytes.len(), "a short write to a file")];
        if self.length(file)? < Some(offset + bytes.len() as u64) {
            self.inject(DiskFault::Full, &path)?;
        }
        // A snapshot has FIX's hash maps in any order.
        self.digest(if path.contains("snapshot") { &[] } else { bytes });
        self.disk.files.borrow_mut().write(inode, offset as usize, bytes);
        Ok(bytes.len())
    }

    fn length(&self, file: usize) -> io::Result<Option<u64>> {
        self.check_alive()?;
        let node = &self.disk.files.borrow().nodes[self.disk.open.borrow()[file].inode];
        Ok((!node.is_folder).then_some(node.cached.len() as u64))
    }

    fn truncate(&self, file: usize, length: u64) -> io::Result<()> {
        let Open { inode, path, .. } = self.file(file);
        self.begin(Call::Truncate, &path)?;
        self.disk.files.borrow_mut().resize(inode, length as usize);
        Ok(())
    }

    fn sync(&self, file: usize) -> io::Result<()> {
        let (Open { inode, path, .. }, last) = (self.file(file), self.disk.files.borrow().changes);
        self.begin(Call::Sync, &path)?;
        let mut files = self.disk.files.borrow_mut();
        let mut open = self.disk.open.borrow_mut();
        if self.inject(DiskFault::Sync, &path).is_err() {
            files.fail_sync(inode);
            // Linux tells each descriptor that is open on the file, once: see fsync(2).
            open.iter_mut().filter(|it| it.inode == inode).for_each(|it| it.missed_failure = true);
        }
        if std::mem::take(&mut open[file].missed_failure) {
            let is_ignored = self.plant == Some(Plant::FailedSyncIgnored);
            return if is_ignored { Ok(()) } else { Err(broken()) };
        }
        if !self.skips_sync(files.nodes[inode].is_folder, &path) {
            files.sync(inode, &path, last);
        }
        Ok(())
    }

    fn lock(&self, file: usize, locked: bool) -> io::Result<bool> {
        self.check_alive()?;
        self.close(file);
        let (open, mut locks) = (self.disk.open.borrow(), self.disk.locks.borrow_mut());
        let is_free = locks.iter().all(|holder| open[*holder].inode != open[file].inode);
        locks.extend((locked && is_free).then_some(file));
        Ok(is_free)
    }

    fn make_folder(&self, path: &Path) -> io::Result<()> {
        self.create(&text(path), |files| files.add(true)).map(drop)
    }

    fn list(&self, path: &Path) -> io::Result<Vec<OsString>> {
        let folder = text(path);
        self.find(&folder)?;
        let files = self.disk.files.borrow();
        let inside = files.names.keys().filter(|path| parent(path) == folder && **path != folder);
        let mut names: Vec<_> = inside.map(|path| path[folder.len() + 1..].into()).collect();
        self.random.borrow_mut().shuffle(&mut names);
        Ok(names)
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let (from, to) = (text(from), text(to));
        self.begin(Call::Rename, &to)?;
        let inode = self.find(parent(&to)).and(self.find(&from))?;
        self.disk.files.borrow_mut().name(&[(&to, Some(inode)), (&from, None)]);
        self.disk.open.borrow_mut().iter_mut().filter(|it| it.inode == inode).for_each(|open| {
            open.path.clone_from(&to);
        });
        Ok(())
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        let inode = self.find(&text(from))?;
        self.create(&text(to), |_| inode).map(drop)
    }

    fn unlink(&self, path: &Path) -> io::Result<()> {
        let path = text(path);
        self.begin(Call::Remove, &path)?;
        self.find(&path)?;
        self.disk.files.borrow_mut().name(&[(&path, None)]);
        Ok(())
    }
}
