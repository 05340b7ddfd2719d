//! The journal of uncross: versioned, checksummed, written in groups.
