"""The book before any shock, as the clearing house itself sees it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, nodes_for
from vnclear.scenario.script import Script
from vnclear_services.market.clock import instant
from vnclear_services.market.setup import Setup
from vnclear_services.market.tables import AccountRow, PositionRow


class Opening(NamedTuple):
    accounts: list[AccountRow]
    positions: list[PositionRow]


class _Nowhere:
    def write(self, batch: Mapping[str, Sequence[Sequence[Any]]]) -> None:
        pass


def opening_book(setup: Setup) -> Opening:
    """Nobody acts: without members and events, no margin call is answered before the look."""
    nodes = [
        node for node in nodes_for(setup) if node.role in ("settlement_bank", "clearing_house")
    ]
    engine = Engine(setup, Script(), LocalTransport(nodes), _Nowhere())
    if any(account.collateral for member in setup.members for account in member.accounts):
        # Securities are valued as the day opens.
        first = engine.market.calendar.roll_forward(setup.start)
        engine.advance(instant(first, engine.market.timetable.day_opens))
    rows = engine.inspect("accounts", "positions")
    return Opening(rows["accounts"], rows["positions"])


def contracts_held(setup: Setup, script: Script, last: date) -> set[str]:
    """Returns the contracts that are open at any close up to a day, if nothing is shocked."""
    engine = Engine(
        replace(setup, end=max(setup.end, last)),
        script,
        LocalTransport(nodes_for(setup)),
        _Nowhere(),
    )
    market, held = engine.market, set[str]()
    for day in market.calendar.days(setup.start, last):
        engine.advance(instant(day, market.timetable.prices_fixed))
        held |= {row.contract for row in engine.inspect("positions")["positions"]}
    return held
