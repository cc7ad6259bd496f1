"""One fund's valuation: each holding, then the net asset value."""

from collections import Counter
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from vnclear_services.benchmarks.figures import Entry, Figure, number, rounded
from vnclear_services.benchmarks.valuation import shares
from vnclear_services.benchmarks.valuation.bonds import HeldBond, paper_interest
from vnclear_services.benchmarks.valuation.ladder import descend, given
from vnclear_services.benchmarks.valuation.records import Fund, Records
from vnclear_services.market.benchmark_setup import (
    BOND_KINDS,
    FundSetup,
    HoldingSetup,
    ValuationSetup,
)


def _value_holding(
    holding: HoldingSetup, day: date, records: Records, settings: ValuationSetup, terms: FundSetup
) -> tuple[Figure, HoldingSetup]:
    """Returns its value, and the holding with what the next valuation needs of this one."""
    accrued = Decimal(0)
    if holding.kind in BOND_KINDS:
        bond = HeldBond(holding, day)
        rung = descend(bond.rungs(records, settings))
        if rung.price is not None and holding.kind == "listed_bond":
            holding = replace(holding, last_yield=bond.yield_at(rung.price))
        # The board's price is all that the bond counts for.
        accrued = accrued if rung.name == "board" else bond.accrued()
    elif holding.kind == "money_market":
        rung = given("cost", holding.cost, "cost")
        accrued = paper_interest(holding, day - timedelta(days=1))
    else:
        rung = descend(shares.rungs(holding, day, records, settings, terms.related_providers))
        if rung.name in shares.QUOTED:
            holding = replace(holding, last_price=rung.price, last_price_date=day)
    step = f"{holding.kind.replace('_', ' ').capitalize()}: {rung.about}"
    if rung.price is None:
        return Figure(None, rung.name, f"{step}.", dropped=rung.dropped), holding
    workings = {"quantity": holding.quantity, "price": number(rung.price, 4)}
    if accrued:
        step, workings = (
            f"{step}, plus accrued interest",
            workings | {"accrued": number(accrued, 4)},
        )
    value = rounded((rung.price + accrued) * holding.quantity, 0)
    return Figure(value, rung.name, f"{step}.", rung.kept, rung.dropped, workings), holding


def value_fund(
    fund: Fund, day: date, records: Records, settings: ValuationSetup, terms: FundSetup
) -> dict[str, Figure]:
    """Returns the figures by series. The fund's holdings remember this valuation."""
    figures: dict[str, Figure] = {}
    lots: Counter[str] = Counter()
    kept: list[Entry] = []
    dropped: list[Entry] = []
    for place, holding in enumerate(fund.holdings):
        figure, fund.holdings[place] = _value_holding(holding, day, records, settings, terms)
        lots[holding.code] += 1
        name = holding.code if lots[holding.code] == 1 else f"{holding.code}.{lots[holding.code]}"
        figures[f"{terms.code}.HOLDING.{name}"] = figure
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
    return figures | {f"{terms.code}.NAV": total, f"{terms.code}.NAV_PER_UNIT": per_unit}
