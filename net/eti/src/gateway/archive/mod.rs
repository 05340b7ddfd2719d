//! Makes every session's messages again from the record, and every member's trade streams.

mod confirmation;
mod memory;
mod shelf;
mod trades;

use std::io::{self, Read, Seek, Write};

use uncross_core::Event;

use super::recovery::{Content, Wish};
use super::*;
use crate::wire::values::appl_id;
pub use memory::ArchiveMemory;
use shelf::Shelf;
pub(super) use shelf::Topic;
use trades::Desk;

/// Follows each partition's record from its first command or a snapshot, and answers a [`Gateway`]'s queries.
///
/// Its messages come from a gateway of its own, at which every session is always logged on, so
/// they are the live ones by construction. It keeps them in `S`, a scratch file that starts empty.
/// After an error of that file it must only [`refuse`](Self::refuse) and [`fail`](Self::fail).
#[derive(Debug)]
pub struct Archive<S> {
    gateway: Gateway,
    written: Written,
    shelf: Shelf<S>,
    /// By partition.
    desks: Vec<Desk>,
    subscriptions: Vec<Subscription>,
}

#[derive(Debug)]
struct Subscription {
    ticket: Ticket,
    stream: u8,
    member: MemberId,
    /// By partition: the last id that it has had.
    sent: Vec<u128>,
}

/// What the gateway has just written, and where each session's part starts.
#[derive(Debug, Default)]
struct Written {
    bytes: Vec<u8>,
    starts: Vec<(usize, usize)>,
}

impl Outboxes for Written {
    fn outbox(&mut self, session: usize) -> &mut Vec<u8> {
        self.starts.push((session, self.bytes.len()));
        &mut self.bytes
    }
}

impl<S: Read + Write + Seek> Archive<S> {
    /// An archive that has seen nothing. It learns the reference data from the record.
    pub fn new(spool: S, partitions: u16, settings: Settings) -> Archive<S> {
        Archive {
            gateway: Gateway::new(Directory::default(), settings),
            written: Written::default(),
            shelf: Shelf::new(spool),
            desks: (0..partitions).map(|it| Desk::new(it, settings.market_id)).collect(),
            subscriptions: Vec::new(),
        }
    }

    /// A partition's next command. This ends the one before.
    pub fn begin(
        &mut self,
        partition: u16,
        (sequence, time_ns): (u64, u64),
        command: Command,
    ) -> io::Result<()> {
        self.end(partition)?;
        let sender = command.origin().filter(|it| it.request != 0).map(|it| it.session.0 as usize);
        if let Some(link) = sender.and_then(|session| self.gateway.links.get_mut(session)) {
            link.in_flight += 1;
        }
        self.gateway.begin(partition, sequence, time_ns, &command, time_ns);
        self.desks[usize::from(partition)].begin(time_ns, command);
        Ok(())
    }

    /// The next event of that command.
    pub fn event(&mut self, partition: u16, event: &Event) -> io::Result<()> {
        let desk = &mut self.desks[usize::from(partition)];
        desk.event(event, &self.gateway.directory, &mut self.shelf)?;
        self.gateway.event(partition, event, &mut self.written);
        self.shelve(partition)
    }

    /// That command has no more events. Saying so again does nothing.
    pub fn end(&mut self, partition: u16) -> io::Result<()> {
        let Some((command, refused)) = self.desks[usize::from(partition)].end() else {
            return Ok(());
        };
        let directory = &mut self.gateway.directory;
        match command {
            _ if refused => {}
            Command::DefineInstrument(id, it) => directory.define_instrument(partition, id, &it),
            Command::DefineMember(id, it) => directory.define_member(id, &it),
            Command::DefineSession(id, it) => self.define_session(id, &it),
            _ => {}
        }
        self.gateway.end(partition, &mut self.written);
        self.shelve(partition)
    }

    fn define_session(&mut self, id: SessionId, session: &Session) {
        let Gateway { directory, links, online, .. } = &mut self.gateway;
        directory.define_session(id, session);
        slot(links, id.0 as usize).state = State::Active;
        *slot(online, id.0 as usize) = Some(id.0 as usize);
    }

    fn shelve(&mut self, partition: u16) -> io::Result<()> {
        let (Written { bytes, starts }, day) =
            (&mut self.written, self.desks[usize::from(partition)].day());
        for (index, &(session, start)) in starts.iter().enumerate() {
            let end = starts.get(index + 1).map_or(bytes.len(), |next| next.1);
            let topic = Topic { stream: appl_id::SESSION_DATA, partition, owner: session as u32 };
            for (place, message) in shelf::placed(&bytes[start..end]) {
                self.shelf.add(topic, (place.id, day), message)?;
            }
        }
        bytes.clear();
        starts.clear();
        Ok(())
    }

    /// Whether anyone waits for [`publish`](Self::publish).
    pub fn has_subscribers(&self) -> bool {
        !self.subscriptions.is_empty()
    }

    /// Answers a query from what it has seen, which should be all that the gateway had
    /// [reported](Gateway::reported) when it gave the query.
    pub fn answer(&mut self, query: Query, now_ns: u64) -> io::Result<Option<Delivery>> {
        let (Query { ticket, origin, wish }, mut bytes) = (query, Vec::new());
        let header = session::header(origin, now_ns);
        match wish {
            Wish::Page { topic, first, last } => {
                let day = self.desks[usize::from(topic.partition)].day();
                let first = first.unwrap_or_else(|| self.shelf.first_of(topic, day));
                if self.shelf.has_forgotten(topic, first) {
                    return Ok(Self::refuse(query, "these messages are no longer kept", now_ns));
                }
                let mark = |message: &mut [u8]| Place::mark(message, None, now_ns);
                let page = self.shelf.page(topic, first..=last, mark)?;
                let newest = Some(self.shelf.last(topic)).filter(|&id| id > 0);
                write_page(header, topic.stream, &page, newest, &mut bytes);
            }
            Wish::Subscribe(stream, member) => {
                let last =
                    |partition| self.shelf.last(Topic { stream, partition, owner: member.0 });
                let sent = (0..self.desks.len() as u16).map(last).collect();
                self.subscriptions.push(Subscription { ticket, stream, member, sent });
                let appl_sub_id = u32::from(stream).into();
                SubscribeResponse { header, appl_sub_id, ..Layout::EMPTY }.write(&mut bytes);
            }
            Wish::Unsubscribe(stream) => {
                self.subscriptions.retain(|it| (it.ticket, it.stream) != (ticket, stream));
                UnsubscribeResponse { header, ..Layout::EMPTY }.write(&mut bytes);
            }
            Wish::Forget => {
                self.subscriptions.retain(|it| it.ticket != ticket);
                return Ok(None);
            }
        }
        Ok(Some(Delivery { ticket, content: Content::Answer(bytes) }))
    }

    /// Gives each subscription what is new.
    pub fn publish(&mut self, now_ns: u64, mut deliver: impl FnMut(Delivery)) -> io::Result<()> {
        for Subscription { ticket, stream, member, sent } in &mut self.subscriptions {
            let mark = |message: &mut [u8]| Place::mark(message, Some((*stream).into()), now_ns);
            for (partition, sent) in (0..).zip(sent) {
                let topic = Topic { stream: *stream, partition, owner: member.0 };
                while *sent < self.shelf.last(topic) {
                    let page = self.shelf.page(topic, *sent + 1..=u128::MAX, mark)?;
                    // With none, what is left was numbered and could not be made.
                    *sent = page.last.unwrap_or(self.shelf.last(topic));
                    deliver(Delivery { ticket: *ticket, content: Content::News(page.bytes) });
                }
            }
        }
        Ok(())
    }

    /// Drops all subscriptions, and ends their sessions, which would otherwise fall silent.
    pub fn fail(&mut self) -> impl Iterator<Item = Delivery> + use<S> {
        let tickets = std::mem::take(&mut self.subscriptions).into_iter().map(|it| it.ticket);
        tickets.map(|ticket| Delivery { ticket, content: Content::Failure })
    }

    /// The reject for a query that cannot be answered.
    pub fn refuse(query: Query, why: &str, now_ns: u64) -> Option<Delivery> {
        let (header, mut bytes) = (refusal::header(query.origin, now_ns), Vec::new());
        write_reject(header, reason::SERVICE_NOT_AVAILABLE, false, why, &mut bytes);
        let delivery = Delivery { ticket: query.ticket, content: Content::Answer(bytes) };
        (!matches!(query.wish, Wish::Forget)).then_some(delivery)
    }
}

fn write_page(
    header: ResponseHeader,
    stream: u8,
    page: &shelf::Page,
    newest: Option<u128>,
    out: &mut Vec<u8>,
) {
    let appl_total_message_count = page.count.into();
    if stream == appl_id::SESSION_DATA {
        let (appl_end_msg_id, ref_appl_last_msg_id) = (page.last.into(), newest.into());
        RetransmitMeMessageResponse {
            header,
            appl_total_message_count,
            appl_end_msg_id,
            ref_appl_last_msg_id,
            ..Layout::EMPTY
        }
        .write(out);
    } else {
        let [appl_end_seq_num, ref_appl_last_seq_num] =
            [page.last, newest].map(|id| id.map(|id| id as u64).into());
        RetransmitResponse {
            header,
            appl_total_message_count,
            appl_end_seq_num,
            ref_appl_last_seq_num,
            ..Layout::EMPTY
        }
        .write(out);
    }
    out.extend_from_slice(&page.bytes);
}
