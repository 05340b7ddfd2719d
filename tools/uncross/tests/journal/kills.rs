//! `kill -9` under load, with segments that roll and snapshots, judged by the members' own records
//! alone. `UNCROSS_KILLS` says how many times.

use std::process::Stdio;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use fastrand::Rng;
use uncross_client::{Error, Security, Session};
use uncross_config::Durability;

use crate::trader::{IN_FLIGHT, Trader, count_trades};
use crate::venue::{PATIENCE, Venue};

/// Sends again what was lost, and trades until the connection ends.
fn trade(trader: &mut Trader, mut session: Session, listed: &[Security], answers: &AtomicUsize) {
    let (mut lost, mut in_flight) = (trader.unanswered.clone(), 0);
    let client = session.client().unwrap();
    loop {
        while in_flight < IN_FLIGHT {
            trader.send(client, listed, &mut lost);
            in_flight += 1;
        }
        let report = match client.wait(PATIENCE) {
            Ok(report) => report.expect("the venue has stalled"),
            Err(Error::Closed | Error::Io(_)) => break,
            Err(error) => panic!("{error}"),
        };
        in_flight -= usize::from(report.answers().is_some());
        answers.fetch_add(report.answers().is_some().into(), Relaxed);
        trader.note(report);
    }
    trader.progress = session.progress().unwrap().clone();
}

fn kill_while_starting(venue: &Venue, delay: Duration) {
    let mut command = venue.command("serve");
    let mut process = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    thread::sleep(delay);
    process.kill().unwrap();
    process.wait().unwrap();
}

fn kill_under_load(durability: Durability) {
    let kills = std::env::var("UNCROSS_KILLS").map_or(5, |text| text.parse().unwrap());
    let (venue, ()) = Venue::with(durability, |config| {
        (config.journal.segment_bytes, config.snapshots.commands) = (32 << 10, 100);
    });
    let mut traders = [0, 1].map(|member| Trader::new(member as u64, venue.logon(member)));
    let (mut random, mut answered) = (Rng::with_seed(2), 0);
    for _ in 0..kills {
        let (started, server) = (Instant::now(), venue.serve());
        let (start_time, answers) = (started.elapsed(), &AtomicUsize::new(0));
        let sessions = traders.each_mut().map(|trader| trader.recover(&[server.address]));
        thread::scope(|scope| {
            let listed = &venue.securities;
            let trading = traders.iter_mut().zip(sessions);
            let threads: Vec<_> = trading
                .map(|(trader, session)| {
                    scope.spawn(move || trade(trader, session, listed, answers))
                })
                .collect();
            let goal = random.usize(1..600);
            while answers.load(Relaxed) < goal && !threads.iter().any(|it| it.is_finished()) {
                thread::sleep(Duration::from_micros(random.u64(..500)));
            }
            drop(server);
            assert!(answers.load(Relaxed) >= goal, "the venue has ended by itself");
        });
        answered += answers.load(Relaxed);
        if random.u8(..4) == 0 {
            kill_while_starting(&venue, start_time.mul_f64(random.f64()));
        }
    }
    let trades = conclude(&venue, &mut traders);
    println!("{kills} kills in {durability}: {answered} answers and {trades} trades, none lost");
}

/// The members agree with each other, with the venue's totals, and with a replay.
fn conclude(venue: &Venue, traders: &mut [Trader; 2]) -> usize {
    let server = venue.serve();
    // No auction may end after a member has left.
    venue.wait_for_reopening();
    traders.iter_mut().for_each(|trader| _ = trader.recover(&[server.address]).log_out().unwrap());
    let trades = count_trades(traders, &venue.securities);
    let orders: usize = traders.iter().map(Trader::orders).sum();
    let (stopped, replayed) = (server.stop().0, venue.json("journal replay", 0));
    assert!(trades > 0 && stopped["trades"] == trades && stopped["orders"] == orders, "{stopped}");
    assert!(stopped["state_hash"].is_string() && stopped["state_hash"] == replayed["state_hash"]);
    trades
}

#[test]
fn kill_9_under_load_loses_and_doubles_nothing_in_disk() {
    kill_under_load(Durability::Disk);
}

#[test]
fn kill_9_under_load_loses_and_doubles_nothing_in_os() {
    kill_under_load(Durability::Os);
}
