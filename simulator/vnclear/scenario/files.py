"""The tables that a scenario names under `files`."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

from vnclear.errors import input_error, nearest
from vnclear.readers.cells import yes_or_no
from vnclear.readers.notices import warn
from vnclear.readers.repeats import unique
from vnclear.readers.steps import READINGS, SHARE, ExDate, check_rates, check_steps
from vnclear.readers.tables import (
    CLOCK_HEADERS,
    DAY_HEADERS,
    Column,
    Table,
    TableFile,
    check_unit,
)
from vnclear.readers.text_files import settled_by
from vnclear.scenario.closes import DATE, price, read_closes
from vnclear.scenario.holidays import name_closed_days, whole_calendar
from vnclear.scenario.member_files import CONTRACT, is_no_size
from vnclear.scenario.schema.events import indices
from vnclear.scenario.script import Script
from vnclear.scenario.series import (
    of_contract,
    of_index,
    of_product,
    own_rows,
    rates_by_tenor,
    ticker_column,
)
from vnclear.scenario.share_closes import read_share_closes
from vnclear.text.words import some_of
from vnclear_api.v1.instructions_pb2 import IndexValue, Instruction
from vnclear_services.market import value_types
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.clock import DAY, day_of, instant, stamp
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.setup import Setup

_MONTH_FIRST = f"if its dates put the month first, {settled_by('dates', 'month-first')}"


def _yield(text: str) -> Decimal:
    return value_types.rate(text.removesuffix("%") + "%")


TIME = Column(
    "time",
    "time",
    value_types.time,
    (*CLOCK_HEADERS, "thời điểm", "ngày giờ", "at", "datetime", "timestamp", *DAY_HEADERS),
)
# An export may have the order's price and size too, so those of the match come first.
_MATCHED = ("fill", "filled", "executed", "exec", "execution", "match", "matched", "trade")
MATCHED_PRICES = ("giá khớp", "giá khớp lệnh", *(f"{word} price" for word in _MATCHED), "last px")
PRICE = Column("price", "number", price, (*MATCHED_PRICES, "price", "giá"))
MATCHED_QUANTITIES = (
    *("KL khớp", "khối lượng khớp", "số lượng khớp", "SL khớp", "KL đã khớp", "KL khớp lệnh"),
    *(f"{word} {size}" for word in _MATCHED for size in ("quantity", "qty", "volume")),
    *("filled", "quantity filled", "qty filled", "last qty"),
)
QUANTITY = Column(
    "quantity",
    "number",
    value_types.quantity,
    (
        *MATCHED_QUANTITIES,
        "quantity",
        "khối lượng",
        "số lượng",
        "KL",
        "qty",
        "SL",
        "volume",
        "size",
    ),
    unit="contracts",
)
TRADE_COLUMNS = (
    TIME,
    CONTRACT,
    PRICE,
    QUANTITY,
    Column("buyer", "code", value_types.account, ("bên mua", "người mua", "tài khoản mua")),
    Column("seller", "code", value_types.account, ("bên bán", "người bán", "tài khoản bán")),
    Column("negotiated", "text", yes_or_no, ("thỏa thuận",), optional=True),
)
INDEX_COLUMNS = (TIME, Column("value", "number", price, ("giá trị", "chỉ số", "close")))
_YIELD_COLUMNS = tuple(
    Column(
        f"{count}{unit}",
        "number",
        _yield,
        tuple(f"{count} {word}" for word in words),
        optional=True,
        expected=True,
        unit="percent",
    )
    for unit, most, words in (
        ("M", 24, ("tháng", "month", "months")),
        ("Y", 50, ("năm", "year", "years")),
    )
    for count in range(1, most + 1)
)


def check_in_run(time: int, setup: Setup, path: Path, line: int) -> None:
    """Refuses a row whose time is outside the run."""
    if not setup.start <= day_of(time) <= setup.end:
        year, month, day = stamp(time)[:10].split("-")
        is_swapped = str(setup.start) <= f"{year}-{day}-{month}" <= str(setup.end) and day <= "12"
        cause = f"{stamp(time)} is outside the run, {setup.start} to {setup.end}"
        raise input_error(cause + f"; {_MONTH_FIRST}" * is_swapped, path, line, "time")


def curve_days(file: TableFile, days: set[date], calendar: Calendar) -> set[date]:
    """Returns the business days among a file's. If it has none, its curves stand as they are."""
    kept = set(filter(calendar.is_open, days)) or days
    name_closed_days(file.path, days - kept)
    return kept


class FileEvents:
    """Turns the rows of files into events. Market data outside the run's days is not an error."""

    def __init__(self, market: Market, script: Script, folder: Path) -> None:
        self._market = market
        self._script = script
        self._folder = folder
        self._start, self._end = market.setup.start, market.setup.end

    def _at_close(self, day: date, file: TableFile, line: int, **action: Any) -> None:
        time = instant(day, self._market.timetable.market_closes)
        self._script.add(time, Instruction(**action), f"{Path(file.path).name}:{line}")

    def _require_rows(self, found: bool, file: TableFile, subject: str) -> None:
        if not found:
            raise input_error(f"has no {subject}; {_MONTH_FIRST}", file.under(self._folder))

    def _name_gaps(self, file: TableFile, subject: str, days: Collection[date]) -> None:
        """A file with no row inside the run is only history, and has no gaps."""
        missing = [d for d in self._market.calendar.days(self._start, self._end) if d not in days]
        if missing and any(day >= self._start for day in days):
            warn(f"{file.path} has no {subject} for {some_of(missing)}; the last one stands")

    def trades(self, file: TableFile) -> None:
        instruction, name, path = Instruction(), Path(file.path).name, file.under(self._folder)
        trade = instruction.trade
        for line, row in Table(file, TRADE_COLUMNS, self._folder, passed_over=is_no_size):
            (
                time,
                trade.contract,
                trade.price,
                trade.quantity,
                trade.buyer,
                trade.seller,
                negotiated,
            ) = row
            trade.negotiated = bool(negotiated)
            check_in_run(time, self._market.setup, path, line)
            self._script.add(time, instruction, f"{name}:{line}")

    def prices(self, code: str, file: TableFile) -> None:
        market, path = self._market, file.under(self._folder)
        closes = read_closes(
            file,
            self._folder,
            self._start,
            self._end,
            calendar=market.calendar,
            to_settle=True,
            series=of_contract(code, market),
        )
        days = [
            day
            for day in market.calendar.days(self._start, self._end)
            if code in market.listing.listed(day)
        ]
        if missing := [day for day in days if day not in closes]:
            cause = f"has no close of {code} for {some_of(missing)}"
            raise input_error(f"{cause}; a day without trading belongs in calendar.closed", path)
        if not days:
            raise input_error(f"{code} is not listed on any day of the run", path)
        for day, (line, _) in closes.items():
            if not market.calendar.is_open(day):
                raise input_error(
                    f"{day} is not a business day; if it was, add it to calendar.open",
                    path,
                    line,
                    "date",
                )
        if opening := market.setup.prices.get(code):
            line, close = closes[days[0]]
            check_steps(((0, self._start, opening), (line, days[0], Decimal(close))), file, path)
        for day in days:
            self._at_close(
                day,
                file,
                closes[day][0],
                settlement_price={"contract": code, "price": closes[day][1]},
            )

    def price_history(self, product: str, file: TableFile) -> list[Decimal]:
        """Returns the closes before the start."""
        before = self._start - timedelta(days=1)
        calendar = whole_calendar(self._market.setup.calendar)
        closes = read_closes(
            file, self._folder, last=before, calendar=calendar, series=of_product(product)
        )
        if not closes:
            warn(f"{file.path} has no close before {self._start}")
        elif missing := list(calendar.days(max(closes) + timedelta(days=1), before)):
            warn(f"{file.path} stops before the run, with no close for {some_of(missing, 3)}")
        return [Decimal(close) for _, close in closes.values()]

    def index_values(self, index: str, file: TableFile) -> None:
        path, known = file.under(self._folder), indices(self._market.setup)
        if index not in known:
            raise input_error(f"no future is on {index}; {nearest(index, known)}", path)
        first, end = instant(self._start), instant(self._end, DAY)
        table = Table(file, INDEX_COLUMNS, self._folder, ticker_column)
        rows = own_rows(table, of_index(index))
        inside = (row for row in rows if first <= row[1][0] < end)
        found = sorted(unique(inside, lambda row: stamp(row[0]), table, is_series=True).items())
        self._require_rows(bool(found), file, f"reading from {self._start} to {self._end}")
        readings = ((line, day_of(time), Decimal(value)) for _, (line, (time, value)) in found)
        check_steps(readings, file, path, READINGS, index, column="value")
        for _, (line, (time, value)) in found:
            instruction = Instruction(index_value=IndexValue(index=index, value=value))
            self._script.add(time, instruction, f"{path.name}:{line}")

    def share_prices(
        self, file: TableFile, ex_dates: Mapping[str, Sequence[ExDate]]
    ) -> dict[str, dict[str, list[tuple[int, int]]]]:
        """Returns the trading history that the rows before the start make."""
        path, securities = file.under(self._folder), self._market.securities
        history: dict[str, dict[str, list[tuple[int, int]]]] = {}
        series = {code: [(0, self._start, each.price)] for code, each in securities.items()}
        found = read_share_closes(
            file,
            self._folder,
            whole_calendar(self._market.setup.calendar),
            is_wanted=lambda day, code: code in securities and day <= self._end,
        )
        self._require_rows(bool(found), file, f"price of one of `securities` up to {self._end}")
        idle = {each.line for each in found if not each.is_trade}
        for line, day, code, close, volume, value, _ in found:
            series[code].append((line, day, close))
            if day >= self._start:
                quote = {"code": code, "price": f"{close:f}", "volume": volume, "value": value}
                self._at_close(day, file, line, share_price=quote)
            elif volume is not None:
                session = volume, int(volume * close) if value is None else value
                history.setdefault(code, {}).setdefault(str(day)[:7], []).append(session)
        for code, prices in series.items():
            self._name_gaps(file, f"price of {code}", {day for _, day, _ in prices[1:]})
            traded = sorted((each for each in prices if each[0] not in idle), key=lambda p: p[1])
            check_steps(traded, file, path, SHARE, code, ex_dates.get(code, ()))
        return history

    def yield_curve(self, file: TableFile) -> dict[str, Any]:
        """Reads yields in percent under tenors; returns the last curve before the start."""
        path, opening = file.under(self._folder), {}
        table, rows = rates_by_tenor(file, DATE, _YIELD_COLUMNS, self._folder)
        dated = [row for row in rows if row[1][0] <= self._end]
        calendar = whole_calendar(self._market.setup.calendar)
        days = curve_days(file, {row[0] for _, row in dated}, calendar)
        wanted = (row for row in dated if row[1][0] in days)
        found = unique(wanted, lambda row: row[0], table, is_series=True)
        series: dict[str, list[tuple[int, date, Decimal]]] = {}
        for day, (line, (_, *yields)) in sorted(found.items()):
            pairs = zip(_YIELD_COLUMNS, yields, strict=True)
            curve = {column.name: rate for column, rate in pairs if rate is not None}
            percents = {tenor: (rate * 100).normalize() for tenor, rate in curve.items()}
            for tenor, percent in percents.items():
                series.setdefault(tenor, []).append((line, day, percent))
            if curve and 0 < max(percents.values()) < Decimal("0.2"):
                cause = f"the yields of {day} look like fractions; write 2.64 or 2.64%, not 0.0264"
                raise input_error(cause, path, line)
            if curve and day < self._start:
                opening = curve
            elif curve:
                points = {tenor: f"{percent:f}%" for tenor, percent in percents.items()}
                self._at_close(day, file, line, yield_curve={"points": points})
        self._require_rows(bool(series), file, f"yield up to {self._end} under a tenor such as 1Y")
        days = {day for rates in series.values() for _, day, _ in rates}
        self._name_gaps(file, "curve", days)
        if max(days) < self._market.calendar.shift(self._start, -5):
            warn(f"{file.path} is stale: its last curve is of {max(days)}")
        for tenor, rates in () if file.allow_jumps else series.items():
            check_unit(rates, path, tenor)
            check_rates(rates, file, tenor)
        return opening
