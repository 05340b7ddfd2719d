//! Makes the next segment's file ahead of time, and tidies the last one, so that the writer waits
//! for neither.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use uncross_os::fs::{self, File};
use uncross_os::mpsc::{self, Receiver, Sender};
use uncross_os::thread::{self, JoinHandle};

use crate::file::{self, Medium};
use crate::folder::Folder;
use crate::format::Blocks;

/// The zeros of one write and sync: about the most that a group waits behind in the disk.
const FILL_BYTES: usize = 256 << 10;

/// Writes zeros from `start` to `end`. A sync into blocks that were written before changes nothing
/// but them, and takes half as long.
pub(crate) fn fill(file: &File, start: u64, end: u64, stop: &AtomicBool) -> io::Result<()> {
    let zeros = Blocks::new(FILL_BYTES.min((end - start) as usize));
    for offset in (start..end).step_by(FILL_BYTES) {
        if stop.load(Relaxed) {
            return Err(io::ErrorKind::Interrupted.into());
        }
        file.store(offset, &zeros[..FILL_BYTES.min((end - offset) as usize)])?;
        file.sync()?;
    }
    Ok(())
}

enum Chore {
    /// Makes this segment's file, with so many zeros.
    Prepare { number: u64, zero_bytes: u64 },
    /// Cuts the zeros off the segment before this one, and notes this one as the newest.
    Retire { number: u64, previous: Box<dyn Medium>, previous_bytes: u64 },
}

struct Worker {
    folder: Folder,
    prepared: Sender<io::Result<File>>,
    stop: Arc<AtomicBool>,
}

impl Worker {
    fn run(&self, chore: Chore) {
        match chore {
            Chore::Prepare { number, zero_bytes } => {
                let file = self.prepare(number, zero_bytes);
                if file.is_err() {
                    // On a disk that is nearly full, the record has more need of the space.
                    let _ = fs::remove_file(self.folder.spare());
                }
                let _ = self.prepared.send(file);
            }
            // The record is whole without either.
            Chore::Retire { number, previous, previous_bytes } => {
                let _ = previous.truncate(previous_bytes);
                let _ = self.folder.note_newest(number);
            }
        }
    }

    fn prepare(&self, number: u64, zero_bytes: u64) -> io::Result<File> {
        if zero_bytes == 0 {
            // The writer must sync the present segment before it leaves it, and then has little
            // left to wait for. Its own descriptor is told of any error all the same.
            File::open(self.folder.segment(number - 1))?.sync()?;
        }
        // A crash may leave noise in what was never synced, which must not pass for damage.
        let file = File::create(self.folder.spare())?;
        if zero_bytes > 0 {
            file::set_direct(&file, true);
        }
        fill(&file, 0, zero_bytes, &self.stop)?;
        file.sync()?;
        fs::rename(self.folder.spare(), self.folder.segment(number))?;
        file::sync_folder(&self.folder.path).map_err(io::Error::other)?;
        Ok(file)
    }
}

/// The writer's end.
pub(crate) struct Spares {
    /// `None` once closed.
    worker: Option<(Sender<Chore>, JoinHandle<()>)>,
    prepared: Receiver<io::Result<File>>,
    stop: Arc<AtomicBool>,
}

impl Spares {
    pub(crate) fn new(folder: &Folder) -> io::Result<Spares> {
        let (sender, prepared) = mpsc::channel();
        let stop = Arc::new(AtomicBool::new(false));
        let worker = Worker { folder: folder.clone(), prepared: sender, stop: stop.clone() };
        let (chores, asked) = mpsc::channel();
        let thread = thread::Builder::new().name(format!("segments-{}", folder.partition));
        let thread = thread.spawn(move || {
            while let Ok(chore) = asked.recv() {
                worker.run(chore);
            }
        })?;
        Ok(Spares { worker: Some((chores, thread)), prepared, stop })
    }

    pub(crate) fn prepare(&self, number: u64, zero_bytes: u64) {
        self.ask(Chore::Prepare { number, zero_bytes });
    }

    /// What came of `prepare`, once that is known.
    pub(crate) fn prepared(&self) -> Option<io::Result<File>> {
        self.prepared.try_recv().ok()
    }

    pub(crate) fn retire(&self, number: u64, previous: Box<dyn Medium>, previous_bytes: u64) {
        self.ask(Chore::Retire { number, previous, previous_bytes });
    }

    fn ask(&self, chore: Chore) {
        if let Some((chores, _)) = &self.worker {
            let _ = chores.send(chore);
        }
    }

    /// Waits until nothing more happens to the folder.
    pub(crate) fn close(&mut self) {
        self.stop.store(true, Relaxed);
        if let Some((chores, thread)) = self.worker.take() {
            drop(chores);
            let _ = thread.join();
        }
    }
}

impl Drop for Spares {
    fn drop(&mut self) {
        self.close();
    }
}
