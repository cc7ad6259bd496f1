"""Whole FIX messages. BodyLength and CheckSum are always checked."""

import re
from collections.abc import Mapping
from datetime import datetime
from enum import IntEnum
from functools import cache, lru_cache
from typing import Any
from zlib import adler32

from vnclear_services.market.clock import HOUR, MINUTE, digits, instant
from vnclear_services.market.contracts import plain_code
from vnclear_services.wire.fix.fields import FIELDS, named
from vnclear_services.wire.fix.layouts import LAYOUTS, SOH, Layout
from vnclear_services.wire.templates import Template, compile_template

Values = dict[str, Any]
_START = re.compile(r"8=FIX\.4\.4\x019=([0-9]{1,6})\x01(?=35=([0-9A-Za-z]{1,2})\x01)")
_FIELD = re.compile(r"([1-9][0-9]{0,5})=([^\x01]+)")
_UTC_OFFSET = 7 * HOUR
_LONGEST = 10_000
_FRAME = (8, 9, 10)
# Each would change what an order means, so it cannot be passed over as other tags are.
_CONDITIONS = (99, 110, 111)
_DECIMAL = re.compile(r"(?=\.?[0-9])0*+([0-9]*+)(?:\.([0-9]*+))?")
_THREE_DIGITS = [f"{number:03d}" for number in range(256)]


class Fault(IntEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG = 0
    MISSING = 1
    NOT_FOR_THIS_MESSAGE = 2
    NO_VALUE = 4
    WRONG_VALUE = 5
    WRONG_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    REPEATED = 13
    GROUP_COUNT = 16


class FixError(Exception):
    """A fault in a peer's message, with the code and the tag that its Reject gives, if any."""

    def __init__(self, reason: str, code: Fault | None = None, tag: int = 0) -> None:
        super().__init__(reason, code, tag)
        self.reason = reason
        self.code = code
        self.tag = tag

    def __str__(self) -> str:
        return f"{named(self.tag)} {self.reason}" if self.tag else self.reason


@cache
def _template(layout: Layout, given: tuple[str, ...]) -> Template:
    fields = (
        f"{number}={f'<{name}>' if name else pattern}{SOH}"
        for number, name, pattern, optional in layout.tags
        if name in given or not optional
    )
    return compile_template("".join(fields))


def checksum(data: bytes) -> str:
    # Adler-32's low half is one more than the sum of the bytes, as long as that is below 65,521.
    total = adler32(data) - 1 if len(data) <= 512 and data.isascii() else sum(data)
    return _THREE_DIGITS[total % 256]


def write(layout: Layout, values: Mapping[str, Any]) -> str:
    """Writes a message from its header and body values, which must be ASCII."""
    body = _template(layout, tuple(values))(values)
    text = f"8=FIX.4.4{SOH}9={len(body)}{SOH}{body}"
    return f"{text}10={checksum(text.encode('ascii'))}{SOH}"


def read(text: str) -> tuple[Layout, Values]:
    """Reads one message, or raises the first fault."""
    if len(text) > _LONGEST:
        raise FixError(f"a message may have up to {_LONGEST:,} characters")
    start = _START.match(text)
    if not start:
        raise FixError("must start with 8=FIX.4.4, BodyLength (9) and MsgType (35)")
    end = len(text) - 7
    if not text.startswith(f"{SOH}10=", end - 1) or text[-1] != SOH:
        raise FixError("must end with a CheckSum (10) of three digits")
    try:
        body = text[:end].encode()
    except UnicodeEncodeError:
        raise FixError("is not text") from None
    if len(body) - start.end() != int(start[1]):
        raise FixError(
            f"BodyLength (9) is {start[1]}, the body has {len(body) - start.end()} bytes"
        )
    if (right := checksum(body)) != text[-4:-1]:
        raise FixError(f"CheckSum (10) should be {right}")
    layout = LAYOUTS.get(start[2])
    if not layout:
        raise FixError(f"MsgType (35) {start[2]} is not used here; a member may send D, F or G")
    found = layout.exact.fullmatch(text, start.end(), end)
    values = found.groupdict() if found else _check(layout, text[start.end() : end - 1])
    if (symbol := values.get("contract")) and symbol[0] == "4":
        values["contract"] = plain_code(symbol)
    return layout, values


def _plain(number: int, value: str) -> str:
    """FIX lets a quantity or a price be padded with zeros at either end: 1.0, 001 and 1. are 1."""
    if FIELDS[number].type in ("QTY", "PRICE") and (found := _DECIMAL.fullmatch(value)):
        return f"{found[1] or 0}.{found[2] or ''}".rstrip("0").rstrip(".")
    return value


def _check(layout: Layout, body: str) -> Values:
    """Reads fields in any order, passing over tags that the layout does not use."""
    given: dict[int, list[str]] = {}
    for part in reversed(body.split(SOH)):
        field = _FIELD.fullmatch(part)
        if not field:
            if re.fullmatch("[1-9][0-9]{0,5}=", part):
                raise FixError("has no value", Fault.NO_VALUE, int(part[:-1]))
            raise FixError("a field is not tag=value", Fault.INVALID_TAG)
        given.setdefault(int(field[1]), []).append(field[2])
    values: Values = {}
    for tag in layout.tags:
        number, name, pattern, optional = tag
        value = given[number].pop() if given.get(number) else None
        if value is None and not optional:
            raise FixError(f"is missing: give {tag.wanted}", Fault.MISSING, number)
        if value is not None and not re.fullmatch(pattern, value):
            value = _plain(number, value)
            if not re.fullmatch(pattern, value):
                raise FixError(f"must be {tag.wanted}", Fault.WRONG_VALUE, number)
        if name:
            values[name] = value
    known = (*_FRAME, *(tag.number for tag in layout.tags))
    if repeated := [number for number in known if given.get(number)]:
        raise FixError("appears too often", Fault.REPEATED, repeated[0])
    for number in _CONDITIONS:
        if any(_plain(number, value) != "0" for value in given.get(number, ())):
            reason = "is a condition that the exchange does not offer; leave it out"
            raise FixError(reason, Fault.NOT_FOR_THIS_MESSAGE, number)
    return values


@lru_cache(maxsize=8)
def write_time(time: int) -> str:
    """Writes an instant in UTC, as FIX requires."""
    utc = digits(time - _UTC_OFFSET)
    return f"{utc[:8]}-{utc[8:10]}:{utc[10:12]}:{utc[12:]}"


@lru_cache(maxsize=8)
def read_time(text: str) -> int:
    try:
        utc = datetime.fromisoformat(f"{text[:8]}T{text[9:17]}")
    except ValueError:
        raise FixError("a time is not on the calendar", Fault.WRONG_FORMAT) from None
    return instant(utc, utc.hour * HOUR + utc.minute * MINUTE + utc.second) + _UTC_OFFSET
