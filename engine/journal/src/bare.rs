//! The least that a disk takes to make a block durable, to measure the journal against.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use uncross_os::fs::{self, File};

use crate::error::{Context, Error};
use crate::file::{self, Medium};
use crate::format::{BLOCK_BYTES, Blocks};
use crate::{folder, spare};

const FILE_BYTES: u64 = 4 << 20;

/// Syncs with nothing around them: 4 KiB written past the cache into a file of zeros, and
/// `fdatasync`, on the caller's thread. It leaves no file behind.
pub struct BareSync {
    path: PathBuf,
    file: File,
    block: Blocks,
    offset: u64,
}

impl BareSync {
    /// For the disk that this folder is on.
    pub fn open(folder: &Path) -> Result<BareSync, Error> {
        let path = folder.join(format!("sync-{:016x}", folder::random(folder)?));
        let file = File::create(&path).to("create", &path)?;
        fs::remove_file(&path).to("remove", &path)?;
        file::set_direct(&file, true);
        spare::fill(&file, 0, FILE_BYTES, &AtomicBool::new(false)).to("write", &path)?;
        let mut block = Blocks::new(BLOCK_BYTES);
        block.fill(1);
        Ok(BareSync { path, file, block, offset: 0 })
    }

    /// Writes and syncs the next block.
    pub fn sync(&mut self) -> Result<(), Error> {
        self.offset = (self.offset + BLOCK_BYTES as u64) % FILE_BYTES;
        let written = self.file.store(self.offset, &self.block[..BLOCK_BYTES]);
        written.and_then(|()| self.file.sync()).to("write", &self.path)
    }
}
