//! What the journal does with a file.

use std::io::{self, Read};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::os::unix::fs::FileExt;
use std::path::Path;

use uncross_os::fs::{self, File};

use crate::error::{Context, Error};

const COPY_BYTES: usize = 256 << 10;

/// All that the writer asks of a segment's file.
pub(crate) trait Medium: Send + Sync {
    fn store(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;
    fn truncate(&self, bytes: u64) -> io::Result<()>;
}

impl Medium for File {
    fn store(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        match self.write_all_at(bytes, offset) {
            // A direct write that the device finds misaligned, as the rest of a short one is.
            Err(error) if error.raw_os_error() == Some(libc::EINVAL) => {
                set_direct(self, false);
                self.write_all_at(bytes, offset)
            }
            result => result,
        }
    }

    /// A direct write needs it too: that passes the kernel's cache, but not the disk's.
    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }

    fn truncate(&self, bytes: u64) -> io::Result<()> {
        self.set_len(bytes)
    }
}

/// Has writes pass the page cache; they must then be whole blocks, from aligned memory. A file
/// system without direct writes refuses, and nothing changes.
pub(crate) fn set_direct(file: &File, direct: bool) {
    if !uncross_os::is_simulated() {
        let flags = if direct { libc::O_DIRECT } else { 0 };
        // SAFETY: the descriptor is open, and the call takes no pointer.
        unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETFL, flags) };
    }
}

/// Drops a file from the page cache from this offset on, and reads no more of it ahead.
pub(crate) fn evict(file: &File, offset: u64) {
    if !uncross_os::is_simulated() {
        for (offset, advice) in [(0, libc::POSIX_FADV_RANDOM), (offset, libc::POSIX_FADV_DONTNEED)]
        {
            // SAFETY: the descriptor is open, and the call takes no pointer.
            unsafe { libc::posix_fadvise(file.as_raw_fd(), offset as libc::off_t, 0, advice) };
        }
    }
}

/// Reads until the buffer is full or the file ends, and says how many bytes that was.
pub(crate) fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// Has the next sync store these bytes. One that failed has left them in the page cache, marked as
/// stored.
pub(crate) fn write_again(file: &File, range: Range<u64>) -> io::Result<()> {
    for offset in range.clone().step_by(COPY_BYTES) {
        let mut bytes = vec![0; COPY_BYTES.min((range.end - offset) as usize)];
        file.read_exact_at(&mut bytes, offset).and_then(|()| file.write_all_at(&bytes, offset))?;
    }
    Ok(())
}

/// Writes and syncs a file that a crash leaves whole, or as it was.
pub(crate) fn put(path: &Path, mut content: impl Read) -> Result<File, Error> {
    let unfinished = path.with_added_extension("unfinished");
    let file = File::create(&unfinished).to("create", &unfinished)?;
    let mut stream = io::BufWriter::with_capacity(COPY_BYTES, &file);
    let written = io::copy(&mut content, &mut stream).and_then(|_| io::Write::flush(&mut stream));
    drop(stream.into_parts());
    if let Err(error) = written.and_then(|()| file.sync_all()) {
        let _ = fs::remove_file(&unfinished);
        return Err(error).to("write", path);
    }
    fs::rename(&unfinished, path).to("create", path)?;
    sync_folder(path.parent().unwrap_or(path))?;
    Ok(file)
}

pub(crate) fn sync_folder(folder: &Path) -> Result<(), Error> {
    // The parent of a relative path can be empty.
    File::open(folder.join(".")).and_then(|folder| folder.sync_all()).to("sync", folder)
}

/// The numbers in the names of a folder's entries, in order. An absent folder has none.
pub(crate) fn numbered<T: Ord>(
    folder: &Path,
    number: impl Fn(&str) -> Option<T>,
) -> Result<Vec<T>, Error> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.to("list", folder)?,
    };
    let mut numbers = Vec::new();
    for entry in entries {
        numbers.extend(entry.to("list", folder)?.file_name().to_str().and_then(&number));
    }
    numbers.sort();
    numbers.dedup();
    Ok(numbers)
}
