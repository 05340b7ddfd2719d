//! T7 ETI 10.0 for the cash market: layouts, sessions and reports, without I/O.
