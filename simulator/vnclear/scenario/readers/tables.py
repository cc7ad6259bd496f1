"""The one reader of users' tables."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from difflib import get_close_matches
from functools import cached_property, partial
from itertools import dropwhile, islice, pairwise
from pathlib import Path
from typing import Annotated, Any, Literal

from vnclear.errors import input_error
from vnclear.scenario.readers.cells import (
    Cell,
    date_readings,
    folded,
    is_missing,
    number_readings,
    tidy,
)
from vnclear.scenario.readers.sheets import MOST_ROWS, Row, Sheet, sheets_of
from vnclear.scenario.readers.text_files import settled_by
from vnclear_services.market.value_types import Form, Text, choice

_MARKS = ("point", "comma")
_ORDERS = ("day-first", "month-first")
_NOTE = re.compile(r"[(\[][^()\[\]]*[)\]]")
_SCALE = re.compile(
    r"(?i)\b(ngh[iì]n|ng[aà]n|tri[eệ]u|t[yỷỉ]|thousands?|millions?|billions?|bn|mn|k|1?000)\b"
)
_TOTALS = ("total", "totals", "grandtotal", "sum", "tong", "tongcong", "cong")
_MOST_REMEMBERED = 200_000
_DAY_AND_CLOCK = [["date", "ngay", "ngaygiaodich", "ngaygd"], ["time", "gio", "thoigian"]]
_BARE_CLOCK = re.compile(r"\d{1,2}[:hH][\d:.]*\s*[A-Za-z]{0,2}")


@dataclass(frozen=True, kw_only=True)
class TableFile:
    """A file, with the options that settle what is ambiguous in it."""

    path: Text
    encoding: Text = ""
    decimal: Annotated[str, Form(choice(*_MARKS))] = ""
    dates: Annotated[str, Form(choice(*_ORDERS))] = ""
    sheet: Text = ""


@dataclass(frozen=True)
class Column:
    """`read` gets the cell in plain form: 1250.5, 4.5%, 2024-03-04, 2024-03-04 09:15:00.

    It gets "" for a missing value, and is called once for equal cells. A code that it refuses is
    tried in capitals, and with the leading zeros that a spreadsheet drops.
    """

    name: str
    kind: Literal["text", "code", "number", "date", "time"]
    read: Callable[[str], Any]
    # Other headers that mean this column. Case, accents and punctuation do not count.
    aliases: tuple[str, ...] = ()
    # An optional column may be absent, and its cells empty: they are then None.
    optional: bool = False


@dataclass(frozen=True)
class _Header:
    sheet: Sheet
    line: int
    cells: list[str]
    # Where each column is among the cells.
    places: list[int | None]


class _Remembered(dict[Cell, Any]):
    """A column's values by cell. Most cells of a long file repeat an earlier one."""

    def __init__(self, read: Callable[[Cell], Any]) -> None:
        self._read = read

    def __missing__(self, cell: Cell) -> Any:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        value = self[cell] = self._read(cell)
        return value


def _key(header: str) -> str:
    return folded(_NOTE.sub("", header[:200]))


def _places(cells: list[str], names: list[list[str]]) -> list[int | None]:
    """A header that matches as it stands goes before one that matches without its brackets."""
    keys = {_key(cell): place for place, cell in reversed(list(enumerate(cells)))}
    keys |= {folded(cell[:200]): place for place, cell in enumerate(cells)}
    return [next((keys[name] for name in each if name and name in keys), None) for each in names]


def _find_header(sheets: list[Sheet], columns: Sequence[Column], path: Path) -> _Header:
    names = [[folded(name) for name in (column.name, *column.aliases)] for column in columns]

    def missing(header: _Header) -> list[Column]:
        pairs = zip(columns, header.places, strict=True)
        return [column for column, place in pairs if place is None and not column.optional]

    headers = [
        _Header(sheet, line, cells, _places(cells, names))
        for sheet in sheets
        for line, row in sheet.top
        if any(cells := [tidy(cell) for cell in row[:1000]])
    ]
    if not headers:
        raise input_error("is empty", path)
    best = min(headers, key=lambda header: (len(missing(header)), header.places.count(None)))
    if all(place is None for place in best.places):
        wanted = ", ".join(column.name for column in missing(best) or columns)
        cause = f"has no header, and columns are not guessed; add a first row that names {wanted}"
        raise input_error(cause, path, best.line)
    for column in missing(best):
        cause = (
            f"the header has no such column; name one {' or '.join((column.name, *column.aliases))}"
            f" (found {', '.join(repr(cell[:40]) for cell in best.cells[:20])})"
        )
        raise input_error(cause, path, best.line, column.name)
    fitting = list(dict.fromkeys(header.sheet.name for header in headers if not missing(header)))
    if len(fitting) > 1:
        cause = f"several sheets have these columns; {settled_by('sheet', *fitting[:10])}"
        raise input_error(cause, path)
    _check_header(best, columns, path)
    return best


def _check_header(header: _Header, columns: Sequence[Column], path: Path) -> None:
    """Refuses a header under which a column would be misread, or passed over, in silence."""
    unused = {_key(cell): cell for n, cell in enumerate(header.cells) if n not in header.places}
    for column, place in zip(columns, header.places, strict=True):
        cause = ""
        if place is not None:
            cell = header.cells[place]
            is_known = folded(cell) in map(folded, (column.name, *column.aliases))
            if [folded(other) for other in header.cells].count(folded(cell)) > 1:
                cause = f"the header has {cell!r} twice"
            elif not is_known and _SCALE.search(" ".join(_NOTE.findall(cell))):
                cause = f"{cell!r} is in multiples; give the figures in full"
        elif len(column.name) > 4:
            for close in get_close_matches(folded(column.name), unused, n=1, cutoff=0.85):
                cause = f"the header has {unused[close]!r}; did you mean {column.name!r}?"
        if cause:
            raise input_error(cause, path, header.line, column.name)


def _with_days_and_times_joined(header: _Header, columns: Sequence[Column]) -> _Header:
    """Lets a time be written in two columns: its day, and its time of day."""
    pairs = zip(columns, header.places, strict=True)
    place = next((place for column, place in pairs if column.kind == "time"), None)
    day, clock = _places(header.cells, _DAY_AND_CLOCK)
    if place is None or day is None or clock is None or place not in (day, clock):
        return header

    def rows() -> Iterator[Row]:
        for line, cells in header.sheet.rows():
            if max(day, clock) < len(cells) and _BARE_CLOCK.fullmatch(time := tidy(cells[clock])):
                cells = [*cells[:place], f"{tidy(cells[day])} {time}", *cells[place + 1 :]]
            yield line, cells

    return replace(header, sheet=replace(header.sheet, rows=rows))


def _takes(column: Column, text: str) -> bool:
    try:
        column.read(text)
    except ValueError:
        return False
    return True


class _Table:
    """Reads cells. One that could mean two things is settled by the rest of the file."""

    def __init__(self, file: TableFile, columns: Sequence[Column], header: _Header) -> None:
        self._file = file
        self._columns = columns
        self._header = header

    def rows(self) -> Iterator[Row]:
        return dropwhile(lambda row: row[0] <= self._header.line, self._header.sheet.rows())

    def _readings(
        self, kinds: tuple[str, ...], read: Callable[[str], dict[str, str]]
    ) -> Iterator[dict[str, str]]:
        pairs = zip(self._columns, self._header.places, strict=True)
        places = [place for column, place in pairs if place is not None and column.kind in kinds]
        seen: set[str] = set()
        for _, cells in islice(self.rows(), MOST_ROWS):
            for cell in (cells[place] for place in places if place < len(cells)):
                if isinstance(cell, str) and cell not in seen:
                    if len(seen) < _MOST_REMEMBERED:
                        seen.add(cell)
                    with suppress(ValueError):
                        yield read(tidy(cell))

    @cached_property
    def _marks_shown(self) -> dict[str, int]:
        """The decimal marks that numbers leave no doubt of, each with the most decimals seen."""
        shown: dict[str, int] = {}
        for found in self._readings(("number",), number_readings):
            for mark, plain in found.items() if len(found) == 1 else ():
                shown[mark] = max(shown.get(mark, 0), len(plain.rstrip("%").partition(".")[2]))
        return shown

    @cached_property
    def _order(self) -> str:
        """Day-first, as in Vietnam, unless the file shows otherwise. Empty if in doubt."""
        shown: set[str] = set()
        days: dict[str, set[date]] = {order: set() for order in _ORDERS}
        for found in self._readings(("date", "time"), date_readings):
            if len(found) == 1:
                shown.update(found)
            for order, plain in found.items():
                with suppress(ValueError):
                    days[order].add(date.fromisoformat(plain[:10]))
        if shown:
            return shown.pop() if len(shown) == 1 else ""
        day_first, month_first = (max(days[order]) - min(days[order]) for order in _ORDERS)
        # 03/04, 03/05, 03/06 are more likely three days in a row than three months.
        return "day-first" if day_first <= month_first else ""

    def _mark(self, column: Column, text: str, readings: dict[str, str]) -> str:
        """Settles a number such as 1.250. Empty if in doubt."""
        whole = next(mark for mark in _MARKS if "." not in readings[mark])
        # No amount, quantity or price has three decimals, unless the file pads them all so.
        seems_whole = not _takes(column, "1.001") and _takes(column, readings[whole])
        if self._marks_shown:
            (mark, decimals), *others = self._marks_shown.items()
            return "" if others or (seems_whole and mark != whole and decimals < 3) else mark
        if seems_whole:
            return whole
        # This is the plain form of a rate.
        return "point" if "." in text and self._header.sheet.delimiter == "," else ""

    def _plain(self, column: Column, text: str) -> str:
        is_number = column.kind == "number"
        option, given = (
            ("decimal", self._file.decimal) if is_number else ("dates", self._file.dates)
        )
        readings = number_readings(text) if is_number else date_readings(text)
        if not readings:
            wanted = "a number" if is_number else "a date such as 2024-03-04 or 04/03/2024"
            raise ValueError(f"expected {wanted}, found {text[:60]!r}")
        if given and given not in readings:
            raise ValueError(f"{text!r} does not fit the option `{option}: {given}`")
        if given or len(set(readings.values())) == 1:
            return readings[given or next(iter(readings))]
        if settled := self._mark(column, text, readings) if is_number else self._order:
            return readings[settled]
        either = " or ".join(readings.values())
        raise ValueError(f"{text!r} may be {either}; {settled_by(option, *readings)}")

    def value(self, column: Column, cell: Cell) -> Any:
        text = tidy(cell)
        if not text or (column.kind not in ("text", "code") and is_missing(text)):
            if column.optional:
                return None
            if not _takes(column, ""):
                raise ValueError("has no value")
            return column.read("")
        if column.kind == "text":
            return column.read(text)
        if column.kind != "code" and not (column.kind == "number" and isinstance(cell, Decimal)):
            text = self._plain(column, text)
        try:
            return column.read(text[:10] if column.kind == "date" else text)
        except ValueError:
            for other in _other_spellings(column, text):
                if _takes(column, other):
                    return column.read(other)
            raise


def _other_spellings(column: Column, text: str) -> list[str]:
    whole = re.sub(r"\.0+$", "", text[:60])
    if column.kind != "code":
        return [whole]
    # '001 and ="001" are how people keep a spreadsheet from dropping zeros.
    code = whole.removeprefix("=").strip("'\"").upper()
    return [code, *(code.zfill(width) for width in range(len(code) + 1, 13) if code.isdigit())]


def _is_aside(cells: Sequence[Cell], header: _Header) -> bool:
    """Tells an empty row, a comment, a total or the header again from a row of data."""
    filled = [text for cell in cells if (text := tidy(cell))]
    return (
        not filled
        or folded(filled[0]) in _TOTALS
        or filled[0].startswith("# ")
        or filled == [cell for cell in header.cells if cell]
    )


def read_table(
    file: TableFile, columns: Sequence[Column], folder: Path = Path()
) -> Iterator[tuple[int, list[Any]]]:
    """Yields each row's line number and its values, in the order of `columns`."""
    path = folder / file.path
    for option, given, known in (("decimal", file.decimal, _MARKS), ("dates", file.dates, _ORDERS)):
        if given and given not in known:
            raise input_error(f"expected {' or '.join(known)}, found {given!r}", key=f"--{option}")
    header = _find_header(sheets_of(path, file.encoding, file.sheet), columns, path)
    header = _with_days_and_times_joined(header, columns)
    table, width = _Table(file, columns, header), len(header.cells)
    # An absent column reads the empty cell that is put at the end of each row.
    readers = [
        (_Remembered(partial(table.value, column)), -1 if place is None else place)
        for column, place in zip(columns, header.places, strict=True)
    ]
    for line, cells in table.rows():
        if line > MOST_ROWS:
            raise input_error(f"has more than the limit of {MOST_ROWS:,} rows", path)
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        elif header.sheet.delimiter and any(cells[width:]) and not _is_aside(cells, header):
            cause = (
                f"has {len(cells)} cells under a header of {width}; "
                f"put quotes round a value that holds {header.sheet.delimiter!r}"
            )
            raise input_error(cause, path, line)
        cells, values = [*cells, ""], []
        try:
            for remembered, place in readers:
                values.append(remembered[cells[place]])
        except ValueError as error:
            if not _is_aside(cells, header):
                raise input_error(str(error), path, line, columns[len(values)].name) from None
        else:
            if any(values) or not _is_aside(cells, header):
                yield line, values


def check_unit(
    series: Iterable[tuple[int, object, Decimal]], path: Path, column: str, option: str = ""
) -> None:
    """Refuses a series whose unit changes, as from percent to fractions or to thousands of dong.

    `series` holds each value's line and date, in order of date; line 0 is the scenario's own
    value. The sign is a step of 30 times, which no price or rate makes, unless both values are so
    near zero that any step is possible. `option` is the one with which a user can vouch for it.
    """
    for (first_line, _, first), (line, day, value) in pairwise(row for row in series if row[2]):
        low, high = sorted((abs(first), abs(value)))
        if high >= max(30 * low, Decimal("0.1")):
            before, after = (f"line {n}" if n else "in the scenario" for n in (first_line, line))
            cause = (
                f"the unit seems to change on {day}, from {first:f} ({before}) to {value:f} "
                f"({after}); give all in one unit"
            )
            cause += f", or add {option} if the step is real" * bool(option)
            raise input_error(cause, path, line or first_line, column)
