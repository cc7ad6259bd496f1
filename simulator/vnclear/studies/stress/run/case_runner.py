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
from vnclear.errors import input_error
from vnclear.scenario.schema.events import EventReader, kind_of
from vnclear.scenario.script import Script
from vnclear.studies.stress.answers.results import FIRST_LAYERS, is_margin
from vnclear.studies.stress.measure.opening import opening_indices
from vnclear.studies.stress.run.outcome import Outcome, Resources
from vnclear.studies.stress.run.sharing import undeclared_settings
from vnclear.studies.stress.shocks import Event, Shock, price_events
from vnclear_services.market.clock import DAY, instant, stamp
from vnclear_services.market.layers import LAYER_NAMED
from vnclear_services.market.money import add
from vnclear_services.market.parties import CLEARING_HOUSE, is_own, member_of
from vnclear_services.market.reasons import Reason
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.rules import Rules
from vnclear_services.market.settings.setup import Setup
from vnclear_services.market.tables import DefaultRow, MemberRow, RejectionRow


@dataclass(frozen=True)
class BaseScenario:
    """A scenario that ends when a default has run its course. It is all that a worker needs."""

    setup: Setup
    script: Script
    sale_discount: str
    shock_days: int
    # The member that takes over defaulters' positions; empty if closing them costs nothing.
    buyer: str


def days_after_shock(rules: Rules) -> tuple[int, int]:
    """Returns the further days that paying for the close-out takes, and then refilling the fund."""
    return int(rules.close_out_cost is not None), rules.replenish_days or 0


def waterfall_of(market: Market) -> list[str]:
    """Returns the layers in order, after any that every case lists but this market leaves out."""
    used = list(map(str, market.waterfall))
    return [layer for layer in FIRST_LAYERS if layer not in used] + used


class _Rows:
    """A sink that keeps only what a case's answer needs."""

    def __init__(self) -> None:
        self.draws: list[DefaultRow] = []
        # By member: the loss that it must pay after the latest close.
        self.owed: dict[str, int] = {}
        # The accounts whose positions no substitute could take.
        self.unwanted: set[str] = set()

    def write(self, batch: Mapping[str, Sequence[Sequence[Any]]]) -> None:
        self.draws += [DefaultRow._make(row) for _, *row in batch.get("defaults", ())]
        for refused in (RejectionRow._make(row) for _, *row in batch.get("rejections", ())):
            if refused.code == Reason.NO_SUBSTITUTE.name and refused.account:
                self.unwanted.add(refused.account)
        if "members" in batch:
            latest = {row.member: row for row in (MemberRow._make(r) for _, *r in batch["members"])}
            self.owed = {m: -r.net_settlement for m, r in latest.items() if r.net_settlement < 0}


def _fail_to_pay(member: str) -> Event:
    return {"do": "fail_to_pay", "member": member, "all_losing_clients": "true"}


class CaseRunner:
    """Call `strike`, then `run` for any number of sets of defaulters."""

    def __init__(self, base: BaseScenario) -> None:
        setup, self._base, self._rows = base.setup, base, _Rows()
        self._engine = Engine(setup, base.script, LocalTransport(nodes_for(setup)), self._rows)
        self._reader = EventReader(setup)
        self.market = market = self._engine.market
        self.waterfall, self.resources = waterfall_of(market), Resources.of(market)
        self.shock_days, self.buyer = base.shock_days, base.buyer
        # The member that stands for the rest of the market, if there is one.
        self.rest = market.rest and member_of(market.rest)
        self._indices = opening_indices(market, base.script)
        self._days = list(market.calendar.days(setup.start, setup.end))
        # In a whole run an event comes before the timetable's steps of its instant; one that is
        # added here comes after them. So added events keep to seconds that have no such step.
        times = market.timetable
        self._price_time = self._free(range(times.prices_fixed, 0, -1))
        self._failure_time = self._free(range(times.members_pay, 0, -1))
        rules = market.rules
        is_plain = not undeclared_settings(setup) and self._only_mornings_matter()
        # The number of mornings on which a loss can fall due.
        self._payments = base.shock_days + days_after_shock(rules)[0]
        self._replenishes = rules.replenish_days is not None
        self._calls_survivors = self._replenishes or bool(rules.assessment_multiple)
        self._has_one_payment = is_plain and self._payments == 1 and not self._replenishes
        self._is_still = is_plain and self._positions_stay()
        self._close_out_time = self._free(range(times.daily_payments, DAY))
        # A sale waits for the day's last draw, but must be in the rows of its close.
        last_second = self._free(range(times.day_closes, 0, -1))
        self._sale_time = self._close_out_time if is_plain else last_second
        self._ends_with_close = self._replenishes or not is_plain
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
        # Once prices have stopped moving, a forced close-out changes nothing unless it costs.
        days = len(self._days) - 1 if self.buyer else self._payments
        return (
            not setup.order_flow
            and max(self._base.script.times, default=0) <= instant(self._days[0], self._price_time)
            and all(member.on_margin_call in harmless for member in setup.members)
            and days <= min(rules.days_to_cure_margin, rules.days_to_cure_position)
        )

    def strike(self, shock: Shock) -> None:
        """Runs the shock's first day, and the next morning until members are about to pay."""
        if shock == self._shock:
            return
        self._shock = None
        self._prices = list(price_events(shock, self.market, self._days, self._indices))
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
        if self._has_one_payment and not self._calls_survivors:
            defaulters = [member for member in defaulters if member in self._first_owed]
        if not self._is_still or (len(defaulters) < 2 and self._has_one_payment):
            return self._run_once(defaulters)
        apart = {m: alone for m in defaulters if (alone := self._met_by_own_margin(m))}
        rest = self._run_once([member for member in defaulters if member not in apart])
        # A member in default is not called on as a survivor is.
        if apart.keys() & rest.shortfalls.keys() or (self._calls_survivors and rest.reaches_others):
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
                # The cost of closing out depends on all the defaulters' positions together.
                and not (self.buyer and own.draws)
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
        rows.draws, rows.owed, rows.unwanted = [], self._first_owed, set()
        events, owing = list(self._first_events), set[str]()
        for number, day in enumerate(self._days[1:], 1):
            if number <= self._payments:
                self._engine.advance(instant(day, self._failure_time))
                owing |= rows.owed.keys()
                morning = [*map(_fail_to_pay, defaulters), *self._rescues(rescued)]
                events += self._play(day, self._failure_time, morning)
            if number == self.shock_days and self.buyer:
                self._engine.advance(instant(day, self._close_out_time))
                closed = sorted({draw.defaulter for draw in rows.draws})
                events += self._play(day, self._close_out_time, list(map(self._close_out, closed)))
            # A sale comes before the day's prices unless it must wait for the close.
            prices = self._prices[number] if day < self._days[-1] or self._replenishes else []
            if self._sale_time > self._price_time:
                events, prices = events + self._play(day, self._price_time, prices), []
            if number == self._payments:
                known = times.shortfall_report if self._has_one_payment else self._sale_time
                self._engine.advance(instant(day, known))
                events += self._play(day, self._sale_time, self._sales())
            events += self._play(day, self._price_time, prices)
        # What one debtor's repayment brings another is taken from it later in the day.
        has_debtors = self._payments > 1 and not all(is_margin(draw.layer) for draw in rows.draws)
        if self._ends_with_close or has_debtors:
            self._engine.advance(instant(self._days[-1], DAY - 1))
        return self._outcome(frozenset(owing), events)

    def _rescues(self, members: Collection[str]) -> list[Event]:
        owed = self._rows.owed
        return [
            {"do": "add_cash", "member": member, "amount": str(owed[member])}
            for member in members
            if member in owed
        ]

    def _close_out(self, member: str) -> Event:
        return {"do": "close_out", "member": member, "substitute": self.buyer}

    def _outcome(self, owing: frozenset[str], events: list[Event]) -> Outcome:
        draws = self._rows.draws
        if any(draw.defaulter == self.rest for draw in draws):
            raise input_error(
                "the book gains more than the rest of the market can pay; ask for smaller shocks "
                "and no reverse stress, or add --no-replay",
                key="rest_of_market",
            )
        rows = self._engine.inspect("losses", "debts") if draws else {}
        claims = [row for row in rows.get("losses", ()) if row.layer in LAYER_NAMED]
        unpaid_calls: dict[str, int] = {}
        for row in rows.get("debts", ()):
            if not row.contract and row.creditor == CLEARING_HOUSE:
                add(unpaid_calls, row.debtor, row.amount)
        left_open = sorted(self._rows.unwanted) if self.buyer else []
        return Outcome(self.waterfall, draws, claims, unpaid_calls, owing, left_open, events)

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
            if row.place in ("fund", "for_sale") or (row.place == "margin" and is_own(row.account))
        }
        return [
            {"do": "sell_collateral", "member": member, "discount": self._base.sale_discount}
            for member in sorted(holders & {draw.defaulter for draw in self._rows.draws})
        ]
