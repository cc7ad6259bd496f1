"""Who is out of pocket at the last close: by party, and by layer of each waterfall."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from vnclear.report.run.results import Results, columns
from vnclear.text import words
from vnclear_services.market.parties import CLEARING_HOUSE, is_own, member_of

# More clients of one member than this share a row.
_MOST_CLIENTS = 5
# By their name in `recoveries`: the uses of recovered money that restore no layer.
_OTHER_USES = {
    "debt": "Paid toward its other debts",
    "instructed": "Kept for payments that it was told to make",
    "surplus": "Handed back",
}


@dataclass
class Loss:
    """What a party, or several, put into defaults and got back."""

    party: str
    defaulter: str = ""
    layer: str = ""
    amount: int = 0
    recovered: int = 0
    # Of clients: what their member should have paid them by now.
    unpaid: int = 0

    @property
    def lost(self) -> int:
        return self.amount - self.recovered


class OtherUse(NamedTuple):
    defaulter: str
    use: str
    amount: int


@dataclass
class Losses:
    """Members and the clearing house come first in each list, then clients."""

    by_party: list[Loss] = field(default_factory=list)
    by_layer: list[Loss] = field(default_factory=list)
    other_uses: list[OtherUse] = field(default_factory=list)

    @property
    def total(self) -> Loss:
        return _sum("Total", self.by_party)


def _sum(party: str, rows: Iterable[Loss], defaulter: str = "", layer: str = "") -> Loss:
    total = Loss(party, defaulter, layer)
    for row in rows:
        total.amount += row.amount
        total.recovered += row.recovered
        total.unpaid += row.unpaid
    return total


def _is_client(party: str) -> bool:
    return party != CLEARING_HOUSE and party != member_of(party) and not is_own(party)


def _gathered(results: Results, rows: Iterable[Loss], by_layer: bool) -> list[Loss]:
    """Adds up each party's rows. Without layers, a member's own accounts count as the member."""
    groups: dict[tuple[bool, str, str, str], list[Loss]] = defaultdict(list)
    for row in rows:
        is_client = _is_client(row.party)
        stands_alone = row.party == CLEARING_HOUSE or (by_layer and not is_client)
        place = (row.defaulter, row.layer) if by_layer else ("", "")
        groups[is_client, *place, row.party if stands_alone else member_of(row.party)].append(row)
    found = []
    for (is_client, defaulter, layer, party), group in sorted(
        groups.items(), key=lambda g: g[0][0]
    ):
        name, place = results.name(party), (results.name(defaulter), layer)
        clients = sorted({row.party for row in group}) if is_client else []
        if not clients:
            found.append(_sum(name, group, *place))
        elif len(clients) > _MOST_CLIENTS:
            found.append(_sum(f"{words.counted(len(clients), 'client')} of {name}", group, *place))
        else:
            found += [_sum(c, (row for row in group if row.party == c), *place) for c in clients]
    return found


def losses(results: Results) -> Losses:
    """Returns who is out of pocket at the last close."""
    lost = results.table("losses", results.at_last_close("losses"))
    overdue = results.at_last_close("clients"), columns("clients").overdue > 0
    return losses_in(results, lost, results.table("clients", *overdue) if lost else ())


def losses_in(results: Results, lost: Iterable[Any], clients: Iterable[Any]) -> Losses:
    """Returns the same from the rows of `losses` and `clients` of any one moment."""
    rows = [
        Loss(row.party or CLEARING_HOUSE, row.defaulter, row.layer, row.amount, row.recovered)
        for row in lost
    ]
    if not rows:
        return Losses()
    # A default keeps gains from the defaulter's clients, and from those of a member paid short.
    touched = {row.defaulter for row in rows} | {r.party for r in rows if r.layer == "uncovered"}
    unpaid = [
        Loss(row.account, unpaid=row.overdue)
        for row in clients
        if row.overdue > 0 and row.member in touched and not is_own(row.account)
    ]
    return Losses(
        _gathered(results, [*rows, *unpaid], by_layer=False),
        _gathered(results, rows, by_layer=True),
        _other_uses(results, rows),
    )


def _other_uses(results: Results, rows: Iterable[Loss]) -> list[OtherUse]:
    """Returns all recovered money that the last close's rows do not show."""
    uses, late = Counter[tuple[str, str]](), "Restored after the last close"
    for row in results.table("recoveries"):
        uses[row.defaulter, _OTHER_USES.get(row.layer, late)] += row.amount
    for loss in rows:
        uses[loss.defaulter, late] -= loss.recovered
    return [OtherUse(results.name(member), use, n) for (member, use), n in (+uses).items()]
