//! What a start completes of the acts that a crash cut short.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use uncross_core::{Action, Command, Engine, Supervision};
use uncross_replication::Mandate;

use super::change::members_path;
use crate::Error;
use crate::cluster::Decree;
use crate::reference::Reference;

/// In the venue's folder, only while a change is being made.
pub(crate) const FILE: &str = "unfinished-change";
const MAGIC: &[u8] = b"uncross change 1\n";

/// A change of reference data, which no single write can make: it spans `members.csv` and every
/// partition. So it is stored first, and holds from the moment that the new `members.csv` takes the
/// old one's place. If it has none, it holds once it is stored.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Change {
    /// By partition.
    pub(super) definitions: Vec<Vec<Command>>,
    /// Who made it, and why.
    pub(super) note: Command,
}

impl Change {
    /// After an error nothing has changed.
    pub(super) fn commit(&self, folder: &Path, members_file: Option<&[u8]>) -> io::Result<()> {
        let (stored, members) = (folder.join(FILE), members_path(folder)?);
        let store = || {
            Change::forget(folder)?;
            if let Some(bytes) = members_file {
                stage(&members, bytes)?;
                fs::set_permissions(staged(&members), fs::metadata(&members)?.permissions())?;
                sync_folder_of(&members)?;
            }
            stage(&stored, &self.encode())?;
            fs::rename(staged(&stored), &stored)?;
            sync_folder_of(&stored)?;
            members_file.map_or(Ok(()), |_| fs::rename(staged(&members), &members))
        };
        store().inspect_err(|_| _ = Change::forget(folder))?;
        // It holds now. A disk that fails this fails the journal's next sync too.
        let _ = sync_folder_of(&members);
        Ok(())
    }

    /// The same in a cluster, where it and the files are one entry of the log.
    pub(super) fn commit_everywhere(&self, files: Decree, mandate: &Mandate) -> Result<(), Error> {
        Decree { change: Some(self.encode()), ..files }.enact(mandate)
    }

    /// Once the journal has all of it.
    pub(crate) fn forget_everywhere(mandate: &Mandate) -> Result<(), Error> {
        Decree { change: Some(Vec::new()), ..Decree::default() }.enact(mandate)
    }

    /// The journal's reference data with any change that holds, and that change's note.
    pub(crate) fn complete(
        folder: &Path,
        recorded: Reference,
    ) -> Result<(Reference, Option<Command>), Error> {
        let path = folder.join(FILE);
        let bytes = match fs::read(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Ok((recorded, None)),
            bytes => bytes.map_err(Error::host("read an unfinished change"))?,
        };
        let Change { definitions, mut note } = Change::decode(&bytes).ok_or_else(|| {
            let remedy = "remove it, and see what `ctl reload --dry-run` lists";
            Error::Reference(format!("{} is damaged; {remedy}", path.display()))
        })?;
        let mut completed = recorded.clone();
        // It is out of turn only if the journal has been put back to an earlier day.
        let in_turn = definitions.iter().enumerate().all(|(partition, all)| {
            all.iter().all(|definition| completed.define(partition, definition).is_some())
        });
        if !in_turn || members_path(folder).is_ok_and(|it| staged(&it).symlink_metadata().is_ok()) {
            return Ok((recorded, None));
        }
        if let Command::Supervise(supervision) = &mut note {
            supervision.what += " (completed at a restart)";
        }
        Ok((completed, Some(note)))
    }

    /// Removes what is left of a change. The order matters: without its staged file, one holds.
    pub(crate) fn forget(folder: &Path) -> io::Result<()> {
        let stored = folder.join(FILE);
        let files = [stored.clone(), staged(&stored)].into_iter();
        for path in files.chain(members_path(folder).map(|members| staged(&members))) {
            if path.symlink_metadata().is_ok() {
                fs::remove_file(&path)?;
                sync_folder_of(&path)?;
            }
        }
        Ok(())
    }

    fn encode(&self) -> Vec<u8> {
        let mut bytes = postcard::to_extend(self, MAGIC.to_vec()).expect("a Vec has room");
        bytes.extend(crc32c::crc32c(&bytes).to_le_bytes());
        bytes
    }

    fn decode(bytes: &[u8]) -> Option<Change> {
        let (body, sum) = bytes.split_last_chunk()?;
        let is_whole = crc32c::crc32c(body) == u32::from_le_bytes(*sum);
        postcard::from_bytes(body.strip_prefix(MAGIC).filter(|_| is_whole)?).ok()
    }
}

fn staged(path: &Path) -> PathBuf {
    path.with_added_extension("staged")
}

fn stage(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::options().write(true).create_new(true).mode(0o600).open(staged(path))?;
    file.write_all(bytes)?;
    file.sync_all()
}

fn sync_folder_of(path: &Path) -> io::Result<()> {
    File::open(path.with_file_name("."))?.sync_all()
}

/// What to apply to each engine, so that a member that is stopped in any is so in all, and the
/// same for a halt. A crash can fall between two partitions, and a partition can be new.
pub(crate) fn missing_stops(engines: &[&Engine]) -> Vec<Vec<Command>> {
    let stopped =
        engines[0].members().filter(|(id, _)| engines.iter().any(|it| it.is_stopped(*id)));
    let stopped: Vec<_> = stopped.collect();
    let halted = engines.iter().any(|engine| engine.is_halted());
    let missing = |engine: &&Engine| {
        let stops = stopped.iter().filter(|(id, _)| !engine.is_stopped(*id));
        let stops =
            stops.map(|(id, it)| (Action::StopMember(*id), format!("stop-member {}", it.code)));
        let halt = (halted && !engine.is_halted()).then(|| (Action::Halt, "halt".to_owned()));
        let command = |(action, what)| {
            let mut supervision = Supervision::from(action);
            supervision.by = "the venue".to_owned();
            (supervision.reason, supervision.what) =
                ("it holds in another partition".to_owned(), what);
            Command::Supervise(supervision.into())
        };
        stops.chain(halt).map(command).collect()
    };
    engines.iter().map(missing).collect()
}
