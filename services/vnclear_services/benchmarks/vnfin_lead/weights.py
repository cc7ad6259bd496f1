"""A member's factors: rounded free float, liquidity weight (4.2) and cap factor (6.4)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from math import ceil

from vnclear_services.benchmarks.figures import Entry, number, percent
from vnclear_services.benchmarks.vnfin_lead.companies import Company


@dataclass
class Constituent:
    shares: Decimal
    free_float: Decimal
    liquidity_weight: Decimal
    cap_factor: Decimal = Decimal(1)

    @property
    def units(self) -> Decimal:
        """What its price is multiplied by."""
        return self.shares * self.free_float * self.cap_factor * self.liquidity_weight


def round_free_float(free_float: Decimal) -> Decimal:
    step = Decimal("0.01" if free_float <= Decimal("0.15") else "0.05")
    return ceil(free_float / step) * step


def cap_factors(values: Mapping[str, Decimal], cap: Decimal) -> dict[str, Decimal]:
    """Caps again until no weight is above the cap. If too few can bear it, all weigh the same."""
    cap, free = max(cap, 1 / Decimal(max(1, len(values)))), dict(values)
    while free:
        # What a capped member is left with: Z x sum(J) / I.
        limit = cap * sum(free.values()) / (1 - cap * (len(values) - len(free)))
        under = {code: value for code, value in free.items() if value <= limit}
        if len(under) == len(free):
            break
        free = under
    return {code: Decimal(1) if code in free else limit / value for code, value in values.items()}


def weigh(
    codes: Iterable[str], companies: Mapping[str, Company], cap: Decimal, published: bool = True
) -> dict[str, Constituent]:
    """Sets the factors from the companies' present figures. One that never trades has no weight.

    Published factors go first, unless `published` is false.
    """
    chosen = {code: companies[code] for code in sorted(codes) if companies[code].float_value}
    given = {code: c.liquidity_weight for code, c in chosen.items() if published}
    chosen = {code: c for code, c in chosen.items() if c.trading_value or given.get(code)}
    traded = sum(company.trading_value for company in chosen.values())
    members = {
        code: Constituent(
            c.shares, round_free_float(c.free_float), given.get(code) or c.trading_value / traded
        )
        for code, c in chosen.items()
    }
    if published and any(company.cap_factor for company in chosen.values()):
        # A list of cap factors may leave out the members that are not capped.
        for code, member in members.items():
            member.cap_factor = chosen[code].cap_factor or Decimal(1)
        return members
    # A code has no space, so no group's name can be taken for one.
    groups = {
        code: f" {c.related_group}" if c.related_group else code for code, c in chosen.items()
    }
    values = dict.fromkeys(groups.values(), Decimal(0))
    for code, member in members.items():
        values[groups[code]] += chosen[code].price * member.units
    factors = cap_factors(values, cap)
    for code, member in members.items():
        member.cap_factor = factors[groups[code]]
    return members


def market_value(members: Mapping[str, Constituent], companies: Mapping[str, Company]) -> Decimal:
    return sum((companies[code].price * each.units for code, each in members.items()), Decimal(0))


def entries(members: Mapping[str, Constituent], companies: Mapping[str, Company]) -> list[Entry]:
    whole = market_value(members, companies)
    return [
        {
            "code": code,
            "price": number(companies[code].price, 2),
            "shares": int(member.shares),
            "free_float": percent(member.free_float),
            "liquidity_weight": number(member.liquidity_weight, 8),
            "cap_factor": number(member.cap_factor, 8),
            "weight": percent(companies[code].price * member.units / whole),
        }
        for code, member in members.items()
    ]
