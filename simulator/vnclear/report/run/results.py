"""A run's tables at one moment, and the record of what the report leaves out of them."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from vnclear.scenario.holidays import public_holidays
from vnclear.store.store import Store
from vnclear.store.tables import METADATA
from vnclear.text.names import short_names
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.contracts import Listing, products
from vnclear_services.market.parties import REST_ACCOUNT
from vnclear_services.market.settings.rulebooks import rulebook_named
from vnclear_services.market.settings.rules import Rules

Row = sa.Row[*tuple[Any, ...]]
Query = sa.Select[*tuple[Any, ...]]
MOST_ROWS = 200
_INSTITUTIONS = {"exchange": "HNX", "clearing_house": "VSD", "settlement_bank": "Bank"}


def columns(table: str) -> sa.ColumnCollection[str, sa.Column[Any]]:
    return METADATA.tables[table].c


def prefix(column: sa.ColumnElement[Any], length: int) -> sa.ColumnElement[Any]:
    """The start of a text. The bounds are literal, as PostgreSQL needs them to be in GROUP BY."""
    return sa.func.substr(column, sa.literal_column("1"), sa.literal_column(str(length)))


def total(column: sa.ColumnElement[Any]) -> sa.ColumnElement[float]:
    """A sum for display: as a float it can neither overflow nor come back as a Decimal."""
    return sa.func.sum(sa.cast(column, sa.Double))


def _title(party: Row) -> str:
    """A member without a name is on record under its id."""
    return f"Member {party.name}" if party.name == party.member else str(party.name)


class Results:
    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self.left_out: list[str] = []
        self.about: dict[str, str] = {row.key: row.value for row in self.table("run")}
        self.rules: dict[str, Any] = json.loads(self.about["rules"])
        self.rulebook = rulebook_named(self.about.get("rulebook", ""))
        self.parties = self.table("parties")
        full = {party.bic: _INSTITUTIONS.get(party.role) or _title(party) for party in self.parties}
        short = short_names(full)
        # By short name, where it is not the whole name.
        self.full_names = {short[bic]: name for bic, name in full.items() if short[bic] != name}
        # By BIC: the member's id, which an institution does not have.
        self.member_ids = {party.bic: party.member for party in self.parties}
        self._names = short | {p.member: short[p.bic] for p in self.parties if p.member}
        has_rest = any(party.role == "rest_of_market" for party in self.parties)
        self.unseen_accounts = [REST_ACCOUNT] * has_rest
        closed = columns("balances").date
        self.closes: list[str] = [row[0] for row in self.rows(sa.select(closed).distinct())]
        self.closes.sort()

    def name(self, party: str) -> str:
        """Returns the name behind a BIC or a member id; anything else comes back as it is."""
        return self._names.get(party, party)

    @cached_property
    def calendar(self) -> Calendar:
        """The run's own. For one of release 1.0.0: the days that it closed, then the holidays."""
        if recorded := json.loads(self.about.get("calendar", "{}")):
            return Calendar(*(map(date.fromisoformat, recorded[k]) for k in ("closed", "open")))
        start, end = (date.fromisoformat(self.about[key]) for key in ("start", "end"))
        opened = [date.fromisoformat(day) for day in self.closes]
        seen = [start + timedelta(n) for n in range((max(opened, default=start) - start).days)]
        return Calendar([*public_holidays(start.year, end.year + 1), *seen], opened)

    @cached_property
    def listing(self) -> Listing:
        return Listing(self.calendar, products(Rules()))

    def rows(self, query: Query) -> Sequence[Row]:
        return self.connection.execute(query).all()

    def stream(self, query: Query) -> Iterable[Row]:
        return self.connection.execute(query.execution_options(yield_per=2000))

    def table(self, name: str, *conditions: sa.ColumnElement[bool]) -> Sequence[Row]:
        return self.rows(sa.select(*columns(name)).where(*conditions).order_by(columns(name).seq))

    def close_before(self, day: str) -> str:
        """Returns the last day that was closed before this one; empty if there was none."""
        return max((close for close in self.closes if close < day), default="")

    def at_last_close(self, table: str) -> sa.ColumnElement[bool]:
        return columns(table).date == max(self.closes, default="")

    def count(self, query: Query) -> int:
        counting = sa.select(sa.func.count()).select_from(query.order_by(None).subquery())
        return self.connection.scalar(counting) or 0

    def first(self, query: Query, what: str, table: str) -> tuple[Sequence[Row], int]:
        """Returns as many rows as a page can list, and how many there are."""
        rows = self.rows(query.limit(MOST_ROWS))
        count = self.count(query) if len(rows) == MOST_ROWS else len(rows)
        self.note_cut(len(rows), count, what, "the first", table)
        return rows, count

    def first_of(self, table: str, what: str) -> tuple[Sequence[Row], int]:
        return self.first(sa.select(*columns(table)).order_by(columns(table).seq), what, table)

    def note_cut(self, shown: int, count: int, what: str, which: str, table: str) -> None:
        if shown < count:
            self.left_out.append(
                f"{count - shown:,} of {count:,} {what}. Shown: {which}. See the table “{table}”."
            )


@contextmanager
def snapshot(store: Store) -> Iterator[Results]:
    """Every query sees the same moment, though a sandbox goes on writing."""
    with store.at_one_moment() as connection:
        yield Results(connection)
