"""Margin under Decision 26/QD-HDTV (2025), as pure functions. The source is second-hand.

It rests on the close of the underlying index, so the months of one product net.
"""

from collections.abc import Container, Iterable, Mapping
from decimal import Decimal
from typing import NamedTuple

from vnclear_services.market.money import RATE_SCALE, divide_up, scaled
from vnclear_services.market.positions import Mark, Position, margins
from vnclear_services.market.products import product_of
from vnclear_services.market.rules import Rules


class Part(NamedTuple):
    """One product's margin in one account. The amounts are dong x RATE_SCALE, so they are exact."""

    product: str
    # The index's close, in hundredths; zero for a bond future.
    close: int
    risk: int
    basis: int
    delivery: int
    minimum: int

    @property
    def required(self) -> int:
        return max(self.risk + self.basis + self.delivery, self.minimum)


def in_dong(amounts: Iterable[int]) -> int:
    """Assumed: a sum rounds up, once for each account."""
    return divide_up(sum(amounts), RATE_SCALE)


def margin_parts(
    positions: Mapping[str, Position],
    marks: Mapping[str, Mark],
    indices: Mapping[str, int],
    rules: Rules,
    expiring: Container[str],
) -> list[Part]:
    """Returns a part for each product held. `indices` has each index product's close."""
    by_product: dict[str, dict[str, Position]] = {}
    for code, position in sorted(positions.items()):
        if position.long or position.short:
            by_product.setdefault(product_of(code), {})[code] = position
    return [
        _index_part(product, held, marks, indices[product], rules, expiring)
        if product in indices
        else _bond_part(product, held, marks)
        for product, held in by_product.items()
    ]


def _index_part(
    product: str,
    held: Mapping[str, Position],
    marks: Mapping[str, Mark],
    index: int,
    rules: Rules,
    expiring: Container[str],
) -> Part:
    """The worst of the 21 prices is always the furthest, since a future's value is linear."""
    mark = marks[next(iter(held))]
    longs, shorts = sum(p.long for p in held.values()), sum(p.short for p in held.values())
    value, basis_rate = index * mark.unit, scaled(rules.basis_margin_rate.get(product, Decimal(0)))
    counted = sum(p.long + p.short for code, p in held.items() if code not in expiring)
    return Part(
        product,
        index,
        risk=abs(longs - shorts) * value * mark.rate,
        basis=min(longs, shorts) * value * basis_rate,
        delivery=0,
        minimum=counted * rules.minimum_margin.get(product, 0) * RATE_SCALE,
    )


def _bond_part(product: str, held: Mapping[str, Position], marks: Mapping[str, Mark]) -> Part:
    """Assumed: bond futures keep Decision 61's initial and delivery margin, with no offset."""
    initial, delivery, _ = margins(held, marks)
    return Part(product, 0, initial * RATE_SCALE, 0, delivery * RATE_SCALE, 0)


def collateral(cash: int, securities_value: int, required: int, rules: Rules) -> int:
    """Securities count for at most the share of the requirement that need not be cash."""
    return cash + min(securities_value, int(required * (1 - rules.minimum_cash_share)))
