"""What a sandbox keeps in its database beside the result tables."""

import threading
import zlib
from array import array
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager
from itertools import chain, count, islice
from typing import Any, NamedTuple, cast

import msgspec
import sqlalchemy as sa

from vnclear.errors import InputError, input_error
from vnclear.sandbox.undone import COMMANDS_KEY, Ranges, latest_standing, range_of
from vnclear.store.schema import TABLES
from vnclear.store.store import Batch, Store
from vnclear.store.tables import COMMANDS, MAIL, METADATA, STATES
from vnclear_api.v1.gateway_pb2 import Mail, Snapshot, SubmitResponse
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.market.clock import stamp

# By result table: its columns, which a later release may add to, and its rows.
Tables = dict[str, tuple[list[str], list[tuple[Any, ...]]]]

_PAGE = 100
# The kinds of a member's submission: by itself, or sent together with the next one.
SUBMIT, WITH_NEXT = "submit", "submit_with_next"
# A snapshot is among the saved states: its time, its contents, and each page of its rows.
_SNAPSHOT_TIME, _SNAPSHOT_BODY, _SNAPSHOT_PAGE = "snapshot.time:", "snapshot.body:", "snapshot.rows"
# Rows in a page of a table. Each of `files` is a whole report.
_ROWS, _FILES = 2000, 8
# Older builds of SQLite take 999 values in a statement.
_VALUES = 900
# `run` describes the sandbox itself, so a snapshot leaves it alone.
_MARKET_TABLES = [METADATA.tables[name] for name in TABLES if name != "run"]
_ADD_COMMAND, _ADD_MAIL = COMMANDS.insert(), MAIL.insert()
_BY_KEYS = sa.select(COMMANDS).where(
    COMMANDS.c.member.in_(sa.bindparam("members")), COMMANDS.c.key.in_(sa.bindparam("keys"))
)
_OWN_MAIL = sa.select(MAIL.c.body).where(MAIL.c.member == sa.bindparam("member"))
_NEXT_PAGE = _OWN_MAIL.where(MAIL.c.seq > sa.bindparam("after")).order_by(MAIL.c.seq).limit(_PAGE)


class Command(NamedTuple):
    """One change to the market. `member` is empty for the operator's."""

    kind: str
    body: bytes
    member: str = ""
    key: str | None = None


class Posted(NamedTuple):
    member: str
    mail: Mail
    # Of a file.
    content: bytes | None


class Sent(NamedTuple):
    """A message or form that a member sent, numbered among its own, with the answers to it."""

    number: int
    time: str
    envelope: Envelope
    answers: list[Mail]


def _table_pages(connection: sa.Connection, table: sa.Table) -> Iterator[Tables]:
    """Yields a result table a page at a time, so that no more than that is ever in memory."""
    size, after = _FILES if table.name == "files" else _ROWS, 0
    query = table.select().where(table.c.seq > sa.bindparam("after")).order_by(table.c.seq)
    while rows := connection.execute(query.limit(size), {"after": after}).all():
        yield {table.name: ([str(each.name) for each in table.columns], list(map(tuple, rows)))}
        after = rows[-1].seq


def _numbered(
    connection: sa.Connection, query: sa.Select[Any], table: sa.Table, numbers: list[int]
) -> Iterator[Any]:
    """Yields the rows that have these falling numbers."""
    for first in range(0, len(numbers), _VALUES):
        wanted = table.c.seq.in_(numbers[first : first + _VALUES])
        yield from connection.execute(query.where(wanted).order_by(table.c.seq.desc())).all()


def _page_names(snapshot: str) -> Iterator[str]:
    return (f"{_SNAPSHOT_PAGE}.{number}:{snapshot}" for number in count())


def _is_same(first: Any, command: Command) -> bool:
    """A message is compared by what it says. Its bytes differ with the order of a map."""
    if command.kind != SUBMIT or first.kind not in (SUBMIT, WITH_NEXT):
        return bool((first.kind, first.body) == (command.kind, command.body))
    earlier, again = Envelope.FromString(first.body), Envelope.FromString(command.body)
    again.strict = earlier.strict
    return earlier == again


class Entry:
    """One transaction: a command with all its rows and mail, or nothing."""

    def __init__(self, store: Store, connection: sa.Connection) -> None:
        self._store = store
        self.connection = connection

    def add_rows(self, batch: Batch) -> None:
        self._store.insert(self.connection, batch)

    def add_mail(self, mail: list[Posted]) -> None:
        rows = [
            {
                "member": member,
                "seq": piece.sequence,
                "body": piece.SerializeToString(),
                "file": piece.file.name or None,
                "content": content,
            }
            for member, piece, content in mail
        ]
        if rows:
            self.connection.execute(_ADD_MAIL, rows)

    def add_commands(self, last: int, commands: list[Command], responses: list[bytes]) -> None:
        """Numbers them so that they end with `last`."""
        numbered = enumerate(zip(commands, responses, strict=True), last - len(commands) + 1)
        rows = [
            {"seq": number, "response": response if command.key else None, **command._asdict()}
            for number, (command, response) in numbered
        ]
        self.connection.execute(_ADD_COMMAND, rows)

    def save(self, states: Mapping[str, bytes]) -> None:
        self.connection.execute(STATES.delete().where(STATES.c.name.in_(list(states))))
        rows = [{"name": name, "body": body} for name, body in states.items()]
        self.connection.execute(STATES.insert(), rows)

    def describe(self, about: Mapping[str, str]) -> None:
        """Changes entries of the table `run`."""
        run = METADATA.tables["run"]
        for key, value in about.items():
            self.connection.execute(run.update().where(run.c.key == key).values(value=value))

    def save_snapshot(self, snapshot: Snapshot, body: bytes) -> None:
        """Saves these contents with the result tables, in place of any snapshot of that name."""
        self.delete_snapshot(snapshot.name)
        time = snapshot.time.encode()
        self.save({_SNAPSHOT_TIME + snapshot.name: time, _SNAPSHOT_BODY + snapshot.name: body})
        pages = (page for table in _MARKET_TABLES for page in _table_pages(self.connection, table))
        for name, page in zip(_page_names(snapshot.name), pages, strict=False):
            self.save({name: zlib.compress(msgspec.msgpack.encode(page), 1)})

    def delete_snapshot(self, snapshot: str) -> None:
        for name in chain(
            [_SNAPSHOT_TIME + snapshot, _SNAPSHOT_BODY + snapshot], _page_names(snapshot)
        ):
            if not self.connection.execute(STATES.delete().where(STATES.c.name == name)).rowcount:
                return

    def snapshot_pages(self, snapshot: str) -> Iterator[Tables]:
        for name in _page_names(snapshot):
            body = self.connection.scalar(sa.select(STATES.c.body).where(STATES.c.name == name))
            if body is None:
                return
            yield msgspec.msgpack.decode(zlib.decompress(body), type=Tables)

    def replace_tables(self, pages: Iterable[Tables]) -> None:
        for table in _MARKET_TABLES:
            self.connection.execute(table.delete())
        for page in pages:
            for name, (columns, rows) in page.items():
                if rows:
                    named = [dict(zip(columns, row, strict=True)) for row in rows]
                    self.connection.execute(METADATA.tables[name].insert(), named)


class Records:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.undone: Ranges = {}
        # By member: its last sequence number and the mail up to it, for readers that keep up.
        self._recent: dict[str, tuple[int, list[bytes]]] = {}
        # By member whose journal has been read: the last command seen, and the numbers of its own.
        self._sent: dict[str, tuple[int, array[int]]] = {}
        self._reading_sent = threading.Lock()

    def remember(self, stored: list[Posted]) -> None:
        for member, mail, _ in stored:
            last, bodies = self._recent.get(member, (0, []))
            kept = bodies[1 - _PAGE :] if mail.sequence == last + 1 else []
            self._recent[member] = mail.sequence, [*kept, mail.SerializeToString()]

    def check(self) -> None:
        """Fails if the database cannot be read."""
        with self._store.transaction() as connection:
            connection.scalar(sa.select(sa.func.max(COMMANDS.c.seq)))

    @contextmanager
    def entry(self) -> Iterator[Entry]:
        with self._store.transaction() as connection:
            yield Entry(self._store, connection)

    def read_table(
        self, name: str, where: Mapping[str, str], containing: str
    ) -> Generator[list[dict[str, Any]], None, None]:
        """Yields a result table's rows a page at a time or, given no name, a list of the tables."""
        if not name:
            yield self._store.contents()
            return
        rows = cast(
            Generator[dict[str, Any], None, None], self._store.read(name, where, containing)
        )
        with closing(rows):
            while page := list(islice(rows, _FILES if name == "files" else _ROWS)):
                yield page

    def rows(self, name: str, *conditions: sa.ColumnElement[bool]) -> Sequence[Any]:
        """Returns in order those rows of a result table that meet the conditions."""
        table = METADATA.tables[name]
        with self._store.transaction() as connection:
            return connection.execute(table.select().where(*conditions).order_by(table.c.seq)).all()

    def at_one_moment(self) -> AbstractContextManager[sa.Connection]:
        return self._store.at_one_moment()

    def all_tables(self) -> Generator[Tables, None, None]:
        """Yields the pages of every result table, all as of one moment."""
        with self._store.at_one_moment() as connection:
            for name in TABLES:
                yield from _table_pages(connection, METADATA.tables[name])

    def states(self) -> dict[str, bytes]:
        query = sa.select(STATES).where(~STATES.c.name.startswith("snapshot."))
        with self._store.transaction() as connection:
            return {row.name: row.body for row in connection.execute(query)}

    def snapshots(self) -> list[Snapshot]:
        query = sa.select(STATES).where(STATES.c.name.startswith(_SNAPSHOT_TIME))
        with self._store.transaction() as connection:
            found = sorted((row.body.decode(), row.name) for row in connection.execute(query))
        return [Snapshot(name=name.removeprefix(_SNAPSHOT_TIME), time=time) for time, name in found]

    def snapshot(self, name: str) -> bytes | None:
        query = sa.select(STATES.c.body).where(STATES.c.name == _SNAPSHOT_BODY + name)
        with self._store.transaction() as connection:
            body: bytes | None = connection.scalar(query)
        return body

    def is_undone(self, name: str, sequence: int) -> bool:
        return range_of(self.undone.get(name, ()), sequence) is not None

    def commands(self, after: int) -> list[Command]:
        query = sa.select(COMMANDS.c.kind, COMMANDS.c.body, COMMANDS.c.member)
        with self._store.transaction() as connection:
            rows = connection.execute(query.where(COMMANDS.c.seq > after).order_by(COMMANDS.c.seq))
            return [Command(*row) for row in rows]

    def earlier(self, commands: list[Command]) -> list[bytes | InputError | None]:
        """Returns for each whose key has been used the first response, or why it cannot have it."""
        wanted = {"members": [c.member for c in commands], "keys": [c.key for c in commands]}
        with self._store.transaction() as connection:
            rows = {(row.member, row.key): row for row in connection.execute(_BY_KEYS, wanted)}
        return [self._repeat(c, rows.get((c.member, c.key))) for c in commands]

    def _repeat(self, command: Command, first: Any) -> bytes | InputError | None:
        if first is None:
            return None
        if not _is_same(first, command):
            return input_error("was used for another request", key="key")
        if self.is_undone(COMMANDS_KEY, first.seq):
            return input_error("was used for a request that a snapshot has undone", key="key")
        return bytes(first.response)

    def row_counts(self) -> dict[str, int]:
        """Returns the number of rows in each result table that has any."""
        with self._store.transaction() as connection:
            last = {name: sa.select(sa.func.max(METADATA.tables[name].c.seq)) for name in TABLES}
            return {name: n for name, query in last.items() if (n := connection.scalar(query))}

    def last_sequences(self) -> dict[str, int]:
        query = sa.select(MAIL.c.member, sa.func.max(MAIL.c.seq)).group_by(MAIL.c.member)
        with self._store.transaction() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def mail(self, member: str, after: int) -> list[Mail]:
        """Returns the next page of a member's mail."""
        last, bodies = self._recent.get(member, (0, []))
        if 0 < last - after <= len(bodies):
            bodies = bodies[after - last :]
        else:
            with self._store.transaction() as connection:
                bodies = list(connection.scalars(_NEXT_PAGE, {"member": member, "after": after}))
        page = [Mail.FromString(body) for body in bodies]
        for mail in page if self.undone else ():
            mail.undone = self.is_undone(member, mail.sequence)
        return page

    def reports(self, member: str) -> list[Mail]:
        query = _OWN_MAIL.where(MAIL.c.file.is_not(None)).order_by(MAIL.c.seq)
        with self._store.transaction() as connection:
            found = [Mail.FromString(b) for b in connection.scalars(query, {"member": member})]
        return [mail for mail in found if not self.is_undone(member, mail.sequence)]

    def report(self, member: str, name: str, sequence: int = 0) -> bytes | None:
        """Returns the file that a piece of mail brought, or else the latest that is not undone."""
        own = MAIL.c.member == member, MAIL.c.file == name
        with self._store.transaction() as connection:
            if not sequence:
                copies = connection.scalars(sa.select(MAIL.c.seq).where(*own))
                sequence = max((n for n in copies if not self.is_undone(member, n)), default=0)
            query = sa.select(MAIL.c.content).where(*own, MAIL.c.seq == sequence)
            content: bytes | None = connection.scalar(query)
        return content

    def latest_mail(self, member: str, last: int, limit: int) -> tuple[list[Mail], int]:
        """Returns a member's mail up to `last` that stands, latest first, and how much there is."""
        numbers, total = latest_standing(range(1, last + 1), self.undone.get(member, ()), limit)
        query = sa.select(MAIL.c.body).where(MAIL.c.member == member)
        with self._store.transaction() as connection:
            rows = _numbered(connection, query, MAIL, numbers)
            return [Mail.FromString(row.body) for row in rows], total

    def latest_sent(self, member: str, limit: int, start: int) -> list[Sent]:
        """Returns what a member sent that is not undone, latest first.

        `start` is the market's first instant, which dates what came before the clock first moved.
        """
        found, undone = [], self.undone.get(COMMANDS_KEY, ())
        with self._store.transaction() as connection:
            with self._reading_sent:
                numbers, total = latest_standing(self._sent_by(connection, member), undone, limit)
            rows = _numbered(connection, sa.select(COMMANDS), COMMANDS, numbers)
            for place, row in enumerate(rows):
                answers = list(SubmitResponse.FromString(row.response).answers)
                time = (
                    answers[-1].time
                    if answers
                    else stamp(self._time_of(connection, row.seq) or start)
                )
                found.append(Sent(total - place, time, Envelope.FromString(row.body), answers))
        return found

    def _sent_by(self, connection: sa.Connection, member: str) -> Sequence[int]:
        """Returns the numbers of a member's submissions, reading only the commands that are new."""
        seen, numbers = self._sent.get(member, (0, array("q")))
        last = connection.scalar(sa.select(sa.func.max(COMMANDS.c.seq))) or 0
        query = sa.select(COMMANDS.c.seq).where(
            COMMANDS.c.seq.between(seen + 1, last),
            # The index of keys would lead through all that the member has ever sent.
            COMMANDS.c.member.concat("") == member,
            COMMANDS.c.kind.in_((SUBMIT, WITH_NEXT)),
        )
        numbers.extend(connection.scalars(query.order_by(COMMANDS.c.seq)).all())
        self._sent[member] = last, numbers
        return numbers

    def _time_of(self, connection: sa.Connection, command: int) -> int | None:
        """A command has no time of its own: it is where the clock was last moved to, if ever."""
        moves = (
            sa.select(COMMANDS).where(COMMANDS.c.kind == "advance").order_by(COMMANDS.c.seq.desc())
        )
        while move := connection.execute(moves.where(COMMANDS.c.seq < command).limit(1)).first():
            if not (undone := range_of(self.undone.get(COMMANDS_KEY, ()), move.seq)):
                return int(move.body)
            command = undone[0]
        return None

    def settlement_prices(self) -> dict[str, str]:
        """Returns by contract the prices that were last published."""
        prices = METADATA.tables["prices"].c
        latest = sa.select(sa.func.max(prices.date)).scalar_subquery()
        query = sa.select(prices.contract, prices.price).where(prices.date == latest)
        with self._store.transaction() as connection:
            return {row.contract: row.price for row in connection.execute(query)}
