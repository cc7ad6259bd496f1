"""Pays for the external members that are away, so that nobody else's advance defaults them.

The stand-in keeps no books. A second before each cut-off it asks what is still unpaid, and sends
an MT103 in the member's name. So it can take over, and hand back, in the middle of any procedure,
and never pays what the member has paid. The answers go to the member's mail as any others do.
"""

from collections.abc import Collection, Iterator
from fractions import Fraction
from math import floor

import msgspec

from vnclear.engine.engine import Engine
from vnclear.remote.compose import payment
from vnclear.sandbox import intake
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.market.clock import DAY
from vnclear_services.market.parties import Purpose, member_of
from vnclear_services.market.settlements import COVER, Cover


def _payment(bic: str, now: int, number: int, to: str, amount: int) -> Envelope:
    """Writes a payment. Its reference is SI, the instant and a number, both in hexadecimal."""
    return intake.message(bic, payment(bic, 1, now, to, amount, f"SI{now:08X}{number:06X}"))


class StandIn:
    """Moves an engine's clock, and pays on the way for the members that are away."""

    def __init__(self, engine: Engine, away: Collection[str]) -> None:
        self._engine = engine
        self._market = engine.market
        self._away = away

    def advance(self, until: int) -> None:
        engine, times = self._engine, self._market.timetable
        cutoffs = {
            times.payment_cutoff,
            times.margin_suspension,
            times.delivery_cutoff,
            times.sweep,
        }
        while self._away:
            due = self._market.calendar.next_time(engine.state.now, sorted(cutoffs))
            if due > until:
                break
            engine.advance(due - 1)
            self._pay_before(due % DAY)
            engine.advance(due)
        engine.advance(until)

    def _pay_before(self, cutoff: int) -> None:
        """Pays as far as each member's own cash goes."""
        engine = self._engine
        covers = msgspec.json.decode(engine.view("settlement_bank", COVER), type=dict[str, Cover])
        for member in self._away:
            bic = self._market.bics[member]
            cash = covers[bic].own_cash
            for number, (to, owed) in enumerate(self._dues(member, cutoff, covers[bic]), 1):
                if (amount := min(owed, cash)) > 0:
                    cash -= amount
                    engine.submit(_payment(bic, engine.state.now, number, to, amount))

    def _dues(self, member: str, cutoff: int, cover: Cover) -> Iterator[tuple[str, int]]:
        """Yields what is to be paid for and how much, the most pressing first."""
        times, settlements = self._market.timetable, self._market.settlements
        lacking = (cover.lacking[p] for p, each in settlements.items() if each.cutoff == cutoff)
        yield "settlement", max(lacking, default=0)
        if cutoff == times.sweep:
            debts = self._engine.inspect("debts")["debts"]
            owed = (d.amount for d in debts if d.contract and member_of(d.debtor) == member)
            yield "compensation", sum(owed)
        tops_up = self._market.members[member].on_margin_call == "top_up"
        if tops_up and cutoff == times.margin_suspension:
            yield from self._margin_calls(member)

    def _margin_calls(self, member: str) -> Iterator[tuple[str, int]]:
        """Aims as a simulated member does: under level 1 or, with no levels, at the requirement."""
        levels = [Fraction(level) for level in self._market.rules.warning_levels]
        for row in self._engine.inspect("accounts")["accounts"]:
            if row.member != member:
                continue
            if not self._market.rulebook.has_margin_levels:
                yield row.account, row.required_margin - row.eligible_collateral
            elif row.warning_level == len(levels):
                wanted = floor(row.required_margin / levels[0]) + 1
                yield row.account, wanted - row.eligible_collateral

    def answer(self, mail: Envelope) -> list[Envelope]:
        """Pays at once what another's failure adds to a delivery's price."""
        demand = mail.document.payment_demand
        if demand.narrative != Purpose.FUNDING:
            return []
        answer = _payment(mail.receiver, mail.time, 0, "settlement", demand.amount)
        answer.time = mail.time
        return [answer]
