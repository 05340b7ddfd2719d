//! The host to check or tune: its files, and the questions that only a running kernel answers.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use crate::Cores;
use crate::kernel::{Absent, Kernel, Running};

pub(crate) const CPU: &str = "/sys/devices/system/cpu";
const FILE_BYTES_MAX: u64 = 1 << 20;

/// A fact, or why the host does not tell it.
pub(crate) type Told<T> = Result<T, String>;

/// Why a host cannot be checked or tuned as asked.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The host has no such core or interface, or does not say.
    #[error("{0}")]
    Host(String),
    /// The record of old values cannot be read or written. Nothing is changed without it.
    #[error("cannot use {}: {}{}", .0.display(), .1, advice(.1))]
    Record(PathBuf, io::Error),
}

fn advice(error: &io::Error) -> &'static str {
    if error.kind() == ErrorKind::PermissionDenied { "; this needs root" } else { "" }
}

/// A Linux host.
pub struct Machine {
    root: PathBuf,
    pub(crate) kernel: Box<dyn Kernel>,
}

impl Machine {
    /// This host.
    pub fn local() -> Machine {
        Machine { root: "/".into(), kernel: Box::new(Running) }
    }

    /// The host whose `proc` and `sys` are in `root`. The running kernel is never asked about it, so
    /// what no file tells is unknown.
    pub fn at(root: &Path) -> Result<Machine, Error> {
        match root.canonicalize() {
            Ok(root) if root.join("sys").is_dir() => Ok(Machine { root, kernel: Box::new(Absent) }),
            Ok(_) => Err(Error::Host(format!("{} has no folder sys", root.display()))),
            Err(error) => Err(Error::Host(format!("cannot read {}: {error}", root.display()))),
        }
    }

    /// The facts to record beside a measurement.
    pub fn host(&self) -> crate::Host {
        crate::Host::read(&self.root)
    }

    /// Where one of the host's own paths is here.
    pub(crate) fn path(&self, path: &str) -> PathBuf {
        self.root.join(path.trim_start_matches('/'))
    }

    /// Likewise for a path that exists, unless a link leads out of the root.
    pub(crate) fn resolve(&self, path: &str) -> io::Result<PathBuf> {
        let inside = Some(self.path(path).canonicalize()?).filter(|it| it.starts_with(&self.root));
        inside.ok_or_else(|| io::Error::other("it is a link out of the root folder"))
    }

    pub(crate) fn has(&self, path: &str) -> bool {
        self.path(path).exists()
    }

    pub(crate) fn read(&self, path: &str) -> io::Result<String> {
        let path = self.resolve(path)?;
        // Opening a pipe would wait for ever.
        if !path.is_file() {
            return Err(io::Error::other("it is not a file"));
        }
        let mut bytes = Vec::new();
        File::open(path)?.take(FILE_BYTES_MAX).read_to_end(&mut bytes)?;
        Ok(String::from_utf8_lossy(&bytes).trim().to_owned())
    }

    pub(crate) fn write(&self, path: &str, value: &str) -> io::Result<()> {
        let mut file = OpenOptions::new().write(true).truncate(true).open(self.resolve(path)?)?;
        // The kernel takes a value only from a single write.
        file.write_all(format!("{value}\n").as_bytes())
    }

    pub(crate) fn parsed<T>(&self, path: &str, parse: impl FnOnce(&str) -> Option<T>) -> Told<T> {
        let text = self.read(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => format!("there is no {path}"),
            _ => format!("{path} cannot be read: {error}"),
        })?;
        parse(&text).ok_or_else(|| {
            let start: String = text.chars().take(30).collect();
            format!("{path} holds {start:?}, which is not understood")
        })
    }

    pub(crate) fn text(&self, path: &str) -> Told<String> {
        self.parsed(path, |text| Some(text.to_owned()))
    }

    pub(crate) fn word(&self, path: &str) -> Told<String> {
        self.parsed(path, |text| is_word(text).then(|| text.to_owned()))
    }

    pub(crate) fn number(&self, path: &str) -> Told<i64> {
        self.parsed(path, |text| text.parse().ok())
    }

    pub(crate) fn cores(&self, path: &str) -> Told<Cores> {
        self.parsed(path, Cores::from_list)
    }

    /// The names in a folder, sorted. One that cannot be read has none.
    pub(crate) fn names(&self, folder: &str) -> Vec<String> {
        let entries = self.resolve(folder).and_then(fs::read_dir).into_iter().flatten().flatten();
        let mut names: Vec<_> =
            entries.filter_map(|it| it.file_name().into_string().ok()).collect();
        names.sort_unstable();
        names
    }

    /// The numbers of a folder's entries `prefix0`, `prefix1` and so on, in order.
    pub(crate) fn numbered(&self, folder: &str, prefix: &str) -> Vec<usize> {
        let names = self.names(folder).into_iter();
        let mut numbers: Vec<usize> =
            names.filter_map(|name| name.strip_prefix(prefix)?.parse().ok()).collect();
        numbers.sort_unstable();
        numbers
    }

    /// Whether the kernel was started with a parameter for which this holds.
    pub(crate) fn booted_with(&self, wanted: impl Fn(&str) -> bool) -> bool {
        let line = self.text("/proc/cmdline").unwrap_or_default();
        line.split_whitespace().take_while(|word| *word != "--").any(wanted)
    }

    /// The ids of the processes that run this program.
    pub(crate) fn processes(&self, program: &str) -> Vec<usize> {
        let runs =
            |id: &usize| self.read(&format!("/proc/{id}/comm")).is_ok_and(|it| it == program);
        self.numbered("/proc", "").into_iter().filter(runs).collect()
    }
}

/// Whether this can stand in a message, a path and a shell command as it is.
pub(crate) fn is_word(text: &str) -> bool {
    text.len() <= 64
        && text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c))
}
