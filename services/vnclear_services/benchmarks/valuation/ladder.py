"""Going down a ladder of prices to the first rung that holds."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal

from vnclear_services.benchmarks.figures import Entry

# The part of a liquidation value that counts.
RECOVERED = Decimal("0.8")


@dataclass(frozen=True)
class Rung:
    """Without a price, `about` says why not. A bond's price is clean."""

    name: str
    price: Decimal | None
    about: str
    kept: list[Entry] = field(default_factory=list)
    dropped: list[Entry] = field(default_factory=list)
    # What corporate actions did to the prices that were kept.
    adjustments: list[Entry] = field(default_factory=list)
    # What the user should be warned of.
    doubts: list[str] = field(default_factory=list)


def given(name: str, price: Decimal | None, words: str) -> Rung:
    """A rung that holds if the fund has the figure at all."""
    return Rung(name, price, f"no {words} is given" if price is None else f"the {words}")


def descend(rungs: Iterable[Rung]) -> Rung:
    """Returns the first rung with a price, with those above it among what was dropped."""
    dropped: list[Entry] = []
    doubts: list[str] = []
    for rung in rungs:
        doubts += rung.doubts
        if rung.price is not None:
            return replace(rung, dropped=dropped + rung.dropped, doubts=doubts)
        dropped += [{"input": rung.name, "why": rung.about}, *rung.dropped]
    return Rung("unavailable", None, "no rung gives a price", dropped=dropped, doubts=doubts)


def liquidation(value: Decimal | None) -> Rung:
    if value is None:
        return given("liquidation", None, "liquidation value")
    return Rung("liquidation", value * RECOVERED, "80% of the liquidation value")
