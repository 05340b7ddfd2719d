//! The Unix socket between `ctl` and `serve`: one request and one answer, each in JSON.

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
use uncross_venue::control::Control;

use super::{Answer, Request};

/// Only its owner can enter it, so nobody else ever reaches the socket.
const FOLDER: &str = "control";
const REQUEST_BYTES_MAX: u64 = 16 * 1024;
/// How long the venue waits for `ctl`, and `ctl` for the venue.
const PATIENCE: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(60)];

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
    pub(crate) fn start(venue: &Path, switch: Control) -> io::Result<Listener> {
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
                match stream {
                    // A `ctl` that has gone needs no answer.
                    Ok(stream) => _ = serve(&stream, &switch),
                    Err(_) => thread::sleep(Duration::from_millis(100)),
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

fn serve(mut stream: &UnixStream, switch: &Control) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE[0]))?;
    stream.set_write_timeout(Some(PATIENCE[0]))?;
    let mut bytes = Vec::new();
    stream.take(REQUEST_BYTES_MAX).read_to_end(&mut bytes)?;
    let request = serde_json::from_slice(&bytes);
    let request = request.map_err(|cause| format!("the venue knows no such request: {cause}"));
    let answer = request.and_then(|request| super::answer(request, switch));
    stream.write_all(&serde_json::to_vec(&answer)?)
}

pub(super) fn ask(venue: &Path, request: &Request) -> anyhow::Result<Answer> {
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
    stream.set_read_timeout(Some(PATIENCE[1]))?;
    stream.write_all(&serde_json::to_vec(request)?)?;
    stream.shutdown(Shutdown::Write)?;
    let answer = serde_json::from_reader(io::BufReader::new(stream));
    answer.context("the venue did not answer, and may still do what was asked")
}
