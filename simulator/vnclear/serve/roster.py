"""Keeps the tokens, the folders and `sandbox.json` in line with a sandbox's external members."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from vnclear.errors import ServiceError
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
        self.folders = FolderGateway(folder, live)
        self._folder = folder
        self._live = live
        self._access = access
        self._loops = loops
        self._rate = rate
        self._addresses = at
        self._lock = threading.Lock()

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
        access, member = self._access, str(fields.get("id"))
        with self._changing():
            if token:
                access.check_token(member, token, "token")
            self._live.add_member(fields, key)
            self.open_folders()
            access.keep_to(self._live.external)
            if token:
                access.give(member, token)
            return member, access.members[member]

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
