"""A published figure, with the explanation that goes with it."""

from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import Any

Entry = dict[str, Any]
_WIDE = Context(prec=400)


@dataclass(frozen=True)
class Figure:
    """`value` is None for a notice, and where the method gives no value."""

    value: Decimal | None
    flag: str
    step: str
    kept: list[Entry] = field(default_factory=list)
    # Each says `why`.
    dropped: list[Entry] = field(default_factory=list)
    workings: Entry = field(default_factory=dict)

    def detail(self) -> Entry:
        return {"step": self.step, **self.workings, "kept": self.kept, "dropped": self.dropped}


def rounded(value: Decimal | float, decimals: int) -> Decimal:
    """Rounds half up, and never to minus zero."""
    result = Decimal(str(value)).quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP, _WIDE)
    return result or abs(result)


def number(value: Decimal | float, decimals: int = 6) -> str:
    """Writes a figure of an explanation, without trailing zeros."""
    return f"{rounded(value, decimals).normalize(_WIDE):f}"


def is_far(one: Decimal, other: Decimal, times: Decimal | int) -> bool:
    """Tells whether the larger of two prices is that many times the smaller, or more."""
    return bool(one and other) and max(one, other) >= times * min(one, other)


def percent(rate: Decimal | float | None) -> str | None:
    return None if rate is None else f"{number(rate * 100)}%"
