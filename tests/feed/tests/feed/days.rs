//! Random days in every profile.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::process::Command;

use fastrand::Rng;
use uncross_core::{Event, InstrumentId, Price, Profile, TradeAction, TradeId, TradeKind};
use uncross_feed::wire::Message;
use uncross_feed::{Channel, Listener};
use uncross_model_tests::{Case, Coverage, Numbers, play, seeds};

use crate::oracle::{check, check_view};
use crate::rig::{Rig, messages};

/// Every third shows levels instead of orders.
fn cases(count: u64) -> impl Iterator<Item = (Case, Rig, Rng)> {
    seeds(count).flat_map(|seed| {
        Profile::ALL.iter().map(move |&profile| {
            eprintln!("{profile}, seed {seed}");
            let numbers = if seed % 4 == 3 { Numbers::Extreme } else { Numbers::Ordinary };
            let case = play(profile, numbers, seed, &mut Coverage::default());
            let rig = Rig::empty(case.capacity, seed % 3 != 2);
            (case, rig, Rng::with_seed(seed))
        })
    })
}

/// Each instrument's trades of today: the price, what stands of it, and whether at the midpoint.
#[derive(Default)]
struct Tape(BTreeMap<InstrumentId, BTreeMap<TradeId, (Price, u64, bool)>>);

impl Tape {
    fn follow(&mut self, event: &Event) {
        use TradeAction::{CancelForFault, GrantCancellation};
        match *event {
            Event::DayStarted(id, ..) => drop(self.0.remove(&id)),
            Event::Trade(it) => {
                let midpoint = matches!(it.kind, TradeKind::Midpoint | TradeKind::VolumeDiscovery);
                let day = self.0.entry(it.instrument()).or_default();
                day.insert(it.id, (it.price, it.quantity, midpoint));
            }
            Event::TradeReviewed(id, trade, GrantCancellation | CancelForFault) => {
                self.0.entry(id).or_default().entry(trade).and_modify(|trade| trade.1 = 0);
            }
            _ => {}
        }
    }

    #[track_caller]
    fn check(&self, listener: &Listener, rig: &Rig) {
        for (id, instrument) in rig.engine.instruments() {
            let day = listener.book(instrument.security_id).unwrap().statistics();
            let trades = |midpoint| {
                let all = self.0.get(&id).into_iter().flat_map(BTreeMap::values);
                all.filter(move |trade| trade.2 == midpoint)
            };
            let prices = || trades(false).map(|trade| trade.0);
            assert_eq!(
                [day.open, day.high, day.low, day.last.map(|last| last.price)],
                [prices().next(), prices().max(), prices().min(), prices().next_back()]
            );
            let volumes = [false, true].map(|it| trades(it).map(|trade| trade.1).sum::<u64>());
            assert_eq!([day.volume, day.midpoint_volume], volumes);
        }
    }
}

fn template(message: Message) -> String {
    format!("{message:?}").split('(').next().unwrap().to_owned()
}

/// MKT-2, MKT-3, MKT-4, MKT-5, MKT-6, MKT-7, SUP-10
#[test]
fn after_every_command_a_listener_sees_just_what_the_rules_allow() {
    let (mut templates, mut checks) = (BTreeSet::new(), 0);
    for (case, mut rig, mut rng) in cases(12) {
        let (mut listener, mut tape) = (Listener::default(), Tape::default());
        for (place, step) in case.steps.iter().enumerate() {
            let events = rig.apply(step.time_ns, &step.command, || rng.u8(..10) == 0);
            events.iter().for_each(|event| tape.follow(event));
            if rng.u16(..300) == 0 {
                rig.poll();
                rig.restart();
            }
            while rig.poll() {}
            if templates.len() < 21 {
                let channels = [Channel::Incremental, Channel::Snapshot];
                let all = channels.into_iter().flat_map(|it| messages(&rig.sent, it));
                templates.extend(all.map(template));
            }
            rig.deliver(&mut listener);
            if check(&listener, &rig.engine, rig.settings.single_orders) {
                tape.check(&listener, &rig);
                checks += 1;
            }
            if place % 16 == 0 {
                check_view(&rig.market(), &rig.engine);
            }
        }
        // It needed a snapshot only for each start, so no message was at odds with its book.
        let counts = listener.counts();
        assert!(counts.gaps == 0 && counts.snapshots <= 2 * (counts.restarts + 1), "{counts:?}");
    }
    assert!(checks > 10_000, "{checks}");
    assert_eq!(templates.len(), 20, "all but the header and heartbeats: {templates:?}");
}

/// Loses 5% of datagrams: on each service by itself, or on both at once. Service B is late.
struct Network {
    rng: Rng,
    together: bool,
    late: Vec<(Channel, Vec<u8>)>,
}

impl Network {
    fn carry(&mut self, rig: &mut Rig, listener: &mut Listener) {
        let mut arriving = std::mem::take(&mut self.late);
        for datagram in rig.sent.drain(..) {
            let [a, b] = [(); 2].map(|()| self.rng.u8(..100) >= 5);
            arriving.extend(a.then(|| datagram.clone()));
            self.late.extend((if self.together { a } else { b }).then_some(datagram));
        }
        self.rng.shuffle(&mut arriving);
        for (channel, bytes) in arriving {
            listener.receive(channel, &bytes, rig.now_ns).unwrap();
        }
        listener.tick(rig.now_ns);
    }
}

#[test]
fn a_listener_that_joins_late_and_loses_5_percent_ends_with_the_visible_book() {
    let (mut gaps, mut books_with_depth) = (0, 0);
    for (case, mut rig, mut rng) in cases(12) {
        let joins = rng.usize(case.steps.len() / 10..case.steps.len() / 3);
        let mut network = Network { together: rng.bool(), rng: rng.fork(), late: Vec::new() };
        let (mut listener, mut tape) = (Listener::default(), Tape::default());
        for (place, step) in case.steps.iter().enumerate() {
            let events = rig.apply(step.time_ns, &step.command, || rng.u8(..10) == 0);
            events.iter().for_each(|event| tape.follow(event));
            rig.poll();
            if place < joins {
                rig.sent.clear();
                continue;
            }
            network.carry(&mut rig, &mut listener);
            // The last day ends with closed books, so the market also stands still before that.
            if place % 100 == 0 || place + 1 == case.steps.len() {
                let caught_up = (0..5000).any(|waited| {
                    rig.poll();
                    network.carry(&mut rig, &mut listener);
                    waited > 80 && check(&listener, &rig.engine, rig.settings.single_orders)
                });
                assert!(caught_up, "{:?}", listener.counts());
                tape.check(&listener, &rig);
                let deep = |(_, book): &(_, &uncross_feed::Book)| {
                    book.levels(uncross_core::Side::Buy).count() > 1
                };
                books_with_depth += listener.books().filter(deep).count();
            }
        }
        gaps += listener.counts().gaps;
    }
    assert!(gaps > 100 && books_with_depth > 10, "{gaps} gaps, {books_with_depth} books");
}

/// A demo day lacks the rarer messages.
#[test]
#[ignore = "needs tshark"]
fn tshark_decodes_every_message_of_random_days_without_complaint() {
    let mut dump = String::new();
    for (case, mut rig, _) in cases(3) {
        for step in &case.steps {
            rig.apply(step.time_ns, &step.command, || false);
            rig.poll();
        }
        for (_, bytes) in &rig.sent {
            dump += "000000";
            bytes.iter().for_each(|byte| write!(dump, " {byte:02x}").unwrap());
            dump += "\n";
        }
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("days.txt"), dump).unwrap();
    let script = "text2pcap -q -u 40000,59001 days.txt days.pcapng >&2 && tshark -nr days.pcapng \
        --enable-protocol eobi -T fields -e eobi.templateid -e _ws.expert.message -e _ws.malformed";
    let output = Command::new("sh").args(["-c", script]).current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let table = String::from_utf8(output.stdout).unwrap();
    let rows = table.lines().map(|line| line.split_once('\t').unwrap());
    assert_eq!(rows.clone().find(|(_, complaints)| !complaints.trim().is_empty()), None);
    let templates = BTreeSet::from_iter(rows.flat_map(|(templates, _)| templates.split(',')));
    assert_eq!(templates.len(), 22, "{templates:?}");
}
