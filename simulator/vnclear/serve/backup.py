"""Copies a sandbox while it runs. A plain copy of `run.db` would lack what is in SQLite's log."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from vnclear.errors import ServiceError, input_error
from vnclear.gateways.access import TOKENS
from vnclear.gateways.fix import store as fix_store
from vnclear.store.folder import DATABASE, open_store
from vnclear.store.private import make_private, write_private


def _copy_database(source: Path, target: Path) -> None:
    target.touch()
    make_private(target)
    with closing(sqlite3.connect(source)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)
        copy.execute("PRAGMA journal_mode=WAL")


def back_up(folder: Path, target: Path) -> None:
    """Writes the whole backup or nothing."""
    with closing(open_store(folder)) as store:
        if not (database := store.file):
            cause = "is in PostgreSQL: stop the sandbox, copy this folder, and use pg_dump"
            raise input_error(cause, folder)
    try:
        if target.exists() and any(target.iterdir()):
            raise input_error("is not empty", target)
        target.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".partial-", dir=target) as scratch:
            partial = Path(scratch)
            # Sessions that are behind the market catch up. Those ahead of it would lose orders.
            if (folder / fix_store.FILE).exists():
                _copy_database(folder / fix_store.FILE, partial / fix_store.FILE)
            _copy_database(database, partial / DATABASE)
            if (folder / TOKENS).exists():
                write_private(partial / TOKENS, (folder / TOKENS).read_text(encoding="utf-8"))
            for path in sorted(partial.iterdir(), key=lambda path: path.name == DATABASE):
                path.rename(target / path.name)
    except OSError as error:
        raise input_error(f"cannot be used: {error.strerror}", error.filename or target) from None
    except sqlite3.Error as error:
        raise ServiceError(f"the database could not be copied: {error}") from None
