//! Reads and writes the files of an uncross venue folder.

mod password;

pub use password::{Password, PasswordError, PasswordHash};
