"""Backtests from Python: the options of `vnclear margin-rate --backtest`, and its tables."""

import logging
from collections.abc import Iterable, Mapping
from datetime import date
from decimal import Decimal, InvalidOperation
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from vnclear.errors import input_error, nearest
from vnclear.readers.notices import collected_warnings
from vnclear.readers.python_values import as_text, frame_lines, is_frame
from vnclear.readers.tables import TableFile
from vnclear.report.backtest import write_page
from vnclear.store.workbook import write_workbook
from vnclear.studies.backtest import tables, wording
from vnclear.studies.backtest.questions import read_questions
from vnclear.studies.backtest.replay import Backtest, replay_file
from vnclear_services.market import value_types

_LOG = logging.getLogger("vnclear.backtest")


class BacktestResult:
    """The results of `backtest`. They are all in memory, so there is nothing to close."""

    def __init__(self, result: Backtest, name: str, warnings: list[str]) -> None:
        self._result, self._name, self._warnings = result, name, warnings

    @property
    def verdict(self) -> str:
        """A line on the model and on each given rate, and on what the tools did."""
        return "\n".join(wording.verdicts(self._result))

    @property
    def warnings(self) -> list[str]:
        """What a reader must know before trusting the figures."""
        return list(self._warnings)

    def table(self, name: str, /, **where: object) -> list[dict[str, Any]]:
        """Returns the rows of `summary`, `breaches` or `days` that hold all the given values.

        They are ready for `pandas.DataFrame`. Rates and moves are fractions.
        """
        if name not in tables.TABLES:
            raise input_error(f"there is no table {name!r}; {nearest(str(name), tables.TABLES)}")
        columns, rows = tables.rows(self._result, name, float)
        for column in where.keys() - columns:
            raise input_error(f"has no column {column!r}; {nearest(column, columns)}", name)
        methods = [trial.name for trial in self._result.trials]
        if (method := str(where.get("method", "model"))) not in methods:
            raise input_error(f"has no method {method!r}; {nearest(method, methods)}", name)
        wanted = {key: str(it) if isinstance(it, date) else it for key, it in where.items()}
        return [row for row in rows if all(row[key] == value for key, value in wanted.items())]

    def write(self, path: str | PathLike[str]) -> list[str]:
        """Writes every table as a workbook if the name ends in .xlsx, and otherwise the page.

        Returns a sentence for each thing that had to be left out.
        """
        file = Path(_path(path, "path", "a file's name"))
        if file.suffix.lower() == ".xlsx":
            sheets = {name: tables.rows(self._result, name, float) for name in tables.TABLES}
            return write_workbook(file, sheets)
        return write_page(file, self._result, self._name, self._warnings)


def backtest(
    prices: Any,
    *,
    as_operated: bool = False,
    floor: str | float | None = None,
    buffer: str | float | None = None,
    stressed_weight: str | float | None = None,
    fall_limit: str | float | None = None,
    compare: bool = False,
    rate: str | float | Iterable[str | float] = (),
    formula: str = "modified_var",
    window: int | None = None,
    critical_value: float | None = None,
    liquidation_days: int = 2,
    on: str | date | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str = "",
    decimal: str = "",
    dates: str = "",
    sheet: str = "",
    keep_last: bool = False,
    allow_jumps: bool = False,
) -> BacktestResult:
    """Backtests the margin rate, with the options of `vnclear margin-rate --backtest`.

    `prices` is a file's name, or a pandas frame or series of closes by date. A rate is text such
    as "6%", or a fraction such as 0.06. Raises InputError.
    """
    tools = {
        "floor": floor,
        "buffer": buffer,
        "stressed_weight": stressed_weight,
        "fall_limit": fall_limit,
    }
    estimate = {
        "formula": formula,
        "window": window,
        "critical_value": critical_value,
        "liquidation_days": liquidation_days,
    }
    several = rate if isinstance(rate, Iterable) and not isinstance(rate, str) else [rate]
    asked = read_questions(
        {key: _text(value) for key, value in estimate.items() if value is not None}
        | {key: _percent(value, key) for key, value in tools.items() if value is not None},
        rates=[_percent(each, "rate") for each in several],
        on="" if on is None else _text(on),
        as_operated=_flag(as_operated, "as_operated"),
        compare=_flag(compare, "compare"),
    )
    if not isinstance(columns, Mapping | None) or {*(columns or ())} - {"date", "close"}:
        raise input_error("expected {'date': HEADER, 'close': HEADER}, or one", key="columns")
    wanted = "a file's name, or a pandas frame or series"
    file = TableFile(
        path="prices" if is_frame(prices) else _path(prices, "prices", wanted),
        lines=frame_lines(prices) if is_frame(prices) else [],
        columns={name: str(header) for name, header in (columns or {}).items()},
        encoding=str(encoding),
        decimal=str(decimal),
        dates=str(dates),
        sheet=str(sheet),
        keep_last=_flag(keep_last, "keep_last"),
        allow_jumps=_flag(allow_jumps, "allow_jumps"),
    )
    with collected_warnings() as warnings:
        result = replay_file(file, asked)
    # Unless the program has set up logging, Python prints them on standard error.
    for warning in warnings:
        _LOG.warning("warning: %s", warning)
    return BacktestResult(result, Path(file.path).name, warnings)


def _text(given: object) -> str:
    """Returns a value as it would be typed. A missing one, such as NaN, is left to be refused."""
    return as_text(given) or repr(given)


def _percent(given: object, key: str) -> str:
    if isinstance(given, str):
        return given
    try:
        if 0 <= (fraction := Decimal(_text(given))) <= 1:
            return f"{fraction * 100:.6f}%"
    except InvalidOperation:
        pass
    raise input_error(f"expected text such as '6%' or a fraction such as 0.06: {given!r}", key=key)


def _flag(given: object, key: str) -> bool:
    try:
        return value_types.flag(_text(given))
    except ValueError:
        raise input_error(f"expected True or False, found {given!r}", key=key) from None


def _path(given: object, key: str, wanted: str) -> str:
    name = fspath(given) if isinstance(given, str | PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise input_error(f"expected {wanted}, found {repr(given)[:60]}", key=key)
    return name
