"""The publishers' tables. Their columns are the keys of an event, or of a record of the setup."""

import dataclasses
import typing
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from vnclear.errors import input_error, nearest
from vnclear.scenario.files import DATE, unique
from vnclear.scenario.readers.cells import folded
from vnclear.scenario.readers.tables import Column, TableFile, check_unit, read_table
from vnclear.scenario.schema.events import kinds
from vnclear_services.market import value_types
from vnclear_services.market.clock import day_of, stamp

_ALIASES = {
    "amount": ("volume", "số tiền", "khối lượng"),
    "bank": ("ngân hàng",),
    "bid": ("chào mua", "giá mua", "mua"),
    "board_price": ("giá ban đại diện",),
    "bonus_shares": ("cổ phiếu thưởng",),
    "book_value": ("giá trị sổ sách",),
    "borrower": ("bên vay", "bên đi vay"),
    "bought": ("ngày mua",),
    "cash_dividend": ("cổ tức bằng tiền", "cổ tức tiền mặt"),
    "cause": ("lý do",),
    "code": ("symbol", "ticker", "mã", "mã chứng khoán", "mã trái phiếu", "mã cổ phiếu"),
    "cost": ("giá mua", "giá vốn"),
    "coupon": ("lãi suất danh nghĩa", "lãi suất coupon"),
    "do": ("event", "sự kiện"),
    "ex_date": ("ngày giao dịch không hưởng quyền", "ngày gdkhq"),
    "first_trading_day": ("ngày giao dịch đầu tiên",),
    "free_float": ("tỷ lệ free float", "tỷ lệ tự do chuyển nhượng"),
    "id": ("mã giao dịch", "số hiệu"),
    "issue_date": ("ngày phát hành",),
    "issuer": ("tổ chức phát hành",),
    "kind": ("loại", "loại tài sản"),
    "lender": ("bên cho vay",),
    "liquidation_value": ("giá trị thanh lý",),
    "listed_amount": ("khối lượng niêm yết", "giá trị niêm yết"),
    "listed_on": ("ngày niêm yết",),
    "maturity": ("ngày đáo hạn", "đáo hạn"),
    "offer": ("ask", "chào bán", "giá bán", "bán"),
    "par": ("mệnh giá",),
    "price": ("close", "giá", "giá đóng cửa", "đóng cửa"),
    "provider": ("tổ chức báo giá",),
    "quantity": ("số lượng", "khối lượng"),
    "rate": ("lãi suất",),
    "rights": ("quyền mua",),
    "rights_price": ("giá phát hành",),
    "settlement": ("value date", "ngày thanh toán"),
    "shares": ("khối lượng lưu hành", "số cổ phiếu lưu hành"),
    "split": ("chia tách",),
    "status": ("trạng thái", "tình trạng"),
    "stock_dividend": ("cổ tức bằng cổ phiếu",),
    "system": ("hệ thống",),
    "tenor": ("kỳ hạn",),
    "trading_value": ("giá trị giao dịch",),
    "value": ("giá trị", "giá trị giao dịch"),
    "volume": ("khối lượng",),
    "ytm": ("yield", "lợi suất"),
}
TENOR_NAMES = {
    "ON": ("overnight", "qua đêm", "VNIVNDOND"),
    "SW": ("1W", "1 tuần", "VNIVNDSWD"),
    "2W": ("2 tuần", "VNIVND2WD"),
    "1M": ("1 tháng", "VNIVND1MD"),
    "3M": ("3 tháng", "VNIVND3MD"),
}
_TENORS = {folded(n): tenor for tenor, names in TENOR_NAMES.items() for n in (tenor, *names)}
_TIME = Column("time", "time", value_types.time, ("at", "thời gian", "thời điểm"))
_PERCENTS = ("rate", "share")
_NUMBERS = ("amount", "money", "count", "quantity", "days", "price", "worth", "ratio")


def _in_percent(text: str) -> str:
    return text.rstrip("% ") + "%"


def _column(name: str, form: str, read: Callable[[str], Any], optional: bool) -> Column:
    """A rate is in percent, with or without its sign."""
    column = Column(name, "text", read, _ALIASES.get(name, ()), optional)
    if form in _PERCENTS:
        return replace(column, kind="number", read=lambda text: read(_in_percent(text)))
    if name == "tenor":
        return replace(column, read=lambda text: read(_TENORS.get(folded(text), text)))
    if form in _NUMBERS:
        return replace(column, kind="number")
    shapes: dict[str, Any] = {"day": "date", "time": "time", "code": "code", "text": "text"}
    if form in shapes:
        return replace(column, kind=shapes[form])
    return replace(column, read=lambda text: read(text.lower().replace(" ", "_")))


def _checked(form: str) -> Callable[[str], str]:
    read = value_types.choice(*form.split("|")) if "|" in form else getattr(value_types, form)

    def check(text: str) -> str:
        if not text:
            raise ValueError("has no value")
        read(text)
        return text

    return check


def _event_columns(name: str, without: Iterable[str] = ()) -> list[Column]:
    return [
        _column(key.name, key.form, _checked(key.form), not key.required)
        for key in kinds()[name].keys.values()
        if key.shape == "one" and key.name not in without
    ]


@dataclass(frozen=True)
class Row:
    """An event as a file gives it. `day` is the one it concerns."""

    path: Path
    line: int
    day: date
    # None: at that day's close of trading.
    time: int | None
    fields: dict[str, str]

    @property
    def reference(self) -> str:
        return f"{self.path.name}:{self.line}"


@dataclass(frozen=True)
class EventTable:
    event: str
    when: Column
    # The event's key that repeats `when`, so that a row from before the start still counts.
    dated_by: str = ""
    # The keys that no two rows of a day may share.
    identity: tuple[str, ...] = ()

    def read(self, file: TableFile, folder: Path) -> list[Row]:
        columns = [self.when, *_event_columns(self.event, (self.when.name, self.dated_by))]
        names, path = [column.name for column in columns], folder / file.path
        rows: Iterable[tuple[int, list[Any]]] = read_table(file, columns, folder)
        if self.identity:
            places = [0, *map(names.index, self.identity)]
            rows = unique(rows, lambda row: " ".join(str(row[n]) for n in places), path).values()
        return [self._row(path, line, names, values) for line, values in rows]

    def _row(self, path: Path, line: int, names: list[str], values: list[Any]) -> Row:
        when, *rest = values
        fields = {name: value for name, value in zip(names[1:], rest, strict=True) if value}
        fields["do"], timed = self.event, isinstance(when, int)
        if self.dated_by:
            fields[self.dated_by] = stamp(when) if timed else str(when)
        day = day_of(when) if timed else when
        return Row(path, line, day, when if timed else None, fields)


_EX_DATE = Column("ex_date", "date", value_types.day, (*_ALIASES["ex_date"], "date", "ngày"))
EVENT_TABLES = {
    "interbank_deals": EventTable(
        "interbank_deal", replace(_TIME, aliases=("confirmed", *_TIME.aliases)), "confirmed"
    ),
    "interbank_quotes": EventTable("interbank_quote", _TIME),
    "bond_trades": EventTable("bond_trade", DATE, "date"),
    "bond_quotes": EventTable("bond_quote", DATE),
    "listings": EventTable("change_listing", DATE),
    "share_ticks": EventTable("share_price", _TIME),
    "corporate_actions": EventTable("corporate_action", _EX_DATE, "ex_date", ("code",)),
    "provider_quotes": EventTable("provider_quote", DATE, "date", ("code", "provider")),
}


def read_events(file: TableFile, folder: Path) -> list[Row]:
    """Reads a table of any of the publishers' events: `time`, `do`, and a column for each key."""
    names = [name for name, kind in kinds().items() if kind.path[0] == "benchmark"]

    def known(text: str) -> str:
        if text not in names:
            raise ValueError(f"unknown event; {nearest(text, names)}")
        return text

    # An alias may mean another key in another event, so only the keys' own names count.
    keys = {
        column.name: replace(column, aliases=(), optional=True)
        for name in names
        for column in _event_columns(name)
    }
    columns = [_TIME, _column("do", "choice", known, False), *keys.values()]
    rows = []
    for line, (time, *values) in read_table(file, columns, folder):
        fields = {c.name: value for c, value in zip(columns[1:], values, strict=True) if value}
        rows.append(Row(folder / file.path, line, day_of(time), time, fields))
    return rows


def read_share_prices(file: TableFile, unit: int) -> list[Row]:
    """Reads daily closes. `unadjusted`, where a vendor gives it, is the price that was traded."""

    def price(text: str) -> Decimal:
        return value_types.price(f"{(value_types.ratio(text) * unit).normalize():f}")

    columns = [
        DATE,
        _column("code", "code", value_types.code, False),
        Column("close", "number", price, ("price", *_ALIASES["price"][1:]), optional=True),
        Column("unadjusted", "number", price, optional=True),
        *_event_columns("share_price", ("code", "price")),
    ]
    path, rows = Path(file.path), []
    found = unique(read_table(file, columns), lambda row: f"{row[0]} {row[1]}", path)
    for _, (line, (day, code, close, unadjusted, volume, value)) in sorted(found.items()):
        if not (traded := unadjusted or close):
            raise input_error("has no value", path, line, "close")
        fields = {"code": code, "price": str(traded), "volume": volume, "value": value}
        given = {key: text for key, text in fields.items() if text}
        rows.append(Row(path, line, day, None, {"do": "share_price", **given}))
    if rows and unit == 1 and all(Decimal(row.fields["price"]) < 1000 for row in rows):
        cause = "every price is below 1,000 dong; if they are in thousands, add --price-unit 1000"
        raise input_error(cause, path, key="close")
    return rows


def _form_of(hint: Any) -> value_types.Form:
    inner = hint if hasattr(hint, "__metadata__") else typing.get_args(hint)[0]
    form: value_types.Form = inner.__metadata__[0]
    return form


def read_records(
    file: TableFile, folder: Path, *kinds_of_record: type, lots: bool = False
) -> Iterator[tuple[int, list[Any]]]:
    """Yields each row's line, and a record of each kind. Only with `lots` may a code repeat."""
    names = {
        getattr(value_types, name): name for name in (*_PERCENTS, *_NUMBERS, "day", "code", "text")
    }
    columns: dict[str, Column] = {}
    for kind in kinds_of_record:
        hints = typing.get_type_hints(kind, include_extras=True)
        for field in dataclasses.fields(kind):
            if field.default_factory is dataclasses.MISSING:
                read, optional = (
                    _form_of(hints[field.name]).read,
                    field.default is not dataclasses.MISSING,
                )
                columns[field.name] = _column(field.name, names.get(read, "choice"), read, optional)
    rows: Iterable[tuple[int, list[Any]]] = read_table(file, list(columns.values()), folder)
    if not lots:
        rows = unique(rows, lambda row: str(row[0]), folder / file.path).values()
    for line, values in rows:
        given = {name: v for name, v in zip(columns, values, strict=True) if v is not None}
        yield line, [_record(kind, given) for kind in kinds_of_record]


def _record(kind: type, given: Mapping[str, Any]) -> Any:
    return kind(**{f.name: given[f.name] for f in dataclasses.fields(kind) if f.name in given})


def read_rates(
    file: TableFile,
    folder: Path,
    headers: Mapping[str, tuple[str, ...]],
    optional: bool,
    check: Callable[[Iterable[tuple[int, date, Decimal]], Path, str], None] = check_unit,
) -> dict[date, dict[str, Decimal]]:
    """Reads rates in percent by date and column, oldest first. A day without any is left out."""

    def rate(text: str) -> Decimal | None:
        return (
            value_types.rate(_in_percent(f"{round(Decimal(text.rstrip('% ')), 6):f}"))
            if text
            else None
        )

    def read(text: str) -> Decimal | None:
        try:
            return rate(text)
        except ArithmeticError:
            raise ValueError(f"expected a rate in percent, found {text[:60]!r}") from None

    when = replace(DATE, aliases=(*DATE.aliases, "observation date", "effective date"))
    columns = [Column(name, "number", read, more, optional) for name, more in headers.items()]
    path = folder / file.path
    rows = read_table(file, (when, *columns), folder)
    found = sorted(
        unique(
            (r for r in rows if r[1][1:].count(None) < len(columns)), lambda row: row[0], path
        ).items()
    )
    for place, name in enumerate(headers, 1):
        check(((n, day, 100 * row[place]) for day, (n, row) in found if row[place]), path, name)
    if not found:
        raise input_error(f"has no rate under {', '.join(headers)}", path)
    return {
        day: {
            name: value for name, value in zip(headers, row[1:], strict=True) if value is not None
        }
        for day, (_, row) in found
    }
