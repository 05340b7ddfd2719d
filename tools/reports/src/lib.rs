//! A venue's post-trade reports: for the depository, the members, the public and the regulator.
//!
//! - They are made from recorded events, with no matching, and work beside a running venue.
//! - A second run gives the same files. A file appears whole or not at all.
//! - Memory follows the open orders, and not the length of the day.
//! - A trade that cannot be reported is a [`Problem`]. It holds up no other.
//!
//! ```no_run
//! use uncross_reports::{Kind, Request};
//!
//! let venue = std::path::Path::new("my-venue");
//! let config = uncross_config::Config::load(venue)?;
//! let outcome = Request::new(venue, &[Kind::Depository]).make(&config, &mut |_| true)?;
//! outcome.problems.iter().for_each(|problem| eprintln!("{problem}"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bonds;
mod bulletin;
mod deal;
mod due;
mod error;
mod make;
mod market;
mod market_making;
mod money;
mod orders;
mod otr;
mod output;
mod request;
mod settlement;
mod survey;
mod transactions;
mod walk;

pub use due::write_due;
pub use error::Error;
pub use request::{Kind, Outcome, Problem, Request, folder};

/// A member's code.
type Member = arrayvec::ArrayString<5>;

/// Is told, every few commands, what share of the work is done. If it says `false`, the work ends
/// with [`Error::Stopped`].
pub type Progress<'a> = &'a mut dyn FnMut(f64) -> bool;
