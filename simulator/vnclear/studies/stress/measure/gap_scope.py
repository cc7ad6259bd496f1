"""Whom and what the morning after a gap covers, and warnings of what it leaves out."""

from collections.abc import Iterator, Sequence

from vnclear.studies.stress.measure.opening import listed_members
from vnclear.studies.stress.shocks import Shock
from vnclear.text.words import listed
from vnclear_services.market.parties import is_own
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import MemberSetup

# Of draws and historical windows, for each member.
MOST_SAMPLED = 10
_MOST_NAMED = 10


def _is_broker(member: MemberSetup, market: Market) -> bool:
    return bool(member.terms or market.rest or len(market.members) == 1)


def brokers(market: Market) -> list[MemberSetup]:
    """Returns the members that have `terms`, or all of a broker's own book, if anything is open."""
    return [
        member
        for member in listed_members(market)
        if _is_broker(member, market)
        and any(each.owes or each.has_positions for each in member.accounts)
    ]


def gap_warnings(market: Market, shocks: Sequence[Shock]) -> Iterator[str]:
    """Yields what a reader of the morning after must know."""
    members, covered = listed_members(market), brokers(market)
    if not (shocks and any(_is_broker(member, market) for member in members)):
        return
    if others := [m.id for m in members if not _is_broker(m, market) and _has_clients(m)]:
        who = listed(others, _MOST_NAMED)
        yield f"the morning after leaves out the members that have no `terms`: {who}"
    for level, effect in (("call", "is called"), ("close", "is closed")):
        if lacking := [m.id for m in covered if _has_clients(m) and not _has_level(m, level)]:
            who = listed(lacking, _MOST_NAMED)
            yield (
                f"without a `{level}` level in its `terms`, no client of {who} {effect} the "
                "morning after; those in debt are listed"
            )
    if covered and (sampled := sum(shock.kind != "given" for shock in shocks)) > MOST_SAMPLED:
        yield (
            f"of the {sampled:,} draws and windows, the morning after has only each member's "
            f"{MOST_SAMPLED} worst, by its clients' debts and then their losses"
        )


def _has_clients(member: MemberSetup) -> bool:
    return any(each.has_positions for each in member.accounts if not is_own(each.id))


def _has_level(member: MemberSetup, level: str) -> bool:
    return getattr(member.terms, level, None) is not None
