"""The bond indices' publisher: it collects the day's inputs, and recalculates after an error."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from vnclear_api.v1 import benchmark_instructions_pb2 as events
from vnclear_api.v1.instructions_pb2 import YieldCurve
from vnclear_services.benchmarks import bond_trades
from vnclear_services.benchmarks.bond_index.baskets import BASKETS
from vnclear_services.benchmarks.bond_index.evening import Evening, Inputs, Result, opening
from vnclear_services.benchmarks.bond_index.formulas import AVERAGES, INDICES
from vnclear_services.benchmarks.bond_index.ladder import Quote, Trade
from vnclear_services.benchmarks.figures import Figure, rounded
from vnclear_services.benchmarks.publisher import (
    BasePublisher,
    PublisherState,
    curve_points,
    optional_rate,
    require_any,
)
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market import value_types
from vnclear_services.market.clock import day_of, instant
from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import BondIndexSetup

NOTICE = "HNX.NOTICE"


@dataclass(kw_only=True)
class BondIndexState(PublisherState):
    due: int
    last: Result
    # Every day's, so that any day can be worked out again.
    inputs: dict[date, Inputs] = field(default_factory=dict)


def _settings(market: Market) -> BondIndexSetup:
    assert market.setup.benchmarks.bond_index
    return market.setup.benchmarks.bond_index


class Publisher(BasePublisher[BondIndexState]):
    role, state_type = "bond_index", BondIndexState

    def __init__(self, market: Market, outbox: Outbox, state: BondIndexState) -> None:
        super().__init__(market, outbox, state)
        self._settings = _settings(market)
        self.handlers = {
            "yield_curve": self._take_curve,
            "bond_trade": self._take_trade,
            "bond_quote": self._take_quote,
            "change_listing": self._change_listing,
            "correct_bond_trade": self._correct_trade,
            "correct_bond_quote": self._correct_quote,
            "correct_yield_curve": self._correct_curve,
        }

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> BondIndexState:
        times = [_settings(market).publication]
        due = market.calendar.next_time(instant(market.setup.start) - 1, times)
        return BondIndexState(due=due, last=opening(market))

    def series_patterns(self) -> list[str]:
        figures = [f"{name}.{each}" for name in BASKETS for each in (*INDICES, *AVERAGES, "BASKET")]
        bonds = [f"BOND.{code}" for code in self.market.bonds]
        return [NOTICE, *(f"HNX.{name}" for name in figures + bonds)]

    def wake_at(self) -> int:
        return self.state.due

    def wake(self) -> None:
        evening = self._evening(self.clock.today, self.state.last)
        for series, figure in evening.figures.items():
            self.publish(series, figure)
        self.state.last = evening.result
        self.state.due = self.market.calendar.next_time(
            self.clock.now, [self._settings.publication]
        )

    def _inputs(self, day: date) -> Inputs:
        return self.state.inputs.setdefault(day, Inputs())

    def _evening(self, day: date, last: Result) -> Evening:
        return Evening(self.market, self._settings, day, last, self._inputs(day))

    def _take_curve(self, event: YieldCurve) -> None:
        inputs = self._inputs(day_of(self.state.due))
        inputs.curve, inputs.corrected_points = curve_points(event.points), {}

    def _require_bond(self, code: str) -> None:
        """A fund may hold listed bonds that the market's `bonds` do not name."""
        valuation = self.market.setup.benchmarks.valuation
        held = (
            holding.code
            for fund in (valuation.funds if valuation else ())
            for holding in fund.holdings
        )
        if code not in self.market.bonds and code not in held:
            raise Refusal(Reason.UNKNOWN_SECURITY, code)

    def _ytm(self, code: str, day: date, event: Any) -> Decimal:
        require_any(event, "ytm", "price")
        terms = self.market.bonds[code]
        if terms.maturity <= day:
            raise Refusal(Reason.WRONG_TERMS, f"{code} matured on {terms.maturity}")
        if not event.price:
            return value_types.rate(event.ytm)
        bond, part = terms.bond(), bond_trades.require_scale(Decimal(event.price))
        if not event.ytm:
            return rounded(bond.yield_at(day, float(part)), 8)
        # The index works in yields, so of the two it takes that.
        if gap := bond_trades.disagreement(bond, day, part, ytm := value_types.rate(event.ytm)):
            self.warn_of_event(f"a trade in {code}: {gap}")
        return ytm

    def _take_trade(self, event: events.BondTrade) -> None:
        # The valuation knows what the funds hold by now, and refuses a trade in anything else.
        if not self.market.setup.benchmarks.valuation:
            self._require_bond(event.code)
        day = self.day_given(event.date)
        if event.code in self.market.bonds and day >= self.market.setup.start:
            self.require_open(day)
            ytm = self._ytm(event.code, day, event)
            kind = "" if bond_trades.is_outright(event.type) else event.type
            trade = Trade(event.id or self.reference, event.code, event.value, ytm, kind)
            self._inputs(day).trades.append(trade)
            self._recalculate(day, f"trade {trade.id} of {day} was reported late")

    def _take_quote(self, event: events.BondQuote) -> None:
        self._require_bond(event.code)
        self.require_open(today := self.clock.today)
        require_any(event, "bid", "offer")
        if event.system == "curve" and not (event.bid and event.offer):
            raise Refusal(Reason.WRONG_TERMS, "a curve-system quote needs both bid and offer")
        sides = optional_rate(event.bid), optional_rate(event.offer)
        quote = Quote(event.id or self.reference, event.code, event.system == "curve", *sides)
        self._inputs(today).quotes.append(quote)
        self._recalculate(today, f"quote {quote.id} of {today} was reported late")

    def _change_listing(self, event: events.ChangeListing) -> None:
        self._require_bond(event.code)
        self.require_open(today := self.clock.today)
        inputs = self._inputs(today)
        before = (self.state.last.listed | inputs.listings).get(event.code, 0)
        change = event.listed_amount - before
        if {"reopening": change < 0, "buy_back": change > 0, "swap": False}[event.cause]:
            detail = f"a {event.cause} cannot take {before:,} to {event.listed_amount:,}"
            raise Refusal(Reason.WRONG_TERMS, detail)
        inputs.listings[event.code] = event.listed_amount
        self._recalculate(today, f"the listing of {event.code} was reported late")

    def _place(self, items: Sequence[Trade | Quote], name: str, day: date) -> int:
        places = [place for place, item in enumerate(items) if item.id == name]
        if len(places) != 1:
            raise Refusal(Reason.UNKNOWN_INPUT, f"{len(places)} inputs of {day} have the id {name}")
        return places[0]

    def _correct_trade(self, event: events.CorrectBondTrade) -> None:
        require_any(event, "value", "ytm", "price", "cancel")
        day = self.day_given(event.date)
        trades = self.state.inputs.get(day, Inputs()).trades
        if self.market.setup.benchmarks.valuation and all(t.id != event.id for t in trades):
            # It may be in a bond that only a fund holds. If not, the valuation refuses it.
            return
        old = trades[place := self._place(trades, event.id, day)]
        if event.cancel:
            del trades[place]
        else:
            ytm = self._ytm(old.code, day, event) if event.ytm or event.price else old.ytm
            trades[place] = replace(old, value=event.value or old.value, ytm=ytm)
        self._recalculate(day, f"trade {event.id} of {day} was wrong")

    def _correct_quote(self, event: events.CorrectBondQuote) -> None:
        require_any(event, "bid", "offer", "cancel")
        day = self.day_given(event.date)
        quotes = self.state.inputs.get(day, Inputs()).quotes
        old = quotes[place := self._place(quotes, event.id, day)]
        if event.cancel:
            del quotes[place]
        else:
            bid = value_types.rate(event.bid) if event.bid else old.bid
            offer = value_types.rate(event.offer) if event.offer else old.offer
            quotes[place] = replace(old, bid=bid, offer=offer)
        self._recalculate(day, f"quote {event.id} of {day} was wrong")

    def _correct_curve(self, event: events.CorrectYieldCurve) -> None:
        require_any(event, "points")
        self.require_open(day := self.day_given(event.date))
        if day < self.market.setup.start:
            raise Refusal(Reason.UNKNOWN_INPUT, f"{day} is before the index's first day")
        self._inputs(day).corrected_points.update(curve_points(event.points))
        self._recalculate(day, f"the curve of {day} was wrong")

    def _recalculate(self, first: date, error: str) -> None:
        """III.2: a serious error is announced, and a small one corrected without notice."""
        state, next_day = self.state, day_of(self.state.due)
        if first >= next_day:
            return
        published = {(each.day, each.series): each for each in state.published if each.day >= first}
        changed: list[tuple[date, str, Figure]] = []
        result, largest = opening(self.market), Decimal(0)
        for day in sorted(day for day in state.inputs if day < next_day):
            evening = self._evening(day, result)
            result = evening.result
            for series, figure in evening.figures.items() if day >= first else ():
                old = published.get((day, series))
                was = Decimal(old.value) if old and old.value else None
                if was != figure.value:
                    workings = figure.workings | {"error": error, "replaces": was}
                    changed.append((day, series, replace(figure, workings=workings)))
                    if was and figure.value and series.rpartition(".")[2] in INDICES:
                        largest = max(largest, abs(figure.value - was))
        state.last = result
        if serious := largest >= self._settings.serious_error:
            step = f"The indices are recalculated from {first}, by up to {largest} points: {error}."
            self.publish(NOTICE, Figure(None, "recalculated", step))
        for day, series, figure in changed:
            self.publish(
                series, replace(figure, flag="recalculated" if serious else "adjusted"), day
            )
