"""When each contract of a product is listed, expires and settles."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

from vnclear_services.market import value_types
from vnclear_services.market.calendar import Calendar
from vnclear_services.market.money import hundredths
from vnclear_services.market.products import SHEETS, Product, product_of
from vnclear_services.market.settings.rules import Rules
from vnclear_services.market.value_types import KRX_MONTHS, KRX_PRODUCTS, KRX_YEARS


def products(rules: Rules) -> dict[str, Product]:
    """Returns the contract sheets with a scenario's settings laid over them."""
    result = {}
    for sheet in SHEETS:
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
            product = self._products[product_of(code)]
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


@lru_cache(maxsize=1024)
def krx_code(code: str) -> str:
    """Returns a contract's code in the form used since May 2025. Any other code stays as it is."""
    krx = {product: short for short, product in KRX_PRODUCTS.items()}.get(product_of(code))
    if krx and re.fullmatch(r"[23][0-9](0[1-9]|1[0-2])", code[-4:]):
        return f"41{krx}{KRX_YEARS[int(code[-4:-2]) - 20]}{KRX_MONTHS[int(code[-2:]) - 1]}000"
    return code


@lru_cache(maxsize=1024)
def plain_code(code: str) -> str:
    """Returns a contract's code, given in either form, as VN30F2507."""
    try:
        return value_types.contract(code)
    except ValueError:
        return code


def is_contract(code: str) -> bool:
    """Tells whether a code is a future's, in either of its forms."""
    try:
        return bool(value_types.contract(code))
    except ValueError:
        return False


def isin(code: str) -> str:
    """Builds an ISIN on the pattern of Vietnam's: VN, nine characters, a check digit (assumed)."""
    body = "VN" + krx_code(code)[-9:].rjust(9, "0")
    figures = "".join(str(int(character, 36)) for character in body)
    luhn = (int(figure) * (2 - place % 2) for place, figure in enumerate(reversed(figures)))
    return body + str(-sum(value // 10 + value % 10 for value in luhn) % 10)
