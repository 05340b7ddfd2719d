//! Prints each of a member's trades: through lost connections and restarts of the venue, and from
//! one run to the next. It ends after so many seconds without a report.
//!
//! `cargo run -p uncross-client --example drop_copy -- venue/logins/BETA.toml progress.json 60`

mod login;

use std::fs;
use std::io::{ErrorKind, Write};
use std::time::Duration;

use uncross_client::{Progress, Report, Session, Stream};

fn main() -> login::Result {
    run(&Vec::from_iter(std::env::args().skip(1)), &mut std::io::stdout())
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> login::Result {
    let [file, saved, seconds] = arguments else {
        return Err("give a login file, a file for the progress, and a number of seconds".into());
    };
    let quiet = Duration::from_secs(seconds.parse()?);
    let progress = match fs::read(saved) {
        Err(error) if error.kind() == ErrorKind::NotFound => Progress::default(),
        bytes => serde_json::from_slice(&bytes?)?,
    };
    let (address, logon) = login::read(file)?;
    let streams = [Stream::Trades, Stream::OffBookTrades];
    let mut session = Session::connect(address, &logon, &streams, progress)?;
    while let Some(report) = session.wait(quiet)? {
        if let Report::Trade(it) = report {
            let (number, other) = (it.match_id, it.counterparty);
            let what = format!("{} {} of {} at {}", it.side, it.quantity, it.security_id, it.price);
            writeln!(out, "{:?} trade {number}: {what} with {other}", it.standing)?;
        }
        // A crash before the rename repeats a trade in the next run, and never loses one.
        if let Some(progress) = session.progress() {
            fs::write(format!("{saved}.new"), serde_json::to_vec(progress)?)?;
            fs::rename(format!("{saved}.new"), saved)?;
        }
    }
    session.log_out()?;
    Ok(())
}
