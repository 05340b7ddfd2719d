//! Which privilege is missing.

use std::io;

use super::system::checked;

/// A capability's bit, its name, and what it is needed for.
pub(super) type Capability = (u32, &'static str, &'static str);

const NET_RAW: Capability = (13, "CAP_NET_RAW", "to open the socket");
const NET_ADMIN: Capability = (12, "CAP_NET_ADMIN", "to attach the XDP program");
const BPF: Capability = (39, "CAP_BPF", "to load the XDP program");
pub(super) const NAMESPACES: Capability = (21, "CAP_SYS_ADMIN", "to use a network namespace");

/// Fails with the name of each capability that this thread lacks, of AF_XDP's own and `more`.
pub(super) fn require(more: Option<Capability>) -> io::Result<()> {
    match missing(effective()?, more) {
        None => Ok(()),
        Some(text) => Err(io::Error::new(io::ErrorKind::PermissionDenied, text)),
    }
}

fn missing(mut held: u64, more: Option<Capability>) -> Option<String> {
    // CAP_BPF was split off from CAP_SYS_ADMIN, which still does for it.
    held |= (held >> NAMESPACES.0 & 1) << BPF.0;
    let lacking = [NET_RAW, NET_ADMIN, BPF].into_iter().chain(more);
    let lacking = lacking.filter(|(bit, ..)| held >> bit & 1 == 0);
    let names = Vec::from_iter(lacking.map(|(_, name, purpose)| format!("{name} ({purpose})")));
    let it = if names.len() == 1 { "it" } else { "them" };
    let text = format!("the process lacks {}: grant {it}, or run as root", names.join(", "));
    (!names.is_empty()).then_some(text)
}

fn effective() -> io::Result<u64> {
    const VERSION_3: u32 = 0x2008_0522;
    // The effective, permitted and inheritable sets: their low halves, then their high halves.
    let (mut header, mut sets) = ([VERSION_3, 0], [[0u32; 3]; 2]);
    // SAFETY: both have the layout that this version reads and writes.
    checked(unsafe { libc::syscall(libc::SYS_capget, &raw mut header, &raw mut sets) })?;
    Ok(u64::from(sets[1][0]) << 32 | u64::from(sets[0][0]))
}

/// Explains a refusal that came although [`require`] had passed.
pub(super) fn despite_capabilities(error: io::Error) -> io::Error {
    if error.kind() != io::ErrorKind::PermissionDenied {
        return error;
    }
    let text = format!(
        "{error}; the process has the capabilities, so it is in a user namespace, or a seccomp \
         filter or security module refuses"
    );
    io::Error::new(error.kind(), text)
}

/// The kernel would not pin the frames, which take `bytes` in all.
pub(super) fn locked_memory(bytes: usize) -> io::Error {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the limit outlives the call.
    unsafe { libc::getrlimit(libc::RLIMIT_MEMLOCK, &mut limit) };
    let text = format!(
        "the process lacks locked memory: its frames need {} KiB, and the limit for all of this \
         user's processes is {} KiB; raise that (ulimit -l, or LimitMEMLOCK), grant CAP_IPC_LOCK, \
         or name fewer queues",
        bytes / 1024,
        limit.rlim_cur / 1024
    );
    io::Error::new(io::ErrorKind::OutOfMemory, text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_is_missing_is_named() {
        assert_eq!(missing(1 << 12 | 1 << 13 | 1 << 39, None), None);
        assert_eq!(missing(1 << 12 | 1 << 13 | 1 << 21, Some(NAMESPACES)), None);
        let expected = "the process lacks CAP_NET_RAW (to open the socket), CAP_BPF (to load the \
                        XDP program): grant them, or run as root";
        assert_eq!(missing(1 << 12, None).unwrap(), expected);
    }
}
