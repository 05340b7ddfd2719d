//! TCP servers over io_uring, `mio` or AF_XDP, behind one seam: [`Transport`].
//!
//! A transport gives each connection an inbox, which is read where it lies, and an outbox to append
//! to. Only [`Transport::wait`] blocks. Input that is not consumed pushes back on the sender.
//! Whatever goes wrong with a connection ends that connection's input, and harms no other. Running
//! out of connection slots or file descriptors turns newcomers away, and is no error.
//!
//! ```
//! use std::io::{Read, Write};
//! use std::net::TcpStream;
//! use std::time::Duration;
//! use uncross_transport::{Kind, Limits, Notice, Tcp, Transport, listen};
//!
//! let listener = listen("127.0.0.1:0".parse()?)?;
//! let limits = Limits { connections_max: 8, inbox_bytes: 4096 };
//! let mut echo = Tcp::new(Kind::IoUring, &listener, limits)
//!     .or_else(|_| Tcp::new(Kind::Mio, &listener, limits))?;
//! let mut client = TcpStream::connect(listener.local_addr()?)?;
//! client.write_all(b"!")?;
//!
//! let (mut notices, mut echoed) = (Vec::new(), 0);
//! while echoed == 0 {
//!     echo.wait(None, Duration::from_millis(10))?;
//!     echo.poll(&mut notices)?;
//!     for notice in notices.drain(..) {
//!         if let Notice::Readable(connection) = notice {
//!             let (inbox, outbox) = echo.buffers(connection);
//!             outbox.extend_from_slice(inbox);
//!             echoed = inbox.len();
//!             echo.consume(connection, echoed);
//!         }
//!     }
//!     echo.flush()?;
//! }
//! let mut answer = [0];
//! client.read_exact(&mut answer)?;
//! assert_eq!(&answer, b"!");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod connection;
mod datagrams;
mod epoll;
mod seam;
#[cfg(feature = "simulation")]
mod simulated;
mod table;
mod tcp;
mod uring;
mod xdp;

pub use self::xdp::{
    PrivateLink, Side, XdpHook, XdpMode, XdpSettings, XdpStatus, XdpSupport, xdp_support,
};
pub use seam::{
    CLOSE_TIMEOUT, ConnectionId, DATAGRAM_BYTES_MAX, Limits, Multicast, Notice, Shortage, Transport,
};
#[cfg(feature = "simulation")]
pub use simulated::simulated;
pub use tcp::{Kind, Tcp, listen};
