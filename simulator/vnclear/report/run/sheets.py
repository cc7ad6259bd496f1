"""A run's tables as a workbook."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from vnclear.report.run.results import Results, columns, snapshot
from vnclear.store.schema import TABLES, Table
from vnclear.store.store import Store
from vnclear.store.workbook import Sheet, write_workbook

_READERS: dict[str, Callable[[str], object]] = {"decimal": Decimal, "time": datetime.fromisoformat}


def _rows(results: Results, table: Table) -> Iterator[list[Any]]:
    """The store keeps dates and decimals as text; a spreadsheet wants to reckon with them."""
    readers = [
        date.fromisoformat if name.endswith("date") else _READERS.get(table.kinds.get(name, ""))
        for name in table.columns
    ]
    c = columns(table.name)
    for row in results.stream(sa.select(*(c[name] for name in table.columns)).order_by(c.seq)):
        yield [read(v) if read and v else v for read, v in zip(readers, row, strict=True)]


def write_run_workbook(store: Store, path: Path) -> list[str]:
    """Writes a sheet of contents, then every table. Returns the limits of Excel that were met."""
    with snapshot(store) as results:
        contents = [
            (name, results.count(sa.select(columns(name).seq)), table.about)
            for name, table in TABLES.items()
        ]
        sheets: dict[str, Sheet] = {"contents": (("table", "rows", "holds"), contents)}
        sheets |= {name: (table.columns, _rows(results, table)) for name, table in TABLES.items()}
        return write_workbook(path, sheets)
