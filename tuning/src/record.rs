//! The values from before tuning, on disk.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::setting::Setting;
use crate::{Error, Machine};

/// Not in the venue's own folder: root writes what this says, so only root may write this.
const FOLDER: &str = "/var/lib/uncross-tune";
const FILE: &str = "record.json";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    version: u32,
    /// The kernel's settings last only as long as this.
    pub boot_id: String,
    /// In the order of their first change.
    pub originals: Vec<Original>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Original {
    pub setting: Setting,
    pub value: String,
}

impl Record {
    pub(crate) fn new(boot_id: String) -> Record {
        Record { version: VERSION, boot_id, originals: Vec::new() }
    }

    fn parse(bytes: &[u8]) -> io::Result<Record> {
        let damaged = |cause: &dyn std::fmt::Display| {
            io::Error::other(format!("it is damaged ({cause}); mend it, or remove it and reboot"))
        };
        let json: serde_json::Value = serde_json::from_slice(bytes).map_err(|it| damaged(&it))?;
        if let Some(version) = json["version"].as_u64().filter(|it| *it != u64::from(VERSION)) {
            let cause = format!("it has version {version}, and this program reads {VERSION}");
            return Err(io::Error::other(cause));
        }
        let record: Record = serde_json::from_value(json).map_err(|it| damaged(&it))?;
        match record.originals.iter().find(|original| !original.setting.is_tunable()) {
            Some(original) => Err(damaged(&format!("{} is no setting", original.setting))),
            None => Ok(record),
        }
    }
}

/// The record's folder, locked against a second tuner.
pub(crate) struct Store {
    folder: File,
    path: PathBuf,
}

impl Store {
    pub(crate) fn exists(machine: &Machine) -> bool {
        machine.path(FOLDER).join(FILE).try_exists().unwrap_or(true)
    }

    pub(crate) fn open(machine: &Machine) -> Result<Store, Error> {
        Store::lock(machine).map_err(|error| Error::Record(machine.path(FOLDER), error))
    }

    fn lock(machine: &Machine) -> io::Result<Store> {
        let mut inside = String::new();
        for name in FOLDER.split('/').skip(1) {
            let parent = machine.resolve(&inside)?;
            if !parent.join(name).exists() {
                fs::create_dir(parent.join(name))?;
                File::open(parent)?.sync_all()?;
            }
            inside = format!("{inside}/{name}");
        }
        let path = machine.resolve(FOLDER)?;
        let folder = File::open(&path)?;
        folder.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => io::Error::other("another `tune` is running"),
            TryLockError::Error(error) => error,
        })?;
        Ok(Store { folder, path: path.join(FILE) })
    }

    pub(crate) fn load(&self) -> Result<Option<Record>, Error> {
        match fs::read(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            bytes => bytes.and_then(|it| Record::parse(&it)).map(Some).map_err(|it| self.error(it)),
        }
    }

    /// Replaces the record in one step, durably. One with nothing to restore is removed.
    pub(crate) fn save(&self, record: &Record) -> Result<(), Error> {
        let replace = || {
            let draft = self.path.with_extension("new");
            // A crash may have left one. If it stays, creating it says so.
            let _ = fs::remove_file(&draft);
            let mut file = File::create_new(&draft)?;
            file.write_all(&serde_json::to_vec_pretty(record)?)?;
            file.sync_all()?;
            fs::rename(draft, &self.path)?;
            if record.originals.is_empty() {
                fs::remove_file(&self.path)?;
            }
            self.folder.sync_all()
        };
        replace().map_err(|error| self.error(error))
    }

    fn error(&self, error: io::Error) -> Error {
        Error::Record(self.path.clone(), error)
    }
}
