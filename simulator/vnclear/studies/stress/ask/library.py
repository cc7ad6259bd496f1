"""A library of shocks: a table in which each row has its own name and length."""

from dataclasses import replace
from datetime import date
from itertools import pairwise
from pathlib import Path

from vnclear.errors import input_error
from vnclear.readers.notices import warn
from vnclear.readers.tables import Column, Table, TableFile
from vnclear.scenario.closes import read_closes
from vnclear.studies.stress.ask.samples import daily_move
from vnclear.studies.stress.shocks import (
    MOST_DAYS,
    YIELDS,
    Moves,
    Shock,
    check_name,
    drawn_out,
    read_name,
    read_pair,
    read_path,
)
from vnclear_services.market import value_types
from vnclear_services.market.reference import Market

_COLUMNS = (
    Column("name", "text", read_name, ("scenario", "tên", "kịch bản", "tên kịch bản")),
    Column("shock", "text", str, ("move", "moves", "cú sốc", "biến động"), optional=True),
    Column("days", "number", value_types.count, ("length", "số ngày"), optional=True),
    Column("history", "text", str, ("file", "prices", "tệp giá"), optional=True),
    Column("from", "date", value_types.day, ("start", "first day", "từ ngày"), optional=True),
    Column("to", "date", value_types.day, ("end", "last day", "đến ngày"), optional=True),
)


def library_shocks(path: str, reading: TableFile, market: Market) -> list[Shock]:
    """Returns a shock for each row: its moves as written, or those of some days of a history.

    `reading` has the options for all the files. A sheet is the library's if that is a workbook,
    and otherwise the histories'. Headers are only the histories'.
    """
    is_workbook = Path(path).suffix.lower().startswith(".xls")
    file = replace(reading, path=path, columns={}, sheet=reading.sheet * is_workbook)
    of_histories = replace(reading, path=path, sheet=reading.sheet * (not is_workbook))
    lines, shocks, has_history = dict[str, int](), [], False
    for line, (name, text, days, history, first, last) in Table(file, _COLUMNS, may_be_empty=True):
        try:
            if lines.setdefault(name, line) != line:
                raise _Fault("name", f"line {lines[name]} has a shock called {name!r} too")
            if bool(text) == bool(history):
                raise _Fault("shock", "give either its moves, or a `history` with `from` and `to`")
            if history:
                has_history = True
                moves = _episode(history, first, last, of_histories, market)
                if days not in (None, len(moves)):
                    raise _Fault("days", f"is {days}, but those dates hold {len(moves)} moves")
            elif first or last:
                raise _Fault("from" if first else "to", "needs a `history`")
            else:
                moves = _written(name, text, days, market)
        except _Fault as fault:
            column, cause = fault.args
            raise input_error(cause, path, line, column) from None
        shocks.append(Shock(name, "given", moves))
    if not shocks:
        raise input_error("has no shocks under its header", path)
    if reading.columns and not has_history:
        warn(f"--column has no effect on {Path(path).name}, which names no history")
    return shocks


class _Fault(Exception):
    """What is wrong with a row: the column, and the cause."""


def _written(name: str, text: str, days: int | None, market: Market) -> list[Moves]:
    try:
        moves = read_path(text, market)
        check_name(name, text, market)
    except ValueError as error:
        raise _Fault("shock", str(error)) from None
    if days is not None and not len(moves) <= days <= MOST_DAYS:
        raise _Fault("days", f"must be from {len(moves)}, which the shock has, to {MOST_DAYS}")
    return drawn_out(moves, days or 1)


def _episode(
    history: str, first: date | None, last: date | None, library: TableFile, market: Market
) -> list[Moves]:
    """Returns the move of each day from `first` to `last`, on the close before it."""
    if not (first and last and first <= last):
        raise _Fault("to" if first else "from", "a `history` needs `from` and `to`, in that order")
    folder = Path(library.path).parent
    try:
        # A file's own name may hold an equals sign.
        is_bare = (folder / history).is_file()
        subject, path = read_pair(f"futures={history}" if is_bare else history, market)
    except (ValueError, OSError) as error:
        raise _Fault("history", str(error)) from None
    if subject == YIELDS:
        raise _Fault("history", f"takes closes, and so cannot move {YIELDS}")
    file = replace(library, path=path.strip())
    before = read_closes(file, folder, last=date.fromordinal(max(1, first.toordinal() - 1)), most=1)
    if not before:
        raise _Fault("from", f"{file.path} has no close before {first}, for that day to move from")
    closes = read_closes(file, folder, min(before), last)
    if first not in closes or last not in closes:
        column, day = ("to", last) if first in closes else ("from", first)
        raise _Fault(column, f"{file.path} has no close for {day}")
    if len(closes) - 1 > MOST_DAYS:
        raise _Fault("to", f"that is {len(closes) - 1:,} days, and a shock has up to {MOST_DAYS}")
    return [{subject: daily_move(closes, *days)} for days in pairwise(closes)]
