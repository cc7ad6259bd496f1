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
from vnclear_services.wire.fix.fields import FIELDS, allowed, format_missed, is_standard_code, named
from vnclear_services.wire.fix.layouts import LAYOUTS, SOH, Layout
from vnclear_services.wire.fix.standard import DATA_AFTER
from vnclear_services.wire.templates import Template, compile_template

Values = dict[str, Any]
_START = re.compile(r"8=FIX\.4\.4\x019=([0-9]{1,6})\x01(?=35=([^\x01]*)\x01)")
_TAG = re.compile(rb"(0|-?[1-9][0-9]{0,5})=")
_TRAILER = len("10=000\x01")
_CHECKSUM_TAG = f"{SOH}10="
_UTC_OFFSET = 7 * HOUR
_LONGEST = 10_000
_FRAME = (8, 9, 10)
# These earn a Reject. The exchange refuses an order's other conditions in a report.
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
    INVALID_TYPE = 11
    REPEATED = 13
    OUT_OF_ORDER = 14
    GROUP_ORDER = 15
    GROUP_COUNT = 16


class FixError(Exception):
    """A fault in a peer's message, with the code and the tag that its Reject gives, if any."""

    def __init__(self, reason: str, code: Fault | None = None, tag: int | None = None) -> None:
        super().__init__(reason, code, tag)
        self.reason = reason
        self.code = code
        self.tag = tag

    def __str__(self) -> str:
        return self.reason if self.tag is None else f"{named(self.tag)} {self.reason}"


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
    text = f"8=FIX.4.4\x019={len(body)}\x01{body}"
    return f"{text}10={checksum(text.encode('ascii'))}\x01"


def read(text: str) -> tuple[Layout, Values]:
    """Reads one message, or raises the first fault."""
    if len(text) > _LONGEST:
        raise FixError(f"a message may have up to {_LONGEST:,} characters")
    start = _START.match(text)
    if not start:
        raise FixError("must start with 8=FIX.4.4, BodyLength (9) and MsgType (35)")
    end = len(text) - _TRAILER
    if not text.startswith(_CHECKSUM_TAG, end - 1) or text[-1] != SOH:
        raise FixError("must end with a CheckSum (10) of three digits")
    try:
        body = text[:end].encode()
    except UnicodeEncodeError:
        raise FixError("is not text") from None
    (length, type_), first = start.groups(), start.end()
    if len(body) - first != int(length):
        raise FixError(f"BodyLength (9) is {length}, the body has {len(body) - first} bytes")
    if (right := checksum(body)) != text[-4:-1]:
        raise FixError(f"CheckSum (10) should be {right}")
    layout = LAYOUTS.get(type_)
    if not layout:
        if not type_:
            raise no_value(35)
        check_type(type_)
        raise FixError("this MsgType (35) is not used here; a member may send D, F or G")
    found = layout.exact.fullmatch(text, first, end)
    values = found.groupdict() if found else _check(layout, fields_of(text))
    if (symbol := values.get("contract")) and symbol[0] == "4":
        values["contract"] = plain_code(symbol)
    return layout, values


def _plain(number: int, value: str) -> str:
    """FIX lets a quantity or a price be padded with zeros at either end: 1.0, 001 and 1. are 1."""
    if FIELDS[number].type in ("QTY", "PRICE") and (found := _DECIMAL.fullmatch(value)):
        return f"{found[1] or 0}.{found[2] or ''}".rstrip("0").rstrip(".")
    return value


def split_fields(body: bytes) -> tuple[list[tuple[int, str]], FixError | None]:
    """Returns the fields that can be read in a body that ends with SOH, and the first fault."""
    fields: list[tuple[int, str]] = []
    faults, place = [], 0
    while place < len(body):
        end = body.index(1, place)
        if not (found := _TAG.match(body, place)):
            faults.append(FixError("a field is not tag=value", Fault.INVALID_TAG))
        elif (tag := int(found[1])) <= 0:
            faults.append(FixError("is no tag: they start at 1", Fault.INVALID_TAG, tag))
        else:
            size = _data_size(fields, tag)
            if size and body.startswith(b"\1", found.end() + size):
                end = found.end() + size
            value = body[found.end() : end]
            text = value.decode(errors="surrogateescape" if size else "replace")
            if not text and size is None:
                faults.append(no_value(tag))
            elif not size and ("\0" in text or text.encode() != value):
                faults.append(FixError("must be UTF-8 text", Fault.WRONG_FORMAT, tag))
            fields.append((tag, text))
        place = end + 1
    return fields, next(iter(faults), None)


def _data_size(before: list[tuple[int, str]], tag: int) -> int | None:
    """Returns the length that the last field gave for this one, or None if it is no data field."""
    length, size = before[-1] if before else (0, "")
    is_data = DATA_AFTER.get(length) == tag and not format_missed(length, size)
    return int(size) if is_data else None


def fields_of(text: str) -> list[tuple[int, str]]:
    """Returns a framed message's fields from MsgType on, without the CheckSum."""
    fields, fault = split_fields(text.split(SOH, 2)[2][:-_TRAILER].encode())
    if fault:
        raise fault
    return fields


def other_fields(layout: Layout, values: Values, text: str) -> list[tuple[int, str]]:
    """Returns the fields that `read` passed over as it gave these values: its layout lacks them."""
    taken = layout.least_fields
    for name in layout.optional_names:
        taken += values[name] is not None
    if text.count(SOH) == taken:
        return []
    return [(tag, value) for tag, value in fields_of(text) if tag not in layout.numbers]


def check_format(tag: int, value: str) -> None:
    if wanted := format_missed(tag, value):
        raise FixError(f"must be {wanted}", Fault.WRONG_FORMAT, tag)


def check_type(type_: str) -> None:
    """Refuses a MsgType that is neither FIX 4.4's, nor private (U...), nor one of the layouts."""
    if not (is_standard_code(35, type_) or type_.startswith("U") or type_ in LAYOUTS):
        reason = "is no type of FIX 4.4; for orders, send D (new), F (cancel) or G (amend)"
        raise FixError(reason, Fault.INVALID_TYPE, 35)


def missing(tag: int, wanted: str = "") -> FixError:
    return FixError(f"is missing: give {wanted or allowed(tag)}", Fault.MISSING, tag)


def no_value(tag: int) -> FixError:
    return FixError("has no value, and no field may be empty", Fault.NO_VALUE, tag)


def wrong_value(tag: int, value: str, wanted: str) -> FixError:
    """Returns the fault of a value that is not wanted: of its form, or else of its range."""
    code = Fault.WRONG_FORMAT if format_missed(tag, value) else Fault.WRONG_VALUE
    return FixError(f"must be {wanted}", code, tag)


def _check(layout: Layout, fields: list[tuple[int, str]]) -> Values:
    """Reads fields in any order, passing over tags that the layout does not use."""
    given: dict[int, list[str]] = {}
    for number, text in reversed(fields):
        given.setdefault(number, []).append(text)
    values: Values = {}
    for tag in layout.tags:
        number, name, pattern, optional = tag
        value = given[number].pop() if given.get(number) else None
        if value is None and not optional:
            raise missing(number, tag.wanted)
        if value is not None and not re.fullmatch(pattern, value):
            value = _plain(number, value)
            if not re.fullmatch(pattern, value):
                raise wrong_value(number, value, tag.wanted)
        if name:
            values[name] = value
    if repeated := [number for number in (*_FRAME, *layout.numbers) if given.get(number)]:
        raise FixError("appears too often; give it once", Fault.REPEATED, repeated[0])
    for number in _CONDITIONS:
        for text in given.get(number, ()):
            check_format(number, text)
            if _plain(number, text) != "0":
                reason = "is a condition that the exchange does not offer; leave it out"
                raise FixError(reason, Fault.NOT_FOR_THIS_MESSAGE, number)
    return values


@lru_cache(maxsize=8)
def write_time(time: int) -> str:
    """Writes an instant in UTC, as FIX requires."""
    utc = digits(time - _UTC_OFFSET)
    return f"{utc[:8]}-{utc[8:10]}:{utc[10:12]}:{utc[12:]}"


@lru_cache(maxsize=8)
def read_time(text: str, tag: int = 60) -> int:
    try:
        utc = datetime.fromisoformat(f"{text[:8]}T{text[9:17]}")
    except ValueError:
        raise FixError("must be a time on the calendar", Fault.WRONG_FORMAT, tag) from None
    return instant(utc, utc.hour * HOUR + utc.minute * MINUTE + utc.second) + _UTC_OFFSET
