"""Splits text into MT messages, blocks and fields. It knows no layout."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from vnclear_services.wire.mt.errors import MtError


def _block(name: str) -> str:
    return rf"(?:\s*+\{{{name}:((?:[^{{}}]++|\{{[^{{}}]*+\}})*+)\}})?"


# Every repeat is possessive, so that no text is scanned twice.
_HEADER = re.compile(_block("1") + _block("2") + _block("3"))
_TRAILER = re.compile(_block("5") + _block("S") + r"[\s$\ufeff\x01\x03]*+")
_TAGGED_BLOCK_4 = re.compile(r"\s*+\{4:((?:\{[^{}]*+\})++)\}\}?")
_TAG = re.compile(r"\{([^{}:]*+):([^{}]*+)\}")
_OPEN_BLOCK_4 = re.compile(r"\s*+\{4:[ \t]*+(?=\n)")
# Without its last line, a message would swallow the next one.
_END_OF_BLOCK_4 = re.compile(r"\n(?:(-\})|\$?\{1:F[02]1)")
_FIELD = re.compile(r"\n:([0-9]{2}[A-Z]?):")
_BARE = re.compile(r"\s*+(?::20:|\{4:)")
# What may stand between messages that have no header, on a line of its own.
_BETWEEN_BARE = re.compile(r"[\s$\x01\x03]*+(?:-\}?|\{4:)?[\s$\x01\x03]*+")
_GAP = re.compile(r"[\s$\ufeff\x01\x03]*+")


class Field(NamedTuple):
    tag: str
    # Lines are joined by \n.
    value: str
    line: int


class RawMessage(NamedTuple):
    line: int
    blocks: dict[str, str]
    fields: list[Field]

    @property
    def type(self) -> str:
        """The three digits of the message type, or ACK or NAK. Empty if nothing tells."""
        if not self.blocks:
            # Every MT950 is also a valid MT940, and no other type has an opening balance.
            return "940" if any(field.tag in ("60F", "60M") for field in self.fields) else ""
        if self.blocks["1"].startswith("F21"):
            return "NAK" if ("451", "1") in (field[:2] for field in self.fields) else "ACK"
        return self.blocks["2"][1:4]

    @property
    def parties(self) -> tuple[str | None, str | None]:
        """Sender and receiver. The gateway's own form of header does not name the receiver."""
        if not self.blocks:
            return None, None
        first, second = self.blocks["1"][3:11], self.blocks.get("2", "")
        if second.startswith("I"):
            return first, second[4:12]
        sender = second[14:22] or None
        return sender, None if sender == first else first


def _fields(body: str, line: int) -> list[Field]:
    """`body` starts with the line break after {4:, which is on `line`."""
    before, *parts = _FIELD.split(body)
    if before:
        raise MtError("T31", "block 4 must start with a field such as :20:", line + 1)
    fields, pieces = [], iter(parts)
    for tag in pieces:
        value, line = next(pieces), line + 1
        # A third of the time that Field(...) takes.
        fields.append(tuple.__new__(Field, (tag, value, line)))
        if "\n" in value:
            line += value.count("\n")
    return fields


def _no_block_1(found: str) -> str:
    if found.startswith("}"):
        return "a stray closing brace (}) stands outside any block"
    if _BARE.match(found):
        return "the fields have no header: a message must start with block 1 ({1:...})"
    return "a message must start with block 1 ({1:...})"


def _message(text: str, start: int, line: int) -> tuple[RawMessage, int]:
    """Returns the message at a place in the text, and the place of whatever follows it."""
    header = _HEADER.match(text, start)
    if not header or header[1] is None:
        raise MtError("H01", _no_block_1(text[start : start + 5]), line)
    opening = _OPEN_BLOCK_4.match(text, header.end()) or _TAGGED_BLOCK_4.match(text, header.end())
    body_line = line + text.count("\n", start, (opening or header).end())
    if header[2] is None and not header[1].startswith("F21"):
        raise MtError("H25", "block 2 ({2:...}) is missing or not closed", line)
    if not opening:
        raise MtError("H99", "expected the opening of block 4 ({4:), then a line break", body_line)
    if opening.re is _TAGGED_BLOCK_4:
        fields = [Field(tag, value, body_line) for tag, value in _TAG.findall(opening[1])]
        end = opening.end()
    else:
        closing = _END_OF_BLOCK_4.search(text, opening.end())
        if not closing or not closing[1]:
            raise MtError(
                "T31", "block 4 is not closed by a line of a hyphen and a brace (-})", body_line
            )
        fields, end = _fields(text[opening.end() : closing.start()], body_line), closing.end()
    contents = header.groups()
    if trailer := _TRAILER.match(text, end):
        contents, end = contents + trailer.groups(), trailer.end()
    blocks = {name: each for name, each in zip("1235S", contents, strict=True) if each is not None}
    return RawMessage(line, blocks, fields), end


def scan(text: str) -> Iterator[RawMessage | MtError]:
    """Yields each message or its fault, of which there is at least one.

    After a fault it goes on at the next line that starts a message.
    """
    text = text.replace("\r\n", "\n")
    gap = _GAP.match(text)
    place, end, line = 0, gap.end() if gap else 0, 1
    while True:
        line += text.count("\n", place, end)
        place = end
        try:
            message, end = _message(text, place, line)
            yield message
        except MtError as fault:
            yield fault
            end = text.find("\n{1:F01", place) + 1 or len(text)
        if end == len(text):
            return


def parse(text: str) -> list[RawMessage]:
    """Returns every message in the text, or raises the first fault."""
    messages = []
    for found in scan(text):
        if isinstance(found, MtError):
            raise found
        messages.append(found)
    return messages


def parse_file(text: str) -> list[RawMessage]:
    """Like `parse`, but also takes fields with no header, as banks export statements."""
    if not _BARE.match(text):
        return parse(text)
    bodies: dict[int, list[str]] = {}
    body = None
    for number, line in enumerate(text.replace("\r\n", "\n").split("\n"), 1):
        if line.startswith(":20:"):
            body = bodies[number] = [line]
        elif _BETWEEN_BARE.fullmatch(line) and (body is None or line.strip()):
            body = None
        elif body is None or line.startswith("{1:"):
            raise MtError("T31", "expected field :20:, to start a message with no header", number)
        else:
            body.append(line)
    if not bodies:
        raise MtError("T31", "expected field :20:, to start a message with no header")
    return [
        RawMessage(first, {}, _fields("\n" + "\n".join(lines).rstrip(), first - 1))
        for first, lines in bodies.items()
    ]
