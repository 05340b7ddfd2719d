//! What a snapshot file holds: a header, the engine, named sections, and an empty name.

use std::io::{self, ErrorKind};
use std::path::Path;

use crate::file::sync_folder;
use uncross_core::{Capacity, Engine, SnapshotError};
use uncross_os::fs::{self, File};

use super::frames::{Input, Output, invalid};
use super::{Sections, Snapshot, SnapshotHeader};
use crate::Pause;
use crate::error::{Context, Error};

pub(crate) const FORMAT_VERSION: u32 = 1;

fn explain(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| match error.kind() {
        ErrorKind::InvalidData => Error::bad_snapshot(path, error),
        _ => Error::Io { action: "read", path: path.to_owned(), cause: error.into() },
    }
}

/// A snapshot file whose header has been read.
pub(crate) struct Opened {
    pub snapshot: Snapshot,
    input: Input,
}

impl Opened {
    pub(crate) fn open(path: &Path, pause: &Pause) -> Result<Opened, Error> {
        let file = File::open(path).to("open", path)?;
        let bytes = file.metadata().to("read", path)?.len();
        let mut input = Input::new(file, pause.clone()).map_err(explain(path))?;
        let header = input.run().map_err(explain(path))?;
        if input.version > FORMAT_VERSION {
            return Err(Error::NewerSnapshot(path.to_owned()));
        }
        let header: SnapshotHeader = postcard::from_bytes(&header)
            .map_err(|_| Error::bad_snapshot(path, "its header makes no sense"))?;
        Ok(Opened { snapshot: Snapshot { file: path.to_owned(), bytes, header }, input })
    }

    /// Reads and checks all of it.
    pub(crate) fn restore(
        mut self,
        capacity: Capacity,
        hash_seed: u64,
    ) -> Result<(Engine, Sections), Error> {
        let path = &self.snapshot.file.clone();
        let state = self.input.next_run().map_err(explain(path))?;
        let engine = Engine::restore(capacity, hash_seed, state).map_err(|error| match error {
            SnapshotError::Read(error) => explain(path)(error),
            SnapshotError::Capacity(error) => error.into(),
            SnapshotError::NewerVersion(_) => Error::NewerSnapshot(path.clone()),
            error => Error::bad_snapshot(path, error),
        })?;
        Ok((engine, read_sections(self.input).map_err(explain(path))?))
    }

    /// Checks all checksums, and makes no engine.
    pub(crate) fn sections(mut self) -> Result<Sections, Error> {
        let skipped = self.input.next_run().map(drop);
        skipped.and_then(|()| read_sections(self.input)).map_err(explain(&self.snapshot.file))
    }
}

fn read_sections(mut input: Input) -> io::Result<Sections> {
    let mut sections = Sections::new();
    loop {
        let name = String::from_utf8(input.run()?).map_err(|_| invalid("a name is not text"))?;
        if name.is_empty() {
            return input.expect_end().map(|()| sections);
        }
        sections.insert(name, input.run()?);
    }
}

/// A crash or a failure leaves the file whole, or as it was.
pub(crate) fn write(
    path: &Path,
    header: &SnapshotHeader,
    (engine, sections): (&Engine, &Sections),
    pause: &Pause,
) -> Result<(), Error> {
    let folder = path.parent().expect("it is in its partition's folder");
    fs::create_dir_all(folder).to("create", folder)?;
    // One name for all, so that a crash leaves no more than one behind.
    let unfinished = folder.join("unfinished");
    let written = File::create(&unfinished).and_then(|file| {
        let mut output = Output::new(file, FORMAT_VERSION, pause.clone())?;
        output.run(&postcard::to_allocvec(header).expect("a header is plain data"))?;
        engine.snapshot(&mut output).and_then(|()| output.end_run())?;
        for (name, bytes) in sections.iter().filter(|(name, _)| !name.is_empty()) {
            output.run(name.as_bytes()).and_then(|()| output.run(bytes))?;
        }
        output.end_run().and_then(|()| output.sync())
    });
    if let Err(error) = written.and_then(|()| fs::rename(&unfinished, path)) {
        let _ = fs::remove_file(&unfinished);
        return Err(error).to("write", path);
    }
    folder.ancestors().take(3).try_for_each(sync_folder)
}
