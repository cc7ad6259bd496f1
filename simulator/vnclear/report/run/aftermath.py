"""What became of positions: close-outs, moves, the time to a matched book, and what is unfinished.

A failed member's book is matched once it holds nothing, since the clearing house then no longer
stands between the market and a party that cannot pay.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

import sqlalchemy as sa

from vnclear.report.run.results import Results, Row, columns
from vnclear.text import words
from vnclear.text.words import counted, money
from vnclear_services.market.parties import is_own

_METHODS = {
    "market": "Traded by the substitute",
    "take_over": "Taken over at the close",
    "given_price": "Taken over at a given price",
    "auction": "Won at auction",
    "cross": "Crossed within the book",
}
_CAUSES = {"breach": "for a breach", "porting_deadline": "as it had not moved"}


def how_closed(row: Row) -> str:
    """Returns the method of a row of `close_outs` in words, with any cause that is not an order."""
    return ", ".join(filter(None, (_METHODS[row.method], _CAUSES.get(row.cause))))


class Move(NamedTuple):
    """One client's move, with its positions in words."""

    time: str
    account: str
    new_account: str
    margin: int
    positions: list[str]


def moves_of(rows: Sequence[Row]) -> list[Move]:
    """Gathers the rows of `moves`, in which each move begins with the row of its cash."""
    found: list[Move] = []
    for row in rows:
        if row.contract is None:
            found.append(Move(row.time, row.account, row.new_account, row.margin, []))
            continue
        sides = [f"{n:,} {side}" for side, n in (("long", row.long), ("short", row.short)) if n]
        found[-1].positions.append(f"{words.listed(sides)} {row.contract} at {row.price}")
    return found


@dataclass
class Failure:
    """A spell in which a member was in default, bankrupt or suspended."""

    member: str
    bic: str
    since: str
    until: str = ""


def _failures(results: Results) -> list[Failure]:
    """Reads each spell from its notice, to the letter that lets the bank pay the member again."""
    kinds = columns("documents").type.in_(("default_notice", "interest_hold"))
    found: list[Failure] = []
    running: dict[str, Failure] = {}
    for row in results.table("documents", kinds):
        if row.type == "interest_hold":
            hold = json.loads(row.text)
            if not hold.get("withheld") and hold["bic"] in running:
                running.pop(hold["bic"]).until = row.time
        elif row.receiver not in running:
            member = results.member_ids[row.receiver]
            running[row.receiver] = Failure(member, row.receiver, row.time)
            found.append(running[row.receiver])
    return found


class _Book:
    """The positions of one failed member's accounts, from the close before it failed."""

    def __init__(self, results: Results, failure: Failure) -> None:
        self._results, self._failure = results, failure
        first = failure.since[:10]
        self._days = [day for day in results.closes if day >= first]
        self._eve = results.close_before(first)
        # By close. The opening positions stand for a close before the first.
        self._held: dict[str, list[Row]] = defaultdict(list)
        for row in self._rows("positions", "account", columns("positions").date >= self._eve):
            self._held[row.date].append(row)
        if not self._eve:
            self._held[""] += self._rows("opening_positions", "account")
        c = columns("documents")
        forms = results.table(
            "documents", c.type == "defaulting_clients", c.sender == failure.bic, c.time > self._eve
        )
        self._named = {name for row in forms for name in json.loads(row.text).get("accounts", ())}

    def _rows(self, table: str, side: str, *conditions: sa.ColumnElement[bool]) -> Sequence[Row]:
        of_member = columns(table)[side].startswith(self._failure.member)
        return self._results.table(table, of_member, *conditions)

    def is_at_fault(self, account: str) -> bool:
        return is_own(account) or account in self._named

    def still_open(self) -> list[Row]:
        return self._held[self._days[-1]] if self._days else []

    def flat(self, counts: Callable[[str], bool]) -> str:
        """Says when these accounts came to hold nothing, if they did while the failure lasted."""
        since, until = self._failure.since, self._failure.until
        for eve, day in zip((self._eve, *self._days), self._days, strict=False):
            if any(counts(row.account) for row in self._held[day]):
                continue
            net, gross, last = Counter[tuple[str, str]](), Counter[tuple[str, str]](), ""
            for row in self._held[eve]:
                if counts(row.account):
                    net[row.account, row.contract] = row.long - row.short
                    gross[row.account, row.contract] = row.long + row.short
            for time, account, contract, change in self._changes(day):
                if counts(account):
                    net[account, contract] += change
                    gross[account, contract] -= abs(change)
                    last = max(last, time)
            # Expiry, delivery and a member's own netting end a position with no row, and no time.
            if any(net.values()) or +gross:
                has_ended = until and until[:10] <= day
                return "" if has_ended else f"by the close of {words.short_day(day)}"
            if last < since or (until and until < last):
                return ""
            took = datetime.fromisoformat(last) - datetime.fromisoformat(since)
            return f"at {words.short_time(last)}, {words.duration(took)} after it failed"
        return ""

    def _changes(self, day: str) -> Iterator[tuple[str, str, str, int]]:
        """Yields the time, account, contract and signed size of each of a day's changes."""

        def rows(table: str, side: str) -> Sequence[Row]:
            return self._rows(table, side, columns(table).time.startswith(day))

        for row in rows("close_outs", "account"):
            sign = -1 if row.side == "long" else 1
            yield row.time, row.account, row.contract, sign * row.quantity
        for row in rows("moves", "account"):
            if row.contract:
                yield row.time, row.account, row.contract, -row.long
                yield row.time, row.account, row.contract, row.short
        for side, sign in (("buyer", 1), ("seller", -1)):
            for row in rows("trades", side):
                yield row.time, getattr(row, side), row.contract, sign * row.quantity


class Aftermath(NamedTuple):
    """Sentences on each failed member's book, and on all that the last close left open."""

    matched: list[str]
    still_open: list[str]
    in_delivery: list[str]


def aftermath(results: Results) -> Aftermath:
    found = Aftermath([], [], list(_in_delivery(results)))
    for failure in _failures(results):
        book, name = _Book(results, failure), results.name(failure.member)
        at_fault, whole = book.flat(book.is_at_fault), book.flat(lambda _: True)
        if at_fault and at_fault != whole:
            found.matched.append(f"The own and named accounts of {name} were flat {at_fault}.")
        if whole:
            found.matched.append(f"The whole book of {name} was matched {whole}.")
        if not failure.until:
            found.still_open.extend(_left_open(results, failure, book))
    return found


def _left_open(results: Results, failure: Failure, book: _Book) -> Iterator[str]:
    name, parts = results.name(failure.member), []
    for at_fault, whose in ((True, "own and named accounts"), (False, "other clients' accounts")):
        rows = (row for row in book.still_open() if book.is_at_fault(row.account) == at_fault)
        if contracts := sum(row.long + row.short for row in rows):
            parts.append(f"{counted(contracts, 'contract')} in {whose}")
    if parts:
        yield f"{name} has failed, and still held {words.listed(parts)} at the last close."
    c = columns("members")
    for row in results.table(
        "members", results.at_last_close("members"), c.member == failure.member
    ):
        if row.net_settlement < 0 and failure.since[:10] <= row.date:
            due = money(-row.net_settlement)
            yield f"{name} must pay a further {due} after the last close, which no figure counts."


def _in_delivery(results: Results) -> Iterator[str]:
    c = columns("positions")
    held = sa.select(c.contract, c.date, sa.func.sum(c.long)).group_by(c.contract, c.date)
    for code, day, count in results.rows(held.where(results.at_last_close("positions"))):
        contract = results.listing.contract(code)
        if contract.product.is_bond and contract.last_day <= date.fromisoformat(day):
            due = words.short_day(str(contract.settlement_day))
            yield (
                f"The delivery of {counted(int(count), 'contract')} of {code}, due on {due}, "
                "was unfinished at the last close."
            )
