//! What takes turns with the venue, and the files that a run writes.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::num::NonZero;
use std::path::Path;
use std::time::{Duration, Instant};

use base64::Engine;
use hdrhistogram::Histogram;
use hdrhistogram::serialization::Deserializer;
use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};
use uncross_bench::Settings;
use uncross_client::{Client, Logon, Security};
use uncross_config::{Config, Durability, Segment};
use uncross_core::{Price, Side, Terms, TickTable};
use uncross_feed::{Channel, Receiver};
use uncross_venue::probe::{Echo, Probe, STAGES};
use uncross_venue::{Options, Venue};

/// Each tag's intervals, added up.
fn read_log(path: &Path) -> BTreeMap<String, Histogram<u64>> {
    let (log, mut totals) = (fs::read(path).unwrap(), BTreeMap::new());
    for entry in IntervalLogIterator::new(&log) {
        if let LogEntry::Interval(interval) = entry.unwrap() {
            let bytes = base64::prelude::BASE64_STANDARD.decode(interval.encoded_histogram());
            let times: Histogram<u64> =
                Deserializer::new().deserialize(&mut &bytes.unwrap()[..]).unwrap();
            let tag = interval.tag().map_or("", |tag| tag.as_str()).to_owned();
            *totals.entry(tag).or_insert_with(|| Histogram::new_from(&times)) += &times;
        }
    }
    totals
}

fn plotted_words(path: &Path) -> Vec<String> {
    let svg = fs::read_to_string(path).unwrap();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    texts.map(|node| node.text().unwrap().trim().to_owned()).collect()
}

#[test]
fn all_take_their_turns_and_the_log_and_the_plot_have_them() {
    let folder = tempfile::tempdir().unwrap();
    let [log, plot] = ["run.hlog", "run.svg"].map(|name| folder.path().join(name));
    let mut settings = Settings::default();
    (settings.rate, settings.duration) = (NonZero::new(2000), Some(Duration::from_millis(250)));
    (settings.stages, settings.against) = (true, Some(Durability::None));
    (settings.histogram_log, settings.plot) = (Some(log.clone()), Some(plot.clone()));
    let results = crate::run(settings).unwrap();

    assert_eq!((results.outcome.sent, results.slices.count), (500, 3));
    let conditions = &results.conditions;
    assert!(conditions.feed && conditions.price_ranges && conditions.member_limits);
    assert!(results.echo_datagrams > 0 && results.echo_datagrams <= results.datagrams);
    let stages = Vec::from_iter(results.stages.iter().map(|stage| (stage.name, stage.requests)));
    assert_eq!(stages, STAGES.map(|name| (name, 500)));

    let mut logged = read_log(&log);
    for (tag, times) in [
        ("", results.outcome.latency_ns),
        ("echo", results.echo_ns),
        ("plain-echo", results.plain_echo_ns),
        ("against", results.against.unwrap().latency_ns),
        ("journal", results.stages[3].latency_ns),
        ("sync", results.sync_ns.unwrap()),
    ] {
        let read = logged.remove(tag).unwrap();
        assert_eq!((read.value_at_quantile(0.5), read.max()), (times.p50, times.max), "{tag}");
        assert!(tag == "sync" || read.len() == 500, "{tag}");
    }
    assert_eq!(Vec::from_iter(logged.into_keys()), ["match", "read", "ring", "send"]);
    let words = plotted_words(&plot);
    for word in ["Order to answer, at 2,000 a second", "bare sync", "50%", "99%"] {
        assert!(words.iter().any(|it| it == word), "{word} in {words:?}");
    }
}

#[test]
fn the_feed_the_limits_and_snapshots_can_be_turned_off() {
    let mut settings = Settings::default();
    (settings.duration, settings.durability) = (Some(Duration::ZERO), Some(Durability::None));
    (settings.no_feed, settings.no_limits, settings.no_snapshots) = (true, true, true);
    let results = crate::run(settings).unwrap();
    let conditions = &results.conditions;
    assert!(!(conditions.feed || conditions.price_ranges || conditions.member_limits));
    assert!(!conditions.snapshots);
    assert_eq!((results.datagrams, results.echo_datagrams, results.sync_ns), (0, 0, None));
}

#[test]
fn a_sweep_is_plotted_against_rate() {
    let (plot, mut settings) = (tempfile::NamedTempFile::new().unwrap(), Settings::default());
    (settings.duration, settings.plot) =
        (Some(Duration::from_millis(20)), Some(plot.path().into()));
    let _turn = crate::TURN.lock();
    let swept = uncross_bench::sweep(&settings, Duration::from_nanos(1), &mut |_| {}).unwrap();
    let steps = Vec::from_iter(swept.steps.iter().map(|step| (step.rate, step.held)));
    assert_eq!((steps, swept.rate_max), (vec![(1000, false), (2000, false)], None));
    assert!(plotted_words(plot.path()).iter().any(|word| word == "2,000"));
}

/// The lengths of the next so many datagrams, by channel.
fn listen(receiver: &mut Receiver, count: usize) -> [Vec<usize>; 2] {
    let (mut lengths, start) = ([Vec::new(), Vec::new()], Instant::now());
    while lengths.concat().len() < count {
        assert!(start.elapsed() < Duration::from_secs(60), "{lengths:?}");
        let take = |channel, bytes: &[u8]| {
            lengths[usize::from(channel == Channel::Snapshot)].push(bytes.len());
        };
        receiver.receive(Duration::from_millis(100), take).unwrap();
    }
    lengths
}

#[test]
fn a_listener_hears_datagrams_of_the_same_lengths_from_the_echo_as_from_the_venue() {
    let mut config = Config::default();
    config.listen.set_port(0);
    let (ticks, price) = (TickTable::fixed(Price::whole(1)).unwrap(), Price::whole(100));
    let listing = config.add_instrument("ONE", Segment::ALWAYS_OPEN, ticks, price);
    let security = Security::from(&listing.instrument);
    let login = config.add_login("ALPHA", "").unwrap();
    let (folder, probe, mut options) =
        (tempfile::tempdir().unwrap(), Probe::new(false), Options::default());
    options.probe = Some(probe.clone());
    let venue = Venue::start(folder.path(), &config, options).unwrap();
    let passwords = [&login.session_password, &login.user_password].map(|it| it.as_str());
    let logon = Logon::new(login.session, passwords[0], login.user, passwords[1]);
    let mut client = Client::connect(venue.address(), &logon).unwrap();

    let (pause, _) = probe.pause();
    let mut receiver = Receiver::join(venue.feed().unwrap()).unwrap();
    drop(pause);
    let orders = [(Side::Buy, 5), (Side::Buy, 5), (Side::Sell, 7), (Side::Sell, 9)];
    for (side, quantity) in orders {
        let request = client.enter(security, None, side, &Terms::new(quantity, Some(price)));
        client.answer(request.unwrap()).unwrap();
    }
    let (_pause, trace) = probe.pause();
    let count = 2 * trace.datagrams.len();
    let mut from_venue = listen(&mut receiver, count);
    assert!(from_venue[0].len() >= 2 * orders.len());

    config.feed.port = venue.feed().map(|feed| feed.port);
    let echo = Echo::start(&config, &venue.layout()[0], &Probe::new(false)).unwrap();
    echo.imitate(trace.datagrams);
    let mut stream = TcpStream::connect(echo.address()).unwrap();
    let mut request = [7; Echo::REQUEST_BYTES];
    for _ in orders {
        stream.write_all(&request).and_then(|()| stream.read_exact(&mut request)).unwrap();
    }
    let mut from_echo = listen(&mut receiver, count);
    // The two services' sockets are read in turn, which need not be the order of sending.
    from_venue.iter_mut().chain(&mut from_echo).for_each(|lengths| lengths.sort_unstable());
    assert_eq!(from_echo, from_venue);
}
