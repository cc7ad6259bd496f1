"""`vnclear show` and `vnclear export`."""

import signal
import sys
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from vnclear.cli import options, sandboxes
from vnclear.errors import input_error
from vnclear.store import SANDBOX_LISTING

if TYPE_CHECKING:
    from vnclear.store.store import Store


def _figures_now(folder: Path, table: str) -> "Store":
    """Puts a running sandbox's figures in a store in memory, to be read as any other."""
    from vnclear.store.folder import create_store

    with sandboxes.operator(str(folder)) as sandbox:
        rows = sandbox.inspect(table)
    store = create_store(None, None, overwrite=False)
    store.write({table: [(seq, *row.values()) for seq, row in enumerate(rows, 1)]})
    return store


@contextmanager
def _rows(
    folder: Path,
    table: str | None,
    where: dict[str, str],
    containing: str,
    limit: int | None,
    now: bool,
) -> Iterator[Iterable[dict[str, Any]]]:
    """Yields the rows to show or, with no table, a row for each table."""
    from vnclear.store.folder import open_store

    if sandboxes.is_address(folder) and not now:
        with sandboxes.operator(str(folder)) as sandbox:
            yield sandbox._rows(table or "", where, containing, limit if table else None)
        return
    with closing(_figures_now(folder, table) if now and table else open_store(folder)) as store:
        if table is None:
            yield store.contents()
            return
        rows = cast(Generator[dict[str, Any], None, None], store.read(table, where, containing))
        # A reading that the limit cuts short must end before its store is closed.
        with closing(rows):
            yield islice(rows, limit)


def show(
    folder: sandboxes.Results,
    table: Annotated[str | None, typer.Argument(help="Leave it out to list the tables.")] = None,
    form: options.Format = "table",
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Only such rows.")
    ] = None,
    containing: Annotated[
        str, typer.Option(metavar="TEXT", help="Only rows that contain this.")
    ] = "",
    columns: Annotated[str, typer.Option(metavar="A,B", help="Only these columns.")] = "",
    limit: Annotated[int | None, typer.Option(min=0, help="At most this many rows.")] = None,
    now: Annotated[
        bool, typer.Option("--now", help="A running sandbox's figures now, not at each close.")
    ] = False,
) -> None:
    """Print a result table."""
    from vnclear.cli.output import print_rows
    from vnclear.sandbox import CLOSE_TABLES
    from vnclear.store.schema import TABLES

    # Piped into `head`, it ends as any filter does, and not with the status of a failed check.
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if now and table is None:
        raise input_error(f"needs a table: {', '.join(CLOSE_TABLES)}", key="--now")
    with _rows(folder, table, options.pairs(where, "--where"), containing, limit, now) as rows:
        if not table:
            print_rows(("table", "rows", "holds"), rows, form)
            return
        shown = columns.split(",") if columns else TABLES[table].columns
        try:
            for column in shown:
                TABLES[table].typed(column, None)
        except ValueError as error:
            raise input_error(str(error), key="--columns") from None
        print_rows(shown, rows, form)
    is_running = sandboxes.is_address(folder) or (folder / SANDBOX_LISTING).exists()
    if not now and table in CLOSE_TABLES and is_running:
        note = f"{table} fills at each day's close; add --now for the figures as they are now"
        print(f"note: {note}", file=sys.stderr)


def export(
    folder: sandboxes.Results,
    to: Annotated[Path, typer.Argument(metavar="TARGET", help="A new or empty folder.")],
) -> None:
    """Write a run's MT messages and report files, in a folder for each receiver."""
    from vnclear.gateways.folders.copies import place_for

    written = 0
    with sandboxes.results(folder) as store:
        messages = (m for m in store.read("messages") if not m["type"].startswith("FIX"))
        files = ((m["receiver"], f"{m['seq']:08d}_{m['type']}.fin", m["text"]) for m in messages)
        reports = ((f["receiver"], f["name"], f["content"]) for f in store.read("files"))
        try:
            if to.exists() and any(to.iterdir()):
                raise input_error("is not empty", to)
            for source in (files, reports):
                for receiver, name, text in source:
                    (to / receiver).mkdir(parents=True, exist_ok=True)
                    place_for(to / receiver / name).write_bytes(text.encode())
                    written += 1
        except OSError as error:
            raise input_error(f"cannot be written: {error.strerror}", to) from None
    print(f"{written:,} files written to {to}")


def register(app: typer.Typer) -> None:
    app.command()(show)
    app.command()(export)
