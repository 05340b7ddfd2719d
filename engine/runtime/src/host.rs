//! What the host offers: cores, locked memory and open files.

use std::io;

/// One more than the highest core that an affinity mask can name.
const CORES_MAX: usize = libc::CPU_SETSIZE as usize;

/// The cores that the calling thread may run on now. Isolated ones are usually not among them.
pub fn allowed_cores() -> Vec<usize> {
    core_affinity::get_core_ids().unwrap_or_default().iter().map(|core| core.id).collect()
}

/// The cores that the kernel keeps other work off (`isolcpus`).
pub fn isolated_cores() -> Vec<usize> {
    let list = std::fs::read_to_string("/sys/devices/system/cpu/isolated").unwrap_or_default();
    parse_cores(&list).unwrap_or_default()
}

/// Reads the kernel's form, such as `2,4-7`.
fn parse_cores(list: &str) -> Option<Vec<usize>> {
    let mut cores = Vec::new();
    for range in list.trim().split_terminator(',') {
        let (first, last) = range.split_once('-').unwrap_or((range, range));
        cores.extend(first.parse().ok()?..=last.parse::<usize>().ok()?.min(CORES_MAX - 1));
    }
    Some(cores)
}

/// Whether the calling thread now runs on this core alone.
pub(crate) fn pin(core: usize) -> bool {
    core < CORES_MAX && core_affinity::set_for_current(core_affinity::CoreId { id: core })
}

/// Keeps the memory that the process has now out of swap; call it once the pools exist. Later
/// memory stays unlocked, so a low limit can refuse this call but never an allocation.
pub fn lock_memory() -> io::Result<()> {
    if uncross_os::is_simulated() {
        return Ok(());
    }
    // SAFETY: it takes no pointer, and changes no memory's content.
    let result = unsafe { libc::mlockall(libc::MCL_CURRENT | libc::MCL_ONFAULT) };
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

/// Lets the process open as many files as the host allows. It starts with 1,024 on most.
pub fn raise_file_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls get a pointer to one local that outlives them.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_kernels_lists_of_cores_are_read() {
        assert_eq!(super::parse_cores("\n"), Some(vec![]));
        assert_eq!(super::parse_cores("2,4-6,9\n"), Some(vec![2, 4, 5, 6, 9]));
        assert_eq!(super::parse_cores("(null)\n"), None);
    }
}
