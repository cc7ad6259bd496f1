"""Chooses the values with which a template suits one member of one market."""

from collections.abc import Mapping
from datetime import date

from vnclear.gateways.http.filling.samples import Sender
from vnclear.gateways.http.filling.templates import usual_defaults
from vnclear.remote.compose import order_id
from vnclear_services.market.clock import day_of
from vnclear_services.market.contracts import Contract
from vnclear_services.market.reference import Market


def listed_on(market: Market, day: date) -> dict[str, Contract]:
    """Unlike `Listing.listed`, this remembers no day, so several threads may ask at once."""
    months = (market.listing.months(product, day) for product in market.products.values())
    return {contract.code: contract for each in months for contract in each}


def sender_in(
    market: Market,
    member: str,
    now: int,
    accounts: list[str],
    prices: Mapping[str, object],
    submitted: int = 0,
    last_fix_sequence: int = 0,
) -> Sender:
    """`prices` are the latest settlement prices."""
    listed = listed_on(market, market.calendar.roll_forward(day_of(now)))
    # Of the contracts with a price, the nearest month of the first product.
    ranked = sorted(listed, key=lambda code: code not in prices)
    contract = next(iter(ranked), "VN30F2403")
    bond_futures = (code for code in ranked if listed[code].product.is_bond)
    defaults = usual_defaults(member, accounts) | {
        "contract": contract,
        "price": str(prices.get(contract, 1250)),
        "bond_contract": next(bond_futures, "GB05F2403"),
        "bond": next(iter(market.bonds), "TD2429001"),
        "code": next(iter(market.securities), "VNM"),
        "original_id": order_id(max(last_fix_sequence, 1)),
    }
    defaults |= {"lot": contract, "lot_price": defaults["price"], "lot_size": defaults["quantity"]}
    return Sender(member, market.bics[member], now, submitted + 1, last_fix_sequence + 1, defaults)
