"""Runs cases on the real engine, and shares what they have in common.

All cases share the first day up to its prices. Those of one shock share the run up to the morning
of the default, and each stops as soon as its last draw is known.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.scenario.schema.events import EventReader, kind_of
from vnclear.scenario.script import Script
from vnclear.stress_testing.shocks import Event, Shock, price_events
from vnclear_services.market.clock import DAY, instant, stamp
from vnclear_services.market.layers import LAYERS, Owner
from vnclear_services.market.money import add
from vnclear_services.market.parties import is_own, member_of
from vnclear_services.market.setup import Setup
from vnclear_services.market.tables import DefaultRow, MemberRow


@dataclass(frozen=True)
class Base:
    """A scenario that ends on the last day of payments. It is all that a worker needs."""

    setup: Setup
    script: Script
    sale_discount: str


@dataclass(frozen=True)
class Outcome:
    draws: list[DefaultRow]
    layers: dict[str, int]
    # By member: what it has lost through others' defaults.
    losses: dict[str, int]
    recovered: int
    # All that the case added to the scenario.
    events: list[Event]

    def contagion(self, chosen: Collection[str]) -> tuple[str, ...]:
        return tuple(sorted({draw.defaulter for draw in self.draws} - {*chosen}))


class _Rows:
    """A sink that keeps only what a case's answer needs."""

    def __init__(self) -> None:
        self.draws: list[DefaultRow] = []
        self.owing: set[str] = set()

    def write(self, batch: Mapping[str, Sequence[Sequence[Any]]]) -> None:
        self.draws += [DefaultRow._make(row) for _, *row in batch.get("defaults", ())]
        if "members" in batch:
            members = (MemberRow._make(row) for _, *row in batch["members"])
            self.owing = {row.member for row in members if row.net_settlement < 0}


def _fail_to_pay(member: str) -> Event:
    return {"do": "fail_to_pay", "member": member, "all_losing_clients": "true"}


class CaseRunner:
    """Call `strike`, then `run` for any number of sets of defaulters."""

    def __init__(self, base: Base) -> None:
        setup, self._base, self._rows = base.setup, base, _Rows()
        self._engine = Engine(setup, base.script, LocalTransport(nodes_for(setup)), self._rows)
        self._reader = EventReader(setup)
        self.market = market = self._engine.market
        self.days = list(market.calendar.days(setup.start, setup.end))
        # In a whole run an event comes before the timetable's steps of its instant; one that is
        # added here comes after them. So added events keep to seconds that have no such step.
        times = market.timetable
        self._price_time = self._free(range(times.prices_fixed, 0, -1))
        self._failure_time = self._free(range(times.members_pay, 0, -1))
        self._is_plain = self._only_mornings_matter()
        last_payments = times.daily_payments if self._is_plain else times.day_closes
        self._sale_time = self._free(range(last_payments, DAY))
        self._engine.advance(instant(self.days[0], self._price_time))
        self._before_prices = self._engine.save()
        self._shock: Shock | None = None

    def _free(self, seconds: range) -> int:
        taken = set(vars(self.market.timetable).values())
        return next((second for second in seconds if second not in taken), seconds[0])

    def _only_mornings_matter(self) -> bool:
        """Tells whether no delivery and no fault can bring a draw later in the day."""
        listed, script = self.market.listing.listed(self.days[0]).values(), self._base.script
        if any(each.product.is_bond and each.last_day < self.days[-1] for each in listed):
            return False
        envelopes = script.request(0, len(script)).inbox
        return not any("engine" in kind_of(envelope.instruction).to for envelope in envelopes)

    def strike(self, shock: Shock) -> None:
        """Runs the shock's first day, and the next morning until members are about to pay."""
        if shock == self._shock:
            return
        self._shock = None
        self._prices = list(price_events(shock, self.market, self.days[:-1]))
        self._engine.restore(self._before_prices)
        self._first_events = self._play(self.days[0], self._price_time, self._prices[0])
        self._engine.advance(instant(self.days[1], self._failure_time))
        self._morning = self._engine.save()
        # With one payment to make, a member that owes nothing has nothing to fail in.
        one_payment = self._is_plain and len(shock.days) == 1
        self._can_fail = self._rows.owing if one_payment else set(self.market.members)
        self._outcomes: dict[tuple[str, ...], Outcome] = {}
        self._shock = shock

    def run(self, defaulters: Iterable[str]) -> Outcome:
        """Sets that differ only in members with nothing to pay share one run."""
        failing = tuple(member for member in defaulters if member in self._can_fail)
        if failing not in self._outcomes:
            self._outcomes[failing] = self.run_afresh(failing)
        return self._outcomes[failing]

    def run_afresh(self, defaulters: Collection[str]) -> Outcome:
        self._engine.restore(self._morning)
        self._rows.draws = []
        events, failures = list(self._first_events), [_fail_to_pay(m) for m in defaulters]
        for day, prices in zip(self.days[1:], [*self._prices[1:], []], strict=True):
            events += self._play(day, self._failure_time, failures)
            events += self._play(day, self._price_time, prices)
        last, times = self.days[-1], self.market.timetable
        known = times.shortfall_report if self._is_plain else self._sale_time
        self._engine.advance(instant(last, known))
        events += self._play(last, self._sale_time, self._sales())
        return self._outcome(events)

    def _play(self, day: date, time_of_day: int, events: list[Event]) -> list[Event]:
        """Returns the events with their time."""
        now = instant(day, time_of_day)
        if events:
            self._engine.advance(now)
        for event in events:
            self._engine.inject(self._reader.read(event), "stress")
        return [{"at": stamp(now)} | event for event in events]

    def _sales(self) -> list[Event]:
        """Returns a sale for each defaulter that has pledged securities of its own."""
        if not self._rows.draws or not (self.market.bonds or self.market.securities):
            return []
        holders = {
            member_of(row.account)
            for row in self._engine.inspect("holdings")["holdings"]
            if row.place == "fund" or (row.place == "margin" and is_own(row.account))
        }
        return [
            {"do": "sell_collateral", "member": member, "discount": self._base.sale_discount}
            for member in sorted(holders & {draw.defaulter for draw in self._rows.draws})
        ]

    def _outcome(self, events: list[Event]) -> Outcome:
        layers, losses, recovered = (
            dict[str, int].fromkeys(map(str, LAYERS), 0),
            dict[str, int](),
            0,
        )
        for draw in self._rows.draws:
            layers[draw.layer] += draw.amount
        borne_by_members = [layer for layer in LAYERS if layer.owner is Owner.OTHER_MEMBERS]
        for row in self._engine.inspect("losses")["losses"] if self._rows.draws else ():
            if row.layer in LAYERS:
                recovered += row.recovered
            if row.layer in borne_by_members:
                add(losses, row.party, row.lost)
        return Outcome(self._rows.draws, layers, dict(sorted(losses.items())), recovered, events)
