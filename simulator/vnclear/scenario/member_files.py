"""Reads the tables of members, accounts, opening positions and pledged securities."""

import dataclasses
import re
import typing
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from vnclear.errors import input_error
from vnclear.readers.cells import folded, is_missing, yes_or_no
from vnclear.readers.headers import has_headers, is_incidental, key_of
from vnclear.readers.notices import warn
from vnclear.readers.repeats import unique, with_lots
from vnclear.readers.sheets import Sheet
from vnclear.readers.tables import Column, Table, TableFile
from vnclear.scenario.schema.events import investor_name
from vnclear.scenario.share_closes import CODE_HEADERS
from vnclear.scenario.sides import check_no_other_side, side_word, signs_of
from vnclear.text.words import some_of
from vnclear_services.market import value_types
from vnclear_services.market.settings.setup import AccountSetup, MemberSetup
from vnclear_services.market.tables import ClientRow

_TYPES = {"canhan": "individual", "tochuc": "institution", "chuyennghiep": "professional"}
_ORIGINS = dict.fromkeys(("foreign", "nuocngoai"), "yes") | dict.fromkeys(
    ("domestic", "local", "trongnuoc"), "no"
)
_ACCOUNT_HEADERS = (
    *("account", "tài khoản", "số tài khoản", "mã tài khoản", "account id", "số TK"),
    *("account number", "account no", "account code", "margin account", "tài khoản ký quỹ"),
    *("số tài khoản ký quỹ", "số TKKQ", "TKKQ", "mã TK", "TK"),
)
_ACCOUNT_ALIASES = {
    "id": _ACCOUNT_HEADERS,
    "type": ("loại", "loại tài khoản", "loại nhà đầu tư", "account type", "investor type"),
    "margin": ("ký quỹ", "tiền ký quỹ", "số dư ký quỹ", "kí quỹ", "opening margin", "cash margin"),
    "name": ("tên", "họ tên", "họ và tên"),
    "omnibus": ("tài khoản tổng",),
    "cash": ("free cash", "tiền nhàn rỗi"),
    "owes": (
        *("owed by client", "client owes", "debt", "client debt", "amount due"),
        *("nợ", "dư nợ", "số tiền nợ", "tiền nợ", "khách hàng nợ", "tổng nợ"),
    ),
    "foreign": (
        *("is foreign", "foreign investor", "foreigner", "nước ngoài", "nhà đầu tư nước ngoài"),
        *("NĐT nước ngoài", "trong nước/nước ngoài", "trong/ngoài nước"),
    ),
}
_MEMBER_ALIASES = {
    "id": (
        *("member", "member id", "mã thành viên", "mã TVBT", "mã", "thành viên", "member code"),
        *("code", "mã TV", "TVBT", "clearing member", "member no", "member number", "mã CTCK"),
    ),
    "name": ("member name", "tên", "tên thành viên"),
    "cash": ("tiền", "tiền mặt"),
    "clearing_fund": ("fund", "contribution", "default fund", "quỹ bù trừ", "đóng góp quỹ bù trừ"),
    "general": ("thành viên bù trừ chung",),
    "group": ("nhóm", "tập đoàn"),
}
CONTRACT = Column(
    "contract", "code", value_types.contract, ("hợp đồng", "mã hợp đồng", "mã HĐ", "symbol")
)


ACCOUNT = Column("account", "code", value_types.account, _ACCOUNT_HEADERS[1:])


class Statement(NamedTuple):
    """What a table or a report says of an account, by the account's keys."""

    path: Path
    line: int
    account: str
    keys: dict[str, Any]


def is_no_size(header: str) -> bool:
    """Tells an incidental header, though not a further quantity, which may be the one meant."""
    return is_incidental(header) and not re.match("(total|tong)?(vol|kl|khoiluong)", key_of(header))


def size(text: str) -> int:
    if (count := value_types.signed(text)) < 0:
        raise ValueError(f"must not be below zero, found {text}")
    return count


def _contracts(name: str, read: Callable[[str], int], *aliases: str) -> Column:
    return Column(name, "number", read, aliases, optional=True, unit="contracts")


_HOLDER = replace(ACCOUNT, aliases=(*ACCOUNT.aliases, "id"))
# These hold Long or Short in one export, and a signed number in another.
_SIDE_OR_SIZE = ("position", "vị thế")
_QUANTITY_HEADERS = ("net", "position", "net position", "qty", "vị thế", "số lượng", "khối lượng")
_SIDE_HEADERS = ("chiều", "mua/bán", "long/short", "loại vị thế", "buy/sell", "M/B", "B/S", "L/S")
POSITION_COLUMNS = (
    _HOLDER,
    CONTRACT,
    Column(
        "side",
        "text",
        side_word,
        (*_SIDE_HEADERS, "direction", *_SIDE_OR_SIZE, "type", "loại"),
        optional=True,
        doubtful=(*_SIDE_OR_SIZE, "direction", "type", "loại"),
    ),
    replace(
        _contracts("quantity", value_types.signed, *_QUANTITY_HEADERS, "KL", "SL", "vị thế ròng"),
        doubtful=_SIDE_OR_SIZE,
    ),
    _contracts("long", size, "mua", "vị thế mua", "long quantity"),
    _contracts("short", size, "bán", "vị thế bán", "short quantity"),
)
COLLATERAL_COLUMNS = (
    _HOLDER,
    Column("code", "code", value_types.code, (*CODE_HEADERS, "security", "mã tài sản")),
    Column(
        "units",
        "number",
        size,
        ("quantity", "qty", "số lượng", "số lượng CK", "khối lượng", "KL", "SL"),
        unit="units",
    ),
)


def _never_negative(rule: str) -> Callable[[str], int]:
    def read(text: str) -> int:
        if text.startswith("-") and text.strip("-0."):
            raise ValueError(f"must not be below zero, found {text}; {rule}")
        return value_types.money(text)

    return read


_OWN_READERS: dict[str, Callable[[str], Any]] = {
    "owes": _never_negative("write what a client owes without a sign, and its credit as `cash`"),
    "cash": _never_negative("write what a client owes under `owes`"),
    "foreign": lambda text: yes_or_no(_ORIGINS.get(folded(text), text)),
}


def _account_type(text: str) -> str:
    return value_types.account_type(_TYPES.get(folded(text), text.lower()))


def _unless_missing(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """Members whose group is "nan" or "-" have none, and are not each other's affiliates."""
    return lambda text: None if is_missing(text) else read(text)


def _plain_columns(record: type, aliases: dict[str, tuple[str, ...]]) -> Iterator[Column]:
    """Yields a column for each key of a record that holds one value, `id` first."""
    hints = typing.get_type_hints(record, include_extras=True)
    for field in dataclasses.fields(record):
        if field.default_factory is not dataclasses.MISSING or field.name == "terms":
            continue
        name, hint = field.name, hints[field.name]
        read = (hint if hasattr(hint, "__metadata__") else hint.__args__[0]).__metadata__[0].read
        own = _OWN_READERS.get(name) if record is AccountSetup else None
        column = Column(name, "text", own or read, aliases.get(name, ()), optional=name != "id")
        if name == "id":
            yield replace(column, kind="code", identifies=True)
        elif name == "name":
            yield replace(column, read=investor_name) if record is AccountSetup else column
        elif read is value_types.money:
            # An amount that need not be known at all is not missed.
            yield replace(column, kind="number", expected=field.default is not None)
        elif read in (value_types.account, value_types.bic):
            yield replace(column, kind="code", read=_unless_missing(read))
        else:
            lenient = {value_types.flag: yes_or_no, value_types.account_type: _account_type}
            if read is not value_types.text:
                read = own or lenient.get(read) or _in_any_case(read)
            yield replace(column, read=_unless_missing(read))


def _in_any_case(read: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: read(re.sub("[ -]", "_", text.lower()))


MEMBER_COLUMNS = list(_plain_columns(MemberSetup, _MEMBER_ALIASES))
ACCOUNT_COLUMNS = list(_plain_columns(AccountSetup, _ACCOUNT_ALIASES))

# A run starts with nothing left to pay, so this opens as free cash.
_OWED_TO_CLIENT = Column("owed_to_client", "number", value_types.money, optional=True)


def contract_column(header: str) -> Column | None:
    """A header that says more than the code, as "VN30F2504 short" does, is not guessed at."""
    code = re.sub(r"(?i)\(?(positions?|vị thế|net|qty)\)?", "", header).strip(" _.:").upper()
    with suppress(ValueError):
        return _contracts(value_types.contract(code), value_types.signed)
    return None


def _given(columns: list[Column], values: list[Any]) -> dict[str, Any]:
    pairs = zip(columns, values, strict=True)
    return {column.name: value for column, value in pairs if value is not None}


def read_members(file: TableFile, folder: Path) -> Iterator[tuple[int, MemberSetup]]:
    """Yields each member's line and keys, in order of id."""
    table = Table(file, MEMBER_COLUMNS, folder)
    for _, (line, values) in sorted(unique(table, lambda row: str(row[0]), table).items()):
        yield line, MemberSetup(**_given(table.columns, values))


def read_accounts(file: TableFile, folder: Path, sheets: list[Sheet]) -> Iterator[Statement]:
    """Yields each account's keys. Of our own table `clients`, the sums are passed over."""
    columns = [*ACCOUNT_COLUMNS, _OWED_TO_CLIENT]
    sums = ClientRow._fields if has_headers(sheets, *ClientRow._fields) else ()
    table = Table(
        file,
        columns,
        folder,
        contract_column,
        passed_over=lambda header: header in sums or is_incidental(header),
        sheets=sheets,
    )
    contracts = [column.name for column in table.columns[len(columns) :]]
    for name, (line, values) in sorted(unique(table, lambda row: str(row[0]), table).items()):
        keys = _given(table.columns[1:], values[1:])
        if owed := keys.pop(_OWED_TO_CLIENT.name, 0):
            keys["cash"] = keys.get("cash", 0) + owed
        if positions := {code: keys.pop(code) for code in contracts if code in keys}:
            keys["positions"] = positions
        yield Statement(table.path, line, name, keys)


def read_collateral(file: TableFile, folder: Path, sheets: list[Sheet]) -> Iterator[Statement]:
    table = Table(file, COLLATERAL_COLUMNS, folder, passed_over=is_no_size, sheets=sheets)
    lines, totals = dict[tuple[str, str], int](), Counter[tuple[str, str]]()
    rows = with_lots(table, lambda row: f"{row[0]} {row[1]}", table, "holding")
    for line, (name, code, units) in rows:
        lines[name, code] = line
        totals[name, code] += units
    for (name, code), line in sorted(lines.items()):
        yield Statement(table.path, line, name, {"collateral": {code: totals[name, code]}})


def net_position(
    side: int | None, quantity: int | None, long: int | None, short: int | None
) -> int:
    if side and quantity is not None:
        if side > 0 > quantity:
            raise ValueError(f"is {quantity}, though the side is long")
        quantity = side * abs(quantity)
    if long is None and short is None:
        if quantity is None:
            raise ValueError("has no value; write 0 for no position")
        return quantity
    net = (long or 0) - (short or 0)
    if quantity not in (None, net):
        raise ValueError(f"is {quantity}, though long less short is {net}")
    return net


def read_positions(
    file: TableFile, folder: Path, sheets: list[Sheet], omnibus: Collection[str]
) -> Iterator[Statement]:
    """Yields each account's position in each contract. Only `omnibus` ones keep both sides."""
    table = Table(file, POSITION_COLUMNS, folder, passed_over=is_no_size, sheets=sheets)
    if not (table.has("quantity") or (table.has("long") and table.has("short"))):
        cause = "needs a column `quantity`, in which a short is negative, or `long` and `short`"
        raise input_error(f"{cause}; {table.found}", table.path)
    written = list(table)
    signs = signs_of(((line, row[2]) for line, row in written), table)
    # A signed quantity gives the side too.
    sides = [(line, row[2] or ("s" if (row[3] or 0) < 0 else "l")) for line, row in written]
    check_no_other_side(sides, table)
    rows = [(line, [*row[:2], signs[row[2]], *row[3:]]) for line, row in written]
    words, marks_longs = {None: "", 1: " long", -1: " short"}, 1 in signs.values()
    # By account and contract: the last line, the longs and the shorts.
    held: dict[tuple[str, str], tuple[int, int, int]] = {}
    for line, row in with_lots(rows, lambda r: f"{r[0]} {r[1]}{words[r[2]]}", table, "position"):
        name, code, side, quantity, long, short = row
        try:
            net = net_position(side, quantity, long, short)
        except ValueError as error:
            raise input_error(str(error), table.path, line, "quantity") from None
        # A side that a merged cell has left empty may be short.
        if marks_longs and not side and net > 0 and not long:
            raise input_error("has no value, though other rows have", table.path, line, "side")
        _, longs, shorts = held.get((name, code), (0, 0, 0))
        held[name, code] = line, longs + (long or max(net, 0)), shorts + (short or max(-net, 0))
    netted = []
    for (name, code), (line, long, short) in sorted(held.items()):
        keys = {"positions": {code: long - short}}
        if long and short and name in omnibus:
            keys["offsetting"] = {code: min(long, short)}
        elif long and short:
            netted.append(f"{name} {code}")
        yield Statement(table.path, line, name, keys)
    if netted:
        warn(f"{file.path} has both a long and a short for {some_of(netted)}; they are netted")
