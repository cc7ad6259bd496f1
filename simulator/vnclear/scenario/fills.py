"""A broker's fills: its own side of trades that have already happened."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from vnclear.errors import input_error, nearest
from vnclear.readers.cells import folded, is_missing
from vnclear.readers.headers import is_clerical, key_of, way_out
from vnclear.readers.notices import lines_of, warn
from vnclear.readers.tables import Column, Table, TableFile
from vnclear.scenario.closes import price
from vnclear.scenario.files import (
    MATCHED_PRICES,
    MATCHED_QUANTITIES,
    PRICE,
    QUANTITY,
    TIME,
    check_in_run,
)
from vnclear.scenario.member_files import ACCOUNT, CONTRACT
from vnclear.scenario.script import Script
from vnclear.scenario.sides import check_no_other_side, side_word, signs_of
from vnclear_api.v1.instructions_pb2 import Instruction
from vnclear_services.market import value_types
from vnclear_services.market.clock import DAY, day_of, stamp
from vnclear_services.market.parties import REST_ACCOUNT
from vnclear_services.market.reference import Market

Events = Sequence[Mapping[str, object]]
# Folded: the states of a fill, and those of an order that is only partly one.
_FILLED = re.compile(
    r"(fully)?(filled|matched|executed)|fill|done|completed?|traded|confirmed|novated|settled"
    r"|(da)?khop(het|lenh|toanbo|hoantoan)?|hoanthanh|hoantat|thanhcong"
)
_PARTLY = re.compile(r"part(ial)?(ly)?(filled|fill|matched|executed)?|(da)?khop(mot|1)phan")
# Folded headers of what an export tells of the order and the client, which changes no fill.
_BESIDE_THE_POINT = re.compile(
    r"(order|clord)(id|no|number|ref|price|qty|quantity|time)|(so(hieu)?|ma)lenh|shl"
    r"|(gia|kl|sl|khoiluong|soluong|gio|thoigian)dat(lenh)?|(trade)?value|giatri(khop|giaodich)?"
    r"|(client|customer|account|instrument|contract)name|(hova|ho)?ten(khachhang|kh)?|khachhang"
    r"|channel|kenh(dat)?(lenh)?|branch|chinhanh|broker|moigioi"
)
_ORDER_ID = re.compile(r"(order|clord)(id|no|number|ref)|(so(hieu)?|ma)lenh|shl")
_AVERAGE = re.compile(r"(avg|average).*(price|px)|gia(khop)?(tb|bq|trungbinh|binhquan)")
# A price this many times the contract's last, or this fraction of it, is in another unit.
_GROSS_STEP = 2


def _id(text: str) -> str | None:
    """pandas writes 17 as 17.0, and people write '0017 to keep its zeros."""
    if is_missing(text):
        return None
    if re.fullmatch(r"\d[.,]\d*[eE]\+?\d+", text):
        raise ValueError(f"a spreadsheet has rounded {text}; export the ids as text")
    return value_types.reference(re.sub(r"^'|(?<=\d)\.0$", "", text))


_ID_HEADERS = (
    *("fill id", "fill no", "execution id", "exec id", "trade id", "trade no", "trade number"),
    *("match id", "deal id", "mã khớp", "mã khớp lệnh", "số hiệu khớp", "số hiệu khớp lệnh"),
    *("số xác nhận", "mã giao dịch", "mã GD", "số hiệu giao dịch", "id"),
)
# These hold the side in one export, and LO or ATO in another.
_MAY_BE_SIDES = ("loại lệnh", "lệnh", "loại giao dịch", "loại GD", "vị thế", "action", "type")
_SIDE_HEADERS = ("buy/sell", "mua/bán", "M/B", "B/S", "side", "chiều", "long/short", "direction")
_STATUS_HEADERS = (
    *("trạng thái", "trạng thái lệnh", "tình trạng", "tình trạng lệnh", "state", "order status"),
    *("fill status", "trade status", "exec type"),
)
FILL_COLUMNS = (
    Column("id", "text", _id, _ID_HEADERS, optional=True),
    TIME,
    replace(ACCOUNT, aliases=(*ACCOUNT.aliases, "trading account", "tài khoản giao dịch")),
    replace(CONTRACT, aliases=(*CONTRACT.aliases, "code", "ticker", "instrument", "mã CK", "mã")),
    Column("side", "text", side_word, (*_SIDE_HEADERS, *_MAY_BE_SIDES), doubtful=_MAY_BE_SIDES),
    replace(QUANTITY, read=value_types.signed),
    replace(PRICE, read=lambda text: text.strip("0.") and price(text)),
    Column("status", "text", str, _STATUS_HEADERS, optional=True),
)


def _columns(market: Market) -> list[Column]:
    """Returns the columns for one run. The export of one day may give only the time of day."""
    start, end = market.setup.start, market.setup.end
    time = replace(TIME, day=str(start) if start == end else "")
    return [time if column is TIME else column for column in FILL_COLUMNS]


def _is_passed_over(header: str) -> bool:
    """A column without a header may hold anything, a status too."""
    key = key_of(header)
    return bool(key) and (is_clerical(header) or bool(_BESIDE_THE_POINT.fullmatch(key)))


def _check_price_header(table: Table) -> None:
    """Beside the average price of an order's fills, a bare price may be the order's limit."""
    header = table.header_of("price")
    if "price" not in table.file.columns and key_of(header) not in map(folded, MATCHED_PRICES):
        for average in (each for each in table.headers if _AVERAGE.fullmatch(key_of(each))):
            cause = f"may be {header!r} or {average!r}; {way_out(PRICE)}"
            raise input_error(cause, table.path, key="price")


def _check_not_cumulative(rows: Sequence[tuple[int, list[Any]]], table: Table) -> None:
    """Refuses an order's states without fills' ids, since each may count the ones before it."""
    if not any(row[-1] and not row[0] and _PARTLY.fullmatch(folded(row[-1])) for _, row in rows):
        return
    first_lines: dict[tuple[str, str], int] = {}
    for line, cells in table.other_cells({line for line, row in rows if not row[0]}).items():
        for order in (each for each in cells.items() if _ORDER_ID.fullmatch(key_of(each[0]))):
            if order[1] and (first := first_lines.setdefault(order, line)) != line:
                cause = (
                    f"order {order[1]} is on line {first} too, so its quantities may be running "
                    "totals; keep its last row, or give each fill an `id`"
                )
                raise input_error(cause, table.path, line, "quantity")


def add_fills(
    file: TableFile, folder: Path, market: Market, events: Events, script: Script
) -> None:
    """Adds each fill as a trade with the rest of the market. Raises InputError."""
    path, name = file.under(folder), Path(file.path).name
    if not market.setup.rest_of_market:
        raise input_error("has one side of each trade, so it needs `rest_of_market: true`", path)
    table = Table(file, _columns(market), folder, passed_over=_is_passed_over)
    _check_price_header(table)
    check, instruction, rows = _FillChecks(market, events, table), Instruction(), list(table)
    sides = [(line, row[4]) for line, row in rows]
    signs = signs_of(sides, table)
    check_no_other_side(sides, table)
    _check_not_cumulative(rows, table)
    trade, unfilled = instruction.trade, []
    for line, (fill, time, account, contract, side, quantity, written, status) in rows:
        if not quantity and check.has_matched_sizes:
            unfilled.append(line)
            continue
        is_purchase = signs[side] == 1
        check.status(line, status)
        check.figures(line, quantity, written, is_purchase)
        trade.contract, trade.quantity, trade.price = contract, abs(quantity), written
        check_in_run(time, market.setup, path, line)
        check.account(line, account)
        check.terms(line, time, trade.contract, Decimal(trade.price))
        check.id(line, fill, time, is_purchase)
        trade.buyer, trade.seller = (account, REST_ACCOUNT)[:: 1 if is_purchase else -1]
        trade.fill = fill or ""
        script.add(time, instruction, f"{name}:{line}")
    if unfilled:
        warn(f"{file.path} has orders with nothing filled, on {lines_of(unfilled)}")


class _FillChecks:
    """Refuses a fill that cannot have happened, since nothing later will."""

    def __init__(self, market: Market, events: Events, table: Table) -> None:
        self._accounts = {
            name
            for member in market.members.values()
            for account in member.accounts
            for name in (account.id, account.trading_account)
        } - {market.rest} | {
            str(event.get(key))
            for event in events
            if event.get("do") in ("open_account", "move_client")
            for key in ("account", "trading_account", "to")
        }
        self._market = market
        self._path = table.path
        # Whether the quantity is what was filled, and cannot be what was ordered.
        self.has_matched_sizes = key_of(table.header_of("quantity")) in map(
            folded, MATCHED_QUANTITIES
        )
        self._states: set[str] = set()
        self._prices = dict(market.setup.prices)
        self._ids: dict[tuple[str, int, bool], int] = {}

    def status(self, line: int, status: str | None) -> None:
        if status is None or status in self._states:
            return
        if _PARTLY.fullmatch(folded(status)) and not self.has_matched_sizes:
            cause = (
                f"is {status!r}, so the quantity may be the order's; if it is what was filled, "
                "head it `filled quantity`"
            )
            raise input_error(cause, self._path, line, "status")
        if not (_FILLED.fullmatch(folded(status)) or _PARTLY.fullmatch(folded(status))):
            cause = f"is {status[:60]!r}, but every row is booked; remove those that are not fills"
            raise input_error(cause, self._path, line, "status")
        self._states.add(status)

    def figures(self, line: int, quantity: int, written: str, is_purchase: bool) -> None:
        """A sale may have a minus sign."""
        if not quantity or (is_purchase and quantity < 0):
            cause = f"must be above zero{' for a purchase' * bool(quantity)}, found {quantity}"
            raise input_error(cause, self._path, line, "quantity")
        if not written:
            raise input_error("has no value", self._path, line, "price")

    def account(self, line: int, account: str) -> None:
        if account not in self._accounts:
            cause = (
                f"{account} is not in the opening books; list it, or add an `open_account` event"
            )
            raise input_error(cause, self._path, line, "account")

    def terms(self, line: int, time: int, contract: str, price: Decimal) -> None:
        market, path, day = self._market, self._path, day_of(time)
        if not market.calendar.is_open(day):
            cause = f"{day} is not a business day; if it was, add it to calendar.open"
            raise input_error(cause, path, line, "time")
        if not market.timetable.day_opens < time % DAY <= market.timetable.prices_fixed:
            cause = f"{stamp(time)} is outside the trading day; a fill needs its local time of day"
            raise input_error(cause, path, line, "time")
        if contract not in (listed := market.listing.listed(day)):
            cause = f"{contract} is not listed on {day}; {nearest(contract, list(listed))}"
            raise input_error(cause, path, line, "contract")
        last, self._prices[contract] = self._prices.get(contract, price), price
        if max(price / last, last / price) >= _GROSS_STEP:
            cause = f"{price} cannot be a price of {contract}, which was at {last}"
            raise input_error(cause, path, line, "price")

    def id(self, line: int, fill: str | None, time: int, is_purchase: bool) -> None:
        """Two clients of one broker can be the two sides of one match, and share its id."""
        if fill and (first := self._ids.setdefault((fill, time // DAY, is_purchase), line)) != line:
            cause = f"{fill} is on line {first} too; remove a repeat, or give each fill its own id"
            raise input_error(cause, self._path, line, "id")
