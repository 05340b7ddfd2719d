//! A venue's files, read through the crate's public interface.

use std::fs;

use uncross_config::{Config, Faults, Files};

mod amend;
mod calendar;
mod cluster;
mod feed;
mod fix;
mod folder;
mod instruments;
mod members;
mod reporting;
mod saved;
mod typed;
mod venue;
mod xdp;
mod xetra;

/// The hash of the password "secret".
const HASH: &str = "$argon2id$v=19$m=19456,t=2,p=1$qbou1oY9kmAHhXR9h1R3dg$4thx6zBVdToXMaGXp691hoxN+avBBuyvSw1zGfa6MXM";

/// Reads files with these names and contents. Paths in the remarks are cut down to the names.
fn read(contents: &[(&str, &[u8])]) -> Result<(Config, Vec<String>), Vec<String>> {
    let folder = tempfile::tempdir().unwrap();
    let mut files = Files::default();
    for (name, bytes) in contents {
        let path = folder.path().join(name);
        fs::write(&path, bytes).unwrap();
        match *name {
            "venue.toml" => files.venue = Some(path),
            "instruments.csv" => files.instruments = Some(path),
            _ => files.members = Some(path),
        }
    }
    let prefix = format!("{}/", folder.path().display());
    let lines = |remarks: &[_]| {
        remarks.iter().map(|remark| ToString::to_string(remark).replace(&prefix, "")).collect()
    };
    let read = files.read().map(|(config, notes)| (config, lines(&notes)));
    read.map_err(|faults: Faults| lines(faults.as_slice()))
}

fn good(name: &str, text: impl AsRef<[u8]>) -> Config {
    read(&[(name, text.as_ref())]).unwrap().0
}

/// Asserts that the file has just these faults, each given by its line, column and first words.
#[track_caller]
fn assert_faults(name: &str, text: impl AsRef<[u8]>, expected: &[&str]) {
    let faults = read(&[(name, text.as_ref())]).map(drop).unwrap_err();
    let begins = |(fault, start): (&String, &&str)| fault.starts_with(&format!("{name}:{start}"));
    let agree = faults.len() == expected.len() && faults.iter().zip(expected).all(begins);
    assert!(agree, "found {faults:#?}\nexpected {expected:#?}");
}
