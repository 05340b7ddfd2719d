//! Drives a venue through real sockets, and measures it beside a bare echo.
//!
//! - The venue is the one that `serve` runs, journal included, and the member is the public client.
//! - The venue and its echoes take turns in short slices, so that every ratio is from one run.
//! - At a set rate, a request's time runs from when it was due, so a stall counts against every
//!   request that it holds up.
//! - Nothing is left out: there is no warm-up, and a run fails unless every request is answered and
//!   the member and the venue agree on what traded.
//!
//! ```no_run
//! let mut settings = uncross_bench::Settings::default();
//! settings.rate = std::num::NonZero::new(20_000);
//! let results = uncross_bench::run(&settings, &mut |note| eprintln!("{note}"))?;
//! println!("{} ns, beside {} ns", results.outcome.latency_ns.p50, results.echo_ns.p50);
//! # Ok::<(), uncross_bench::Error>(())
//! ```

mod conditions;
mod crowd;
mod drive;
mod echo;
mod error;
mod flow;
mod generator;
mod histogram_log;
mod layout;
mod load;
mod lobster;
mod local_cluster;
mod member;
mod plot;
mod quorum;
mod recovery;
mod results;
mod rota;
mod run;
mod scale;
mod series;
mod served;
mod site;
mod snapshot;
mod stand;
mod sweep;
mod text;

pub use conditions::{Conditions, Memory};
pub use crowd::{CrowdResults, run_crowd};
pub use error::Error;
pub use flow::{Action, Request, TICK};
pub use load::Load;
pub use lobster::{Ids, Lobster};
pub use local_cluster::LocalCluster;
pub use quorum::{QuorumResults, run_quorum};
pub use recovery::{RecoveryResults, Restart, run_recovery};
pub use results::{Against, Outcome, Percentiles, Ratios, Results, Rows, Slices, Stage};
pub use run::{DEFAULT_DURATION, Settings, run};
pub use scale::{Scale, ScaleResults, Size};
pub use series::{Stalls, median};
pub use snapshot::{SnapshotResults, run_snapshots};
pub use sweep::{Step, SweepResults, sweep};
