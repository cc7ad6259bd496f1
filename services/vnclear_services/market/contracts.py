"""The four futures products, and when each of their contracts lives."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from vnclear_services.market.calendar import Calendar
from vnclear_services.market.forms import KRX_MONTHS, KRX_PRODUCTS, KRX_YEARS
from vnclear_services.market.money import hundredths
from vnclear_services.market.rules import Rules


@dataclass(frozen=True, kw_only=True)
class Product:
    code: str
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

    @property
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
_SHEETS = (
    _VN30F,
    replace(_VN30F, code="VN100F", index="VN100", launch=date(2025, 10, 10)),
    _GB05F,
    replace(
        _GB05F, code="GB10F", launch=date(2021, 6, 28), expiry_day=25, deliverable_years=(8, 11)
    ),
)


def products(rules: Rules) -> dict[str, Product]:
    """Returns the contract sheets with a scenario's settings laid over them."""
    result = {}
    for sheet in _SHEETS:
        code = sheet.code
        rate = rules.initial_margin_rate.get(code)
        result[code] = replace(
            sheet,
            multiplier=rules.multiplier.get(code, sheet.multiplier),
            tick=hundredths(rules.tick[code]) if code in rules.tick else sheet.tick,
            price_band=rules.price_band.get(code, sheet.price_band),
            largest_order=rules.largest_order.get(code, sheet.largest_order),
            trades_for_average=rules.trades_for_average.get(code, sheet.trades_for_average),
            margin_rates=sheet.margin_rates if rate is None else ((date.min, rate),),
            position_limits=sheet.position_limits | rules.position_limit.get(code, {}),
            delivery_margin_rate=rules.delivery_margin_rate.get(code, sheet.delivery_margin_rate),
        )
    return result


@dataclass(frozen=True, eq=False)
class Contract:
    code: str
    product: Product
    last_day: date
    settlement_day: date


class Listing:
    """Works out contracts' dates from a calendar."""

    def __init__(self, calendar: Calendar, sheets: dict[str, Product]) -> None:
        self._calendar = calendar
        self._products = sheets
        self._contracts: dict[str, Contract] = {}
        self._first_days: dict[str, date] = {}
        self._listed: tuple[date, dict[str, Contract]] = (date.min, {})

    def contract(self, code: str) -> Contract:
        """Returns the contract with this well-formed code, whether or not it is ever listed."""
        if code not in self._contracts:
            product = self._products[code[:-4]]
            year, month = 2000 + int(code[-4:-2]), int(code[-2:])
            third_thursday = 15 + (3 - date(year, month, 1).weekday()) % 7
            last = self._calendar.roll_back(date(year, month, product.expiry_day or third_thursday))
            settlement = self._calendar.shift(last, 3 if product.is_bond else 1)
            self._contracts[code] = Contract(code, product, last, settlement)
        return self._contracts[code]

    def listed(self, day: date) -> dict[str, Contract]:
        """Returns the contracts that trade on this day: by product, nearest month first."""
        if self._listed[0] != day:
            found = (one for sheet in self._products.values() for one in self.months(sheet, day))
            self._listed = (day, {contract.code: contract for contract in found})
        return self._listed[1]

    def months(self, product: Product, day: date) -> list[Contract]:
        if day < product.launch:
            return []
        every = (self._in_month(product, day.year * 12 + day.month - 1 + n) for n in range(13))
        alive = [contract for contract in every if contract.last_day >= day]
        serial = 0 if product.is_bond else 2
        quarters = [contract for contract in alive[serial:] if int(contract.code[-2:]) % 3 == 0]
        return alive[:serial] + quarters[: 3 if product.is_bond else 2]

    def first_day(self, contract: Contract) -> date:
        """Returns the first trading day of a contract that is listed at some time."""
        if contract.code not in self._first_days:
            self._first_days[contract.code] = self._find_first_day(contract)
        return self._first_days[contract.code]

    def _find_first_day(self, contract: Contract) -> date:
        product, months = (
            contract.product,
            int(contract.code[-4:-2]) * 12 + int(contract.code[-2:]) - 1,
        )
        earlier = (self._in_month(product, 2000 * 12 + months - back) for back in range(12, 0, -1))
        # Listings change only on the day after an expiry, and at the launch.
        days = (max(product.launch, self._calendar.shift(one.last_day, 1)) for one in earlier)
        return next(day for day in days if contract in self.months(product, day))

    def _in_month(self, product: Product, months: int) -> Contract:
        return self.contract(f"{product.code}{months // 12 % 100:02d}{months % 12 + 1:02d}")


def isin(code: str) -> str:
    """Builds an ISIN on the pattern of Vietnam's: VN, nine characters, a check digit (assumed)."""
    krx = {product: short for short, product in KRX_PRODUCTS.items()}.get(code[:-4])
    if krx and code[-4:].isdigit() and 0 <= int(code[-4:-2]) - 20 < len(KRX_YEARS):
        code = f"41{krx}{KRX_YEARS[int(code[-4:-2]) - 20]}{KRX_MONTHS[int(code[-2:]) - 1]}000"
    body = "VN" + code[-9:].rjust(9, "0")
    figures = "".join(str(int(character, 36)) for character in body)
    luhn = (int(figure) * (2 - place % 2) for place, figure in enumerate(reversed(figures)))
    return body + str(-sum(value // 10 + value % 10 for value in luhn) % 10)
