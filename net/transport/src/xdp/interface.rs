//! The network interfaces of this thread's namespace.

use std::ffi::{CStr, CString};
use std::net::Ipv4Addr;
use std::os::fd::AsRawFd;
use std::{io, mem, ptr};

use serde::Serialize;
use socket2::{Domain, Socket, Type};
use xdp::nic::NicIndex;

use super::frame::Mac;
use super::system::{cannot, checked};
use crate::tcp::invalid;

/// What an interface's driver offers. Any interface can run AF_XDP in copy mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct XdpSupport {
    /// Whether it runs the XDP program itself.
    pub driver: bool,
    /// Whether it has zero-copy.
    pub zero_copy: bool,
    /// How many receive queues it has now.
    pub queues: u32,
}

/// Asks the kernel what XDP an interface supports. This needs Linux 6.3, and no privilege.
pub fn xdp_support(interface: &str) -> io::Result<XdpSupport> {
    let index = index_of(interface)?;
    let offered = NicIndex(index).query_capabilities();
    let features = offered.map_err(cannot(format!("ask {interface} about XDP")))?.xdp_features;
    let queues = queue_count(interface);
    Ok(XdpSupport { driver: features.redirect(), zero_copy: features.zero_copy(), queues })
}

pub(super) struct Interface {
    pub(super) name: String,
    pub(super) index: u32,
    pub(super) mac: Mac,
    pub(super) mtu: usize,
    pub(super) queues: u32,
    /// Never empty.
    pub(super) addresses: Vec<Ipv4Addr>,
}

impl Interface {
    /// The one that is named, or else that has the address. It must be fit for AF_XDP.
    pub(super) fn find(name: Option<&str>, address: Ipv4Addr) -> io::Result<Interface> {
        let all = addresses().map_err(cannot("list the interfaces"))?;
        let holder = all.iter().find(|it| it.1 == address).map(|it| it.0.as_str());
        let name = name.or(holder).ok_or_else(|| match address.is_unspecified() {
            true => invalid(format!("{address} is every interface: listen on one, or name one")),
            false => invalid(format!("no interface has the address {address}")),
        })?;
        let index = index_of(name)?;
        let addresses = Vec::from_iter(all.iter().filter(|it| it.0 == name).map(|it| it.1));
        if addresses.is_empty() {
            return Err(invalid(format!("{name} has no IPv4 address")));
        } else if !address.is_unspecified() && !addresses.contains(&address) {
            return Err(invalid(format!("{name} has the address {}, not {address}", addresses[0])));
        }
        let ask = |request| control(name, request, |_| {}).map(|reply| reply.ifr_ifru);
        // SAFETY: each request fills the field that is read.
        let (hardware, mtu, flags) = unsafe {
            let hardware = ask(libc::SIOCGIFHWADDR)?.ifru_hwaddr;
            (hardware, ask(libc::SIOCGIFMTU)?.ifru_mtu, ask(libc::SIOCGIFFLAGS)?.ifru_flags)
        };
        if hardware.sa_family != libc::ARPHRD_ETHER {
            return Err(invalid(format!("{name} is not an Ethernet interface")));
        } else if i32::from(flags) & libc::IFF_UP == 0 {
            return Err(invalid(format!("{name} is down")));
        }
        let mac = std::array::from_fn(|place| hardware.sa_data[place] as u8);
        let (name, mtu, queues) = (name.to_owned(), mtu as usize, queue_count(name));
        Ok(Interface { name, index, mac, mtu, queues, addresses })
    }
}

pub(super) fn index_of(name: &str) -> io::Result<u32> {
    // SAFETY: the name ends in a zero, and outlives the call.
    let index = CString::new(name).map(|name| unsafe { libc::if_nametoindex(name.as_ptr()) });
    let index = index.ok().filter(|&index| index != 0 && name.len() < libc::IFNAMSIZ);
    index.ok_or_else(|| invalid(format!("there is no interface {name:?}")))
}

fn queue_count(name: &str) -> u32 {
    const ETHTOOL_GCHANNELS: u32 = 0x3c;
    let mut channels = [ETHTOOL_GCHANNELS, 0, 0, 0, 0, 0, 0, 0, 0];
    let place = (&raw mut channels).cast();
    // A driver that does not know the request has one queue.
    let _ = control(name, libc::SIOCETHTOOL, |block| block.ifr_ifru.ifru_data = place);
    let [.., receiving, _sending, _other, combined] = channels;
    (receiving + combined).max(1)
}

/// Makes a request of netdevice(7), which `fill` completes, and gives the reply.
pub(super) fn control(
    name: &str,
    request: libc::c_ulong,
    fill: impl FnOnce(&mut libc::ifreq),
) -> io::Result<libc::ifreq> {
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    // SAFETY: it is made of integers and pointers, for which zero is a value.
    let mut block: libc::ifreq = unsafe { mem::zeroed() };
    for (place, byte) in block.ifr_name[..libc::IFNAMSIZ - 1].iter_mut().zip(name.bytes()) {
        *place = byte as _;
    }
    fill(&mut block);
    // SAFETY: these requests take an `ifreq`, which outlives the call.
    checked(unsafe { libc::ioctl(socket.as_raw_fd(), request as _, &raw mut block) })?;
    Ok(block)
}

/// Each IPv4 address, and its interface.
fn addresses() -> io::Result<Vec<(String, Ipv4Addr)>> {
    let (mut first, mut all) = (ptr::null_mut(), Vec::new());
    // SAFETY: the list is read as getifaddrs(3) describes it, and freed once, after its last use.
    unsafe {
        checked(libc::getifaddrs(&mut first))?;
        for entry in std::iter::successors(first.as_ref(), |entry| entry.ifa_next.as_ref()) {
            if entry.ifa_addr.as_ref().is_some_and(|it| i32::from(it.sa_family) == libc::AF_INET) {
                let address = entry.ifa_addr.cast::<libc::sockaddr_in>().read_unaligned().sin_addr;
                // An address may have a label, as in `eth0:1`.
                let label = CStr::from_ptr(entry.ifa_name).to_string_lossy();
                let name = label.split(':').next().unwrap_or_default().to_owned();
                all.push((name, address.s_addr.to_ne_bytes().into()));
            }
        }
        libc::freeifaddrs(first);
    }
    Ok(all)
}
