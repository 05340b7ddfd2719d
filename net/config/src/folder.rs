//! Reads a venue's files together, and writes them without replacing any.

use std::fs::{self, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use uncross_core::Profile;

use crate::cluster::Cluster;
use crate::instruments::Context;
use crate::report::{Report, WHOLE_FILE};
use crate::text::{self, CSV, TOML};
use crate::{Config, Faults, PasswordError, Remark, instruments, members, render, venue_file};

pub(crate) const VENUE: &str = "venue.toml";
pub(crate) const INSTRUMENTS: &str = "instruments.csv";
pub(crate) const MEMBERS: &str = "members.csv";

/// The files to read. What one that is `None` would settle is not checked in the others.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Files {
    /// The settings.
    pub venue: Option<PathBuf>,
    /// The instruments.
    pub instruments: Option<PathBuf>,
    /// The members.
    pub members: Option<PathBuf>,
    /// The profile, when there is no file of settings.
    pub profile: Profile,
}

/// Why files were not written. None is left behind.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The configuration would not load again.
    #[error(transparent)]
    Invalid(#[from] Faults),
    /// A file is in the way.
    #[error("{} exists already, so nothing was written", .0.display())]
    Exists(PathBuf),
    /// The system refused.
    #[error("cannot write {}: {}", .0.display(), .1)]
    Io(PathBuf, io::Error),
    /// No password could be made.
    #[error(transparent)]
    Password(#[from] PasswordError),
}

impl Files {
    /// The three files of a venue's folder, if it is one. Those of a cluster's are a node's.
    pub fn find(folder: &Path) -> Result<Files, Faults> {
        let first_node = Cluster::up_to_date(folder, INSTRUMENTS).into_iter().next();
        let folder = first_node.as_deref().unwrap_or(folder);
        if saved_as(folder, VENUE).try_exists().is_ok_and(|exists| !exists) {
            let report = Report::new(folder);
            let cause = format!("is not a venue's folder, as it has no {VENUE}");
            report.fault(WHOLE_FILE, cause + "; `uncross init` makes one");
            return Err(Faults(report.finish().0));
        }
        let [venue, instruments, members] =
            [VENUE, INSTRUMENTS, MEMBERS].map(|name| Some(saved_as(folder, name)));
        Ok(Files { venue, instruments, members, profile: Profile::default() })
    }

    /// What they say, with notes on what was assumed or left out; or every fault.
    pub fn read(&self) -> Result<(Config, Vec<Remark>), Faults> {
        let read = |path: &Option<PathBuf>, kind| {
            let report = Report::new(path.as_deref().unwrap_or(Path::new("")));
            (path.as_ref().and_then(|path| text::read(path, kind, &report)), report)
        };
        let venue = read(&self.venue, TOML);
        let instruments = read(&self.instruments, CSV);
        let files = [venue, instruments, read(&self.members, CSV)];
        let (mut config, notes) = parse(self.profile, files)?;
        self.venue.iter().try_for_each(|file| config.join(file))?;
        Ok((config, notes))
    }
}

/// The file of this name, or else the one that Windows shows so: in any case, or with `.txt` added.
pub(crate) fn saved_as(folder: &Path, name: &str) -> PathBuf {
    let exact = folder.join(name);
    let names = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
    let alike = names.filter(|it| {
        it.eq_ignore_ascii_case(name) || it.eq_ignore_ascii_case(format!("{name}.txt"))
    });
    match &alike.collect::<Vec<_>>()[..] {
        [only] => folder.join(only),
        _ => exact,
    }
}

/// Takes the settings, instruments and members.
fn parse(
    profile: Profile,
    files: [(Option<String>, Report); 3],
) -> Result<(Config, Vec<Remark>), Faults> {
    let [venue, instruments, members] = &files;
    let (mut config, default_reference) = match venue {
        (Some(text), report) => venue_file::parse(text, report),
        (None, _) => (Config::new(profile), None),
    };
    let firms = members.0.as_ref().and_then(|text| members::parse(text, &members.1));
    let (has_venue, has_members) = (venue.0.is_some(), firms.is_some());
    config.members = firms.unwrap_or_default();
    if let (Some(text), report) = instruments {
        let context = Context { config: &config, has_venue, has_members, default_reference };
        config.instruments = instruments::parse(text, &context, report).unwrap_or_default();
    }
    if !config.listen.ip().is_loopback() {
        let note = format!("other hosts can reach {}, and ETI is not encrypted", config.listen);
        venue.1.note(WHOLE_FILE, note);
    }
    if let Some(address) = config.fix_address().filter(|address| !address.ip().is_loopback()) {
        let note = format!("other hosts can reach {address}, and FIX is not encrypted");
        venue.1.note(WHOLE_FILE, note);
    }
    if config.fix_address() == Some(config.listen) && config.listen.port() != 0 {
        venue.1.fault(WHOLE_FILE, format!("ETI and FIX cannot both listen on {}", config.listen));
    }
    let (faults, notes): (Vec<_>, Vec<_>) = files.into_iter().map(|file| file.1.finish()).unzip();
    let faults = faults.concat();
    if faults.is_empty() { Ok((config, notes.concat())) } else { Err(Faults(faults)) }
}

impl Config {
    /// Reads a venue's folder.
    pub fn load(folder: &Path) -> Result<Config, Faults> {
        Files::find(folder)?.read().map(|(config, _)| config)
    }

    /// Finds the faults that the files of a configuration built in code would have. Unlike a
    /// folder, it may be without instruments or members.
    pub fn check(&self) -> Result<(), Faults> {
        self.check_files(|text| !text.is_empty())
    }

    fn check_files(&self, wanted: fn(&String) -> bool) -> Result<(), Faults> {
        let read = |(name, text)| (Some(text).filter(wanted), Report::new(Path::new(name)));
        parse(self.profile, self.files().map(read)).map(drop)
    }

    /// Writes the three files, if they would load and none exists. It makes the folder if need be.
    pub fn write(&self, folder: &Path) -> Result<(), WriteError> {
        self.check_files(|_| true)?;
        create_all(&self.files().map(|(name, text)| (folder.join(name), text)))
    }

    fn files(&self) -> [(&'static str, String); 3] {
        [
            (VENUE, render::venue(self)),
            (INSTRUMENTS, render::instruments(self)),
            (MEMBERS, render::members(self)),
        ]
    }
}

/// Creates all of these files or none. Those that hold passwords or hashes are the owner's alone.
pub(crate) fn create_all(files: &[(PathBuf, String)]) -> Result<(), WriteError> {
    if let Some((path, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(WriteError::Exists(path.clone()));
    }
    let mut created = Vec::new();
    for (path, text) in files {
        let public = [VENUE, INSTRUMENTS, Cluster::FILE, Cluster::OWN_FILE];
        let public = public.iter().any(|name| path.ends_with(name));
        let mut options = OpenOptions::new();
        options.write(true).create_new(true).mode(if public { 0o666 } else { 0o600 });
        let folder = path.parent().map_or(Ok(()), fs::create_dir_all).map_err(|error| {
            let in_the_way = error.kind() == ErrorKind::AlreadyExists;
            if in_the_way { ErrorKind::NotADirectory.into() } else { error }
        });
        let written = folder.and_then(|()| options.open(path)).and_then(|mut file| {
            created.push(path);
            file.write_all(text.as_bytes())
        });
        if let Err(error) = written {
            // The first error is the one to report.
            created.into_iter().for_each(|path| drop(fs::remove_file(path)));
            return Err(WriteError::Io(path.clone(), error));
        }
    }
    Ok(())
}
