//! `uncross book`: an instrument's ladder, built from the feed.

use std::io::{IsTerminal, Write};
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use anyhow::{Context, bail, ensure};
use uncross_config::{Config, Files};
use uncross_feed::{Addresses, Listener, Receiver};

use self::ladder::Ladder;
use crate::order::Instruments;
use crate::output::{self, Format};
use crate::serve::stop_on_signals;

mod ladder;

const FRAME: Duration = Duration::from_millis(100);
/// The lines of a screen that hold no level.
const FRAME_LINES: usize = 11;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A security id; with --venue also a symbol or ISIN
    instrument: String,
    /// The venue's folder, for its instruments and the feed's addresses
    #[arg(long, value_name = "DIR")]
    venue: Option<PathBuf>,
    /// The feed's port [default: the venue's, or 59001]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    port: Option<u16>,
    /// This host's address on the feed's network [default: the venue's, or 127.0.0.1]
    #[arg(long, value_name = "IP")]
    interface: Option<Ipv4Addr>,
    /// The most levels of a side
    #[arg(long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    depth: u32,
    /// Print the book once and end. So does --json, or output that is no terminal
    #[arg(long)]
    once: bool,
    /// How many seconds to wait for the book when printing it once
    #[arg(long, value_name = "N", default_value_t = 10)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=86_400))]
    timeout: u64,
    #[command(flatten)]
    format: Format,
}

/// One instrument on one feed.
struct Watch {
    addresses: Addresses,
    receiver: Receiver,
    listener: Listener,
    security_id: u64,
    symbol: Option<String>,
    /// Longer than this without a datagram, the venue is silent.
    silence: Duration,
}

pub(crate) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut watch = Watch::new(&args)?;
    if !(args.once || args.format.json) && std::io::stdout().is_terminal() {
        return watch.live(args.depth as usize).map(|()| ExitCode::SUCCESS);
    }
    let deadline = Instant::now() + Duration::from_secs(args.timeout);
    while Instant::now() < deadline {
        watch.receive(FRAME)?;
        if let Some(ladder) = watch.ladder(args.depth as usize) {
            return args.format.print(&ladder).map(|()| ExitCode::SUCCESS);
        }
    }
    output::note(format_args!("error: after {} s, {}", args.timeout, watch.lack()));
    Ok(ExitCode::FAILURE)
}

impl Watch {
    fn new(args: &Args) -> anyhow::Result<Watch> {
        let config = args.venue.as_ref().map(|folder| {
            // A member has no need of the others' password hashes.
            let mut files = Files::find(folder)?;
            files.members = None;
            anyhow::Ok(files.read()?.0)
        });
        let config: Config = config.transpose()?.unwrap_or_default();
        let instruments = Instruments::listed(args.venue.is_some().then_some(&config));
        let security_id = instruments.find(&args.instrument)?.security_id;
        let partition = instruments.partition(security_id).unwrap_or(0);
        let Some(mut addresses) = config.feed_addresses_of(partition) else {
            bail!("this venue publishes no feed: see `enabled` under [feed] in its venue.toml");
        };
        addresses.port = args.port.unwrap_or(addresses.port);
        addresses.interface = args.interface.unwrap_or(addresses.interface);
        ensure!(
            addresses.port != 0,
            "the feed takes a free port: give the one that `serve` prints with --port"
        );
        let symbol = instruments.symbols().find(|it| it.0 == security_id).map(|it| it.1.to_owned());
        let receiver = Receiver::join(addresses)
            .with_context(|| format!("cannot join the feed on {}", addresses.interface))?;
        let silence = config.feed.settings.heartbeat * 3;
        Ok(Watch {
            addresses,
            receiver,
            listener: Listener::default(),
            security_id,
            symbol,
            silence,
        })
    }

    fn receive(&mut self, timeout: Duration) -> anyhow::Result<usize> {
        self.receiver.deliver(timeout, &mut self.listener).context("cannot read the feed")
    }

    fn ladder(&self, depth: usize) -> Option<Ladder> {
        let book = self.listener.book(self.security_id)?;
        Some(Ladder::new(self.security_id, self.symbol.clone(), book, depth))
    }

    /// Why there is no book.
    fn lack(&self) -> String {
        let (Addresses { incremental: [group, _], port, interface, .. }, id) =
            (self.addresses, self.security_id);
        if self.listener.counts().datagrams == 0 {
            format!("nothing has come from {group}:{port} on {interface}; is the venue running?")
        } else if self.listener.books().next().is_some() {
            format!("the feed has shown other instruments, but none with security id {id}")
        } else {
            "no whole snapshot has come yet".to_owned()
        }
    }

    fn live(&mut self, depth: usize) -> anyhow::Result<()> {
        let stop = stop_on_signals().context("cannot handle signals")?;
        let (mut screen, mut heard) = (Screen::enter(), Instant::now());
        while !stop.load(Ordering::Relaxed) {
            let (rows, columns) = console::Term::stdout().size();
            let fitting = usize::from(rows).saturating_sub(FRAME_LINES) / 2;
            let ladder = self.ladder(depth.min(fitting.max(1)));
            let body = ladder
                .map_or_else(|| format!("Waiting: {}\n", self.lack()), |it| format!("{it:#}"));
            let counts = self.listener.counts();
            let health = match heard.elapsed() {
                silent if silent > self.silence => format!("SILENT for {} s", silent.as_secs()),
                _ => format!("{} messages, {} gaps", counts.messages, counts.gaps),
            };
            screen.draw(format!("{body}\nfeed: {health}; Ctrl-C ends"), (rows, columns))?;
            let next = Instant::now() + FRAME;
            while let Some(left) = next.checked_duration_since(Instant::now()) {
                if self.receive(left)? > 0 {
                    heard = Instant::now();
                }
            }
        }
        Ok(())
    }
}

/// The terminal's alternate screen, without a cursor, and what is on it.
struct Screen(String);

impl Screen {
    fn enter() -> Screen {
        let _ = write("\x1b[?1049h\x1b[?25l");
        Screen(String::new())
    }

    fn draw(&mut self, text: String, (rows, columns): (u16, u16)) -> anyhow::Result<()> {
        let fit = |line| console::truncate_str(line, usize::from(columns).saturating_sub(1), "");
        let lines: Vec<_> = text.lines().take(rows.into()).map(fit).collect();
        let frame = format!("\x1b[H{}\x1b[J", lines.join("\x1b[K\n"));
        if frame != self.0 {
            write(&frame).context("cannot write to the terminal")?;
            self.0 = frame;
        }
        Ok(())
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = write("\x1b[?25h\x1b[?1049l");
    }
}

fn write(text: &str) -> std::io::Result<()> {
    let mut out = std::io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush())
}
