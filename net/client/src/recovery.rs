//! Subscriptions, and getting back what was missed.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uncross_eti::wire::values::{appl_id, session_reject_reason as reason};
use uncross_eti::wire::*;

use crate::in_flight::Flights;
use crate::{Client, Error, Report};

/// How long to wait before a request that the throttle refused is sent again.
const THROTTLED_PAUSE: Duration = Duration::from_millis(100);
/// Live messages wait while a recovery is under way, up to this many bytes of them.
const HELD_BYTES_MAX: usize = 64 << 20;

/// What all of a member's sessions can subscribe to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stream {
    /// Its trades in the book, and their cancellations and corrections.
    Trades,
    /// The off-book entries that it is a party to.
    OffBookEntries,
    /// Its off-book trades.
    OffBookTrades,
}

impl Stream {
    fn id(self) -> u8 {
        [appl_id::TRADE, appl_id::TES_MAINTENANCE, appl_id::TES_TRADE][self as usize]
    }
}

/// How far a session has read each stream of each partition. Save it to recover in a later run.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<Saved>", into = "Vec<Saved>")]
pub struct Progress(BTreeMap<(u8, u16), u128>);

/// As the id of stream 0, which ETI does not have, it says to pass over what is not yet read.
const FROM_NOW: ((u8, u16), u128) = ((0, 0), 1);

impl Progress {
    /// For a session that wants nothing from before its first logon.
    pub fn from_now() -> Progress {
        Progress([FROM_NOW].into())
    }
}

/// The stream, the partition, and the id in parts that any JSON reader holds exactly.
type Saved = (u8, u16, [u32; 4]);

impl From<Vec<Saved>> for Progress {
    fn from(saved: Vec<Saved>) -> Progress {
        let id = |parts: [u32; 4]| parts.iter().fold(0, |id, &part| id << 32 | u128::from(part));
        Progress(saved.into_iter().map(|(stream, at, parts)| ((stream, at), id(parts))).collect())
    }
}

impl From<Progress> for Vec<Saved> {
    fn from(progress: Progress) -> Vec<Saved> {
        let parts = |id: u128| [96, 64, 32, 0].map(|shift| (id >> shift) as u32);
        progress.0.into_iter().map(|((stream, at), id)| (stream, at, parts(id))).collect()
    }
}

/// Lets each message through once, and in order.
#[derive(Debug, Default)]
pub(crate) struct Recovery {
    /// `None` for a client that does not recover.
    pub(crate) progress: Option<Progress>,
    /// The live messages that have come since the logon, until the recovery ends.
    held: Option<Vec<u8>>,
    /// How many messages of a page are still to come.
    page_left: u16,
    /// The stream's newest id, once a page has begun.
    page: Option<Option<u128>>,
    /// A recovering client's own requests, and those of the connection that was lost.
    pub(crate) flights: Flights,
    pub(crate) lost: Flights,
}

/// What to do with a message.
#[derive(PartialEq, Eq)]
pub(crate) enum Verdict {
    Live,
    Recovered,
    Skip,
}

impl Recovery {
    pub(crate) fn starting(progress: Progress) -> Recovery {
        Recovery { progress: Some(progress), held: Some(Vec::new()), ..Recovery::default() }
    }

    pub(crate) fn begin_page(&mut self, count: u16, newest: Option<u128>) {
        (self.page_left, self.page) = (count, Some(newest));
    }

    #[inline]
    pub(crate) fn judge(&mut self, message: &[u8]) -> Result<Verdict, Error> {
        let Some(progress) = &mut self.progress else { return Ok(Verdict::Live) };
        let is_resent = self.page_left > 0;
        self.page_left -= u16::from(is_resent);
        let Some(place) = Place::of(message) else { return Ok(Verdict::Live) };
        if let (Some(held), false) = (&mut self.held, is_resent) {
            if held.len() > HELD_BYTES_MAX {
                return Err(Error::Overrun);
            }
            held.extend_from_slice(message);
            return Ok(Verdict::Skip);
        }
        let known = progress.0.entry((place.stream, place.partition)).or_default();
        if place.id <= *known {
            return Ok(Verdict::Skip);
        }
        *known = place.id;
        Ok(if is_resent { Verdict::Recovered } else { Verdict::Live })
    }
}

impl Client {
    /// Queues a subscription. The stream's reports follow its [`Report::Done`].
    pub fn subscribe(&mut self, stream: Stream) -> Result<u32, Error> {
        let ref_appl_id = stream.id().into();
        self.send_for_session(|header| SubscribeRequest { header, ref_appl_id, ..Layout::EMPTY })
    }

    /// Queues the end of a subscription.
    pub fn unsubscribe(&mut self, stream: Stream) -> Result<u32, Error> {
        let ref_appl_sub_id = u32::from(stream.id()).into();
        self.send_for_session(|header| UnsubscribeRequest {
            header,
            ref_appl_sub_id,
            ..Layout::EMPTY
        })
    }

    /// Subscribes, and queues the reports of all that follows the progress. Where that says
    /// nothing of a stream, it starts with the trading day.
    pub(crate) fn recover(&mut self, streams: &[Stream]) -> Result<(), Error> {
        for &stream in streams {
            self.insist(|client| client.subscribe(stream))?;
        }
        for stream in [appl_id::SESSION_DATA].into_iter().chain(streams.iter().map(|it| it.id())) {
            for partition in 0..u16::MAX {
                match self.recover_partition(stream, partition) {
                    // ETI has no other way to learn how many partitions there are.
                    Err(Error::Refused(it)) if it.text.ends_with("another gateway") => {}
                    Err(Error::Refused(it)) if it.text.starts_with("PartitionID") => break,
                    result => result?,
                }
            }
        }
        self.known().remove(&FROM_NOW.0);
        let held = self.recovery.held.take().unwrap_or_default();
        let mut rest = &held[..];
        while let Ok(Some((template, message))) = frame(rest) {
            crate::client::take_in(template, message, &mut self.recovery, &mut self.reports)?;
            rest = &rest[message.len()..];
        }
        Ok(())
    }

    /// These requests are the session's, and name no trader.
    fn send_for_session<M: Message>(
        &mut self,
        make: impl FnOnce(RequestHeader) -> M,
    ) -> Result<u32, Error> {
        self.send(|header| make(RequestHeader { sender_sub_id: U32::EMPTY, ..header }))
    }

    fn known(&mut self) -> &mut BTreeMap<(u8, u16), u128> {
        &mut self.recovery.progress.get_or_insert_default().0
    }

    fn recover_partition(&mut self, stream: u8, partition: u16) -> Result<(), Error> {
        let (key, mut goal) = ((stream, partition), None);
        loop {
            let known = self.known().get(&key).copied();
            if known.is_none() && self.known().contains_key(&FROM_NOW.0) {
                // A page past the end is empty, and still names the newest id.
                let past = if stream == appl_id::SESSION_DATA {
                    u128::MAX - 2
                } else {
                    (u64::MAX - 2).into()
                };
                let newest = self.insist(|client| client.ask_for_page(key, Some(past)))?;
                self.known().insert(key, newest.unwrap_or(0));
                return Ok(());
            }
            let newest = self.insist(|client| client.ask_for_page(key, known))?.unwrap_or(0);
            // What is newer than the first page says is among the live messages.
            let goal = *goal.get_or_insert(newest);
            let reached = self.known().entry(key).or_default();
            if known.is_some_and(|known| known > newest) {
                return Err(Error::Diverged);
            } else if Some(*reached) == known || *reached == 0 {
                *reached = newest;
            }
            if *reached >= goal {
                return Ok(());
            }
        }
    }

    fn ask_for_page(&mut self, (stream, at): (u8, u16), known: Option<u128>) -> Result<u32, Error> {
        let (ref_appl_id, partition_id) = (stream.into(), at.into());
        if stream == appl_id::SESSION_DATA {
            // An id of zero would be no value.
            let appl_beg_msg_id = known.map(|id| id.max(1 << 120)).into();
            return self.send_for_session(|header| RetransmitMeMessageRequest {
                header,
                ref_appl_id,
                partition_id,
                appl_beg_msg_id,
                ..Layout::EMPTY
            });
        }
        let appl_beg_seq_num = known.map(|number| (number as u64).saturating_add(1)).into();
        self.send_for_session(|header| RetransmitRequest {
            header,
            ref_appl_id,
            partition_id,
            appl_beg_seq_num,
            ..Layout::EMPTY
        })
    }

    /// Sends a request until the throttle lets it through, and waits for the whole answer. Gives
    /// the stream's newest id if that is a page.
    fn insist(
        &mut self,
        send: impl Fn(&mut Client) -> Result<u32, Error>,
    ) -> Result<Option<u128>, Error> {
        loop {
            let (request, mut seen) = (send(self)?, self.reports.len());
            let answered = |it: &mut Client| {
                if it.recovery.page_left == 0
                    && let Some(newest) = it.recovery.page.take()
                {
                    return Some(Ok(newest));
                }
                match it.take_answer(request, &mut seen)? {
                    Report::Rejected(rejection) => Some(Err(rejection)),
                    _ => Some(Ok(None)),
                }
            };
            match self.until(self.timeout, answered)?.ok_or(Error::TimedOut(self.timeout))? {
                Err(it) if it.reason == reason::THROTTLE_LIMIT_EXCEEDED => {
                    self.until(THROTTLED_PAUSE, |_| None::<()>)?;
                }
                result => return result.map_err(Error::Refused),
            }
        }
    }
}
