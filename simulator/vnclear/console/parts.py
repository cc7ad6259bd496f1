"""What the console is given of the sandbox that it serves."""

from collections.abc import Mapping
from dataclasses import dataclass

from vnclear.console.certification import Progress
from vnclear.sandbox.access import Access
from vnclear.sandbox.clock import Clock
from vnclear.sandbox.folders import FolderGateway
from vnclear.sandbox.intake import Allowance
from vnclear.sandbox.live import LiveMarket
from vnclear.store.store import Store


@dataclass(frozen=True)
class Parts:
    live: LiveMarket
    store: Store
    clock: Clock
    access: Access
    # The same as the other gateways draw on, so that a member has one rate over all of them.
    allowances: Mapping[str, Allowance]
    folders: FolderGateway
    certification: Progress | None
