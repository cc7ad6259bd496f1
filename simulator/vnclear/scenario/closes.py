"""A file of daily closes, as every command reads it."""

from contextlib import suppress
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from pathlib import Path
from typing import Any

from vnclear.errors import input_error
from vnclear.readers.cells import without_single_noise
from vnclear.readers.notices import warn
from vnclear.readers.repeats import unique
from vnclear.readers.steps import check_steps
from vnclear.readers.swapped_dates import strays
from vnclear.readers.tables import Column, Table, TableFile
from vnclear.scenario.holidays import public_holidays
from vnclear.scenario.series import ANY_SERIES, Series, own_rows, ticker_column
from vnclear.text.words import some_of
from vnclear_services.market import value_types
from vnclear_services.market.calendar import Calendar

# By day, oldest first: the line and the close.
Closes = dict[date, tuple[int, str]]
_LONGEST_STANDSTILL = 5


def price(text: str) -> str:
    """Returns the one spelling that 1250, 1250.0 and 1250.00 share."""
    return f"{value_types.price(text).normalize():f}"


def _fine_price(text: str) -> str:
    """A price that was adjusted for later events has as many decimals as its vendor likes."""
    with suppress(ValueError):
        return price(without_single_noise(text))
    whole, _, decimals = text.partition(".")
    if decimals.isdigit() and not text.startswith("0.00"):
        return f"{value_types.ratio(f'{whole}.{decimals[:10]}').normalize():f}"
    return price(text)


DATE = Column(
    "date",
    "date",
    value_types.day,
    (
        *("ngày", "ngày giao dịch", "ngày GD", "trading date", "day", "DTYYYYMMDD", "trade date"),
        *("time", "datetime", "thời gian", "timestamp", "t", "dates", "ngày tháng"),
        "exchange date",
    ),
)
CLOSE = Column(
    "close",
    "number",
    price,
    (
        *("giá đóng cửa", "đóng cửa", "closing price", "close price", "price", "giá", "lần cuối"),
        *("last", "last price", "close/last", "PX_LAST", "price close", "c"),
        *("closing", "close index"),
    ),
)
SETTLEMENT_PRICES = (
    *("settlement price", "settle", "giá thanh toán", "giá thanh toán cuối ngày"),
    "daily settlement price",
)
ADJUSTED_CLOSES = (
    *("adj close", "adjusted close", "ad close", "close adjusted", "close fixed", "adjusted price"),
    *("giá điều chỉnh", "đóng cửa điều chỉnh", "giá đóng cửa điều chỉnh"),
)
# Where a file has the price that was traded as well, that one is read.
DAILY_CLOSE = replace(
    CLOSE, aliases=(*CLOSE.aliases, *SETTLEMENT_PRICES, "index value", "chỉ số", *ADJUSTED_CLOSES)
)


def _without_filled_days(closes: Closes, calendar: Calendar) -> Closes:
    """Drops each closed day that only repeats the business day before it, or the one after."""
    days, filled = list(closes), set()
    for order in (days, days[::-1]):
        last = None
        for day in order:
            if calendar.is_open(day):
                last = closes[day][1]
            elif closes[day][1] == last:
                filled.add(day)
    # A series that moves on most of our holidays keeps other ones, and stood still by chance.
    for on_weekdays in (True, False):
        shut = {d for d in days if (d.weekday() < 5) == on_weekdays and not calendar.is_open(d)}
        if len(shut & filled) < len(shut) / 2:
            filled -= shut
    return {day: close for day, close in closes.items() if day not in filled}


def _name_oddities(closes: Closes, file: TableFile, calendar: Calendar) -> None:
    days = list(closes)
    if missing := [day for day in calendar.days(days[0], days[-1]) if day not in closes]:
        warn(f"{file.path} has no close for {some_of(missing)}; a return spans each gap")
    if closed := [day for day in days if not calendar.is_open(day)]:
        warn(f"{file.path} has a close for {some_of(closed)}, when the market was shut; it is used")
    runs = (list(run) for _, run in groupby(days, key=lambda day: closes[day][1]))
    if still := [f"{run[0]} to {run[-1]}" for run in runs if len(run) > _LONGEST_STANDSTILL]:
        warn(f"{file.path} has the same close from {some_of(still, 3)}; it may be stale")


def _check_order(
    rows: list[tuple[int, list[Any]]], first: date, last: date, path: Path, calendar: Calendar
) -> None:
    """Refuses one mistyped date among many, if it or the day meant is from `first` to `last`."""
    days = [row[0] for _, row in rows]
    for place, meant in strays(days):
        if calendar.is_open(meant) and any(first <= day <= last for day in (meant, days[place])):
            cause = (
                f"{days[place]} stands between {days[place - 1]} and {days[place + 1]}, where "
                f"{meant} is missing; correct it, or if it is meant, sort the rows by date"
            )
            raise input_error(cause, path, rows[place][0], "date")


def read_closes(
    file: TableFile,
    folder: Path,
    first: date = date.min,
    last: date = date.max,
    most: int | None = None,
    calendar: Calendar | None = None,
    to_settle: bool = False,
    series: Series = ANY_SERIES,
) -> Closes:
    """Returns the closes of a range of days, or of its `most` last ones. Only those are checked.

    Without a market's `calendar` only their moves matter, so they may be in thousands.
    Closes that are `to_settle` positions have two decimals, and the caller answers for gaps.
    """
    path, read = file.under(folder), price if to_settle else _fine_price
    # A row without a close is a holiday.
    close = replace(
        DAILY_CLOSE,
        read=lambda text: text and read(text),
        seldom_three_decimals=True,
        in_any_unit=calendar is None,
    )
    table = Table(file, (DATE, close), folder, ticker_column)
    written = own_rows(table, series)
    rows = sorted((row for row in written if row[1][1]), key=lambda row: row[1][0])
    if not rows:
        return {}
    calendar = calendar or Calendar(public_holidays(rows[0][1][0].year, rows[-1][1][0].year + 1))
    every = {day: (line, close) for line, (day, close) in rows}
    real = _without_filled_days(every, calendar)
    days = [day for day in real if first <= day <= last][-most if most else 0 :]
    if not days:
        return {}
    _check_order(written, days[0], days[-1], path, calendar)
    used = [row for row in rows if days[0] <= row[1][0] <= days[-1]]
    unique(used, lambda row: row[0], table, is_series=True)
    is_newest_first = written[0][1][0] > written[-1][1][0]
    if is_newest_first and len({tuple(row) for _, row in used}) > len({row[0] for _, row in used}):
        warn(f"{file.path} runs newest first, so a day's last row may be its earliest price")
    closes = {day: real[day] for day in days}
    check_steps(((n, day, Decimal(close)) for day, (n, close) in closes.items()), file, path)
    if not to_settle:
        if filled := [day for day in every if days[0] < day < days[-1] and day not in real]:
            warn(
                f"{file.path} repeats a close on {len(filled)} of the days when the market was "
                f"shut, from {filled[0]}; they do not count as returns"
            )
        _name_oddities(closes, file, calendar)
        later = {day for _, (day, _) in written if days[-1] < day <= last and calendar.is_open(day)}
        earlier = {d for _, (d, _) in written if first <= d < days[0] and calendar.is_open(d)}
        if earlier and days[0] == rows[0][1][0]:
            warn(f"{file.path} has no close for {some_of(sorted(earlier))}; it starts on {days[0]}")
        if later:
            warn(f"{file.path} has no close for {some_of(sorted(later))}; it ends on {days[-1]}")
    return closes
