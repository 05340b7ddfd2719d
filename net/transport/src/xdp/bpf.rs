//! As much of `bpf(2)` as a short program needs. The numbers are those of `linux/bpf.h`.

use std::io;
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd};

use super::system::checked;

// Opcodes. Those with no `REGISTER` in their name take the instruction's constant.
pub(super) const LOAD_U8: u8 = 0x71;
pub(super) const LOAD_U16: u8 = 0x69;
pub(super) const LOAD_U32: u8 = 0x61;
/// Its constant's upper half is a second instruction.
pub(super) const SET_U64: u8 = 0x18;
pub(super) const SET: u8 = 0xb7;
pub(super) const SET_REGISTER: u8 = 0xbf;
pub(super) const ADD: u8 = 0x07;
pub(super) const AND: u8 = 0x57;
pub(super) const IF_EQUAL: u8 = 0x16;
pub(super) const IF_UNEQUAL: u8 = 0x56;
pub(super) const IF_ABOVE_REGISTER: u8 = 0x2d;
pub(super) const CALL: u8 = 0x85;
pub(super) const EXIT: u8 = 0x95;

/// As a jump's offset: to the two instructions that [`load`] adds, which give the default verdict.
pub(super) const OUT: i16 = i16::MAX;

#[derive(Clone, Copy)]
#[repr(C)]
pub(super) struct Instruction {
    opcode: u8,
    registers: u8,
    offset: i16,
    constant: i32,
}

pub(super) fn op(opcode: u8, target: u8, source: u8, offset: i16, constant: i32) -> Instruction {
    let (low, high) =
        if cfg!(target_endian = "little") { (target, source) } else { (source, target) };
    Instruction { opcode, registers: high << 4 | low, offset, constant }
}

/// What a 16-bit load gives for a number in network order.
pub(super) fn network_u16(number: u16) -> i32 {
    number.to_be().into()
}

/// Has the kernel verify a program of this type, whose verdict at [`OUT`] is `otherwise`.
pub(super) fn load(kind: u32, mut code: Vec<Instruction>, otherwise: i32) -> io::Result<OwnedFd> {
    #[repr(C)]
    struct Load {
        kind: u32,
        count: u32,
        code: u64,
        licence: u64,
        log_version_and_flags: [u32; 6],
        name: [u8; 16],
    }
    let out = code.len();
    for (place, jump) in code.iter_mut().enumerate().filter(|(_, it)| it.offset == OUT) {
        jump.offset = (out - place - 1) as i16;
    }
    code.extend([op(SET, 0, 0, 0, otherwise), op(EXIT, 0, 0, 0, 0)]);
    let load = Load {
        kind,
        count: code.len() as u32,
        code: code.as_ptr() as u64,
        licence: c"".as_ptr() as u64,
        log_version_and_flags: [0; 6],
        name: *b"uncross\0\0\0\0\0\0\0\0\0",
    };
    // SAFETY: this is BPF_PROG_LOAD's layout, and the code outlives the call.
    unsafe { create(5, &load) }
}

/// The program stays on the interface for as long as the result is open in any process.
pub(super) fn link(
    program: &OwnedFd,
    interface: u32,
    hook: u32,
    flags: u32,
) -> io::Result<OwnedFd> {
    // SAFETY: this is BPF_LINK_CREATE's layout, which names no memory.
    unsafe { create(28, &[program.as_raw_fd() as u32, interface, hook, flags]) }
}

/// A table of AF_XDP sockets by receive queue.
pub(super) fn socket_map(queues: u32) -> io::Result<OwnedFd> {
    const XSKMAP: u32 = 17;
    // SAFETY: this is BPF_MAP_CREATE's layout, which names no memory.
    unsafe { create(0, &[XSKMAP, 4, 4, queues]) }
}

pub(super) fn insert(map: &OwnedFd, queue: u32, socket: &impl AsRawFd) -> io::Result<()> {
    #[repr(C)]
    struct Update {
        map: [i32; 2],
        key: u64,
        value: u64,
    }
    let socket = socket.as_raw_fd();
    let (key, value) = (&raw const queue as u64, &raw const socket as u64);
    // SAFETY: this is BPF_MAP_UPDATE_ELEM's layout, and the key and value outlive the call.
    unsafe { call(2, &Update { map: [map.as_raw_fd(), 0], key, value }) }.map(drop)
}

/// # Safety
/// As for [`call`], and the command must give a new descriptor.
unsafe fn create<T>(command: u32, attributes: &T) -> io::Result<OwnedFd> {
    // SAFETY: by this function's contract.
    unsafe { Ok(OwnedFd::from_raw_fd(call(command, attributes)?)) }
}

/// # Safety
/// `attributes` must be the start of the command's `bpf_attr`, with valid pointers.
unsafe fn call<T>(command: u32, attributes: &T) -> io::Result<i32> {
    let (attributes, bytes) = (std::ptr::from_ref(attributes), size_of::<T>());
    // SAFETY: by this function's contract.
    checked(unsafe { libc::syscall(libc::SYS_bpf, command, attributes, bytes) } as i32)
}
