"""Reads a table's cells as values. One that could mean two things is settled by the others."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from itertools import dropwhile, islice
from typing import Any

from vnclear.readers.brackets import Note
from vnclear.readers.cells import (
    Cell,
    Formula,
    Row,
    clock_in,
    date_readings,
    is_failed_lookup,
    is_missing,
    number_readings,
    plain_proportion,
    tidy,
)
from vnclear.readers.columns import MARKS, ORDERS, Column, TableFile
from vnclear.readers.headers import Header
from vnclear.readers.text_files import MOST_ROWS, settled_by

# Stands for a missing amount until its line has been noted.
LACKING = object()
_MOST_REMEMBERED = 200_000
_NO_NOTE = Note()
_BARE_NUMBER, _BARE_CODE = re.compile("[0-9]{1,15}"), re.compile("[0-9A-Z]+")
_QUOTED = re.compile(r'="\w*"')


class Remembered(dict[Cell, Any]):
    """A column's values by cell. Most cells of a long file repeat an earlier one."""

    def __init__(self, read: Callable[[Cell], Any]) -> None:
        self._read = read

    def __missing__(self, cell: Cell) -> Any:
        if len(self) > _MOST_REMEMBERED:
            self.clear()
        value = self[cell] = self._read(cell)
        return value


def _lacks_amount(column: Column, text: str) -> bool:
    """A dash is how accountants write zero, and a dot how central banks write a holiday."""
    return is_failed_lookup(text) or (column.expected and text in ("", "."))


class Values:
    """The cells under a header, with what they show of the file's numbers and dates."""

    def __init__(self, file: TableFile, columns: Sequence[Column], header: Header) -> None:
        self._file = file
        self._columns = columns
        self._header = header
        # By column: each day in the order of the file, and whether its cell was in plain form.
        self.days: dict[str, dict[str, bool]] = {}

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
        days: dict[str, set[date]] = {order: set() for order in ORDERS}
        for found in self._readings(("date", "time"), date_readings):
            if len(found) == 1:
                shown.update(found)
            for order, plain in found.items():
                with suppress(ValueError):
                    days[order].add(date.fromisoformat(plain[:10]))
        if shown:
            return shown.pop() if len(shown) == 1 else ""
        day_first, month_first = (max(days[order]) - min(days[order]) for order in ORDERS)
        # 03/04, 03/05, 03/06 are more likely three days in a row than three months.
        return "day-first" if day_first <= month_first else ""

    def _mark(self, column: Column, text: str, readings: dict[str, str]) -> str:
        """Settles a number such as 1.250. Empty if in doubt."""
        whole = next(mark for mark in MARKS if "." not in readings[mark])
        # No amount, quantity or price has three decimals, unless the file pads them all so.
        is_coarse = column.seldom_three_decimals or not column.takes("1.001")
        seems_whole = is_coarse and column.takes(readings[whole])
        if self._marks_shown:
            (mark, decimals), *others = self._marks_shown.items()
            return "" if others or (seems_whole and mark != whole and decimals < 3) else mark
        if seems_whole:
            return whole
        # This is the plain form of a rate.
        return "point" if "." in text and self._header.sheet.delimiter == "," else ""

    def _plain(self, column: Column, text: str) -> str:
        is_number, note = column.kind == "number", self._header.notes.get(column.name, _NO_NOTE)
        read = number_readings if is_number else date_readings
        option, given = (
            ("decimal", self._file.decimal) if is_number else ("dates", self._file.dates)
        )
        if column.day and (clock := clock_in(text)):
            text = f"{column.day} {clock}"
        readings = (note.suffix and read(text + note.suffix)) or read(text)
        if not given and note.dates in readings:
            return readings[note.dates]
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

    def reader(self, column: Column) -> Remembered:
        """Returns a column's values by cell. Bare digits and codes, most of a file, go straight."""
        has_suffix = self._header.notes.get(column.name, _NO_NOTE).suffix
        if column.kind not in ("number", "code") or has_suffix:
            return Remembered(partial(self.value, column))
        is_bare = (_BARE_NUMBER if column.kind == "number" else _BARE_CODE).fullmatch

        def value(cell: Cell) -> Any:
            if type(cell) is str and is_bare(cell):
                try:
                    return column.read(cell)
                except ValueError:
                    pass
            return self.value(column, cell)

        return Remembered(value)

    def value(self, column: Column, cell: Cell) -> Any:
        text = tidy(cell)
        # A name stays text, and ="001" is a way to write an id.
        if isinstance(cell, Formula) and column.name != "name" and not _QUOTED.fullmatch(text):
            raise ValueError(
                f"the formula {text[:60]!r} has not been worked out; open the workbook in a "
                "spreadsheet, recalculate it and save it, or write values"
            )
        if column.optional and column.kind == "number" and _lacks_amount(column, text):
            return LACKING
        if not text or (column.kind not in ("text", "code") and is_missing(text)):
            if column.optional:
                return None
            if not column.takes(""):
                raise ValueError("has no value")
            return column.read("")
        suffix = self._header.notes.get(column.name, _NO_NOTE).suffix
        if column.kind == "text":
            if suffix and (found := re.fullmatch(r"(\d+)(\.0)?", text)):
                text = found[1] + suffix
            return column.read(text[2:-1] if _QUOTED.fullmatch(text) else text)
        if column.kind == "number" and ":" in text and column.takes("1:1"):
            return column.read(plain_proportion(text))
        if column.kind == "number" and isinstance(cell, Decimal):
            text += suffix
        elif column.kind != "code":
            written, text = text, self._plain(column, text)
            if column.kind != "number":
                is_plain = isinstance(cell, Decimal) or written.startswith(text[:10])
                self.days.setdefault(column.name, {}).setdefault(text[:10], is_plain)
        try:
            return column.read(text[:10] if column.kind == "date" else text)
        except ValueError:
            for other in column.spellings(text)[1:]:
                if column.takes(other):
                    return column.read(other)
            raise
