//! The journal as users meet it: through the real program, crashes included.

mod commands;
mod ctl;
mod fix;
mod member;
mod recovery;
mod retransmission;
mod venue;
