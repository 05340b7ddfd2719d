//! The steps of a start that change files. The replay between them changes none.

use std::io::{Read, Seek, SeekFrom};

use uncross_core::{Capacity, Event};
use uncross_os::fs::{self, File};

use crate::error::{Context, Error};
use crate::file::{put, write_again};
use crate::folder::{Folder, Lock, random};
use crate::format::SegmentHeader;
use crate::log::commit;
use crate::record::in_batches;
use crate::writer::Writer;
use crate::{Journal, Options, Reader, Store, TornTail};

/// A partition that is locked, and as the last run left it.
pub(crate) struct Opening {
    folder: Folder,
    lock: Lock,
    options: Options,
    /// The newest segment's, unless this is the first start.
    last: Option<SegmentHeader>,
}

/// A partition with its new segment.
pub(crate) struct Begun {
    pub writer: Writer,
    pub lock: Lock,
    options: Options,
}

impl Opening {
    pub(crate) fn lock(store: &Store, options: &Options) -> Result<Opening, Error> {
        let folder = Folder::new(store, options.partition);
        let lock = folder.lock()?;
        Opening::locked(folder, lock, options)
    }

    pub(crate) fn locked(folder: Folder, lock: Lock, options: &Options) -> Result<Opening, Error> {
        let last = match folder.segments()? {
            0 => None,
            number => Some(folder.open(number)?.header),
        };
        Ok(Opening { folder, lock, options: *options, last })
    }

    /// What was asked for, or more if an earlier start had more.
    pub(crate) fn capacity(&self) -> Capacity {
        let asked = self.options.capacity;
        self.last.map_or(asked, |last| asked.union(last.capacity()))
    }

    pub(crate) fn is_first(&self) -> bool {
        self.last.is_none()
    }

    /// Ends the record where this reader has ended, and adds a segment.
    pub(crate) fn begin(
        self,
        reader: Option<&Reader>,
        torn: Option<&mut TornTail>,
    ) -> Result<Begun, Error> {
        let salt = random(&self.folder.path)?;
        let mut header = SegmentHeader::first(self.options.partition, self.capacity(), salt);
        if let Some(reader) = reader {
            self.end_segment(reader, torn)?;
            header.number = reader.header().number + 1;
            header.epoch = reader.header().epoch.get().saturating_add(1).into();
            header.first_sequence = reader.next_sequence().into();
            header.previous_salt = reader.header().salt;
            header.previous_bytes = reader.end().offset.into();
            header.last = reader.last;
            // In a replicated log it is the leader that says which rules it matches by.
            if commit::read(&self.folder)?.is_some() {
                header.rules_version = reader.header().rules_version;
            }
        }
        let Opening { folder, lock, options, .. } = self;
        Ok(Begun { writer: Writer::create(folder, header, &options)?, lock, options })
    }

    /// Sets a torn tail aside, and syncs the rest so that the next segment can vouch for it.
    fn end_segment(&self, reader: &Reader, torn: Option<&mut TornTail>) -> Result<(), Error> {
        let end = reader.end();
        // First, since a full disk may have no other room for what follows.
        let _ = fs::remove_file(self.folder.spare());
        let _ = fs::remove_file(self.folder.segment(reader.segments() + 1));
        let file = File::options().read(true).write(true).open(&end.file);
        let mut file = file.to("open", &end.file)?;
        if let Some(torn) = torn {
            let aside = end.file.with_extension(format!("{}.torn", end.offset));
            file.seek(SeekFrom::Start(end.offset)).to("read", &end.file)?;
            put(&aside, (&file).take(torn.bytes))?;
            torn.set_aside = Some(aside);
        }
        file.set_len(end.offset).to("write", &end.file)?;
        write_again(&file, reader.vouched_offset..end.offset).to("write", &end.file)?;
        file.sync_all().to("sync", &end.file)
    }
}

impl Begun {
    /// Writes the events of the last command that the record lacks.
    pub(crate) fn complete(&mut self, events: impl Iterator<Item = Event>) -> Result<(), Error> {
        in_batches(events, |bytes| self.writer.write(&[bytes]).map(drop))?;
        self.writer.vouch()
    }

    pub(crate) fn start(
        self,
        on_durable: impl FnMut(u64) + Send + 'static,
    ) -> Result<Journal, Error> {
        Journal::start(self.writer, Some(self.lock), &self.options, on_durable)
    }
}
