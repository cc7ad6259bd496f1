"""Reads and writes `sandbox.json`, in which a running sandbox gives its addresses and tokens."""

import json
import time
from dataclasses import asdict, dataclass, field
from pathlib import Path

import msgspec

from vnclear.errors import input_error, nearest
from vnclear.store import SANDBOX_LISTING
from vnclear.store.private import write_private


@dataclass(frozen=True)
class ListedMember:
    """How an external member reaches the sandbox."""

    bic: str
    token: str = field(repr=False)
    folder: str


@dataclass(frozen=True, kw_only=True)
class Listing:
    """The file's contents. A sandbox of release 1.0.0 has no console and no FIX socket."""

    address: str
    console_url: str = ""
    fix_address: str = ""
    certificate: str | None = None
    operator_token: str = field(repr=False)
    clock_token: str = field(default="", repr=False)
    members: dict[str, ListedMember]

    def choose_member(self, wanted: str | None, option: str) -> str:
        """Returns an external member's id, which may be left out if there is only one."""
        names = list(self.members)
        if not names:
            raise input_error("the scenario has no member with `external: true`")
        if wanted is None and len(names) > 1:
            raise input_error(f"name one of {', '.join(names)}", key=option)
        if wanted is not None and wanted not in names:
            raise input_error(f"{wanted!r} is not external; {nearest(wanted, names)}", key=option)
        return wanted or names[0]

    def write(self, folder: Path) -> None:
        write_private(folder / SANDBOX_LISTING, json.dumps(asdict(self), indent=2) + "\n")


def read_listing(folder: Path, wait: float = 0) -> Listing:
    """Reads the listing of the sandbox that runs in a folder, or starts there within `wait` s."""
    path, deadline = folder / SANDBOX_LISTING, time.monotonic() + wait
    while not path.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    try:
        return msgspec.json.decode(path.read_bytes(), type=Listing)
    except (FileNotFoundError, NotADirectoryError):
        cause = "no sandbox is running here; start one with `vnclear serve SCENARIO --out DIR`"
        raise input_error(cause, folder) from None
    except OSError as error:
        raise input_error(f"cannot be read: {error.strerror}", path) from None
    except (msgspec.DecodeError, UnicodeDecodeError):
        raise input_error("cannot be read; start the sandbox again", path) from None
