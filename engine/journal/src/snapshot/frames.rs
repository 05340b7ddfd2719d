//! The bytes of a snapshot file: a magic, a version, and frames. Every format keeps this much.
//!
//! A frame is its length (4 bytes), a CRC-32C of all else in the file so far and of the frame, and
//! its bytes. So nothing is used before it is checked, and no frame can be moved or left out.

use std::io::{self, BufReader, ErrorKind, Read, Write};

use uncross_os::fs::File;

use crate::Pause;

const MAGIC: &[u8; 16] = b"uncross snapshot";
const FRAME_BYTES_MAX: usize = 16 << 10;
const FRAME_HEADER_BYTES: usize = 8;
/// One large sync would hold up the journal's on the same disk.
const UNSYNCED_BYTES_MAX: usize = 512 << 10;

pub(super) fn invalid(cause: &'static str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause)
}

fn extend(checksum: u32, payload: &[u8]) -> u32 {
    [&(payload.len() as u32).to_le_bytes(), payload]
        .into_iter()
        .fold(checksum, crc32c::crc32c_append)
}

/// Writes *runs*: any bytes, in frames, and then an empty frame.
pub(super) struct Output {
    file: File,
    checksum: u32,
    /// The next frame, with room for its header.
    frame: Vec<u8>,
    unsynced_bytes: usize,
    pause: Pause,
}

impl Output {
    pub(super) fn new(mut file: File, version: u32, pause: Pause) -> io::Result<Output> {
        let start = [&MAGIC[..], &version.to_le_bytes()].concat();
        file.write_all(&start)?;
        let (checksum, frame) = (crc32c::crc32c(&start), vec![0; FRAME_HEADER_BYTES]);
        Ok(Output { file, checksum, frame, unsynced_bytes: 0, pause })
    }

    fn put_frame(&mut self) -> io::Result<()> {
        let (header, payload) = self.frame.split_at_mut(FRAME_HEADER_BYTES);
        self.checksum = extend(self.checksum, payload);
        header[..4].copy_from_slice(&(payload.len() as u32).to_le_bytes());
        header[4..].copy_from_slice(&self.checksum.to_le_bytes());
        self.file.write_all(&self.frame)?;
        self.unsynced_bytes += self.frame.len();
        self.frame.truncate(FRAME_HEADER_BYTES);
        if self.unsynced_bytes >= UNSYNCED_BYTES_MAX {
            self.unsynced_bytes = 0;
            self.file.sync_data()?;
        }
        Ok(())
    }

    pub(super) fn end_run(&mut self) -> io::Result<()> {
        if self.frame.len() > FRAME_HEADER_BYTES {
            self.put_frame()?;
        }
        self.put_frame()
    }

    pub(super) fn run(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_all(bytes).and_then(|()| self.end_run())
    }

    pub(super) fn sync(self) -> io::Result<()> {
        self.file.sync_all()
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.pause.now();
        if self.frame.len() == FRAME_HEADER_BYTES + FRAME_BYTES_MAX {
            self.put_frame()?;
        }
        let count = bytes.len().min(FRAME_HEADER_BYTES + FRAME_BYTES_MAX - self.frame.len());
        self.frame.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Reads one run at a time, as if it were a whole file. Damage is [`ErrorKind::InvalidData`].
pub(super) struct Input {
    file: BufReader<File>,
    pub version: u32,
    checksum: u32,
    frame: Vec<u8>,
    used: usize,
    run_has_ended: bool,
    pause: Pause,
}

fn fill(file: &mut impl Read, buffer: &mut [u8]) -> io::Result<()> {
    file.read_exact(buffer).map_err(|error| match error.kind() {
        ErrorKind::UnexpectedEof => invalid("it is cut short"),
        _ => error,
    })
}

impl Input {
    pub(super) fn new(file: File, pause: Pause) -> io::Result<Input> {
        let (mut file, mut start) = (BufReader::new(file), [0; MAGIC.len() + 4]);
        fill(&mut file, &mut start)?;
        let Some(version) = start.strip_prefix(MAGIC) else {
            return Err(invalid("it does not start as a snapshot does"));
        };
        Ok(Input {
            file,
            version: u32::from_le_bytes(version.try_into().expect("4 bytes")),
            checksum: crc32c::crc32c(&start),
            frame: Vec::new(),
            used: 0,
            run_has_ended: true,
            pause,
        })
    }

    fn take_frame(&mut self) -> io::Result<()> {
        let [mut length, mut checksum] = [[0; 4]; 2];
        fill(&mut self.file, &mut length).and_then(|()| fill(&mut self.file, &mut checksum))?;
        let length = u32::from_le_bytes(length) as usize;
        if length > FRAME_BYTES_MAX {
            return Err(invalid("a frame is too long"));
        }
        self.frame.resize(length, 0);
        self.used = length;
        fill(&mut self.file, &mut self.frame)?;
        self.checksum = extend(self.checksum, &self.frame);
        if self.checksum.to_le_bytes() != checksum {
            return Err(invalid("a checksum is wrong"));
        }
        (self.used, self.run_has_ended) = (0, length == 0);
        Ok(())
    }

    /// Checks and passes over what is left of this run, and goes to the next.
    pub(super) fn next_run(&mut self) -> io::Result<&mut Input> {
        io::copy(self, &mut io::sink())?;
        self.run_has_ended = false;
        Ok(self)
    }

    pub(super) fn run(&mut self) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.next_run()?.read_to_end(&mut bytes).map(|_| bytes)
    }

    pub(super) fn expect_end(mut self) -> io::Result<()> {
        match self.file.read(&mut [0])? {
            0 => Ok(()),
            _ => Err(invalid("bytes follow its end")),
        }
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.pause.now();
        if self.used == self.frame.len() && !self.run_has_ended && !buffer.is_empty() {
            self.take_frame()?;
        }
        let count = (&self.frame[self.used..]).read(buffer)?;
        self.used += count;
        Ok(count)
    }
}
