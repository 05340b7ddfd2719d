//! What has become of the requests that were on their way when a connection was lost.

use std::collections::VecDeque;
use std::mem::offset_of;

use uncross_eti::wire::*;
use zerocopy::IntoBytes;

use crate::{Client, Error, Report};

/// A request that had no answer when its connection was lost.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct InFlight {
    /// Its number on that connection.
    pub request: u32,
    /// The id that it gave its order, if it was a new order or a replace.
    pub client_order_id: Option<u64>,
    /// What has become of it.
    pub fate: Fate,
    message: Vec<u8>,
}

/// See [`InFlight`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// It took effect, and an earlier report tells how.
    Done,
    /// It had no effect, and never will: it did not arrive, or was refused. It is safe to send again.
    NotDone,
    /// The venue keeps no answer to its kind: quotes, which are gone in any case, requests for quotes
    /// and crosses, and off-book entries, which their streams show.
    Unknown,
}

/// A session's unanswered requests, oldest first.
#[derive(Debug, Default)]
pub(crate) struct Flights(VecDeque<InFlight>);

impl Flights {
    pub(crate) fn depart(&mut self, request: u32, client_order_id: Option<u64>, message: &[u8]) {
        let fate = match frame(message).ok().flatten().map(|(template, _)| template) {
            Some(
                NewOrderSingleRequest::TEMPLATE
                | NewOrderSingleShortRequest::TEMPLATE
                | ModifyOrderSingleRequest::TEMPLATE
                | ModifyOrderSingleShortRequest::TEMPLATE
                | DeleteOrderSingleRequest::TEMPLATE
                | DeleteAllOrderRequest::TEMPLATE,
            ) => Fate::NotDone,
            Some(
                SubscribeRequest::TEMPLATE
                | UnsubscribeRequest::TEMPLATE
                | RetransmitRequest::TEMPLATE
                | RetransmitMeMessageRequest::TEMPLATE,
            ) => return,
            _ => Fate::Unknown,
        };
        self.0.push_back(InFlight { request, client_order_id, fate, message: message.to_vec() });
    }

    fn find(&self, request: u32) -> Option<usize> {
        self.0.binary_search_by_key(&request, |it| it.request).ok()
    }

    /// Takes a live report.
    pub(crate) fn land(&mut self, report: &Report) {
        report.answers().and_then(|request| self.find(request)).and_then(|at| self.0.remove(at));
    }

    /// Takes a recovered response, which has the number that its request had on the lost connection.
    pub(crate) fn recover(&mut self, request: u32, client_order_id: Option<u64>) {
        // Another program can have used the session meanwhile, with numbers of its own.
        let fits =
            |it: &&mut InFlight| it.client_order_id.is_none_or(|id| Some(id) == client_order_id);
        if let Some(lost) = self.find(request).and_then(|at| self.0.get_mut(at)).filter(fits) {
            lost.fate = Fate::Done;
        }
    }

    /// Only one of them has any: a connection takes no request before it has recovered.
    pub(crate) fn join(&mut self, later: Flights) {
        self.0.extend(later.0);
    }

    pub(crate) fn into_reports(self) -> impl Iterator<Item = Report> {
        self.0.into_iter().map(|it| Report::InFlight(Box::new(it)))
    }
}

impl Client {
    /// Queues a request again, as it was, and gives its new number. It refuses one whose fate is not
    /// [`Fate::NotDone`]. Consider first whether the market has moved.
    pub fn send_again(&mut self, lost: &InFlight) -> Result<u32, Error> {
        if lost.fate != Fate::NotDone {
            return Err(Error::Invalid("the request may have taken effect".into()));
        }
        self.queue_with_id(lost.client_order_id, |header, out| {
            let at = out.len()
                + offset_of!(LogoutRequest, header)
                + offset_of!(RequestHeader, msg_seq_num);
            out.extend(&lost.message);
            out[at..at + size_of::<U32>()].copy_from_slice(header.msg_seq_num.as_bytes());
            Ok(())
        })
    }
}
