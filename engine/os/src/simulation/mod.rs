//! What a simulation provides in place of the operating system. All of its threads take turns on
//! the one that has installed it.

use std::cell::RefCell;
use std::ffi::OsString;
use std::io;
use std::net::SocketAddr;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

pub mod fs;
pub mod mpsc;
mod socket;
pub mod thread;
pub mod time;

pub use socket::Socket;

thread_local! {
    static HOST: RefCell<Option<Rc<dyn Host>>> = const { RefCell::new(None) };
}

/// Replaces this thread's host. With `None` it has the real one again.
pub fn install(host: Option<Rc<dyn Host>>) {
    drop(HOST.replace(host));
}

/// This thread's simulated host, if it has one.
#[inline]
pub fn host() -> Option<Rc<dyn Host>> {
    HOST.try_with(|host| host.borrow().clone()).ok().flatten()
}

/// For what only a simulated host can have made.
fn maker() -> Rc<dyn Host> {
    host().expect("what a simulation made is used only while it runs")
}

/// A simulated operating system. Any call that could block may run its other threads first.
pub trait Host: Disk + Network {
    /// Nanoseconds since 1970.
    fn now_ns(&self) -> u64;
    /// The next random number.
    fn random(&self) -> u64;
    /// Adds a thread, and gives its number.
    fn spawn(&self, name: String, work: Box<dyn FnOnce()>) -> usize;
    /// The calling thread's number.
    fn current(&self) -> usize;
    /// Blocks until `key` is woken or the time has passed. Key 0 is never woken.
    fn wait(&self, key: usize, timeout: Duration);
    /// Ends the waits for `key`. It never blocks.
    fn wake(&self, key: usize);
    /// As [`std::thread::park_timeout`].
    fn park(&self, timeout: Duration);
    /// As [`std::thread::Thread::unpark`].
    fn unpark(&self, thread: usize);
    /// See [`end_round`](crate::end_round).
    fn end_round(&self, busy: bool);
    /// See [`reach`](crate::reach).
    fn reach(&self, situation: &'static str);
}

/// How a file is opened.
#[derive(Clone, Copy, Debug, Default)]
pub struct Opening {
    /// It is made if it is absent.
    pub create: bool,
    /// It must be absent.
    pub new: bool,
    /// It is emptied.
    pub truncate: bool,
}

/// Files, as the system calls of the same names treat them. An open one is a number.
#[allow(missing_docs, reason = "each is its system call")]
pub trait Disk {
    fn open(&self, path: &Path, how: Opening) -> io::Result<usize>;
    /// A file with no name.
    fn open_unnamed(&self) -> io::Result<usize>;
    fn close(&self, file: usize);
    fn read_at(&self, file: usize, bytes: &mut [u8], offset: u64) -> io::Result<usize>;
    fn write_at(&self, file: usize, bytes: &[u8], offset: u64) -> io::Result<usize>;
    /// Its length; `None` for a folder.
    fn length(&self, file: usize) -> io::Result<Option<u64>>;
    fn truncate(&self, file: usize, length: u64) -> io::Result<()>;
    fn sync(&self, file: usize) -> io::Result<()>;
    /// Takes or releases its lock. It gives false if another holds it.
    fn lock(&self, file: usize, locked: bool) -> io::Result<bool>;
    fn make_folder(&self, path: &Path) -> io::Result<()>;
    fn list(&self, path: &Path) -> io::Result<Vec<OsString>>;
    fn rename(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn link(&self, from: &Path, to: &Path) -> io::Result<()>;
    fn unlink(&self, path: &Path) -> io::Result<()>;
}

/// Sockets that never block. An open one is a number.
#[allow(missing_docs, reason = "each is its system call")]
pub trait Network {
    fn listen(&self, address: SocketAddr) -> io::Result<usize>;
    fn accept(&self, listener: usize) -> io::Result<(usize, SocketAddr)>;
    fn connect(&self, address: SocketAddr) -> io::Result<usize>;
    fn receive(&self, socket: usize, bytes: &mut [u8]) -> io::Result<usize>;
    fn send(&self, socket: usize, bytes: &[u8]) -> io::Result<usize>;
    /// Blocks until it can be read, or written if that is asked for, or the time has passed.
    fn poll(&self, socket: usize, writing: bool, timeout: Duration);
    fn hang_up(&self, socket: usize);
    fn send_datagram(&self, to: SocketAddr, bytes: &[u8]);
}
