//! `uncross password`: hashes a password for members.csv.

use std::fmt;
use std::io::{self, BufRead, Read};
use std::process::ExitCode;

use anyhow::Context;
use serde::Serialize;
use uncross_config::{Password, PasswordHash};

use crate::output::Format;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Hash the first line of standard input, instead of making up a random password
    #[arg(long)]
    stdin: bool,
    #[command(flatten)]
    format: Format,
}

#[derive(Serialize)]
struct Hashed {
    #[serde(skip_serializing_if = "Option::is_none")]
    password: Option<String>,
    password_hash: String,
}

impl fmt::Display for Hashed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hash = &self.password_hash;
        match &self.password {
            Some(password) => write!(f, "password       {password}\npassword_hash  \"{hash}\""),
            None => write!(f, "\"{hash}\""),
        }
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let password = if args.stdin { read()? } else { Password::random()? };
    args.format.print(&Hashed {
        password_hash: PasswordHash::new(&password)?.to_string(),
        password: (!args.stdin).then(|| password.as_str().to_owned()),
    })?;
    Ok(ExitCode::SUCCESS)
}

pub(crate) fn read() -> anyhow::Result<Password> {
    let mut line = String::new();
    io::stdin().lock().take(1024).read_line(&mut line).context("cannot read standard input")?;
    Ok(line.trim_end_matches(['\r', '\n']).parse()?)
}
