//! The journal as users meet it: through the real program, crashes included.

mod cluster;
mod commands;
mod ctl;
mod failing;
mod fix;
mod kills;
mod member;
mod questions;
mod recovery;
mod reports;
mod retransmission;
mod snapshots;
mod trader;
mod venue;
