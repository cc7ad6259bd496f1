"""Splits text into MT messages, blocks and fields. It knows no layout."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from vnclear_services.wire.mt.errors import MtError

_BLOCK = re.compile(r"\s*\{([1235S]):((?:[^{}]|\{[^{}]*\})*)\}")
_TAGGED_BLOCK_4 = re.compile(r"\s*\{4:((?:\{[^{}]*\})+)\}\}?")
_TAG = re.compile(r"\{([^{}:]*):([^{}]*)\}")
_OPEN_BLOCK_4 = re.compile(r"\s*\{4:[ \t]*\n")
_CLOSE_BLOCK_4 = re.compile(r"^-\}", re.MULTILINE)
_FIELD = re.compile(r":([0-9]{2}[A-Z]?):")
_GAP = re.compile(r"[\s$\ufeff\x01\x03]*")


class Field(NamedTuple):
    tag: str
    # Lines are joined by \n.
    value: str
    line: int


@dataclass(frozen=True)
class RawMessage:
    line: int
    blocks: dict[str, str]
    fields: list[Field]

    @property
    def type(self) -> str:
        """The three digits of the message type, or ACK or NAK."""
        if self.blocks["1"].startswith("F21"):
            return "NAK" if ("451", "1") in (field[:2] for field in self.fields) else "ACK"
        return self.blocks.get("2", "")[1:4]

    @property
    def parties(self) -> tuple[str | None, str | None]:
        """Sender and receiver. The gateway's own form of header does not name the receiver."""
        first, second = self.blocks["1"][3:11], self.blocks.get("2", "")
        if second.startswith("I"):
            return first, second[4:12]
        sender = second[14:22] or None
        return sender, None if sender == first else first


def _fields(body: str, first_line: int) -> list[Field]:
    found: list[tuple[str, list[str], int]] = []
    for number, line in enumerate(body.split("\n")[:-1], first_line):
        if start := _FIELD.match(line):
            found.append((start[1], [line[start.end() :]], number))
        elif found:
            found[-1][1].append(line)
        else:
            raise MtError("T31", "block 4 must start with a field such as :20:", number)
    return [Field(tag, "\n".join(lines), number) for tag, lines, number in found]


class _Scanner:
    def __init__(self, text: str) -> None:
        self.text = text.replace("\r\n", "\n")
        self.place = 0
        self.line = 1

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self.text, self.place):
            self.move_to(found.end())
        return found

    def move_to(self, place: int) -> None:
        self.line += self.text.count("\n", self.place, place)
        self.place = place

    def blocks(self, names: str) -> dict[str, str]:
        taken = {}
        for name in names:
            found = _BLOCK.match(self.text, self.place)
            if found and found[1] == name:
                taken[name] = found[2]
                self.move_to(found.end())
        return taken

    def message(self) -> RawMessage:
        line = self.line
        blocks = self.blocks("123")
        if "1" not in blocks:
            raise MtError("H01", "a message must start with block 1, {1:...}", line)
        if "2" not in blocks and not blocks["1"].startswith("F21"):
            raise MtError("H25", "block 2, {2:...}, is missing or not closed", self.line)
        if tagged := self.take(_TAGGED_BLOCK_4):
            fields = [Field(tag, value, self.line) for tag, value in _TAG.findall(tagged[1])]
        elif self.take(_OPEN_BLOCK_4):
            end = _CLOSE_BLOCK_4.search(self.text, self.place)
            if not end:
                raise MtError("T31", "block 4 is not closed by a line -}", self.line - 1)
            fields = _fields(self.text[self.place : end.start()], self.line)
            self.move_to(end.end())
        else:
            raise MtError("H99", "expected block 4: {4: and a line break", self.line)
        return RawMessage(line, blocks | self.blocks("5S"), fields)


def parse(text: str) -> list[RawMessage]:
    """Returns every message in the text, of which there must be at least one."""
    scanner = _Scanner(text)
    messages: list[RawMessage] = []
    while scanner.take(_GAP) and (not messages or scanner.place < len(scanner.text)):
        messages.append(scanner.message())
    return messages
