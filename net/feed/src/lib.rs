//! Public market data: what the rules let everyone see, and T7 EOBI 10.0 to carry it.
//!
//! - A [`PublicMarket`] turns the core's events into what the MKT rules make public. Nothing that
//!   it gives names a member, or shows a reserve, a hidden order, a stop or a closed book.
//! - A [`Publisher`] turns that into datagrams. Once warm it allocates nothing for an order, and
//!   its snapshots and reappearing books go in bounded slices.
//! - A [`Listener`] turns datagrams back into [`Book`]s, through loss, disorder and restarts. No
//!   bytes make it panic.
//!
//! None of them does I/O or reads a clock: [`Receiver`] is a listener's sockets, and a publisher
//! sends through a [`Transmit`].
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use uncross_core::Side;
//! use uncross_feed::{Addresses, Listener, Receiver};
//!
//! let (mut receiver, mut listener) = (Receiver::join(Addresses::default())?, Listener::default());
//! while listener.book(1).is_none() {
//!     receiver.deliver(Duration::from_millis(100), &mut listener)?;
//! }
//! let best_bid = listener.book(1).and_then(|book| book.levels(Side::Buy).next());
//! println!("{best_bid:?}");
//! # Ok::<(), std::io::Error>(())
//! ```

#![forbid(unsafe_code)]

mod book;
mod depth;
mod listener;
mod public;
mod publisher;
mod sorted;
mod state;
mod udp;
mod view;
pub mod wire;

pub use book::Book;
pub use listener::{Counts, Listener};
pub use public::{Best, Indicative, Level, Order, Print, Shown, Statistics};
pub use publisher::{Channel, Publisher, Settings, Transmit};
pub use state::State;
pub use udp::{Addresses, Receiver};
pub use view::{Change, History, PublicMarket, PublicTrade, View};
