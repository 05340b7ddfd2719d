//! Wires the agents of uncross into a running venue.
