//! A trade with all that the reports need of it, and what supervision makes of it.

use jiff::civil::Date;
use uncross_config::Calendar;
use uncross_config::reporting::Role;
use uncross_core::{Command, Event, Instrument, InstrumentId, Parties, Phase, Price, Settlement};
use uncross_core::{Side, TradeAction, TradeId, TradeKind};

use crate::Member;
use crate::market::{Holder, Market};
use crate::survey::Survey;

/// An act of supervision on a trade.
#[derive(Clone, Copy)]
pub(crate) struct Review {
    pub action: TradeAction,
    /// The day whose reports tell of it.
    pub day: Date,
    /// Whether the trade's own day had ended.
    pub is_late: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct Party {
    pub member: Member,
    pub holder: Holder,
    pub role: Role,
}

pub(crate) struct Deal<'a> {
    pub listed: InstrumentId,
    pub instrument: &'a Instrument,
    pub id: TradeId,
    pub date: Date,
    pub settlement_date: Date,
    pub time_ns: u64,
    pub price: Price,
    pub quantity: u64,
    /// `None` off the book.
    pub kind: Option<TradeKind>,
    pub phase: Phase,
    /// The buyer and the seller, as they traded.
    pub parties: [Party; 2],
    /// All that there will be, those of later days too.
    pub reviews: &'a [Review],
}

/// Where a trade stands after some of its reviews.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Standing {
    pub status: Status,
    /// Whether its cancellation has been asked for, and by which side if not by both.
    pub request: Option<Option<Side>>,
    pub parties: [Parties; 2],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Status {
    Stands,
    Disputed,
    CancelledOnRequest,
    CancelledForFault,
}

impl Status {
    pub(crate) fn is_cancelled(self) -> bool {
        matches!(self, Status::CancelledOnRequest | Status::CancelledForFault)
    }

    pub(crate) fn name(self) -> &'static str {
        ["stands", "disputed", "cancelled", "cancelled-for-fault"][self as usize]
    }
}

impl Standing {
    fn after(mut self, review: &Review) -> Standing {
        match review.action {
            TradeAction::RequestCancellation { requester, .. } => {
                (self.status, self.request) = (Status::Disputed, Some(requester));
            }
            TradeAction::RefuseCancellation => self.status = Status::Stands,
            TradeAction::GrantCancellation => self.status = Status::CancelledOnRequest,
            TradeAction::CancelForFault => self.status = Status::CancelledForFault,
            TradeAction::Correct { side, parties } => self.parties[side as usize] = parties,
            _ => {}
        }
        self
    }
}

/// What a day's reports say of a trade: the trade as it stood at its close, or one change since.
pub(crate) struct Entry {
    /// `None` for the trade itself.
    pub before: Option<Standing>,
    pub after: Standing,
}

/// The date in a trade's code, or in a reference that starts with one.
pub(crate) fn date_of_code(code: &str) -> Option<Date> {
    let (date, rest) = code.split_at_checked(8)?;
    Date::strptime("%Y%m%d", date).ok().filter(|_| rest.starts_with('S'))
}

/// Its day, its security id and its number. It is unique in the venue for ever.
pub(crate) fn trade_code(date: Date, instrument: &Instrument, id: TradeId) -> String {
    let (year, month, day) = (date.year(), date.month(), date.day());
    format!("{year:04}{month:02}{day:02}S{}T{id}", instrument.security_id)
}

impl<'a> Deal<'a> {
    /// The trade that an event is, before the market has taken it.
    pub(crate) fn of(
        market: &'a Market,
        event: &Event,
        survey: &'a Survey,
        calendar: &Calendar,
    ) -> Option<Deal<'a>> {
        let (listed, id, price, quantity, kind, agreed, parties) = match *event {
            Event::Trade(ref it) => {
                let parties = Side::BOTH.map(|side| {
                    let state = it.order(side);
                    let held = market.order(state.id).map(|it| (Some(it.user), it.terms.parties));
                    let (user, parties) = held.unwrap_or_default();
                    let role = match it.aggressor.filter(|_| it.kind != TradeKind::Auction) {
                        _ if state.quote => Role::Quote,
                        None => Role::Auction,
                        Some(aggressor) if aggressor == side => Role::Aggressive,
                        Some(_) => Role::Passive,
                    };
                    let member = market.code(market.owner(state));
                    Party { member, holder: Holder { user, parties }, role }
                });
                (it.instrument(), it.id, it.price, it.quantity, Some(it.kind), None, parties)
            }
            Event::OtcTraded(it, id) => {
                let was_asked = matches!(market.command, Some(Command::ApproveOtc { .. }));
                let parties = Side::BOTH.map(|side| {
                    let (member, holder) = match side == it.side {
                        true => (it.initiator, market.entries.get(&it.id).copied()),
                        false => (it.counterparty, was_asked.then(|| market.holder())),
                    };
                    let (member, holder) = (market.code(member), holder.unwrap_or_default());
                    Party { member, holder, role: Role::OffBook }
                });
                (it.instrument, id, it.price, it.quantity, None, it.settlement_date, parties)
            }
            _ => return None,
        };
        let (status, day) = (market.listed(listed), market.listed(listed).day?);
        let usual = || day.settlement_date.unwrap_or_else(|| calendar.settlement_date(day.date));
        Some(Deal {
            listed,
            instrument: &status.instrument,
            id,
            date: day.date,
            settlement_date: agreed.unwrap_or_else(usual),
            time_ns: market.time_ns,
            price,
            quantity,
            kind,
            phase: status.phase,
            parties,
            reviews: survey.reviews.get(&(listed, id)).map_or(&[], Vec::as_slice),
        })
    }

    pub(crate) fn code(&self) -> String {
        trade_code(self.date, self.instrument, self.id)
    }

    /// Its money, or why that is not known.
    pub(crate) fn settlement(&self) -> Result<Settlement, String> {
        let Instrument { symbol, principal, bond, .. } = self.instrument;
        let money = self.instrument.settlement(self.quantity, self.price, self.settlement_date);
        money.ok_or_else(|| match principal.is_some() && bond.is_none() {
            true => format!("the bond {symbol} had no terms in instruments.csv when it traded"),
            false => "its value is too large to work out".to_owned(),
        })
    }

    /// After the reviews that are `wanted`, from the first on.
    pub(crate) fn standing(&self, wanted: impl Fn(&Review) -> bool) -> Standing {
        let parties = self.parties.map(|party| party.holder.parties);
        let first = Standing { status: Status::Stands, request: None, parties };
        self.reviews.iter().take_while(|it| wanted(it)).fold(first, Standing::after)
    }

    /// Whether a day's reports say anything of it.
    pub(crate) fn concerns(&self, date: Date) -> bool {
        self.date == date || self.reviews.iter().any(|review| review.day == date)
    }

    /// What they say. An entry never changes, so that a later run only adds to an earlier one.
    pub(crate) fn entries(&self, date: Date) -> impl Iterator<Item = Entry> {
        let mut after = self.standing(|review| !review.is_late);
        let first = (self.date == date).then_some(Entry { before: None, after });
        let later = self.reviews.iter().filter(|it| it.is_late).filter_map(move |review| {
            let before = after;
            after = before.after(review);
            (review.day == date && after != before).then_some(Entry { before: Some(before), after })
        });
        first.into_iter().chain(later)
    }
}
