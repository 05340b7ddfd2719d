//! Who logs on where, and what the instruments are called.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use uncross_client::{Logon, Security};
use uncross_config::{Config, Files, Listing, Login};
use uncross_core::Instrument;

#[derive(clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Logging on")]
pub(crate) struct Args {
    /// A login file, such as `init` writes in logins/. The options below override it
    #[arg(long, global = true, value_name = "FILE", env = "UNCROSS_LOGIN")]
    login: Option<PathBuf>,
    /// Where the venue's ETI listens. For a cluster, give each node of the partition, with commas
    #[arg(long, global = true, value_name = "HOST:PORT", value_delimiter = ',')]
    address: Vec<String>,
    /// The session's number
    #[arg(long, global = true, value_name = "N")]
    session: Option<u32>,
    /// Its password. Other users of this host can see an argument, so prefer the variable
    #[arg(long, global = true, value_name = "TEXT", allow_hyphen_values = true)]
    #[arg(env = "UNCROSS_SESSION_PASSWORD", hide_env_values = true)]
    session_password: Option<String>,
    /// The trader's number
    #[arg(long, global = true, value_name = "N")]
    user: Option<u32>,
    /// The trader's password
    #[arg(long, global = true, value_name = "TEXT", allow_hyphen_values = true)]
    #[arg(env = "UNCROSS_USER_PASSWORD", hide_env_values = true)]
    user_password: Option<String>,
    /// The venue's folder, for symbols and ISINs [default: the one that holds logins/]
    #[arg(long, global = true, value_name = "DIR")]
    venue: Option<PathBuf>,
}

impl Args {
    /// Also gives where to log on: at a single venue, or at a node of each of a cluster's partitions.
    pub(crate) fn logon(&self) -> anyhow::Result<(Vec<Vec<SocketAddr>>, Logon)> {
        if let Some(folder) = self.login.as_deref().filter(|path| path.is_dir()) {
            bail!("{} is a folder: --login takes a file of a venue's logins/", folder.display());
        }
        let file = self.login.as_deref().map(Login::load).transpose()?;
        let file = file.as_ref();
        let given = self.address.iter().map(|it| resolve(it)).collect::<Result<Vec<_>, _>>()?;
        let filed = |it: &Login| {
            if it.gateways.is_empty() { vec![vec![it.address]] } else { it.gateways.clone() }
        };
        let address = pick("--address", (!given.is_empty()).then(|| vec![given]), file.map(filed))?;
        let session = pick("--session", self.session, file.map(|file| file.session))?;
        let user = pick("--user", self.user, file.map(|file| file.user))?;
        let session_password = pick(
            "--session-password",
            self.session_password.as_deref(),
            file.map(|file| file.session_password.as_str()),
        )?;
        let user_password = pick(
            "--user-password",
            self.user_password.as_deref(),
            file.map(|file| file.user_password.as_str()),
        )?;
        Ok((address, Logon::new(session, session_password, user, user_password)))
    }

    pub(crate) fn instruments(&self) -> Instruments {
        let beside_login = || {
            let folder = std::path::absolute(self.login.as_deref()?).ok()?;
            let folder = folder.parent().and_then(Path::parent)?;
            Files::find(folder).ok()?.instruments?.exists().then(|| folder.to_owned())
        };
        let load = |folder: PathBuf| {
            let mut files = Files::find(&folder).map_err(|faults| faults.to_string())?;
            // A member has no need of the others' password hashes.
            files.members = None;
            let (config, _) = files.read().map_err(|faults| faults.to_string())?;
            Instruments::listed(Some(&config)).0
        };
        let no_folder = || Instruments::listed(None).0;
        Instruments(self.venue.clone().or_else(beside_login).map_or_else(no_folder, load))
    }
}

fn pick<T>(option: &str, given: Option<T>, in_file: Option<T>) -> anyhow::Result<T> {
    given.or(in_file).ok_or_else(|| anyhow!("give --login FILE, or else {option}"))
}

fn resolve(text: &str) -> anyhow::Result<SocketAddr> {
    let context = || format!("--address {text:?} is not a HOST:PORT that can be found");
    // A venue listens on IPv4 unless it is told otherwise.
    text.to_socket_addrs()
        .with_context(context)?
        .min_by_key(SocketAddr::is_ipv6)
        .with_context(context)
}

/// The venue's instruments, or why they are not known. Security ids work without them.
pub(crate) struct Instruments(Result<Vec<Listing>, String>);

impl Instruments {
    /// Those of a venue's folder, if one was named.
    pub(crate) fn listed(config: Option<&Config>) -> Instruments {
        let all = |config: &Config| config.instruments.clone();
        Instruments(
            config.map(all).ok_or_else(|| "name the venue's folder with --venue".to_owned()),
        )
    }

    pub(crate) fn find(&self, name: &str) -> anyhow::Result<Security> {
        let name = name.trim();
        let number = name.parse::<u64>().ok();
        let is_named = |it: &&Instrument| {
            let names = [it.symbol.as_str(), it.isin.as_str()];
            number == Some(it.security_id)
                || (!name.is_empty() && names.iter().any(|own| own.eq_ignore_ascii_case(name)))
        };
        let mut named = self.all().filter(is_named);
        match (named.next(), named.next(), number, &self.0) {
            (Some(one), None, ..) => Ok(one.into()),
            (Some(one), Some(other), ..) => {
                let (one, other) = (one.security_id, other.security_id);
                bail!("{name:?} could be security id {one} or {other}")
            }
            (None, _, Some(number), _) => Ok(Security::new(number, None)),
            (.., Ok(_)) => {
                bail!("the venue has no instrument {name:?}; `uncross check` lists them")
            }
            (.., Err(why)) => bail!("cannot look up {name:?}; use its security id, or: {why}"),
        }
    }

    pub(crate) fn definition(&self, security_id: u64) -> Option<&Instrument> {
        self.all().find(|it| it.security_id == security_id)
    }

    fn all(&self) -> impl Iterator<Item = &Instrument> {
        self.0.iter().flatten().map(|it| &it.instrument)
    }

    pub(crate) fn partition(&self, security_id: u64) -> Option<u16> {
        self.0
            .iter()
            .flatten()
            .find(|it| it.instrument.security_id == security_id)
            .map(|it| it.partition)
    }

    /// Which of these gateways serves an instrument.
    pub(crate) fn gateway(
        &self,
        gateways: &[Vec<SocketAddr>],
        security_id: u64,
    ) -> anyhow::Result<usize> {
        let partition = if gateways.len() == 1 { Some(0) } else { self.partition(security_id) };
        partition.map(usize::from).filter(|it| *it < gateways.len()).with_context(|| {
            format!(
                "the gateway of instrument {security_id} is not known: give --venue, or --address"
            )
        })
    }

    /// Each security id with its symbol.
    pub(crate) fn symbols(&self) -> impl Iterator<Item = (u64, &str)> {
        self.all().map(|it| (it.security_id, it.symbol.as_str()))
    }
}
