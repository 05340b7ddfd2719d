//! The Unix socket between `ctl` and `serve`: one question and one answer, each in JSON.

use std::fs::{self, DirBuilder, File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::thread;
use std::time::Duration;

use anyhow::{Context, bail};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uncross_venue::control::{Act, Control, Refusal, Request};

use super::status::{Differences, Instruments, Members, Overview};
use super::{Done, peer};

/// Only its owner can enter it, so nobody else ever reaches the socket.
const FOLDER: &str = "control";
const REQUEST_BYTES_MAX: u64 = 1 << 20;
/// How long the venue waits for `ctl`, and `ctl` for the venue.
const PATIENCE: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(60)];

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Question {
    Status,
    Instruments,
    Members,
    Differences,
    Act { name: Option<String>, reason: String, act: Act },
}

/// A socket's path can have only 107 bytes, so it is named through its open folder.
fn socket_in(folder: &File) -> PathBuf {
    format!("/proc/self/fd/{}/socket", folder.as_raw_fd()).into()
}

/// Removes the socket when it is dropped.
pub(crate) struct Listener {
    folder: File,
    inode: u64,
}

impl Listener {
    /// Only for the venue that has locked the folder's journal: it replaces what a crash left.
    pub(crate) fn start(venue: &Path, control: Control) -> io::Result<Listener> {
        DirBuilder::new().recursive(true).mode(0o700).create(venue.join(FOLDER))?;
        let folder = File::open(venue.join(FOLDER))?;
        folder.set_permissions(Permissions::from_mode(0o700))?;
        let path = socket_in(&folder);
        // If something is still in the way, binding says so.
        let _ = fs::remove_file(&path);
        let listener = UnixListener::bind(&path)?;
        fs::set_permissions(&path, Permissions::from_mode(0o600))?;
        thread::Builder::new().name("control".to_owned()).spawn(move || {
            for stream in listener.incoming() {
                // Each has its own thread, so that none waits for a `ctl` that has stalled.
                let control = control.clone();
                let thread = thread::Builder::new().name("ctl".to_owned());
                if stream.and_then(|it| thread.spawn(move || serve(&it, &control))).is_err() {
                    thread::sleep(Duration::from_millis(100));
                }
            }
        })?;
        Ok(Listener { inode: path.metadata()?.ino(), folder })
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        let path = socket_in(&self.folder);
        // The next venue may have started already.
        if path.metadata().is_ok_and(|it| it.ino() == self.inode) {
            let _ = fs::remove_file(path);
        }
    }
}

/// An error means that `ctl` has gone, and needs no answer.
fn serve(mut stream: &UnixStream, control: &Control) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE[0]))?;
    stream.set_write_timeout(Some(PATIENCE[0]))?;
    let mut bytes = Vec::new();
    stream.take(REQUEST_BYTES_MAX).read_to_end(&mut bytes)?;
    let answer = match serde_json::from_slice(&bytes) {
        Ok(question) => answer(question, control, &peer::user(stream)?),
        Err(cause) => {
            json::<()>(Err(Refusal::invalid(format!("the venue knows no such request: {cause}"))))
        }
    };
    stream.write_all(&answer?)
}

/// Who the journal says has acted.
pub(super) fn by(user: &str, name: Option<String>) -> String {
    name.map_or(user.to_owned(), |name| format!("{user} ({name})"))
}

/// For a cluster, `ctl` does this itself.
pub(super) fn answer(
    question: Question,
    control: &Control,
    user: &str,
) -> serde_json::Result<Vec<u8>> {
    match question {
        Question::Status => json(control.status().map(|status| overview(status, control))),
        Question::Instruments => {
            json(control.status().map(|status| Instruments { instruments: status.instruments }))
        }
        Question::Members => json(control.members().map(|members| Members { members })),
        Question::Differences => json(
            control.differences().map(|it| Differences { changes: it.changes, notes: it.notes }),
        ),
        Question::Act { name, reason, act } => {
            json(perform(&Request::new(by(user, name), reason, act), control))
        }
    }
}

fn json<T: Serialize>(answer: Result<T, Refusal>) -> serde_json::Result<Vec<u8>> {
    serde_json::to_vec(&answer)
}

fn overview(status: uncross_venue::control::Status, control: &Control) -> Overview {
    let file_differences = match control.differences() {
        _ if !status.missing.is_empty() => {
            vec!["not known, as a partition does not answer".to_owned()]
        }
        Ok(outcome) => [outcome.changes, outcome.notes].concat(),
        Err(refusal) => vec![refusal.message],
    };
    Overview { status, file_differences }
}

fn perform(request: &Request, control: &Control) -> Result<Done, Refusal> {
    let (outcome, mut members) = (control.act(request)?, Vec::new());
    if let Act::StopMember { member }
    | Act::ReleaseMember { member }
    | Act::AddMember { member, .. }
    | Act::AddAccounts { member, .. }
    | Act::SetLimits { member, .. } = &request.act
    {
        members = control.members().unwrap_or_default();
        members.retain(|it| it.code.eq_ignore_ascii_case(member.trim()));
    }
    Ok(Done { outcome, members, passwords: Vec::new() })
}

pub(super) fn ask<T: DeserializeOwned>(
    venue: &Path,
    question: &Question,
) -> anyhow::Result<Result<T, Refusal>> {
    let shown = venue.display();
    let folder = File::open(venue.join(FOLDER));
    let mut stream = match folder.and_then(|folder| UnixStream::connect(socket_in(&folder))) {
        Err(error)
            if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::ConnectionRefused) =>
        {
            bail!("no venue is running in {shown}; `uncross serve` starts one")
        }
        stream => stream.with_context(|| format!("cannot reach the venue in {shown}"))?,
    };
    // These take as long as the venue is large.
    let is_long = matches!(question, Question::Act { act: Act::Snapshot | Act::Reload, .. });
    stream.set_read_timeout(Some(PATIENCE[1]).filter(|_| !is_long))?;
    stream.write_all(&serde_json::to_vec(question)?)?;
    stream.shutdown(Shutdown::Write)?;
    let answer = serde_json::from_reader(io::BufReader::new(stream));
    answer.context("the venue did not answer, and may still do what was asked")
}
