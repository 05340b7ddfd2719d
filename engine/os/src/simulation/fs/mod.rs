//! Like [`std::fs`].
#![allow(missing_docs, reason = "each item is as in the standard library")]

mod file;

use std::ffi::OsString;
pub use std::fs::TryLockError;
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

pub use self::file::{File, OpenOptions};
use super::host;

/// A file's length; `None` for a folder.
#[derive(Clone, Debug)]
pub struct Metadata(Option<u64>);

#[allow(clippy::len_without_is_empty, reason = "as in the standard library")]
impl Metadata {
    fn of(real: std::fs::Metadata) -> Metadata {
        Metadata((!real.is_dir()).then_some(real.len()))
    }

    pub fn len(&self) -> u64 {
        self.0.unwrap_or(0)
    }

    pub fn is_dir(&self) -> bool {
        self.0.is_none()
    }
}

#[derive(Debug)]
pub struct DirEntry(PathBuf);

impl DirEntry {
    pub fn path(&self) -> PathBuf {
        self.0.clone()
    }

    pub fn file_name(&self) -> OsString {
        self.0.file_name().unwrap_or_default().to_owned()
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        metadata(&self.0)
    }
}

pub fn read_dir(path: impl AsRef<Path>) -> io::Result<std::vec::IntoIter<io::Result<DirEntry>>> {
    let path = path.as_ref();
    let entries: Vec<_> = match host() {
        Some(host) => host.list(path)?.iter().map(|name| Ok(DirEntry(path.join(name)))).collect(),
        None => std::fs::read_dir(path)?.map(|entry| Ok(DirEntry(entry?.path()))).collect(),
    };
    Ok(entries.into_iter())
}

pub fn metadata(path: impl AsRef<Path>) -> io::Result<Metadata> {
    match host() {
        Some(_) => File::open(path)?.metadata(),
        None => std::fs::metadata(path).map(Metadata::of),
    }
}

pub fn exists(path: impl AsRef<Path>) -> io::Result<bool> {
    match metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(false),
        found => found.map(|_| true),
    }
}

pub fn create_dir_all(path: impl AsRef<Path>) -> io::Result<()> {
    let Some(host) = host() else { return std::fs::create_dir_all(path) };
    let folders: Vec<_> = path.as_ref().ancestors().collect();
    for folder in folders.into_iter().rev() {
        if !exists(folder)? {
            host.make_folder(folder)?;
        }
    }
    Ok(())
}

pub fn rename(from: impl AsRef<Path>, to: impl AsRef<Path>) -> io::Result<()> {
    let (from, to) = (from.as_ref(), to.as_ref());
    host().map_or_else(|| std::fs::rename(from, to), |host| host.rename(from, to))
}

pub fn hard_link(from: impl AsRef<Path>, to: impl AsRef<Path>) -> io::Result<()> {
    let (from, to) = (from.as_ref(), to.as_ref());
    host().map_or_else(|| std::fs::hard_link(from, to), |host| host.link(from, to))
}

pub fn remove_file(path: impl AsRef<Path>) -> io::Result<()> {
    host().map_or_else(|| std::fs::remove_file(&path), |host| host.unlink(path.as_ref()))
}

pub fn read(path: impl AsRef<Path>) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.read_to_end(&mut bytes).map(|_| bytes)
}

pub fn read_to_string(path: impl AsRef<Path>) -> io::Result<String> {
    io::read_to_string(File::open(path)?)
}

pub fn write(path: impl AsRef<Path>, content: impl AsRef<[u8]>) -> io::Result<()> {
    File::create(path)?.write_all(content.as_ref())
}
