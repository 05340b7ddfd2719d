//! Retransmissions and subscriptions. The gateway checks the requests; the archive answers them.

use super::archive::Topic;
use super::*;
use crate::wire::values::appl_id;

/// What a connection wants of the [`Archive`].
#[derive(Clone, Copy, Debug)]
pub struct Query {
    pub(super) ticket: Ticket,
    pub(super) origin: Origin,
    pub(super) wish: Wish,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Wish {
    /// The messages from `first` to `last`; without `first`, from the start of the trading day.
    Page {
        topic: Topic,
        first: Option<u128>,
        last: u128,
    },
    Subscribe(u8, MemberId),
    Unsubscribe(u8),
    /// The connection is gone.
    Forget,
}

/// Messages from the [`Archive`], for [`Gateway::deliver`].
#[derive(Debug)]
pub struct Delivery {
    pub(super) ticket: Ticket,
    pub(super) content: Content,
}

#[derive(Debug)]
pub(super) enum Content {
    /// All that a query gets.
    Answer(Vec<u8>),
    /// For a subscription.
    News(Vec<u8>),
    /// The connection's subscriptions cannot go on.
    Failure,
}

fn stream(field: U8) -> Result<u8, Fault> {
    match field.get() {
        Some(id @ (appl_id::TRADE | appl_id::TES_MAINTENANCE | appl_id::TES_TRADE)) => Ok(id),
        other => Err(Fault::unserved("RefApplID", other)),
    }
}

impl Gateway {
    pub(super) fn ask(
        &mut self,
        connection: usize,
        template: u16,
        bytes: &[u8],
        origin: Origin,
    ) -> Result<Step, Fault> {
        let link = &mut self.links[connection];
        let wish = match template {
            SubscribeRequest::TEMPLATE => link.subscribe(whole(bytes)?)?,
            UnsubscribeRequest::TEMPLATE => link.unsubscribe(whole(bytes)?)?,
            RetransmitRequest::TEMPLATE => link.stream_page(whole(bytes)?, &self.directory)?,
            _ => link.session_page(whole(bytes)?, &self.directory)?,
        };
        link.in_flight += 1;
        self.queries.push_back(Query { ticket: link.ticket(connection), origin, wish });
        Ok(Step::Continue)
    }

    pub(super) fn end_subscriptions(&mut self, connection: usize) {
        let link = &self.links[connection];
        if link.subscriptions != 0 {
            let (ticket, origin) = (link.ticket(connection), Origin::default());
            self.queries.push_back(Query { ticket, origin, wish: Wish::Forget });
        }
    }

    /// The next query for [`Archive::answer`]. A connection has one at a time.
    #[inline]
    pub fn next_query(&mut self) -> Option<Query> {
        self.queries.pop_front()
    }

    /// Sends what the archive has made, in the order that it made it. Gives the connection and
    /// its next step, `Continue` or `Close`, unless it is gone.
    pub fn deliver(
        &mut self,
        Delivery { ticket, content }: Delivery,
        now_ns: u64,
        out: &mut impl Outboxes,
    ) -> Option<(usize, Step)> {
        let connection = self.link_of(ticket).map(|_| ticket.connection)?;
        let (Content::Answer(bytes) | Content::News(bytes)) = &content else {
            self.force_out(connection, "the venue cannot serve its subscriptions", now_ns, out);
            return Some((connection, Step::Close));
        };
        out.outbox(connection).extend_from_slice(bytes);
        self.links[connection].in_flight -= u32::from(matches!(content, Content::Answer(_)));
        Some((connection, Step::Continue))
    }
}

impl Link {
    fn subscribe(&mut self, request: &SubscribeRequest) -> Result<Wish, Fault> {
        let stream = stream(request.ref_appl_id)?;
        orders::absent("SubscriptionScope", request.subscription_scope)?;
        if self.subscriptions & 1 << stream != 0 {
            let fault = Fault::value("RefApplID", stream, "is subscribed to already");
            return Err(fault.because(reason::OTHER));
        }
        self.subscriptions |= 1 << stream;
        Ok(Wish::Subscribe(stream, self.session.member))
    }

    /// A subscription's ApplSubID is its stream's ApplID.
    fn unsubscribe(&mut self, request: &UnsubscribeRequest) -> Result<Wish, Fault> {
        let id = request.ref_appl_sub_id.get().ok_or(Fault::missing("RefApplSubID"))?;
        let bit = 1u16.checked_shl(id).filter(|bit| self.subscriptions & bit != 0);
        self.subscriptions ^= bit.ok_or(Fault::value("RefApplSubID", id, "is no subscription"))?;
        Ok(Wish::Unsubscribe(id as u8))
    }

    fn stream_page(&self, it: &RetransmitRequest, directory: &Directory) -> Result<Wish, Fault> {
        let (stream, owner) = (stream(it.ref_appl_id)?, self.session.member.0);
        let topic = Topic { stream, partition: partition(it.partition_id, directory)?, owner };
        let last = it.appl_end_seq_num.get().map_or(u128::MAX, u128::from);
        Ok(Wish::Page { topic, first: it.appl_beg_seq_num.get().map(u128::from), last })
    }

    fn session_page(
        &self,
        it: &RetransmitMeMessageRequest,
        directory: &Directory,
    ) -> Result<Wish, Fault> {
        let (stream, owner) = (appl_id::SESSION_DATA, self.id.0);
        if it.ref_appl_id != stream.into() {
            return Err(Fault::unserved("RefApplID", it.ref_appl_id.get()));
        }
        if let Some(other) = it.subscription_scope.get().filter(|&id| id != self.session.number) {
            return Err(Fault::value("SubscriptionScope", other, "is another session"));
        }
        let topic = Topic { stream, partition: partition(it.partition_id, directory)?, owner };
        let first = it.appl_beg_msg_id.id().map(|known| known.saturating_add(1));
        Ok(Wish::Page { topic, first, last: it.appl_end_msg_id.id().unwrap_or(u128::MAX) })
    }
}

fn partition(field: U16, directory: &Directory) -> Result<u16, Fault> {
    match field.get() {
        Some(id) if directory.partitions().contains(&id) => Ok(id),
        Some(id) if id < directory.partitions().start => {
            Err(Fault::value("PartitionID", id, "is served by another gateway"))
        }
        Some(id) => Err(Fault::value("PartitionID", id, "is not a partition of this gateway")),
        None => Err(Fault::missing("PartitionID")),
    }
}
