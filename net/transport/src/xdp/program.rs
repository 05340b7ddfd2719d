//! The XDP program: TCP for one address and port goes to the sockets, and all else to the kernel.

use std::io;
use std::net::SocketAddrV4;
use std::os::fd::{AsRawFd, OwnedFd};

use super::XdpHook;
use super::bpf::*;
use super::interface::Interface;
use super::system::{cannot, is_in_use, once_released};

const PROGRAM_TYPE_XDP: u32 = 6;
const HOOK_XDP: u32 = 37;
const IN_KERNEL: u32 = 1 << 1;
const IN_DRIVER: u32 = 1 << 2;
const PASS: i32 = 2;
const REDIRECT_MAP: i32 = 51;
/// As a source register: the constant is a map's descriptor.
const MAP: u8 = 1;

/// Attached until it is dropped, or the process ends in any way.
pub(super) struct Program {
    pub(super) hook: XdpHook,
    sockets: OwnedFd,
    _link: OwnedFd,
}

impl Program {
    /// It takes nothing from a queue until that is [`serve`](Self::serve)d.
    pub(super) fn attach(interface: &Interface, address: SocketAddrV4) -> io::Result<Program> {
        let sockets = socket_map(interface.queues).map_err(cannot("make a BPF map"))?;
        let program = load(PROGRAM_TYPE_XDP, code(address, &sockets), PASS);
        let program = program.map_err(cannot("load the XDP program"))?;
        let attach = |flags| link(&program, interface.index, HOOK_XDP, flags);
        let attached = once_released(|| match attach(IN_DRIVER) {
            Err(error) if !is_in_use(&error) => Ok((attach(IN_KERNEL)?, XdpHook::Generic)),
            link => Ok((link?, XdpHook::Driver)),
        });
        match attached {
            Ok((link, hook)) => Ok(Program { hook, sockets, _link: link }),
            Err(error) if is_in_use(&error) => {
                let text = format!("{} has another XDP program already", interface.name);
                Err(io::Error::new(io::ErrorKind::ResourceBusy, text))
            }
            Err(error) => Err(cannot(format!("attach a program to {}", interface.name))(error)),
        }
    }

    pub(super) fn serve(&self, queue: u32, socket: &impl AsRawFd) -> io::Result<()> {
        insert(&self.sockets, queue, socket).map_err(cannot("give the XDP program its socket"))
    }
}

fn code(address: SocketAddrV4, sockets: &OwnedFd) -> Vec<Instruction> {
    let (verdict, context, frame, end, field, ip_words) = (0, 1, 2, 3, 4, 5);
    let within = |bytes| {
        [
            op(SET_REGISTER, field, frame, 0, 0),
            op(ADD, field, 0, 0, bytes),
            op(IF_ABOVE_REGISTER, field, end, OUT, 0),
        ]
    };
    let expect = |load, offset, value| {
        [op(load, field, frame, offset, 0), op(IF_UNEQUAL, field, 0, OUT, value)]
    };
    let mut code = vec![op(LOAD_U32, frame, context, 0, 0), op(LOAD_U32, end, context, 4, 0)];
    code.extend(within(14 + 20));
    code.extend(expect(LOAD_U16, 12, network_u16(libc::ETH_P_IP as u16)));
    code.extend(expect(LOAD_U8, 14 + 9, libc::IPPROTO_TCP));
    code.extend(expect(LOAD_U32, 14 + 16, i32::from_ne_bytes(address.ip().octets())));
    // Only a first fragment has ports. It is taken and dropped, or the kernel would put the segment
    // together, and reset a connection that it does not know.
    code.extend([
        op(LOAD_U16, field, frame, 14 + 6, 0),
        op(AND, field, 0, 0, network_u16(0x1fff)),
        op(IF_UNEQUAL, field, 0, OUT, 0),
        op(LOAD_U8, ip_words, frame, 14, 0),
    ]);
    // The IP header is skipped bit by bit, as adding a variable to a pointer needs CAP_PERFMON.
    for bit in [1, 2, 4, 8] {
        code.extend([
            op(SET_REGISTER, field, ip_words, 0, 0),
            op(AND, field, 0, 0, bit),
            op(IF_EQUAL, field, 0, 1, 0),
            op(ADD, frame, 0, 0, 4 * bit),
        ]);
    }
    code.extend(within(14 + 4));
    code.extend(expect(LOAD_U16, 14 + 2, network_u16(address.port())));
    // bpf_redirect_map(sockets, the receive queue, what to do if that has no socket)
    code.extend([
        op(LOAD_U32, 2, context, 16, 0),
        op(SET_U64, 1, MAP, 0, sockets.as_raw_fd()),
        op(0, 0, 0, 0, 0),
        op(SET, 3, 0, 0, PASS),
        op(CALL, 0, 0, 0, REDIRECT_MAP),
        op(EXIT, verdict, 0, 0, 0),
    ]);
    code
}
