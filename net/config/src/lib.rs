//! Reads and writes the files of an uncross venue folder.

mod calendar;
mod login;
mod password;
mod segment;
mod settings;

pub use calendar::{Calendar, Day, Step};
pub use login::Login;
pub use password::{Password, PasswordError, PasswordHash};
pub use segment::{Model, Schedule, Segment};
pub use settings::{
    Agent, Config, Credential, Durability, Idle, Limits, Listing, Member, Thread, Transport,
};
