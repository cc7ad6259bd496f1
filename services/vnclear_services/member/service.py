"""Any number of simulated members as one institution."""

from collections.abc import Container, Sequence
from dataclasses import dataclass

from vnclear_api.v1.institution_pb2 import Declaration, Envelope
from vnclear_api.v1.instructions_pb2 import Trade
from vnclear_services.institution.base import Institution
from vnclear_services.institution.outbox import Outbox
from vnclear_services.market.clock import NEVER, instant
from vnclear_services.market.reference import Market
from vnclear_services.member.clients.clients import opening_clients
from vnclear_services.member.core.member_books import opening_books
from vnclear_services.member.member import MemberState, SimulatedMember
from vnclear_services.member.upgrade import UPGRADES


@dataclass
class MembersState:
    """The state of each member that one service plays, by id."""

    members: dict[str, MemberState]


def _opening_member(market: Market, member: str, done: int) -> MemberState:
    clients = opening_clients(market.members[member])
    return MemberState(done, opening_books(market, member), clients=clients)


class Members(Institution[MembersState]):
    """Plays several members in one service, each with its own books."""

    state_type = MembersState
    upgrades = UPGRADES

    def __init__(self, market: Market, outbox: Outbox, state: MembersState) -> None:
        super().__init__(market, outbox, state)
        self._members = {
            market.bics[member]: SimulatedMember(market, outbox, market.members[member], own)
            for member, own in state.members.items()
        }
        self._watchers = [
            self._members[market.bics[m]] for m in market.watchers if m in state.members
        ]
        self._wake_at = self._next_wake()

    @classmethod
    def opening_state(cls, market: Market, members: Sequence[str]) -> MembersState:
        before = instant(market.setup.start) - 1
        return MembersState({m: _opening_member(market, m, before) for m in sorted(members)})

    def receive(self, envelope: Envelope) -> None:
        self._members[envelope.receiver].receive(envelope)

    def wake(self) -> None:
        self.wake_members(list(self.state.members))

    def wake_members(self, members: Sequence[str]) -> None:
        for name in members:
            member = self._members[self.market.bics[name]]
            member.wake()
            # All that it sends belongs to its own slice, ahead of what later members send.
            member.end_step()
        self._wake_at = self._next_wake()

    def end_step(self) -> None:
        for member in self._watchers:
            member.end_step()
        if self._watchers:
            self._wake_at = self._next_wake()

    def may_answer(self, trades: Sequence[Trade]) -> bool:
        return any(member.may_answer(trades) for member in self._watchers)

    def wake_at(self) -> int:
        return self._wake_at

    def _next_wake(self) -> int:
        """Returns the earliest step of any member. Only a wake, or a member's watch, changes it."""
        return min((member.wake_at() for member in self._members.values()), default=NEVER)

    def inspect(self, tables: Container[str]) -> None:
        if "clients" in tables:
            for member in self._members.values():
                member.record_clients()

    def close(self, declaration: Declaration) -> None:
        for member in self._members.values():
            member.close(declaration)
