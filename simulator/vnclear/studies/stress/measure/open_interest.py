"""What a job has to shock, and how much of each shock reaches it."""

from collections.abc import Iterator, Sequence

from vnclear.errors import input_error
from vnclear.scenario.plan import Plan
from vnclear.studies.stress.answers.results import ShockLabel
from vnclear.studies.stress.measure.opening import contracts_held
from vnclear.studies.stress.shocks import (
    Shock,
    days_applied,
    is_cut_short,
    moves_contract,
    total_move,
)
from vnclear_services.market.clock import day_of
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market


class OpenInterest:
    """The contracts that are held at the opening, or traded, in a job's days."""

    def __init__(self, plan: Plan, days: int) -> None:
        setup, script = plan.setup, plan.script
        self._market = market = Market(setup)
        self._first = market.calendar.roll_forward(setup.start)
        last = market.calendar.shift(self._first, days - 1)
        accounts = (account for member in setup.members for account in member.accounts)
        self._opening = {code for each in accounts for code, n in each.positions.items() if n}
        events = (
            e.instruction for e in script.request(0, len(script)).inbox if day_of(e.time) <= last
        )
        traded = {event.trade.contract or event.order.contract for event in events} - {""}
        self._unpriced = sorted(traded - {*setup.prices})
        if self._opening:
            flows = {flow.contract or flow.product for flow in setup.order_flow}
            traded |= {code for code in setup.prices if {code, product_of(code)} & flows}
        else:
            traded = contracts_held(setup, script, last)
        self._held = sorted((self._opening | traded) & {*setup.prices})

    def check(self, shocks: Sequence[Shock], reverse: bool) -> None:
        """With nothing to lose, any fund would seem to be enough. Raises InputError."""
        if not self._held:
            raise input_error(
                "has no open interest to shock: no account holds a contract that is under "
                "`prices`; give accounts their `positions`, or a table under `files.positions`",
                self._market.setup.name,
            )
        if not (reverse or any(moves_contract(s, code) for s in shocks for code in self._held)):
            moves = (move for shock in shocks for day in shock.days for move in day.values())
            held = ", ".join(self._held)
            cause = f"accounts hold only {held}" if any(moves) else "every move is 0%"
            raise input_error(f"the shocks move no open interest: {cause}")

    def missed(self, shocks: Sequence[Shock]) -> list[str]:
        """Returns the traded contracts that a shock would move, if they had an opening price."""
        return [code for code in self._unpriced if any(moves_contract(s, code) for s in shocks)]

    def label(self, shock: Shock) -> ShockLabel:
        market = self._market
        moves = (total_move(days_applied(shock, market, code), code) for code in self._held)
        cut_short = any(is_cut_short(shock, market, code) for code in self._held)
        return ShockLabel(shock.name, shock.kind, max(moves, key=abs), cut_short, shock.typed)

    def warnings(self, shocks: Sequence[Shock], reverse_days: int) -> Iterator[str]:
        market = self._market
        for code in self._unpriced:
            yield f"no shock moves {code}, which has no opening price"
        for code in self._held:
            if shocks and not any(moves_contract(shock, code) for shock in shocks):
                yield f"no shock moves {code}, though accounts hold it"
            expiry = market.listing.contract(code).last_day
            expired = f"{code} expired on {expiry}, and its positions are not rolled forward"
            if cut := [shock for shock in shocks if is_cut_short(shock, market, code)]:
                worst = max(cut, key=lambda shock: abs(total_move(shock.days, code)))
                days = days_applied(worst, market, code)
                yield (
                    f"{expired}, so the shock {worst.name} was cut short after {len(days)} of its "
                    f"{len(worst.days)} days: the move applied is {total_move(days, code):+.2%}"
                    + f". {len(cut):,} shocks in all were cut short"
                    * (len(cut) > 1)
                )
            if reverse_days and expiry < market.calendar.shift(self._first, reverse_days - 1):
                yield f"{expired}, so reverse stress moves it on fewer than {reverse_days} days"
        if shocks and not self._opening:
            yield "the standard measure sees only opening positions, and this scenario has none"
