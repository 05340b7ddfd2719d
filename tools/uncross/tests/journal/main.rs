//! The journal as users meet it: through the real program, crashes included.

mod commands;
mod fix;
mod member;
mod recovery;
mod retransmission;
mod venue;
