"""Prints rows as a table, CSV or JSON, and shows progress. Users' text stays text in each."""

import csv
import io
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from vnclear.text.terminal import plain
from vnclear_services.wire.fileact import as_text


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    listed = list(rows)
    numeric = [any(isinstance(row[n], int) for row in listed) for n in range(len(columns))]
    cells = [list(columns), *([plain(value) for value in row] for row in listed)]
    widths = [max(len(row[n]) for row in cells) for n in range(len(columns))]
    for row in cells:
        padded = (
            c.rjust(w) if right else c.ljust(w)
            for c, w, right in zip(row, widths, numeric, strict=True)
        )
        print(indent + "  ".join(padded).rstrip())


def warn_if_misnamed(path: Path) -> None:
    """Warns of a name such as `x.pdf` for a file that can only be a web page or a workbook."""
    if path.suffix.lower() not in ("", ".html", ".htm", ".xlsx"):
        cause = "is a web page, whatever its name; only .xlsx gives another format"
        print(f"warning: {plain(path)} {cause}", file=sys.stderr)


def print_rows(columns: Sequence[str], rows: Iterable[Mapping[str, Any]], form: str) -> None:
    if form == "json":
        opening = "["
        for row in rows:
            print(
                opening,
                json.dumps({c: row[c] for c in columns}, ensure_ascii=False),
                sep="\n",
                end="",
            )
            opening = ","
        print("[]" if opening == "[" else "\n]")
    elif form == "csv":
        if isinstance(sys.stdout, io.TextIOWrapper):
            # Windows would add a second carriage return to each line.
            sys.stdout.reconfigure(newline="")
        writer = csv.writer(sys.stdout, lineterminator="\r\n")
        writer.writerow(columns)
        writer.writerows(
            [as_text(row[c]) if isinstance(row[c], str) else row[c] for c in columns]
            for row in rows
        )
    else:
        print_table(columns, ([row[column] for column in columns] for row in rows))


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int, str], None]]:
    """Yields a function of (work done, label). A bar appears on a terminal after a second."""
    started, shown, is_terminal = time.monotonic(), list[Any](), sys.stderr.isatty()
    with ExitStack() as stack:

        def update(done: int, label: str) -> None:
            if is_terminal and not shown and time.monotonic() > started + 1:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                shown.extend((bar, bar.add_task(label, total=total)))
            if shown:
                shown[0].update(shown[1], completed=done, description=label)

        yield update
