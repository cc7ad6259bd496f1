"""Cuts a stream of bytes into FIX messages, and writes messages of any type."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

from vnclear.sandbox.intake import LARGEST_MESSAGE
from vnclear_services.wire.fix.codec import (
    Fault,
    FixError,
    check_type,
    checksum,
    missing,
    no_value,
    split_fields,
    wrong_value,
)
from vnclear_services.wire.fix.fields import FIELDS, meanings
from vnclear_services.wire.fix.layouts import SOH
from vnclear_services.wire.fix.standard import DATA_AFTER
from vnclear_services.wire.fix.strict import validate

Fields = list[tuple[int, object]]
VERSION = "FIX.4.4"
_OPENING = b"8=FIX"
_START = re.compile(rb"8=(FIX[^\x01]{0,8})\x019=([0-9]{1,12})\x01")
_LONGEST_START = 32
# Garbled messages in a row, after which the stream is given up.
_MOST_GARBLED = 100
_TRAILER = len("10=000\x01")
_DATA = frozenset((*DATA_AFTER, *DATA_AFTER.values()))


class TooLongError(Exception):
    """The stream cannot be followed past such a message, or so much garble."""


class Frame:
    """A message whose BodyLength and CheckSum are right."""

    def __init__(self, version: str, body: bytes) -> None:
        self.version = version
        # The fault is of the first field that cannot be read. The others still number the message.
        self._all, self.fault = split_fields(body)
        # Without the data fields, which need not be text, and which nothing here reads.
        self.fields = [field for field in self._all if field[0] not in _DATA]
        self._first = dict(reversed(self.fields))
        self.type = self.get(35)

    def check(self, is_strict: bool) -> None:
        """Raises the first fault that does not depend on what the message asks for."""
        if self.fault:
            raise self.fault
        check_type(self.type)
        if is_strict:
            validate(self.type, self._all)

    def get(self, tag: int) -> str:
        return self._first.get(tag, "")

    def flag(self, tag: int) -> bool:
        return self.get(tag) == "Y"

    def text(self, tag: int, wanted: str = "") -> str:
        if tag not in self._first:
            raise missing(tag, wanted)
        if not (value := self._first[tag]):
            raise no_value(tag)
        return value

    def number(self, tag: int) -> int:
        if not re.fullmatch("[0-9]{1,12}", value := self.text(tag)):
            raise wrong_value(tag, value, "a whole number of up to 12 digits, with no sign")
        return int(value)

    def code(self, tag: int) -> str:
        if (value := self.text(tag)) not in FIELDS[tag].codes:
            raise wrong_value(tag, value, meanings(tag))
        return value

    def time(self, tag: int) -> datetime:
        """Reads a timestamp, to the second."""
        value = self.text(tag)
        try:
            if not re.fullmatch(r"[0-9]{8}-[0-9:]{8}(\.[0-9]{1,12})?", value):
                raise ValueError
            return datetime.fromisoformat(f"{value[:8]}T{value[9:17]}Z")
        except ValueError:
            reason = "must be a time in UTC as YYYYMMDD-HH:MM:SS"
            raise FixError(reason, Fault.WRONG_FORMAT, tag) from None

    def group(self, count: int, tag: int) -> list[str]:
        """Returns one field of each entry in a repeating group."""
        values = [value for number, value in self.fields if number == tag]
        if self.number(count) != len(values) or not values:
            reason = f"must count the entries of tag {tag}, of which there must be one or more"
            raise FixError(reason, Fault.GROUP_COUNT, count)
        return values


class Splitter:
    """Packets may split a message or join several."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._garbled = 0

    def feed(self, data: bytes) -> Iterator[Frame | str]:
        """Yields each whole message, or why some bytes were passed over as garbled."""
        buffer = self._buffer
        buffer += data
        while not _OPENING.startswith(buffer):
            found = self._next()
            if found is None:
                return
            self._garbled = self._garbled + 1 if isinstance(found, str) else 0
            if self._garbled > _MOST_GARBLED:
                raise TooLongError(f"more than {_MOST_GARBLED} messages in a row were garbled")
            if isinstance(found, str):
                following = buffer.find(_OPENING, 1)
                # The last bytes may be the first of the next message.
                kept = next(n for n in range(4, -1, -1) if buffer.endswith(_OPENING[:n]))
                del buffer[: following if following > 0 else max(1, len(buffer) - kept)]
            yield found

    def _next(self) -> Frame | str | None:
        buffer = self._buffer
        if not (start := _START.match(buffer)):
            unfinished = buffer.count(1, 0, _LONGEST_START) < 2 and len(buffer) < _LONGEST_START
            if unfinished and buffer.startswith(_OPENING):
                return None
            return f"a message must start with 8={VERSION} and BodyLength (9)"
        end = start.end() + int(start[2])
        if end + _TRAILER > LARGEST_MESSAGE:
            raise TooLongError(f"a message may have {LARGEST_MESSAGE:,} bytes")
        if len(buffer) < end + _TRAILER:
            return None
        whole = bytes(buffer[: end + _TRAILER])
        if not whole.startswith(b"\x0110=", end - 1) or whole[-1] != 1:
            return "BodyLength (9) does not lead to the CheckSum (10)"
        if whole[-4:-1] != (right := checksum(whole[:end])).encode():
            return f"CheckSum (10) should be {right}"
        if not whole.startswith(b"35=", start.end()):
            return "MsgType (35) must be the third field"
        frame = Frame(start[1].decode(errors="replace"), whole[start.end() : end])
        del buffer[: len(whole)]
        return frame


def joined(fields: Iterable[tuple[int, object]]) -> str:
    return "".join(f"{tag}={value}{SOH}" for tag, value in fields)


def framed(body: str) -> bytes:
    """Puts BeginString, BodyLength and CheckSum around joined fields."""
    data = body.encode()
    data = f"8={VERSION}{SOH}9={len(data)}{SOH}".encode() + data
    return data + f"10={checksum(data)}{SOH}".encode()


def sending_time() -> str:
    """The wall clock's, since engines hold it against their own."""
    return datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
