//! Like [`std::sync::mpsc`]. In a simulation a bounded channel must hold at least one message.
#![allow(missing_docs, reason = "each item is as in the standard library")]

use std::sync::Arc;
use std::sync::mpsc as real;
pub use std::sync::mpsc::{RecvError, RecvTimeoutError, SendError, TryRecvError, TrySendError};
use std::time::Duration;

use super::host;
use super::time::Instant;

pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    let ((sender, receiver), bell) = (real::channel(), Bell::default());
    (Sender(sender, bell.clone()), Receiver(receiver, bell))
}

pub fn sync_channel<T>(bound: usize) -> (SyncSender<T>, Receiver<T>) {
    let ((sender, receiver), bell) = (real::sync_channel(bound), Bell::default());
    (SyncSender(sender, bell.clone()), Receiver(receiver, bell))
}

/// Its address is the key that a channel's ends wait for. An end that goes rings it.
#[derive(Clone, Debug, Default)]
struct Bell(Arc<()>);

impl Bell {
    fn key(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    fn ring(&self) {
        host().inspect(|host| host.wake(self.key()));
    }
}

impl Drop for Bell {
    fn drop(&mut self) {
        self.ring();
    }
}

#[derive(Debug)]
pub struct Sender<T>(real::Sender<T>, Bell);

#[derive(Debug)]
pub struct SyncSender<T>(real::SyncSender<T>, Bell);

#[derive(Debug)]
pub struct Receiver<T>(real::Receiver<T>, Bell);

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        Sender(self.0.clone(), self.1.clone())
    }
}

impl<T> Clone for SyncSender<T> {
    fn clone(&self) -> Self {
        SyncSender(self.0.clone(), self.1.clone())
    }
}

impl<T> Sender<T> {
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.0.send(message).inspect(|()| self.1.ring())
    }
}

impl<T> SyncSender<T> {
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        self.0.try_send(message).inspect(|()| self.1.ring())
    }

    pub fn send(&self, mut message: T) -> Result<(), SendError<T>> {
        let Some(host) = host() else { return self.0.send(message) };
        loop {
            match self.try_send(message) {
                Ok(()) => return Ok(()),
                Err(TrySendError::Disconnected(back)) => return Err(SendError(back)),
                Err(TrySendError::Full(back)) => message = back,
            }
            host.wait(self.1.key(), Duration::MAX);
        }
    }
}

impl<T> Receiver<T> {
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.0.try_recv().inspect(|_| self.1.ring())
    }

    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_timeout(Duration::MAX).map_err(|_| RecvError)
    }

    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        let Some(host) = host() else { return self.0.recv_timeout(timeout) };
        let start = Instant::now();
        loop {
            let left = timeout.saturating_sub(start.elapsed());
            match self.try_recv() {
                Ok(message) => return Ok(message),
                Err(TryRecvError::Disconnected) => return Err(RecvTimeoutError::Disconnected),
                Err(_) if left.is_zero() => return Err(RecvTimeoutError::Timeout),
                Err(_) => host.wait(self.1.key(), left),
            }
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = T> {
        std::iter::from_fn(|| self.recv().ok())
    }

    pub fn try_iter(&self) -> impl Iterator<Item = T> {
        std::iter::from_fn(|| self.try_recv().ok())
    }
}

#[derive(Debug)]
pub struct IntoIter<T>(Receiver<T>);

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.recv().ok()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}
