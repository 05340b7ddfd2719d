//! A card's interrupt coalescing, through `SIOCETHTOOL` (`linux/ethtool.h`).

use std::io::{self, ErrorKind};
use std::os::fd::AsRawFd;

use serde::{Deserialize, Serialize};
use socket2::{Domain, Socket, Type};

const ETHTOOL_GCOALESCE: u32 = 0x0e;
const ETHTOOL_SCOALESCE: u32 = 0x0f;

/// `struct ethtool_coalesce`: the command, then 22 parameters.
type Parameters = [u32; 23];

/// Each is its place in [`Parameters`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Coalescing {
    RxUsecs = 1,
    RxFrames = 2,
    AdaptiveRx = 10,
}

impl Coalescing {
    /// What `ethtool -C` calls it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Coalescing::RxUsecs => "rx-usecs",
            Coalescing::RxFrames => "rx-frames",
            Coalescing::AdaptiveRx => "adaptive-rx",
        }
    }

    pub(crate) fn is_switch(self) -> bool {
        self == Coalescing::AdaptiveRx
    }
}

pub(super) fn get(card: &str, parameter: Coalescing) -> io::Result<u32> {
    Ok(request(card, ETHTOOL_GCOALESCE, Parameters::default())?[parameter as usize])
}

pub(super) fn set(card: &str, parameter: Coalescing, value: u32) -> io::Result<()> {
    let mut parameters = request(card, ETHTOOL_GCOALESCE, Parameters::default())?;
    parameters[parameter as usize] = value;
    request(card, ETHTOOL_SCOALESCE, parameters).map(drop)
}

fn request(card: &str, command: u32, mut parameters: Parameters) -> io::Result<Parameters> {
    let mut ifr_name = [0; libc::IFNAMSIZ];
    if card.len() >= ifr_name.len() {
        return Err(ErrorKind::InvalidInput.into());
    }
    ifr_name.iter_mut().zip(card.bytes()).for_each(|(to, byte)| *to = byte as libc::c_char);
    parameters[0] = command;
    let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
    // SAFETY: zeros are a valid `ifreq`. Its name ends with a zero, and its data is the whole
    // structure of both commands, which outlives the call.
    let result = unsafe {
        let mut request = libc::ifreq { ifr_name, ..std::mem::zeroed() };
        request.ifr_ifru.ifru_data = parameters.as_mut_ptr().cast();
        libc::ioctl(socket.as_raw_fd(), libc::SIOCETHTOOL as _, &mut request)
    };
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(parameters) }
}
