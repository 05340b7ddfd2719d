//! The web console's settings and users, and the log's settings.

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::document::{Keys, Section};
use crate::render::{or, string, strings};
use crate::report::{Report, quoted};
use crate::settings::named;
use crate::table::{Column, Table};
use crate::text::{self, CSV};
use crate::{Config, Faults, Password, PasswordError, PasswordHash, Remark, WriteError};
use crate::{folder, value, venue_file};

pub(crate) const KEYS: Keys = ("under [console]", &["enabled", "listen", "urls", "login_lifetime"]);
pub(crate) const LOG_KEYS: Keys = ("under [log]", &["format"]);

const USERS: &str = "console-users.csv";
const PASSWORDS: &str = "console-passwords.txt";
const COLUMNS: &[Column] = &[&["name", "user", "user name"], &["role"], &["password_hash", "hash"]];
const PORT: u16 = 19080;

named! {
    /// What a user of the console may do.
    #[non_exhaustive]
    ConsoleRole {
        /// Sees everything, and changes nothing.
        Viewer = "viewer",
        /// Also takes the actions of market supervision.
        Supervisor = "supervisor",
    }
}

named! {
    /// How `serve` writes its log.
    #[non_exhaustive]
    LogFormat {
        /// A line of `key=value` for each event.
        Text = "text",
        /// A line of JSON for each event.
        Json = "json",
    }
}

/// The web console, which also serves the metrics and the health checks.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Console {
    /// Whether it runs.
    pub enabled: bool,
    /// With `None`, on loopback at port 19080, or at a free port if that one is taken.
    pub listen: Option<SocketAddr>,
    /// The origins by which it is reached, other than an IP address or `localhost`, in lower case.
    pub urls: Vec<String>,
    /// How long a login lasts.
    pub login_lifetime: Duration,
}

impl Default for Console {
    fn default() -> Console {
        let login_lifetime = Duration::from_secs(12 * 3600);
        Console { enabled: true, listen: None, urls: Vec::new(), login_lifetime }
    }
}

pub(crate) fn read(top: &Section, config: &mut Config) {
    let (section, console) = (top.section("console", KEYS), &mut config.console);
    section.set("enabled", &mut console.enabled, value::switch);
    section.set("listen", &mut console.listen, |text| {
        value::unless("auto", text, venue_file::address)
    });
    let urls = section.item("urls").map(|urls| urls.list()).unwrap_or_default();
    console.urls = urls.iter().filter_map(|url| url.parse(origin)).collect();
    section.set("login_lifetime", &mut console.login_lifetime, |text| {
        let lifetime = Some(value::duration(text)?).filter(|it| it.as_secs() > 0);
        lifetime.ok_or_else(|| "must be at least a second".to_owned())
    });
    top.section("log", LOG_KEYS).set("format", &mut config.log_format, |text| {
        value::choice(text, LogFormat::ALL, LogFormat::name)
    });
}

/// A URL as a browser writes it in `Origin`.
fn origin(text: &str) -> Result<String, String> {
    let url = text.trim_end_matches('/').to_ascii_lowercase();
    let host = [("http://", ":80"), ("https://", ":443")].into_iter().find_map(|(scheme, port)| {
        let host = url.strip_prefix(scheme)?;
        Some((scheme, host.strip_suffix(port).unwrap_or(host)))
    });
    let is_plain = |c: char| c.is_ascii_alphanumeric() || ".-_:[]".contains(c);
    let host = host.filter(|(_, host)| !host.is_empty() && host.chars().all(is_plain));
    host.map(|(scheme, host)| format!("{scheme}{host}")).ok_or_else(|| {
        format!("{} is not a URL with no path, such as \"https://console.example\"", quoted(text))
    })
}

pub(crate) fn render(config: &Config) -> String {
    let Console { enabled, listen, urls, login_lifetime } = &config.console;
    format!(
        "\n[console]\nenabled = {enabled}\nlisten = {}\nurls = {}\nlogin_lifetime = {}\n\n\
        [log]\nformat = {}",
        string(or(*listen, "auto")),
        strings(urls),
        string(value::duration_text(*login_lifetime)),
        string(config.log_format)
    )
}

impl Config {
    /// Where the console listens, unless it is off. Port 0 takes a free one, and is the default if
    /// ETI's is 0.
    pub fn console_address(&self) -> Option<SocketAddr> {
        let port = if self.listen.port() == 0 { 0 } else { PORT };
        let address = self.console.listen.unwrap_or((Ipv4Addr::LOCALHOST, port).into());
        self.console.enabled.then_some(address)
    }
}

/// A row of `console-users.csv`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ConsoleUser {
    /// What the user logs in as, in any letter case, and what the journal calls them.
    pub name: String,
    /// What they may do.
    pub role: ConsoleRole,
    /// Their password's hash.
    pub password_hash: PasswordHash,
}

impl ConsoleUser {
    /// Their file in a venue's folder.
    pub fn path(venue_folder: &Path) -> PathBuf {
        folder::saved_as(venue_folder, USERS)
    }

    /// The users in a file, with notes on what was assumed; or every fault.
    pub fn read(path: &Path) -> Result<(Vec<ConsoleUser>, Vec<Remark>), Faults> {
        let report = Report::new(path);
        let users = text::read(path, CSV, &report).and_then(|it| parse(&it, &report));
        let (mut faults, notes) = report.finish();
        // A header with no rows is no fault here: the last user can be removed like any other.
        faults.retain(|fault| fault.line.is_some() || users.is_none());
        if faults.is_empty() { Ok((users.unwrap_or_default(), notes)) } else { Err(Faults(faults)) }
    }

    /// Writes the users `viewer` and `supervisor` into a venue's folder, with their random
    /// passwords in `console-passwords.txt`, unless either file exists. Gives the passwords.
    pub fn write_examples(venue_folder: &Path) -> Result<Vec<(ConsoleRole, Password)>, WriteError> {
        let Examples { files, passwords } = Examples::new(venue_folder)?;
        folder::create_all(&files).map(|()| passwords)
    }
}

fn parse(text: &str, report: &Report) -> Option<Vec<ConsoleUser>> {
    let table = Table::parse(text, COLUMNS, report)?;
    table.refuse_unknown(COLUMNS);
    table.require("name", "what the user logs in as");
    table.require("role", "viewer or supervisor");
    table.require("password_hash", "what `uncross password` prints");
    let mut lines = HashMap::new();
    let users = table.rows().filter_map(|row| {
        let name = row.need("name", |text| match value::name(text)? {
            name if name.chars().count() <= 64 => Ok(name),
            _ => Err(format!("{} must be at most 64 characters", quoted(text))),
        });
        name.iter().for_each(|name| row.claim("name", name.to_lowercase(), &mut lines));
        let role = row.need("role", |it| value::choice(it, ConsoleRole::ALL, ConsoleRole::name));
        let password_hash = row.need("password_hash", |text| {
            text.trim_matches('"').parse::<PasswordHash>().map_err(|error| error.to_string())
        });
        Some(ConsoleUser { name: name?, role: role?, password_hash: password_hash? })
    });
    Some(users.collect())
}

/// A user for each role, named after it.
pub(crate) struct Examples {
    pub(crate) files: [(PathBuf, String); 2],
    passwords: Vec<(ConsoleRole, Password)>,
}

impl Examples {
    pub(crate) fn new(venue_folder: &Path) -> Result<Examples, PasswordError> {
        let mut users = "# Who may log in to the console, as viewer or supervisor. A change holds \
            at once.\n# `uncross password` makes a password and its hash.\n\
            name,role,password_hash\n"
            .to_owned();
        let mut plain = "# The console's first passwords. The venue does not read this file: \
            hand them out, and delete it.\n"
            .to_owned();
        let mut passwords = Vec::new();
        for &role in ConsoleRole::ALL {
            let (password, hash) = PasswordHash::generate()?;
            users += &format!("{role},{role},\"{hash}\"\n");
            plain += &format!("{role:10}  {}\n", password.as_str());
            passwords.push((role, password));
        }
        let files = [(venue_folder.join(USERS), users), (venue_folder.join(PASSWORDS), plain)];
        Ok(Examples { files, passwords })
    }
}
