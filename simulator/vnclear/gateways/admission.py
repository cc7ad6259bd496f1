"""Admits a call to a gateway: whose token it bears, what it may ask, and how much at once."""

import re
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import Enum, auto
from typing import Literal

from vnclear.errors import DATABASE_FAILED, ServiceError
from vnclear.gateways.access import CLOCK, OPERATOR, Access

# Each open call has a thread, and no token can use up another's. It may have as many streams.
CALLS_AT_ONCE = 16
# Who may make a call. The operator may also make the clock's.
Role = Literal["member", "operator", "clock", "reader", "either"]
NEEDS: dict[Role, str] = {
    "member": "a member's token",
    "operator": "the operator's token",
    "clock": "the operator's token, or the clock's",
    "reader": "a member's token, or the operator's",
    "either": "any token",
}
# By holder, for those that are no member.
_ROLES = {OPERATOR: ("operator", "clock", "reader"), CLOCK: ("clock",)}


class Ground(Enum):
    """Why a call is turned away. Each gateway has a status of its own for each."""

    UNKNOWN_TOKEN = auto()
    WRONG_ROLE = auto()
    OVER_LIMIT = auto()


class NotAdmittedError(Exception):
    """A call was turned away before it could change anything."""

    def __init__(self, ground: Ground, cause: str) -> None:
        super().__init__(ground, cause)
        self.ground = ground
        self.cause = cause


def public_cause(failure: str) -> str:
    """Returns a failure as anyone may hear of it: without the hosts and names behind a sandbox."""
    before, database, cause = failure.partition(DATABASE_FAILED)
    if database:
        is_full = "is full" in cause or "No space" in cause
        return before + database + (": the disk is full" if is_full else "")
    return re.sub(r"(?<=does not answer) at \S+", "", failure)


def cause_for(caller: str | None, error: Exception) -> str:
    """Words an error for a caller. Only the operator hears all of a service's failure."""
    is_private = isinstance(error, ServiceError) and caller != OPERATOR
    return public_cause(str(error)) if is_private else str(error)


class Allowance:
    """So many messages a second, of which a second's worth may come at once."""

    def __init__(self, rate: int) -> None:
        self.rate = rate
        self._left = float(rate)
        self._counted = time.monotonic()
        self._lock = threading.Lock()

    def take(self) -> bool:
        with self._lock:
            now = time.monotonic()
            self._left = min(self.rate, self._left + (now - self._counted) * self.rate)
            self._counted = now
            allowed = self._left >= 1
            self._left -= allowed
            return allowed


class Admission:
    """The checks of one gateway. A member's allowance of messages is shared by all gateways."""

    def __init__(self, access: Access, allowances: Mapping[str, Allowance]) -> None:
        self._access = access
        self._allowances = allowances
        self._free: dict[str, threading.Semaphore] = {}

    def caller(self, authorization: str, role: Role) -> str:
        """Returns the holder of a header's token, if it has this role."""
        caller = self._access.holder(authorization)
        if caller is None:
            raise NotAdmittedError(Ground.UNKNOWN_TOKEN, "send `authorization: Bearer TOKEN`")
        if role not in ("either", *_ROLES.get(caller, ("member", "reader"))):
            raise NotAdmittedError(Ground.WRONG_ROLE, f"this call needs {NEEDS[role]}")
        return caller

    @contextmanager
    def open_call(self, caller: str) -> Iterator[None]:
        """Holds one of the caller's places for as long as its call lasts."""
        if caller not in self._free:
            self._free.setdefault(caller, threading.Semaphore(CALLS_AT_ONCE))
        if not self._free[caller].acquire(blocking=False):
            cause = f"a token may have {CALLS_AT_ONCE} calls open"
            raise NotAdmittedError(Ground.OVER_LIMIT, cause)
        try:
            yield
        finally:
            self._free[caller].release()

    def count_message(self, member: str) -> None:
        """Takes one message off a member's allowance."""
        allowance = self._allowances[member]
        if not allowance.take():
            cause = f"a member may send {allowance.rate:,} messages a second"
            raise NotAdmittedError(Ground.OVER_LIMIT, cause)
