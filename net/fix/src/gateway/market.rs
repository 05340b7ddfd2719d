//! Market data: who has asked for what, and when each is told.

use std::collections::{BTreeMap, BTreeSet};

use uncross_core::{Command, Engine, Event, InstrumentId};
use uncross_feed::{Change, History, PublicMarket, View};

use super::Gateway;
use super::directory::{Directory, INSTRUMENT, Place};
use super::fields::{Cause, Fields, Refusal};
use super::picture::{self, LEVELS_MAX, Line};
use crate::{Body, Message, Store, kind, tag};

/// A partition's updates are this far apart, and each has all that changed meanwhile.
const UPDATE_NS: u64 = 10_000_000;
/// The most instruments that one session's requests may name together.
const SUBSCRIPTIONS_MAX: usize = 4096;

/// One instrument of a request.
#[derive(Clone)]
struct Subscription {
    desk: usize,
    id: String,
    /// The MDEntryTypes.
    kinds: String,
    depth: usize,
    /// Whether it ends with its snapshot.
    once: bool,
    incremental: bool,
    /// What it was last told.
    told: Option<Vec<Line>>,
}

#[derive(Default)]
struct Partition {
    /// `None` until the recovery ends.
    market: Option<PublicMarket>,
    subscriptions: BTreeMap<InstrumentId, Vec<Subscription>>,
    /// Those with a subscriber that may not be up to date.
    changed: BTreeSet<InstrumentId>,
    due_ns: u64,
}

pub(super) struct MarketData {
    partitions: Vec<Partition>,
}

impl Partition {
    fn touch(&mut self, instrument: InstrumentId) {
        if self.subscriptions.contains_key(&instrument) {
            self.changed.insert(instrument);
        }
    }
}

impl MarketData {
    pub(super) fn new(partitions: usize) -> MarketData {
        MarketData { partitions: (0..partitions).map(|_| Partition::default()).collect() }
    }

    pub(super) fn begin(&mut self, partition: u16, command: &Command) {
        self.partitions[usize::from(partition)].market.iter_mut().for_each(|it| it.begin(command));
    }

    fn of(&self, desk: usize) -> impl Iterator<Item = &Subscription> {
        let all = self.partitions.iter().flat_map(|it| it.subscriptions.values().flatten());
        all.filter(move |subscription| subscription.desk == desk)
    }

    /// Ends one request of a session, or all of them.
    pub(super) fn unsubscribe(&mut self, desk: usize, id: Option<&str>) {
        for partition in &mut self.partitions {
            partition.subscriptions.retain(|_, all| {
                all.retain(|it| it.desk != desk || id.is_some_and(|id| id != it.id));
                !all.is_empty()
            });
        }
    }
}

impl Subscription {
    /// What brings it up to date, if anything has changed.
    fn update(&mut self, view: View<'_>, name: impl Fn(Body) -> Body) -> Option<Body> {
        let mut lines = picture::lines(view, self.depth);
        lines.retain(|line| self.kinds.contains(line.kind));
        let start = |kind| Body::new(kind).with(tag::MD_REQ_ID, &self.id);
        let body = match &self.told {
            Some(told) if *told == lines => return None,
            Some(told) if self.incremental => {
                let find =
                    |all: &[Line], line| all.iter().copied().find(|it| it.is_same_entry(line));
                let gone =
                    told.iter().filter(|old| find(&lines, old).is_none()).map(|old| (2, old));
                let others = lines.iter().filter(|new| !told.contains(new));
                let others = others.map(|new| (u8::from(find(told, new).is_some()), new));
                let changes: Vec<_> = gone.chain(others).collect();
                let body = start(kind::MARKET_DATA_INCREMENTAL_REFRESH);
                let body = body.with(tag::NO_MD_ENTRIES, changes.len());
                changes.into_iter().fold(body, |body, (action, line)| {
                    let body = body.with(tag::MD_UPDATE_ACTION, action);
                    line.add_to(name(body.with(tag::MD_ENTRY_TYPE, line.kind)), None)
                })
            }
            _ => {
                let body = name(start(kind::MARKET_DATA_SNAPSHOT_FULL_REFRESH));
                let body = body.with(tag::NO_MD_ENTRIES, lines.len());
                lines.iter().enumerate().fold(body, |body, (place, line)| {
                    let position = lines[..=place].iter().filter(|it| it.kind == line.kind).count();
                    let position = line.is_level().then_some(position);
                    line.add_to(body.with(tag::MD_ENTRY_TYPE, line.kind), position)
                })
            }
        };
        self.told = Some(lines);
        Some(body)
    }
}

fn security_status(
    directory: &Directory,
    place: Place,
    view: View<'_>,
    text: Option<String>,
) -> Body {
    let widened = view.ranges_widened().then(|| "the ranges are widened".to_owned());
    picture::with_status(directory.with_name(Body::new(kind::SECURITY_STATUS), place), view)
        .with_some(tag::TEXT, text.or(widened))
}

impl<S: Store> Gateway<S> {
    /// Starts a partition's market data, from its engine and history as the records so far leave them.
    pub fn open_market(&mut self, partition: u16, engine: &Engine, history: History) {
        let partition = &mut self.market.partitions[usize::from(partition)];
        partition.market = Some(PublicMarket::new(engine, history, engine.live_orders()));
    }

    /// Takes an event, and tells the subscribers what all must hear (MKT-8).
    pub(super) fn announce(&mut self, number: u16, event: &Event, now_ns: u64) {
        let partition = &mut self.market.partitions[usize::from(number)];
        let Some(market) = &mut partition.market else { return };
        let Some((instrument, change)) = market.event(event) else { return };
        let text = match change {
            Change::Phase | Change::Condition => None,
            Change::Reversed { id, .. } => Some(format!("trade {id} is cancelled")),
            Change::CrossRequested(quantity) => Some(format!("a cross of {quantity} may follow")),
            Change::QuoteRequested => Some("a quote is requested".to_owned()),
            _ => return partition.touch(instrument),
        };
        if let Some((all, view)) =
            partition.subscriptions.get(&instrument).zip(market.view(instrument))
        {
            let text = text
                .or(matches!(event, Event::Stressed(..))
                    .then(|| "the market is stressed".to_owned()));
            let place = Place { partition: number, instrument };
            let status = security_status(&self.directory, place, view, text);
            for desk in all.iter().map(|it| it.desk).collect::<BTreeSet<_>>() {
                self.acceptor.send_once(desk, &status, now_ns);
            }
        }
        partition.touch(instrument);
    }

    /// Says that a partition is between commands, which is when its books are looked at. A
    /// connection without room is passed over, and later told all that it missed in one update.
    pub fn settle(&mut self, number: u16, now_ns: u64, has_room: impl Fn(usize) -> bool) {
        let partition = &mut self.market.partitions[usize::from(number)];
        let Partition { market: Some(market), subscriptions, changed, due_ns, .. } = partition
        else {
            return;
        };
        changed.extend(market.end().iter().filter(|id| subscriptions.contains_key(id)));
        if changed.is_empty() || now_ns < *due_ns {
            return;
        }
        *due_ns = now_ns + UPDATE_NS;
        let (acceptor, directory) = (&mut self.acceptor, &self.directory);
        changed.retain(|&instrument| {
            let Some((all, view)) = subscriptions.get_mut(&instrument).zip(market.view(instrument))
            else {
                return false;
            };
            let (place, mut behind) = (Place { partition: number, instrument }, false);
            all.retain_mut(|it| {
                if !acceptor.connection_of(it.desk).is_some_and(&has_room) {
                    behind = true;
                    return true;
                }
                if it.told.is_none() {
                    acceptor.send_once(
                        it.desk,
                        &security_status(directory, place, view, None),
                        now_ns,
                    );
                }
                if let Some(update) = it.update(view, |body| directory.with_name(body, place)) {
                    acceptor.send_once(it.desk, &update, now_ns);
                }
                !it.once
            });
            if all.is_empty() {
                subscriptions.remove(&instrument);
            }
            behind
        });
    }

    /// Takes a MarketDataRequest.
    pub(super) fn subscribe(&mut self, desk: usize, message: &Message, now_ns: u64) {
        if let Err((reason, refusal)) = self.try_subscribe(desk, &mut Fields::new(message)) {
            let reject = Body::new(kind::MARKET_DATA_REQUEST_REJECT)
                .with_some(tag::MD_REQ_ID, message.get(tag::MD_REQ_ID))
                .with_some(tag::MD_REQ_REJ_REASON, reason)
                .with(tag::TEXT, refusal.text(self.acceptor.dictionary()));
            self.acceptor.send_once(desk, &reject, now_ns);
        }
    }

    /// A refusal comes with its MDReqRejReason, if there is one for it.
    fn try_subscribe(
        &mut self,
        desk: usize,
        fields: &mut Fields,
    ) -> Result<(), (Option<u8>, Refusal)> {
        let refuse = |reason, tag, problem| Err((reason, Cause::Other.at(tag, problem)));
        let id = fields.need(tag::MD_REQ_ID, Fields::id).map_err(|refusal| (None, refusal))?;
        let request = fields.text(tag::SUBSCRIPTION_REQUEST_TYPE);
        let known = self.market.of(desk).any(|it| it.id == id);
        match (request == Some("2"), known) {
            (true, true) => {
                self.market.unsubscribe(desk, Some(&id));
                return Ok(());
            }
            (true, false) => return refuse(None, tag::MD_REQ_ID, "is no subscription"),
            (false, true) => return refuse(Some(1), tag::MD_REQ_ID, "is in use"),
            (false, false) => {}
        }
        let depth = match fields.text(tag::MARKET_DEPTH).and_then(|text| text.parse().ok()) {
            Some(0) => LEVELS_MAX,
            Some(depth @ 1..=LEVELS_MAX) => depth,
            _ => return refuse(Some(5), tag::MARKET_DEPTH, "must be from 0 to 10"),
        };
        if fields.text(tag::AGGREGATED_BOOK) == Some("N") {
            return refuse(Some(7), tag::AGGREGATED_BOOK, "must be Y");
        }
        let incremental = fields.text(tag::MD_UPDATE_TYPE) == Some("1");
        let kinds = fields.group(tag::NO_MD_ENTRY_TYPES, &[tag::MD_ENTRY_TYPE]);
        let kinds: BTreeSet<_> =
            kinds.into_iter().filter_map(|mut it| it.text(tag::MD_ENTRY_TYPE)).collect();
        let places = fields.group(tag::NO_RELATED_SYM, &INSTRUMENT).into_iter();
        let places = places.map(|mut entry| self.directory.need(&mut entry));
        let places: BTreeSet<_> = places.collect::<Result<_, _>>().map_err(|it| (Some(0), it))?;
        self.desks[desk].trader(fields).and_then(|_| fields.finish()).map_err(|it| (None, it))?;
        if places.is_empty() {
            return refuse(Some(0), tag::NO_RELATED_SYM, "names no instrument");
        }
        if self.market.of(desk).count() + places.len() > SUBSCRIPTIONS_MAX {
            return refuse(Some(2), tag::NO_RELATED_SYM, "takes the session over 4096 instruments");
        }
        let (kinds, once) = (kinds.into_iter().collect(), request == Some("0"));
        let new = Subscription { desk, id, kinds, depth, once, incremental, told: None };
        for Place { partition, instrument } in places {
            let partition = &mut self.market.partitions[usize::from(partition)];
            partition.subscriptions.entry(instrument).or_default().push(new.clone());
            partition.touch(instrument);
        }
        Ok(())
    }
}
