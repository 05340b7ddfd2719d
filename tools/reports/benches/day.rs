//! Times all reports of a day of a million orders, and of one of ten million, each in a process of
//! its own. Both days have about 5,000 open orders. The files go under `TMPDIR`: about 12 GB.
//!
//! `cargo bench -p uncross-reports [-- ORDERS]` takes the smaller day's size.

use std::path::Path;
use std::process::Command as Process;
use std::time::Instant;

use uncross_core::*;
use uncross_reports::{Kind, Request};

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/reports/rig.rs"]
mod rig;

use rig::{DAYS, MAKER, ROSE, Rig, client, origin};

const OPEN_ORDERS: usize = 5_000;

/// One order in ten takes from the book, and one in a hundred is a quote. The rest are cancelled.
fn play(orders: u64) -> Rig {
    let (mut rig, mut random, mut open) =
        (Rig::new(Profile::BseMain, |_| {}), fastrand::Rng::with_seed(1), Vec::new());
    rig.open(DAYS[0]);
    for _ in 0..orders {
        rig.time_ns += 20_000_000_000_000 / orders;
        let (member, side, dice) =
            (random.u32(..2), Side::BOTH[random.usize(..2)], random.u8(..100));
        let limit = |side, ticks: i64| {
            Price::from_raw((10_000 + if side == Side::Buy { -ticks } else { ticks }) * 1_000_000)
        };
        if dice == 0 {
            let sides = Side::BOTH.map(|side| (limit(side, random.i64(1..9)), 100));
            rig.apply(Command::Quote(Quote::new(origin(MAKER), ROSE, Some(sides))));
            continue;
        }
        let mut terms =
            Terms::new(100, Some(limit(side, if dice <= 10 { -50 } else { random.i64(1..50) })));
        (terms.parties, terms.condition) = (client(1), (dice <= 10).then_some(Condition::Ioc));
        if let [Event::Accepted(it), Event::Booked(_)] = rig.enter(member, ROSE, side, terms)[..] {
            open.push((member, it.order.id));
        }
        while open.len() > OPEN_ORDERS {
            let (member, id) = open.swap_remove(random.usize(..open.len()));
            if rig.engine.order(id).is_some() {
                rig.must(Command::Cancel(CancelOrder::new(
                    origin(member),
                    ROSE,
                    OrderRef::Order(id),
                )));
            }
        }
    }
    rig.close().pause();
    rig
}

/// Prints the seconds, the peak memory in KiB, and the bytes written.
fn report(venue: &Path) {
    let (config, began, mut tenths) =
        (Rig::new(Profile::BseMain, |_| {}).config, Instant::now(), 0);
    // The rig's own engine is not the reports' memory.
    std::fs::write("/proc/self/clear_refs", "5").unwrap();
    let mut progress = |done: f64| {
        if std::mem::replace(&mut tenths, (10.0 * done) as u8) < tenths {
            eprint!(" {tenths}0%");
        }
        true
    };
    let outcome = Request::new(venue, Kind::ALL).make(&config, &mut progress).unwrap();
    assert_eq!(outcome.problem_count, 0);
    let (seconds, status) =
        (began.elapsed().as_secs_f64(), std::fs::read_to_string("/proc/self/status").unwrap());
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .unwrap()
        .trim_end_matches("kB")
        .trim();
    println!(
        "{seconds} {peak} {}",
        outcome.files.iter().map(|it| it.metadata().unwrap().len()).sum::<u64>()
    );
}

fn main() {
    if let Some(venue) = std::env::var_os("UNCROSS_REPORT_OF") {
        return report(venue.as_ref());
    }
    let smaller = std::env::args().find_map(|it| it.parse().ok()).unwrap_or(1_000_000);
    let [small, large] = [smaller, 10 * smaller].map(|orders| {
        eprint!("{orders} orders:");
        let (rig, mut process) = (play(orders), Process::new(std::env::current_exe().unwrap()));
        let output = process
            .env("UNCROSS_REPORT_OF", rig.folder.path())
            .stderr(std::io::stderr())
            .output()
            .unwrap();
        let figures = Vec::from_iter(
            str::from_utf8(&output.stdout)
                .unwrap()
                .split_whitespace()
                .map(|it| it.parse::<f64>().unwrap()),
        );
        eprintln!();
        println!(
            "{orders} orders: {:.1} s, {:.0} MiB at the peak, {:.0} MB of reports",
            figures[0],
            figures[1] / 1024.0,
            figures[2] / 1e6
        );
        figures
    });
    println!(
        "Ten times the orders take {:.2} times as long, and {:.2} times the memory.",
        large[0] / small[0],
        large[1] / small[1]
    );
}
