"""Named snapshots: the market as it once was, to go back to.

A snapshot holds the services' states and every row of the result tables, so any can be restored
after any other. Mail is not taken back, since members and gateways hold its sequence numbers: what
came after the snapshot is marked as undone, and later mail is numbered on from there.
"""

import re
import zlib
from dataclasses import dataclass, field

import msgspec

from vnclear.errors import input_error
from vnclear.sandbox.records import Tables
from vnclear.sandbox.undone import Ranges, joined


@dataclass
class Contents:
    """What a snapshot holds. A state in it that gives no format was saved by release 1.1.0."""

    states: dict[str, bytes]
    # By member its last piece of mail, and under COMMANDS_KEY the last command.
    last: dict[str, int]
    undone: Ranges = field(default_factory=dict)
    # How many members had been added to the scenario's.
    added: int = 0
    # Release 1.1.0 kept every row here. They are now stored beside this, a page at a time.
    tables: Tables = field(default_factory=dict)

    def undone_by_restoring(self, last: dict[str, int]) -> Ranges:
        """Returns all up to `last` that is no part of this snapshot's past."""
        return {
            name: joined([*self.undone.get(name, ()), (self.last.get(name, 0) + 1, number)])
            for name, number in last.items()
        }


def pack(contents: Contents) -> bytes:
    return zlib.compress(msgspec.msgpack.encode(contents), 1)


def unpack(body: bytes) -> Contents:
    return msgspec.msgpack.decode(zlib.decompress(body), type=Contents)


def checked_name(name: str) -> str:
    if not re.fullmatch(r"\w([\w .:-]{0,58}\w)?", name):
        cause = "expected up to 60 letters and digits, with any of `_-.:` and spaces between them"
        raise input_error(cause, key="name")
    return name
