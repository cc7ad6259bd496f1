"""Gives every lot of a security the same terms, whichever lot states them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

from vnclear_services.benchmarks.valuation.holdings import TERMS, Faults, holding_faults
from vnclear_services.market.contracts import plain_code
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import FundSetup, HoldingSetup

# Each deposit has terms of its own, even with the same bank.
_OF_THE_ISSUER = ("kind", "status")
_OF_THE_SECURITY = (*TERMS, "par", "converts_on", "converts_to", "conversion_ratio")
# Each fund has its own board, its own last valuation, and its own reading of the accounts.
_OF_THE_FUND = (
    *("book_value", "liquidation_value", "board_price"),
    *("last_price", "last_price_date", "last_yield"),
)
_UNSTATED = (None, "", "normal")
Lots = Sequence[HoldingSetup]


def _stated(code: str, own: Lots, everyones: Lots) -> dict[str, Any]:
    """Returns what the lots of a code share, each as the first lot to state it has it."""
    stated: dict[str, Any] = {}
    for lots, keys in (
        (everyones, _OF_THE_ISSUER),
        (everyones, _OF_THE_SECURITY),
        (own, _OF_THE_FUND),
    ):
        for lot in (lot for lot in lots if plain_code(lot.code) == plain_code(code)):
            for key in keys:
                if (value := getattr(lot, key)) not in _UNSTATED:
                    stated.setdefault(key, value)
        if stated.get("kind") == "term_deposit":
            break
    return stated


def with_terms(lot: HoldingSetup, own: Lots, everyones: Lots) -> HoldingSetup:
    """Fills a lot's blanks from its fund's `own` lots, and from those of every fund."""
    stated = _stated(lot.code, own, everyones)
    return replace(lot, **{k: v for k, v in stated.items() if getattr(lot, k) in _UNSTATED})


def conflicts(lot: HoldingSetup, own: Lots, everyones: Lots) -> Faults:
    """Yields each key that the lot states otherwise than another lot does."""
    for key, value in _stated(lot.code, own, everyones).items():
        if getattr(lot, key) not in (*_UNSTATED, value):
            yield key, f"differs from another lot of {lot.code}; all its lots share it"


def opening_lots(fund: FundSetup, funds: Sequence[FundSetup]) -> list[HoldingSetup]:
    """Returns a fund's opening holdings, each with the terms that any lot states."""
    everyones = [lot for each in funds for lot in each.holdings]
    return [with_terms(lot, fund.holdings, everyones) for lot in fund.holdings]


def opening_faults(
    funds: Sequence[FundSetup], market: Market, start: date
) -> Iterator[tuple[int, int, str, str]]:
    """Yields the place of a fund, that of its holding, the key at fault and the cause."""
    everyones = [lot for fund in funds for lot in fund.holdings]
    for place, fund in enumerate(funds):
        for line, lot in enumerate(opening_lots(fund, funds)):
            faults = list(conflicts(lot, fund.holdings, everyones))
            for key, cause in faults or holding_faults(lot, market, start):
                yield place, line, key, cause
