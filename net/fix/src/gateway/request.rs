//! A request on its way through the journal, with what its commands have no room for.

use std::collections::{HashMap, VecDeque};

use serde::{Deserialize, Serialize};
use uncross_core::{OrderRef, SessionId, Side};

use super::directory::Place;
use super::fields::Refusal;

/// A session's last so many ids of each kind are known when they come again.
const IDS_MAX: usize = 1 << 16;
const DAY_NS: u64 = 86_400 * crate::value::SECOND_NS;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Request {
    /// When it was read. No two have the same, and its commands carry it as `received_ns`.
    pub token: u64,
    pub session: SessionId,
    /// Its ClOrdID or QuoteID.
    pub id: String,
    pub what: What,
    pub account: Option<String>,
    /// How many of its commands have not been seen in the journal.
    pub unanswered: u32,
    /// How many of them took effect.
    pub effective: u32,
    /// Why the first that failed did.
    #[serde(skip)]
    pub(super) failure: Option<Refusal>,
}

/// A variant is stored by its place in this list, so new ones go at the end.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum What {
    Enter(Target),
    /// With its OrigClOrdID.
    Replace(Target, String),
    Cancel(Target, String),
    MassCancel {
        all: bool,
    },
    Quote(Place),
    QuoteCancel {
        all: bool,
    },
    Cross(Place),
}

/// The order that a request is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Target {
    pub place: Place,
    pub side: Side,
    pub order: OrderRef,
}

impl What {
    pub(super) fn is_about_quotes(&self) -> bool {
        matches!(self, What::Quote(_) | What::QuoteCancel { .. })
    }
}

/// The ids that a session has used, each with the token of its request.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct UsedIds {
    tokens: HashMap<String, u64>,
    order: VecDeque<(String, u64)>,
}

impl UsedIds {
    pub(super) fn note(&mut self, request: &Request) {
        self.tokens.insert(request.id.clone(), request.token);
        self.order.push_back((request.id.clone(), request.token));
        if self.order.len() > IDS_MAX
            && let Some((oldest, token)) = self.order.pop_front()
            && self.tokens.get(&oldest) == Some(&token)
        {
            self.tokens.remove(&oldest);
        }
    }

    pub(super) fn has(&self, id: &str) -> bool {
        self.tokens.contains_key(id)
    }

    /// Whether it was used on the same day in UTC.
    pub(super) fn has_today(&self, id: &str, now_ns: u64) -> bool {
        self.tokens.get(id).is_some_and(|token| token / DAY_NS == now_ns / DAY_NS)
    }
}
