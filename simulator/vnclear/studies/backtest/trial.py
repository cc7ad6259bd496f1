"""One way to set the rate, with its rate on each day, and how well that rate did."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import pairwise

from vnclear.studies.backtest.measures import Likelihood, christoffersen, kupiec, largest_rise


@dataclass(frozen=True)
class Day:
    """A close, and what a position held at it went on to gain or lose."""

    day: date
    close: Decimal
    # The day on which a position would be closed, and the price's move until then.
    until: date
    move: Decimal

    def breaches(self, rate: Decimal) -> bool:
        """Tells whether the move is beyond a rate. One that only just uses it up is covered."""
        return abs(self.move) > rate


@dataclass(frozen=True)
class Trial:
    """A method's rate on each of the days that it can be tested on."""

    name: str
    days: list[Day]
    rates: list[Decimal]
    # The chance of a breach that the model promises, and the closes in a close-out period.
    promised: float
    period: int
    # The days whose rate rests on an estimate from outside the range of its formula.
    out_of_range: set[date] = field(default_factory=set)

    @cached_property
    def breaches(self) -> list[tuple[Day, Decimal]]:
        pairs = zip(self.days, self.rates, strict=True)
        return [(day, rate) for day, rate in pairs if day.breaches(rate)]

    @property
    def falls(self) -> int:
        return sum(day.move < 0 for day, _ in self.breaches)

    @property
    def expected(self) -> float:
        return self.promised * len(self.days)

    @property
    def coverage(self) -> float:
        return 1 - len(self.breaches) / len(self.days)

    @property
    def kupiec(self) -> Likelihood:
        return kupiec(len(self.days), len(self.breaches), self.promised)

    @property
    def finding(self) -> str:
        if not self.kupiec.rejects:
            return "not rejected"
        return "too many" if len(self.breaches) > self.expected else "too few"

    @cached_property
    def christoffersen(self) -> Likelihood | None:
        """The test of independence, on the periods that run end to end from the first day."""
        return christoffersen(list(map(Day.breaches, self.days, self.rates))[:: self.period])

    @property
    def mean_rate(self) -> Decimal:
        return sum(self.rates, Decimal(0)) / len(self.rates)

    def extra_margin(self, base: "Trial") -> Decimal:
        """Returns the share by which the mean rate is above another's, on this trial's days."""
        return sum(self.rates) / sum(base.rates[-len(self.rates) :], Decimal(0)) - 1

    @property
    def peak_to_trough(self) -> Decimal:
        return max(self.rates) / min(self.rates)

    @cached_property
    def rise(self) -> tuple[int, int]:
        return largest_rise(self.rates)

    @property
    def largest_fall(self) -> Decimal:
        """The most that the rate lost from one close to the next."""
        return max([Decimal(0), *(before - after for before, after in pairwise(self.rates))])
