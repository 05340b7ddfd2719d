//! What is measured of a market maker, and what follows from it (MM-4, MM-7, MM-9, MM-10, MM-12).

use arrayvec::ArrayString;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use uncross_config::reporting::Sponsors;
use uncross_core::{Percent, Price};

use crate::output::{Cells, Fixed, Table};
use crate::{Kind, Member};

pub(super) const DAILY: Table = Table::new(
    Kind::MarketMaking,
    "",
    &[
        "member symbol days days_excused days_met days_with_incentive duty_seconds presence_percent \
       presence_met average_spread_percent average_size requests answered stress_seconds \
       stress_presence_percent stress_incentive all_day_presence_percent calls calls_quoted \
       late_quotes quotes small_quotes incentive duties_met",
    ],
);
pub(super) const MONTHLY: Table = DAILY.monthly();

macro_rules! measures {
    ($($(#[$doc:meta])* $field:ident,)*) => {
        #[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
        pub(super) struct Measures { $($(#[$doc])* pub $field: u128,)* }

        impl std::ops::AddAssign for Measures {
            fn add_assign(&mut self, other: Measures) {
                $(self.$field = self.$field.saturating_add(other.$field);)*
            }
        }
    };
}

measures! {
    /// Continuous trading in which the duty held, and how much of it had a quote that counts.
    duty_ns,
    quoted_ns,
    /// Continuous trading with any two-sided quote; over that, its spread in hundred-millionths of
    /// a percent, and its smaller side.
    two_sided_ns,
    spread_sum,
    size_sum,
    requests,
    answered,
    stress_ns,
    stress_quoted_ns,
    /// From the opening call to the end of the closing auction.
    all_day_ns,
    all_day_quoted_ns,
    calls,
    calls_quoted,
    /// Withdrawals and full fills that no quote followed within 5 minutes.
    late_quotes,
    quotes,
    /// Those with a side below the least value, and those whose value has no rate of exchange.
    small_quotes,
    unvalued_quotes,
}

/// A market maker's day in one instrument.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Line {
    pub date: Date,
    pub member: Member,
    pub security_id: u64,
    pub symbol: ArrayString<16>,
    /// Whether it is held to MM-12, and not to the other rules.
    pub is_sponsor: bool,
    pub measures: Measures,
}

/// One or more days of it.
#[derive(Clone, Copy, Default)]
pub(super) struct Period {
    is_sponsor: bool,
    measures: Measures,
    /// In all, excused, with the duties met, and with the ordinary incentive.
    days: [u64; 4],
}

fn reaches(part: u128, whole: u128, share: Percent) -> bool {
    part * 100 * Price::SCALE as u128 >= whole * share.raw() as u128
}

impl Period {
    pub(super) fn add(&mut self, line: &Line, is_excused: bool, sponsors: &Sponsors) {
        let mut day = Period { is_sponsor: line.is_sponsor, measures: line.measures, days: [0; 4] };
        if is_excused {
            (day.measures.duty_ns, day.measures.quoted_ns) = (0, 0);
        }
        let counts = [true, is_excused, day.meets_duties(sponsors), day.incentive() == Some(true)];
        self.days.iter_mut().zip(counts).for_each(|(days, counts)| *days += u64::from(counts));
        self.is_sponsor = day.is_sponsor;
        self.measures += day.measures;
    }

    fn is_present(&self, sponsors: &Sponsors) -> bool {
        let least = if self.is_sponsor { sponsors.quoting_time } else { Percent::whole(50) };
        reaches(self.measures.quoted_ns, self.measures.duty_ns, least)
    }

    fn meets_duties(&self, sponsors: &Sponsors) -> bool {
        let it = &self.measures;
        let is_in_calls = !self.is_sponsor || reaches(it.calls_quoted, it.calls, sponsors.auctions);
        self.is_present(sponsors) && it.answered == it.requests && is_in_calls
    }

    /// `None` where there is none to earn, or that is not known.
    fn incentive(&self) -> Option<bool> {
        let it = &self.measures;
        let is_earned = reaches(it.all_day_quoted_ns, it.all_day_ns, Percent::whole(90))
            && (it.calls_quoted, it.answered) == (it.calls, it.requests)
            && it.late_quotes + it.small_quotes == 0;
        (!self.is_sponsor && it.all_day_ns > 0 && it.unvalued_quotes == 0).then_some(is_earned)
    }

    /// Lends the cells that follow the member and the symbol.
    pub(super) fn with_cells(&self, sponsors: &Sponsors, write: impl FnOnce(Cells)) {
        let (it, [days, excused, met, earned]) = (&self.measures, self.days);
        let (seconds, count) =
            (|ns: u128| Fixed::ratio(ns, 1_000_000_000, 3), |it: u128| it as u64);
        let percent = |part: u128, whole: u128| Fixed::ratio(100 * part, whole, 2);
        let in_stress = (it.stress_ns > 0)
            .then(|| reaches(it.stress_quoted_ns, it.stress_ns, Percent::whole(50)));
        #[rustfmt::skip]
        write(&[
            &days, &excused, &met, &earned, &seconds(it.duty_ns), &percent(it.quoted_ns, it.duty_ns),
            &self.is_present(sponsors),
            &Fixed::ratio(it.spread_sum, it.two_sided_ns * Price::SCALE as u128, 4),
            &Fixed::ratio(it.size_sum, it.two_sided_ns, 2), &count(it.requests), &count(it.answered),
            &seconds(it.stress_ns), &percent(it.stress_quoted_ns, it.stress_ns), &in_stress,
            &percent(it.all_day_quoted_ns, it.all_day_ns), &count(it.calls), &count(it.calls_quoted),
            &count(it.late_quotes), &count(it.quotes), &count(it.small_quotes), &self.incentive(),
            &self.meets_duties(sponsors),
        ]);
    }
}
