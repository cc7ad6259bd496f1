"""Which deposit deals count, and for which tenor (4.1, 5.1.1)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal

from vnclear_services.benchmarks.figures import Entry, percent
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.clock import DAY, at, day_of, stamp
from vnclear_services.market.months import add_months, month_end
from vnclear_services.market.settings.benchmark_setup import VNIBOR_TENORS, VniborSetup

OPENS, CLOSES = at(9), at(15)
# Assumed: the methodology does not publish them.
_WINDOWS = {"ON": 0, "SW": 1, "2W": 2, "1M": 3, "3M": 5}
_BUSINESS_DAYS = {"ON": 1, "SW": 5, "2W": 10}


@dataclass(frozen=True)
class Deal:
    id: str
    confirmed: int
    received: int
    lender: str
    borrower: str
    amount: int
    rate: Decimal
    settlement: date
    maturity: date
    # The lender or the borrower, if it is known.
    reported_by: str = ""

    @property
    def day(self) -> date:
        return day_of(self.confirmed)

    @property
    def terms(self) -> tuple[object, ...]:
        """All but the amount."""
        return self.day, self.lender, self.borrower, self.rate, self.settlement, self.maturity

    def matches(self, other: "Deal") -> bool:
        return (self.terms, self.amount) == (other.terms, other.amount)

    def entry(self) -> Entry:
        return {
            "id": self.id,
            "confirmed": stamp(self.confirmed),
            "lender": self.lender,
            "borrower": self.borrower,
            "amount": self.amount,
            "rate": percent(self.rate),
            "settlement": self.settlement,
            "maturity": self.maturity,
        }


def tenor_maturity(tenor: str, settlement: date, calendar: Calendar) -> date:
    if tenor in _BUSINESS_DAYS:
        return calendar.shift(settlement, _BUSINESS_DAYS[tenor])
    day = add_months(settlement, int(tenor[0]))
    if settlement == month_end(settlement):
        return calendar.roll_back(month_end(day))
    following = calendar.roll_forward(day)
    return following if following.month == day.month else calendar.roll_back(day)


def _tenor(
    settlement: date, maturity: date, windows: Mapping[str, int], calendar: Calendar
) -> tuple[str, bool]:
    """Returns the nearest tenor whose window holds the maturity; failing that, the nearest."""
    ranked: list[tuple[bool, timedelta, int]] = []
    for place, tenor in enumerate(VNIBOR_TENORS):
        due, window = tenor_maturity(tenor, settlement, calendar), windows[tenor]
        inside = calendar.shift(due, -window) <= maturity <= calendar.shift(due, window)
        ranked.append((not inside, abs(maturity - due), place))
    outside, _, place = min(ranked)
    return VNIBOR_TENORS[place], not outside


def clean(
    deals: Iterable[Sequence[Deal]], settings: VniborSetup, calendar: Calendar
) -> dict[str, list[tuple[Deal, str]]]:
    """Returns each tenor's deals, each with why it is dropped, or "" if it is eligible.

    `deals` has the reports of each. One that fits no tenor is listed under the nearest.
    """
    judged: list[tuple[Deal, str]] = []
    alike: dict[tuple[object, ...], list[Deal]] = {}
    for deal, *others in deals:
        if not all(map(deal.matches, others)):
            judged += [(report, "the two sides' reports differ") for report in (deal, *others)]
            continue
        judged += [(other, "the other side's report of the same deal") for other in others]
        if not OPENS <= deal.confirmed % DAY <= CLOSES:
            judged.append((deal, "not confirmed between 09:00 and 15:00"))
        elif deal.settlement not in (calendar.shift(deal.day, days) for days in range(3)):
            judged.append((deal, "does not settle on T, T+1 or T+2"))
        else:
            alike.setdefault(deal.terms, []).append(deal)
    for parts in alike.values():
        amount = sum(part.amount for part in parts)
        merged = replace(parts[0], id="+".join(part.id for part in parts), amount=amount)
        judged.append(
            (merged, f"below {settings.least_amount:,}" * (amount < settings.least_amount))
        )

    result: dict[str, list[tuple[Deal, str]]] = {tenor: [] for tenor in VNIBOR_TENORS}
    windows, tenors = _WINDOWS | settings.windows, {}
    for dates in {(deal.settlement, deal.maturity) for deal, _ in judged}:
        tenors[dates] = _tenor(*dates, windows, calendar)
    for deal, why in sorted(judged, key=lambda pair: pair[0].confirmed):
        tenor, fits = tenors[deal.settlement, deal.maturity]
        result[tenor].append((deal, why or "matures outside every tenor's window" * (not fits)))
    return result
