//! The rulebook, a topic to a file.

pub(crate) mod auction;
pub(crate) mod auction_price;
pub(crate) mod continuous;
mod day;
mod entry;
mod fixed_price;
mod iceberg;
mod mass_cancel;
pub(crate) mod midpoint;
mod modify;
pub(crate) mod off_book;
mod phases;
mod protection;
pub(crate) mod quotes;
pub(crate) mod review;
pub(crate) mod safeguards;
mod self_match;
mod settle;
pub(crate) mod stops;
mod supervision;
mod validation;
