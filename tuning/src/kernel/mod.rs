//! What `/proc` and `/sys` do not show. Every system call that names the real host is behind this.

mod ethtool;
mod netdev;

use std::ffi::CStr;
use std::io;
use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

pub(crate) use ethtool::Coalescing;
pub(crate) use netdev::{XDP_REDIRECT, XDP_ZERO_COPY};

use crate::Jitter;

/// What the time service has told the kernel.
#[derive(Clone, Copy)]
pub(crate) struct Discipline {
    pub synchronised: bool,
    pub error_estimated_us: i64,
}

fn absent<T>() -> io::Result<T> {
    Err(io::Error::other("only a running host tells, and this is a folder"))
}

pub(crate) trait Kernel: Sync {
    fn discipline(&self) -> io::Result<Discipline> {
        absent()
    }

    fn interface_with(&self, _address: IpAddr) -> io::Result<Option<String>> {
        absent()
    }

    fn coalescing(&self, _card: &str, _parameter: Coalescing) -> io::Result<u32> {
        absent()
    }

    fn set_coalescing(&self, _card: &str, _parameter: Coalescing, _value: u32) -> io::Result<()> {
        absent()
    }

    /// The bits of `netdev_xdp_act`.
    fn xdp_features(&self, _index: u32) -> io::Result<u64> {
        absent()
    }

    /// Pins the calling thread for good.
    fn jitter(&self, _core: usize, _length: Duration) -> io::Result<Jitter> {
        absent()
    }
}

/// The kernel of a folder: it answers nothing.
pub(crate) struct Absent;

impl Kernel for Absent {}

/// The kernel that this process runs on.
pub(crate) struct Running;

impl Kernel for Running {
    fn discipline(&self) -> io::Result<Discipline> {
        // SAFETY: `timex` is plain integers. With `modes` zero the call only fills it in.
        let (state, timex) = unsafe {
            let mut timex: libc::timex = std::mem::zeroed();
            (libc::adjtimex(&mut timex), timex)
        };
        if state < 0 {
            return Err(io::Error::last_os_error());
        }
        #[allow(clippy::useless_conversion, reason = "a `long` has 32 bits on some targets")]
        let error_estimated_us = timex.esterror.into();
        Ok(Discipline { synchronised: state != libc::TIME_ERROR, error_estimated_us })
    }

    fn interface_with(&self, address: IpAddr) -> io::Result<Option<String>> {
        let (mut list, mut found) = (std::ptr::null_mut(), None);
        // SAFETY: the list and all that it points to are valid from `getifaddrs` until it is freed.
        unsafe {
            if libc::getifaddrs(&mut list) != 0 {
                return Err(io::Error::last_os_error());
            }
            let mut next = list;
            while let Some(entry) = next.as_ref() {
                if address_in(entry.ifa_addr) == Some(address) {
                    // A further address may have a label, as in `eth0:1`.
                    let label = CStr::from_ptr(entry.ifa_name).to_string_lossy();
                    found = label.split(':').next().map(str::to_owned);
                }
                next = entry.ifa_next;
            }
            libc::freeifaddrs(list);
        }
        Ok(found)
    }

    fn coalescing(&self, card: &str, parameter: Coalescing) -> io::Result<u32> {
        ethtool::get(card, parameter)
    }

    fn set_coalescing(&self, card: &str, parameter: Coalescing, value: u32) -> io::Result<()> {
        ethtool::set(card, parameter, value)
    }

    fn xdp_features(&self, index: u32) -> io::Result<u64> {
        netdev::xdp_features(index)
    }

    fn jitter(&self, core: usize, length: Duration) -> io::Result<Jitter> {
        let id = core_affinity::CoreId { id: core };
        if core >= libc::CPU_SETSIZE as usize || !core_affinity::set_for_current(id) {
            return Err(io::Error::other("this process's cpuset does not have it"));
        }
        let start = std::time::Instant::now();
        Ok(Jitter::measure(core, length, || start.elapsed().as_nanos() as u64))
    }
}

/// # Safety
///
/// `address` is null, or points to a whole address of the family that it names.
unsafe fn address_in(address: *const libc::sockaddr) -> Option<IpAddr> {
    // SAFETY: the caller's promise.
    unsafe {
        match i32::from(address.as_ref()?.sa_family) {
            libc::AF_INET => {
                let bits = address.cast::<libc::sockaddr_in>().read_unaligned().sin_addr.s_addr;
                Some(Ipv4Addr::from(bits.to_ne_bytes()).into())
            }
            libc::AF_INET6 => {
                Some(address.cast::<libc::sockaddr_in6>().read_unaligned().sin6_addr.s6_addr.into())
            }
            _ => None,
        }
    }
}
