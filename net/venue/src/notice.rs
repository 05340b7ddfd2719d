//! What a venue tells its operator.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;
use std::{fmt, io};

use uncross_journal::TornTail;
use uncross_os::mpsc::{self, SyncSender};
use uncross_os::thread::{self, JoinHandle};

/// Takes notices: those of the start before it returns, and later ones on a thread of their own.
pub type Notify = Box<dyn FnMut(Notice) + Send>;

/// Something that an operator should know, and that does not stop the venue.
#[derive(Debug)]
#[non_exhaustive]
pub enum Notice {
    /// No transport was named, and the host refused io_uring.
    MioInstead(io::Error),
    /// How AF_XDP is in use. It comes once, at the start.
    Xdp(crate::XdpStatus),
    /// Threads that were to be pinned to these cores run unpinned.
    CoresRefused(Vec<usize>),
    /// The host refused to lock the venue's memory.
    MemoryNotLocked(io::Error),
    /// An unfinished write was set aside.
    TornTail(TornTail),
    /// A snapshot cannot be used, so the one before it or the journal is.
    SnapshotPassedOver(uncross_journal::Error),
    /// A snapshot could not be taken, for this reason. The next start has more to replay.
    NoSnapshot(String),
    /// The files differ from the journal in these ways, and the journal wins.
    FilesDiffer(Vec<String>),
    /// These differences were applied.
    Reloaded(Vec<String>),
    /// The journal has instruments in a segment that the configuration lacks. They stay closed.
    NoSegment(String),
    /// The journal's last command is so far ahead of the clock. Time stands until then.
    ClockBehind(Duration),
    /// After a restart, so many instruments are in a reopening auction.
    Reopening(usize),
    /// New connections are turned away, for this reason. It comes at most once in ten seconds.
    Refusing(String),
    /// A connection or a logon came from where it may not. It comes at most once in ten seconds.
    AddressBarred {
        /// From where.
        address: IpAddr,
        /// The session or user that it named, if it got so far.
        account: Option<String>,
    },
    /// A session or user has had too many wrong passwords from one address.
    LockedOut {
        /// From where.
        address: IpAddr,
        /// Which.
        account: String,
        /// How long it is refused there.
        left: Duration,
    },
    /// Datagrams of the feed could not be sent. It comes at most once in ten seconds.
    FeedLost(io::Error),
    /// Why a FIX connection was ended, or what FIX found at the start.
    Fix(String),
    /// The journal or the scratch file failed a retransmission or the subscriptions.
    NoRetransmission(io::Error),
    /// The exchange's staff did something.
    Supervised {
        /// Who.
        by: String,
        /// Why.
        reason: String,
        /// What.
        what: String,
    },
    /// This node has begun to trade, as its group's leader.
    Leading {
        /// Which election it has won.
        term: u64,
        /// Whether trading goes on as it stood, with no reopening auction.
        is_failover: bool,
    },
    /// It has stopped trading, for this reason, and follows.
    Following(&'static str),
    /// Something between the nodes.
    Replication(String),
    /// This node and another have different states after the same command.
    StateDiffers {
        /// The other.
        node: u32,
        /// The command.
        sequence: u64,
    },
    /// A member that did not read was cut off.
    CutOff {
        /// Where it was connected from.
        peer: Option<SocketAddr>,
        /// What was still waiting for it.
        unsent_bytes: usize,
    },
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Notice::MioInstead(cause) => write!(f, "io_uring was refused, so mio is used: {cause}"),
            Notice::Xdp(status) if status.multicast => {
                write!(f, "AF_XDP serves ETI and the feed: {status}")
            }
            Notice::Xdp(status) => write!(f, "AF_XDP serves ETI, but no feed: {status}"),
            Notice::CoresRefused(cores) => {
                write!(f, "pinning to cores {cores:?} was refused, so those threads float")
            }
            Notice::MemoryNotLocked(cause) => {
                write!(f, "locking memory was refused (see `ulimit -l`), so it may swap: {cause}")
            }
            Notice::TornTail(tail) => tail.fmt(f),
            Notice::SnapshotPassedOver(fault) => {
                write!(f, "{fault}, so an older snapshot or the journal is used")
            }
            Notice::NoSnapshot(cause) => write!(f, "a snapshot was not taken: {cause}"),
            Notice::FilesDiffer(differences) => {
                f.write_str(
                    "the files differ from the journal, which wins until `ctl reload` or `serve --reload`",
                )?;
                list(f, differences)
            }
            Notice::Reloaded(differences) => {
                f.write_str("the files were applied")?;
                list(f, differences)
            }
            Notice::NoSegment(name) => {
                write!(f, "there is no segment {name:?} any more, so its instruments stay closed")
            }
            Notice::ClockBehind(gap) => write!(
                f,
                "the clock is {gap:.0?} behind the journal, so time stamps stand still until then"
            ),
            Notice::Reopening(1) => f.write_str("1 instrument reopens through an auction"),
            Notice::Reopening(count) => write!(f, "{count} instruments reopen through an auction"),
            Notice::Fix(text) => write!(f, "FIX: {text}"),
            Notice::Refusing(why) => write!(f, "new connections are turned away: {why}"),
            Notice::AddressBarred { address, account } => {
                let whom = account.as_deref().unwrap_or("any member");
                write!(f, "{address} was refused, as it is no permitted address of {whom}")
            }
            Notice::LockedOut { address, account, left } => write!(
                f,
                "{account} is locked for {address} for {left:.0?}, after too many wrong passwords"
            ),
            Notice::FeedLost(cause) => write!(f, "datagrams of the feed were not sent: {cause}"),
            Notice::NoRetransmission(cause) => {
                write!(f, "retransmissions and subscriptions have failed: {cause}")
            }
            Notice::Supervised { by, reason, what } => {
                write!(f, "{by:?} did `{what}`, for {reason:?}")
            }
            Notice::Leading { term, is_failover: true } => {
                write!(f, "this node leads in term {term}, and trading goes on")
            }
            Notice::Leading { term, .. } => write!(f, "this node leads in term {term}"),
            Notice::Following(why) => write!(f, "this node has stopped trading, as {why}"),
            Notice::Replication(text) => f.write_str(text),
            Notice::StateDiffers { node, sequence } => {
                write!(f, "node {node} has another state hash after command {sequence}")
            }
            Notice::CutOff { peer, unsent_bytes } => {
                let peer = peer.map_or("a member".to_owned(), |peer| peer.to_string());
                write!(f, "{peer} was cut off, as it left {unsent_bytes} bytes unread")
            }
        }
    }
}

fn list(f: &mut fmt::Formatter<'_>, lines: &[String]) -> fmt::Result {
    const SHOWN_MAX: usize = 20;
    f.write_str(":")?;
    lines.iter().take(SHOWN_MAX).try_for_each(|line| write!(f, "\n  {line}"))?;
    match lines.len().saturating_sub(SHOWN_MAX) {
        0 => Ok(()),
        more => write!(f, "\n  and {more} more"),
    }
}

/// Where an agent says things. It never waits for a slow terminal.
#[derive(Clone)]
pub(crate) struct Log(SyncSender<Notice>);

impl Log {
    const WAITING_MAX: usize = 1024;

    /// Gives the log, and what starts the thread that reads it until it is dropped.
    pub(crate) fn new() -> (Log, impl FnOnce(Notify) -> io::Result<JoinHandle<()>>) {
        let (sender, notices) = mpsc::sync_channel(Log::WAITING_MAX);
        let thread = thread::Builder::new().name("notices".to_owned());
        (Log(sender), |notify| thread.spawn(|| notices.into_iter().for_each(notify)))
    }

    /// The notice is lost if too many wait.
    #[cold]
    pub(crate) fn say(&self, notice: Notice) {
        let _ = self.0.try_send(notice);
    }
}
