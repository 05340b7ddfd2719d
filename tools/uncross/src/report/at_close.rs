//! The thread of `serve` that writes the reports when a day ends.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tracing::{info, warn};
use uncross_config::Config;
use uncross_reports::Error;
use uncross_runtime::Background;
use uncross_venue::cluster::gather;
use uncross_venue::control::Control;
use uncross_venue::{Handles, Metrics, PartitionFigures};

/// How often it looks. Instruments close one after the other, so it waits for two looks that agree.
const TICK: Duration = Duration::from_millis(250);
const CLUSTER_TICK: Duration = Duration::from_secs(1);

/// It ends with the venue. What is unwritten then, the next start writes.
pub(crate) struct Reporter(Option<(Sender<()>, JoinHandle<()>)>);

struct Work {
    folder: PathBuf,
    config: Config,
    metrics: Metrics,
    control: Control,
    background: Background,
}

impl Reporter {
    /// In a cluster one node writes them, whatever its role.
    pub(crate) fn start(folder: &Path, config: &Config, venue: Handles) -> io::Result<Reporter> {
        let background = Background::beside(&venue.cores);
        let (folder, Handles { metrics, control, .. }) = (folder.to_owned(), venue);
        let work = Work { folder, config: config.clone(), metrics, control, background };
        let (wake, woken) = mpsc::channel();
        let thread = thread::Builder::new().name("reports".to_owned());
        let thread = || Ok((wake, thread.spawn(move || work.run(&woken))?));
        config.reporting.at_close.then(thread).transpose().map(Reporter)
    }

    /// Waits for the thread, once the venue has ended.
    pub(crate) fn finish(self) {
        // If it has panicked, that has been printed.
        let _ = self.0.map(|(wake, thread)| (drop(wake), thread.join()));
    }
}

impl Work {
    fn run(self, woken: &Receiver<()>) {
        self.background.enter();
        let (mut seen, mut written) = (None, None);
        while !self.metrics.is_stopping() {
            let marks = self.marks();
            if marks.is_some() && marks == seen && marks != written {
                self.write();
                written.clone_from(&marks);
            }
            seen = marks;
            // Parking would not do: each scope of threads leaves this one unparked.
            let _ = woken.recv_timeout(self.control.cluster().map_or(TICK, |_| CLUSTER_TICK));
        }
    }

    /// Each partition's last command that calls for reports, if they can be written now.
    fn marks(&self) -> Option<Vec<u64>> {
        let Some(remote) = self.control.cluster() else {
            let partitions = self.metrics.partitions();
            let durable = |it: &PartitionFigures| {
                Some(it.reportable_sequence).filter(|at| *at <= it.durable_sequence)
            };
            return partitions.iter().map(durable).collect();
        };
        remote.cluster().ok().filter(|it| it.reports == it.own.id)?;
        let nodes = remote.survey().ok()?;
        let mark = |partition| {
            let leader =
                nodes.iter().find(|it| it.node.partition == partition && it.is_trading())?;
            let report =
                leader.report.as_ref().filter(|it| it.reportable_sequence <= it.sequence)?;
            // A new leader knows only its own time, so each term is looked at once.
            Some([report.term, report.reportable_sequence])
        };
        Some((0..self.config.partitions).map(mark).collect::<Option<Vec<_>>>()?.concat())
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
        // Nothing goes to the regulator from a record that may be incomplete.
        let mut lack = None;
        let gathered = gather(&self.folder, &config, &mut |note| lack = Some(note));
        let store =
            match gathered.map_err(|it| it.to_string()).and_then(|it| lack.map_or(Ok(it), Err)) {
                Ok(store) => store,
                Err(message) => return warn!(event = "not-reported", message),
            };
        match uncross_reports::write_due(store, &config, &mut pace) {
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
