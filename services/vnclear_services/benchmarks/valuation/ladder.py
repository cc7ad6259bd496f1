"""Going down a ladder of prices to the first rung that holds."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from vnclear_services.benchmarks.figures import Entry


@dataclass(frozen=True)
class Rung:
    """Without a price, `about` says why not. A bond's price is clean."""

    name: str
    price: Decimal | None
    about: str
    kept: list[Entry] = field(default_factory=list)
    dropped: list[Entry] = field(default_factory=list)


def given(name: str, price: Decimal | None, words: str) -> Rung:
    """A rung that holds if the fund has the figure at all."""
    return Rung(name, price, f"no {words} is given" if price is None else f"the {words}")


def descend(rungs: Iterable[Rung]) -> Rung:
    """Returns the first rung with a price, with those above it among what was dropped."""
    dropped: list[Entry] = []
    for rung in rungs:
        if rung.price is not None:
            return Rung(rung.name, rung.price, rung.about, rung.kept, dropped + rung.dropped)
        dropped += [{"input": rung.name, "why": rung.about}, *rung.dropped]
    return Rung("unavailable", None, "no rung gives a price", dropped=dropped)
