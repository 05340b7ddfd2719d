//! AF_XDP sockets: one for each receive queue, of which the first also sends.
//!
//! A frame is always in one place: in a ring, with the kernel, in the free list, or lent to a
//! closure. So no ring overflows, and nobody writes a frame that another reads.

use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::sync::Arc;
use std::sync::atomic::{Ordering, fence};
use std::{io, mem, ptr, slice};

use super::frame::{FRAME_BYTES, Wire};
use super::interface::Interface;
use super::ring::{Mapping, Ring};
use super::system::{cannot, checked, once_released};
use super::{XdpMode, privilege};

const RECEIVE_FRAMES: u32 = 2048;
const SEND_FRAMES: u32 = 1024;
/// The most frames from one queue in one poll.
const BURST_MAX: usize = 64;

/// The memory that the kernel pins for so many queues.
fn locked_bytes(queues: usize) -> usize {
    (queues * RECEIVE_FRAMES as usize + SEND_FRAMES as usize) * FRAME_BYTES
}

struct Socket {
    descriptor: OwnedFd,
    frames: Mapping,
}

/// Where one queue's frames arrive.
pub(super) struct Inlet {
    socket: Arc<Socket>,
    arrived: Ring<libc::xdp_desc>,
    fill: Ring<u64>,
    pub(super) mode: XdpMode,
}

/// Where all frames leave, in order.
pub(super) struct Outlet {
    socket: Arc<Socket>,
    leaving: Ring<libc::xdp_desc>,
    completed: Ring<u64>,
    free: Vec<u64>,
    mode: XdpMode,
    /// The kernel may not have taken all that was pushed.
    pub(super) pending: bool,
}

/// Binds a socket to each of `queues`, which is not empty.
pub(super) fn open(
    interface: &Interface,
    queues: &[u32],
    mode: Option<XdpMode>,
) -> io::Result<(Vec<Inlet>, Outlet)> {
    let (mut inlets, mut outlet) = (Vec::new(), None);
    for &queue in queues {
        let send_frames = if outlet.is_none() { SEND_FRAMES } else { 0 };
        let socket = Arc::new(Socket::new(send_frames, queues.len())?);
        let (mut inlet, sending) =
            socket.rings(send_frames).map_err(cannot("make an AF_XDP socket's rings"))?;
        let how = if mode == Some(XdpMode::ZeroCopy) { " in zero-copy mode" } else { "" };
        let action = format!("bind to queue {queue} of {}{how}", interface.name);
        inlet.mode = socket.bind(interface.index, queue, mode).map_err(cannot(action))?;
        outlet = outlet.or(sending.map(|sending| Outlet { mode: inlet.mode, ..sending }));
        inlets.push(inlet);
    }
    Ok((inlets, outlet.expect("there is a queue")))
}

impl Socket {
    fn new(send_frames: u32, queues: usize) -> io::Result<Socket> {
        // SAFETY: it names no memory.
        let opened = unsafe { libc::socket(libc::AF_XDP, libc::SOCK_RAW | libc::SOCK_CLOEXEC, 0) };
        let opened = checked(opened).map_err(cannot("open an AF_XDP socket"))?;
        // SAFETY: it is a new descriptor, which nothing else owns.
        let descriptor = unsafe { OwnedFd::from_raw_fd(opened) };
        let frames = Mapping::new((RECEIVE_FRAMES + send_frames) as usize * FRAME_BYTES, None);
        let socket = Socket { descriptor, frames: frames.map_err(cannot("map the frames"))? };
        // SAFETY: it is made of integers.
        let mut region: libc::xdp_umem_reg = unsafe { mem::zeroed() };
        (region.addr, region.len) = (socket.frames.start as u64, socket.frames.bytes as u64);
        region.chunk_size = FRAME_BYTES as u32;
        let registered = once_released(|| match socket.set(libc::XDP_UMEM_REG, &region) {
            // A predecessor's frames still count against the limit for a moment.
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => {
                Err(io::Error::from_raw_os_error(libc::EBUSY))
            }
            result => result,
        });
        match registered {
            Ok(()) => Ok(socket),
            Err(error) if error.raw_os_error() == Some(libc::EBUSY) => {
                Err(privilege::locked_memory(locked_bytes(queues)))
            }
            Err(error) => Err(cannot("register the frames")(error)),
        }
    }

    fn rings(self: &Arc<Self>, send_frames: u32) -> io::Result<(Inlet, Option<Outlet>)> {
        self.set(libc::XDP_RX_RING, &RECEIVE_FRAMES)?;
        self.set(libc::XDP_UMEM_FILL_RING, &RECEIVE_FRAMES)?;
        self.set(libc::XDP_UMEM_COMPLETION_RING, &send_frames.max(1))?;
        let (raw, mode) = (self.descriptor.as_raw_fd(), XdpMode::Copy);
        // SAFETY: the option gives this struct of integers.
        let at: libc::xdp_mmap_offsets = unsafe { self.get(libc::XDP_MMAP_OFFSETS)? };
        // SAFETY: these rings were just given their sizes, and `at` is from the kernel.
        let (arrived, mut fill) = unsafe {
            let arrived = Ring::map(raw, libc::XDP_PGOFF_RX_RING as u64, at.rx, RECEIVE_FRAMES)?;
            (arrived, Ring::map(raw, libc::XDP_UMEM_PGOFF_FILL_RING, at.fr, RECEIVE_FRAMES)?)
        };
        let mut frames = (0..self.frames.bytes as u64).step_by(FRAME_BYTES);
        frames.by_ref().take(RECEIVE_FRAMES as usize).for_each(|frame| fill.push(frame));
        fill.publish_pushed();
        let inlet = Inlet { socket: self.clone(), arrived, fill, mode };
        if send_frames == 0 {
            return Ok((inlet, None));
        }
        self.set(libc::XDP_TX_RING, &send_frames)?;
        // SAFETY: as above.
        let (leaving, completed) = unsafe {
            let leaving = Ring::map(raw, libc::XDP_PGOFF_TX_RING as u64, at.tx, send_frames)?;
            (leaving, Ring::map(raw, libc::XDP_UMEM_PGOFF_COMPLETION_RING, at.cr, send_frames)?)
        };
        let (socket, free) = (self.clone(), frames.collect());
        Ok((inlet, Some(Outlet { socket, leaving, completed, free, mode, pending: false })))
    }

    /// With no mode, the kernel tries zero-copy first.
    fn bind(&self, interface: u32, queue: u32, mode: Option<XdpMode>) -> io::Result<XdpMode> {
        let forced = mode.map_or(0, |mode| match mode {
            XdpMode::ZeroCopy => libc::XDP_ZEROCOPY,
            XdpMode::Copy => libc::XDP_COPY,
        });
        let address = libc::sockaddr_xdp {
            sxdp_family: libc::AF_XDP as u16,
            sxdp_flags: libc::XDP_USE_NEED_WAKEUP | forced,
            sxdp_ifindex: interface,
            sxdp_queue_id: queue,
            sxdp_shared_umem_fd: 0,
        };
        let (raw, bytes) = (self.descriptor.as_raw_fd(), size_of_val(&address) as u32);
        // SAFETY: the address has that size, and outlives the call.
        once_released(|| checked(unsafe { libc::bind(raw, (&raw const address).cast(), bytes) }))?;
        // SAFETY: the option gives one integer.
        let options: u32 = unsafe { self.get(libc::XDP_OPTIONS)? };
        Ok(if options & libc::XDP_OPTIONS_ZEROCOPY != 0 {
            XdpMode::ZeroCopy
        } else {
            XdpMode::Copy
        })
    }

    fn set<T>(&self, option: i32, value: &T) -> io::Result<()> {
        let (raw, value) = (self.descriptor.as_raw_fd(), ptr::from_ref(value).cast());
        // SAFETY: the value has that size, and outlives the call.
        checked(unsafe { libc::setsockopt(raw, libc::SOL_XDP, option, value, size_of::<T>() as _) })
            .map(drop)
    }

    /// # Safety
    /// Any bytes must be a `T`.
    unsafe fn get<T>(&self, option: i32) -> io::Result<T> {
        let (raw, mut bytes) = (self.descriptor.as_raw_fd(), size_of::<T>() as u32);
        // SAFETY: by this function's contract, and the kernel writes at most `bytes`.
        unsafe {
            let mut value: T = mem::zeroed();
            let place = (&raw mut value).cast();
            checked(libc::getsockopt(raw, libc::SOL_XDP, option, place, &mut bytes))?;
            Ok(value)
        }
    }

    #[inline]
    fn frame(&self, offset: u64, bytes: usize) -> *mut u8 {
        assert!(offset as usize + bytes <= self.frames.bytes && bytes <= FRAME_BYTES);
        self.frames.start.wrapping_add(offset as usize)
    }
}

impl Inlet {
    /// Whether frames have arrived. If not, it wakes a driver that had run out of frames.
    #[inline]
    pub(super) fn is_ready(&self) -> bool {
        let ready = self.arrived.can_pop();
        if !ready && self.mode == XdpMode::ZeroCopy && self.fill.needs_wakeup() {
            // SAFETY: it names no memory. If it fails, the next poll tries again.
            unsafe { libc::recv(self.as_raw_fd(), ptr::null_mut(), 0, libc::MSG_DONTWAIT) };
        }
        ready
    }

    /// Shows `take` a burst of the frames that have arrived.
    #[inline]
    pub(super) fn receive(&mut self, mut take: impl FnMut(&[u8])) {
        for _ in 0..BURST_MAX {
            let Some(libc::xdp_desc { addr, len, .. }) = self.arrived.pop() else { break };
            let frame = self.socket.frame(addr, len as usize);
            // SAFETY: the frame lies in the mapping, and is ours until the fill ring is published.
            take(unsafe { slice::from_raw_parts(frame, len as usize) });
            self.fill.push(addr - addr % FRAME_BYTES as u64);
        }
        self.arrived.publish_popped();
        self.fill.publish_pushed();
    }
}

impl AsRawFd for Inlet {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.descriptor.as_raw_fd()
    }
}

impl Outlet {
    /// Has the kernel send what was written. It fails only if the interface is gone.
    #[inline]
    pub(super) fn flush(&mut self) -> io::Result<()> {
        if self.pending { self.kick() } else { Ok(()) }
    }

    fn kick(&mut self) -> io::Result<()> {
        self.leaving.publish_pushed();
        if self.mode == XdpMode::ZeroCopy {
            // The driver must see the frames, or else we its flag.
            fence(Ordering::SeqCst);
        }
        let mut untaken = self.leaving.untaken();
        // In copy mode one call sends at most 32 frames.
        while untaken > 0 && (self.mode == XdpMode::Copy || self.leaving.needs_wakeup()) {
            let raw = self.socket.descriptor.as_raw_fd();
            // SAFETY: it names no memory.
            match checked(unsafe { libc::send(raw, ptr::null(), 0, libc::MSG_DONTWAIT) }) {
                Err(error) if error.raw_os_error() == Some(libc::ENXIO) => return Err(error),
                // It is busy or down, or has dropped a frame, as any network may.
                _ => {}
            }
            if mem::replace(&mut untaken, self.leaving.untaken()) == untaken {
                break;
            }
        }
        self.pending = untaken > 0;
        self.reclaim();
        Ok(())
    }

    fn reclaim(&mut self) {
        while let Some(frame) = self.completed.pop() {
            self.free.push(frame);
        }
        self.completed.publish_popped();
    }
}

impl Wire for Outlet {
    #[inline]
    fn has_room(&mut self, frames: usize) -> bool {
        if self.free.len() < frames {
            // An interface that is gone says so again at the next flush.
            let _ = self.kick();
        }
        self.free.len() >= frames
    }

    #[inline]
    fn write<T>(&mut self, bytes: usize, fill: impl FnOnce(&mut [u8]) -> T) -> T {
        let addr = self.free.pop().expect("there is room");
        // SAFETY: the frame lies in the mapping, and was free.
        let filled =
            fill(unsafe { slice::from_raw_parts_mut(self.socket.frame(addr, bytes), bytes) });
        self.leaving.push(libc::xdp_desc { addr, len: bytes as u32, options: 0 });
        self.pending = true;
        filled
    }
}
