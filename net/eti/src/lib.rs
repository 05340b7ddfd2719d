//! T7 ETI 10.0 for the cash market, without I/O.
//!
//! A [`Gateway`] holds every connection's session. It turns members' bytes into the core's
//! commands, and commands with their events into bytes for members. An [`Archive`] makes the same
//! bytes again from the record, and the members' trade streams. [`wire`] has the layouts.
//!
//! No input panics: what is malformed or not served gets a reject or a logout with the reason.
//! Requests are read where they lie, and an order allocates nothing. The caller brings the
//! sockets, the clock and the password hashes, and holds events back until they are durable.
//!
//! ```
//! use uncross_eti::wire::{ForcedLogoutNotification, Message};
//! use uncross_eti::{Directory, Gateway, Settings, Step};
//!
//! let mut gateway = Gateway::new(Directory::default(), Settings::default());
//! let mut outboxes = vec![Vec::new()];
//! gateway.open(0, 0);
//! let (_, step) = gateway.read(0, b"GET / HTTP/1.1\r\n", 0, &mut outboxes);
//! assert!(matches!(step, Step::Close));
//! let (_, text) = ForcedLogoutNotification::read(&outboxes[0]).unwrap();
//! assert!(text.starts_with(b"BodyLen 542393671 must be a multiple of 8"));
//! ```

mod directory;
mod fault;
mod gateway;
#[cfg(test)]
mod tests;
pub mod wire;

pub use directory::Directory;
pub use fault::Fault;
pub use gateway::{
    Account, Archive, ArchiveMemory, Delivery, Gateway, Outboxes, PasswordCheck, Query, Settings,
    Step, Ticket,
};
