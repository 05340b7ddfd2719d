//! A member's ETI connection to an uncross venue.
//!
//! A [`Client`] is one session with one trader. Requests are queued, and each gives its number;
//! any count of them may be on their way at once. Nothing runs in the background: requests and
//! heartbeats leave, and reports arrive, only while you call [`Client::poll`], which never blocks,
//! or a method that waits. A [`Session`] is a client that reconnects, to another node
//! if need be, recovers what it missed, and tells what became of the requests that were in flight.
//! The package's `examples` are whole programs.
//!
//! ```no_run
//! use uncross_client::{Client, Logon, Report, Security};
//! use uncross_core::{Price, Side, Terms};
//!
//! let logon = Logon::new(101, "session-password", 1001, "user-password");
//! let mut client = Client::connect("127.0.0.1:19042".parse()?, &logon)?;
//! let terms = Terms::new(100, Some(Price::whole(12)));
//! let request = client.enter(Security::new(1, 1), Some(7), Side::Buy, &terms)?;
//! match client.answer(request)? {
//!     Report::Order(order) => println!("order {} has {} open", order.order_id, order.open),
//!     other => println!("{other:?}"),
//! }
//! client.log_out()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod client;
mod decode;
mod error;
mod in_flight;
mod market;
mod recovery;
mod report;
mod request;
mod session;
mod socket;
mod stream;
mod trade;

pub use client::{Client, Logon};
pub use error::Error;
pub use in_flight::{Fate, InFlight};
pub use market::{MassCancel, OffBook};
pub use recovery::{Progress, Stream};
pub use report::{
    Cancellations, Change, Fill, LiveOrder, OrderReport, QuoteAnswer, QuoteNotice, QuoteRequest,
    Rejection, Report, Status,
};
pub use request::{Quote, Security};
pub use session::Session;
pub use trade::{Entry, EntryNotice, EntrySide, Standing, TradeNotice};
