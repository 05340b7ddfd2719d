//! The program, run as a user runs it.

use std::path::Path;
use std::process::{Command, Output};

use serde_json::Value;

mod af_xdp;
mod console;
mod demo;
mod eti;
mod feed;
mod files;
mod host;

/// The program with these arguments. The folder is its working and its temporary one.
fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_uncross"));
    command.args(arguments.split_whitespace()).current_dir(folder).env("TMPDIR", folder);
    command
}

/// Standard output and standard error of a run that must end with this status.
#[track_caller]
fn run(folder: &Path, arguments: &str, expected: i32) -> (String, String) {
    let Output { status, stdout, stderr } = command(folder, arguments).output().unwrap();
    let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(status.code(), Some(expected), "{arguments}\n{stdout}\n{stderr}");
    (stdout, stderr)
}

#[track_caller]
fn json(folder: &Path, arguments: &str, expected: i32) -> Value {
    serde_json::from_str(&run(folder, &format!("{arguments} --json"), expected).0).unwrap()
}
