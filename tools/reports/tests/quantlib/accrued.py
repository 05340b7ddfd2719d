"""Reads bonds and dates as JSON, and prints what QuantLib accrues, and on which principal."""

import json
import sys
from typing import Any

import QuantLib as ql

PRINCIPAL = 1000.0


def day(text: str) -> ql.Date:
    return ql.DateParser.parseISO(text)


def accrued(terms: dict[str, Any], dates: list[str]) -> list[tuple[float, float]]:
    months, end_of_month = 12 // terms["coupons_a_year"], terms["end_of_month"]
    first, last = day(terms["first_coupon"]), day(terms["last_coupon"])

    def between(start: ql.Date, end: ql.Date, *odd_ends: ql.Date) -> ql.Schedule:
        tenor, calendar, rule = ql.Period(months, ql.Months), ql.NullCalendar(), ql.Unadjusted
        backward = ql.DateGeneration.Backward
        return ql.Schedule(
            start, end, tenor, calendar, rule, rule, backward, end_of_month, *odd_ends
        )

    def moved(date: ql.Date, periods: int) -> ql.Date:
        return ql.NullCalendar().advance(
            date, periods * months, ql.Months, ql.Unadjusted, end_of_month
        )

    schedule = between(day(terms["issue_date"]), day(terms["maturity"]), first, last)
    # ICMA measures an odd period by the regular ones that it overlaps. Left to find those itself,
    # QuantLib loses the month's end in a long first period, or stretches a long last one.
    regular = between(moved(first, -3), moved(last, 3))
    day_count = {
        "ACT/ACT": ql.ActualActual(ql.ActualActual.ISMA, regular),
        "ACT/365": ql.Actual365Fixed(),
        "ACT/360": ql.Actual360(),
        "30E/360": ql.Thirty360(ql.Thirty360.European),
    }[terms["day_count"]]
    notionals = [
        PRINCIPAL - sum(float(amount) for due, amount in terms["repayments"] if day(due) <= start)
        for start in list(schedule)[:-1]
    ]
    rate = float(terms["coupon"].removesuffix("%")) / 100
    bond = ql.AmortizingFixedRateBond(0, notionals, schedule, [rate], day_count, ql.Unadjusted)
    return [(bond.accruedAmount(day(on)), bond.notional(day(on))) for on in dates]


if __name__ == "__main__":
    json.dump([accrued(terms, dates) for terms, dates in json.load(sys.stdin)], sys.stdout)
