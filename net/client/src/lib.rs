//! A member's ETI connection to an uncross venue.
