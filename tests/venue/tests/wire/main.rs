//! ETI between the client and a venue, over real sockets.

mod capture;
mod client;
mod tshark;
