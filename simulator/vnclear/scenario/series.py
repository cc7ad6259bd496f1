"""Files that hold several series in their rows: one for each ticker, or for each tenor."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from vnclear.errors import input_error
from vnclear.readers.cells import folded, is_missing
from vnclear.readers.headers import has_headers, key_of
from vnclear.readers.notices import warn
from vnclear.readers.repeats import Record, Rows, unique
from vnclear.readers.sheets import sheets_of
from vnclear.readers.tables import Column, Table, TableFile
from vnclear.text.words import some_of
from vnclear_services.market import value_types
from vnclear_services.market.products import product_of
from vnclear_services.market.reference import Market

_TICKER = re.compile(
    r"ticker|symbol|code|contract(code|name)?|instrument|ric|series|indexname|indexcode|name|ten"
    r"|(ma|ten)?(hopdong|hd|hdtl)|ma(ck|chungkhoan|chiso)?|index|chiso"
)
_CONTRACT = re.compile(rf"(?:{'|'.join(value_types.PRODUCTS)})\d{{4}}|41[A-Z0-9]{{4}}000")
# Vendors' names for the first and second month, and for the two quarters after them.
_ROLLING = re.compile(r"(VN\d+F)(1M|2M|1Q|2Q)")
_INDEX = re.compile(r"(?<![A-Z0-9])(?:VN|HNX|UPCOM)[-_ ]?(?:\d+|INDEX|ALL|MID|SML|X)")
TENOR_HEADERS = ("tenor", "kỳ hạn", "term", "maturity", "kỳ hạn còn lại")
RATE_HEADERS = (
    "yield",
    "lợi suất",
    "lãi suất",
    "spot rate",
    "ytm",
    "interbank rate",
    "value",
    "close",
)


class Series(NamedTuple):
    """The series that a caller wants of a file."""

    name: str
    # Whether a ticker is that series at a time. None: nothing is known of that ticker.
    judge: Callable[[str, Any], bool | None]
    # Whether prices under a ticker of which nothing is known get a warning.
    is_exact: bool = True


ANY_SERIES = Series("", lambda *_: None, is_exact=False)


def _ticker(text: str) -> str | None:
    return None if is_missing(text) or not any(map(str.isalpha, text)) else text.upper()


def ticker_column(header: str) -> Column | None:
    """Returns a column for a header that says which series a row is of."""
    is_ticker = _TICKER.fullmatch(key_of(header))
    return Column(f"ticker {header}", "text", _ticker, optional=True) if is_ticker else None


def _contract_in(ticker: str, day: date | None = None, market: Market | None = None) -> str:
    """Returns the contract that a ticker names, or "" if it names none."""
    if found := _CONTRACT.search(ticker):
        with suppress(ValueError):
            return value_types.contract(found[0])
    if market and day and (found := _ROLLING.search(ticker)) and found[1] in market.products:
        months = market.listing.months(market.products[found[1]], day)
        return months[("1M", "2M", "1Q", "2Q").index(found[2])].code if months else ""
    return ""


def of_contract(code: str, market: Market) -> Series:
    def judge(ticker: str, day: date | None) -> bool | None:
        named = _contract_in(ticker, day, market)
        return named == code if named else None

    return Series(code, judge)


def of_product(product: str) -> Series:
    def judge(ticker: str, _: object) -> bool | None:
        named = _contract_in(ticker)
        return False if named and product_of(named) != product else None

    return Series(product, judge, is_exact=False)


def of_index(index: str) -> Series:
    def judge(ticker: str, _: object) -> bool | None:
        if _contract_in(ticker) or _ROLLING.search(ticker):
            return False
        named = _INDEX.findall(ticker)
        return folded(index) in map(folded, named) if named else None

    return Series(index, judge)


def own_rows(table: Table, series: Series) -> list[Record]:
    """Returns the time and the value of each row of one series, in a table with `ticker_column`."""
    subject, judge, is_exact = series
    header = table.header_of(table.columns[1].name)
    if judge(header.upper(), None) is False:
        raise input_error(f"its column {header!r} is not of {subject}", table.path)
    if len(table.columns) == 2:
        return list(table)
    groups: dict[bool | None, list[Record]] = {True: [], False: [], None: []}
    verdicts: dict[tuple[Any, ...], bool | None] = {}
    for line, (when, value, *tickers) in table:
        if (key := (when, *tickers)) not in verdicts:
            found = (judge(ticker, when) for ticker in tickers if ticker)
            verdicts[key] = next((verdict for verdict in found if verdict is not None), None)
        groups[verdicts[key]].append((line, [when, value, next(filter(None, tickers), "")]))
    own, others, unknown = groups.values()
    # Some exports name a ticker only on its first row.
    unnamed = [record for record in unknown if not record[1][2]]
    if others and (unnamed or not (own or unknown)):
        names = some_of(sorted({row[2] for _, row in others}), 5)
        lack = "rows that name no series" if unnamed else f"none of {subject}"
        cause = f"has rows of {names}, and {lack}"
        raise input_error(cause, table.path, (unnamed or others)[0][0], "ticker")
    rows = sorted(own + unnamed) if own else unknown
    if is_exact and not own and (names := some_of(sorted({r[2] for _, r in rows} - {""}), 5)):
        warn(f"{table.file.path} has prices of {names}; they are taken as those of {subject}")
    return [(line, row[:2]) for line, row in rows]


def rates_by_tenor(
    file: TableFile, dated: Column, tenors: Sequence[Column], folder: Path
) -> tuple[Table, Rows]:
    """Reads a date and a rate for each tenor, whether tenors head columns or each has its row."""
    sheets = sheets_of(file, folder)
    named = [file.columns["tenor"]] if "tenor" in file.columns else TENOR_HEADERS
    beside = (name for column in tenors for name in (column.name, *column.aliases))
    header = next((header for header in named if has_headers(sheets, header)), "")
    if not header or any(has_headers(sheets, header, name) for name in beside):
        table = Table(file, (dated, *tenors), folder, sheets=sheets)
        return table, table
    tenor = Column("tenor", "text", str, TENOR_HEADERS)
    rate = replace(
        tenors[0], name="rate", aliases=RATE_HEADERS, read=_or_none(tenors[0]), optional=False
    )
    table = Table(file, (dated, tenor, rate), folder, sheets=sheets)
    return table, _by_day(table, tenors)


def _or_none(column: Column) -> Callable[[str], Any]:
    return lambda text: column.read(text) if text else None


def _by_day(table: Table, tenors: Sequence[Column]) -> list[Record]:
    places = {
        folded(name): place
        for place, column in enumerate(tenors, 1)
        for name in (column.name, *column.aliases)
    }
    # "Tenor (years)" gives the unit of a bare number.
    unit = folded(table.header_of("tenor")).removeprefix(key_of(table.header_of("tenor")))
    rows, unknown = [], set()
    for line, (day, text, rate) in table:
        written = text.removesuffix(".0")
        if written.isdigit() and not unit:
            cause = f"expected a tenor with its unit, such as 6M or 5Y, found {text!r}"
            raise input_error(cause, table.path, line, "tenor")
        name = folded(written) + unit * written.isdigit()
        if name not in places or re.search(r"\d[.,/]\d", written):
            unknown.add(repr(text[:40]))
        elif rate is not None:
            rows.append((line, [day, tenors[places[name] - 1].name, rate]))
    if unknown:
        warn(f"{table.file.path}: the rows of the tenor {some_of(sorted(unknown))} are not read")
    days: dict[date, Record] = {}
    for line, (day, name, rate) in unique(rows, lambda r: f"{r[0]} {r[1]}", table, True).values():
        days.setdefault(day, (line, [day, *[None] * len(tenors)]))[1][places[folded(name)]] = rate
    return list(days.values())
