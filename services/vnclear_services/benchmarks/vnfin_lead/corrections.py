"""Corrections of past values (2.7, 2.8).

The publisher keeps every event that it has taken. A correction amends that record, and a second
publisher that nobody hears plays it again from the base date. Reviews, caps, the divisor and the
total return then follow as if the inputs had always been right.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any

import msgspec

from vnclear_api.v1 import benchmark_instructions_pb2 as events
from vnclear_api.v1.instructions_pb2 import CorporateAction, SharePrice
from vnclear_services.benchmarks.figures import Figure
from vnclear_services.benchmarks.publisher import Publication
from vnclear_services.benchmarks.vnfin_lead.index import BASKET, DIVISOR, NOTICE
from vnclear_services.market.clock import day_of
from vnclear_services.market.shares.prices import is_trade

MESSAGES: dict[str, Any] = {
    "share_price": SharePrice,
    "corporate_action": CorporateAction,
    "share_status": events.ShareStatus,
    "update_share": events.UpdateShare,
    "merger": events.Merger,
    "demerger": events.Demerger,
}


@dataclass(frozen=True)
class Input:
    """An event that was taken at `time`, when the timetable had been run up to `done`."""

    time: int
    done: int
    name: str
    message: bytes

    @property
    def event(self) -> Any:
        return MESSAGES[self.name].FromString(self.message)


def amend_share(inputs: list[Input], event: events.CorrectShare, close: int, now: int) -> None:
    """Puts the right figures after all that the index had heard by a close, or by now if sooner."""
    time = min(close, now)
    heard = (n for n, each in enumerate(inputs, 1) if (each.time, each.done) < (close, close))
    place = max(heard, default=0)
    added: dict[str, Any] = {}
    if event.price:
        added["share_price"] = price = SharePrice(code=event.code)
        for each in inputs[:place]:
            is_of_the_day = each.name == "share_price" and day_of(each.time) == day_of(time)
            if is_of_the_day and each.event.code == event.code and is_trade(each.event):
                # The day's trading value may be worked out from its volume and its close.
                price.MergeFrom(each.event)
        price.price = event.price
    if event.shares or event.free_float:
        added["update_share"] = events.UpdateShare(
            code=event.code, shares=event.shares, free_float=event.free_float
        )
    inputs[place:place] = [
        Input(time, time - 1, name, each.SerializeToString()) for name, each in added.items()
    ]


def amend_action(inputs: list[Input], action: CorporateAction, cancel: bool, start: int) -> bool:
    """Replaces or cancels a share's actions of one ex-date. Tells whether it had any."""
    count = len(inputs)
    inputs[:] = [
        each
        for each in inputs
        if each.name != "corporate_action"
        or (each.event.code, each.event.ex_date) != (action.code, action.ex_date)
    ]
    had_any = len(inputs) < count
    if not cancel:
        inputs.insert(0, Input(start, start, "corporate_action", action.SerializeToString()))
    return had_any


def _last_of_each_day(published: Iterable[Publication]) -> dict[tuple[date, str], Figure]:
    last = {(each.day, each.series): each for each in published if each.detail}
    figures = {}
    for key, each in last.items():
        workings = msgspec.json.decode(each.detail or "")
        parts = [workings.pop(name) for name in ("step", "kept", "dropped")]
        value = Decimal(each.value) if each.value else None
        figures[key] = Figure(value, each.flag, parts[0], parts[1], parts[2], workings)
    return figures


def differences(
    published: Iterable[Publication], replayed: Iterable[Publication], error: str
) -> Iterator[tuple[date, str, Figure]]:
    """Yields each day's figure that should have been otherwise, with the value that it replaces."""
    old, new = _last_of_each_day(published), _last_of_each_day(replayed)
    right: dict[str, Figure] = {}
    for day, series in sorted(old.keys() | new.keys()):
        # A divisor or a basket that should not have changed is still the one before.
        if (day, series) in new or series not in (DIVISOR, BASKET):
            right[series] = new.get((day, series), Figure(None, "", ""))
        was, figure = old.get((day, series), Figure(None, "", "")), right[series]
        reweighed = series == BASKET and was.kept != figure.kept
        if series != NOTICE and (was.value != figure.value or reweighed):
            workings = figure.workings | {"error": error, "replaces": was.value}
            yield day, series, replace(figure, workings=workings)
