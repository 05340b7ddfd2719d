//! The venue of a run, drawn from its seed.

use std::sync::LazyLock;
use std::time::Duration;

use jiff::SignedDuration;
use jiff::civil::time;
use uncross_client::Security;
use uncross_config::{Agent, Config, Durability, FixLogin, FixRole, Login, Model, Segment, Thread};
use uncross_core::{Capacity, Percent, Phase, Price, TickTable};

use crate::verdict::Plant;
use crate::world::World;

pub(crate) const FOLDER: &str = "/simulated-venue";
/// 2027-01-11 at 12:00 in Sofia.
const NOON_NS: u64 = 1_799_661_600_000_000_000;
/// By then the short day is over.
pub(crate) const DAY: Duration = Duration::from_millis(800);
pub(crate) const MEMBERS: [&str; 3] = ["ALPHA", "BETA", "GAMMA"];

static BASE: LazyLock<(Config, [Login; 3])> = LazyLock::new(|| {
    let mut config = Config::default();
    config.capacity = Capacity::new(400, 1, 1);
    config.capacity.window_ticks = Some(64);
    config.limits.connections_max = 16;
    config.journal.buffer_bytes = 1 << 16;
    config.feed.settings.snapshot_pause = Duration::from_millis(150);
    let mut short = Segment::new("short", config.profile, Model::Continuous);
    let phases = [
        (0, Phase::PreTrading),
        (60, Phase::OpeningAuction),
        (150, Phase::Continuous),
        (450, Phase::ClosingAuction),
        (600, Phase::PostTrading),
        (750, Phase::Closed),
    ];
    let at = |ms| time(12, 0, 0, 0) + SignedDuration::from_millis(ms);
    short.schedule = phases.map(|(ms, phase)| (at(ms), phase)).into();
    config.segments.push(short);
    config.segments.iter_mut().for_each(|it| it.random_end = Duration::from_millis(10));
    let logins = MEMBERS.map(|code| config.add_login(code, code).unwrap());
    (config, logins)
});

/// Most runs start with the short day. The others meet midnight, and with it the next trading day.
pub(crate) fn start_ns(seed: u64) -> u64 {
    if seed % 5 == 4 { NOON_NS + 12 * 3_600_000_000_000 - 120_000_000 } else { NOON_NS }
}

pub(crate) struct Plan {
    pub config: Config,
    /// What the venue promises, whatever a plant makes it do.
    pub survives_power_loss: bool,
    pub logins: Vec<Login>,
    pub fix_login: Option<FixLogin>,
    /// One in each partition that is always open, and last one that has a short day.
    pub securities: Vec<Security>,
    /// Whether the venue shows its durable records.
    pub is_observed: bool,
}

impl Plan {
    pub(crate) fn draw(world: &World) -> Plan {
        let (mut config, logins) = BASE.clone();
        config.partitions = world.pick(&[1, 1, 2, 2, 3]);
        world.note(if config.partitions == 1 { "one partition" } else { "several partitions" });
        let survives_power_loss = world.plant.is_some() || !world.one_in(6);
        config.durability = match world.plant {
            Some(Plant::SentBeforeSync) => Durability::Os,
            Some(Plant::SentBeforeWrite) => Durability::None,
            _ if survives_power_loss => Durability::Disk,
            _ => Durability::Os,
        };
        config.ring_slots = world.pick(&[1, 2, 8, 256]);
        config.journal.segment_bytes = world.pick(&[8 << 10, 16 << 10, 48 << 10]);
        config.snapshots.commands = world.pick(&[10, 40, 1000]);
        config.snapshots.keep = 2;
        config.threads = layout(world, config.partitions);
        let mut securities: Vec<_> = (0..config.partitions)
            .map(|partition| list(&mut config, &format!("OPEN{partition}"), Segment::ALWAYS_OPEN))
            .collect();
        securities.push(list(&mut config, "SHORT", "short"));
        let fix_login = world.one_in(4).then(|| config.add_fix_login("GAMMA", FixRole::Trading));
        world.tell(format_args!(
            "{} partitions, {} threads, durability {}, rings of {}, segments of {}",
            config.partitions,
            config.threads.len(),
            config.durability,
            config.ring_slots,
            config.journal.segment_bytes,
        ));
        Plan {
            config,
            survives_power_loss,
            logins: logins[..2].into(),
            fix_login: fix_login.map(Result::unwrap),
            securities,
            is_observed: world.one_in(2),
        }
    }

    pub(crate) fn symbol(&self, place: usize) -> String {
        self.config.instruments[place].instrument.symbol.to_string()
    }
}

fn list(config: &mut Config, symbol: &str, segment: &str) -> Security {
    let ticks = TickTable::fixed(Price::whole(1)).unwrap();
    let listed = &mut config.add_instrument(symbol, segment, ticks, Price::whole(100)).instrument;
    listed.interruption_ns = 10_000_000;
    listed.dynamic_range = (segment != Segment::ALWAYS_OPEN).then(|| Percent::whole(2));
    Security::from(&*listed)
}

/// Any way to put the agents on up to three threads.
fn layout(world: &World, partitions: u16) -> Vec<Thread> {
    let mut threads = vec![Thread { agents: Vec::new(), core: None }; world.draw(1..=3) as usize];
    for agent in Agent::all(partitions) {
        let place = world.draw(..threads.len() as u64) as usize;
        threads[place].agents.push(agent);
    }
    threads.retain(|thread| !thread.agents.is_empty());
    world.note(if threads.len() == 1 { "all agents on one thread" } else { "several threads" });
    threads
}
