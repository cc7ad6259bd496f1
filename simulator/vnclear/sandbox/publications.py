"""The feed of a sandbox's benchmarks: its table `publications`, with the restores beside it."""

import threading
from array import array
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice

import msgspec
import sqlalchemy as sa

from vnclear.sandbox.durable import DurableMarket
from vnclear.sandbox.records import Entry
from vnclear.store.tables import METADATA, STATES
from vnclear_api.v1.gateway_pb2 import Snapshot
from vnclear_services.benchmarks.publisher import SERIES
from vnclear_services.host.feed import (
    INTRADAY,
    Fault,
    FeedError,
    Numbering,
    ReadRows,
    Restore,
    Wanted,
)
from vnclear_services.market.tables import PublicationRow

_TABLE = METADATA.tables["publications"]
# Among the saved states, and no part of a snapshot.
_RESTORES = "sandbox.restores"
_ROWS = 2000
# Older builds of SQLite take 999 values in a statement.
_MOST_SERIES = 900
# Each reading holds a connection to the database, and the market must always find one free.
_READINGS_AT_ONCE = 3


def _numbering(connection: sa.Connection) -> Numbering:
    count = connection.scalar(sa.select(sa.func.max(_TABLE.c.seq))) or 0
    body = connection.scalar(sa.select(STATES.c.body).where(STATES.c.name == _RESTORES))
    return Numbering(count, msgspec.json.decode(body or b"[]", type=tuple[Restore, ...]))


def _rows(
    connection: sa.Connection, after: int, wanted: Wanted
) -> Iterator[tuple[int, PublicationRow]]:
    column = _TABLE.c
    query = sa.select(column.seq, *(column[name] for name in PublicationRow._fields))
    query = query.where(column.date.between(wanted.first_date, wanted.last_date))
    if 0 < len(wanted.series) <= _MOST_SERIES:
        query = query.where(column.series.in_(wanted.series))
    if wanted.daily:
        query = query.where(column.flag != INTRADAY)
    query = query.order_by(column.seq).limit(_ROWS)
    while rows := connection.execute(query.where(column.seq > after)).all():
        yield from ((row[0], PublicationRow._make(row[1:])) for row in rows)
        after = rows[-1].seq


@contextmanager
def noting_restore(entry: Entry, snapshot: Snapshot, count: int) -> Iterator[None]:
    """Surrounds the replacing of the tables, and stores how many publications that left alone.

    The snapshot has `count` of them.
    """
    connection = entry.connection
    numbering = _numbering(connection)
    before = array("q", map(hash, islice(_rows(connection, 0, Wanted()), count)))
    yield
    kept = 0
    for old, new in zip(before, _rows(connection, 0, Wanted()), strict=False):
        if old != hash(new):
            break
        kept += 1
    restores = numbering.after_restoring(snapshot.name, snapshot.time, kept)
    entry.save({_RESTORES: msgspec.json.encode(restores)})


class StoredPublications:
    """A feed's source that shows only what is stored, so that no crash can take a value back."""

    def __init__(self, market: DurableMarket) -> None:
        self._market = market
        self._readings = threading.Semaphore(_READINGS_AT_ONCE)
        self._publishers = market.market.setup.benchmarks.publishers()
        # Asked now, since a publisher cannot be asked while the clock moves.
        views = (market.view(role, SERIES) for role in self._publishers)
        self._patterns = [each for view in views for each in msgspec.json.decode(view)]

    def series_patterns(self) -> list[str]:
        if not self._publishers:
            cause = "this sandbox has no publishers; its scenario starts them under `benchmarks`"
            raise FeedError(Fault.NOT_FOUND, cause)
        return self._patterns

    def version(self) -> object:
        return self._market.published, self._market.restores

    @contextmanager
    def at_one_moment(self) -> Iterator[tuple[Numbering, ReadRows]]:
        with self._readings, self._market.records.at_one_moment() as connection:
            yield _numbering(connection), partial(_rows, connection)
