"""Keeps the tokens, the folders and `sandbox.json` in line with a sandbox's external members."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from vnclear.errors import InputError, ServiceError
from vnclear.gateways.access import Access, new_token
from vnclear.gateways.admission import Allowance
from vnclear.gateways.folders.gateway import GATEWAY, FolderGateway
from vnclear.remote.listing import ListedMember, Listing
from vnclear.sandbox.live import LiveMarket
from vnclear.serve.loops import Loops


class SandboxRoster:
    """Lets each external member in. A member gets its token last, when all else is ready for it."""

    def __init__(
        self, folder: Path, live: LiveMarket, access: Access, loops: Loops, rate: int, at: Listing
    ) -> None:
        """`at` has the addresses, to which this adds the tokens."""
        self.allowances: dict[str, Allowance] = {}
        # By holder: the tokens that variables supply, for members that are yet to be added.
        self.supplied: Mapping[str, str] = {}
        self.folders = FolderGateway(folder, live)
        self._folder = folder
        self._live = live
        self._access = access
        self._loops = loops
        self._rate = rate
        self._addresses = at
        self._lock = threading.Lock()
        # By id: the keys of each member whose admission has begun, and has not been answered.
        self._unfinished: dict[str, Mapping[str, object]] = {}

    def open_folders(self) -> None:
        """Gives each member that has none its folders and its allowance of messages."""
        for member, bic in self._live.external.items():
            if member not in self.allowances:
                allowance = Allowance(self._rate)
                watch = self.folders.add(member, allowance).watch
                self._loops.start(f"the folder gateway of {bic}", watch)
                self.allowances[member] = allowance

    def publish(self) -> None:
        """Writes `tokens.json` and `sandbox.json`."""
        access, gateway = self._access, (self._folder / GATEWAY).resolve()
        bics = self._live.external
        members = {
            member: ListedMember(bics[member], token, str(gateway / bics[member]))
            for member, token in access.members.items()
        }
        access.save(self._folder)
        tokens = replace(self._addresses, operator_token=access.operator, clock_token=access.clock)
        replace(tokens, members=members).write(self._folder)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
                self.publish()
        except OSError as error:
            cause = f"the sandbox's folder cannot be written: {error.strerror}"
            raise ServiceError(f"{cause}; repeat the request") from None

    def add_member(self, fields: Mapping[str, object], token: str, key: str) -> tuple[str, str]:
        """If it fails once the market has the member, the same keys under any `key` finish it."""
        access, member = self._access, str(fields.get("id"))
        with self._changing():
            supplied = "" if token or member in access.tokens else self.supplied.get(member, "")
            if token:
                access.check_token(member, token, "token")
            elif supplied and not access.may_supply(member, supplied):
                supplied = ""
            self._admit(member, fields, key)
            self.open_folders()
            if token:
                access.choose(member, token)
            elif member not in access.members:
                access.give(member, supplied or new_token())
        self._unfinished.pop(member, None)
        return member, access.members[member]

    def _admit(self, member: str, fields: Mapping[str, object], key: str) -> None:
        if member not in self._live.external:
            self._unfinished[member] = fields
        elif self._unfinished.get(member) == fields:
            return
        try:
            self._live.add_member(fields, key)
        except InputError:
            if member not in self._live.external:
                del self._unfinished[member]
            raise

    def rotate_token(self, holder: str, token: str) -> str:
        access, token = self._access, token or new_token()
        with self._changing():
            access.check_holder(holder)
            access.check_token(holder, token, "token")
            access.rotate(holder, token, self._folder)
            if holder in access.members:
                # Its streams then find that their token has gone.
                self._live.mailboxes.wake(holder)
        return token
