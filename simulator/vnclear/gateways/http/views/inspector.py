"""Reads the market once after each change, however many pages are watching."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar, cast

import msgspec

from vnclear.sandbox.live import LiveMarket
from vnclear_services.wire.under_way import UNDER_WAY, UnderWay

_TABLES = ("accounts", "positions", "holdings", "members", "balances", "losses")
Reading = TypeVar("Reading")


class Inspector:
    """Keeps each reading of a live market until the market changes."""

    def __init__(self, live: LiveMarket) -> None:
        self.live = live
        self._kept: tuple[object, dict[Hashable, object]] = None, {}

    def kept(self, name: Hashable, read: Callable[[], Reading]) -> Reading:
        """Returns the reading of this name. No command runs while one is being made."""
        # Each change that is stored brings a new `progress`.
        progress, readings = self._kept
        if progress is not self.live.progress or name not in readings:
            with self.live.held_still():
                if self._kept[0] is not self.live.progress:
                    self._kept = self.live.progress, {}
                readings = self._kept[1]
                if name not in readings:
                    readings[name] = read()
        return cast(Reading, readings[name])

    def tables(self) -> dict[str, list[Any]]:
        """Returns the rows that a close would write now."""
        return self.kept("tables", lambda: self.live.inspect(*_TABLES))

    def view(self, service: str, name: str, shape: type[Reading]) -> Reading:
        """Returns one of a service's own views."""
        return self.kept(
            name, lambda: msgspec.json.decode(self.live.view(service, name), type=shape)
        )

    def under_way(self) -> UnderWay:
        return self.view("clearing_house", UNDER_WAY, UnderWay)
