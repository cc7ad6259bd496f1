"""The futures products, each defined here and nowhere else. A setting may change a figure."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from math import ceil, floor


@dataclass(frozen=True, kw_only=True)
class Product:
    code: str
    # The underlying's two characters in the codes used since May 2025, such as 41I1F7000.
    krx_code: str
    launch: date
    multiplier: int
    tick: int
    price_band: Decimal
    largest_order: int = 500
    trades_for_average: int
    # (first day, rate), oldest first.
    margin_rates: tuple[tuple[date, Decimal], ...]
    position_limits: dict[str, int]
    index: str = ""
    delivery_margin_rate: Decimal = Decimal(0)
    expiry_day: int = 0
    deliverable_years: tuple[int, int] = (0, 0)

    @cached_property
    def is_bond(self) -> bool:
        return not self.index

    def margin_rate(self, day: date, announced: Iterable[tuple[date, Decimal]] = ()) -> Decimal:
        """Returns the initial margin rate. The latest announcement in force outranks the sheet."""
        return [rate for first, rate in (*self.margin_rates, *announced) if first <= day][-1]

    def band(self, reference: int) -> tuple[int, int]:
        """Returns the floor and the ceiling, each rounded inward to the tick."""
        width = reference * Fraction(self.price_band)
        lowest = max(1, ceil((reference - width) / self.tick))
        return lowest * self.tick, floor((reference + width) / self.tick) * self.tick


_VN30F = Product(
    code="VN30F",
    krx_code="I1",
    index="VN30",
    launch=date(2017, 8, 10),
    multiplier=100_000,
    tick=10,
    price_band=Decimal("0.07"),
    trades_for_average=20,
    margin_rates=(
        (date.min, Decimal("0.10")),
        (date(2018, 7, 18), Decimal("0.13")),
        (date(2022, 12, 15), Decimal("0.17")),
    ),
    position_limits={"individual": 5_000, "institution": 10_000, "professional": 20_000},
)
_GB05F = Product(
    code="GB05F",
    krx_code="B5",
    launch=date(2019, 7, 4),
    multiplier=10_000,
    tick=100,
    price_band=Decimal("0.03"),
    trades_for_average=10,
    margin_rates=((date.min, Decimal("0.025")),),
    position_limits={"individual": 0, "institution": 5_000, "professional": 10_000},
    delivery_margin_rate=Decimal("0.05"),
    expiry_day=15,
    deliverable_years=(3, 7),
)
SHEETS = (
    _VN30F,
    replace(_VN30F, code="VN100F", krx_code="I2", index="VN100", launch=date(2025, 10, 10)),
    _GB05F,
    replace(
        _GB05F,
        code="GB10F",
        krx_code="BA",
        launch=date(2021, 6, 28),
        expiry_day=25,
        deliverable_years=(8, 11),
    ),
)


def product_of(contract: str) -> str:
    """Returns the product of a contract's code, which ends in a year and a month: VN30F2403."""
    return contract[:-4]
