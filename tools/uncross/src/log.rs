//! The log of `serve`: one line on standard error for each event, as text or as JSON.
//!
//! A thread of its own writes it, so that a reader who stalls holds up nobody.

use std::fmt;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, SyncSender};
use std::time::Duration;

use anyhow::anyhow;
use tracing::field::{Field, Visit};
use tracing::{info, warn};
use tracing_subscriber::field::RecordFields;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::{FormatFields, Writer};
use tracing_subscriber::prelude::*;
use uncross_config::LogFormat;
use uncross_venue::Notice;

const LINES_WAITING_MAX: usize = 4096;
const FLUSH_TIMEOUT: Duration = Duration::from_secs(2);

enum Job {
    Line(Vec<u8>),
    /// Is dropped once the lines before it are written.
    Flush(#[allow(dead_code, reason = "it is only dropped")] SyncSender<()>),
}

struct Queue {
    jobs: SyncSender<Job>,
    lost: Arc<AtomicU64>,
}

/// Each write is a whole line.
impl Write for &Queue {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        if self.jobs.try_send(Job::Line(line.to_vec())).is_err() {
            self.lost.fetch_add(1, Relaxed);
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Takes the process's [`tracing`] events. Dropping it flushes it.
pub(crate) struct Log(SyncSender<Job>);

impl Log {
    pub(crate) fn start(format: LogFormat) -> anyhow::Result<Log> {
        let ((sender, jobs), lost) = (mpsc::sync_channel(LINES_WAITING_MAX), Arc::default());
        let queue = Arc::new(Queue { jobs: sender.clone(), lost: Arc::clone(&lost) });
        std::thread::Builder::new().name("log".to_owned()).spawn(move || {
            for job in jobs {
                if let Job::Line(line) = job {
                    // If that fails, nobody is left to tell.
                    let _ = io::stderr().write_all(&line);
                }
                match lost.swap(0, Relaxed) {
                    0 => {}
                    lines => warn!(event = "log-lines-lost", lines),
                }
            }
        })?;
        // Raft logs each lost message as an error. What matters of it comes as a notice.
        let own = Targets::new().with_target("uncross", tracing::Level::INFO);
        let log = tracing_subscriber::fmt().with_target(false).with_writer(queue);
        let started = match format {
            LogFormat::Json => log.json().flatten_event(true).finish().with(own).try_init(),
            _ => log.fmt_fields(Pairs).finish().with(own).try_init(),
        };
        started.map(|()| Log(sender)).map_err(|cause| anyhow!(cause))
    }

    /// Waits a little for the lines so far to be written.
    pub(crate) fn flush(&self) {
        let (done, written) = mpsc::sync_channel(1);
        if self.0.try_send(Job::Flush(done)).is_ok() {
            let _ = written.recv_timeout(FLUSH_TIMEOUT);
        }
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        self.flush();
    }
}

/// `name=value` for each field. Whatever a value holds, it cannot end the line or pass for a field.
struct Pairs;

impl<'w> FormatFields<'w> for Pairs {
    fn format_fields<R: RecordFields>(&self, mut out: Writer<'w>, fields: R) -> fmt::Result {
        let mut pairs = Gathered(Vec::new());
        fields.record(&mut pairs);
        out.write_str(&pairs.0.join(" "))
    }
}

struct Gathered(Vec<String>);

impl Visit for Gathered {
    fn record_str(&mut self, field: &Field, text: &str) {
        let is_plain = |c: char| c.is_alphanumeric() || "-_.:/[]".contains(c);
        let is_word = !text.is_empty() && text.chars().all(is_plain);
        self.0.push(if is_word { format!("{field}={text}") } else { format!("{field}={text:?}") });
    }

    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.record_str(field, &format!("{value:?}"));
    }
}

/// Logs what a venue tells its operator.
pub(crate) fn notice(notice: Notice) {
    let (event, message) = (event_of(&notice), notice.to_string());
    match notice {
        Notice::Supervised { by, reason, what } => info!(event, by, what, reason),
        Notice::LockedOut { address, account, .. } => warn!(event, %address, account, message),
        Notice::AddressBarred { address, account } => warn!(event, %address, account, message),
        Notice::CutOff { peer, unsent_bytes } => {
            warn!(event, peer = peer.map(tracing::field::display), unsent_bytes, message);
        }
        Notice::Leading { term, is_failover } => info!(event, term, is_failover, message),
        Notice::Reloaded(_) | Notice::Reopening(_) | Notice::Xdp(_) => info!(event, message),
        _ => warn!(event, message),
    }
}

/// The variant's name in kebab case.
fn event_of(notice: &Notice) -> String {
    let mut event = String::new();
    for letter in format!("{notice:?}").chars().take_while(char::is_ascii_alphanumeric) {
        event.extend((letter.is_uppercase() && !event.is_empty()).then_some('-'));
        event.push(letter.to_ascii_lowercase());
    }
    event
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn no_text_ends_a_line_or_passes_for_a_field() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let log = tracing_subscriber::fmt().with_target(false).without_time().fmt_fields(Pairs);
        let log = log.with_writer(Mutex::new(file.reopen().unwrap())).finish();
        let text = "a\" b=\n\u{1b}\u{2028}";
        tracing::subscriber::with_default(log, || {
            info!(count = 1, user = "Вера", none = "", own = text, shown = %text);
            notice(Notice::NoSegment("a".to_owned()));
        });
        let quoted = r#""a\" b=\n\u{1b}\u{2028}""#;
        let lines = std::fs::read_to_string(file.path()).unwrap();
        let (first, second) = lines.split_once('\n').unwrap();
        assert_eq!(first, format!(" INFO count=1 user=Вера none=\"\" own={quoted} shown={quoted}"));
        assert!(second.starts_with(" WARN event=no-segment message=\"there is no"), "{second}");
    }
}
