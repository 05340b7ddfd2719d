//! What a member needs to log on: the files in `logins/`.

use std::net::SocketAddr;

use crate::Password;

/// One session and one user of a member, with their passwords.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Login {
    /// Where the venue's ETI listens.
    pub address: SocketAddr,
    /// The member's code.
    pub member: String,
    /// The session's number.
    pub session: u32,
    /// Its password.
    pub session_password: Password,
    /// The user's number.
    pub user: u32,
    /// Its password.
    pub user_password: Password,
}
