"""Who is out of pocket at the last close: by party, and by layer of each waterfall."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sqlalchemy as sa

from vnclear.report.run.results import Results, columns
from vnclear.text import words
from vnclear_services.market.parties import CLEARING_HOUSE, is_own, member_of

# More clients of one member than this share a row.
_MOST_CLIENTS = 5
# By their name in `recoveries`: the uses of recovered money that restore no layer.
_OTHER_USES = {
    "debt": "paid_to_other_debts",
    "instructed": "kept_for_payments",
    "surplus": "handed_back",
}
_PAID_IN, _LATE = "paid_in_since", "restored_after_the_close"
# The sources whose money is in `losses` already: securities, margin, and unneeded draws.
_COUNTED_SOURCES = ("sale", "late_margin", "unused")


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


class ClientResult(NamedTuple):
    """A defaulter's client, or several: its profit there, and its debts at the last close."""

    name: str
    profit: int
    # Both are None without a ledger. The member then pays its losses, and keeps its gains.
    owes: int | None
    is_owed: int | None


@dataclass
class Losses:
    """Members and the clearing house come first in each list, then clients."""

    by_party: list[Loss] = field(default_factory=list)
    by_layer: list[Loss] = field(default_factory=list)
    clients: list[ClientResult] = field(default_factory=list)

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
    if not lost:
        return Losses()
    found = losses_in(results, lost, results.table("clients", *overdue))
    first_draws = {row.defaulter: row.date for row in reversed(results.table("defaults"))}
    found.clients = _clients_results(results, dict(sorted(first_draws.items())))
    return found


def losses_in(results: Results, lost: Sequence[Any], clients: Iterable[Any]) -> Losses:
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
    rows += list(_own_money(results, rows, lost[0].date))
    return Losses(
        _gathered(results, [*rows, *unpaid], by_layer=False),
        _gathered(results, rows, by_layer=True),
    )


def _own_money(results: Results, rows: Iterable[Loss], until: str) -> Iterator[Loss]:
    """Yields what each defaulter has paid in since, and the part of that which restored no layer.

    With these rows, all that was recovered is in the column of that name.
    """
    paid, used = Counter[str](), Counter[tuple[str, str]]()
    for row in results.table("recoveries", columns("recoveries").date <= until):
        paid[row.defaulter] += row.amount * (row.source not in _COUNTED_SOURCES)
        used[row.defaulter, row.layer if row.layer in _OTHER_USES else _LATE] += row.amount
    for loss in rows:
        used[loss.defaulter, _LATE] -= loss.recovered
    for member, amount in (+paid).items():
        yield Loss(member, member, _PAID_IN, amount)
    for (member, use), amount in (+used).items():
        yield Loss(member, member, _OTHER_USES.get(use, use), recovered=amount)


def _clients_results(results: Results, first_draws: Mapping[str, str]) -> list[ClientResult]:
    """Returns how each defaulter's clients have fared, from the day that it could not pay for."""
    c, found = columns("accounts"), list[ClientResult]()
    for member, first in first_draws.items():
        eve = results.close_before(first)
        since = sa.select(c.account, sa.func.sum(c.pnl)).where(c.member == member, c.date >= eve)
        ledgers = results.table(
            "clients", results.at_last_close("clients"), columns("clients").member == member
        )
        debts = {row.account: (row.owed_by_client, row.owed_to_client) for row in ledgers}
        each = [
            ClientResult(account, int(profit), *debts.get(account, (None, None)))
            for account, profit in results.rows(since.group_by(c.account).order_by(c.account))
            if not is_own(account) and (profit or any(debts.get(account, ())))
        ]
        found += each if len(each) <= _MOST_CLIENTS else _winners_and_losers(results, member, each)
    return found


def _winners_and_losers(
    results: Results, member: str, clients: Sequence[ClientResult]
) -> Iterator[ClientResult]:
    for outcome, has_lost in (("lost", True), ("did not lose", False)):
        if group := [each for each in clients if (each.profit < 0) == has_lost]:
            name = f"{words.counted(len(group), 'client')} of {results.name(member)} that {outcome}"
            kept = [each for each in group if each.owes is not None]
            owes = sum(each.owes or 0 for each in kept) if kept else None
            is_owed = sum(each.is_owed or 0 for each in kept) if kept else None
            yield ClientResult(name, sum(each.profit for each in group), owes, is_owed)
