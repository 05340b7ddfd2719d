//! A publisher on a real engine, and listeners that are held to that engine.

mod allocation;
mod damage;
mod days;
mod messages;
mod oracle;
mod recovery;
mod rig;
mod secrecy;
