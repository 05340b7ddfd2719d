//! The FIX acceptor's settings, and its sessions among the members'.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};

use crate::document::{Keys, Section};
use crate::render::string;
use crate::settings::named;
use crate::{Config, Credential, Password, PasswordError, PasswordHash, WriteError};
use crate::{folder, value, venue_file};

pub(crate) const KEYS: Keys = ("under [fix]", &["listen", "comp_id"]);

named! {
    /// What a FIX session is for. The name is its `kind` in `members.csv`.
    #[non_exhaustive]
    FixRole {
        /// Orders, quotes and market data.
        Trading = "fix",
        /// A copy of the reports of all of its member's orders, and market data.
        DropCopy = "drop-copy",
    }
}

/// The FIX acceptor. It runs if it has an address, or any member has a FIX session.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fix {
    /// With `None`, on loopback, at the port after ETI's.
    pub listen: Option<SocketAddr>,
    /// The venue's CompID.
    pub comp_id: String,
}

/// What a FIX engine needs to log on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FixLogin {
    /// Where the venue's FIX listens.
    pub address: SocketAddr,
    /// The member's code.
    pub member: String,
    /// The session's number, which is its SenderCompID.
    pub session: u32,
    /// The venue's CompID.
    pub target_comp_id: String,
    /// The session's password.
    pub password: Password,
}

impl Default for Fix {
    fn default() -> Fix {
        Fix { listen: None, comp_id: "UNCROSS".to_owned() }
    }
}

impl Fix {
    pub(crate) fn read(&mut self, top: &Section) {
        let section = top.section("fix", KEYS);
        section.set("listen", &mut self.listen, |text| {
            value::unless("auto", text, venue_file::address)
        });
        section.set("comp_id", &mut self.comp_id, |text| value::code(text, 32, "-_."));
    }

    pub(crate) fn render(&self) -> String {
        let listen = self.listen.map_or("auto".to_owned(), |address| address.to_string());
        format!("\n[fix]\nlisten = {}\ncomp_id = {}", string(listen), string(&self.comp_id))
    }
}

impl Config {
    /// Where FIX listens, if it runs. Port 0 takes a free one.
    pub fn fix_address(&self) -> Option<SocketAddr> {
        let mut sessions = self.members.iter().flat_map(|member| &member.sessions);
        self.fix.listen.or_else(|| sessions.any(|it| it.fix.is_some()).then(|| self.fix_listen()))
    }

    fn fix_listen(&self) -> SocketAddr {
        let port = if self.listen.port() == 0 { 0 } else { self.listen.port().wrapping_add(1) };
        let of_node = self.cluster.as_ref().map(|cluster| cluster.own.fix);
        self.fix.listen.or(of_node).unwrap_or((Ipv4Addr::LOCALHOST, port).into())
    }

    /// Gives a member a FIX session, with the next number and a random password.
    ///
    /// # Panics
    ///
    /// If there is no member with this code.
    pub fn add_fix_login(&mut self, code: &str, role: FixRole) -> Result<FixLogin, PasswordError> {
        let sessions = self.members.iter().flat_map(|member| &member.sessions);
        let session = sessions.map(|session| session.id + 1).max().unwrap_or(101);
        let (password, password_hash) = PasswordHash::generate()?;
        let member = self.members.iter_mut().find(|member| member.firm.code.as_str() == code);
        let credential = Credential { id: session, password_hash, fix: Some(role) };
        member.expect("the member is defined").sessions.push(credential);
        let (address, target_comp_id) = (self.fix_listen(), self.fix.comp_id.clone());
        Ok(FixLogin { address, member: code.to_owned(), session, target_comp_id, password })
    }
}

impl FixLogin {
    /// Writes `fix-logins/MEMBER.toml` in a venue's folder, for its owner alone, unless it exists.
    pub fn write(&self, venue_folder: &Path) -> Result<PathBuf, WriteError> {
        let file = self.file(venue_folder);
        folder::create_all(std::slice::from_ref(&file)).map(|()| file.0)
    }

    pub(crate) fn file(&self, venue_folder: &Path) -> (PathBuf, String) {
        let lines = [
            "# What a FIX engine needs to log on. Keep it secret.".to_owned(),
            format!("address = {}", string(self.address)),
            format!("sender_comp_id = {}", string(self.session)),
            format!("target_comp_id = {}", string(&self.target_comp_id)),
            format!("password = {}\n", string(self.password.as_str())),
        ];
        (venue_folder.join("fix-logins").join(format!("{}.toml", self.member)), lines.join("\n"))
    }
}
