"""Sets a rate at each close, from what was known then, and looks at what the price did next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from vnclear.studies.backtest.measures import kupiec, largest_rise, promised_breach_rate
from vnclear_services.market.margin.value_at_risk import estimate
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.settings.margin_rate import ValueAtRisk

# Kupiec's test rejects a coverage whose p-value is below this.
SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class Day:
    day: date
    close: Decimal
    # The day on which a position would be closed, and the price's move until then.
    until: date
    move: Decimal
    # Whether the model's rate came from outside the range of its expansion.
    out_of_range: bool


@dataclass(frozen=True)
class Trial:
    """One way to set the rate, with its rate on each of the days."""

    name: str
    days: list[Day]
    rates: list[Decimal]
    promised: float

    @cached_property
    def breaches(self) -> list[tuple[Day, Decimal]]:
        """A move that only just uses up the margin is covered."""
        pairs = zip(self.days, self.rates, strict=True)
        return [(day, rate) for day, rate in pairs if abs(day.move) > rate]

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
    def kupiec(self) -> tuple[float, float]:
        return kupiec(len(self.days), len(self.breaches), self.promised)

    @property
    def finding(self) -> str:
        if self.kupiec[1] >= SIGNIFICANCE:
            return "not rejected"
        return "too many" if len(self.breaches) > self.expected else "too few"

    @property
    def mean_rate(self) -> Decimal:
        return sum(self.rates, Decimal(0)) / len(self.rates)

    @property
    def peak_to_trough(self) -> Decimal:
        return max(self.rates) / min(self.rates)

    @cached_property
    def rise(self) -> tuple[int, int]:
        return largest_rise(self.rates)


@dataclass(frozen=True)
class Backtest:
    rules: ValueAtRisk
    days: list[Day]
    # The model first.
    trials: list[Trial]


def replay(
    closes: Mapping[date, Decimal], rules: ValueAtRisk, fixed: Sequence[Decimal]
) -> Backtest:
    """Tests each day that has a whole window before it, and a whole close-out period after."""
    dates, prices, ahead = list(closes), list(closes.values()), rules.liquidation_days
    if len(dates) < (needed := rules.window + 1 + ahead):
        cause = f"{len(dates)} closes, and a backtest needs {needed} for its first day"
        raise Refusal(Reason.TOO_FEW_PRICES, cause)
    floats, days, rates = list(map(float, prices)), [], []
    for place in range(rules.window, len(dates) - ahead):
        found = estimate(floats[place - rules.window : place + 1], rules)
        move = prices[place + ahead] / prices[place] - 1
        days.append(
            Day(dates[place], prices[place], dates[place + ahead], move, bool(found.warning))
        )
        rates.append(found.rate)
    promised = promised_breach_rate(rules.critical_value)
    trials = [Trial(f"fixed {r.normalize():%}", days, [r] * len(days), promised) for r in fixed]
    return Backtest(rules, days, [Trial("model", days, rates, promised), *trials])
