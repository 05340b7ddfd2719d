//! A network of the process's own, on which AF_XDP can be tried with no network card.

use std::fs::File;
use std::io::{self, Read};
use std::net::Ipv4Addr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use socket2::{Domain, Protocol, Socket, Type};

use super::interface::control;
use super::privilege;
use super::system::{aside, cannot, checked};

const UP_TIMEOUT: Duration = Duration::from_secs(5);

/// An end of a [`PrivateLink`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// Where the server is.
    Venue,
    /// Where its clients are.
    Members,
}

impl Side {
    /// Its interface's name.
    pub fn interface(self) -> &'static str {
        ["venue0", "members0"][self as usize]
    }

    /// Its address, from the range that RFC 2544 sets aside for benchmarks.
    pub fn address(self) -> Ipv4Addr {
        Ipv4Addr::new(198, 18, 0, 1 + self as u8)
    }
}

/// A veth pair between two network namespaces that have no name. It touches none of the host's
/// interfaces, and vanishes with the last thread, socket or handle that uses it.
#[derive(Debug)]
pub struct PrivateLink {
    /// By side.
    namespaces: [File; 2],
}

impl PrivateLink {
    /// Needs `CAP_SYS_ADMIN`, beside AF_XDP's own privileges.
    pub fn new() -> io::Result<PrivateLink> {
        privilege::require(Some(privilege::NAMESPACES))?;
        let made = aside(|| {
            let link = PrivateLink { namespaces: [unshare()?, unshare()?] };
            link.enter(Side::Venue)?;
            add_veth_pair(link.namespaces[Side::Members as usize].as_fd())?;
            for step in [configure, await_carrier] {
                for side in [Side::Venue, Side::Members] {
                    link.enter(side)?;
                    step(side)?;
                }
            }
            Ok(link)
        });
        made.map_err(cannot("make a private veth pair")).map_err(privilege::despite_capabilities)
    }

    /// The file of a side's namespace, for as long as this link lives. `nsenter --net` takes it.
    pub fn namespace(&self, side: Side) -> PathBuf {
        let descriptor = self.namespaces[side as usize].as_raw_fd();
        format!("/proc/{}/fd/{descriptor}", std::process::id()).into()
    }

    /// Moves this thread to a side, for good. The threads that it starts will be there too.
    pub fn enter(&self, side: Side) -> io::Result<()> {
        enter(self.namespaces[side as usize].as_fd())
    }

    /// Has this thread work on a side. The sockets and threads that it makes there stay there.
    pub fn visit<T>(&self, side: Side, work: impl FnOnce() -> T) -> io::Result<T> {
        let home = current()?;
        self.enter(side)?;
        let done = work();
        enter(home.as_fd()).map(|()| done)
    }
}

pub(super) fn enter(namespace: BorrowedFd<'_>) -> io::Result<()> {
    // SAFETY: it names no memory.
    checked(unsafe { libc::setns(namespace.as_raw_fd(), libc::CLONE_NEWNET) }).map(drop)
}

fn current() -> io::Result<File> {
    File::open("/proc/thread-self/ns/net")
}

/// Moves this thread to a new namespace.
fn unshare() -> io::Result<File> {
    // SAFETY: it names no memory.
    checked(unsafe { libc::unshare(libc::CLONE_NEWNET) })?;
    current()
}

/// The venue's end is in this thread's namespace. The message is that of rtnetlink(7).
fn add_veth_pair(members: BorrowedFd<'_>) -> io::Result<()> {
    const VETH_INFO_PEER: u16 = 1;
    let attribute = |kind: u16, value: &[u8]| {
        let mut bytes =
            [&(4 + value.len() as u16).to_ne_bytes(), &kind.to_ne_bytes(), value].concat();
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        bytes
    };
    let end = |side: Side, more: Vec<u8>| {
        let name = attribute(libc::IFLA_IFNAME, format!("{}\0", side.interface()).as_bytes());
        [vec![0; size_of::<libc::ifinfomsg>()], name, more].concat()
    };
    let peer =
        end(Side::Members, attribute(libc::IFLA_NET_NS_FD, &members.as_raw_fd().to_ne_bytes()));
    let peer = attribute(libc::IFLA_INFO_DATA, &attribute(VETH_INFO_PEER, &peer));
    let veth = [attribute(libc::IFLA_INFO_KIND, b"veth"), peer].concat();
    let body = end(Side::Venue, attribute(libc::IFLA_LINKINFO, &veth));
    let flags = (libc::NLM_F_REQUEST | libc::NLM_F_ACK | libc::NLM_F_CREATE) as u16;
    let length = (16 + body.len() as u32).to_ne_bytes();
    let header = [&length[..], &libc::RTM_NEWLINK.to_ne_bytes(), &flags.to_ne_bytes(), &[0; 8]];

    let route = Some(Protocol::from(libc::NETLINK_ROUTE));
    let mut socket = Socket::new(Domain::from(libc::AF_NETLINK), Type::RAW, route)?;
    socket.send(&[header.concat(), body].concat())?;
    // A header, and then 0 or a negative `errno`.
    let mut reply = [0; 20];
    socket.read_exact(&mut reply)?;
    match i32::from_ne_bytes(*reply.last_chunk().expect("it is longer")) {
        0 => Ok(()),
        errno => Err(io::Error::from_raw_os_error(-errno)),
    }
}

fn configure(side: Side) -> io::Result<()> {
    const ETHTOOL_STXCSUM: u32 = 0x17;
    let name = side.interface();
    for (request, address) in
        [(libc::SIOCSIFADDR, side.address().octets()), (libc::SIOCSIFNETMASK, [255, 255, 255, 0])]
    {
        // A `sockaddr_in` has two bytes of port before its address.
        let mut sa_data = [0; 14];
        sa_data[2..6].copy_from_slice(&address.map(|byte| byte as _));
        let address = libc::sockaddr { sa_family: libc::AF_INET as u16, sa_data };
        control(name, request, |block| block.ifr_ifru.ifru_addr = address)?;
    }
    // veth leaves checksums undone, which the kernel at the other end knows, and AF_XDP does not.
    let mut offload = [ETHTOOL_STXCSUM, 0];
    control(name, libc::SIOCETHTOOL, |block| block.ifr_ifru.ifru_data = (&raw mut offload).cast())?;
    for name in ["lo", name] {
        let flags = (libc::IFF_UP | libc::IFF_MULTICAST) as i16;
        control(name, libc::SIOCSIFFLAGS, |block| block.ifr_ifru.ifru_flags = flags)?;
    }
    Ok(())
}

/// Until the kernel has noticed that the other end is up, it drops what is sent.
fn await_carrier(side: Side) -> io::Result<()> {
    let deadline = Instant::now() + UP_TIMEOUT;
    while Instant::now() < deadline {
        let reply = control(side.interface(), libc::SIOCGIFFLAGS, |_| {})?;
        // SAFETY: the request fills this field.
        if i32::from(unsafe { reply.ifr_ifru.ifru_flags }) & libc::IFF_RUNNING != 0 {
            return Ok(());
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    Err(io::Error::new(io::ErrorKind::TimedOut, format!("{} did not come up", side.interface())))
}
