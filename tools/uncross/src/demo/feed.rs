//! A member that only listens to the feed.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;
use std::{fmt, io};

use serde::Serialize;
use uncross_feed::{Addresses, Counts, Listener, Receiver};

use super::summary::grouped;

const PATIENCE: Duration = Duration::from_millis(30);

/// Dropping it ends its thread.
pub(super) struct Audience {
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<io::Result<Heard>>>,
}

/// What the listener knew at the end of the day.
#[derive(Serialize)]
pub(super) struct Heard {
    #[serde(flatten)]
    counts: Counts,
    books: usize,
    traded_quantity: u64,
}

impl Audience {
    pub(super) fn join(addresses: Addresses) -> io::Result<Audience> {
        let (mut receiver, stop) = (Receiver::join(addresses)?, Arc::new(AtomicBool::new(false)));
        let stopped = stop.clone();
        let thread = thread::Builder::new().name("listener".to_owned()).spawn(move || {
            let mut listener = Listener::default();
            loop {
                let last = stopped.load(Ordering::Acquire);
                if receiver.deliver(PATIENCE, &mut listener)? == 0 && last {
                    break;
                }
            }
            let days = listener.books().map(|(_, book)| book.statistics());
            let traded_quantity = days.map(|day| day.volume + day.midpoint_volume).sum();
            Ok(Heard {
                counts: listener.counts(),
                books: listener.books().count(),
                traded_quantity,
            })
        })?;
        Ok(Audience { stop, thread: Some(thread) })
    }

    /// Reads the rest, once the venue has stopped.
    pub(super) fn leave(mut self) -> io::Result<Heard> {
        self.stop.store(true, Ordering::Release);
        let joined = self.thread.take().expect("it leaves once").join();
        joined.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Audience {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Release);
    }
}

impl fmt::Display for Heard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (messages, shares) = (grouped(self.counts.messages), grouped(self.traded_quantity));
        write!(f, "{messages} messages built {} books, with {shares} units traded", self.books)
    }
}
