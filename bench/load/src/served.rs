//! A venue in a process of its own, so that its memory is its own: `uncross serve` on a folder.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::net::SocketAddr;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender};
use std::time::Duration;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::{Error, Memory};

/// How often a venue that is stopping is looked at.
const STOPPING_PAUSE: Duration = Duration::from_millis(10);

/// Dropping it kills the process.
pub(crate) struct Served {
    child: Child,
    output: BufReader<ChildStdout>,
    log: PathBuf,
    /// A second signal would end it at once.
    is_dismissed: bool,
    _parent: Sender<()>,
}

#[derive(Deserialize)]
pub(crate) struct Ready {
    pub(crate) address: SocketAddr,
    pub(crate) transport: String,
    pub(crate) xdp: Option<uncross_venue::XdpStatus>,
}

#[derive(Deserialize)]
pub(crate) struct Stopped {
    pub(crate) trades: u64,
    pub(crate) traded_quantity: u128,
    pub(crate) commands: u64,
    pub(crate) state_hash: String,
}

impl Served {
    /// Its unpinned threads get the calling thread's cores.
    pub(crate) fn start(program: &Path, folder: &Path) -> Result<(Served, Ready), Error> {
        let log = folder.join("serve.log");
        let errors = File::options().create(true).append(true).open(&log);
        let errors = errors.map_err(|cause| Error::unwritable(&log, cause))?;
        let mut command = Command::new(program);
        command.args(["serve", "--json", "--"]).arg(folder);
        // In a group of its own it misses the terminal's Ctrl-C.
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(errors).process_group(0);
        let (mut child, _parent) =
            spawn_bound(command).map_err(Error::host("start `uncross serve`"))?;
        let output = BufReader::new(child.stdout.take().expect("it is piped"));
        let mut served = Served { child, output, log, is_dismissed: false, _parent };
        let ready = served.next_line()?;
        Ok((served, ready))
    }

    pub(crate) fn id(&self) -> u32 {
        self.child.id()
    }

    pub(crate) fn pause(&self) {
        self.signal(libc::SIGSTOP);
    }

    pub(crate) fn resume(&self) {
        self.signal(libc::SIGCONT);
    }

    /// Tells it to stop, and does not wait.
    pub(crate) fn dismiss(&mut self) {
        if !std::mem::replace(&mut self.is_dismissed, true) {
            self.signal(libc::SIGTERM);
        }
    }

    /// The time that it has run for, in the kernel's ticks.
    pub(crate) fn ticks(&self) -> u64 {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.id())).unwrap_or_default();
        let fields = stat.rsplit(')').next().unwrap_or_default().split_whitespace();
        fields.skip(11).take(2).filter_map(|it| it.parse::<u64>().ok()).sum()
    }

    /// Stops it cleanly. Gives its totals, and the most memory that it was seen to have had.
    pub(crate) fn stop(mut self, interrupt: &AtomicBool) -> Result<(Stopped, u64), Error> {
        let mut peak_bytes = Memory::peak_bytes_of(self.id());
        self.dismiss();
        while self.child.try_wait().map_err(Error::host("wait for the venue"))?.is_none() {
            if interrupt.load(Ordering::Relaxed) {
                return Err(Error::Interrupted);
            }
            peak_bytes = peak_bytes.max(Memory::peak_bytes_of(self.id()));
            std::thread::sleep(STOPPING_PAUSE);
        }
        Ok((self.next_line()?, peak_bytes))
    }

    fn next_line<T: DeserializeOwned>(&mut self) -> Result<T, Error> {
        let mut line = String::new();
        self.output.read_line(&mut line).map_err(Error::host("hear from the venue"))?;
        serde_json::from_str(&line).map_err(|_| {
            let log = std::fs::read_to_string(&self.log).unwrap_or_default();
            let last = log.lines().next_back().unwrap_or("it was killed, perhaps for its memory");
            Error::Check(format!("the venue has ended. Its last words: {last}"))
        })
    }

    fn signal(&self, signal: libc::c_int) {
        // SAFETY: it takes no pointer. The child has not been waited for, so the id is still its.
        unsafe { libc::kill(self.id() as libc::pid_t, signal) };
    }
}

/// Starts a process that the kernel kills once the sender is gone, even by this process's death.
fn spawn_bound(mut command: Command) -> io::Result<(Child, Sender<()>)> {
    // SAFETY: `prctl` is safe after a fork, and this use of it takes no pointer.
    unsafe {
        command.pre_exec(|| match libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL) {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        });
    }
    let ((report, spawned), (keep, kept)) = (mpsc::channel(), mpsc::channel());
    // The parent that the kernel watches is a thread.
    std::thread::Builder::new().name("parent".into()).spawn(move || {
        let _ = report.send(command.spawn());
        drop(command);
        let _ = kept.recv();
    })?;
    Ok((spawned.recv().map_err(io::Error::other)??, keep))
}

impl Drop for Served {
    fn drop(&mut self) {
        // Both fail only if it has gone already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
