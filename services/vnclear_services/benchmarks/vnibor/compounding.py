"""The compounded index and its averages (5.4, 5.5)."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise

from vnclear_services.benchmarks.figures import Figure, percent, rounded
from vnclear_services.market.months import add_months

DECIMALS = 8


def grow(index: Decimal, rate: Decimal, days: int, day_count: int = 365) -> Decimal:
    return index * (1 + days * rate / day_count)


def compound(
    rates: Mapping[date, Decimal], base_date: date, base_value: Decimal, day_count: int = 365
) -> dict[date, Decimal]:
    """Returns the unrounded index on the base date, which needs a rate, and each later day."""
    index = {base_date: base_value}
    for before, day in pairwise(sorted(day for day in rates if day >= base_date)):
        index[day] = grow(index[before], rates[before], (day - before).days, day_count)
    return index


def index_figure(
    index: Mapping[date, Decimal], rates: Mapping[date, Decimal], days: Sequence[date]
) -> Figure:
    """Explains the index on the last of `days`, which are its business days so far."""
    value = rounded(index[days[-1]], DECIMALS)
    if len(days) == 1:
        return Figure(value, "base", "The index starts at its base value.")
    before, day = days[-2:]
    used = {
        "date": before,
        "index": rounded(index[before], DECIMALS),
        "overnight_rate": percent(rates[before]),
        "days": (day - before).days,
    }
    step = "The previous index x (1 + days x the previous overnight rate / 365)."
    return Figure(value, "compounded", step, [used])


def average(index: Mapping[date, Decimal], months: int, days: Sequence[date]) -> Figure:
    """Returns the average, in percent, up to the last of the index's business `days`.

    Assumed: the ratio is of the published values, so that a reader can repeat it.
    """
    wanted = add_months(days[-1], -months)
    if not (place := bisect_right(days, wanted)):
        return Figure(None, "unavailable", f"It needs the index on {wanted}, before its first day.")
    start, end = days[place - 1], days[-1]
    first, last = rounded(index[start], DECIMALS), rounded(index[end], DECIMALS)
    if first <= 0:
        return Figure(None, "unavailable", f"The index was not above zero on {start}.")
    return Figure(
        rounded(100 * (last / first - 1) * 365 / (end - start).days, 5),
        "compounded",
        f"100 x (the ratio of the index - 1) x 365 / {(end - start).days} days.",
        [{"date": start, "index": first}, {"date": end, "index": last}],
    )
