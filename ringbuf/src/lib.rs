//! Single-producer, single-consumer rings, waking and the durable mark.
