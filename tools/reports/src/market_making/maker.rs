//! Follows one market maker's quotes in one instrument.

use std::collections::VecDeque;

use uncross_config::reporting::Sponsors;
use uncross_core::{Instrument, MemberId, OrderState, Price, Profile, Side};

use super::measures::Measures;

const SECOND_NS: u64 = 1_000_000_000;
/// MM-7
const ANSWER_NS: u64 = 120 * SECOND_NS;
const HOLD_NS: u64 = 60 * SECOND_NS;
/// MM-10
const CALL_NS: u64 = 90 * SECOND_NS;
const NEW_QUOTE_NS: u64 = 300 * SECOND_NS;
const HUNDRED: i128 = 100 * Price::SCALE as i128;

/// The bid and the ask, each a price and an open quantity.
pub(super) type Quote = [(Price, u64); 2];

/// What an instrument's market makers are held to.
#[derive(Clone, Copy)]
pub(super) struct Duty {
    /// In hundred-millionths of a percent.
    spread_max: Option<i128>,
    /// MM-12, in place of the other rules.
    pub sponsors: Option<Sponsors>,
}

impl Duty {
    pub(super) fn of(instrument: &Instrument, sponsors: Sponsors) -> Duty {
        let sponsors = (instrument.profile == Profile::Xetra13).then_some(sponsors);
        Duty { spread_max: instrument.quote_spread_max.map(|it| it.raw().into()), sponsors }
    }

    /// MM-3, at so many times the widest spread.
    pub(super) fn counts(self, [(bid, bid_size), (ask, ask_size)]: Quote, times: i128) -> bool {
        let (smaller, larger) = (bid_size.min(ask_size), bid_size.max(ask_size));
        let (bid, ask) = (i128::from(bid.raw()), i128::from(ask.raw()));
        self.sponsors.map_or(2 * smaller >= larger, |it| smaller >= it.size)
            && self.spread_max.is_none_or(|most| (ask - bid) * HUNDRED <= bid * most * times)
    }

    /// The time to answer a request in, and for which to leave the answer unchanged.
    fn answer_ns(self) -> (u64, u64) {
        self.sponsors.map_or((ANSWER_NS, HOLD_NS), |it| (it.response.as_nanos() as u64, 0))
    }
}

/// A stretch of time in which nothing changes.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    /// How much of it is in continuous trading, and how much of that is under the duty.
    pub continuous_ns: u64,
    pub duty_ns: u64,
    /// How much is between the opening call and the close, and how much of that is stressed.
    pub all_day_ns: u64,
    pub stress_ns: u64,
}

/// What the command in hand has done to its quote.
#[derive(Clone, Copy, Default)]
pub(super) struct Touch {
    /// The quote that it has entered, as it was entered.
    pub entered: Option<Quote>,
    /// Whether the market maker has changed or withdrawn it.
    pub changed: bool,
    /// Whether a new one is now due (MM-10).
    pub ended: bool,
}

#[derive(Default)]
pub(super) struct Maker {
    pub id: MemberId,
    pub is_registered: bool,
    pub touch: Touch,
    pub measures: Measures,
    /// Its quotes' live sides, each with its trader group and its price.
    sides: Vec<(u32, OrderState, Price)>,
    /// Since when it has had a quote that counts.
    counts_since_ns: Option<u64>,
    /// When each request came, and when it was answered by a quote that must still be held.
    requests: VecDeque<(u64, Option<u64>)>,
    /// Its `all_day_ns` when its last quote ended.
    ended_at: Option<u128>,
}

impl Maker {
    pub(super) fn new(id: MemberId) -> Maker {
        Maker { id, ..Maker::default() }
    }

    /// Adds or replaces a side, and says whether that changed anything.
    pub(super) fn put(&mut self, group: u32, state: OrderState, price: Price) -> bool {
        let old = self.remove(&state);
        self.sides.push((group, state, price));
        old != Some(state.open)
    }

    /// Gives what was open of it.
    pub(super) fn remove(&mut self, state: &OrderState) -> Option<u64> {
        let place = self.sides.iter().position(|side| side.1.id == state.id)?;
        Some(self.sides.swap_remove(place).1.open)
    }

    pub(super) fn fill(&mut self, state: OrderState) {
        self.sides.iter_mut().filter(|side| side.1.id == state.id).for_each(|side| side.1 = state);
        self.sides.retain(|side| side.1.open > 0);
    }

    fn quotes(&self) -> impl Iterator<Item = Quote> {
        let bids = self.sides.iter().filter(|side| side.1.side == Side::Buy);
        bids.filter_map(|(group, bid, price)| {
            let ask = self.sides.iter().find(|it| it.0 == *group && it.1.side == Side::Sell)?;
            Some([(*price, bid.open), (ask.2, ask.1.open)])
        })
    }

    pub(super) fn pass(&mut self, stretch: Stretch, duty: Duty) {
        let spread = |[(bid, _), (ask, _)]: Quote| {
            (i128::from(ask.raw() - bid.raw()) * HUNDRED / i128::from(bid.raw().max(1))).max(0)
                as u128
        };
        let [counts, counts_in_stress] =
            [1, 2].map(|times| u128::from(self.quotes().any(|it| duty.counts(it, times))));
        let (tightest, it) = (self.quotes().min_by_key(|it| spread(*it)), &mut self.measures);
        let [continuous_ns, duty_ns, all_day_ns, stress_ns] =
            [stretch.continuous_ns, stretch.duty_ns, stretch.all_day_ns, stretch.stress_ns]
                .map(u128::from);
        it.duty_ns += duty_ns;
        it.quoted_ns += duty_ns * counts;
        it.all_day_ns += all_day_ns;
        it.all_day_quoted_ns += all_day_ns * counts;
        it.stress_ns += stress_ns;
        it.stress_quoted_ns += stress_ns * counts_in_stress;
        if let Some(quote) = tightest {
            it.two_sided_ns += continuous_ns;
            it.spread_sum =
                it.spread_sum.saturating_add(continuous_ns.saturating_mul(spread(quote)));
            it.size_sum += continuous_ns * u128::from(quote[0].1.min(quote[1].1));
        }
    }

    pub(super) fn ask(&mut self, now_ns: u64, duty: Duty) {
        self.judge_requests(now_ns, duty, false);
        self.requests.push_back((now_ns, None));
    }

    /// Counts the requests whose fate is known. At the `end` of the day, an answer is held enough.
    fn judge_requests(&mut self, now_ns: u64, duty: Duty, end: bool) {
        let ((answer_ns, hold_ns), it) = (duty.answer_ns(), &mut self.measures);
        while let Some(&(asked_ns, answered_ns)) = self.requests.front() {
            let is_met = answered_ns.is_some_and(|at_ns| end || now_ns - at_ns >= hold_ns);
            if !is_met && (answered_ns.is_some() || now_ns - asked_ns <= answer_ns) {
                break;
            }
            self.requests.pop_front();
            it.requests += 1;
            it.answered += u128::from(is_met);
        }
    }

    /// A call that began then is being priced.
    pub(super) fn price_call(&mut self, began_ns: u64) {
        self.measures.calls += 1;
        let is_in_time =
            self.counts_since_ns.is_some_and(|since_ns| since_ns <= began_ns + CALL_NS);
        self.measures.calls_quoted += u128::from(is_in_time);
    }

    /// Takes what a command has done, now that it is over. Gives the quote that it entered.
    pub(super) fn settle(&mut self, now_ns: u64, duty: Duty) -> Option<Quote> {
        let Touch { entered, changed, ended } = std::mem::take(&mut self.touch);
        let counts = self.quotes().any(|quote| duty.counts(quote, 1));
        self.counts_since_ns = self.counts_since_ns.or(Some(now_ns)).filter(|_| counts);
        self.judge_requests(now_ns, duty, false);
        let answers = entered.is_some_and(|quote| duty.counts(quote, 1));
        for (asked_ns, answered_ns) in self.requests.iter_mut().filter(|_| changed || answers) {
            let is_in_time = answers && now_ns - *asked_ns <= duty.answer_ns().0;
            *answered_ns = answered_ns.filter(|_| !changed).or(is_in_time.then_some(now_ns));
        }
        if entered.is_some() {
            self.end_gap();
        }
        if ended && self.quotes().next().is_none() {
            self.ended_at.get_or_insert(self.measures.all_day_ns);
        }
        entered
    }

    fn end_gap(&mut self) {
        let gap_ns = self.ended_at.take().map_or(0, |at| self.measures.all_day_ns - at);
        self.measures.late_quotes += u128::from(gap_ns > NEW_QUOTE_NS.into());
    }

    /// Gives the day's measures. A request that had time left is not counted.
    pub(super) fn close(&mut self, now_ns: u64, duty: Duty) -> Measures {
        self.judge_requests(now_ns, duty, true);
        self.end_gap();
        self.requests.clear();
        std::mem::take(&mut self.measures)
    }
}
