//! The `uncross` program: a stock exchange's trading system.
//!
//! Exit status is 0 for success, 1 when a check fails, and 2 for bad usage or input. Results go to
//! standard output; progress and logs go to standard error.

use std::process::ExitCode;

use clap::{Parser, Subcommand};

mod bench;
mod book;
mod check;
mod cluster;
mod ctl;
mod demo;
mod host;
mod init;
mod journal;
mod load;
mod log;
mod manual;
mod order;
mod output;
mod password;
mod report;
mod script;
mod serve;

/// A stock exchange's trading system.
#[derive(Parser)]
#[command(name = "uncross", version, after_help = "To see a whole trading day: uncross demo")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a whole trading day with simulated members
    Demo(demo::Args),
    /// Write an example venue or cluster into a folder
    Init(init::Args),
    /// Say what a venue's files mean, or every fault in them
    Check(check::Args),
    /// Run a venue until SIGINT or SIGTERM
    Serve(serve::Args),
    /// Supervise and operate a running venue
    Ctl(Box<ctl::Args>),
    /// Enter, change, cancel and list a member's orders
    Order(Box<order::Args>),
    /// Watch an instrument's book, built from the feed
    Book(book::Args),
    /// Start a venue, and measure it through real sockets
    Bench(bench::Args),
    /// Drive a running venue as one of its members
    Load(Box<load::Args>),
    /// Play scenario files: what would the venue do?
    Script(script::Args),
    /// Verify, print or replay a venue's journal
    Journal(journal::Args),
    /// Make a post-trade report from a venue's journal
    Report(report::Args),
    /// Make up or hash a password, for members.csv or console-users.csv
    Password(password::Args),
    /// Check whether this host is fit for low latency
    Doctor(host::doctor::Args),
    /// Plan, apply or undo the tuning of this host
    Tune(host::tune::Args),
    /// Print the script that completes uncross's commands in a shell
    Completions(manual::CompletionArgs),
    /// Write a man page for each command into a folder
    ManPages(manual::PageArgs),
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Demo(args) => demo::run(args),
        Command::Init(args) => init::run(args),
        Command::Check(args) => check::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Ctl(args) => ctl::run(*args),
        Command::Order(args) => order::run(*args),
        Command::Book(args) => book::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Load(args) => load::run(*args),
        Command::Script(args) => script::run(args),
        Command::Journal(args) => journal::run(args),
        Command::Report(args) => report::run(args),
        Command::Password(args) => password::run(args),
        Command::Doctor(args) => host::doctor::run(args),
        Command::Tune(args) => host::tune::run(args),
        Command::Completions(args) => manual::completions(args),
        Command::ManPages(args) => manual::pages(args),
    };
    result.unwrap_or_else(|error| {
        output::note(format_args!("error: {error:#}"));
        ExitCode::from(2)
    })
}
