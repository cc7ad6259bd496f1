"""The publishers' tables of events. Their columns are the keys of an event."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from vnclear.errors import input_error, nearest
from vnclear.readers.cells import clock_in, date_readings, is_missing, with_six_decimals
from vnclear.readers.notices import warn
from vnclear.readers.repeats import unique
from vnclear.readers.tables import Column, Table, TableFile
from vnclear.scenario.benchmarks import slips, uncovered
from vnclear.scenario.benchmarks.columns import ALIASES, PERCENTS, column, event_columns, in_percent
from vnclear.scenario.closes import DATE
from vnclear.scenario.schema.events import kinds
from vnclear.scenario.share_closes import is_trade
from vnclear_services.market import value_types
from vnclear_services.market.clock import day_of, stamp

_TIME = Column("time", "time", value_types.time, ("at", "thời gian", "thời điểm"))
DEALS = ("buy_holding", "sell_holding")
ACTIONS = ("corporate_action", "holding_action")
_POINT = re.compile(r"(\w+) *[:=] *(-?[\d.]+ ?%?)")


@dataclass(frozen=True)
class Row:
    """An event as a file gives it. `day` is the one it concerns."""

    path: Path
    line: int
    day: date
    # None: at that day's close of trading.
    time: int | None
    fields: dict[str, Any]
    # A share's, where its file says.
    exchange: str = ""

    @property
    def is_trade(self) -> bool:
        return is_trade(self.fields.get("volume"), self.fields.get("value"))

    @property
    def reference(self) -> str:
        return f"{self.path.name}:{self.line}"

    @property
    def event(self) -> str:
        return str(self.fields["do"])


def _with_percent_signs(rows: list[Row]) -> list[Row]:
    """A table's rates are in percent with or without the sign, and an event's need it."""
    columns: dict[tuple[str, str], list[Row]] = {}
    for row in rows:
        keys = kinds()[row.event].keys
        for name in row.fields:
            if name in keys and keys[name].form in PERCENTS:
                columns.setdefault((row.event, name), []).append(row)
    for (event, name), having in columns.items():
        least = slips.LEAST_DEPOSIT_RATE if "vnibor" in kinds()[event].to else slips.LEAST_YIELD
        cells = [(row.line, row.fields[name]) for row in having]
        if name == "free_float":
            slips.name_low_floats(cells, rows[0].path)
        else:
            slips.check_percents(cells, least, rows[0].path, name)
            slips.name_high_rates(cells, rows[0].path, name)
        for row in having:
            row.fields[name] = in_percent(row.fields[name])
    return rows


def _with_parts_joined(
    rows: Iterable[tuple[int, list[Any]]], identity: list[int], path: Path
) -> list[tuple[int, list[Any]]]:
    """Lists of actions give a dividend and a bonus of one ex-date a row each."""
    joined: list[tuple[int, list[Any]]] = []
    firsts: dict[tuple[Any, ...], list[Any]] = {}
    for line, values in rows:
        first = firsts.setdefault(tuple(values[place] for place in identity), values)
        pairs = list(zip(first, values, strict=True))
        if first is values or any(old and new and old != new for old, new in pairs):
            joined.append((line, values))
        else:
            if any(old and new for place, (old, new) in enumerate(pairs) if place not in identity):
                warn(
                    f"{path.name}:{line}: a figure that an earlier row gives for this share and "
                    "ex-date counts once; if both are meant, give their sum in one row"
                )
            first[:] = [old or new for old, new in pairs]
    return joined


@dataclass(frozen=True)
class EventTable:
    event: str
    when: Column
    # The event's key that repeats `when`, so that a row from before the start still counts.
    dated_by: str = ""
    # The keys that no two rows of a day may share.
    identity: tuple[str, ...] = ()

    def _columns(self) -> list[Column]:
        return [self.when, *event_columns(self.event, (self.when.name, self.dated_by))]

    def read(self, file: TableFile, folder: Path) -> list[Row]:
        columns = [uncovered.tolerant(self.event, each) for each in self._columns()]
        names, table = [each.name for each in columns], Table(file, columns, folder)
        path, is_action = table.path, self.event == "corporate_action"
        rows: Iterable[tuple[int, list[Any]]] = uncovered.covered(self.event, table)
        if self.identity:
            places = [0, *map(names.index, self.identity)]
            if is_action:
                rows = _with_parts_joined(rows, places, path)
            # Two dividends may share an ex-date, so the second is no correction of the first.
            found = unique(
                rows, lambda r: " ".join(str(r[n]) for n in places), table, not is_action
            )
            rows = found.values()
        return _with_percent_signs([self._row(path, line, names, values) for line, values in rows])

    def _row(self, path: Path, line: int, names: list[str], values: list[Any]) -> Row:
        when, *rest = values
        fields = {name: value for name, value in zip(names[1:], rest, strict=True) if value}
        fields["do"], timed = self.event, isinstance(when, int)
        if self.dated_by:
            fields[self.dated_by] = stamp(when) if timed else str(when)
        day = day_of(when) if timed else when
        return Row(path, line, day, when if timed else None, fields)


def _clock(text: str) -> str:
    """Reads a time of day, alone or after its date. A spreadsheet writes none as midnight."""
    text = clock_in(text) or text
    readings = date_readings(text) or date_readings(f"2000-01-01 {text}")
    if not readings and not is_missing(text):
        raise ValueError(f"expected a time of day such as 14:40, found {text[:60]!r}")
    return next(iter(readings.values()), "")[11:].removeprefix("00:00:00")


class _BondTrades(EventTable):
    """A trade's time of day may stand beside its date, or in a column of its own."""

    def _columns(self) -> list[Column]:
        apart = Column("time", "text", _clock, ("giờ", "giờ giao dịch", "thời gian"), optional=True)
        # The date's own cell, read once more for its clock.
        beside = replace(apart, name=self.when.name, aliases=self.when.aliases)
        return [self.when, apart, *event_columns(self.event, ("date", "time")), beside]

    def _row(self, path: Path, line: int, names: list[str], values: list[Any]) -> Row:
        day, apart, *rest, beside = values
        return super()._row(path, line, names[:-1], [day, apart or beside, *rest])


_EX_DATE = Column("ex_date", "date", value_types.day, (*ALIASES["ex_date"], "date", "ngày"))
EVENT_TABLES = {
    "interbank_deals": EventTable(
        "interbank_deal", replace(_TIME, aliases=("confirmed", *_TIME.aliases)), "confirmed"
    ),
    "interbank_quotes": EventTable("interbank_quote", _TIME),
    "bond_trades": _BondTrades("bond_trade", DATE, "date"),
    "bond_quotes": EventTable("bond_quote", DATE),
    "listings": EventTable("change_listing", DATE),
    "share_ticks": EventTable("share_price", _TIME),
    "corporate_actions": EventTable("corporate_action", _EX_DATE, "ex_date", ("code",)),
    "provider_quotes": EventTable("provider_quote", DATE, "date", ("code", "provider")),
}


def _points(text: str) -> dict[str, str]:
    if _POINT.sub("", text).strip("{},; "):
        raise ValueError(f"expected points such as 5Y=2.9 10Y=3.3, found {text[:60]!r}")
    return {
        value_types.tenor(tenor.upper()): with_six_decimals(rate)
        for tenor, rate in _POINT.findall(text)
    }


def _tenor_column(header: str) -> Column | None:
    if not re.fullmatch(r"[1-9]\d?[MY]", tenor := header.upper()):
        return None
    return Column(
        tenor, "number", lambda text: {tenor: _yield(text)}, optional=True, unit="percent"
    )


def _yield(text: str) -> str:
    value_types.rate(in_percent(text))
    return text


def read_events(file: TableFile, folder: Path) -> list[Row]:
    """Reads a table of any of the publishers' events: `time`, `do`, and a column for each key.

    A curve's points go under their tenors, or together under `points`.
    """
    names = [name for name, kind in kinds().items() if kind.path[0] == "benchmark"]

    def known(text: str) -> str:
        if text not in names:
            raise ValueError(f"unknown event; {nearest(text, names)}")
        return text

    # An alias may mean another key in another event, so only the keys' own names count.
    keys = {
        each.name: replace(each, aliases=(), optional=True)
        for name in names
        for each in event_columns(name, without=("time",))
    }
    keys["points"] = Column("points", "text", _points, optional=True)
    columns = [_TIME, column("do", "choice", known, False), *keys.values()]
    table, path, rows = Table(file, columns, folder, _tenor_column), file.under(folder), []
    for line, (time, *values) in table:
        given = {c.name: value for c, value in zip(table.columns[1:], values, strict=True) if value}
        fields = {key: value for key, value in given.items() if not isinstance(value, dict)}
        parts = [value for value in given.values() if isinstance(value, dict)]
        if points := {tenor: rate for part in parts for tenor, rate in part.items()}:
            try:
                cells = [(line, _yield(rate)) for rate in points.values()]
            except ValueError as error:
                raise input_error(str(error), path, line, "points") from None
            slips.check_percents(cells, slips.LEAST_YIELD, path, "points")
            fields["points"] = {tenor: in_percent(rate) for tenor, rate in points.items()}
        rows.append(Row(path, line, day_of(time), time, fields))
    return _with_percent_signs(rows)
