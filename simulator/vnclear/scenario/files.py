"""The tables that a scenario names under `files`."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from vnclear.errors import input_error
from vnclear.scenario.events import investor_name
from vnclear.scenario.script import Script
from vnclear.scenario.tables import Column, TableFile, read_table
from vnclear_api.v1.instructions_pb2 import IndexValue, Instruction
from vnclear_services.market import forms
from vnclear_services.market.clock import DAY, instant
from vnclear_services.market.reference import Market
from vnclear_services.market.setup import AccountSetup, Setup

Key = TypeVar("Key", bound=Hashable)
Rows = Iterable[tuple[int, list[Any]]]
_cached = lru_cache(maxsize=20_000)
_TENORS = ("1M", "3M", "6M", "9M", *(f"{years}Y" for years in (*range(1, 16), 20, 25, 30)))


def _price(text: str) -> str:
    return str(forms.price(text))


DATE = Column("date", "date", forms.day, ("time", "day", "ngày", "ngày giao dịch"))
_TIME = Column("time", "time", _cached(forms.time), ("at", "thời gian", "thời điểm"))
CLOSE = Column("close", "number", _price, ("price", "giá đóng cửa", "đóng cửa", "giá"))
_ACCOUNT_COLUMNS = (
    Column("id", "code", forms.account, ("account", "tài khoản", "số tài khoản")),
    Column("type", "text", lambda text: forms.account_type(text.lower()), ("loại",), optional=True),
    Column("margin", "number", forms.money, ("ký quỹ", "tiền ký quỹ"), optional=True),
    Column("name", "text", investor_name, ("tên", "họ tên"), optional=True),
    Column("omnibus", "text", forms.flag, optional=True),
)
_TRADE_COLUMNS = (
    _TIME,
    Column("contract", "code", _cached(forms.contract), ("hợp đồng", "mã hợp đồng")),
    Column("price", "number", _cached(_price), ("giá", "giá khớp")),
    Column("quantity", "number", _cached(forms.quantity), ("khối lượng", "số lượng")),
    Column("buyer", "code", forms.account, ("bên mua", "người mua")),
    Column("seller", "code", forms.account, ("bên bán", "người bán")),
    Column("negotiated", "text", forms.flag, ("thỏa thuận", "thoả thuận"), optional=True),
)
_SHARE_COLUMNS = (
    DATE,
    Column("code", "code", forms.code, ("symbol", "ticker", "mã", "mã chứng khoán")),
    CLOSE,
    Column("volume", "number", forms.count, ("khối lượng",), optional=True),
    Column("value", "number", forms.money, ("giá trị",), optional=True),
)


def unique(
    rows: Rows, key: Callable[[list[Any]], Key], path: Path
) -> dict[Key, tuple[int, list[Any]]]:
    """Returns the rows by key. An exact repeat is harmless; a conflicting one is an error."""
    found: dict[Key, tuple[int, list[Any]]] = {}
    for line, values in rows:
        first_line, first = found.setdefault(key(values), (line, values))
        if first != values:
            raise input_error(
                f"{key(values)} is also on line {first_line}, with other values", path, line
            )
    return found


def read_closes(
    file: TableFile, folder: Path, first: date = date.min, last: date = date.max
) -> dict[date, tuple[int, str]]:
    """Returns the line and the close of each day in a range, oldest first."""
    rows = read_table(file, (DATE, replace(CLOSE, read=forms.price)), folder)
    found = unique(
        (row for row in rows if first <= row[1][0] <= last), lambda row: row[0], folder / file.path
    )
    return {day: (line, str(row[1])) for day, (line, row) in sorted(found.items())}


def with_accounts(setup: Setup, file: TableFile, folder: Path) -> Setup:
    path = folder / file.path
    accounts = {member.id: list(member.accounts) for member in setup.members}
    listed = {account.id for member in setup.members for account in member.accounts}
    rows = unique(read_table(file, _ACCOUNT_COLUMNS, folder), lambda row: str(row[0]), path)
    for name, (line, (_, kind, margin, investor, omnibus)) in sorted(rows.items()):
        if name[:3] not in accounts or name in listed:
            cause = "is already in the scenario" if name in listed else "starts with no member's id"
            raise input_error(f"{name} {cause}", path, line, "id")
        accounts[name[:3]].append(
            AccountSetup(
                id=name,
                type=kind or "",
                margin=margin or 0,
                name=investor or "",
                omnibus=bool(omnibus),
            )
        )
    return replace(setup, members=[replace(m, accounts=accounts[m.id]) for m in setup.members])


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

    def trades(self, file: TableFile) -> None:
        first, last = instant(self._start), instant(self._end, DAY - 1)
        instruction, name = Instruction(), Path(file.path).name
        trade = instruction.trade
        for line, row in read_table(file, _TRADE_COLUMNS, self._folder):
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
            if not first <= time <= last:
                cause = f"is outside the run, {self._start} to {self._end}"
                raise input_error(cause, self._folder / file.path, line, "time")
            self._script.add(time, instruction, f"{name}:{line}")

    def prices(self, code: str, file: TableFile) -> None:
        market, path = self._market, self._folder / file.path
        closes = read_closes(file, self._folder, self._start, self._end)
        days = [
            day
            for day in market.calendar.days(self._start, self._end)
            if code in market.listing.listed(day)
        ]
        if missing := [str(day) for day in days if day not in closes]:
            more = f" and {len(missing) - 10} more" * (len(missing) > 10)
            raise input_error(f"has no close of {code} for {', '.join(missing[:10])}{more}", path)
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
        for day in days:
            self._at_close(
                day,
                file,
                closes[day][0],
                settlement_price={"contract": code, "price": closes[day][1]},
            )

    def index_values(self, index: str, file: TableFile) -> None:
        columns = (_TIME, Column("value", "number", forms.price, ("close", "giá trị", "chỉ số")))
        rows = unique(
            read_table(file, columns, self._folder),
            lambda row: int(row[0]),
            self._folder / file.path,
        )
        for time, (line, (_, value)) in rows.items():
            if instant(self._start) <= time < instant(self._end, DAY):
                instruction = Instruction(index_value=IndexValue(index=index, value=str(value)))
                self._script.add(time, instruction, f"{Path(file.path).name}:{line}")

    def share_prices(self, file: TableFile) -> dict[str, dict[str, list[tuple[int, int]]]]:
        """Returns the trading history that the rows before the start make."""
        history: dict[str, dict[str, list[tuple[int, int]]]] = {}
        rows = read_table(file, _SHARE_COLUMNS, self._folder)
        found = unique(rows, lambda row: f"{row[0]} {row[1]}", self._folder / file.path)
        for _, (line, (day, code, price, volume, value)) in sorted(found.items()):
            if code not in self._market.securities:
                continue
            if self._start <= day <= self._end:
                quote = {"code": code, "price": price, "volume": volume, "value": value}
                self._at_close(day, file, line, share_price=quote)
            elif day < self._start and volume is not None:
                session = volume, int(volume * forms.price(price)) if value is None else value
                history.setdefault(code, {}).setdefault(str(day)[:7], []).append(session)
        return history

    def yield_curve(self, file: TableFile) -> dict[str, Any]:
        """Reads yields in percent under tenors; returns the last curve before the start."""
        columns = [
            Column(tenor, "number", lambda text: forms.rate(text.rstrip("%") + "%"), optional=True)
            for tenor in _TENORS
        ]
        rows = unique(
            read_table(file, (DATE, *columns), self._folder),
            lambda row: row[0],
            self._folder / file.path,
        )
        opening = {}
        for day, (line, (_, *yields)) in sorted(rows.items()):
            curve = {
                tenor: rate for tenor, rate in zip(_TENORS, yields, strict=True) if rate is not None
            }
            if not curve:
                raise input_error(
                    "has no yield under a tenor such as 1Y", self._folder / file.path, line
                )
            if day < self._start:
                opening = curve
            elif day <= self._end:
                points = {tenor: f"{(rate * 100).normalize():f}%" for tenor, rate in curve.items()}
                self._at_close(day, file, line, yield_curve={"points": points})
        return opening
