"""The sheets of an xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import Any

from vnclear.errors import InputError, input_error, nearest
from vnclear.readers.cells import Cell, Formula, Row, without_noise
from vnclear.readers.merged_cells import Merge
from vnclear.readers.text_files import MEGABYTE, MOST_ROWS, too_many_rows

_LARGEST_SHEET = 512 * MEGABYTE
_LARGEST_PART = 32 * MEGABYTE
_MERGE = re.compile(rb"mergeCell\s+ref\s*=\s*[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})[\"']")
# How a library says that it has worked out no formula. Some then store 0 for each.
_UNCALCULATED = re.compile(rb'fullCalcOnLoad="(1|true)"|calcOnSave="(0|false)"')


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        number = Decimal(value) if isinstance(value, int) else without_noise(value)
        form = cell.number_format
        if isinstance(value, int) and value >= 0 and form.startswith("00") and not form.strip("0"):
            # The sheet shows an id with its leading zeros.
            return str(value).zfill(len(form))
        # A % in quotes or after a backslash is only a label.
        is_percent = "%" in form and "%" in re.sub(r'"[^"]*"|\\.', "", form)
        return f"{(number * 100).normalize():f}%" if is_percent else number
    if isinstance(value, datetime):
        moment = str(value + timedelta(milliseconds=5))[:19]
        return moment if "h" in cell.number_format.lower() else moment.removesuffix(" 00:00:00")
    if isinstance(value, time):
        return str(datetime.combine(datetime.min, value) + timedelta(milliseconds=5))[11:19]
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def _cells_of(book: Any, name: str) -> Iterator[tuple[int, Any]]:
    # Some programs state a sheet's size wrongly, which would hide rows.
    book[name].reset_dimensions()
    return enumerate(book[name].iter_rows(), 1)


def _rows(load: Callable[[bool], Any], name: str, trusts_zero: bool, path: Path) -> Iterator[Row]:
    """A formula gives its stored result. One without a result stays as it is, to be refused."""
    results = None
    try:
        for line, cells in _cells_of(load(False), name):
            row = [_cell(cell) for cell in cells]
            if formulas := [n for n, cell in enumerate(cells) if cell.data_type == "f"]:
                results = results or _cells_of(load(True), name)
                stored = next(found for number, found in results if number == line)
                for n in formulas:
                    result = stored[n]
                    is_known = result.value is not None or result.data_type == "str"
                    is_zero = result.value in (0, time())
                    is_real = is_known and (trusts_zero or not is_zero)
                    row[n] = _cell(result) if is_real else Formula(row[n])
            yield line, row
    except Exception as error:
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    """openpyxl has no error of its own: a damaged file raises whatever it happens to."""
    if isinstance(error, InputError):
        return error
    return input_error(f"cannot be read as an xlsx workbook: {str(error)[:200]}", path)


def _survey(archive: zipfile.ZipFile, part: zipfile.ZipInfo, path: Path) -> list[Merge]:
    """Holds a part to the limits, and returns its merged cells, which a streamed sheet hides.

    openpyxl holds in memory a whole row of a sheet, and the whole of any other part.
    """
    from openpyxl.utils import range_boundaries

    is_sheet = part.filename.startswith("xl/worksheets/") and part.filename.endswith(".xml")
    limit = _LARGEST_SHEET if is_sheet else _LARGEST_PART
    if part.file_size > limit:
        raise ValueError(f"it unpacks to more than the limit of {limit // MEGABYTE} MB")
    rows, tail, ranges = 0, b"", set()
    with archive.open(part) as opened:
        while is_sheet and (chunk := opened.read(MEGABYTE)):
            text, tail = tail + chunk, chunk[-100:]
            merged = _MERGE.findall(text)
            if len(chunk) == MEGABYTE and not (merged or b"row>" in chunk or b"<row " in chunk):
                raise ValueError("a row takes more than the limit of 1 MB")
            ranges.update(merged)
            rows += chunk.count(b"</row>")
            if max(rows, len(ranges)) > MOST_ROWS:
                raise too_many_rows(path, MOST_ROWS)
    bounds: Iterator[Any] = (range_boundaries(each.decode()) for each in ranges)
    return sorted(Merge(top, bottom, left - 1, right - 1) for left, top, right, bottom in bounds)


def sheets_in(
    content: bytes, path: Path, wanted: str
) -> Iterator[tuple[str, Callable[[], Iterator[Row]], list[Merge]]]:
    """Yields the name, rows and merged cells of the wanted sheet, or of each visible one."""
    import openpyxl

    @cache
    def load(results: bool) -> Any:
        return openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=results, keep_links=False
        )

    # Its warnings are about styles and extensions, which are not read here.
    warnings.filterwarnings("ignore", module="openpyxl")
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        merges = {part.filename: _survey(archive, part, path) for part in archive.infolist()}
        sheets = {sheet.title: sheet for sheet in load(False).worksheets}
        books = (archive.read(name) for name in merges if name.endswith("workbook.xml"))
        trusts_zero = not any(map(_UNCALCULATED.search, books))
    except Exception as error:
        raise _damaged(path, error) from None
    if wanted and wanted not in sheets:
        raise input_error(f"has no sheet {wanted!r}; {nearest(wanted, list(sheets))}", path)
    for name, sheet in sheets.items():
        if name == wanted or (not wanted and sheet.sheet_state == "visible"):
            yield name, partial(_rows, load, name, trusts_zero, path), merges[sheet._worksheet_path]
