//! FIX 4.4 for a venue, without I/O: bytes and the journal's records go in, and bytes, commands
//! and entries for a [`Store`] come out.
//!
//! - [`Frame`], [`Message`] and [`Body`] are the codec. No input panics, and no value that is
//!   written can end its field.
//! - [`Acceptor`] is the session layer, for any [`Dictionary`].
//! - [`Gateway`] puts the venue's orders, quotes, reports and market data on top of it.
//!
//! ```
//! use uncross_fix::{Body, Dictionary, Frame, Header, kind, tag};
//!
//! let header = Header { sender: "103", target: "UNCROSS", number: 2, time_ns: 0, original_ns: None };
//! let mut bytes = Vec::new();
//! Body::new(kind::TEST_REQUEST).with(tag::TEST_REQ_ID, "hello").encode(&header, &mut bytes);
//!
//! let Frame::Message(_, message) = Frame::first(&bytes) else { unreachable!() };
//! assert_eq!(Dictionary::venue().check(&message), Ok(()));
//! assert_eq!(message.get(tag::TEST_REQ_ID), Some("hello"));
//! ```

mod dictionary;
mod frame;
mod gateway;
pub mod kind;
mod message;
mod session;
mod sieve;
mod store;
pub mod tag;
mod value;

pub use dictionary::{DICTIONARY, Dictionary, DictionaryError, Fault, Reason};
pub use frame::{Frame, MESSAGE_BYTES_MAX};
pub use gateway::{Directory, Gateway, Login, Memory, Turn, with_terms};
pub use message::{Body, Header, Message};
pub use session::{Acceptor, EARLY_BYTES_MAX, Ended, Step};
pub use sieve::Sieve;
pub use store::{Entry, Store};
pub use value::Time;

/// A field's number. It has a sign only so that a peer's `-1` can be refused by name.
pub type Tag = i32;
