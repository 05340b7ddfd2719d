//! An HdrHistogram interval log, with an interval for each slice and values in nanoseconds.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::{Instant, SystemTime};

use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};

use crate::Error;
use crate::drive::Measurement;

/// By custom, an interval's highest value is shown in milliseconds.
const MILLISECOND_NS: f64 = 1e6;
const LEGEND: &str =
    r#""StartTimestamp","Interval_Length","Interval_Max","Interval_Compressed_Histogram""#;

/// Without a path it writes nothing.
pub(crate) struct Log {
    file: Option<(PathBuf, BufWriter<File>)>,
    start: Instant,
}

impl Log {
    pub(crate) fn create(path: Option<&Path>) -> Result<Log, Error> {
        let create = |path: &Path| match begin(path) {
            Ok(file) => Ok((path.to_owned(), file)),
            Err(cause) => Err(Error::unwritable(path, cause)),
        };
        Ok(Log { file: path.map(create).transpose()?, start: Instant::now() })
    }

    /// Adds a slice that has just ended. The tools read the intervals with no tag by default.
    pub(crate) fn slice(&mut self, tag: Option<&str>, slice: &Measurement) -> Result<(), Error> {
        let Some((path, file)) = &mut self.file else { return Ok(()) };
        let (began, mut line) = (self.start.elapsed().saturating_sub(slice.elapsed), Vec::new());
        IntervalLogWriterBuilder::new()
            .with_max_value_divisor(MILLISECOND_NS)
            .begin_log_with(&mut line, &mut V2DeflateSerializer::new())
            .map_err(|cause| Error::unwritable(path, cause))?
            .write_histogram(&slice.latency_ns, began, slice.elapsed, tag.and_then(Tag::new))
            .map_err(|cause| Error::unwritable(path, cause))?;
        // Each new writer starts with a comment on the divisor, which the log has already.
        let mut lines = line.split_inclusive(|byte| *byte == b'\n');
        let interval = lines.next_back().unwrap_or_default();
        file.write_all(interval).map_err(|cause| Error::unwritable(path, cause))
    }

    pub(crate) fn finish(self) -> Result<(), Error> {
        let Some((path, mut file)) = self.file else { return Ok(()) };
        file.flush().map_err(|cause| Error::unwritable(&path, cause))
    }
}

fn begin(path: &Path) -> io::Result<BufWriter<File>> {
    let (mut file, now) = (BufWriter::new(File::create(path)?), SystemTime::now());
    IntervalLogWriterBuilder::new()
        .add_comment("[Histogram log format version 1.3]")
        .add_comment(concat!("[uncross ", env!("CARGO_PKG_VERSION"), ", values in nanoseconds]"))
        .with_start_time(now)
        .with_base_time(now)
        .with_max_value_divisor(MILLISECOND_NS)
        .begin_log_with(&mut file, &mut V2DeflateSerializer::new())?;
    writeln!(file, "{LEGEND}")?;
    Ok(file)
}
