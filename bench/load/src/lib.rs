//! Drives a venue through real sockets, and measures it beside a bare echo.
//!
//! - The venue is the one that `serve` runs, journal included, and the member is the public client.
//! - At a set rate, a request's time runs from when it was due, so a stall counts against every
//!   request that it holds up.
//! - Nothing is left out: there is no warm-up, and a run fails unless every request is answered and
//!   the member and the venue agree on what traded.
//!
//! ```no_run
//! let mut settings = uncross_bench::Settings::default();
//! settings.rate = std::num::NonZero::new(20_000);
//! let results = uncross_bench::run(&settings, &mut |note| eprintln!("{note}"))?;
//! println!("{} ns, beside {} ns", results.latency_ns.p50, results.echo_ns.p50);
//! # Ok::<(), uncross_bench::Error>(())
//! ```

mod crowd;
mod drive;
mod echo;
mod error;
mod flow;
mod generator;
mod layout;
mod load;
mod lobster;
mod member;
mod results;
mod run;

pub use crowd::{CrowdResults, run_crowd};
pub use error::Error;
pub use load::{Load, LoadResults};
pub use results::{Percentiles, Results, Rows};
pub use run::{DEFAULT_DURATION, Settings, run};
