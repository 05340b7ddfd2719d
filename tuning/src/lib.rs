//! What uncross knows about the host that it runs on.
