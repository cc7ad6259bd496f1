"""A run's folder: it holds the SQLite database, or says which run it has in another."""

import json
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import sqlalchemy as sa

from vnclear.errors import ServiceError, input_error
from vnclear.store import SANDBOX_LISTING
from vnclear.store.locks import file_lock, lock_beside
from vnclear.store.private import write_private
from vnclear.store.store import Store

DATABASE = "run.db"
POINTER = "database.json"
# How SQLite says that it may not write a file, or make its log beside it.
_READ_ONLY = ("readonly database", "unable to open database")


def holds_run(folder: Path) -> bool:
    return (folder / DATABASE).exists() or (folder / POINTER).exists()


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", folder) from None


@contextmanager
def _closed_on_failure(store: Store) -> Iterator[Store]:
    with ExitStack() as stack:
        yield stack.enter_context(closing(store))
        stack.pop_all()


@contextmanager
def sole_use(folder: Path) -> Iterator[None]:
    """Holds a sandbox's folder."""
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    with file_lock(folder / "sandbox.lock", folder, "is in use by a running sandbox"):
        yield


def _sqlite(folder: Path) -> Store:
    return Store(sa.URL.create("sqlite", database=str(folder / DATABASE)))


def _point(folder: Path, store: Store, url: str) -> None:
    pointer = {"url": f"sqlite:///{store.file}" if store.file else url, "run": store.run_id}
    write_private(folder / POINTER, json.dumps(pointer))


def _pointer(folder: Path) -> tuple[str, str]:
    """Returns the URL and the run's id. Release 1.0.0 gave its runs none."""
    try:
        pointer = json.loads((folder / POINTER).read_text(encoding="utf-8"))
        return pointer["url"], pointer.get("run", "")
    except (OSError, ValueError, KeyError, TypeError):
        raise input_error("cannot be read", folder / POINTER) from None


def create_store(folder: Path | None, url: str | None, overwrite: bool) -> Store:
    """Makes an empty store, as its only writer; with neither a folder nor a URL, in memory."""
    if folder and holds_run(folder) and not overwrite:
        raise input_error("holds an earlier run; add --overwrite to replace it", folder)
    if folder and (folder / SANDBOX_LISTING).exists():
        with sole_use(folder):
            # It was left by a sandbox that was killed.
            (folder / SANDBOX_LISTING).unlink()
    store = Store(url) if url else _sqlite(folder) if folder else Store("sqlite://")
    with _closed_on_failure(store):
        if folder:
            with _writing(folder):
                _replace_run(folder, store, url, overwrite)
        else:
            store.create(overwrite)
    return store


def _replace_run(folder: Path, store: Store, url: str | None, overwrite: bool) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    store.hold(lock_beside(folder / DATABASE), folder)
    # The new database must work before anything of the old run goes.
    if url:
        store.create(overwrite)
    (folder / POINTER).unlink(missing_ok=True)
    if not url or store.file != (folder / DATABASE).resolve():
        for ending in ("", "-wal", "-shm"):
            (folder / f"{DATABASE}{ending}").unlink(missing_ok=True)
    if url:
        _point(folder, store, url)
    else:
        store.create()


def store_of(folder: Path) -> Store:
    """Returns the database that a folder holds or points to, whatever is in it."""
    return Store(_pointer(folder)[0]) if (folder / POINTER).exists() else _sqlite(folder)


def _require_own_run(folder: Path, store: Store) -> None:
    if not store.holds_run():
        hint = "; to copy a running sandbox, use `vnclear backup`" if store.file else ""
        raise ServiceError(f"the database of {folder} holds no run{hint}")
    store.migrate()
    if (folder / POINTER).exists() and store.run_id != _pointer(folder)[1]:
        raise input_error("its run is gone: another has replaced it in the database", folder)


def _temporary_copy(database: Path) -> Store:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vnclear-")))
        try:
            shutil.copyfile(database, scratch / DATABASE)
            if (log := Path(f"{database}-wal")).exists():
                shutil.copyfile(log, scratch / f"{DATABASE}-wal")
        except OSError as error:
            raise input_error(f"cannot be read: {error.strerror}", database) from None
        store = _sqlite(scratch)
        store.on_close.push(stack.pop_all())
    return store


def open_store(folder: Path) -> Store:
    """Opens a stored run to read it, migrating it if an earlier release made it.

    SQLite must write to migrate, or to read a sandbox's log. Where it may not, it gets a copy.
    """
    if not holds_run(folder):
        raise input_error("holds no run; give the folder that `vnclear run` named", folder)
    store = store_of(folder)
    try:
        with _closed_on_failure(store):
            _require_own_run(folder, store)
    except ServiceError as error:
        if "password" in str(error) and not store.file:
            raise ServiceError(f"{error}; if it has changed, correct {folder / POINTER}") from None
        if not store.file or not any(words in str(error) for words in _READ_ONLY):
            raise
        with _closed_on_failure(store := _temporary_copy(store.file)):
            _require_own_run(folder, store)
    return store


def resume_store(folder: Path, url: str | None) -> Store | None:
    """Opens a folder's run as its only writer. Returns None if it has none, or one without rows.

    `url` may reach the same run in a new way, such as with a new password. The folder keeps it.
    """
    if not holds_run(folder):
        return None
    with ExitStack() as stack:
        store = stack.enter_context(closing(store_of(folder)))
        has_pointer = (folder / POINTER).exists()
        if url:
            earlier, store = store, stack.enter_context(closing(Store(url)))
            if store.address != earlier.address and not (
                has_pointer and store.holds_run_with_id(_pointer(folder)[1])
            ):
                raise input_error("was started with another database; leave out --db", folder)
        if not (store.holds_run() and store.count("run")):
            return None
        store.hold(lock_beside(folder / DATABASE), folder)
        store.resume(lambda: _require_own_run(folder, store))
        if url and has_pointer:
            with _writing(folder):
                _point(folder, store, url)
        stack.pop_all()
    return store
