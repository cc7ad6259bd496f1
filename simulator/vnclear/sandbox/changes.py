"""What the operator has changed of a sandbox's scenario: its members, its end, and who is away.

These belong to the sandbox and not to its market's past, so restoring a snapshot keeps them.
"""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from vnclear.errors import InputError, Problem, input_error
from vnclear.scenario.document import read_document
from vnclear.scenario.holidays import public_holidays
from vnclear.scenario.plan import member_with_defaults
from vnclear.scenario.schema import checks
from vnclear.scenario.schema.source import source_from_data
from vnclear_services.market import value_types
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup, Setup

# Each gateway sets threads aside for so many.
MOST_ADDED = 100
# These would have to be valued at the market's present prices, or taken from someone.
_NOT_AT_JOINING = {
    "positions": "trade once it has joined",
    "offsetting": "trade once it has joined",
    "collateral": "give it `holdings`, and deposit them once it has joined",
}


@dataclass(frozen=True)
class Changes:
    # In the order in which they joined.
    added: tuple[MemberSetup, ...] = ()
    end: date | None = None
    # The ids of the members for which the simulator stands in.
    away: tuple[str, ...] = ()

    def applied_to(self, first: Setup) -> Setup:
        """Returns a scenario's setup as it is now. The holidays go on past a later end."""
        end = self.end or first.end
        closed = {*first.calendar.closed, *public_holidays(first.end.year + 3, end.year + 2)}
        calendar = replace(first.calendar, closed=sorted(closed))
        return replace(first, members=[*first.members, *self.added], end=end, calendar=calendar)

    def with_member(self, first: Setup, fields: Mapping[str, object]) -> "Changes":
        """Checks a new external member's keys, as strictly as a scenario's."""
        if len(self.added) == MOST_ADDED:
            raise input_error(f"{MOST_ADDED} members may be added to a sandbox")
        # Half of a surrogate pair can be neither stored nor quoted.
        if re.search("[\ud800-\udfff]", json.dumps(fields, ensure_ascii=False)):
            raise input_error("holds text that is not Unicode", key="member")
        days = {"name": "member", "start": str(first.start), "end": str(first.end)}
        source = source_from_data({**days, "members": [{"external": True, **fields}]}, Path())
        try:
            member = member_with_defaults(read_document(source).members[0])
        except InputError as error:
            raise InputError(*map(_about_member, error.problems)) from None
        if not member.external:
            cause = "only an external member can be added; the simulator can stand in for it"
            raise input_error(cause, key="external")
        for place, account in enumerate(member.accounts):
            for key, remedy in _NOT_AT_JOINING.items():
                if getattr(account, key):
                    cause = f"a member joins without any; {remedy}"
                    raise input_error(cause, key=f"accounts[{place}].{key}")
        changes = replace(self, added=(*self.added, member))
        setup = changes.applied_to(first)
        if faults := list(checks.check_setup(setup)) or list(checks.check_books(Market(setup))):
            raise InputError(*(_about_member(source.problem(*fault)) for fault in faults))
        return changes

    def with_end(self, first: Setup, text: str, today: date) -> "Changes":
        try:
            end = value_types.day(text)
        except ValueError as error:
            raise input_error(str(error), key="day") from None
        if end < today:
            raise input_error(f"is before today, {today}", key="day")
        changes = replace(self, end=end)
        for _, cause in checks.check_setup(changes.applied_to(first)):
            raise input_error(cause, key="day")
        return changes

    def with_away(self, member: str, is_away: bool) -> "Changes":
        others = {*self.away} - {member}
        return replace(self, away=tuple(sorted(others | {member} if is_away else others)))


def member_warnings(market: Market, member: str) -> list[str]:
    """Returns the warnings that a scenario gets for having this member."""

    def warnings(*members: MemberSetup) -> list[str]:
        setup = replace(market.setup, members=list(members), rest_of_market=False)
        return [*checks.warnings(Market(setup)), *checks.auction_warnings(setup, has_auction=True)]

    anyway = warnings()
    return [each for each in warnings(market.members[member]) if each not in anyway]


def _about_member(problem: Problem) -> Problem:
    return Problem("", 0, re.sub(r"^members\[\d+\]\.?", "", problem.key), problem.cause)
