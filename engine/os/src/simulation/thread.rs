//! Like [`std::thread`].
#![allow(missing_docs, reason = "each item is as in the standard library")]

use std::sync::{Arc, OnceLock};
pub use std::thread::{Result, available_parallelism, panicking};
use std::time::Duration;
use std::{fmt, io};

use super::{host, maker, mpsc};

pub fn sleep(duration: Duration) {
    host().map_or_else(|| std::thread::sleep(duration), |host| host.wait(0, duration));
}

pub fn park_timeout(timeout: Duration) {
    host().map_or_else(|| std::thread::park_timeout(timeout), |host| host.park(timeout));
}

pub fn park() {
    host().map_or_else(std::thread::park, |host| host.park(Duration::MAX));
}

pub fn yield_now() {
    host().map_or_else(std::thread::yield_now, |host| host.end_round(false));
}

pub fn current() -> Thread {
    Thread(
        host().map_or_else(|| Id::Real(std::thread::current()), |it| Id::Simulated(it.current())),
    )
}

pub fn spawn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    Builder::new().spawn(work).expect("failed to spawn thread")
}

#[derive(Clone, Debug)]
pub struct Thread(Id);

#[derive(Clone, Debug)]
enum Id {
    Real(std::thread::Thread),
    Simulated(usize),
}

impl Thread {
    pub fn unpark(&self) {
        match &self.0 {
            Id::Real(thread) => thread.unpark(),
            Id::Simulated(number) => maker().unpark(*number),
        }
    }
}

#[derive(Debug, Default)]
pub struct Builder {
    name: String,
}

impl Builder {
    pub fn new() -> Builder {
        Builder::default()
    }

    pub fn name(self, name: String) -> Builder {
        Builder { name }
    }

    pub fn spawn<T: Send + 'static>(
        self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> io::Result<JoinHandle<T>> {
        let Some(host) = host() else {
            let real = std::thread::Builder::new().name(self.name).spawn(work)?;
            let thread = Thread(Id::Real(real.thread().clone()));
            return Ok(JoinHandle { thread, end: End::Real(real) });
        };
        let ((sender, result), finished) = (mpsc::channel(), Arc::new(OnceLock::new()));
        let end = End::Simulated { result: result.into(), finished: finished.clone() };
        let work = move || {
            let _ = sender.send(work());
            let _ = finished.set(());
        };
        Ok(JoinHandle { thread: Thread(Id::Simulated(host.spawn(self.name, Box::new(work)))), end })
    }
}

pub struct JoinHandle<T> {
    thread: Thread,
    end: End<T>,
}

enum End<T> {
    Real(std::thread::JoinHandle<T>),
    Simulated { result: std::sync::Mutex<mpsc::Receiver<T>>, finished: Arc<OnceLock<()>> },
}

impl<T> JoinHandle<T> {
    pub fn thread(&self) -> &Thread {
        &self.thread
    }

    pub fn is_finished(&self) -> bool {
        match &self.end {
            End::Real(real) => real.is_finished(),
            End::Simulated { finished, .. } => finished.get().is_some(),
        }
    }

    pub fn join(self) -> Result<T> {
        match self.end {
            End::Real(real) => real.join(),
            End::Simulated { result, .. } => {
                let result = result.into_inner().expect("it is never locked");
                result.recv().map_err(|error| Box::new(error) as _)
            }
        }
    }
}

impl<T> fmt::Debug for JoinHandle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.thread.fmt(f)
    }
}
