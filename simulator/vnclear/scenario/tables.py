"""The one reader of users' tables."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from vnclear.errors import input_error
from vnclear.scenario.text_files import read_text
from vnclear_services.market.forms import Text


@dataclass(frozen=True, kw_only=True)
class TableFile:
    """A file, with the options that settle what is ambiguous in it."""

    path: Text
    encoding: Text = ""
    decimal: Text = ""
    dates: Text = ""
    sheet: Text = ""


@dataclass(frozen=True)
class Column:
    """`read` gets the cell in plain form: 1250.5, 2024-03-04, 2024-03-04 09:15:00."""

    name: str
    kind: Literal["text", "code", "number", "date", "time"]
    read: Callable[[str], Any]
    # Other headers that mean this column.
    aliases: tuple[str, ...] = ()
    # An optional column may be absent, and its cells empty: they are then None.
    optional: bool = False


def read_table(
    file: TableFile, columns: Sequence[Column], folder: Path = Path()
) -> Iterator[tuple[int, list[Any]]]:
    """Yields each row's line number and its values, in the order of `columns`."""
    path = folder / file.path
    rows = csv.reader(io.StringIO(read_text(path, file.encoding), newline=""))
    header = [cell.strip().lower() for cell in next(rows, [])]
    places = []
    for column in columns:
        names = (name.lower() for name in (column.name, *column.aliases))
        places.append(next((header.index(name) for name in names if name in header), None))
        if places[-1] is None and not column.optional:
            raise input_error("the header has no such column", path, 1, column.name)
    for row in rows:
        if any(row):
            values = []
            for column, place in zip(columns, places, strict=True):
                cell = row[place].strip() if place is not None and place < len(row) else ""
                try:
                    cell = cell[:10] if column.kind == "date" else cell
                    values.append(None if column.optional and not cell else column.read(cell))
                except ValueError as error:
                    raise input_error(str(error), path, rows.line_num, column.name) from None
            yield rows.line_num, values
