//! The EOBI feed. It is told of a command where the members are: once that is durable.

use std::time::Duration;

use uncross_config::Config;
use uncross_feed::{Addresses, Channel, PublicMarket, Publisher, Transmit};
use uncross_transport::{Multicast, Transport};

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
    addresses: Addresses,
    notice_due_ns: u64,
}

/// Has the transport make ready for the feed, unless that is off. Says where it goes.
pub(crate) fn open(config: &Config, way: &mut impl Transport) -> Result<Option<Addresses>, Error> {
    let Some(mut addresses) = config.feed_addresses() else { return Ok(None) };
    let Addresses { interface, port, .. } = addresses;
    let multicast =
        Multicast { interface, groups: addresses.all_groups(), port, ttl: config.feed.ttl };
    addresses.port =
        way.open_multicast(&multicast).map_err(|cause| Error::Feed { interface, cause })?;
    Ok(Some(addresses))
}

pub(crate) fn through(addresses: &Addresses, way: &mut impl Transport) -> impl Transmit {
    move |channel: Channel, datagram: &[u8]| {
        crate::probe::datagram(channel, datagram.len());
        for to in addresses.destinations(channel, datagram) {
            way.send_datagram(to, datagram);
        }
    }
}

impl Feed {
    /// Starts from the partitions as they stand, all of which must be durable.
    pub(crate) fn new(
        addresses: Addresses,
        config: &Config,
        partitions: &[Opened],
        now_ns: u64,
    ) -> Feed {
        let market = |open: &Opened| {
            let orders = config.capacity_of(open.partition.number).orders as usize;
            PublicMarket::new(&open.partition.engine, open.public.clone(), orders)
        };
        let markets = partitions.iter().map(market).collect();
        let publisher =
            Publisher::from_partition(config.hosted().start, markets, config.feed.settings, now_ns);
        Feed { publisher, addresses, notice_due_ns: 0 }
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

    /// Gives the transport all that it has taken, to leave behind the answers at the next flush.
    #[inline]
    pub(super) fn send(&mut self, now_ns: u64, way: &mut impl Transport) {
        self.publisher.send(now_ns, &mut through(&self.addresses, way));
    }

    /// Does what no answer should wait for, such as snapshots, and gives the transport what comes
    /// of it. Says whether it has more to do at once.
    #[inline]
    pub(super) fn tend(&mut self, now_ns: u64, way: &mut impl Transport, log: &Log) -> bool {
        let busy = self.publisher.poll(now_ns, &mut through(&self.addresses, way));
        if let Some(cause) = way.take_datagram_failure()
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
