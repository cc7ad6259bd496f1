"""Gives a running market another setup: more members, or another last day.

No institution has a procedure for admitting a member. Each knows how to open with one, so the
difference between its opening states with and without the member is added to its present state.
The member then has what it would have had on the first day, and nothing else changes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import msgspec

from vnclear.engine.engine import Engine
from vnclear.engine.transport import LocalTransport, Node
from vnclear.errors import input_error
from vnclear.scenario.script import Script
from vnclear.store.store import Batch
from vnclear_services.market.parties import member_of
from vnclear_services.market.settings.setup import MemberSetup, Setup


class _Nowhere:
    def write(self, batch: Batch) -> None:
        """Drops the rows of a market that is opened only for its state."""


def _opening_states(setup: Setup, nodes: list[Node]) -> dict[str, Any]:
    states = Engine(setup, Script(), LocalTransport(nodes), _Nowhere()).save()
    return {name: msgspec.json.decode(body) for name, body in states.items()}


def _merged(now: Any, before: Any, after: Any, key: str) -> Any:
    """Returns the part of a state under a key, changed as `before` was changed into `after`."""
    if before == after:
        return now
    if now == before:
        return after
    if type(after) is int:
        return (now or 0) + after - (before or 0)
    if now is None:
        # A state of an early release has not every tally.
        return None
    if not (isinstance(after, dict) and isinstance(before, dict)):
        raise input_error(f"{key} is already in use in the market")
    changed = {
        name: _merged(now.get(name), before.get(name), value, name)
        for name, value in after.items()
        if value != before.get(name)
    }
    # Where the keys have kept their opening order, as members' do, a new one takes its place in it.
    order = dict.fromkeys(after) if list(now) == list(before) else {}
    return order | now | changed


def _account_names(part: Any) -> Iterator[str]:
    """Yields the keys of each register of accounts or links, wherever a state's format has it."""
    for key, value in part.items() if isinstance(part, dict) else ():
        is_register = key in ("accounts", "links") and isinstance(value, dict)
        yield from value if is_register else _account_names(value)


def check_names_free(member: MemberSetup, states: Mapping[str, bytes], where: str) -> None:
    """Refuses a new member whose names a market has given out since it opened.

    The exchange is asked too, since a fault can keep it from hearing that a link has ended.
    """
    registers = (msgspec.json.decode(states[name]) for name in ("clearing_house", "exchange"))
    used = {name for register in registers for name in _account_names(register)}
    if taken := sorted(name for name in used if member_of(name) == member.id):
        cause = f"{member.id} is a non-clearing member, with the trading account {taken[0]}"
        raise input_error(f"{cause} in {where}", key="id")
    for place, account in enumerate(member.accounts):
        if account.trading_account in used:
            cause = f"{account.trading_account} is already in use in {where}"
            raise input_error(cause, key=f"accounts[{place}].trading_account")


def reshape(engine: Engine, setup: Setup, nodes: list[Node]) -> None:
    """Carries an engine's state over to a setup whose members start with its present ones."""
    states, present = engine.save(), engine.market.setup.members
    if joining := setup.members[len(present) :]:
        before = _opening_states(replace(setup, members=present), nodes)
        for name, after in _opening_states(setup, nodes).items():
            now = msgspec.json.decode(states[name])
            states[name] = msgspec.json.encode(_merged(now, before[name], after, name))
    engine.open(setup)
    engine.restore(states)
    engine.journal.add("parties", [(m.bic, "member", m.id, m.name or m.id) for m in joining])
    engine.journal.add(
        "names", sorted((a.id, a.name) for m in joining for a in m.accounts if a.name)
    )
    engine.journal.flush()
