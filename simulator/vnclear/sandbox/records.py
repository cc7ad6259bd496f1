"""What a sandbox keeps in its database beside the result tables."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import sqlalchemy as sa

from vnclear.store.schema import TABLES
from vnclear.store.store import Batch, Store
from vnclear.store.tables import COMMANDS, MAIL, METADATA, STATES
from vnclear_api.v1.gateway_pb2 import Mail, Snapshot

# First and last sequence numbers: by member of its mail, and under COMMANDS_KEY of commands.
Ranges = dict[str, list[tuple[int, int]]]
COMMANDS_KEY = "commands"
# By result table: its columns, which a later release may add to, and its rows.
Tables = dict[str, tuple[list[str], list[tuple[Any, ...]]]]

_PAGE = 100
# A snapshot is two of the saved states: its time, and its contents.
_SNAPSHOT_TIME, _SNAPSHOT_BODY = "snapshot.time:", "snapshot.body:"
# `run` describes the sandbox itself, so a snapshot leaves it alone.
_MARKET_TABLES = [METADATA.tables[name] for name in TABLES if name != "run"]
_ADD_COMMAND, _ADD_MAIL = COMMANDS.insert(), MAIL.insert()
_BY_KEY = sa.select(COMMANDS.c.seq, COMMANDS.c.body, COMMANDS.c.response).where(
    COMMANDS.c.member == sa.bindparam("member"), COMMANDS.c.key == sa.bindparam("key")
)
_OWN_MAIL = sa.select(MAIL.c.body).where(MAIL.c.member == sa.bindparam("member"))
_NEXT_PAGE = _OWN_MAIL.where(MAIL.c.seq > sa.bindparam("after")).order_by(MAIL.c.seq).limit(_PAGE)


class Command(NamedTuple):
    """One change to the market. `member` is empty for the operator's."""

    kind: str
    body: bytes
    member: str = ""
    key: str | None = None


class Entry:
    """One transaction: a command with all its rows and mail, or nothing."""

    def __init__(self, store: Store, connection: sa.Connection) -> None:
        self._store = store
        self._connection = connection

    def add_rows(self, batch: Batch) -> None:
        self._store.insert(self._connection, batch)

    def add_mail(self, mail: list[tuple[str, Mail, bytes | None]]) -> None:
        """Takes each piece with its member and, for a file, its content."""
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
            self._connection.execute(_ADD_MAIL, rows)

    def add_command(self, number: int, command: Command, response: bytes) -> None:
        row = {"seq": number, "response": response if command.key else None, **command._asdict()}
        self._connection.execute(_ADD_COMMAND, row)

    def save(self, states: Mapping[str, bytes]) -> None:
        self._connection.execute(STATES.delete().where(STATES.c.name.in_(list(states))))
        rows = [{"name": name, "body": body} for name, body in states.items()]
        self._connection.execute(STATES.insert(), rows)

    def save_snapshot(self, snapshot: Snapshot, body: bytes) -> None:
        time = snapshot.time.encode()
        self.save({_SNAPSHOT_TIME + snapshot.name: time, _SNAPSHOT_BODY + snapshot.name: body})

    def tables(self) -> Tables:
        results = {t.name: self._connection.execute(t.select()) for t in _MARKET_TABLES}
        return {
            name: ([str(column) for column in rows.keys()], list(map(tuple, rows)))  # noqa: SIM118
            for name, rows in results.items()
        }

    def replace_tables(self, tables: Tables) -> None:
        for table in _MARKET_TABLES:
            self._connection.execute(table.delete())
            columns, rows = tables.get(table.name, ([], []))
            if rows:
                named = [dict(zip(columns, row, strict=True)) for row in rows]
                self._connection.execute(table.insert(), named)


class Records:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.undone: Ranges = {}

    @contextmanager
    def entry(self) -> Iterator[Entry]:
        with self._store.transaction() as connection:
            yield Entry(self._store, connection)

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
        return any(first <= sequence <= last for first, last in self.undone.get(name, ()))

    def commands(self, after: int) -> list[Command]:
        query = sa.select(COMMANDS.c.kind, COMMANDS.c.body, COMMANDS.c.member)
        with self._store.transaction() as connection:
            rows = connection.execute(query.where(COMMANDS.c.seq > after).order_by(COMMANDS.c.seq))
            return [Command(*row) for row in rows]

    def earlier(self, member: str, key: str) -> tuple[int, bytes, bytes] | None:
        """Returns the number and the body of the command that used a key, and its response."""
        with self._store.transaction() as connection:
            row = connection.execute(_BY_KEY, {"member": member, "key": key}).first()
        return (row.seq, row.body, row.response) if row else None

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
        with self._store.transaction() as connection:
            bodies = connection.scalars(_NEXT_PAGE, {"member": member, "after": after})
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
        query = sa.select(MAIL.c.seq, MAIL.c.content).order_by(MAIL.c.seq.desc())
        query = query.where(MAIL.c.member == member, MAIL.c.file == name)
        query = query.where(MAIL.c.seq == sequence) if sequence else query
        with self._store.transaction() as connection:
            rows = connection.execute(query).all()
        return next(
            (r.content for r in rows if sequence or not self.is_undone(member, r.seq)), None
        )
