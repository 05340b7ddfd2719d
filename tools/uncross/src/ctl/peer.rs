//! Who is at the other end of a Unix socket, as the kernel knows it.

use std::ffi::CStr;
use std::mem::MaybeUninit;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::{io, ptr};

/// The name of the peer's user, or its number if it has none.
pub(super) fn user(stream: &UnixStream) -> io::Result<String> {
    let mut peer = libc::ucred { pid: 0, uid: 0, gid: 0 };
    let (socket, mut length) = (stream.as_raw_fd(), size_of_val(&peer) as libc::socklen_t);
    // SAFETY: the pointer is to a `ucred`, whose size is `length`.
    let result = unsafe {
        libc::getsockopt(
            socket,
            libc::SOL_SOCKET,
            libc::SO_PEERCRED,
            (&raw mut peer).cast(),
            &mut length,
        )
    };
    if result != 0 {
        return Err(io::Error::last_os_error());
    }
    Ok(name_or_number(peer.uid))
}

/// The same of this process.
pub(super) fn own_user() -> String {
    // SAFETY: it takes nothing, and cannot fail.
    name_or_number(unsafe { libc::geteuid() })
}

fn name_or_number(uid: libc::uid_t) -> String {
    name(uid).unwrap_or_else(|| format!("uid {uid}"))
}

fn name(uid: libc::uid_t) -> Option<String> {
    let (mut entry, mut texts, mut found) =
        (MaybeUninit::uninit(), vec![0; 16 << 10], ptr::null_mut());
    // SAFETY: each pointer is to writable memory of its type, and `texts` has the length given.
    unsafe {
        libc::getpwuid_r(uid, entry.as_mut_ptr(), texts.as_mut_ptr(), texts.len(), &mut found)
    };
    // SAFETY: `found` is null, or points to `entry`, whose name is a C string in `texts`.
    let name = unsafe { CStr::from_ptr(found.as_ref()?.pw_name) };
    Some(name.to_string_lossy().into_owned())
}
