//! An open file, real or simulated.

use std::fs::TryLockError;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use super::Metadata;
use crate::simulation::{Opening, host, maker};

#[derive(Debug)]
pub struct File(Kind);

#[derive(Debug)]
enum Kind {
    Real(std::fs::File),
    Simulated(Arc<Open>),
}

#[derive(Debug)]
struct Open {
    number: usize,
    position: AtomicU64,
}

impl Drop for Open {
    fn drop(&mut self) {
        maker().close(self.number);
    }
}

#[derive(Clone, Debug)]
pub struct OpenOptions(std::fs::OpenOptions, Opening);

impl OpenOptions {
    pub fn read(&mut self, read: bool) -> &mut Self {
        self.0.read(read);
        self
    }

    pub fn write(&mut self, write: bool) -> &mut Self {
        self.0.write(write);
        self
    }

    pub fn create(&mut self, create: bool) -> &mut Self {
        self.0.create(create);
        self.1.create = create;
        self
    }

    pub fn create_new(&mut self, new: bool) -> &mut Self {
        self.0.create_new(new);
        self.1.new = new;
        self
    }

    pub fn truncate(&mut self, truncate: bool) -> &mut Self {
        self.0.truncate(truncate);
        self.1.truncate = truncate;
        self
    }

    pub fn open(&self, path: impl AsRef<Path>) -> io::Result<File> {
        match host() {
            Some(host) => host.open(path.as_ref(), self.1).map(File::simulated),
            None => self.0.open(path).map(File::from),
        }
    }
}

impl OpenOptionsExt for OpenOptions {
    fn mode(&mut self, mode: u32) -> &mut Self {
        self.0.mode(mode);
        self
    }

    fn custom_flags(&mut self, flags: i32) -> &mut Self {
        self.0.custom_flags(flags);
        self
    }
}

impl From<std::fs::File> for File {
    fn from(real: std::fs::File) -> File {
        File(Kind::Real(real))
    }
}

impl File {
    pub(crate) fn simulated(number: usize) -> File {
        File(Kind::Simulated(Arc::new(Open { number, position: AtomicU64::new(0) })))
    }

    pub fn options() -> OpenOptions {
        OpenOptions(std::fs::File::options(), Opening::default())
    }

    pub fn open(path: impl AsRef<Path>) -> io::Result<File> {
        File::options().read(true).open(path)
    }

    pub fn create(path: impl AsRef<Path>) -> io::Result<File> {
        File::options().write(true).create(true).truncate(true).open(path)
    }

    pub fn try_clone(&self) -> io::Result<File> {
        match &self.0 {
            Kind::Real(real) => real.try_clone().map(File::from),
            Kind::Simulated(open) => Ok(File(Kind::Simulated(open.clone()))),
        }
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        match &self.0 {
            Kind::Real(real) => real.metadata().map(Metadata::of),
            Kind::Simulated(open) => maker().length(open.number).map(Metadata),
        }
    }

    pub fn set_len(&self, length: u64) -> io::Result<()> {
        match &self.0 {
            Kind::Real(real) => real.set_len(length),
            Kind::Simulated(open) => maker().truncate(open.number, length),
        }
    }

    pub fn sync_all(&self) -> io::Result<()> {
        match &self.0 {
            Kind::Real(real) => real.sync_all(),
            Kind::Simulated(open) => maker().sync(open.number),
        }
    }

    pub fn sync_data(&self) -> io::Result<()> {
        match &self.0 {
            Kind::Real(real) => real.sync_data(),
            Kind::Simulated(_) => self.sync_all(),
        }
    }

    pub fn try_lock(&self) -> Result<(), TryLockError> {
        match &self.0 {
            Kind::Real(real) => real.try_lock(),
            Kind::Simulated(open) => {
                let taken = maker().lock(open.number, true).map_err(TryLockError::Error)?;
                taken.then_some(()).ok_or(TryLockError::WouldBlock)
            }
        }
    }

    pub fn unlock(&self) -> io::Result<()> {
        match &self.0 {
            Kind::Real(real) => real.unlock(),
            Kind::Simulated(open) => maker().lock(open.number, false).map(drop),
        }
    }
}

impl AsRawFd for File {
    fn as_raw_fd(&self) -> RawFd {
        match &self.0 {
            Kind::Real(real) => real.as_raw_fd(),
            Kind::Simulated(_) => panic!("a simulated file has no descriptor"),
        }
    }
}

impl FileExt for File {
    fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<usize> {
        match &self.0 {
            Kind::Real(real) => real.read_at(bytes, offset),
            Kind::Simulated(open) => maker().read_at(open.number, bytes, offset),
        }
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        match &self.0 {
            Kind::Real(real) => real.write_at(bytes, offset),
            Kind::Simulated(open) => maker().write_at(open.number, bytes, offset),
        }
    }
}

impl Open {
    /// Reads or writes at its position, and moves that on.
    fn advance(&self, at: impl FnOnce(u64) -> io::Result<usize>) -> io::Result<usize> {
        let count = at(self.position.load(Relaxed))?;
        self.position.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

impl Read for &File {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        match &self.0 {
            Kind::Real(real) => (&*real).read(bytes),
            Kind::Simulated(open) => open.advance(|offset| self.read_at(bytes, offset)),
        }
    }
}

impl Write for &File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &self.0 {
            Kind::Real(real) => (&*real).write(bytes),
            Kind::Simulated(open) => open.advance(|offset| self.write_at(bytes, offset)),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for &File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let open = match &self.0 {
            Kind::Real(real) => return (&*real).seek(to),
            Kind::Simulated(open) => open,
        };
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(by) => open.position.load(Relaxed).checked_add_signed(by),
            SeekFrom::End(by) => self.metadata()?.len().checked_add_signed(by),
        };
        let position = position.ok_or(io::ErrorKind::InvalidInput)?;
        open.position.store(position, Relaxed);
        Ok(position)
    }
}

impl Read for File {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        (&*self).read(bytes)
    }
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (&*self).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Seek for File {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        (&*self).seek(to)
    }
}
