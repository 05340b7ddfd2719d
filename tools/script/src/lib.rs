//! Plays scenario files against the uncross core, on a virtual clock.
//!
//! A file is read whole before any of it is played, so a fault anywhere in it is a [`ReadError`]
//! and nothing else. Playing touches no clock, file or network: the same text always gives the
//! same events. The manual's `docs/scenarios.md` describes the language.
//!
//! ```
//! use uncross_script::Scenario;
//!
//! let scenario = Scenario::read(
//!     b"instrument profile=bse-main tick=1 reference=200
//!       phase continuous
//!       buy  B1 100 201
//!       sell S1 100 market
//!       expect trades B1/S1:100@200",
//! )?;
//! let outcome = scenario.play()?;
//! assert_eq!(outcome.failures[0].line, 5);
//! assert_eq!(outcome.failures[0].got, "trades B1/S1:100@201");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod clock;
mod draft;
mod play;
mod read;
mod show;

pub use play::auction::Auction;
pub use play::{Failure, Outcome};
pub use read::{ReadError, Scenario};
pub use show::plot::{PLOTS_MAX, plot};
pub use show::report::{Format, Report};

use uncross_core::InstrumentId;

/// A scenario's one instrument.
const INSTRUMENT: InstrumentId = InstrumentId(0);
