//! Starts the demo's venue and logs its members on, in time for the opening auction.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use std::{fs, io};

use anyhow::Context;
use uncross_config::{ConsoleRole, ConsoleUser, Password, Transport};
use uncross_console::{Console, Listener};
use uncross_venue::{Clock, LocalNetwork, Notice, Options, Record, Venue};

use super::fix::FixMember;
use super::market::{Market, ROSE};
use super::members::Member;
use crate::output;

/// The time first allowed for the start, and the most.
const LEAD_IN: Duration = Duration::from_millis(400);
const LEAD_IN_MAX: Duration = Duration::from_secs(30);

pub(super) struct Stage {
    pub(super) market: Market,
    pub(super) clock: Clock,
    /// They are dropped before the venue, which would wait for them.
    pub(super) members: Vec<Member>,
    pub(super) fix_member: FixMember,
    pub(super) console: Console,
    pub(super) passwords: Vec<(ConsoleRole, Password)>,
    pub(super) venue: Venue,
    /// The durable records. The members send nothing while this is not read, which bounds it.
    pub(super) records: Receiver<Record>,
}

impl Stage {
    /// A venue in this empty folder. The schedule is fixed before the start, so a start that
    /// outlasts pre-trading is done again with more time.
    pub(super) fn set(
        folder: &Path,
        way: (Option<Transport>, &LocalNetwork),
        length: Duration,
        interrupted: &AtomicBool,
    ) -> anyhow::Result<Stage> {
        let mut lead_in = LEAD_IN;
        loop {
            let began = Instant::now();
            let (stage, notices) = Stage::start(folder, way, lead_in, length)?;
            lead_in = began.elapsed() * 2;
            let is_late = stage.market.has_opened_at(stage.clock.now_ns());
            if !is_late || lead_in > LEAD_IN_MAX || interrupted.load(Ordering::Relaxed) {
                notices.try_iter().for_each(|notice| output::note(format_args!("note: {notice}")));
                return Ok(stage);
            }
            drop(stage);
            empty(folder)?;
        }
    }

    fn start(
        folder: &Path,
        (transport, network): (Option<Transport>, &LocalNetwork),
        lead_in: Duration,
        length: Duration,
    ) -> anyhow::Result<(Stage, Receiver<Notice>)> {
        let mut options = Options::default();
        let clock = options.clock;
        let mut market = Market::new(clock.now_ns(), lead_in, length)?;
        market.config.transport = transport;
        network.place(&mut market.config);
        let ((observed, records), (notified, notices)) = (mpsc::channel(), mpsc::channel());
        options.notify = Some(Box::new(move |notice| drop(notified.send(notice))));
        options.observer = Some(Box::new(move |_, record| drop(observed.send(record.clone()))));
        let venue = Venue::start(folder, &market.config, options)?;
        let passwords = ConsoleUser::write_examples(folder)?;
        let listener = Listener::bind(&market.config)?.context("the venue has no console")?;
        let console = listener.serve(folder, &market.config, &venue)?;

        // The files name the port that the venue has found free.
        market.config.listen = venue.address();
        market.config.fix.listen = venue.fix_address();
        market.config.feed.port = venue.feed().map(|feed| feed.port);
        network.displace(&mut market.config);
        market.config.write(folder)?;
        super::paperwork::write(&market.config, folder)?;
        market.fix_login.address = venue.fix_address().context("the venue has no FIX")?;
        market.fix_login.write(folder)?;
        let symbol = market.config.instruments[ROSE].instrument.symbol;
        let fix_member = FixMember::log_on(&market.fix_login, &symbol)?;
        let mut members = Vec::new();
        for login in &mut market.logins {
            login.address = venue.address();
            members.push(network.as_member(|| Member::log_on(login))??);
            login.address = market.config.listen;
            login.write(folder)?;
        }
        let stage =
            Stage { market, clock, members, fix_member, console, passwords, venue, records };
        Ok((stage, notices))
    }
}

/// Empties the folder again, once its venue has stopped.
pub(super) fn empty(folder: &Path) -> io::Result<()> {
    fs::read_dir(folder)?.try_for_each(|entry| match entry?.path() {
        path if path.is_dir() => fs::remove_dir_all(path),
        path => fs::remove_file(path),
    })
}
