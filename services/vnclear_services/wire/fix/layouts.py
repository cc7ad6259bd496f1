"""Every FIX layout: its fields in wire order, after the standard header."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from vnclear_services.wire.fix.fields import FIELDS, meanings
from vnclear_services.wire.wording import either

SOH = "\x01"
_ID = r"[0-9A-Za-z_-]{1,16}"
# A member's own name for its order. A UUID fits.
ORDER_ID = "[!-~]{1,64}"
# How a match names an order. It has to fit a reference in an MT518.
_MATCHED_ORDER = "[0-9A-Za-z_/-]{1,16}"
_COMP_ID = "[0-9A-Z]{8}"
_CONTRACT = "[0-9A-Z]{1,12}"
_DATE = "[0-9]{8}"
_ACCOUNT = "[0-9A-Z]{3}[A-Z][0-9A-Z]{6}"
_NUMBER = "[0-9]{1,12}"
_QUANTITY = "[1-9][0-9]{0,11}"
# `(?:x|)` means `(?:x)?`, and makes reading a message a quarter quicker.
_PRICE = r"[0-9]{1,10}(?:\.[0-9]{1,2}0{0,12}|)"
_TIME = r"20[0-9]{6}-[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]{3,9}|)"
LONGEST_TEXT = 200
_TEXT = f"[ -~]{{1,{LONGEST_TEXT}}}"
_WANTED = {
    _ID: "up to 16 letters, digits, _ or -",
    ORDER_ID: "up to 64 ASCII letters, digits or signs, with no space",
    _MATCHED_ORDER: "up to 16 letters, digits, _, / or -",
    _COMP_ID: "a BIC of 8 capitals or digits",
    _CONTRACT: "a contract such as VN30F2403",
    _DATE: "a date as YYYYMMDD",
    _ACCOUNT: "an account of 10 characters such as 001C000001",
    _NUMBER: "a whole number of up to 12 digits",
    _QUANTITY: "a whole number of contracts, 1 or more, of up to 12 digits",
    _PRICE: "a price such as 1250.5, with up to 10 digits and 2 decimals",
    _TIME: "a time in UTC as YYYYMMDD-HH:MM:SS, with or without a fraction",
    _TEXT: f"up to {LONGEST_TEXT} printable ASCII characters",
}


class Tag(NamedTuple):
    number: int
    # Empty for a field with one possible value, which is then its pattern.
    name: str
    pattern: str
    optional: bool = False

    @property
    def wanted(self) -> str:
        """Says in words what the field may hold."""
        if codes := [c for c in FIELDS[self.number].codes if re.fullmatch(self.pattern, c)]:
            return meanings(self.number, codes)
        return _WANTED.get(self.pattern) or either(self.pattern.strip("[]").split("|"))


HEADER = (
    Tag(49, "sender", _COMP_ID),
    Tag(56, "receiver", _COMP_ID),
    Tag(34, "sequence", _NUMBER),
    Tag(52, "sent", _TIME),
)


@dataclass(frozen=True, eq=False)
class Layout:
    type: str
    title: str
    body: tuple[Tag, ...]

    @cached_property
    def label(self) -> str:
        return f"FIX-{self.type}"

    @cached_property
    def tags(self) -> tuple[Tag, ...]:
        return (Tag(35, "", self.type), *HEADER, *self.body)

    @cached_property
    def numbers(self) -> tuple[int, ...]:
        return tuple(tag.number for tag in self.tags)

    @cached_property
    def least_fields(self) -> int:
        """How many fields a message has without its optional ones, with the three of its frame."""
        return 3 + sum(not tag.optional for tag in self.tags)

    @cached_property
    def optional_names(self) -> tuple[str, ...]:
        return tuple(tag.name for tag in self.tags if tag.optional and tag.name)

    @cached_property
    def exact(self) -> re.Pattern[str]:
        """Matches the body in the order in which we write it."""
        fields = (
            f"(?:{number}={f'(?P<{name}>{pattern})' if name else pattern}{SOH}{'|' * optional})"
            for number, name, pattern, optional in self.tags
        )
        return re.compile("".join(fields))


LAYOUTS: dict[str, Layout] = {}


def _layout(type_: str, title: str, *body: Tag) -> Layout:
    LAYOUTS[type_] = Layout(type_, title, body)
    return LAYOUTS[type_]


_ORDER_ID = Tag(11, "id", ORDER_ID)
_ORIGINAL_ID = Tag(41, "original_id", ORDER_ID)
_OWNER = Tag(1, "account", _ACCOUNT)
_SYMBOL = Tag(55, "contract", _CONTRACT)
_SIDE = Tag(54, "side", "[12]")
_TRANSACT_TIME = Tag(60, "time", _TIME)
_ORDER_QUANTITY = Tag(38, "quantity", _QUANTITY)
_LIMIT = Tag(44, "price", _PRICE, optional=True)
# 0 new, 1 partly filled, 2 filled, 4 cancelled, C expired, 8 rejected.
_STATUS = Tag(39, "status", "[0124C8]")
_REASON = Tag(58, "reason", _TEXT, optional=True)
# The socket marks each order with its session, whose numbers are apart from the gateway's.
_FROM_SOCKET = Tag(50, "socket_session", _TEXT, optional=True)
_PHASE = Tag(625, "session", "opening_auction|continuous|closing_auction|negotiated")

BUY, SELL = "1", "2"
# Each order type as OrdType (40) and TimeInForce (59).
ORDER_TYPES = {
    "LO": ("2", "0"),
    "ATO": ("1", "2"),
    "ATC": ("1", "7"),
    "MTL": ("K", "0"),
    "MOK": ("1", "4"),
    "MAK": ("1", "3"),
}

NEW_ORDER = _layout(
    "D",
    "New order",
    *(_FROM_SOCKET, _ORDER_ID, _OWNER, _SYMBOL, _SIDE, _TRANSACT_TIME, _ORDER_QUANTITY),
    Tag(40, "order_type", "[12K]"),
    _LIMIT,
    Tag(59, "time_in_force", "[02347]", optional=True),
    Tag(337, "counterparty", _ACCOUNT, optional=True),
)
CANCEL = _layout(
    "F", "Cancel an order", *(_FROM_SOCKET, _ORIGINAL_ID, _ORDER_ID, _SYMBOL, _SIDE, _TRANSACT_TIME)
)
AMEND = _layout(
    "G",
    "Amend an order",
    *(_FROM_SOCKET, _ORIGINAL_ID, _ORDER_ID, _SYMBOL, _SIDE, _TRANSACT_TIME, _ORDER_QUANTITY),
    Tag(40, "", "2"),
    _LIMIT,
)
EXECUTION = _layout(
    "8",
    "Execution report",
    Tag(37, "order", _ID),
    _ORDER_ID,
    _ORIGINAL_ID._replace(optional=True),
    Tag(17, "execution", _ID),
    # 0 new, F trade, 5 replaced, 4 cancelled, C expired, 8 rejected.
    Tag(150, "event", "[0F54C8]"),
    _STATUS,
    Tag(103, "refusal_code", _NUMBER, optional=True),
    *(_OWNER, _SYMBOL, _SIDE, _ORDER_QUANTITY, _LIMIT),
    Tag(32, "last_quantity", _QUANTITY, optional=True),
    Tag(31, "last_price", _PRICE, optional=True),
    Tag(151, "open", _NUMBER),
    Tag(14, "filled", _NUMBER),
    Tag(6, "average_price", _PRICE),
    *(_TRANSACT_TIME, _REASON),
)
CHANGE_REFUSED = _layout(
    "9",
    "Cancel or amend refused",
    *(Tag(37, "order", _ID), _ORDER_ID, _ORIGINAL_ID),
    _STATUS,
    Tag(434, "refused", "[12]"),
    Tag(102, "refusal_code", _NUMBER, optional=True),
    _REASON,
)
# In a match, the order of the side that faces a fill. No member's own id appears with a slash.
FILL = "FILL/0"
MATCH = _layout(
    "AE",
    "Match, to the clearing house",
    Tag(571, "match", _ID),
    Tag(570, "", "N"),
    _SYMBOL,
    Tag(32, "quantity", _QUANTITY),
    Tag(31, "price", _PRICE),
    Tag(75, "date", _DATE),
    _TRANSACT_TIME,
    Tag(552, "", "2"),
    *(Tag(54, "", BUY), Tag(37, "buy_order", _MATCHED_ORDER), Tag(1, "buyer", _ACCOUNT), _PHASE),
    *(Tag(54, "", SELL), Tag(37, "sell_order", _MATCHED_ORDER), Tag(1, "seller", _ACCOUNT)),
    # Optional, since release 1.0.0 wrote the phase once, and a saved sandbox may hold such a match.
    _PHASE._replace(name="sell_session", optional=True),
)
MATCH_REFUSED = _layout(
    "AR",
    "Novation refused",
    *(Tag(571, "match", _ID), Tag(150, "", "8"), Tag(939, "", "1"), _SYMBOL, _REASON),
)
SUSPEND, REINSTATE = "0", "2"
_PARTY_ACTION = (
    Tag(2328, "id", _ID),
    Tag(2329, "action", "[02]"),
    *(Tag(453, "", "1"), Tag(448, "account", _ACCOUNT), Tag(447, "", "D"), Tag(452, "", "24")),
)
SUSPENSION = _layout(
    "DH",
    "Suspend or reinstate an account; with an order's details, for that closing order only",
    *_PARTY_ACTION,
    *(tag._replace(optional=True) for tag in (_SYMBOL, _SIDE, _ORDER_QUANTITY)),
)
SUSPENSION_DONE = _layout(
    "DI", "Suspension or reinstatement done", *_PARTY_ACTION, Tag(2332, "", "1")
)
REJECT = _layout(
    "3",
    "Message not taken",
    _FROM_SOCKET._replace(number=57),
    Tag(45, "rejected", _NUMBER),
    Tag(371, "tag_at_fault", _NUMBER, optional=True),
    Tag(372, "rejected_type", _TEXT, optional=True),
    Tag(373, "fault_code", _NUMBER, optional=True),
    _REASON,
)
