"""Runs cases on the real engine, and shares what they have in common.

All cases share the first day up to its prices. Those of one shock share the run up to the morning
of the default, and each stops as soon as its last draw is known. A default that touches nobody
else is run once, and added to each set of defaulters that has it.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.scenario.schema.events import EventReader, kind_of
from vnclear.scenario.script import Script
from vnclear.stress_testing.outcome import Outcome
from vnclear.stress_testing.results import FIRST_LAYERS, is_margin
from vnclear.stress_testing.shocks import Event, Shock, price_events
from vnclear_services.market.clock import DAY, instant, stamp
from vnclear_services.market.layers import LAYER_NAMED, LAYERS
from vnclear_services.market.parties import is_own, member_of
from vnclear_services.market.reference import Market
from vnclear_services.market.setup import Setup
from vnclear_services.market.tables import DefaultRow, MemberRow


@dataclass(frozen=True)
class Base:
    """A scenario that ends on the last day of payments. It is all that a worker needs."""

    setup: Setup
    script: Script
    sale_discount: str
    shock_days: int


def waterfall_of(market: Market) -> list[str]:
    """Returns the layers in order, after any that every case lists but this market leaves out."""
    used = list(map(str, LAYERS))
    return [layer for layer in FIRST_LAYERS if layer not in used] + used


class _Rows:
    """A sink that keeps only what a case's answer needs."""

    def __init__(self) -> None:
        self.draws: list[DefaultRow] = []
        # By member: the loss that it must pay after the latest close.
        self.owed: dict[str, int] = {}

    def write(self, batch: Mapping[str, Sequence[Sequence[Any]]]) -> None:
        self.draws += [DefaultRow._make(row) for _, *row in batch.get("defaults", ())]
        if "members" in batch:
            latest = {row.member: row for row in (MemberRow._make(r) for _, *r in batch["members"])}
            self.owed = {m: -r.net_settlement for m, r in latest.items() if r.net_settlement < 0}


def _fail_to_pay(member: str) -> Event:
    return {"do": "fail_to_pay", "member": member, "all_losing_clients": "true"}


class CaseRunner:
    """Call `strike`, then `run` for any number of sets of defaulters."""

    def __init__(self, base: Base) -> None:
        setup, self._base, self._rows = base.setup, base, _Rows()
        self._engine = Engine(setup, base.script, LocalTransport(nodes_for(setup)), self._rows)
        self._reader = EventReader(setup)
        self.market = market = self._engine.market
        self.waterfall = waterfall_of(market)
        self.shock_days = base.shock_days
        self._days = list(market.calendar.days(setup.start, setup.end))
        # In a whole run an event comes before the timetable's steps of its instant; one that is
        # added here comes after them. So added events keep to seconds that have no such step.
        times = market.timetable
        self._price_time = self._free(range(times.prices_fixed, 0, -1))
        self._failure_time = self._free(range(times.members_pay, 0, -1))
        is_plain = self._only_mornings_matter()
        self._has_one_payment = is_plain and len(self._days) == 2
        self._is_still = is_plain and self._positions_stay()
        last_payments = times.daily_payments if is_plain else times.day_closes
        self._sale_time = self._free(range(last_payments, DAY))
        self._engine.advance(instant(self._days[0], self._price_time))
        self._before_prices = self._engine.save()
        self._shock: Shock | None = None

    def _free(self, seconds: range) -> int:
        taken = set(vars(self.market.timetable).values())
        return next((second for second in seconds if second not in taken), seconds[0])

    def _only_mornings_matter(self) -> bool:
        """Tells whether no delivery and no fault can bring a draw later in the day."""
        listed, script = self.market.listing.listed(self._days[0]).values(), self._base.script
        if any(each.product.is_bond and each.last_day < self._days[-1] for each in listed):
            return False
        envelopes = script.request(0, len(script)).inbox
        return not any("engine" in kind_of(envelope.instruction).to for envelope in envelopes)

    def _positions_stay(self) -> bool:
        """Tells whether, once the shock has struck, members only pay and are paid."""
        setup, rules = self.market.setup, self.market.rules
        # Over several days, a top-up depends on what the member has been paid.
        harmless = ("ignore", "top_up") if len(self._days) == 2 else ("ignore",)
        return (
            not setup.order_flow
            and max(self._base.script.times, default=0) <= instant(self._days[0], self._price_time)
            and all(member.on_margin_call in harmless for member in setup.members)
            and len(self._days) - 1 <= min(rules.days_to_cure_margin, rules.days_to_cure_position)
        )

    def strike(self, shock: Shock) -> None:
        """Runs the shock's first day, and the next morning until members are about to pay."""
        if shock == self._shock:
            return
        self._shock = None
        self._prices = list(price_events(shock, self.market, self._days[:-1]))
        self._engine.restore(self._before_prices)
        self._first_events = self._play(self._days[0], self._price_time, self._prices[0])
        self._engine.advance(instant(self._days[1], self._failure_time))
        self._morning, self._first_owed = self._engine.save(), self._rows.owed
        self._outcomes: dict[tuple[str, ...], Outcome] = {}
        self._alone: dict[str, Outcome | None] = {}
        self._by_shock: dict[str, bool] = {}
        self._shock = shock

    def run(self, defaulters: Sequence[str]) -> Outcome:
        """Returns the draws and losses of `run_afresh`, from as few runs as will do."""
        if self._has_one_payment:
            defaulters = [member for member in defaulters if member in self._first_owed]
        if not self._is_still or (len(defaulters) < 2 and self._has_one_payment):
            return self._run_once(defaulters)
        apart = {m: alone for m in defaulters if (alone := self._met_by_own_margin(m))}
        rest = self._run_once([member for member in defaulters if member not in apart])
        if apart.keys() & rest.shortfalls.keys():
            return self._run_once(defaulters)
        if not any(alone.draws for alone in apart.values()):
            return rest
        return replace(
            rest,
            draws=rest.draws + [draw for alone in apart.values() for draw in alone.draws],
            claims=rest.claims + [claim for alone in apart.values() for claim in alone.claims],
        )

    def _met_by_own_margin(self, member: str) -> Outcome | None:
        """Returns what a member's default adds to any other, if it leaves all else as it was."""
        if member not in self._alone:
            nobody = self._run_once(())
            alone = self._run_once([member]) if member in nobody.owing else nobody
            own = replace(
                alone,
                draws=[draw for draw in alone.draws if draw.defaulter == member],
                claims=[claim for claim in alone.claims if claim.defaulter == member],
            )
            is_apart = (
                all(is_margin(draw.layer) for draw in own.draws)
                and [draw for draw in alone.draws if draw.defaulter != member] == nobody.draws
                and [claim for claim in alone.claims if claim.defaulter != member] == nobody.claims
            )
            self._alone[member] = own if is_apart else None
        return self._alone[member]

    def _run_once(self, defaulters: Sequence[str]) -> Outcome:
        if (key := tuple(defaulters)) not in self._outcomes:
            self._outcomes[key] = self.run_afresh(key)
        return self._outcomes[key]

    def fails_by_shock(self, member: str) -> bool:
        """Tells whether a member would default even if every other member paid in full."""
        if member not in self._by_shock:
            outcome = self._run_once(())
            others = outcome.contagion([member])
            if member in outcome.shortfalls and others and not self._has_one_payment:
                outcome = self.run_afresh((), rescued=others)
            self._by_shock[member] = member in outcome.shortfalls
        return self._by_shock[member]

    def run_afresh(self, defaulters: Collection[str], rescued: Collection[str] = ()) -> Outcome:
        """`rescued` members are given the cash for each morning's payment."""
        rows, times = self._rows, self.market.timetable
        self._engine.restore(self._morning)
        rows.draws, rows.owed = [], self._first_owed
        events, owing = list(self._first_events), set[str]()
        for day, prices in zip(self._days[1:], [*self._prices[1:], []], strict=True):
            self._engine.advance(instant(day, self._failure_time))
            owing |= rows.owed.keys()
            rescues = [
                {"do": "add_cash", "member": member, "amount": str(rows.owed[member])}
                for member in rescued
                if member in rows.owed
            ]
            events += self._play(
                day, self._failure_time, [*map(_fail_to_pay, defaulters), *rescues]
            )
            events += self._play(day, self._price_time, prices)
        last = self._days[-1]
        known = times.shortfall_report if self._has_one_payment else self._sale_time
        self._engine.advance(instant(last, known))
        events += self._play(last, self._sale_time, self._sales())
        losses = self._engine.inspect("losses")["losses"] if rows.draws else ()
        claims = [row for row in losses if row.layer in LAYER_NAMED]
        return Outcome(self.waterfall, rows.draws, claims, frozenset(owing), events)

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
