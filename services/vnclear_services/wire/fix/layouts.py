"""Every FIX layout: its fields in wire order, after the standard header."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

SOH = "\x01"
_ID = r"[0-9A-Za-z_-]{1,16}"
_ACCOUNT = "[0-9A-Z]{3}[A-Z][0-9A-Z]{6}"
_NUMBER = "[0-9]{1,12}"
_QUANTITY = "[1-9][0-9]{0,11}"
_PRICE = r"[0-9]{1,10}(?:\.[0-9]{1,2}0{0,12})?"
_TIME = r"20[0-9]{6}-[0-9]{2}:[0-9]{2}:[0-9]{2}(?:\.[0-9]{3,9})?"
_TEXT = "[ -~]{1,200}"


class Tag(NamedTuple):
    number: int
    # Empty for a field with one possible value, which is then its pattern.
    name: str
    pattern: str
    optional: bool = False


HEADER = (
    Tag(49, "sender", "[0-9A-Z]{8}"),
    Tag(56, "receiver", "[0-9A-Z]{8}"),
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
    def exact(self) -> re.Pattern[str]:
        """Matches the body in the order in which we write it."""
        fields = (
            f"(?:{number}={f'(?P<{name}>{pattern})' if name else pattern}{SOH}){'?' * optional}"
            for number, name, pattern, optional in self.tags
        )
        return re.compile("".join(fields))


LAYOUTS: dict[str, Layout] = {}


def _layout(type_: str, title: str, *body: Tag) -> Layout:
    LAYOUTS[type_] = Layout(type_, title, body)
    return LAYOUTS[type_]


_ORDER_ID = Tag(11, "id", _ID)
_ORIGINAL_ID = Tag(41, "original_id", _ID)
_OWNER = Tag(1, "account", _ACCOUNT)
_SYMBOL = Tag(55, "contract", "[0-9A-Z]{1,12}")
_SIDE = Tag(54, "side", "[12]")
_TRANSACT_TIME = Tag(60, "time", _TIME)
_ORDER_QUANTITY = Tag(38, "quantity", _QUANTITY)
_LIMIT = Tag(44, "price", _PRICE, optional=True)
_REASON = Tag(58, "reason", _TEXT, optional=True)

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
    *(_ORDER_ID, _OWNER, _SYMBOL, _SIDE, _TRANSACT_TIME, _ORDER_QUANTITY),
    Tag(40, "order_type", "[12K]"),
    _LIMIT,
    Tag(59, "time_in_force", "[02347]", optional=True),
    Tag(337, "counterparty", _ACCOUNT, optional=True),
)
CANCEL = _layout("F", "Cancel an order", _ORIGINAL_ID, _ORDER_ID, _SYMBOL, _SIDE, _TRANSACT_TIME)
AMEND = _layout(
    "G",
    "Amend an order",
    *(_ORIGINAL_ID, _ORDER_ID, _SYMBOL, _SIDE, _TRANSACT_TIME, _ORDER_QUANTITY),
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
    # 0 new, 1 partly filled, 2 filled, 4 cancelled, C expired, 8 rejected.
    Tag(39, "status", "[0124C8]"),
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
    Tag(39, "status", "[018]"),
    Tag(434, "refused", "[12]"),
    _REASON,
)
MATCH = _layout(
    "AE",
    "Match, to the clearing house",
    Tag(571, "match", _ID),
    Tag(570, "", "N"),
    _SYMBOL,
    Tag(32, "quantity", _QUANTITY),
    Tag(31, "price", _PRICE),
    Tag(75, "date", "[0-9]{8}"),
    _TRANSACT_TIME,
    Tag(625, "session", "opening_auction|continuous|closing_auction|negotiated"),
    Tag(552, "", "2"),
    *(Tag(54, "", BUY), Tag(37, "buy_order", _ID), Tag(1, "buyer", _ACCOUNT)),
    *(Tag(54, "", SELL), Tag(37, "sell_order", _ID), Tag(1, "seller", _ACCOUNT)),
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
REJECT = _layout("3", "Message not taken", Tag(45, "rejected", _NUMBER), _REASON)
