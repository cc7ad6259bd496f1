"""Writes tables as one xlsx workbook, a sheet for each."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from decimal import Decimal
from itertools import chain, count, islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from vnclear.errors import input_error

Row = Sequence[object] | Mapping[str, object]
Sheet = tuple[Sequence[str], Iterable[Row]]

# Excel's limits. The header takes one of its rows.
MOST_ROWS = 1_048_575
MOST_CHARACTERS = 32_767
MOST_DIGITS = 15
_LONGEST_TITLE = 31
# XML cannot hold these characters, or would change them. Excel reads `_x0001_` as the character,
# so text that already looks like that has its underscore escaped.
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_ROWS_MEASURED = 200
_SIGNATURE = "vnclear simulator"
_CUT = f"cut at Excel's limit of {MOST_CHARACTERS:,} characters"
_AS_TEXT = f"written as text, since Excel keeps only {MOST_DIGITS} digits of a number"


def write_workbook(path: Path, sheets: Mapping[str, Sheet]) -> list[str]:
    """Writes the file whole or not at all. It replaces an earlier workbook of ours, and no other.

    A row is a sequence, or a mapping by column. Text is never taken for a formula or a number.
    Returns a sentence for each place where one of Excel's limits was met; the caller shows them,
    and they are on a last sheet too.
    """
    partial = path.with_name(f".{path.name}.partial")
    try:
        if path.exists() and not _is_ours(path):
            raise input_error("exists, and is not as vnclear wrote it; give another name", path)
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            book = _Book()
            try:
                for name, (columns, rows) in sheets.items():
                    book.add(name, columns, rows)
                if book.limits_met:
                    book.add("limits met", ["note"], [[each] for each in book.limits_met])
            finally:
                # Only saving removes the temporary files that hold the sheets.
                book.workbook.save(file)
        partial.replace(path)
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", path) from None
    finally:
        with suppress(OSError):
            partial.unlink()
    return book.limits_met


def _is_ours(path: Path) -> bool:
    """Tells whether a workbook is as we wrote it, so that a user's work on ours is safe too.

    A spreadsheet program signs a file that it saves. A library such as openpyxl keeps our
    signature, but gives each sheet's extent, which a sheet that is streamed does not have.
    """
    try:
        with ZipFile(path) as archive:
            for name in archive.namelist():
                if name.startswith("xl/worksheets/"):
                    with archive.open(name) as sheet:
                        if b"<dimension" in sheet.read(4096):
                            return False
            return f">{_SIGNATURE}<".encode() in archive.read("docProps/core.xml")
    except (BadZipFile, KeyError):
        return not path.stat().st_size


class _Book:
    def __init__(self) -> None:
        self.workbook = Workbook(write_only=True)
        self.workbook.properties.creator = "vnclear"
        self.workbook.properties.lastModifiedBy = _SIGNATURE
        self.limits_met: list[str] = []
        self._changed: Counter[tuple[str, str]] = Counter()

    def add(self, name: str, columns: Sequence[str], rows: Iterable[Row]) -> None:
        left = ([row[c] for c in columns] if isinstance(row, Mapping) else row for row in rows)
        titles: list[str] = []
        while (first := list(islice(left, min(_ROWS_MEASURED, MOST_ROWS)))) or not titles:
            sheet = self._new_sheet(name, columns, first)
            titles.append(sheet.title)
            for row in chain(first, islice(left, MOST_ROWS - len(first))):
                sheet.append([self._cell(sheet, *each) for each in zip(columns, row, strict=True)])
        if len(titles) > 1:
            self.limits_met.append(
                f"{name}: a sheet holds {MOST_ROWS:,} rows, so the rest are on "
                + ", ".join(map(repr, titles[1:]))
            )
        self.limits_met += [
            f"{name}.{column}: {cells:,} {'cell' if cells == 1 else 'cells'} {how}"
            for (column, how), cells in self._changed.items()
        ]
        self._changed.clear()

    def _new_sheet(self, name: str, columns: Sequence[str], first: list[Sequence[object]]) -> Any:
        plain = re.sub(r"[][:*?/\\'\x00-\x1f]", "_", name) or "sheet"
        taken = {title.casefold() for title in self.workbook.sheetnames}
        endings = chain([""], (f" {number}" for number in count(2)))
        titles = (plain[: _LONGEST_TITLE - len(ending)] + ending for ending in endings)
        sheet = self.workbook.create_sheet(next(t for t in titles if t.casefold() not in taken))
        sheet.freeze_panes = "A2"
        # A number in too narrow a column shows as ####.
        for number, values in enumerate(zip(columns, *first, strict=True), 1):
            widest = max(len(f"{v:,}" if isinstance(v, int) else str(v)) for v in values)
            sheet.column_dimensions[get_column_letter(number)].width = min(max(widest, 12), 60) + 3
        header = [self._cell(sheet, column, column) for column in columns]
        for cell in header:
            cell.font = Font(bold=True)
        sheet.append(header)
        return sheet

    def _cell(self, sheet: Any, column: str, value: object) -> Any:
        if value is None or isinstance(value, bool | date):
            return value
        if isinstance(value, float) and math.isnan(value):
            return None
        cell = WriteOnlyCell(sheet)
        if isinstance(value, int | float | Decimal) and math.isfinite(value):
            digits = f"{Decimal(value):f}".replace(".", "").strip("-0")
            if isinstance(value, float) or len(digits) <= MOST_DIGITS:
                # Given as a number, openpyxl would pass it through a float and round it.
                cell.value, cell.data_type = str(value), "n"
                if isinstance(value, int) and abs(value) >= 10_000:
                    cell.number_format = "#,##0"
                return cell
            self._changed[column, _AS_TEXT] += 1
        text = _NEEDS_ESCAPE.sub(lambda found: f"_x{ord(found[0]):04X}_", str(value))
        # Excel counts UTF-16 units.
        if len(text) * 2 > MOST_CHARACTERS and len(text.encode("utf-16-le")) > 2 * MOST_CHARACTERS:
            text = text.encode("utf-16-le")[: 2 * MOST_CHARACTERS].decode("utf-16-le", "ignore")
            self._changed[column, _CUT] += 1
        cell.value, cell.data_type = text, "s"
        return cell
