//! The load generator of uncross.
