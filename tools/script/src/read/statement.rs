//! The statements that make something happen.

use std::collections::HashMap;

use uncross_core::{
    self as core, Command, Instrument, Member, MemberId, Origin, OtcTrade, Parties, Phase, Price,
    Quote, SessionId, Side, TradeAction, TradeId, TradingDay,
};

use super::expectation::{self, Expectation};
use super::instrument::{self, Setup};
use super::names::{Cast, Label};
use super::options::{self, Options};
use super::value::{self, Read, Words, quoted};
use crate::INSTRUMENT;
use crate::clock;
use crate::draft::Pricing;

pub(crate) enum Statement {
    Act(Action),
    Expect(Box<Expectation>),
}

pub(crate) enum Action {
    FirstDay(TradingDay),
    NextDay(TradingDay),
    At(u64),
    Phase(Phase),
    Enter(Entry),
    Modify(Label, Options),
    /// With the sender, if that is not the owner.
    Cancel(Label, Option<SessionId>),
    /// Supervision's cancellation.
    Delete(Label),
    Quote(Label, Box<Quote>),
    EnterOtc(Label, Box<OtcTrade>),
    ApproveOtc(Label, Origin, Parties),
    DeleteOtc(Label, Origin),
    Signal(u64, Price),
    Restart,
    /// A command that needs nothing from the state of play.
    Send(Box<Command>),
}

/// A `buy` or `sell`.
pub(crate) struct Entry {
    pub label: Label,
    pub session: SessionId,
    pub side: Side,
    pub quantity: u64,
    pub pricing: Pricing,
    pub options: Options,
}

/// What earlier lines have settled.
pub(crate) struct Reader {
    pub instrument: Instrument,
    pub setup: Setup,
    pub cast: Cast,
    day: TradingDay,
    time_of_day_ns: u64,
    /// The member and group of each quote.
    quotes: HashMap<Label, (SessionId, u32)>,
    /// The member that entered each off-book trade, and its counterparty.
    otc_members: HashMap<Label, [SessionId; 2]>,
}

fn send(command: Command) -> Action {
    Action::Send(Box::new(command))
}

pub(crate) fn supervise(action: core::Action) -> Command {
    Command::Supervise(Box::new(action.into()))
}

pub(crate) fn origin(session: SessionId, trader: u32) -> Origin {
    let mut origin = Origin::from(session);
    origin.user = trader;
    origin
}

impl Reader {
    pub(crate) fn new(instrument: Instrument, setup: Setup, cast: Cast, day: TradingDay) -> Reader {
        let (quotes, otc_members) = Default::default();
        Reader { instrument, setup, cast, day, time_of_day_ns: 0, quotes, otc_members }
    }

    pub(crate) fn statement(&mut self, mut words: Words) -> Read<Statement> {
        let words = &mut words;
        let statement = if words.accept("expect") {
            Statement::Expect(Box::new(expectation::read(words, &mut self.cast)?))
        } else {
            Statement::Act(self.action(words)?)
        };
        words.end()?;
        Ok(statement)
    }

    fn action(&mut self, words: &mut Words) -> Read<Action> {
        let keyword = words.keyword("a statement")?;
        Ok(match keyword.as_str() {
            "instrument" => return Err("a scenario has one instrument; `change` alters it".into()),
            "at" => self.at(words)?,
            "day" => self.next_day(words)?,
            "phase" => Action::Phase(scheduled_phase(words.need("the phase")?)?),
            "buy" => self.enter(Side::Buy, words)?,
            "sell" => self.enter(Side::Sell, words)?,
            "modify" => {
                let (label, mut options) = (self.label(words)?, Options::default());
                words.settings(|setting| options.take_new_terms(setting, &mut self.cast))?;
                Action::Modify(label, options)
            }
            "cancel" => Action::Cancel(self.label(words)?, self.only_member(words)?),
            "delete" => Action::Delete(self.label(words)?),
            "quote" => self.quote(words)?,
            "request-quote" => self.request_quote(words)?,
            "request-cross" => {
                let quantity = value::whole(words.need("the quantity")?)?;
                let origin = self.only_member(words)?.ok_or("`member=` is missing")?.into();
                send(Command::RequestCross { origin, instrument: INSTRUMENT, quantity })
            }
            "signal" => {
                let source = self.cast.source(words.need("the name")?)?;
                Action::Signal(source, value::price(words.need("the price")?)?)
            }
            "otc" => self.enter_otc(words)?,
            "approve-otc" | "delete-otc" => self.answer_otc(keyword == "approve-otc", words)?,
            "member" => self.member(words)?,
            "disconnect" => {
                send(Command::EndSession(self.cast.known_member(words.need("the member")?)?))
            }
            "restart" => Action::Restart,
            "change" => {
                instrument::change(&mut self.instrument, words, &mut self.cast)?;
                send(Command::DefineInstrument(INSTRUMENT, Box::new(self.instrument.clone())))
            }
            _ => send(supervise(supervision(&keyword, words)?)),
        })
    }

    fn label(&mut self, words: &mut Words) -> Read<Label> {
        self.cast.label(words.need("the ID")?)
    }

    fn only_member(&mut self, words: &mut Words) -> Read<Option<SessionId>> {
        let mut options = Options::default();
        let cast = &mut self.cast;
        words.settings(|word| Ok(word.key == "member" && options.take_sender(word, cast)?))?;
        Ok(options.member)
    }

    fn at(&mut self, words: &mut Words) -> Read<Action> {
        let time_ns = value::time_of_day(words.need("the time")?)?;
        if time_ns < self.time_of_day_ns {
            let now = clock::time_of_day(self.time_of_day_ns);
            return Err(format!(
                "the clock is at {now} and cannot go back; `day` starts a new day"
            ));
        }
        self.time_of_day_ns = time_ns;
        Ok(Action::At(clock::midnight_ns(self.day.date) + time_ns))
    }

    fn next_day(&mut self, words: &mut Words) -> Read<Action> {
        let date = words.next().map_or(Ok(self.day.next_date), value::date)?;
        if date <= self.day.date {
            return Err(format!("the new day must be after {}", self.day.date));
        }
        (self.day, self.time_of_day_ns) = (self.setup.trading_day(date)?, 0);
        Ok(Action::NextDay(self.day))
    }

    fn enter(&mut self, side: Side, words: &mut Words) -> Read<Action> {
        let label = self.label(words)?;
        let quantity = value::whole(words.need("the quantity")?)?;
        let pricing = options::pricing(words.need("the price")?)?;
        let options = Options::read(words, &mut self.cast)?;
        let session = match options.member {
            Some(session) => session,
            None => self.cast.member_of(label, options.prevents_self_match)?,
        };
        Ok(Action::Enter(Entry { label, session, side, quantity, pricing, options }))
    }

    fn quote(&mut self, words: &mut Words) -> Read<Action> {
        let label = self.label(words)?;
        let mut side = |what| {
            let (quantity, price) = value::split(words.need(what)?, "@", "QTY@PRICE")?;
            Read::Ok((value::price(price)?, value::whole(quantity)?))
        };
        let sides = [side("the bid")?, side("the ask")?];
        let before = self.quotes.get(&label).copied();
        let (mut options, mut group) = (Options::default(), before.map_or(0, |(_, group)| group));
        words.settings(|setting| {
            if setting.key != "group" {
                return options.take_sender(setting, &mut self.cast);
            }
            group = setting.read(value::whole)?;
            Ok(true)
        })?;
        let session = match options.member.or(before.map(|(session, _)| session)) {
            Some(session) => session,
            None => self.cast.member_of(label, true)?,
        };
        self.quotes.insert(label, (session, group));
        let mut quote = Quote::new(session.into(), INSTRUMENT, Some(sides));
        (quote.parties, quote.origin.user) = options.parties(quote.parties)?;
        quote.group = group;
        Ok(Action::Quote(label, Box::new(quote)))
    }

    fn request_quote(&mut self, words: &mut Words) -> Read<Action> {
        let side = Side::BOTH.into_iter().find(|side| words.accept(&side.to_string()));
        let has_quantity = words.clone().next().is_some_and(|word| !word.contains('='));
        let quantity =
            has_quantity.then(|| value::whole(words.need("the quantity")?)).transpose()?;
        let origin = self.only_member(words)?.ok_or("`member=` is missing")?.into();
        Ok(send(Command::RequestQuote { origin, instrument: INSTRUMENT, side, quantity }))
    }

    fn enter_otc(&mut self, words: &mut Words) -> Read<Action> {
        let label = self.label(words)?;
        let side = value::named(words.need("`buy` or `sell`")?)?;
        let quantity = value::whole(words.need("the quantity")?)?;
        let price = value::price(words.need("the price")?)?;
        let mut trade =
            OtcTrade::new(Origin::default(), INSTRUMENT, side, MemberId(0), price, quantity);
        let (mut options, mut with) = (Options::default(), None);
        words.settings(|setting| {
            match setting.key.as_str() {
                "with" => with = Some(self.cast.member(setting.value()?)?),
                "settlement" => trade.settlement_date = Some(setting.read(value::date)?),
                "large-in-scale" => trade.large_in_scale = setting.switch()?,
                "multilateral" => trade.multilateral = setting.switch()?,
                _ => return options.take_sender(setting, &mut self.cast),
            }
            Ok(true)
        })?;
        let session = options.member.ok_or("`member=` is missing")?;
        let with = with.ok_or("`with=` is missing: it names the counterparty")?;
        let (parties, trader) = options.parties(trade.parties)?;
        (trade.origin, trade.parties) = (origin(session, trader), parties);
        trade.counterparty = MemberId(with.0);
        self.otc_members.insert(label, [session, with]);
        Ok(Action::EnterOtc(label, Box::new(trade)))
    }

    fn answer_otc(&mut self, approves: bool, words: &mut Words) -> Read<Action> {
        let label = self.label(words)?;
        let Some(&[initiator, counterparty]) = self.otc_members.get(&label) else {
            return Err(format!("no earlier `otc` has the ID {}", quoted(self.cast.name(label))));
        };
        if !approves {
            let session = self.only_member(words)?.unwrap_or(initiator);
            return Ok(Action::DeleteOtc(label, session.into()));
        }
        let mut options = Options::default();
        words.settings(|setting| options.take_sender(setting, &mut self.cast))?;
        let (parties, trader) = options.parties(Parties::default())?;
        let origin = origin(options.member.unwrap_or(counterparty), trader);
        Ok(Action::ApproveOtc(label, origin, parties))
    }

    fn member(&mut self, words: &mut Words) -> Read<Action> {
        let id = MemberId(self.cast.member(words.need("the member")?)?.0);
        let mut member = Member::default();
        words.settings(|setting| {
            match setting.key.as_str() {
                "exchange" => member.exchange = setting.switch()?,
                "approves-otc" => member.approves_otc = setting.switch()?,
                _ => return Ok(false),
            }
            Ok(true)
        })?;
        Ok(send(Command::DefineMember(id, member)))
    }
}

fn scheduled_phase(word: &str) -> Read<Phase> {
    use Phase::{BetweenAuctions, Closed, Continuous, PostTrading, PreTrading, TradeAtClose};
    let others = [PreTrading, Continuous, TradeAtClose, PostTrading, BetweenAuctions, Closed];
    let phases =
        Phase::ALL.iter().filter(|phase| phase.is_scheduled_call() || others.contains(phase));
    phases.clone().find(|phase| word.eq_ignore_ascii_case(phase.name())).copied().ok_or_else(|| {
        let names = phases.map(|phase| phase.name()).collect::<Vec<_>>().join(", ");
        format!("{} is not a phase that a schedule starts: write one of {names}", quoted(word))
    })
}

fn supervision(keyword: &str, words: &mut Words) -> Read<core::Action> {
    Ok(match keyword {
        "suspend" => core::Action::Suspend(INSTRUMENT),
        "resume" => core::Action::Resume(INSTRUMENT),
        "halt" => core::Action::Halt,
        "lift-halt" => core::Action::LiftHalt,
        "end-interruption" => core::Action::EndInterruption(INSTRUMENT),
        "widen-ranges" => core::Action::WidenRanges(INSTRUMENT, true),
        "restore-ranges" => core::Action::WidenRanges(INSTRUMENT, false),
        "corporate-action" => {
            let ex_date = value::date(words.need("the ex-date")?)?;
            let ex_price = words.next().map(value::price).transpose()?;
            core::Action::CorporateAction { instrument: INSTRUMENT, ex_date, ex_price }
        }
        "trade" => {
            let id = TradeId(value::whole(words.need("the trade's number")?)?);
            core::Action::Trade(INSTRUMENT, id, review(words)?)
        }
        _ => return Err(unknown(keyword)),
    })
}

pub(super) fn unknown(keyword: &str) -> String {
    format!("{} is not a statement", quoted(keyword))
}

fn review(words: &mut Words) -> Read<TradeAction> {
    const ACTS: &str = "request-cancellation, grant-cancellation, refuse-cancellation, cancel-for-fault or correct";
    Ok(match words.keyword(ACTS)?.as_str() {
        "request-cancellation" => TradeAction::RequestCancellation {
            consent: !words.accept("no-consent"),
            requester: None,
        },
        "grant-cancellation" => TradeAction::GrantCancellation,
        "refuse-cancellation" => TradeAction::RefuseCancellation,
        "cancel-for-fault" => TradeAction::CancelForFault,
        "correct" => {
            let side = value::named(words.need("`buy` or `sell`")?)?;
            let mut options = Options::default();
            words
                .settings(|setting| Ok(setting.key != "trader" && options.take_party(setting)?))?;
            TradeAction::Correct { side, parties: options.parties(Parties::default())?.0 }
        }
        other => return Err(format!("{} is not known here: write {ACTS}", quoted(other))),
    })
}
