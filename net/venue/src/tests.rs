//! The real agents, polled by hand, so that a test decides which of them runs.

use std::time::{Duration, Instant};

use tempfile::TempDir;
use uncross_client::{Client, Logon, Security};
use uncross_config::{Agent as Name, Config, Durability, Segment, Thread};
use uncross_core::{Capacity, Code, OrderRef, Price, Side, Terms, TickTable};
use uncross_feed::wire::{Datagram, Message};
use uncross_feed::{Addresses, Receiver};
use uncross_guard::Shares;
use uncross_runtime::{Agent, Clock, Progress};

use crate::layout::Crew;
use crate::link::Ending;
use crate::notice::Log;
use crate::wiring::Plan;

const SECURITY_ID: u64 = 1;
/// 2027-01-11 at 12:00 in Sofia.
const NOON_NS: u64 = 1_799_661_600_000_000_000;

struct Bench {
    crew: Crew,
    client: Client,
    other: Client,
    clock: Clock,
    feed: Addresses,
    /// What the agents have allocated since the member logged on.
    allocations: u64,
    _folder: TempDir,
}

impl Bench {
    fn new(durability: Durability) -> Bench {
        let mut config = Config::default();
        config.listen.set_port(0);
        (config.durability, config.capacity) = (durability, Capacity::new(10_000, 1, 1));
        config.ring_slots = 1 << 15;
        config.threads = vec![Thread { agents: Name::all(1), core: None }];
        let ticks = TickTable::fixed(Price::whole(1)).unwrap();
        config.add_instrument("TEST", Segment::ALWAYS_OPEN, ticks, Price::whole(100));
        let logins = ["ALPHA", "BETA"].map(|code| config.add_login(code, code).unwrap());
        let (_folder, clock) = (TempDir::new().unwrap(), Clock::starting_at(NOON_NS));
        let (folder, log, ending) = (_folder.path(), Log::new().0, Ending::new(Default::default()));
        let plan =
            Plan { folder, config: &config, clock, reload: false, observer: None, log, ending };
        let mut wired = plan.wire(None, &mut drop).unwrap();
        let (address, mut crew) = (wired.address, wired.threads.threads.remove(0).1);
        let member = std::thread::spawn(move || {
            logins.map(|login| {
                let [session, user] = [&login.session_password, &login.user_password];
                let logon = Logon::new(login.session, session.as_str(), login.user, user.as_str());
                Client::connect(address, &logon).unwrap()
            })
        });
        while !member.is_finished() {
            let _ = crew.poll(clock.now_ns());
            std::thread::yield_now();
        }
        let [client, other] = member.join().unwrap();
        Bench { crew, client, other, clock, feed: wired.feed.unwrap(), allocations: 0, _folder }
    }

    fn enter(&mut self, id: u64, side: Side, price: i32) -> u32 {
        let terms = Terms::new(10, Some(Price::whole(price)));
        self.client.enter(Security::new(SECURITY_ID, 1), Some(id), side, &terms).unwrap()
    }

    /// Polls until the request is answered, and says whether that happened in time.
    fn is_answered(&mut self, request: u32, timeout: Duration) -> bool {
        let deadline = Instant::now() + timeout;
        while Instant::now() < deadline {
            let poll = || _ = self.crew.poll(self.clock.now_ns());
            self.allocations += allocation_counter::measure(poll).count_total;
            while let Some(report) = self.client.poll().unwrap() {
                if report.answers() == Some(request) {
                    return true;
                }
            }
            std::thread::yield_now();
        }
        false
    }
}

const A_WHILE: Duration = Duration::from_millis(200);
const PATIENCE: Duration = Duration::from_secs(60);

#[test]
fn no_answer_leaves_before_its_command_is_durable() {
    for durability in [Durability::Disk, Durability::Os] {
        let mut bench = Bench::new(durability);
        let journal = bench.crew.out_of_band.take();
        let request = bench.enter(1, Side::Buy, 100);
        assert!(!bench.is_answered(request, A_WHILE));
        bench.crew.out_of_band = journal;
        assert!(bench.is_answered(request, PATIENCE));
    }
}

#[test]
fn the_feed_shows_no_order_before_it_is_durable() {
    let mut bench = Bench::new(Durability::Disk);
    let mut receiver = Receiver::join(bench.feed).unwrap();
    let mut shows_an_order = |patience| {
        let (deadline, mut shown) = (Instant::now() + patience, false);
        while !shown && Instant::now() < deadline {
            let look = |_, bytes: &[u8]| {
                let mut messages = Datagram::parse(bytes).unwrap().messages();
                shown |= messages.any(|message| matches!(message, Message::OrderAdd(_)));
            };
            receiver.receive(A_WHILE, look).unwrap();
        }
        shown
    };
    let journal = bench.crew.out_of_band.take();
    let request = bench.enter(1, Side::Buy, 100);
    assert!(!bench.is_answered(request, A_WHILE) && !shows_an_order(A_WHILE));
    bench.crew.out_of_band = journal;
    assert!(bench.is_answered(request, PATIENCE) && shows_an_order(PATIENCE));
}

#[test]
fn without_durability_no_answer_waits_for_the_journal() {
    let mut bench = Bench::new(Durability::None);
    let _journal = bench.crew.out_of_band.take();
    let request = bench.enter(1, Side::Buy, 100);
    assert!(bench.is_answered(request, PATIENCE));
}

#[test]
fn no_agent_allocates_for_an_order() {
    let mut bench = Bench::new(Durability::Os);
    for round in 0..200 {
        bench.enter(3 * round, Side::Buy, 100);
        bench.enter(3 * round + 1, Side::Sell, 100);
        bench.enter(3 * round + 2, Side::Buy, 90);
        let order = OrderRef::Client(Code::new(3 * round + 2).unwrap());
        let request = bench.client.cancel(Security::new(SECURITY_ID, 1), order).unwrap();
        assert!(bench.is_answered(request, PATIENCE));
    }
    assert_eq!(bench.allocations, 0);
}

/// How many orders get past the gateway while the disk stalls, of a flood and perhaps one more.
fn taken_during_a_stall(in_company: bool) -> usize {
    let mut bench = Bench::new(Durability::Os);
    let (journal, now_ns) = (bench.crew.out_of_band.take(), bench.clock.now_ns());
    let settle = |bench: &mut Bench| {
        let mut idle_rounds = 0;
        while idle_rounds < 100 {
            bench.client.flush().unwrap();
            let idle = bench.crew.poll(now_ns) == Progress::Idle;
            idle_rounds = if idle { idle_rounds + 1 } else { 0 };
            std::thread::sleep(Duration::from_millis(idle.into()));
        }
    };
    if in_company {
        let terms = Terms::new(1, Some(Price::whole(1)));
        bench.other.enter(Security::new(SECURITY_ID, 1), None, Side::Buy, &terms).unwrap();
        bench.other.flush().unwrap();
        settle(&mut bench);
    }
    (0..Shares::UNANSWERED_MAX as u64 + 500).for_each(|id| _ = bench.enter(id, Side::Buy, 90));
    settle(&mut bench);
    let _network = bench.crew.network.take();
    bench.crew.out_of_band = journal;
    settle(&mut bench);
    bench.crew.out_of_band.as_ref().unwrap().lanes[0].recorder.totals.orders as usize
}

#[test]
fn a_flood_fills_the_queues_only_up_to_its_share() {
    assert_eq!(taken_during_a_stall(false), Shares::UNANSWERED_MAX);
    assert_eq!(taken_during_a_stall(true), 1 + Shares::BATCH);
}
