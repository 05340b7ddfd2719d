//! `uncross init`: writes an example venue.

use std::fmt;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::Serialize;
use uncross_core::Profile;

use crate::output::Format;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The venue's folder; it is made if need be
    dir: PathBuf,
    /// Whose rules apply
    #[arg(long, default_value_t, value_parser = profiles())]
    profile: Profile,
    #[command(flatten)]
    format: Format,
}

/// Reads a profile's name, and lists the names in `--help`.
pub(crate) fn profiles() -> impl TypedValueParser<Value = Profile> {
    PossibleValuesParser::new(Profile::ALL.iter().map(|profile| profile.name())).try_map(|name| {
        Profile::ALL.iter().copied().find(|profile| profile.name() == name).ok_or("no such profile")
    })
}

#[derive(Serialize)]
struct Written {
    folder: String,
    files: Vec<String>,
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.files.iter().try_for_each(|file| writeln!(f, "wrote {file}"))?;
        let folder = shell_word(self.folder.trim_end_matches('/'));
        writeln!(f, "\nStart the venue:\n  uncross serve {folder}")?;
        writeln!(f, "Then trade, from another terminal:")?;
        for (member, side) in [("ALPHA", "sell"), ("BETA", "buy")] {
            writeln!(
                f,
                "  uncross order --login {folder}/logins/{member}.toml {side} TEST 10 100"
            )?;
        }
        writeln!(f, "To watch, open the console whose address `serve` prints. Its passwords:")?;
        writeln!(f, "  cat {folder}/console-passwords.txt")
    }
}

/// The text as one word that can be pasted into a shell.
pub(crate) fn shell_word(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let files = uncross_config::write_example(&args.dir, args.profile)?;
    args.format.print(&Written {
        folder: args.dir.display().to_string(),
        files: files.iter().map(|file| file.display().to_string()).collect(),
    })?;
    Ok(ExitCode::SUCCESS)
}
