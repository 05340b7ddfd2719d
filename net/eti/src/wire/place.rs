//! Where a message stands among those that can be asked for again.

use super::*;

/// A message's place in its stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The stream's ApplID.
    pub stream: u8,
    /// Its PartitionID.
    pub partition: u16,
    /// Its ApplMsgID read as a big-endian number, or its ApplSeqNum. Later ones are higher.
    pub id: u128,
}

/// A message's header starts after its length and template.
const HEADER_OFFSET: usize = 6;

enum Header {
    Standard,
    Broadcast,
    Stream,
}

#[inline]
fn header(message: &[u8]) -> Option<Header> {
    match u16::from_le_bytes(*message.get(4..)?.first_chunk()?) {
        NewOrderResponse::TEMPLATE
        | ModifyOrderResponse::TEMPLATE
        | DeleteOrderResponse::TEMPLATE
        | DeleteAllOrderResponse::TEMPLATE
        | OrderExecResponse::TEMPLATE => Some(Header::Standard),
        OrderExecNotification::TEMPLATE
        | DeleteOrderBroadcast::TEMPLATE
        | OrderExecReportBroadcast::TEMPLATE
        | TrailingStopUpdateNotification::TEMPLATE
        | QuoteExecutionReport::TEMPLATE => Some(Header::Broadcast),
        TradeBroadcast::TEMPLATE
        | TesTradeBroadcast::TEMPLATE
        | TesBroadcast::TEMPLATE
        | TesDeleteBroadcast::TEMPLATE
        | TesExecutionBroadcast::TEMPLATE => Some(Header::Stream),
        _ => None,
    }
}

#[inline]
fn view<H: Layout>(message: &[u8]) -> Option<&H> {
    Some(H::ref_from_prefix(&message[HEADER_OFFSET..]).ok()?.0)
}

fn view_mut<H: Layout>(message: &mut [u8]) -> Option<&mut H> {
    Some(H::mut_from_prefix(&mut message[HEADER_OFFSET..]).ok()?.0)
}

impl Place {
    /// The place of one of the venue's messages, if it has one.
    #[inline]
    pub fn of(message: &[u8]) -> Option<Place> {
        let (stream, partition, id) = match header(message)? {
            Header::Standard => view::<StandardHeader>(message)
                .map(|it| (it.appl_id, it.partition_id, it.appl_msg_id.id()))?,
            Header::Broadcast => view::<BroadcastHeader>(message)
                .map(|it| (it.appl_id, it.partition_id, it.appl_msg_id.id()))?,
            Header::Stream => view::<StreamHeader>(message)
                .map(|it| (it.appl_id, it.partition_id, it.appl_seq_num.get().map(u128::from)))?,
        };
        Some(Place { stream: stream.get()?, partition: partition.get()?, id: id? })
    }

    /// Marks a message as sent now: under a subscription, or without one as sent again.
    pub(crate) fn mark(message: &mut [u8], subscription: Option<u32>, now_ns: u64) -> Option<()> {
        let resend_flag = u8::from(subscription.is_none()).into();
        match header(message)? {
            Header::Standard => view_mut::<StandardHeader>(message)?.sending_time = now_ns.into(),
            Header::Broadcast => {
                let it = view_mut::<BroadcastHeader>(message)?;
                (it.sending_time, it.appl_resend_flag) = (now_ns.into(), resend_flag);
            }
            Header::Stream => {
                let it = view_mut::<StreamHeader>(message)?;
                (it.sending_time, it.appl_resend_flag) = (now_ns.into(), resend_flag);
                it.appl_sub_id = subscription.into();
            }
        }
        Some(())
    }
}

impl Text<16> {
    /// The field as a message id.
    #[inline]
    pub fn id(self) -> Option<u128> {
        Some(u128::from_be_bytes(self.0)).filter(|&id| id != 0)
    }
}

impl From<Option<u128>> for Text<16> {
    fn from(id: Option<u128>) -> Text<16> {
        Text(id.unwrap_or(0).to_be_bytes())
    }
}
