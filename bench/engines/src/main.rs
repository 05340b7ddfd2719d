//! Plays a LOBSTER file through matching engines that have the public benchmark's C interface, and
//! compares them. `docs/bench.md` has the method.

mod engine;
mod pass;
mod reports;
mod results;
mod tape;

use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Stdio};

use anyhow::{Context, bail};
use clap::Parser;
use uncross_bench::{Ids, Lobster};

use crate::pass::{Job, Kind, Pass};
use crate::results::Results;

/// As the only argument, it has this program make one pass, as its standard input says.
const PASS: &str = "--pass";

/// Plays a LOBSTER file through matching engines in turn, and compares the first with the others
#[derive(Parser)]
#[command(version)]
struct Args {
    /// A LOBSTER message file, plain or gzipped
    file: PathBuf,
    /// Shared libraries with the benchmark's interface. All get the first one's report queue
    #[arg(required = true, value_name = "LIBRARY")]
    engines: Vec<PathBuf>,
    /// How many passes of each kind an engine makes, each in a new process
    #[arg(long, value_name = "N", default_value_t = 21)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1000))]
    runs: u16,
    /// Draw the file's order ids closer until they are below N, for engines that index an array by
    /// id. With 0 they are dense
    #[arg(long, value_name = "N")]
    ids_below: Option<u64>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

fn main() -> ExitCode {
    let outcome = match std::env::args_os().skip(1).eq([PASS]) {
        true => serve_pass(),
        false => compare(&Args::parse()),
    };
    outcome.unwrap_or_else(|error| {
        note(&format!("error: {error:#}"));
        ExitCode::from(2)
    })
}

fn note(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

fn compare(args: &Args) -> anyhow::Result<ExitCode> {
    // A bare name would be looked for on the system's library path.
    let find = |path: &PathBuf| path.canonicalize().with_context(|| path.display().to_string());
    let engines = args.engines.iter().map(find).collect::<Result<Vec<_>, _>>()?;
    let file = Lobster::read(&args.file, args.ids_below.map_or(Ids::File, Ids::Below))?;
    let tape = tape::of(&file).with_context(|| args.file.display().to_string())?;
    let (queue, engine) = (engines[0].clone(), PathBuf::new());
    let mut job = Job { queue, engine, kind: Kind::Throughput, cores: pass::cores(), tape };
    let mut passes = vec![Vec::new(); engines.len()];
    for run in 0..usize::from(args.runs) {
        note(&format!("run {} of {}", run + 1, args.runs));
        for kind in [Kind::Throughput, Kind::Latency] {
            // Each goes first as often as any other.
            for place in (0..engines.len()).map(|place| (place + run) % engines.len()) {
                (job.engine, job.kind) = (engines[place].clone(), kind);
                passes[place].push(make_pass(&job, &args.engines[place])?);
            }
        }
    }
    let results = Results::of(&job, &args.engines, &passes);
    let text =
        if args.json { serde_json::to_string_pretty(&results)? } else { results.to_string() };
    match writeln!(io::stdout(), "{}", text.trim_end()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(error.into()),
        _ => Ok(if results.same_reports { ExitCode::SUCCESS } else { ExitCode::FAILURE }),
    }
}

/// In a new process, so that no engine finds a heap or a cache that another pass has left.
fn make_pass(job: &Job, name: &Path) -> anyhow::Result<Pass> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg(PASS).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().context("cannot start a process")?;
    // If the child has gone, its status says more.
    let _ = child.stdin.take().expect("it is piped").write_all(&postcard::to_allocvec(job)?);
    let output = child.wait_with_output()?;
    // The engine may have printed something too.
    let lines = output.stdout.rsplit(|byte| *byte == b'\n');
    let mut answers = lines.filter_map(|it| serde_json::from_slice::<Result<_, String>>(it).ok());
    match answers.next() {
        Some(Ok(pass)) => Ok(pass),
        Some(Err(cause)) => bail!("{}: {cause}", name.display()),
        None => bail!("{}: its process ended with {}", name.display(), output.status),
    }
}

fn serve_pass() -> anyhow::Result<ExitCode> {
    let mut bytes = Vec::new();
    io::stdin().read_to_end(&mut bytes)?;
    let job: Job = postcard::from_bytes(&bytes).context("the standard input is not a pass")?;
    let answer = job.run().map_err(|error| format!("{error:#}"));
    writeln!(io::stdout(), "\n{}", serde_json::to_string(&answer)?)?;
    Ok(ExitCode::SUCCESS)
}
