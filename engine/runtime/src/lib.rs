//! The agents of uncross, their cores and their clock.
