//! Describes a Linux host, as far as it bears on latency.
//!
//! It only reads, and needs no privilege. What the kernel does not show is `None` or empty.
//!
//! ```
//! let host = uncross_tuning::Host::local();
//! println!("measured on {host}");
//! ```

mod host;

pub use host::{Host, file_system};
