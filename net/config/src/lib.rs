//! Reads and writes the files of an uncross venue folder: `venue.toml`, `instruments.csv`,
//! `members.csv` and the members' logins.
//!
//! - Files are taken as people save them: in UTF-8, UTF-16 or a Windows code page, with any line
//!   ends, delimiter, column order and decimal mark.
//! - A number or date that could be read in two ways is refused, never guessed.
//! - Reading goes on after a fault, so [`Faults`] has every one, with its place and cause.
//! - What is not said takes the rulebook's default, and the venue listens on loopback.
//! - Writing never replaces a file.
//! - The [`Calendar`] reads no clock and draws no random number.
//!
//! ```
//! use uncross_config::{Config, Segment};
//! use uncross_core::{Phase, Price, Profile, TickTable};
//!
//! let mut config = Config::new(Profile::BseMain);
//! config.add_instrument("ROSE", Segment::MAIN, TickTable::fixed(Price::whole(1))?, Price::whole(25));
//! config.add_login("ALPHA", "Alpha Example Brokers")?;
//!
//! let folder = tempfile::tempdir()?;
//! config.write(folder.path())?;
//! assert_eq!(Config::load(folder.path())?, config);
//!
//! let (main, saturday) = (config.segment(Segment::MAIN).unwrap(), "2027-01-09".parse()?);
//! let day = config.calendar.day_from(main, saturday).unwrap();
//! assert_eq!(day.date.to_string(), "2027-01-11");
//! assert_eq!(day.steps[1].phase, Phase::OpeningAuction);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod amend;
mod bond;
mod calendar;
pub mod cluster;
mod console;
mod document;
mod encoding;
mod example;
mod feed;
mod fix;
mod folder;
mod identifier;
mod instruments;
mod journal;
mod letters;
mod login;
mod members;
mod number;
mod password;
mod protection;
mod render;
mod report;
pub mod reporting;
mod segment;
mod settings;
mod snapshots;
mod table;
mod text;
mod typed;
mod value;
mod venue_file;
mod xdp;
mod xetra;

/// The same readings of encodings, numbers and identifiers, for other files that people save.
/// An error is the cause, for a message that has named the place.
pub mod saved {
    pub use crate::identifier::{isin, lei};
    pub use crate::letters::{latin_twin, twin_remark};
    pub use crate::number::Notation;
    pub use crate::text::{Decoded, Undecodable, decode};
}

pub use amend::MembersFile;
pub use calendar::{Calendar, Day, Step};
pub use console::{Console, ConsoleRole, ConsoleUser, LogFormat};
pub use example::write_example;
pub use feed::Feed;
pub use fix::{Fix, FixLogin, FixRole};
pub use folder::{Files, WriteError};
pub use ipnet::IpNet;
pub use journal::Journal;
pub use login::Login;
pub use password::{Password, PasswordError, PasswordHash};
pub use report::{Faults, Remark};
pub use segment::{Model, Schedule, Segment};
pub use settings::{
    Agent, Config, Credential, Durability, Idle, Limits, Listing, Member, Thread, Transport,
};
pub use snapshots::Snapshots;
pub use value::{date as parse_date, time as parse_time};
pub use xdp::{Xdp, XdpMode};
