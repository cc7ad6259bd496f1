"""One fund's valuation: each holding, then the net asset value."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from decimal import Decimal

from vnclear_services.benchmarks.figures import Entry, Figure, is_far, number, rounded
from vnclear_services.benchmarks.valuation import bonds, income, interest, shares
from vnclear_services.benchmarks.valuation.futures import Futures
from vnclear_services.benchmarks.valuation.holdings import CLOSE_KINDS, unused_keys
from vnclear_services.benchmarks.valuation.ladder import Rung, descend
from vnclear_services.benchmarks.valuation.records import Fund, Records
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import (
    INTEREST_KINDS,
    HoldingSetup,
    ValuationSetup,
)

# A share this many times from its cost is more likely priced in thousands of dong.
OTHER_UNIT = 100


@dataclass(frozen=True)
class Valuer:
    """Prices one fund's holdings on one morning. Interest accrues to the day before."""

    day: date
    records: Records
    settings: ValuationSetup
    related: list[str]
    market: Market

    @property
    def futures(self) -> Futures:
        return Futures(self.day, self.records, self.market)

    def owed(self, holding: HoldingSetup) -> interest.Payment:
        return income.owed(holding, self.day, self.records, self.market) or interest.Payment()

    def rung(self, holding: HoldingSetup) -> Rung:
        if holding.kind == "future":
            return self.futures.rung(holding)
        if principal := self.owed(holding).principal:
            return Rung("matured", principal, "due on a closed day, so at its principal")
        if holding.kind in INTEREST_KINDS:
            return descend(bonds.rungs(holding, self.day, self.records, self.settings))
        rung = descend(shares.rungs(holding, self.day, self.records, self.settings, self.related))
        if (
            rung.kept
            and rung.price
            and holding.cost
            and is_far(rung.price, holding.cost, OTHER_UNIT)
        ):
            prices = f"is priced at {number(rung.price, 2)} and cost {number(holding.cost, 2)}"
            rung = replace(rung, doubts=[*rung.doubts, f"{prices}; give both in dong a share"])
        return rung


def _value_holding(
    holding: HoldingSetup, rung: Rung, valuer: Valuer, adjustments: list[Entry]
) -> tuple[Figure, HoldingSetup]:
    """Returns its value, and the holding with what the next valuation needs of this one."""
    day, accrued = valuer.day, valuer.owed(holding).interest
    is_sound = rung.price is not None and rung.name not in bonds.WITHOUT_INTEREST
    if is_sound and holding.kind in INTEREST_KINDS:
        accrued += interest.accrued(holding, day - timedelta(days=1))
    if rung.price and holding.kind == "listed_bond" and day <= (holding.maturity or day):
        holding = replace(holding, last_yield=bonds.HeldBond(holding, day).yield_at(rung.price))
    if rung.name in shares.QUOTED:
        holding = replace(holding, last_price=rung.price, last_price_date=day)
    step = f"{holding.kind.replace('_', ' ').capitalize()}: {rung.about}"
    if rung.price is None:
        return Figure(None, rung.name, f"{step}.", dropped=rung.dropped), holding
    workings: Entry = {"quantity": holding.quantity, "price": number(rung.price, 4)}
    if holding.kind == "future":
        profit = valuer.futures.profit(holding, rung.price)
        workings |= {"margin": holding.margin, "profit": profit}
        value = Decimal(holding.margin + profit)
        return Figure(value, rung.name, f"{step}.", rung.kept, workings=workings), holding
    if accrued:
        step = f"{step}, plus accrued interest"
        # A deposit's unit may be a single dong, whose interest needs every decimal.
        workings["accrued"] = number(accrued, 4 if rung.price > 1 else 15)
    if adjustments := adjustments + rung.adjustments:
        workings["adjustments"] = adjustments
    value = rounded((rung.price + accrued) * holding.quantity, 0)
    return Figure(value, rung.name, f"{step}.", rung.kept, rung.dropped, workings), holding


def value_fund(
    code: str, fund: Fund, valuer: Valuer, warn: Callable[[str], None]
) -> dict[str, Figure]:
    """Returns the figures by series. The fund's holdings remember this valuation."""
    figures: dict[str, Figure] = {}
    lots: Counter[str] = Counter()
    kept: list[Entry] = []
    dropped: list[Entry] = []
    for place, holding in enumerate(fund.holdings):
        rung, adjustments = valuer.rung(holding), fund.adjustments.get(holding.code, [])
        figure, fund.holdings[place] = _value_holding(holding, rung, valuer, adjustments)
        for doubt in rung.doubts:
            warn(f"{holding.code} {doubt}")
        unused = unused_keys(holding)
        if holding.code in valuer.records.closes and holding.kind not in CLOSE_KINDS:
            unused.append("close")
        if unused:
            warn(f"{holding.code} is of the kind {holding.kind}, which uses no {', '.join(unused)}")
        if holding.bought and holding.bought > valuer.day:
            warn(f"{holding.code} is counted before it is bought, on {holding.bought}")
        lots[holding.code] += 1
        name = holding.code if lots[holding.code] == 1 else f"{holding.code}.{lots[holding.code]}"
        figures[f"{code}.HOLDING.{name}"] = figure
        if figure.value is None:
            dropped.append({"item": name, "why": "no rung gives a price"})
        else:
            kept.append({"item": name, "value": int(figure.value), "rung": figure.flag})
    balances = {
        "cash": fund.cash,
        "receivables": fund.receivables,
        "liabilities": -fund.liabilities,
    }
    kept += [{"item": name, "value": value} for name, value in balances.items()]
    if dropped:
        total = per_unit = Figure(None, "unavailable", "A holding has no price.", kept, dropped)
    else:
        net = Decimal(sum(entry["value"] for entry in kept))
        total = Figure(net, "valued", "Holdings + cash + receivables - liabilities.", kept)
        used = [{"net_asset_value": int(net), "units": fund.units}]
        per_unit = Figure(rounded(net / fund.units, 2), "valued", "Net asset value / units.", used)
    return figures | {f"{code}.NAV": total, f"{code}.NAV_PER_UNIT": per_unit}
