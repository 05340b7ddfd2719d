//! A disk that fills up or fails halts the venue, and loses nothing that members were told.

use std::ffi::{CStr, CString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::{fs, io, ptr};

use uncross_config::Durability;

use crate::member::Member;
use crate::recovery::{conclude, log_on, trade, wait_until};
use crate::venue::{Server, Venue};

/// Trades until the venue halts for this cause, and gives what the members were told.
fn trade_until_halted(venue: &Venue, serve: &mut Command, cause: &str) -> [Member; 2] {
    let (mut server, mut members) = (Server::start(serve), [1, 2].map(Member::new));
    let (clients, _) = log_on(venue, &server, &members);
    trade(venue, &mut members, clients, move |_| {
        wait_until("the end", || server.process.try_wait().unwrap().is_some());
        let notes = server.notes();
        assert!(notes.contains("the venue has stopped trading: cannot write"), "{notes}");
        assert!(notes.contains(&format!(".journal: {cause}")), "{notes}");
        assert_eq!(server.process.wait().unwrap().code(), Some(1));
    });
    assert_eq!(venue.json("journal verify", 0)["ok"], true);
    members
}

#[test]
fn a_limit_on_file_sizes_halts_the_venue_and_nothing_unwritten_was_acknowledged() {
    for (durability, bytes) in [(Durability::Disk, 1_200_000), (Durability::Os, 200_000)] {
        let venue = Venue::new(durability);
        let mut serve = venue.command("serve --json");
        let limit = libc::rlimit { rlim_cur: bytes, rlim_max: bytes };
        // SAFETY: both calls are safe between fork and exec, and `limit` is valid for reading.
        unsafe {
            serve.pre_exec(move || {
                libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
                libc::setrlimit(libc::RLIMIT_FSIZE, &limit);
                Ok(())
            })
        };
        conclude(&venue, &trade_until_halted(&venue, &mut serve, "File too large"));
    }
}

#[test]
#[ignore = "needs strace"]
fn one_failed_sync_halts_the_venue_though_the_next_would_succeed() {
    let venue = Venue::new(Durability::Disk);
    let (serve, mut traced) = (venue.command("serve --json"), Command::new("strace"));
    traced.args(["-f", "--seccomp-bpf", "-o", "/dev/null", "-e", "trace=fdatasync"]);
    // Each thread has its own count, and only a journal's writer comes so far.
    traced.args(["-e", "inject=fdatasync:error=EIO:when=100"]);
    traced.arg(serve.get_program()).args(serve.get_args());
    conclude(&venue, &trade_until_halted(&venue, &mut traced, "Input/output error"));
}

/// A small file system over a folder, with that folder's files. Only this thread, and what it
/// starts, can see it.
struct SmallDisk(CString);

impl SmallDisk {
    fn over(folder: &Path, options: &CStr) -> SmallDisk {
        let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
        let files: Vec<_> = paths.map(|path| (fs::read(&path).unwrap(), path)).collect();
        let (folder, tmpfs) =
            (CString::new(folder.as_os_str().as_bytes()).unwrap(), c"tmpfs".as_ptr());
        let private = libc::MS_REC | libc::MS_PRIVATE;
        // SAFETY: each pointer is null, or to a string that ends in zero and outlives the call.
        let mounted = unsafe {
            libc::unshare(libc::CLONE_NEWNS) == 0
                && libc::mount(ptr::null(), c"/".as_ptr(), ptr::null(), private, ptr::null()) == 0
                && libc::mount(tmpfs, folder.as_ptr(), tmpfs, 0, options.as_ptr().cast()) == 0
        };
        assert!(mounted, "{}", io::Error::last_os_error());
        files.iter().for_each(|(bytes, path)| fs::write(path, bytes).unwrap());
        SmallDisk(folder)
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        // SAFETY: the string ends in zero.
        unsafe { libc::umount2(self.0.as_ptr(), libc::MNT_DETACH) };
    }
}

#[test]
#[ignore = "needs root, to mount a small file system"]
fn a_full_disk_halts_the_venue_and_a_start_with_room_has_lost_nothing() {
    for (durability, room) in [(Durability::Disk, 1_500_000), (Durability::Os, 300_000)] {
        let venue = Venue::with(durability, |config| config.journal.segment_bytes = 64 << 10).0;
        let _disk = SmallDisk::over(venue.folder.path(), c"size=8m");
        let ballast = venue.folder.path().join("ballast");
        fs::write(&ballast, vec![1; (8 << 20) - room]).unwrap();
        let members =
            trade_until_halted(&venue, &mut venue.command("serve --json"), "No space left");
        assert!(venue.segment(0, 2).exists(), "it has rolled on the way");
        fs::remove_file(ballast).unwrap();
        conclude(&venue, &members);
    }
}
