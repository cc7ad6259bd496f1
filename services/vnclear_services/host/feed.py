"""Reads what publishers have published: the latest values, their history, and each new one.

A publisher's own port and a sandbox's gateways all read through a `Feed`, each from its own source.

Publications have sequence numbers, as a member's mail has, and none is used twice. A restore keeps
the rows that the two pasts share. Its notice takes the next number, and the rows after those that
were kept are numbered on from the notice. So a subscriber needs only its last number to go on.
"""

import threading
import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from difflib import get_close_matches
from enum import Enum, auto
from fnmatch import fnmatchcase
from heapq import merge
from typing import NamedTuple, Protocol

from vnclear_api.v1 import benchmark_pb2 as calls
from vnclear_services.market import value_types
from vnclear_services.market.tables import PublicationRow

# A page stays well under the 4 MiB that a client accepts by default.
_PAGE_BYTES = 1_000_000
_LOOK_EVERY = 0.05
# The flag of the values that an index has every five seconds.
INTRADAY = "intraday"
# In a stream's initial metadata: the sequence number after which it starts.
SUBSCRIBED_AFTER = "vnclear-after"


class Fault(Enum):
    """Why a reading is refused. Each is named for its status in gRPC."""

    INVALID_ARGUMENT = auto()
    NOT_FOUND = auto()
    OUT_OF_RANGE = auto()


class FeedError(Exception):
    """A reading was refused."""

    def __init__(self, fault: Fault, cause: str) -> None:
        super().__init__(fault, cause)
        self.fault = fault
        self.cause = cause


class Restore(NamedTuple):
    """One return to a saved state. `kept` counts the leading rows that it left as they were."""

    sequence: int
    snapshot: str
    time: str
    kept: int


@dataclass(frozen=True)
class Wanted:
    """Which rows a reader asks for. No series means all."""

    series: frozenset[str] = frozenset()
    first_date: str = date.min.isoformat()
    last_date: str = date.max.isoformat()
    daily: bool = False

    def takes(self, row: PublicationRow) -> bool:
        return (
            (not self.series or row.series in self.series)
            and self.first_date <= row.date <= self.last_date
            and not (self.daily and row.flag == INTRADAY)
        )


@dataclass(frozen=True)
class Numbering:
    """Gives each of `count` rows its sequence number. Rows have places from 1."""

    count: int = 0
    # Each kept more rows than the one before it.
    restores: tuple[Restore, ...] = ()

    def sequence(self, place: int) -> int:
        if earlier := bisect_left(self.restores, place, key=lambda each: each.kept):
            restore = self.restores[earlier - 1]
            return restore.sequence + place - restore.kept
        return place

    @property
    def last(self) -> int:
        return max(self.sequence(self.count), self.restores[-1].sequence if self.restores else 0)

    def place(self, sequence: int) -> int:
        """Returns how many rows have a sequence number up to this one."""
        return bisect_right(range(1, self.count + 1), sequence, key=self.sequence)

    def after_restoring(self, snapshot: str, time: str, kept: int) -> tuple[Restore, ...]:
        """Returns the restores with one more. It replaces those that undid no more than it does."""
        standing = (each for each in self.restores if each.kept < kept)
        return (*standing, Restore(self.last + 1, snapshot, time, kept))

    def notices(self, after: int) -> Iterator[calls.Publication]:
        for sequence, snapshot, at, kept in self.restores:
            if sequence > after:
                yield calls.Publication(
                    sequence=sequence,
                    date=at[:10],
                    time=at,
                    series="RESTORED",
                    flag="restored",
                    restored=calls.Restored(snapshot=snapshot, undone_after=self.sequence(kept)),
                )


# Yields with their places the rows after a place. It may leave out those that are not wanted.
ReadRows = Callable[[int, Wanted], Iterable[tuple[int, PublicationRow]]]


class Source(Protocol):
    """Where a feed's rows are kept."""

    def series_patterns(self) -> Sequence[str] | None:
        """Returns the codes that may ever be published, with * for any text, if that is known."""

    def version(self) -> object:
        """Returns at little cost something that differs after any change."""

    def at_one_moment(self) -> AbstractContextManager[tuple[Numbering, ReadRows]]:
        """Opens a reading that no new row and no restore disturbs."""


class Page(NamedTuple):
    """Some publications. The next page starts after the sequence number `reached`."""

    publications: list[calls.Publication]
    reached: int
    is_last: bool


def _message(sequence: int, row: PublicationRow, explain: bool) -> calls.Publication:
    return calls.Publication(
        sequence=sequence,
        date=row.date,
        time=row.time,
        series=row.series,
        value=row.value or "",
        flag=row.flag,
        detail=(row.detail or "") if explain else "",
    )


def _messages(
    numbering: Numbering, read: ReadRows, after: int, wanted: Wanted, explain: bool
) -> Iterator[calls.Publication]:
    for place, row in read(numbering.place(after), wanted):
        if wanted.takes(row):
            yield _message(numbering.sequence(place), row, explain)


def _page(messages: Iterable[calls.Publication], last: int) -> Page:
    taken: list[calls.Publication] = []
    size = 0
    for message in messages:
        if size > _PAGE_BYTES:
            return Page(taken, taken[-1].sequence, is_last=False)
        taken.append(message)
        size += message.ByteSize()
    return Page(taken, last, is_last=True)


def _day(key: str, text: str, default: date) -> str:
    try:
        return (value_types.day(text) if text else default).isoformat()
    except ValueError as error:
        raise FeedError(Fault.INVALID_ARGUMENT, f"{key}: {error}") from None


def _page_start(token: str, numbering: Numbering) -> int:
    """Returns the sequence number that a page token holds, if the earlier pages still stand."""
    is_number = token.isascii() and token.isdigit() and len(token) < 20
    if token and not (is_number and int(token) <= numbering.last):
        raise FeedError(Fault.INVALID_ARGUMENT, "page_token: is not one that a response gave")
    after = int(token or 0)
    if numbering.sequence(numbering.place(after)) != after:
        cause = "page_token: a restore has undone an earlier page; start again"
        raise FeedError(Fault.INVALID_ARGUMENT, cause)
    return after


class Feed:
    """Answers the three calls from one source. Any thread may ask. A refusal is a FeedError."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._lock = threading.Lock()
        # By series: its latest row with its place, among the rows that `_seen` numbers.
        self._latest: dict[str, tuple[int, PublicationRow]] = {}
        self._seen = Numbering()

    def check_series(self, series: Iterable[str]) -> None:
        """Refuses a series that will never be published."""
        if (known := self._source.series_patterns()) is None:
            return
        for name in series:
            if not (name.isprintable() and any(fnmatchcase(name, each) for each in known)):
                close = get_close_matches(name[:60].upper(), known, n=1, cutoff=0.4)
                hint = f"; did you mean {close[0]!r}?" if close else ""
                raise FeedError(Fault.NOT_FOUND, f"no series {name[:60]!r}{hint}")

    def latest(self, series: Sequence[str], explain: bool) -> list[calls.Publication]:
        """Returns each series' value for its latest day, after any correction."""
        self.check_series(series)
        with self._lock, self._source.at_one_moment() as (numbering, read):
            if numbering.restores != self._seen.restores:
                self._latest, self._seen = {}, Numbering()
            latest = dict(self._latest)
            for place, row in read(self._seen.count, Wanted()):
                if row.series not in latest or row.date >= latest[row.series][1].date:
                    latest[row.series] = place, row
            self._latest, self._seen = latest, numbering
        if missing := [name for name in series if name not in latest]:
            raise FeedError(Fault.NOT_FOUND, f"nothing is published as {missing[0][:60]!r} yet")
        return [
            _message(numbering.sequence(place), row, explain)
            for name, (place, row) in latest.items()
            if not series or name in series
        ]

    def history(self, request: calls.GetHistoryRequest) -> calls.GetHistoryResponse:
        """Returns a page of all that stands, in the order it was published."""
        first = _day("first_date", request.first_date, date.min)
        last = _day("last_date", request.last_date, date.max)
        if first > last:
            raise FeedError(Fault.INVALID_ARGUMENT, f"first_date: {first} is after {last}")
        self.check_series(request.series)
        wanted = Wanted(frozenset(request.series), first, last, request.daily)
        with self._source.at_one_moment() as (numbering, read):
            after = _page_start(request.page_token, numbering)
            page = _page(_messages(numbering, read, after, wanted, request.explain), numbering.last)
        return calls.GetHistoryResponse(
            publications=page.publications,
            next_page_token="" if page.is_last else str(page.reached),
        )

    def last_sequence(self) -> int:
        with self._source.at_one_moment() as (numbering, _):
            return numbering.last

    def follow(
        self, series: Sequence[str], explain: bool, after: int, goes_on: Callable[[], bool]
    ) -> Iterator[Page]:
        """Yields what follows a sequence number, with the notices of restores, while `goes_on`.

        The first page comes at once. Any page may be empty.
        """
        wanted = Wanted(frozenset(series))
        while True:
            version = self._source.version()
            self.check_series(series)
            with self._source.at_one_moment() as (numbering, read):
                if not 0 <= after <= numbering.last:
                    cause = f"after: must be from 0 to {numbering.last}"
                    raise FeedError(Fault.OUT_OF_RANGE, cause)
                values = _messages(numbering, read, after, wanted, explain)
                in_order = merge(values, numbering.notices(after), key=lambda each: each.sequence)
                page = _page(in_order, numbering.last)
            yield page
            after = page.reached
            if page.is_last:
                time.sleep(_LOOK_EVERY)
                while self._source.version() == version and goes_on():
                    time.sleep(_LOOK_EVERY)
            if not goes_on():
                return
