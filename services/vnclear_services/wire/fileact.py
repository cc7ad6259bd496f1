"""Reports as files: a .csv (assumed: UTF-8, commas, a header row) and its .par companion."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from operator import itemgetter

from vnclear_services.market.clock import day_digits, day_of, stamp
from vnclear_services.wire.report_layouts import CELLS, PAR_KEYS, REPORTS

_PAR = "".join(f"{key}={value}\r\n" for key, value in PAR_KEYS.items())
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")


def as_text(cell: str) -> str:
    """Keeps a spreadsheet from reading a user's text as a formula."""
    if cell.lstrip(" ").startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(cell):
        return "'" + cell
    return cell


def cell(text: str) -> str:
    """Returns a user's text as one cell of a report."""
    if text and _NEEDS_QUOTES.search(text):
        return '"' + as_text(text).replace('"', '""') + '"'
    return text and as_text(text)


def statement_name(day: date, report: str, member: str) -> str:
    return f"{day_digits(day)}_{report.title()}_{member}"


def report_of(file_name: str) -> str:
    """Returns the report code in a .csv file's name."""
    return file_name[9:-8].upper()


def write_csv(
    report: str, rows: Iterable[tuple[object, ...]], more_columns: Iterable[str] = ()
) -> str:
    """A user's text must come through `cell`. Nothing else needs quoting, and this is quicker."""
    header, line = _header_and_line(report, tuple(more_columns))
    return header + "".join([line % row for row in rows])


@cache
def _header_and_line(report: str, more_columns: tuple[str, ...]) -> tuple[str, str]:
    header = ",".join((REPORTS[report].header, *more_columns))
    return f"{header}\r\n", "%s," * header.count(",") + "%s\r\n"


def read_csv(content: str, *columns: str) -> Iterator[tuple[str, ...]]:
    """Yields two or more named columns of each row."""
    rows = csv.reader(io.StringIO(content, newline=""))
    return map(itemgetter(*map(next(rows).index, columns)), rows)


def is_readable(report: str, content: str) -> bool:
    """Tells whether a file has its report's header, and in each row a value of each kind."""
    columns = REPORTS[report].columns
    try:
        header, *rows = csv.reader(io.StringIO(content, newline=""), strict=True)
    except (csv.Error, ValueError):
        return False
    patterns = [re.compile(CELLS[column.kind]) for column in columns]
    return header[: len(columns)] == [column.name for column in columns] and all(
        len(row) == len(header) and all(map(re.Pattern.fullmatch, patterns, row)) for row in rows
    )


def write_par(
    name: str, content: str, report: str, receiver: str, reference: str, time: int
) -> str:
    return _PAR.format(
        minute=stamp(time)[:16].replace(" ", "T"),
        day=day_digits(day_of(time)),
        reference=reference,
        bic=receiver,
        report=report,
        file=name,
        bytes=len(content.encode()),
    )
