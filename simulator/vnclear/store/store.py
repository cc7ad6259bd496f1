"""One run's database."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import chain
from typing import Any

import sqlalchemy as sa

from vnclear.errors import ServiceError, input_error
from vnclear.store.schema import find_table
from vnclear.store.tables import METADATA, REVISION, VERSION

Batch = Mapping[str, Sequence[Sequence[object]]]
# The driver gives up the interpreter's lock for each statement. SQLite takes 32,766 values in one.
_ROWS_IN_A_STATEMENT = 200


class Store:
    """Every method is one transaction. A failure of the database raises ServiceError."""

    def __init__(self, url: str | sa.URL) -> None:
        try:
            parsed = sa.make_url(url)
            if parsed.get_backend_name() not in ("sqlite", "postgresql"):
                raise ValueError
            if parsed.drivername == "postgresql":
                parsed = parsed.set(drivername="postgresql+psycopg")
            self.is_sqlite = parsed.get_backend_name() == "sqlite"
            in_memory = self.is_sqlite and not parsed.database
            self.engine = sa.create_engine(
                parsed,
                poolclass=sa.StaticPool if in_memory else None,
                connect_args={"check_same_thread": False}
                if self.is_sqlite
                else {"connect_timeout": 10},
            )
        except (sa.exc.ArgumentError, ValueError):
            raise input_error(
                "expected a URL such as postgresql://user@host/name", key="--db"
            ) from None
        except ImportError:
            raise input_error("PostgreSQL needs vnclear's `postgres` extra", key="--db") from None

    @contextmanager
    def transaction(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.begin() as connection:
                yield connection
        except (sa.exc.DBAPIError, OverflowError) as error:
            cause = str(getattr(error, "orig", error)).splitlines()[0]
            raise ServiceError(f"the database failed: {cause}") from None

    def holds_run(self) -> bool:
        with self.transaction() as connection:
            return sa.inspect(connection).has_table("run") and sa.inspect(connection).has_table(
                VERSION.name
            )

    def create(self, overwrite: bool = False) -> None:
        """Makes the tables. It replaces an earlier run only if asked, never another's tables."""
        earlier = self.holds_run()
        with self.transaction() as connection:
            if earlier and not overwrite:
                raise input_error(
                    "the database holds an earlier run; add --overwrite to replace it"
                )
            if earlier:
                METADATA.drop_all(connection)
                VERSION.drop(connection)
            elif taken := {*METADATA.tables, VERSION.name} & set(
                sa.inspect(connection).get_table_names()
            ):
                raise input_error(
                    f"the database has a table {min(taken)!r} of its own; use an empty one"
                )
            if self.is_sqlite:
                # Readers then never hold up the writer.
                connection.exec_driver_sql("PRAGMA page_size=16384")
                connection.exec_driver_sql("PRAGMA journal_mode=WAL")
                connection.exec_driver_sql("BEGIN")
            METADATA.create_all(connection, checkfirst=False)
            VERSION.create(connection)
            connection.execute(VERSION.insert().values(version_num=REVISION))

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

                upgrade(connection)

    def write(self, batch: Batch) -> None:
        """Adds rows, each of which starts with its `seq`."""
        with self.transaction() as connection:
            self.insert(connection, batch)

    def insert(self, connection: sa.Connection, batch: Batch) -> None:
        mark, size = "?" if self.is_sqlite else "%s", _ROWS_IN_A_STATEMENT
        for name, rows in batch.items():
            row = f"({', '.join([mark] * len(METADATA.tables[name].columns))})"
            whole = len(rows) - len(rows) % size
            groups = [tuple(chain.from_iterable(rows[n : n + size])) for n in range(0, whole, size)]
            for values, parameters in (([row] * size, groups), ([row], rows[whole:])):
                if parameters:
                    statement = f'INSERT INTO "{name}" VALUES {", ".join(values)}'
                    connection.exec_driver_sql(statement, parameters)

    def set_status(self, status: str) -> None:
        run = METADATA.tables["run"]
        with self.transaction() as connection:
            connection.execute(run.update().where(run.c.key == "status").values(value=status))

    def about(self) -> dict[str, str]:
        return {row["key"]: row["value"] for row in self.read("run")}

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
            query = query.where(
                sa.or_(*(text.contains(containing, autoescape=True) for text in texts))
            )
        return query, decimals

    def finish(self, status: str) -> None:
        """Ends the writing, and folds SQLite's log into the one file unless someone is reading."""
        self.set_status(status)
        if self.is_sqlite:
            with suppress(ServiceError), self.transaction() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode=DELETE")

    def close(self) -> None:
        self.engine.dispose()
