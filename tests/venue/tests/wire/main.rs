//! ETI between the client and a venue, over real sockets.

mod capture;
mod client;
mod damage;
mod examples;
mod recovery;
mod tour;
mod tshark;
