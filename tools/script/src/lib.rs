//! Plays scenario files against the uncross core.
