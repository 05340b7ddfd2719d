//! The EOBI feed. It is told of a command where the members are: once that is durable.

use std::time::Duration;

use uncross_config::Config;
use uncross_feed::{PublicMarket, Publisher, Sender};

use crate::link::Answer;
use crate::notice::Log;
use crate::start::Opened;
use crate::{Error, Notice};

/// The longest sleep during a snapshot cycle.
const SNAPSHOT_PARK: Duration = Duration::from_millis(1);
/// The least time between two notices that datagrams were lost.
const NOTICE_PAUSE_NS: u64 = 10_000_000_000;

pub(crate) struct Feed {
    publisher: Publisher,
    sender: Sender,
    notice_due_ns: u64,
}

/// Its socket, unless the feed is off.
pub(crate) fn open(config: &Config) -> Result<Option<Sender>, Error> {
    let sender = config.feed_addresses().map(|addresses| Sender::open(addresses, config.feed.ttl));
    sender.transpose().map_err(|cause| Error::Feed { interface: config.feed.interface, cause })
}

impl Feed {
    /// Starts from the partitions as they stand, all of which must be durable.
    pub(crate) fn new(sender: Sender, config: &Config, partitions: &[Opened], now_ns: u64) -> Feed {
        let market = |open: &Opened| {
            let orders = config.capacity_of(open.partition.number).orders as usize;
            PublicMarket::new(&open.partition.engine, open.public.clone(), orders)
        };
        let markets = partitions.iter().map(market).collect();
        let publisher = Publisher::new(markets, config.feed.settings, now_ns);
        Feed { publisher, sender, notice_due_ns: 0 }
    }

    #[inline]
    pub(super) fn take(&mut self, partition: u16, answer: &Answer) {
        match answer {
            Answer::Begin { time_ns, command, .. } => {
                self.publisher.begin(partition, *time_ns, command)
            }
            Answer::Event(event) => self.publisher.event(partition, event),
            Answer::End => self.publisher.end(partition),
            _ => {}
        }
    }

    /// Sends all that it has taken. Says whether it has more to do at once.
    #[inline]
    pub(super) fn send(&mut self, now_ns: u64, log: &Log) -> bool {
        let busy = self.publisher.poll(now_ns, &mut self.sender);
        if let Some(cause) = self.sender.take_failure()
            && now_ns >= self.notice_due_ns
        {
            self.notice_due_ns = now_ns.saturating_add(NOTICE_PAUSE_NS);
            log.say(Notice::FeedLost(cause));
        }
        busy
    }

    /// How long the network may sleep.
    pub(super) fn park_max(&self) -> Duration {
        if self.publisher.is_in_snapshot() { SNAPSHOT_PARK } else { Duration::MAX }
    }
}
