"""One run's database."""

import sqlite3
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import Any
from uuid import uuid4

import sqlalchemy as sa

from vnclear.errors import DATABASE_FAILED, ServiceError, input_error
from vnclear.store.dialects import contains, make_engine
from vnclear.store.locks import file_lock, lock_beside, server_lock
from vnclear.store.schema import TABLES, find_table
from vnclear.store.tables import IDENTITY, METADATA, REVISION, VERSION

Batch = Mapping[str, Sequence[Sequence[object]]]
# The driver gives up the interpreter's lock for each statement, so fewer statements are faster.
_ROWS_IN_A_STATEMENT = 200
_MOST_VALUES_IN_POSTGRESQL = 65_535


@contextmanager
def _named_failures() -> Iterator[None]:
    try:
        yield
    except (sa.exc.DBAPIError, OverflowError) as error:
        cause = str(getattr(error, "orig", error)).splitlines()[0]
        raise ServiceError(f"{DATABASE_FAILED}: {cause}") from None


class Store:
    """Every method is one transaction. A failure of the database raises ServiceError.

    `create` and `resume` make this the database's only writer, until `finish` or `close`.
    """

    def __init__(self, url: str | sa.URL) -> None:
        self.engine = make_engine(url)
        parsed = self.engine.url
        self.is_sqlite = parsed.get_backend_name() == "sqlite"
        on_disk = self.is_sqlite and not isinstance(self.engine.pool, sa.StaticPool)
        self.file = Path(str(parsed.database)).resolve() if on_disk else None
        # Where the database is, whoever logs in to it.
        self.address = self.file or (parsed.host, parsed.port, parsed.database, parsed.query)
        # Known once the store is created or migrated. Release 1.0.0 gave its runs none.
        self.run_id = ""
        self.on_close = ExitStack()
        self._locks = ExitStack()
        self._held: set[Path] = set()

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        with _named_failures(), self.engine.begin() as connection:
            yield connection

    @contextmanager
    def at_one_moment(self) -> Iterator[sa.Connection]:
        """Opens a transaction whose queries all see the same, though a sandbox goes on writing."""
        with self.transaction() as connection:
            connection.exec_driver_sql(
                "BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
            )
            yield connection

    def _table_names(self) -> set[str]:
        with self.transaction() as connection:
            return set(sa.inspect(connection).get_table_names())

    def holds_run(self) -> bool:
        return {"run", VERSION.name} <= self._table_names()

    def holds_run_with_id(self, run_id: str) -> bool:
        if not run_id or IDENTITY.name not in self._table_names():
            return False
        with self.transaction() as connection:
            return bool(connection.scalar(sa.select(IDENTITY.c.run)) == run_id)

    def hold(self, lock: Path, subject: Path) -> None:
        """Takes a file's lock for as long as this store writes."""
        if lock not in self._held:
            self._locks.enter_context(file_lock(lock, subject))
            self._held.add(lock)
            self._locks.callback(self._held.remove, lock)

    def resume(self, prepare: Callable[[], None]) -> None:
        """Becomes the only writer. `prepare` runs first, while nobody else can become it."""

        def take_over() -> str:
            prepare()
            mark = uuid4().hex
            with self.transaction() as connection:
                connection.execute(IDENTITY.update().values(writer=mark))
            return mark

        if self.file:
            self.hold(lock_beside(self.file), self.file)
        if self.is_sqlite:
            prepare()
        else:
            with _named_failures():
                self._locks.enter_context(server_lock(self.engine, take_over))

    def create(self, overwrite: bool = False) -> None:
        """Makes the tables. It replaces an earlier run only if asked, never another's tables."""
        self.resume(lambda: self._make_tables(overwrite))

    def _make_tables(self, overwrite: bool) -> None:
        earlier = self.holds_run()
        if earlier and not overwrite:
            raise input_error("the database holds an earlier run; add --overwrite to replace it")
        if not earlier and (taken := {*METADATA.tables, VERSION.name} & self._table_names()):
            raise input_error(
                f"the database has a table {min(taken)!r} of its own; use an empty one"
            )
        with self.transaction() as connection:
            if self.is_sqlite:
                # Readers then never hold up the writer.
                connection.exec_driver_sql("PRAGMA page_size=16384")
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")
                connection.exec_driver_sql("BEGIN")
            elif (encoding := connection.scalar(sa.text("SHOW server_encoding"))) != "UTF8":
                raise input_error(
                    f"the database {self.engine.url.database!r} is in {encoding}, which cannot "
                    "hold Vietnamese; make one with ENCODING 'UTF8'",
                    key="--db",
                )
            if earlier:
                METADATA.drop_all(connection)
                VERSION.drop(connection)
            IDENTITY.drop(connection, checkfirst=True)
            METADATA.create_all(connection, checkfirst=False)
            self.run_id = uuid4().hex
            for table, row in ((VERSION, [REVISION]), (IDENTITY, [self.run_id, ""])):
                table.create(connection)
                connection.execute(table.insert().values(row))

    def write_without_waiting(self) -> None:
        """Spares SQLite the wait for the disk. That risks a power cut, which suits a run that can
        be repeated, but not a sandbox."""
        if self.is_sqlite:
            with self.transaction() as connection:
                connection.exec_driver_sql("PRAGMA synchronous=OFF")

    def migrate(self) -> None:
        with self.transaction() as connection:
            if connection.scalar(sa.select(VERSION)) != REVISION:
                from vnclear.store.migrations import upgrade

                if self.is_sqlite:
                    # The driver would commit each new table by itself, and two readers collide.
                    connection.exec_driver_sql("BEGIN IMMEDIATE")
                upgrade(connection)
            self.run_id = connection.scalar(sa.select(IDENTITY.c.run)) or ""

    def write(self, batch: Batch) -> None:
        """Adds rows, each of which starts with its `seq`."""
        with self.transaction() as connection:
            self.insert(connection, batch)

    def insert(self, connection: sa.Connection, batch: Batch) -> None:
        mark, most_values = "%s", _MOST_VALUES_IN_POSTGRESQL
        if isinstance(driver := connection.connection.driver_connection, sqlite3.Connection):
            # It is 999 in older builds.
            mark, most_values = "?", driver.getlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER)
        for name, rows in batch.items():
            # A table that a migration made may have its columns in another order.
            columns = [f'"{column.name}"' for column in METADATA.tables[name].columns]
            table, width = f'"{name}" ({", ".join(columns)})', len(columns)
            row = f"({', '.join([mark] * width)})"
            size = min(_ROWS_IN_A_STATEMENT, most_values // width)
            whole = len(rows) - len(rows) % size
            groups = [tuple(chain.from_iterable(rows[n : n + size])) for n in range(0, whole, size)]
            for values, parameters in (([row] * size, groups), ([row], rows[whole:])):
                if parameters:
                    statement = f"INSERT INTO {table} VALUES {', '.join(values)}"
                    connection.exec_driver_sql(statement, parameters)

    def set_status(self, status: str) -> None:
        run = METADATA.tables["run"]
        with self.transaction() as connection:
            connection.execute(run.update().where(run.c.key == "status").values(value=status))

    def about(self) -> dict[str, str]:
        return {row["key"]: row["value"] for row in self.read("run")}

    def contents(self) -> list[dict[str, Any]]:
        """Lists the result tables, with the number of rows in each and what it holds."""
        return [
            {"table": table.name, "rows": self.count(table.name), "holds": table.about}
            for table in TABLES.values()
        ]

    def read(
        self, name: str, where: Mapping[str, object] | None = None, containing: str = ""
    ) -> Iterator[dict[str, Any]]:
        """Yields a result table's rows in order. Decimals match by value: 1.5 finds 1.50."""
        query, decimals = self._select(name, where or {}, containing)
        return self._rows(query.order_by(METADATA.tables[name].c.seq), decimals)

    def _rows(
        self, query: sa.Select[Any], decimals: dict[str, Decimal]
    ) -> Iterator[dict[str, Any]]:
        with self.transaction() as connection:
            if self.run_id and connection.scalar(sa.select(IDENTITY.c.run)) != self.run_id:
                raise ServiceError("another run has replaced this one in the database")
            for row in connection.execution_options(yield_per=2000).execute(query).mappings():
                if all(
                    row[c] is not None and Decimal(row[c]) == value for c, value in decimals.items()
                ):
                    yield {str(column): value for column, value in row.items()}

    def count(
        self, name: str, where: Mapping[str, object] | None = None, containing: str = ""
    ) -> int:
        query, decimals = self._select(name, where or {}, containing)
        if decimals:
            return sum(1 for _ in self._rows(query, decimals))
        # Rows are numbered from one without gaps, so a whole table need not be read.
        last = sa.select(sa.func.max(METADATA.tables[name].c.seq))
        counting = sa.select(sa.func.count()).select_from(query.subquery())
        with self.transaction() as connection:
            return connection.scalar(counting if where or containing else last) or 0

    def _select(
        self, name: str, where: Mapping[str, object], containing: str
    ) -> tuple[sa.Select[Any], dict[str, Decimal]]:
        try:
            table = find_table(name)
            wanted = {column: table.typed(column, value) for column, value in where.items()}
        except ValueError as error:
            raise input_error(str(error)) from None
        columns = METADATA.tables[name].c
        decimals = {column: value for column, value in wanted.items() if isinstance(value, Decimal)}
        query = sa.select(*(columns[column] for column in table.columns))
        query = query.where(
            *(columns[c] == value for c, value in wanted.items() if c not in decimals)
        )
        if containing:
            texts = (columns[column] for column, kind in table.kinds.items() if kind != "int")
            query = query.where(sa.or_(*(contains(text, containing) for text in texts)))
        return query, decimals

    def finish(self, status: str) -> None:
        """Ends the writing, and folds SQLite's log into the one file unless someone is reading."""
        self.set_status(status)
        if self.is_sqlite:
            with suppress(ServiceError), self.transaction() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode=DELETE")
        self._locks.close()

    def close(self) -> None:
        self.engine.dispose()
        self._locks.close()
        self.on_close.close()
