"""Market data: requests (V), snapshots (W), updates (X) and refusals (Y)."""

import threading
import time
from dataclasses import dataclass

from vnclear.gateways.fix.frames import Fields, Frame, joined
from vnclear.gateways.fix.session import Outgoing
from vnclear.sandbox.live import LiveMarket
from vnclear.sandbox.undone import Ranges
from vnclear_services.market.contracts import plain_code
from vnclear_services.market.money import price_text
from vnclear_services.wire.fix.fields import FIELDS, meanings
from vnclear_services.wire.fix.market_data import BookView

MOST_SUBSCRIPTIONS = 100
# The market is asked for its books no more often than this, however many subscribe.
_SECONDS_BETWEEN_LOOKS = 0.05
_BID, _OFFER, _TRADE, _SETTLEMENT, _VOLUME = "0126B"
_NEW, _CHANGE, _DELETE = "012"
# MDReqRejReason (281).
_UNKNOWN_SYMBOL, _DUPLICATE, _TOO_MANY, _NOT_AGGREGATED, _ENTRY_TYPE = "01278"

# By entry type and, for a level of the book, its price. The last trade has the day's volume there,
# so that two trades alike are two entries.
Entries = dict[tuple[str, int], Fields]


class Views(dict[str, BookView]):
    """By contract, at one look."""

    # What restored snapshots had undone by then. It changes with each one.
    undone: Ranges | None = None


class Books:
    """The exchange's books, shared by all connections."""

    def __init__(self, live: LiveMarket) -> None:
        self._live = live
        self._lock = threading.Lock()
        self._views = Views()
        self._commands = -1
        self._looked = 0.0

    def is_news(self, shown: Views) -> bool:
        """Tells whether it is worth looking again."""
        rested = time.monotonic() > self._looked + _SECONDS_BETWEEN_LOOKS
        changed = self._commands != self._live.progress.commands
        return shown is not self._views or (changed and rested)

    def look(self) -> Views:
        with self._lock:
            if self._live.progress.commands != self._commands:
                progress, books = self._live.books()
                self._views = Views((view.contract, view) for view in books)
                self._views.undone = progress.undone
                self._commands, self._looked = progress.commands, time.monotonic()
            return self._views


@dataclass
class _Subscription:
    request: str
    types: set[str]
    depth: int | None
    incremental: bool
    # By contract: its symbol, and the entries that the member now has.
    shown: dict[str, tuple[str, Entries]]
    undone: Ranges | None

    def entries(self, view: BookView | None) -> Entries:
        """A contract that has expired has none."""
        if view is None:
            return {}
        found: Entries = {}
        for side, levels in ((_BID, view.bids), (_OFFER, view.offers)):
            for price, size, orders in levels[: self.depth]:
                found[side, price] = [(270, price_text(price)), (271, size), (346, orders)]
        if view.volume:
            last = price_text(view.last_price)
            found[_TRADE, view.volume] = [(270, last), (271, view.last_quantity)]
            found[_VOLUME, 0] = [(271, view.volume)]
        if view.reference:
            found[_SETTLEMENT, 0] = [(270, price_text(view.reference))]
        return {key: fields for key, fields in found.items() if key[0] in self.types}

    def snapshot(self, symbol: str, entries: Entries) -> Outgoing:
        fields: Fields = [(262, self.request), (55, symbol), (268, len(entries))]
        for (type_, _), entry in entries.items():
            fields += [(269, type_), *entry]
        return "W", joined(fields)

    def updates(self, views: Views) -> list[Outgoing]:
        # After a restore, an update would show an old trade as a new one, or keep an undone one.
        is_restored, self.undone = views.undone != self.undone, views.undone
        messages: list[Outgoing | None] = []
        for contract, (symbol, before) in self.shown.items():
            if (after := self.entries(views.get(contract))) != before or is_restored:
                self.shown[contract] = symbol, after
                if self.incremental and not is_restored:
                    messages.append(self._changes(symbol, before, after))
                else:
                    messages.append(self.snapshot(symbol, after))
        return list(filter(None, messages))

    def _changes(self, symbol: str, before: Entries, after: Entries) -> Outgoing | None:
        # Deleting a trade would say that it was cancelled.
        gone = (key for key in before if key not in after and key[0] != _TRADE)
        changes = [(_DELETE, key, before[key][:1]) for key in gone]
        changes += [
            (_CHANGE if key in before else _NEW, key, entry)
            for key, entry in after.items()
            if entry != before.get(key)
        ]
        fields: Fields = [(262, self.request), (268, len(changes))]
        for action, (type_, _), entry in changes:
            fields += [(279, action), (269, type_), (55, symbol), *entry]
        return ("X", joined(fields)) if changes else None


class Subscriptions:
    """One connection's. They end with it."""

    def __init__(self) -> None:
        self.open: dict[str, _Subscription] = {}
        self.shown = Views()

    def updates(self, views: Views) -> list[Outgoing]:
        self.shown = views
        return [message for each in self.open.values() for message in each.updates(views)]

    def take(self, frame: Frame, views: Views) -> list[Outgoing]:
        """Answers a MarketDataRequest."""
        request, kind = frame.text(262), frame.code(263)

        def refusal(code: str, text: str) -> list[Outgoing]:
            return [("Y", joined([(262, request), *([(281, code)] if code else []), (58, text)]))]

        if kind == "2":
            ended = self.open.pop(request, None)
            return [] if ended else refusal("", "no subscription has this MDReqID (262)")
        depth, types, symbols = frame.number(264), frame.group(267, 269), frame.group(146, 55)
        incremental = bool(frame.get(265)) and frame.code(265) == "1"
        if request in self.open:
            return refusal(_DUPLICATE, "a subscription already has this MDReqID (262)")
        if kind == "1" and len(self.open) == MOST_SUBSCRIPTIONS:
            return refusal(_TOO_MANY, f"a connection may have {MOST_SUBSCRIPTIONS} subscriptions")
        if frame.get(266) == "N":
            return refusal(_NOT_AGGREGATED, "the book is shown by price, not order by order")
        if not set(types) <= FIELDS[269].codes.keys():
            return refusal(_ENTRY_TYPE, f"MDEntryType (269) must be {meanings(269)}")
        contracts = dict.fromkeys(map(plain_code, symbols))
        if not contracts.keys() <= views.keys():
            listed = ", ".join(view.symbol for view in views.values())
            return refusal(_UNKNOWN_SYMBOL, f"Symbol (55) must be a listed contract: {listed}")
        new = _Subscription(request, set(types), depth or None, incremental, {}, views.undone)
        new.shown = {code: (views[code].symbol, new.entries(views[code])) for code in contracts}
        if kind == "1":
            self.open[request] = new
        return [new.snapshot(*shown) for shown in new.shown.values()]
