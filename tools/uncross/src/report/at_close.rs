//! The thread of `serve` that writes the reports when a day ends.

use std::io;
use std::path::{Path, PathBuf};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tracing::{info, warn};
use uncross_config::Config;
use uncross_reports::Error;
use uncross_runtime::Background;
use uncross_venue::{Metrics, Venue};

/// How often it looks. Instruments close one after the other, so it waits for two looks that agree.
const TICK: Duration = Duration::from_millis(250);

/// It ends with the venue. What is unwritten then, the next start writes.
pub(crate) struct Reporter(Option<JoinHandle<()>>);

struct Work {
    folder: PathBuf,
    config: Config,
    metrics: Metrics,
    background: Background,
}

impl Reporter {
    pub(crate) fn start(folder: &Path, config: &Config, venue: &Venue) -> io::Result<Reporter> {
        let cores: Vec<_> = venue.layout().iter().map(|thread| thread.core).collect();
        let (folder, metrics) = (folder.to_owned(), venue.metrics().clone());
        let work = Work {
            folder,
            config: config.clone(),
            metrics,
            background: Background::beside(&cores),
        };
        let thread = || thread::Builder::new().name("reports".to_owned()).spawn(move || work.run());
        config.reporting.at_close.then(thread).transpose().map(Reporter)
    }

    /// Waits for the thread, once the venue has ended.
    pub(crate) fn finish(self) {
        // If it has panicked, that has been printed.
        let _ = self.0.inspect(|it| it.thread().unpark()).map(JoinHandle::join);
    }
}

impl Work {
    fn run(self) {
        self.background.enter();
        let (mut seen, mut written) = (None, None);
        while !self.metrics.is_stopping() {
            let partitions = self.metrics.partitions();
            let is_durable =
                partitions.iter().all(|it| it.reportable_sequence <= it.durable_sequence);
            let marks = Some(Vec::from_iter(partitions.iter().map(|it| it.reportable_sequence)));
            if is_durable && marks == seen && marks != written {
                self.write();
                written.clone_from(&marks);
            }
            seen = marks;
            thread::park_timeout(TICK);
        }
    }

    /// A problem's cause may quote the authority, so the log has only their count.
    fn write(&self) {
        // The files may have been reloaded since the start.
        let config = Config::load(&self.folder).unwrap_or_else(|_| self.config.clone());
        let commands = || self.metrics.partitions().iter().map(|it| it.commands).sum();
        let mut pace = |_| {
            self.background.pause(commands);
            !self.metrics.is_stopping()
        };
        match uncross_reports::write_due(&self.folder, &config, &mut pace) {
            Ok(outcomes) => outcomes.iter().for_each(|it| {
                let (files, problems) = (it.files.len(), it.problem_count);
                match it.dates.first() {
                    Some(date) if problems == 0 => info!(event = "reported", %date, files),
                    Some(date) => warn!(event = "reported", %date, files, problems),
                    None => warn!(event = "not-reported", message = it.notes.join("; ")),
                }
            }),
            Err(Error::Stopped) => {}
            Err(error) => warn!(event = "not-reported", message = error.to_string()),
        }
    }
}
