"""Gives a database one writer at a time. Each kind of lock ends with the process that holds it."""

import os
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from vnclear.errors import ServiceError, input_error
from vnclear.store.tables import IDENTITY

IN_USE = "is in use by a run or a sandbox that is still going; stop that one first"
# Long enough for the lock of a process that was just killed to go.
_SECONDS_TO_WAIT = 1
# One lock for each schema. The number spells "vncl".
_KEY = "1986945900, hashtext(current_schema())"


@contextmanager
def file_lock(path: Path, subject: Path, when_taken: str = IN_USE) -> Iterator[None]:
    """Holds `path` for the sake of `subject`, then removes it."""
    try:
        while not (lock := _take(path)):
            pass
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", subject) from None
    except sqlite3.Error as error:
        is_taken = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
        cause = when_taken if is_taken else f"cannot be written: {error}"
        raise input_error(cause, subject) from None
    with closing(lock):
        try:
            yield
        finally:
            # Windows keeps an open file, which does no harm.
            with suppress(OSError):
                path.unlink()


def _take(path: Path) -> sqlite3.Connection | None:
    """Takes SQLite's lock, since that is portable. Returns None if the file went meanwhile."""
    with ExitStack() as stack:
        lock = sqlite3.connect(path, timeout=_SECONDS_TO_WAIT, check_same_thread=False)
        stack.enter_context(closing(lock))
        with suppress(FileNotFoundError):
            opened = path.stat()
            lock.execute("PRAGMA journal_mode=OFF")
            lock.execute("BEGIN EXCLUSIVE")
            if os.path.samestat(opened, path.stat()):
                stack.pop_all()
                return lock
    return None


def lock_beside(database: Path) -> Path:
    real = database.resolve()
    return real.with_name(f".{real.name}.lock")


@contextmanager
def server_lock(engine: sa.Engine, take_over: Callable[[], str]) -> Iterator[None]:
    """Holds a PostgreSQL database. `take_over` runs alone, and returns the writer's mark in it.

    The server forgets a lock when it restarts. So each of the writer's connections takes a share
    of the lock as it opens, and then looks for the mark: a writer that was replaced meanwhile
    fails, and never writes into its successor's run.
    """
    with ExitStack() as stack:
        guard = stack.enter_context(engine.connect())
        # Ending its session, rather than returning it to the pool, frees the lock.
        stack.callback(guard.invalidate)
        guard.exec_driver_sql(f"SET lock_timeout = '{_SECONDS_TO_WAIT}s'")
        try:
            guard.exec_driver_sql(f"SELECT pg_advisory_lock({_KEY})")
        except sa.exc.OperationalError as error:
            if guard.invalidated:
                raise
            raise input_error(f"the database {IN_USE}") from error
        mark = take_over()
        guard.exec_driver_sql(f"SELECT pg_advisory_lock_shared({_KEY}), pg_advisory_unlock({_KEY})")
        guard.commit()

        def join(connection: Any, _: object) -> None:
            connection.execute(f"SELECT pg_advisory_lock_shared({_KEY})")
            found = connection.execute(f"SELECT writer FROM {IDENTITY.name}").fetchall()
            connection.commit()
            if found != [(mark,)]:
                connection.close()
                raise ServiceError("the database was taken by another run while it was cut off")

        engine.dispose()
        sa.event.listen(engine, "connect", join)
        stack.callback(engine.dispose)
        stack.callback(sa.event.remove, engine, "connect", join)
        yield
