"""A file of shares' daily closes, as scenarios and the benchmark commands read it."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from vnclear.errors import input_error
from vnclear.readers.cells import folded, without_single_noise
from vnclear.readers.headers import way_out
from vnclear.readers.notices import lines_of, warn
from vnclear.readers.repeats import unique
from vnclear.readers.tables import Column, Table, TableFile
from vnclear.scenario.closes import ADJUSTED_CLOSES, CLOSE, DATE, SETTLEMENT_PRICES
from vnclear.scenario.holidays import name_closed_days
from vnclear_services.market import value_types
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.contracts import is_contract

CODE_HEADERS = ("symbol", "ticker", "mã", "mã chứng khoán", "mã CK", "mã cổ phiếu", "mã CP")
_VOLUME_HEADERS = ("khối lượng", "KL", "khối lượng khớp lệnh", "KLGD", "vol", "total volume")
_VALUE_HEADERS = ("giá trị", "giá trị giao dịch", "giá trị khớp lệnh", "GTGD", "total value")
_EXCHANGES = {"hose": "HOSE", "hsx": "HOSE", "hnx": "HNX", "upcom": "UPCOM"}


class ShareClose(NamedTuple):
    line: int
    day: date
    code: str
    # In dong.
    price: Decimal
    volume: int | None
    value: int | None
    # Empty if the file does not say.
    exchange: str

    @property
    def is_trade(self) -> bool:
        return is_trade(self.volume, self.value)


def is_trade(volume: object, value: object) -> bool:
    """Tells whether a row's price was traded: unless its volume, or else its value, is zero."""
    return str(value if volume is None else volume) != "0"


def _exchange(text: str) -> str | None:
    """A column called Sàn may hold the floor price, and a file the indices too."""
    return _EXCHANGES.get(folded(text))


def _in_dong(text: str, unit: int) -> Decimal | None:
    """Exports write a zero for a share that has not traded."""
    if not text.strip("0."):
        return None
    price = value_types.ratio(without_single_noise(text)) * unit
    if len(text.partition(".")[2]) > 3:
        price = round(price, 2)
    return value_types.price(f"{price.normalize():f}")


def share_columns(unit: int = 1) -> tuple[Column, ...]:
    """Returns the columns of a table of shares' closes, whose prices are in `unit` dong."""
    close = Column(
        "close",
        "number",
        lambda text: _in_dong(text, unit),
        (*CLOSE.aliases, *ADJUSTED_CLOSES),
        optional=True,
        in_any_unit=unit > 1,
    )
    return (
        DATE,
        Column("code", "code", value_types.code, CODE_HEADERS),
        close,
        replace(close, name="unadjusted", aliases=()),
        replace(close, name="settlement", aliases=SETTLEMENT_PRICES),
        Column("volume", "number", value_types.count, _VOLUME_HEADERS, optional=True),
        Column("value", "number", value_types.money, _VALUE_HEADERS, optional=True),
        Column("exchange", "text", _exchange, ("sàn giao dịch", "sàn GD", "sàn"), optional=True),
    )


def read_share_closes(
    file: TableFile,
    folder: Path,
    calendar: Calendar,
    unit: int = 1,
    is_wanted: Callable[[date, str], bool] = lambda day, code: True,
) -> list[ShareClose]:
    """Returns them oldest first. `unadjusted`, where a vendor gives it, is the traded price.

    A future's `settlement` price goes before its close.
    """
    columns = share_columns(unit)
    path, table = file.under(folder), Table(file, columns, folder)
    if not any(map(table.has, ("close", "unadjusted", "settlement"))):
        cause = f"the header has no such column ({table.found}); name one close, or "
        raise input_error(cause + way_out(CLOSE), path, key="close")
    header = table.header_of("close")
    if not table.has("unadjusted") and folded(header) in map(folded, ADJUSTED_CLOSES):
        warn(f"{file.path} has only adjusted closes, {header!r}; they are taken as those traded")
    rows = [(line, row) for line, row in table if is_wanted(row[0], row[1])]
    name_closed_days(file.path, (row[0] for _, row in rows if not calendar.is_open(row[0])))
    rows = [(line, row) for line, row in rows if calendar.is_open(row[0])]
    if unpriced := [line for line, row in rows if not any(row[2:5])]:
        warn(f"{file.path} has no close on {lines_of(unpriced)}; the share's last one stands")
    priced = ((line, row) for line, row in rows if any(row[2:5]))
    closes = []
    found = unique(priced, lambda row: f"{row[0]} {row[1]}", table, is_series=True)
    for _, (line, row) in sorted(found.items()):
        day, code, price, unadjusted, settled, volume, value, exchange = row
        traded = (price or unadjusted) if "close" in file.columns else (unadjusted or price)
        traded = (settled or traded) if is_contract(code) else (traded or settled)
        closes.append(ShareClose(line, day, code, traded, volume, value, exchange or ""))
    return closes
