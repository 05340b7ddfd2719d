//! A bond's terms, and the interest that it accrues (BND).

use arrayvec::ArrayVec;
use jiff::Span;
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use crate::{Amount, Percent, Price};

/// How a time between two dates counts as a part of a year.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DayCount {
    /// The days, over those of the regular period that they are in.
    #[default]
    #[serde(rename = "ACT/ACT")]
    ActActIcma,
    /// The days, over 365.
    #[serde(rename = "ACT/365")]
    Act365,
    /// The days, over 360.
    #[serde(rename = "ACT/360")]
    Act360,
    /// Months of 30 days, over 360.
    #[serde(rename = "30E/360")]
    ThirtyE360,
}

impl DayCount {
    /// Every day count.
    pub const ALL: &[DayCount] =
        &[DayCount::ActActIcma, DayCount::Act365, DayCount::Act360, DayCount::ThirtyE360];

    /// The name in files and output.
    pub fn name(self) -> &'static str {
        ["ACT/ACT", "ACT/365", "ACT/360", "30E/360"][self as usize]
    }

    fn days(self, from: Date, to: Date) -> i128 {
        let thirties = |it: Date| 30 * months(it) + i32::from(it.day().min(30));
        match self {
            DayCount::ThirtyE360 => (thirties(to) - thirties(from)).into(),
            _ => to.duration_since(from).as_hours() as i128 / 24,
        }
    }
}

/// What a bond pays, and when.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bond {
    /// The yearly rate, on the outstanding principal; 0% for a zero-coupon bond.
    pub coupon: Percent,
    /// 1, 2, 3, 4, 6 or 12.
    pub coupons_a_year: u8,
    /// How interest accrues.
    pub day_count: DayCount,
    /// When interest starts to accrue.
    pub issue_date: Date,
    /// The last coupon's date.
    pub maturity: Date,
    /// The end of an odd first period.
    pub first_coupon: Option<Date>,
    /// The start of an odd last period.
    pub last_coupon: Option<Date>,
    /// Whether coupons that fall on a month's last day always do.
    pub end_of_month: bool,
    /// What a zero-coupon bond was issued at, in percent.
    pub issue_price: Option<Price>,
    /// When so much of one lot's principal is repaid, in order (BND-1).
    pub repayments: ArrayVec<(Date, Amount), { Bond::REPAYMENTS_MAX }>,
    /// When a coupon was due that has not been paid (BND-6).
    pub missed_coupon: Option<Date>,
    /// When a repayment was due that has not been made. It and all later ones reduce nothing.
    pub missed_repayment: Option<Date>,
    /// The working day after the notice of either (BND-5).
    pub accrual_stops: Option<Date>,
}

/// What a bond has accrued by a date: interest, or a zero-coupon bond's discount.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accrual {
    /// The last coupon's date, or the issue's.
    pub from: Date,
    /// The next coupon's date, or the maturity.
    pub to: Date,
    /// The days that count.
    pub days: u32,
    /// The exact share of the outstanding principal: this over that.
    pub(crate) share: (i128, i128),
}

impl Accrual {
    /// In percent of the outstanding principal, rounded half up to 8 decimals.
    pub fn percent(&self) -> Price {
        let (over, under) = self.share;
        Price(rounded(over * i128::from(Percent::HUNDRED.0), under) as i64)
    }
}

/// A quotient of positive numbers, rounded half up.
pub(crate) fn rounded(over: i128, under: i128) -> i128 {
    over / under + i128::from(over % under >= under - over % under)
}

fn months(date: Date) -> i32 {
    12 * i32::from(date.year()) + i32::from(date.month())
}

/// The dates of regular coupons, carried on for ever in both directions.
#[derive(Clone, Copy)]
struct Grid {
    anchor: Date,
    months: i32,
    end_of_month: bool,
}

impl Grid {
    fn date(self, count: i32) -> Date {
        let date = self.anchor.saturating_add(Span::new().months(count * self.months));
        let at_end = self.end_of_month && self.anchor == self.anchor.last_of_month();
        if at_end { date.last_of_month() } else { date }
    }

    /// The count of its last date up to this one.
    fn count(self, date: Date) -> i32 {
        let count = (months(date) - months(self.anchor)).div_euclid(self.months);
        count - i32::from(self.date(count) > date)
    }

    fn has(self, date: Date) -> bool {
        self.date(self.count(date)) == date
    }
}

impl Bond {
    /// The most repayments that it can list.
    pub const REPAYMENTS_MAX: usize = 40;
    const YEARS: std::ops::RangeInclusive<i16> = 1900..=2500;

    /// A bond with a yearly coupon, under ACT/ACT.
    pub fn new(coupon: Percent, issue_date: Date, maturity: Date) -> Bond {
        Bond {
            coupon,
            coupons_a_year: 1,
            day_count: DayCount::ActActIcma,
            issue_date,
            maturity,
            first_coupon: None,
            last_coupon: None,
            end_of_month: true,
            issue_price: None,
            repayments: ArrayVec::new(),
            missed_coupon: None,
            missed_repayment: None,
            accrual_stops: None,
        }
    }

    /// The field at fault and what is wrong with it, for a lot of this principal.
    pub(crate) fn fault(&self, principal: Amount) -> Option<(&'static str, &'static str)> {
        const INSIDE: &str = "must be after the issue date, and not after the maturity";
        let Bond { issue_date, maturity, first_coupon, last_coupon, repayments, .. } = self;
        let inside = |date: &Date| issue_date < date && date <= maturity;
        let dated = [issue_date, maturity].iter().all(|it| Bond::YEARS.contains(&it.year()));
        let repaid = repayments.iter().map(|(_, amount)| i128::from(amount.0)).sum::<i128>();
        let discounted = |price: Price| price.0 > 0 && price <= Price::whole(100);
        let is_late = self.missed_coupon.or(self.missed_repayment).is_some();
        let checks = [
            ((0..=Percent::HUNDRED.0).contains(&self.coupon.0), "coupon", "must be 0% to 100%"),
            (12_u8.is_multiple_of(self.coupons_a_year), "coupons_a_year", "must divide 12"),
            (dated && issue_date < maturity, "maturity", "must be after the issue date"),
            (first_coupon.iter().all(inside), "first_coupon", INSIDE),
            (last_coupon.iter().all(inside), "last_coupon", INSIDE),
            (
                first_coupon.zip(*last_coupon).is_none_or(|(first, last)| first <= last),
                "last_coupon",
                "is before the first",
            ),
            (self.issue_price.is_none_or(discounted), "issue_price", "must be up to 100"),
            (
                self.issue_price.is_some() == self.is_zero_coupon(),
                "issue_price",
                "goes with a coupon of 0%, and only that",
            ),
            (repayments.iter().all(|it| inside(&it.0)), "repayments", INSIDE),
            (
                repayments.is_sorted_by(|a, b| a.0 < b.0) && repayments.iter().all(|it| it.1.0 > 0),
                "repayments",
                "must be above zero, and in the order of their dates",
            ),
            (repaid <= principal.0.into(), "repayments", "add up to more than the principal"),
            (
                self.accrual_stops.is_some() == is_late,
                "default_notice",
                "goes with a missed coupon or repayment, and only that",
            ),
        ];
        let failed = checks.into_iter().find(|check| !check.0).map(|check| (check.1, check.2));
        failed.or_else(|| {
            let is_regular = first_coupon.is_none_or(|first| self.grid().has(first));
            (!is_regular).then_some(("last_coupon", "is not whole periods after the first"))
        })
    }

    /// Whether its price includes the discount, so that a confirmation adds nothing (BND-2).
    pub fn is_zero_coupon(&self) -> bool {
        self.coupon.0 == 0
    }

    /// How much of one lot's principal has been repaid by a date (BND-1).
    pub(crate) fn repaid(&self, on: Date) -> i64 {
        let made = |due: Date| due <= on && self.missed_repayment.is_none_or(|missed| due < missed);
        let made = self.repayments.iter().filter(|(due, _)| made(*due));
        made.fold(0, |sum, (_, amount)| sum.saturating_add(amount.0))
    }

    /// The regular dates run back from the maturity, unless the last period is odd.
    fn grid(&self) -> Grid {
        let months = 12 / i32::from(self.coupons_a_year);
        let from = |anchor| Grid { anchor, months, end_of_month: self.end_of_month };
        match (self.first_coupon, self.last_coupon) {
            // A day of the month that the last one's is too short for shows in the first.
            (Some(first), Some(last)) if first.day() > last.day() && from(first).has(last) => {
                from(first)
            }
            (_, Some(last)) => from(last),
            (Some(first), None) if !from(self.maturity).has(first) => from(first),
            _ => from(self.maturity),
        }
    }

    /// The coupon period that a date of its life is in.
    fn period(&self, date: Date) -> (Date, Date) {
        let (grid, life) = (self.grid(), |it: Date| it.clamp(self.issue_date, self.maturity));
        match (self.first_coupon, self.last_coupon) {
            _ if self.is_zero_coupon() => (self.issue_date, self.maturity),
            (Some(first), _) if date < first => (self.issue_date, first),
            (_, Some(last)) if date >= last => (last, self.maturity),
            _ => (life(grid.date(grid.count(date))), life(grid.date(grid.count(date) + 1))),
        }
    }

    /// The years from one date to another in the same coupon period: this over that.
    fn years(&self, from: Date, to: Date) -> (i128, i128) {
        let days = |from, to| self.day_count.days(from, to);
        match self.day_count {
            DayCount::Act365 => (days(from, to), 365),
            DayCount::Act360 | DayCount::ThirtyE360 => (days(from, to), 360),
            // An odd period is measured by the regular ones that it overlaps.
            DayCount::ActActIcma => {
                let grid = self.grid();
                let [(first, passed, first_days), (last, begun, last_days)] =
                    [from, to].map(|date| {
                        let (count, start) = (grid.count(date), grid.date(grid.count(date)));
                        (i128::from(count), days(start, date), days(start, grid.date(count + 1)))
                    });
                let under = first_days * last_days;
                let over = (last - first) * under + begun * first_days - passed * last_days;
                (over, under * i128::from(self.coupons_a_year))
            }
        }
    }

    /// What has accrued by a date (BND-4, BND-5). `None` outside its life, or if it has a fault.
    pub fn accrual(&self, on: Date) -> Option<Accrual> {
        let on = self.accrual_stops.map_or(on, |stop| on.min(stop));
        if !(self.issue_date..self.maturity).contains(&on) || self.fault(Price(i64::MAX)).is_some()
        {
            return None;
        }
        let ((from, to), hundred) = (self.period(on), i128::from(Percent::HUNDRED.0));
        let days = self.day_count.days(from, on);
        let (rate, (over, under)) = match self.issue_price {
            Some(price) => (hundred - i128::from(price.0), (days, self.day_count.days(from, to))),
            None => (self.coupon.0.into(), self.years(from, on)),
        };
        Some(Accrual { from, to, days: days as u32, share: (rate * over, hundred * under.max(1)) })
    }
}
