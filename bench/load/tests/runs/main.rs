//! Whole runs, through sockets, rings, matcher and journal. None asserts a speed.

mod book;
mod load;
mod turns;

use std::fs::{self, File};
use std::io::{self, Write};
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Duration;

use book::Book;
use uncross_bench::{Error, Results, Settings};
use uncross_config::{Config, Durability, Transport};

/// Each run spins on the same cores.
static TURN: Mutex<()> = Mutex::new(());

/// Runs a bench, and checks what must hold of any. `None` if the host refuses io_uring.
fn run(mut settings: Settings) -> Option<Results> {
    let _turn = TURN.lock();
    let folder = tempfile::tempdir().unwrap();
    settings.folder = Some(folder.path().to_owned());
    let results = match uncross_bench::run(&settings, &mut |_| {}) {
        Err(Error::Venue(error @ uncross_venue::Error::Transport { .. }))
            if settings.transport == Some(Transport::IoUring) =>
        {
            let _ = writeln!(io::stderr(), "skipped: {error}");
            return None;
        }
        results => results.unwrap(),
    };
    assert_eq!(results.outcome.answered, results.outcome.sent);
    for times in [results.outcome.latency_ns, results.echo_ns, results.plain_echo_ns] {
        assert!([1, times.p50, times.p90, times.p99, times.p999, times.max].is_sorted());
    }
    let replay = uncross_journal::replay(folder.path(), 0).unwrap();
    assert_eq!(uncross_journal::state_hash([replay.engine.state_hash()]), results.state_hash);
    assert_eq!(replay.totals.trades, results.outcome.trades);
    assert_eq!(
        Config::load(folder.path()).unwrap().durability.name(),
        results.conditions.durability
    );
    Some(results)
}

fn play(path: &Path, transport: Transport, durability: Durability) -> Option<Results> {
    let mut settings = Settings::default();
    settings.lobster = Some(path.to_owned());
    (settings.transport, settings.durability) = (Some(transport), Some(durability));
    run(settings).inspect(|results| assert_eq!(results.conditions.transport, transport.name()))
}

fn assert_agree(results: &Results, file: &str) {
    let book = Book::play(file);
    assert_eq!(
        (results.outcome.trades, results.outcome.traded_quantity),
        (book.trades, book.traded_quantity)
    );
    assert_eq!((results.skipped, results.outcome.rejected), (book.skipped, book.too_late));
    assert_eq!(results.outcome.sent + results.skipped, file.lines().count() as u64);
}

/// Rows that cross, sweep, use ids again, and name orders that are unknown or have gone.
fn unruly_file(rows: i64) -> String {
    let mut random = fastrand::Rng::with_seed(3);
    let row = |number: i64| {
        let kind = random.choice([1, 1, 1, 1, 1, 2, 2, 3, 3, 4, 5, 7]).unwrap();
        let id = (number / 3 - random.i64(0..30)).max(0);
        let direction = if id % 2 == 0 { 1 } else { -1 };
        let price = 500_000 - direction * random.i64(-2..10) * 100;
        let size = if random.u8(..200) == 0 { 50_000 } else { random.i64(1..300) };
        format!("{}.5,{kind},{id},{size},{price},{direction}\n", 34_200 + number)
    };
    (0..rows).map(row).collect()
}

#[test]
fn a_file_trades_as_in_an_independent_book() {
    let text = unruly_file(6000);
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, &text).unwrap();
    for (transport, durability) in [
        (Transport::IoUring, Durability::Disk),
        (Transport::Mio, Durability::Os),
        (Transport::Mio, Durability::None),
    ] {
        if let Some(results) = play(file.path(), transport, durability) {
            assert_agree(&results, &text);
            assert!(
                results.outcome.trades > 500
                    && results.outcome.rejected > 50
                    && results.skipped > 500
            );
        }
    }
}

#[test]
fn the_generated_flow_trades_and_is_never_refused() {
    let mut settings = Settings::default();
    (settings.rate, settings.duration) = (NonZero::new(20_000), Some(Duration::from_millis(500)));
    let results = run(settings).unwrap();
    assert_eq!(results.outcome.rejections, Default::default());
    assert!(results.outcome.sent == 10_000 || results.outcome.fell_behind);
    assert!(results.outcome.trades > results.outcome.sent / 50);

    let json = serde_json::to_value(&results).unwrap();
    for key in ["sent", "answered", "trades", "traded_quantity", "orders_per_second"] {
        assert!(json[key].is_u64(), "{key}");
    }
    for key in ["p50", "p99", "p999", "max"] {
        assert!(json["latency_ns"][key].is_u64() && json["echo_ns"][key].is_u64(), "{key}");
    }
    assert!(json["transport"].is_string() && json["state_hash"].is_string());
    assert!(results.to_string().contains(&format!("{0} sent, {0} answered", results.outcome.sent)));
}

#[test]
fn a_folder_in_use_is_refused_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("notes"), "mine").unwrap();
    let mut settings = Settings::default();
    settings.folder = Some(folder.path().to_owned());
    let error = uncross_bench::run(&settings, &mut |_| {}).unwrap_err().to_string();
    assert!(error.ends_with("is not empty, and a run needs a new venue"), "{error}");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

/// Plays a file of NASDAQ's flow, and compares with the independent book.
fn play_real(name: &str, transport: Transport) -> Option<Results> {
    let beside = || Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    let shared = std::env::var_os("UNCROSS_SHARED").map_or_else(beside, PathBuf::from);
    let path = shared.join("data/lobster").join(name);
    let packed = File::open(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
    let text = io::read_to_string(flate2::read::GzDecoder::new(packed)).unwrap();
    play(&path, transport, Durability::Disk).inspect(|results| assert_agree(results, &text))
}

#[test]
#[ignore = "needs ../shared/data/lobster, and io_uring"]
fn an_hour_of_aapl_gives_4104_trades() {
    let name = "AAPL_2012-06-21_34200000_37800000_message_50.csv.gz";
    let results = play_real(name, Transport::IoUring).expect("the host allows io_uring");
    assert_eq!((results.outcome.trades, results.outcome.traded_quantity), (4_104, 349_714));
    assert_eq!(results.rows.map(|rows| (rows.read, rows.unknown_orders)), Some((91_997, 84)));
}

#[test]
#[ignore = "needs ../shared/data/lobster, and root"]
fn an_hour_of_aapl_gives_the_same_trades_over_af_xdp() {
    let name = "AAPL_2012-06-21_34200000_37800000_message_50.csv.gz";
    let results = play_real(name, Transport::AfXdp).unwrap();
    assert_eq!((results.outcome.trades, results.outcome.traded_quantity), (4_104, 349_714));
    assert!(results.conditions.xdp.unwrap().multicast);
}

#[test]
#[ignore = "needs ../shared/data/lobster"]
fn shallow_amzn_files_trade_as_in_an_independent_book() {
    for (depth, unknown) in [("1", 7_467), ("10_first-20000-rows", 239)] {
        let name = format!("AMZN_2012-06-21_34200000_57600000_message_{depth}.csv.gz");
        let results = play_real(&name, Transport::Mio).unwrap();
        assert_eq!(results.rows.map(|rows| rows.unknown_orders), Some(unknown));
    }
}
