//! The columns of `instruments.csv` that give a bond's terms (BND).

use arrayvec::ArrayVec;
use jiff::civil::Date;
use uncross_core::{Amount, Bond, DayCount, Percent};

use crate::number::Notation;
use crate::render::or;
use crate::report::{folded, quoted};
use crate::table::Row;
use crate::{Calendar, value};

const COLUMNS: [&str; 13] = [
    "coupon",
    "coupons_a_year",
    "day_count",
    "interest_from",
    "maturity",
    "first_coupon",
    "last_coupon",
    "end_of_month",
    "issue_price",
    "repayments",
    "missed_coupon",
    "missed_repayment",
    "default_notice",
];

/// `None` if the row has none of them, or a fault in one that is needed.
pub(crate) fn read(row: Row, calendar: &Calendar) -> Option<Bond> {
    if COLUMNS.iter().all(|column| row.text(column).is_empty()) {
        return None;
    }
    let number = row.table.notation;
    ["coupon", "issue_price"].iter().for_each(|column| row.refuse_split_number(column));
    let coupon = row.get("coupon", |text| number.percent(text));
    // No convention is assumed: a wrong one gives wrong money on every trade.
    let periodic = coupon.is_some_and(|it| it.raw() > 0).then_some("coupons_a_year");
    for column in ["coupon", "day_count", "interest_from", "maturity"].into_iter().chain(periodic) {
        if row.text(column).is_empty() {
            row.fault(column, "a bond's terms need it");
        }
    }
    let date = |column| row.get(column, value::date);
    let (from, maturity) = (date("interest_from"), date("maturity"));
    let mut bond = Bond::new(coupon.unwrap_or(Percent::whole(0)), Date::MIN, Date::MAX);
    bond.coupons_a_year = row.get("coupons_a_year", |it| number.whole(it, 1..=12)).unwrap_or(1);
    bond.day_count = row.get("day_count", day_count).unwrap_or_default();
    (bond.first_coupon, bond.last_coupon) = (date("first_coupon"), date("last_coupon"));
    bond.end_of_month = row.get("end_of_month", value::switch).unwrap_or(true);
    bond.issue_price = row.get("issue_price", |it| number.price(it.trim_end_matches('%').trim()));
    bond.repayments = row.get("repayments", |it| repayments(it, number)).unwrap_or_default();
    (bond.missed_coupon, bond.missed_repayment) = (date("missed_coupon"), date("missed_repayment"));
    bond.accrual_stops = date("default_notice").map(|notice| calendar.next_working_day(notice));
    (bond.issue_date, bond.maturity) = from.zip(maturity)?;
    coupon.map(|_| bond)
}

fn day_count(text: &str) -> Result<DayCount, String> {
    match folded(text).replace("actual", "act").as_str() {
        "actacticma" | "actactisma" => Ok(DayCount::ActActIcma),
        "act365f" | "act365fixed" => Ok(DayCount::Act365),
        name => value::choice(name, DayCount::ALL, DayCount::name).map_err(|_| {
            format!("{} is not one of ACT/ACT, ACT/365, ACT/360 and 30E/360", quoted(text))
        }),
    }
}

type Repayments = ArrayVec<(Date, Amount), { Bond::REPAYMENTS_MAX }>;

/// Pairs of a date and an amount: `2028-06-15:250 2029-06-15:250`.
fn repayments(text: &str, number: Notation) -> Result<Repayments, String> {
    let mut all = Repayments::new();
    for pair in text.split([' ', ';']).filter(|pair| !pair.is_empty()) {
        let example =
            || format!("{} is not a date and an amount, as in 2028-06-15:250", quoted(pair));
        let (date, amount) = pair.split_once(':').ok_or_else(example)?;
        let repayment = (value::date(date)?, number.price(amount)?);
        all.try_push(repayment).map_err(|_| format!("there can be at most {}", all.capacity()))?;
    }
    Ok(all)
}

/// What [`read`] reads back.
pub(crate) fn cells(bond: Option<&Bond>) -> impl Iterator<Item = (&'static str, String)> {
    let cells = bond.map(|it| {
        let repayments = it.repayments.iter().map(|(date, amount)| format!("{date}:{amount}"));
        [
            it.coupon.to_string(),
            it.coupons_a_year.to_string(),
            it.day_count.name().to_owned(),
            it.issue_date.to_string(),
            it.maturity.to_string(),
            or(it.first_coupon, ""),
            or(it.last_coupon, ""),
            or((!it.end_of_month).then_some("no"), ""),
            or(it.issue_price, ""),
            repayments.collect::<Vec<_>>().join(" "),
            or(it.missed_coupon, ""),
            or(it.missed_repayment, ""),
            or(it.accrual_stops.and_then(|stop| stop.yesterday().ok()), ""),
        ]
    });
    COLUMNS.into_iter().zip(cells.unwrap_or_default())
}
