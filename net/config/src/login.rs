//! What a member needs to log on: the files in `logins/`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use crate::cluster::gateways_line;
use crate::document::{Document, Item, Keys};
use crate::number::Notation;
use crate::render::string;
use crate::report::{Report, WHOLE_FILE};
use crate::{Faults, Password, PasswordError, WriteError, folder, members, text, venue_file};

const KEYS: Keys = (
    "at the top of the file",
    &["address", "member", "session", "session_password", "user", "user_password", "gateways"],
);

/// One session and one user of a member, with their passwords.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Login {
    /// Where the venue's ETI listens.
    pub address: SocketAddr,
    /// In a cluster, for each partition, where it does on each node. They take that one's place.
    pub gateways: Vec<Vec<SocketAddr>>,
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

impl Login {
    /// Reads a login file.
    pub fn load(path: &Path) -> Result<Login, Faults> {
        let report = Report::new(path);
        let text = text::read(path, text::TOML, &report);
        let login = text.and_then(|text| Login::parse(&text, &report));
        login.filter(|_| report.is_clean()).ok_or_else(|| Faults(report.finish().0))
    }

    /// Writes `logins/MEMBER.toml` in a venue's folder, for its owner's eyes only, unless it exists.
    pub fn write(&self, venue_folder: &Path) -> Result<PathBuf, WriteError> {
        let file = self.file(venue_folder);
        folder::create_all(std::slice::from_ref(&file)).map(|()| file.0)
    }

    pub(crate) fn file(&self, venue_folder: &Path) -> (PathBuf, String) {
        let lines = [
            "# What `uncross order --login` needs to log on. Keep it secret.".to_owned(),
            format!("address = {}", string(self.address)),
            format!("member = {}", string(&self.member)),
            format!("session = {}", self.session),
            format!("session_password = {}", string(self.session_password.as_str())),
            format!("user = {}", self.user),
            format!("user_password = {}\n", string(self.user_password.as_str())),
        ];
        let gateways = Some(&self.gateways).filter(|it| !it.is_empty());
        let text = lines.join("\n") + &gateways.map_or(String::new(), |it| gateways_line(it));
        (venue_folder.join("logins").join(format!("{}.toml", self.member)), text)
    }

    fn parse(text: &str, report: &Report) -> Option<Login> {
        let file = crate::typed::mend(text);
        let document = Document::parse(&file, &[KEYS], report);
        let section = document.root().section(KEYS);
        for key in KEYS.1.iter().filter(|key| **key != "gateways" && section.item(key).is_none()) {
            report.fault(WHOLE_FILE, format!("the key {key} is missing"));
        }
        let address = section.get("address", venue_file::address);
        let member = section.get("member", members::code);
        let [session, user] = ["session", "user"]
            .map(|key| section.get(key, |text| Notation::POINT.whole(text, 1..=u32::MAX - 1)));
        let password = |text: &str| text.parse().map_err(|error: PasswordError| error.to_string());
        let [session_password, user_password] =
            ["session_password", "user_password"].map(|key| section.get(key, password));
        // A plain list is one partition's.
        let groups = section
            .item("gateways")
            .iter()
            .flat_map(|all| match all.list() {
                groups if groups.iter().any(Item::is_list) => groups,
                _ => vec![*all],
            })
            .collect::<Vec<_>>();
        let group =
            |it: &Item| it.list().iter().filter_map(|it| it.parse(venue_file::address)).collect();
        Some(Login {
            address: address?,
            gateways: groups.iter().map(group).collect(),
            member: member?.to_string(),
            session: session?,
            session_password: session_password?,
            user: user?,
            user_password: user_password?,
        })
    }
}
