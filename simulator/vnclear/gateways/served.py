"""What a gateway is given of the sandbox that it serves."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Protocol

from vnclear.gateways.access import Access
from vnclear.gateways.admission import Allowance
from vnclear.sandbox.clock import LiveClock
from vnclear.sandbox.live import LiveMarket
from vnclear_api.v1.gateway_pb2 import ExternalMember


class Roster(Protocol):
    """Changes who may use a sandbox, in every gateway. An empty token asks for a new one."""

    def add_member(self, fields: Mapping[str, object], token: str, key: str) -> tuple[str, str]:
        """Admits an external member, and returns its id and its token."""

    def rotate_token(self, holder: str, token: str) -> str:
        """Replaces a holder's token, and returns the new one."""


@dataclass(frozen=True)
class ServedSandbox:
    """A running sandbox, and who may use it."""

    live: LiveMarket
    clock: LiveClock
    access: Access
    # One for each member, so that it has one rate over all the gateways.
    allowances: Mapping[str, Allowance]
    # Brings members' folders up to date before an operator's command, and again after it.
    in_step: Callable[[], AbstractContextManager[None]]
    roster: Roster

    def external_member(self, member: str) -> ExternalMember:
        setup, away = self.live.market.members[member], self.live.changes.away
        return ExternalMember(id=member, name=setup.name, bic=setup.bic, away=member in away)
