"""The market data that a valuation draws on, and a fund's books."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from vnclear_services.benchmarks.actions import Action
from vnclear_services.benchmarks.figures import Entry, number
from vnclear_services.market.settings.benchmark_setup import HoldingSetup

TWO_WEEKS = 14


@dataclass(frozen=True)
class Close:
    day: date
    price: Decimal


@dataclass(frozen=True)
class Trade:
    """It has a yield, a clean price as it was reported, or both."""

    day: date
    code: str
    id: str
    ytm: Decimal | None
    price: Decimal | None
    # Of day, if it is known.
    time: int | None = None
    # Empty for an outright trade.
    type: str = ""


@dataclass(frozen=True)
class Quote:
    """`figure` is a bond's yield or a share's price."""

    day: date
    provider: str
    figure: Decimal


@dataclass
class Records:
    curve: dict[str, Decimal]
    # By code.
    closes: dict[str, Close] = field(default_factory=dict)
    statuses: dict[str, str] = field(default_factory=dict)
    yields: dict[str, list[Quote]] = field(default_factory=dict)
    prices: dict[str, list[Quote]] = field(default_factory=dict)
    # Those of the last two weeks, as they came in.
    trades: list[Trade] = field(default_factory=list)
    # None for the curve that the scenario opens with.
    curve_day: date | None = None
    # By code, oldest first: those that have gone ex. Closes and quotes stay as they were given.
    actions: dict[str, list[Action]] = field(default_factory=dict)

    def status_of(self, holding: HoldingSetup) -> str:
        return self.statuses.get(holding.code, holding.status)

    def adjusted(self, code: str, day: date, price: Decimal) -> tuple[Decimal, list[Entry]]:
        """Returns a share's price of `day` after the corporate actions since, and each step."""
        steps: list[Entry] = []
        for action in self.actions.get(code, ()):
            if day < action.ex_date:
                before, price = price, action.reference_price(price)
                steps.append(
                    adjustment(action.decided_at(before), f"price of {day}", before, price)
                )
        return price, steps


def adjustment(action: Action, what: str, before: Decimal | int, after: Decimal | int) -> Entry:
    figures = {"before": number(Decimal(before), 2), "after": number(Decimal(after), 2)}
    return {"ex_date": action.ex_date, "adjusted": what, **figures, "action": action.in_words()}


@dataclass
class Fund:
    units: Decimal
    cash: int
    receivables: int
    liabilities: int
    # A list, as a converted bond's shares may lie beside others of the same code.
    holdings: list[HoldingSetup]
    # By code: what corporate actions have done to the holding.
    adjustments: dict[str, list[Entry]] = field(default_factory=dict)
    # By code: an empty lot of what it has sold, whose terms a later purchase takes.
    sold_out: dict[str, HoldingSetup] = field(default_factory=dict)

    @property
    def lots_ever(self) -> list[HoldingSetup]:
        return [*self.holdings, *self.sold_out.values()]
