"""Sets each method's rate from what was known at a close, and looks at what the price did next."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

from vnclear.errors import input_error
from vnclear.readers.notices import warn
from vnclear.readers.tables import TableFile
from vnclear.studies.backtest.measures import promised_breach_rate
from vnclear.studies.backtest.questions import VN30F, Questions, closes_until
from vnclear.studies.backtest.trial import Day, Trial
from vnclear_services.market.margin.rate_review import is_review_day, reviewed_rate
from vnclear_services.market.margin.value_at_risk import Estimate, estimate
from vnclear_services.market.settings.margin_rate import (
    DECISION_26,
    DECISION_26_WINDOW,
    TOOLS,
    ValueAtRisk,
)
from vnclear_services.market.settings.rules import Rules

NOTICE_DAYS = Rules.margin_rate_notice_days
# The sizes at which a comparison tries the tools that the model does not use. The two of 25% are
# those of EU Regulation 153/2013, Art. 28; the others are assumed.
_USUAL_SIZES = {
    "floor": Decimal("0.06"),
    "buffer": Decimal("0.25"),
    "stressed_weight": Decimal("0.25"),
    "fall_limit": Decimal("0.10"),
}


@dataclass(frozen=True)
class Backtest:
    """The methods that were tested on one series of closes."""

    questions: Questions
    model: Trial
    # The fixed rates, and the rate in force.
    given: list[Trial]
    # Empty unless a comparison was asked for. The first is the estimate reset daily.
    compared: list[Trial]
    # What extra margin is measured from: the model without tools, as operated in a comparison.
    base: Trial

    @property
    def trials(self) -> list[Trial]:
        return [self.model, *self.given, *self.compared]


def rate_name(rate: Decimal) -> str:
    return f"{rate.normalize():%}"


def tool_name(tool: str, size: Decimal) -> str:
    return f"{tool.replace('_', ' ')} {rate_name(size)}"


def _without(rules: ValueAtRisk, *tools: str) -> ValueAtRisk:
    return replace(rules, **{tool: getattr(ValueAtRisk, tool) for tool in tools})


class _Bench:
    """The days that a formula can be tested on, with its estimate at each of their closes.

    A day is tested if it has a whole window before it, and a whole close-out period after.
    """

    def __init__(self, closes: Mapping[date, Decimal], rules: ValueAtRisk, promised: float) -> None:
        self._promised, self._period = promised, rules.liquidation_days
        dates, prices = list(closes), list(closes.values())
        floats = list(map(float, prices))
        self.days: list[Day] = []
        self._estimates: list[Estimate] = []
        for place in range(rules.window, len(dates) - self._period):
            end = place + self._period
            move = prices[end] / prices[place] - 1
            self.days.append(Day(dates[place], prices[place], dates[end], move))
            self._estimates.append(estimate(floats[place - rules.window : place + 1], rules))

    def given(self, name: str, rates: list[Decimal]) -> Trial:
        return Trial(name, self.days, rates, self._promised, self._period)

    def reviewed(self, name: str, rules: ValueAtRisk) -> Trial:
        """Reviews the rate on the calendar and with notice, or else daily and at once.

        The first day's review applies at once in either case, so that both have the same days.
        """
        notice = NOTICE_DAYS if rules.scheduled else 0
        # By the place of the day on which a rate starts to apply: the rate, and its estimate.
        announced: dict[int, tuple[Decimal, Estimate]] = {}
        worst, last = Decimal(0), None
        rates, out_of_range = [], set()
        for place, (day, found) in enumerate(zip(self.days, self._estimates, strict=True)):
            worst = max(worst, found.rate)
            if not (place and notice) or is_review_day(day.day, self.days[place - 1].day, rules):
                last = reviewed_rate(found.rate, worst, last, rules)
                announced[place + notice if place else 0] = last, found
            if place in announced:
                rate, basis = announced[place]
            rates.append(rate)
            if basis.warning:
                out_of_range.add(day.day)
        return replace(self.given(name, rates), out_of_range=out_of_range)


def _tools_compared(bench: _Bench, plain: ValueAtRisk, asked: ValueAtRisk) -> Iterator[Trial]:
    """Yields each tool by itself, and then all together."""
    sizes: dict[str, Any] = _USUAL_SIZES | asked.tools
    for tool, size in sizes.items():
        yield bench.reviewed(tool_name(tool, size), replace(plain, **{tool: size}))
    yield bench.reviewed("all four tools", replace(plain, **sizes))


def _decision_26(
    closes: Mapping[date, Decimal], plain: ValueAtRisk, promised: float
) -> list[Trial]:
    """Returns Decision 26's formula as a method, unless the closes are too few for it."""
    rules = replace(plain, formula=DECISION_26, window=max(plain.window, DECISION_26_WINDOW))
    if len(closes) < (needed := _closes_needed(rules)):
        warn(f"Decision 26 is left out, since it needs {needed} closes and there are {len(closes)}")
        return []
    return [_Bench(closes, rules, promised).reviewed("Decision 26", rules)]


def _closes_needed(rules: ValueAtRisk) -> int:
    return rules.window + 1 + rules.liquidation_days


def replay(closes: Mapping[date, Decimal], asked: Questions) -> Backtest:
    """Tests every method that is asked for, and warns of each tool that changed nothing."""
    rules, promised = asked.rules, promised_breach_rate(asked.rules.z)
    bench = _Bench(closes, rules, promised)
    model = bench.reviewed("model", rules)
    for tool in asked.named_tools:
        if bench.reviewed("", _without(rules, tool)).rates == model.rates:
            warn(f"the {tool_name(tool, getattr(rules, tool))} changes no rate on these prices")
    given = [bench.given(f"fixed {rate_name(r)}", [r] * len(bench.days)) for r in asked.fixed]
    if asked.in_force:
        given.append(bench.given("in force", [VN30F.margin_rate(day.day) for day in bench.days]))
        if bench.days[0].day < VN30F.launch:
            warn(f"VN30F opened on {VN30F.launch}; its first rate stands in for the days before")
    plain = replace(_without(rules, *TOOLS), scheduled=rules.scheduled or asked.compare)
    base, compared = bench.reviewed("as operated" if plain.scheduled else "daily", plain), []
    if asked.compare:
        daily = bench.reviewed("daily", replace(plain, scheduled=False))
        compared = [daily, base, *_tools_compared(bench, plain, rules)]
        if rules.formula != DECISION_26:
            compared += _decision_26(closes, plain, promised)
    return Backtest(asked, model, given, compared, base)


def replay_file(file: TableFile, asked: Questions) -> Backtest:
    """Reads a table of closes and tests it. Raises InputError."""
    closes = closes_until(file, asked.last)
    if len(closes) < (needed := _closes_needed(asked.rules)):
        cause = f"{len(closes)} closes, and a backtest needs {needed} for its first day"
        raise input_error(cause, file.path)
    return replay(closes, asked)
