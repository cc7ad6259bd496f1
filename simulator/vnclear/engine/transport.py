"""How the engine reaches the institutions, and the transport that keeps them in this process."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from google.protobuf.message import Message

from vnclear_services.host.host import Host
from vnclear_services.market import parties
from vnclear_services.market.settings.setup import Setup


@dataclass(frozen=True)
class Node:
    """One service. Its name is its role, or `member:ID` for a member with a service of its own."""

    name: str
    bics: tuple[str, ...]
    members: tuple[str, ...] = ()

    @property
    def role(self) -> str:
        return self.name.partition(":")[0]


def nodes_for(
    setup: Setup, external: Collection[str] = (), apart: Collection[str] = ()
) -> list[Node]:
    """Returns the services in the fixed order in which they act at each instant.

    `external` members have none. `apart` names services that are joined by address.
    """
    groups: dict[str, dict[str, str]] = {}
    for member in sorted(setup.members, key=lambda member: member.id):
        if member.id not in external:
            name = f"member:{member.id}"
            groups.setdefault(name if name in apart else "member", {})[member.id] = member.bic
    return [
        Node("exchange", (parties.EXCHANGE,)),
        *(Node(name, tuple(bics.values()), tuple(bics)) for name, bics in groups.items()),
        Node("settlement_bank", (parties.BANK,)),
        Node("clearing_house", (parties.CLEARING_HOUSE,)),
        *(Node(role, (bic,)) for role, bic in setup.benchmarks.publishers().items()),
    ]


class Transport(Protocol):
    """A way to call the services."""

    nodes: list[Node]
    # Whether the services work at once, and each takes its steps in the order that they start.
    takes_slices: bool

    def start(self, node: str, method: str, request: Message) -> Callable[[], Any]:
        """Starts a call of InstitutionService; returns a function that waits for its response."""

    def call(self, node: str, method: str, request: Message) -> Any:
        """Makes a call and waits for it, which is cheaper than starting one."""

    def close(self) -> None: ...


class LocalTransport:
    """Calls the services as objects in this process."""

    takes_slices = False

    def __init__(self, nodes: list[Node]) -> None:
        self.nodes = nodes
        self.hosts: Mapping[str, Host] = {node.name: Host() for node in nodes}

    def start(self, node: str, method: str, request: Message) -> Callable[[], Any]:
        response = self.call(node, method, request)
        return lambda: response

    def call(self, node: str, method: str, request: Message) -> Any:
        return getattr(self.hosts[node], method.lower())(request)

    def close(self) -> None:
        self.hosts = {}
