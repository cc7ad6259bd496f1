"""A run's folder: it holds the SQLite database, or the URL of another."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from vnclear.errors import ServiceError, input_error
from vnclear.store.store import Store

DATABASE = "run.db"
POINTER = "database.json"


def holds_run(folder: Path) -> bool:
    return (folder / DATABASE).exists() or (folder / POINTER).exists()


def write_private(path: Path, text: str) -> None:
    """Writes a file that only its owner can read, whole or not at all."""
    partial = path.with_name(f".{path.name}.partial")
    partial.unlink(missing_ok=True)
    with open(
        os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w", encoding="utf-8"
    ) as file:
        file.write(text)
    partial.replace(path)


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Holds a sandbox's folder. SQLite's lock is portable, and ends with its process."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / "sandbox.lock", timeout=1, check_same_thread=False)
    except (OSError, sqlite3.Error) as error:
        raise input_error(
            f"cannot be written: {getattr(error, 'strerror', error)}", folder
        ) from None
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode=OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            raise input_error("is in use by a running sandbox", folder) from None
        yield


def _sqlite(folder: Path) -> Store:
    return Store(sa.URL.create("sqlite", database=str(folder / DATABASE)))


def create_store(folder: Path | None, url: str | None, overwrite: bool) -> Store:
    """Makes an empty store; with neither a folder nor a URL, in memory."""
    if folder and holds_run(folder) and not overwrite:
        raise input_error("holds an earlier run; add --overwrite to replace it", folder)
    if folder and (folder / "sandbox.json").exists():
        with sole_use(folder):
            # It was left by a sandbox that was killed.
            (folder / "sandbox.json").unlink()
    store = Store(url) if url else _sqlite(folder) if folder else Store("sqlite://")
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        # The new database must work before anything of the old run goes.
        if url:
            store.create(overwrite)
        if folder:
            own = (
                folder / name for name in (POINTER, DATABASE, f"{DATABASE}-wal", f"{DATABASE}-shm")
            )
            in_use = (
                Path(store.engine.url.database or "").resolve() if url and store.is_sqlite else None
            )
            for path in own:
                if not (in_use and str(path.resolve()).startswith(str(in_use))):
                    path.unlink(missing_ok=True)
            if url:
                stored = f"sqlite:///{in_use}" if in_use else url
                write_private(folder / POINTER, json.dumps({"url": stored}))
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", folder) from None
    if not url:
        store.create()
    return store


def store_of(folder: Path) -> Store:
    """Returns the database that a folder holds or points to, whatever is in it."""
    if not (folder / POINTER).exists():
        return _sqlite(folder)
    try:
        return Store(json.loads((folder / POINTER).read_text(encoding="utf-8"))["url"])
    except (OSError, ValueError, KeyError, TypeError):
        raise input_error("cannot be read", folder / POINTER) from None


def open_store(folder: Path) -> Store:
    """Opens a stored run, migrating it if an earlier release made it."""
    if not holds_run(folder):
        raise input_error("holds no run; give the folder that `vnclear run` named", folder)
    store = store_of(folder)
    if not store.holds_run():
        raise ServiceError(f"the database of {folder} holds no run")
    store.migrate()
    return store
