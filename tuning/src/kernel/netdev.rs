//! A card's XDP features, from the generic netlink family `netdev` of Linux 6.3 and later
//! (`Documentation/netlink/specs/netdev.yaml`).

use std::io::{self, ErrorKind, Read};
use std::time::Duration;

use socket2::{Socket, Type};

pub(crate) const XDP_REDIRECT: u64 = 1 << 1;
pub(crate) const XDP_ZERO_COPY: u64 = 1 << 3;

const NETDEV_CMD_DEV_GET: u8 = 1;
const NETDEV_A_DEV_IFINDEX: u16 = 1;
const NETDEV_A_DEV_XDP_FEATURES: u16 = 3;
/// `nlmsghdr`, then `genlmsghdr`.
const HEADER_BYTES: usize = 16 + 4;

pub(super) fn xdp_features(index: u32) -> io::Result<u64> {
    let socket =
        Socket::new(libc::AF_NETLINK.into(), Type::DGRAM, Some(libc::NETLINK_GENERIC.into()))?;
    socket.set_read_timeout(Some(Duration::from_secs(5)))?;
    let name = (libc::CTRL_ATTR_FAMILY_NAME as u16, &b"netdev\0"[..]);
    let reply = ask(&socket, libc::GENL_ID_CTRL as u16, libc::CTRL_CMD_GETFAMILY as u8, name)
        .map_err(|error| match error.kind() {
            ErrorKind::NotFound => io::Error::other("a kernel before 6.3 does not tell"),
            _ => error,
        })?;
    let family = u16::from_ne_bytes(attribute(&reply, libc::CTRL_ATTR_FAMILY_ID as u16)?);
    let index = (NETDEV_A_DEV_IFINDEX, &index.to_ne_bytes()[..]);
    let reply = ask(&socket, family, NETDEV_CMD_DEV_GET, index)?;
    attribute(&reply, NETDEV_A_DEV_XDP_FEATURES).map(u64::from_ne_bytes)
}

/// Sends a request with one attribute, and gives the reply.
fn ask(socket: &Socket, family: u16, command: u8, with: (u16, &[u8])) -> io::Result<Vec<u8>> {
    let (kind, value) = with;
    let length = HEADER_BYTES + 4 + value.len().next_multiple_of(4);
    let mut request = Vec::new();
    request.extend((length as u32).to_ne_bytes());
    request.extend([family, libc::NLM_F_REQUEST as u16].map(u16::to_ne_bytes).concat());
    // No sequence number or port; the command's version is 1.
    request.extend([0; 8].into_iter().chain([command, 1, 0, 0]));
    request.extend([4 + value.len() as u16, kind].map(u16::to_ne_bytes).concat());
    request.extend(value);
    request.resize(length, 0);
    socket.send(&request)?;

    let mut reply = vec![0; 1 << 15];
    let length = (&*socket).read(&mut reply)?;
    reply.truncate(length);
    if i32::from(u16::from_ne_bytes(bytes_at(&reply, 4)?)) == libc::NLMSG_ERROR {
        return Err(io::Error::from_raw_os_error(-i32::from_ne_bytes(bytes_at(&reply, 16)?)));
    }
    Ok(reply)
}

fn attribute<const BYTES: usize>(reply: &[u8], wanted: u16) -> io::Result<[u8; BYTES]> {
    let mut at = HEADER_BYTES;
    while u16::from_ne_bytes(bytes_at(reply, at + 2)?) != wanted {
        at += usize::from(u16::from_ne_bytes(bytes_at(reply, at)?)).max(4).next_multiple_of(4);
    }
    bytes_at(reply, at + 4)
}

fn bytes_at<const BYTES: usize>(reply: &[u8], at: usize) -> io::Result<[u8; BYTES]> {
    let bytes = reply.get(at..).and_then(<[u8]>::first_chunk).copied();
    bytes.ok_or_else(|| io::Error::other("the kernel's reply lacks it"))
}
