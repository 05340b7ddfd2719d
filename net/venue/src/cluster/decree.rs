//! The files that a group's nodes keep the same, and how a change of them travels.
//!
//! They hold password hashes, so the log has them only sealed with the cluster's key.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use uncross_config::cluster::Cluster;
use uncross_config::{Config, Files};
use uncross_replication::Mandate;

use crate::Error;
use crate::control::unfinished;

/// New contents for some of them.
#[derive(Clone, Default)]
pub(crate) struct Decree {
    pub venue: Option<Vec<u8>>,
    pub instruments: Option<Vec<u8>>,
    pub members: Option<Vec<u8>>,
    pub cluster: Option<Vec<u8>>,
    /// An unfinished change of reference data. With no bytes, there is none.
    pub change: Option<Vec<u8>>,
}

const FILES: usize = 5;

/// In the order of the fields.
fn paths(folder: &Path) -> io::Result<[PathBuf; FILES]> {
    let Files { venue, instruments, members, .. } =
        Files::find(folder).map_err(io::Error::other)?;
    let [venue, instruments, members] =
        [venue, instruments, members].map(Option::unwrap_or_default);
    Ok([venue, instruments, members, folder.join(Cluster::FILE), folder.join(unfinished::FILE)])
}

impl Decree {
    fn contents(&self) -> [&Option<Vec<u8>>; FILES] {
        [&self.venue, &self.instruments, &self.members, &self.cluster, &self.change]
    }

    fn of([venue, instruments, members, cluster, change]: [Option<Vec<u8>>; FILES]) -> Decree {
        Decree { venue, instruments, members, cluster, change }
    }

    /// All of a folder's, as they are.
    pub(crate) fn read(folder: &Path) -> io::Result<Decree> {
        let mut contents: [Option<Vec<u8>>; FILES] = Default::default();
        for (content, path) in contents.iter_mut().zip(paths(folder)?) {
            *content = Some(match fs::read(&path) {
                Err(_) if path.ends_with(unfinished::FILE) && !path.exists() => Vec::new(),
                bytes => bytes.map_err(|cause| named(&path, &cause))?,
            });
        }
        Ok(Decree::of(contents))
    }

    /// Only the three that a reload applies.
    pub(crate) fn for_reload(self) -> Decree {
        Decree { cluster: None, change: None, ..self }
    }

    /// Deflated postcard of a list, to which a later version can add.
    pub(crate) fn encode(&self) -> Vec<u8> {
        let plain = postcard::to_allocvec(&self.contents()[..]).expect("they are plain data");
        let mut deflating = DeflateEncoder::new(Vec::new(), Compression::fast());
        deflating.write_all(&plain).and_then(|()| deflating.finish()).expect("a Vec has room")
    }

    pub(crate) fn decode(bytes: &[u8]) -> io::Result<Decree> {
        let mut plain = Vec::new();
        DeflateDecoder::new(bytes).read_to_end(&mut plain)?;
        let all: Vec<Option<Vec<u8>>> = postcard::from_bytes(&plain).map_err(io::Error::other)?;
        let mut all = all.into_iter();
        Ok(Decree::of(std::array::from_fn(|_| all.next().flatten())))
    }

    /// Has every node of the group write it, this one before it returns.
    pub(crate) fn enact(&self, mandate: &Mandate) -> Result<(), Error> {
        mandate.enact(&self.encode()).map(drop).ok_or(uncross_journal::Error::NoQuorum.into())
    }

    /// Each file is replaced whole, and one that differed is kept as `NAME.previous`.
    pub(crate) fn write(&self, folder: &Path) -> io::Result<()> {
        for (content, path) in self.contents().into_iter().zip(paths(folder)?) {
            let (Some(content), path) = (content, path.canonicalize().unwrap_or(path)) else {
                continue;
            };
            replace(&path, content).map_err(|cause| named(&path, &cause))?;
        }
        Ok(())
    }

    /// What a node's configuration would be with it.
    pub(crate) fn config(&self, folder: &Path) -> io::Result<Config> {
        let trial = tempfile::Builder::new()
            .permissions(fs::Permissions::from_mode(0o700))
            .tempdir_in(folder)?;
        let names = ["venue.toml", "instruments.csv", "members.csv"];
        for (name, content) in names.into_iter().zip(self.contents()) {
            fs::write(trial.path().join(name), content.as_deref().unwrap_or_default())?;
        }
        for name in [Cluster::FILE, Cluster::OWN_FILE] {
            fs::copy(folder.join(name), trial.path().join(name))?;
        }
        Config::load(trial.path()).map_err(io::Error::other)
    }
}

fn named(path: &Path, cause: &io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{}: {cause}", path.display()))
}

fn replace(path: &Path, content: &[u8]) -> io::Result<()> {
    let old = match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Vec::new(),
        old => old?,
    };
    let put = |to: &Path, bytes: &[u8]| {
        let draft = path.with_added_extension("unfinished");
        let mut file =
            File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        path.metadata().iter().try_for_each(|it| file.set_permissions(it.permissions()))?;
        file.write_all(bytes).and_then(|()| file.sync_all()).and_then(|()| fs::rename(draft, to))
    };
    if old == content {
        return Ok(());
    } else if !old.is_empty() && !path.ends_with(unfinished::FILE) {
        put(&path.with_added_extension("previous"), &old)?;
    }
    if content.is_empty() { fs::remove_file(path) } else { put(path, content) }?;
    File::open(path.with_file_name("."))?.sync_all()
}

/// In a question it is text.
impl Serialize for Decree {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(self.encode()))
    }
}

impl<'de> Deserialize<'de> for Decree {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Decree, D::Error> {
        use serde::de::Error;
        let bytes =
            BASE64_STANDARD.decode(String::deserialize(deserializer)?).map_err(D::Error::custom)?;
        Decree::decode(&bytes).map_err(D::Error::custom)
    }
}
