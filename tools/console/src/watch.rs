//! The thread that keeps a replica of the market while somebody watches, and reads it for pages.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};
use std::{io, thread};

use axum::http::StatusCode;
use tokio::sync::oneshot;
use uncross_journal::{Error, Pause, Replica, Store};
use uncross_runtime::Background;
use uncross_venue::control::Control;
use uncross_venue::{Handles, Metrics};

use crate::day::{self, Day};
use crate::shield::Refused;
use crate::views::Market;

/// The replica is dropped when nobody has asked for so long.
const UNWATCHED: Duration = Duration::from_secs(60);
/// How long a request waits for the replica.
const PATIENCE: Duration = Duration::from_secs(2);
/// A question is answered after at most so long a catching up, which goes so many commands a step.
const CATCH_UP_MAX: Duration = Duration::from_millis(200);
const STEP_COMMANDS: u64 = 256;
const NAMES_KEEP: Duration = Duration::from_secs(2);
/// The pause after the journal could not be read.
const RETRY: Duration = Duration::from_secs(5);
const QUESTIONS_MAX: usize = 256;
/// On a core that it shares it works in short turns, and while it is behind in so much longer ones.
const HURRY: u64 = 5;
const HURRY_BEHIND: u64 = 1000;

/// It gets the market, or why there is none.
type Question = Box<dyn FnOnce(Result<&Market, &str>) + Send>;

/// The thread ends when this is dropped.
pub(crate) struct Watch(SyncSender<Question>);

impl Watch {
    pub(crate) fn start(
        folder: &Path,
        venue: &Handles,
        background: Arc<Background>,
    ) -> io::Result<Watch> {
        let (sender, questions) = mpsc::sync_channel(QUESTIONS_MAX);
        let (metrics, control) = (venue.metrics.clone(), venue.control.clone());
        let watcher =
            Watcher { store: Store::new(folder), metrics, control, questions, background };
        thread::Builder::new().name("console-replica".to_owned()).spawn(|| watcher.run())?;
        Ok(Watch(sender))
    }

    /// Reads the market as it is durable now, unless the replica is further behind.
    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Market) -> T + Send + 'static,
    ) -> Result<T, Refused> {
        let (reply, answer) = oneshot::channel();
        // If too many wait it is dropped, and then no answer comes.
        let _ = self.0.try_send(Box::new(move |market| {
            if !reply.is_closed() {
                let _ = reply.send(market.map(read).map_err(str::to_owned));
            }
        }));
        let answer = tokio::time::timeout(PATIENCE, answer).await.ok().and_then(Result::ok);
        let answer = answer.unwrap_or_else(|| Err("the console is reading the journal".to_owned()));
        answer.map_err(|why| Refused::new(StatusCode::SERVICE_UNAVAILABLE, why))
    }
}

struct Watcher {
    store: Store,
    metrics: Metrics,
    control: Control,
    questions: Receiver<Question>,
    background: Arc<Background>,
}

impl Watcher {
    fn run(self) {
        self.background.enter();
        while let Ok(question) = self.questions.recv() {
            let mut first = Some(question);
            let Err(error) = self.watch(&mut first) else { continue };
            let (why, until) =
                (format!("cannot read the journal: {error}"), Instant::now() + RETRY);
            tracing::warn!(event = "console-replica-failed", message = why);
            let left = || until.checked_duration_since(Instant::now());
            let later = std::iter::from_fn(|| self.questions.recv_timeout(left()?).ok());
            first.into_iter().chain(later).for_each(|question| question(Err(&why)));
        }
    }

    /// Answers `next` and all later questions, until they stop coming.
    fn watch(&self, next: &mut Option<Question>) -> Result<(), Error> {
        let background = self.background.clone();
        background.hurry(HURRY_BEHIND);
        let metrics = self.metrics.clone();
        let progress = move || metrics.partitions().iter().map(|it| it.durable_sequence).sum();
        let pause = Pause::new(move || background.pause(&progress));
        let numbers = self.metrics.partitions().into_iter().map(|it| it.partition);
        let partitions = numbers.map(|number| day::open(&self.store, number, &pause));
        let mut partitions = partitions.collect::<Result<Vec<_>, _>>()?;
        let started_ns = self.metrics.started_ns();
        let (mut names, mut named_at) = (HashMap::new(), None::<Instant>);
        let mut asked_at = Instant::now();
        // A node that changes its role may have had its journal replaced.
        while started_ns == self.metrics.started_ns() {
            let reached_ns = self.catch_up(&mut partitions)?;
            let is_level = reached_ns.is_none();
            self.background.hurry(if is_level { HURRY } else { HURRY_BEHIND });
            if let Some(question) = next.take() {
                if named_at.is_none_or(|then| then.elapsed() > NAMES_KEEP) {
                    (names, named_at) = (self.control.names(), Some(Instant::now()));
                }
                let partitions = partitions.iter().map(|(it, day)| (it.engine(), day)).collect();
                let lag_ns = reached_ns.map_or(0, |it| self.metrics.now_ns().saturating_sub(it));
                let lag_ms = crate::milliseconds(lag_ns);
                question(Ok(&Market { partitions, names: &names, lag_ms }));
                asked_at = Instant::now();
            }
            let wait = if is_level { Duration::from_secs(1) } else { Duration::ZERO };
            match self.questions.recv_timeout(wait) {
                Ok(question) => *next = Some(question),
                Err(RecvTimeoutError::Timeout) if asked_at.elapsed() < UNWATCHED => {}
                Err(_) => break,
            }
        }
        Ok(())
    }

    /// Gives the time that it has come to, unless it has reached all that was durable.
    fn catch_up(&self, partitions: &mut [(Replica, Day)]) -> Result<Option<u64>, Error> {
        let (began, figures) = (Instant::now(), self.metrics.partitions());
        loop {
            let mut reached_ns = None::<u64>;
            for ((replica, day), figures) in partitions.iter_mut().zip(&figures) {
                let (before, durable) = (replica.sequence(), figures.durable_sequence);
                if before < durable {
                    replica.follow(durable.min(before + STEP_COMMANDS), |it| day.take(it))?;
                }
                if replica.sequence() < durable {
                    reached_ns = Some(reached_ns.unwrap_or(u64::MAX).min(replica.time_ns()));
                }
                // Damage in the newest segment looks like its end.
                if before < durable && replica.sequence() == before {
                    thread::sleep(CATCH_UP_MAX);
                }
            }
            if reached_ns.is_none() || began.elapsed() >= CATCH_UP_MAX {
                return Ok(reached_ns);
            }
        }
    }
}
