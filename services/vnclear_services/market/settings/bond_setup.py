"""A bond's terms, as a scenario gives them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated

from vnclear_services.market.bonds import ACTUAL_365, ACTUAL_ACTUAL, Bond
from vnclear_services.market.settings.benchmark_words import one_of
from vnclear_services.market.value_types import (
    Code,
    ContractCode,
    Count,
    Day,
    Form,
    Ratio,
    Share,
)


def frequency(text: str) -> int:
    """3 and 6 are refused: they are more likely the months between coupons."""
    if not re.fullmatch(r"1|2|4|12", text):
        raise ValueError(
            f"expected the number of coupons a year, 1, 2, 4 or 12, found {text[:60]!r}"
        )
    return int(text)


Frequency = Annotated[int, Form(frequency)]
DayCount = Annotated[str, Form(one_of(ACTUAL_ACTUAL, ACTUAL_365))]


def usual_day_count(is_corporate: bool, coupons_a_year: int) -> str:
    """Assumed: a company that pays more than once a year counts each period's days over 365."""
    return ACTUAL_365 if is_corporate and coupons_a_year > 1 else ACTUAL_ACTUAL


def schedule_faults(bond: Bond) -> Iterator[tuple[str, str]]:
    """Yields the key at fault, with the cause, if the dates make no schedule of coupons."""
    issue, first = bond.issue_date, bond.first_coupon
    if issue and issue >= bond.maturity:
        yield "issue_date", "must be before the maturity"
    elif first and not issue:
        yield "first_coupon", "needs `issue_date`, from which the first period runs"
    elif first and issue:
        short = bond.regular_period(issue)[1]
        dates = sorted({short, min(bond.regular_period(short)[1], bond.maturity)})
        if first not in dates:
            counted = f"counted back from the maturity at {bond.frequency} a year"
            yield (
                "first_coupon",
                f"must be {' or '.join(map(str, dates))}, as coupons are {counted}",
            )


@dataclass(frozen=True, kw_only=True)
class BondSetup:
    code: Code
    coupon: Share
    maturity: Day
    frequency: Frequency = 1
    issue_date: Day | None = None
    first_coupon: Day | None = None
    day_count: DayCount = ""
    issuer: Annotated[str, Form(one_of("treasury", "guaranteed", "bill", "other"))] = "treasury"
    listed_amount: Count | None = None
    conversion_factors: dict[ContractCode, Ratio] = field(default_factory=dict)

    def bond(self) -> Bond:
        day_count = self.day_count or usual_day_count(self.issuer == "other", self.frequency)
        dates = self.issue_date, self.first_coupon
        return Bond(self.coupon, self.maturity, self.frequency, *dates, day_count)
