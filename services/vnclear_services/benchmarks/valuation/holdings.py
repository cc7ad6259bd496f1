"""A holding's terms: what the market adds to them, and what must hold of them."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import Any

from vnclear_services.benchmarks.figures import number
from vnclear_services.market.bonds import ACTUAL_365, PAR, Bond
from vnclear_services.market.contracts import is_contract, plain_code
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import (
    BOND_KINDS,
    INTEREST_KINDS,
    SHARE_KINDS,
    HoldingSetup,
)
from vnclear_services.market.settings.bond_setup import schedule_faults, usual_day_count
from vnclear_services.market.shares.announcements import SHARE_PAR

Faults = Iterator[tuple[str, str]]
# These belong to the security, and so are the same in every lot.
TERMS = ("coupon", "maturity", "frequency", "issue_date", "first_coupon", "day_count")
# The kinds that a day's closing price can value.
CLOSE_KINDS = ("government_bond", "listed_bond", "listed_share", "future")
_NEEDED = dict.fromkeys(BOND_KINDS, ("coupon", "maturity")) | {
    "money_market": ("cost", "bought", "maturity"),
    "term_deposit": ("coupon", "bought", "maturity"),
}
_TOGETHER = (("last_price", "last_price_date"), ("converts_on", "converts_to", "conversion_ratio"))
# By key: the kinds whose ladders or payments use it.
_USED_BY = {
    "last_price": (*CLOSE_KINDS, "unlisted_share"),
    "last_yield": ("listed_bond",),
    "book_value": SHARE_KINDS,
    **dict.fromkeys(("board_price", "liquidation_value", "par"), (*INTEREST_KINDS, *SHARE_KINDS)),
    **dict.fromkeys(TERMS, INTEREST_KINDS),
}


def unused_keys(holding: HoldingSetup) -> list[str]:
    """Returns the keys that a holding states, and that its kind has no use for."""
    unused = (key for key, kinds in _USED_BY.items() if holding.kind not in kinds)
    return [key for key in unused if getattr(holding, key) not in (None, "")]


def completed(holding: HoldingSetup, market: Market) -> HoldingSetup:
    """Fills in what the market's `bonds` and `securities` already say of a holding."""
    if holding.kind in ("", "future") and is_contract(holding.code):
        return replace(holding, code=plain_code(holding.code), kind="future")
    filled: dict[str, Any] = {}
    if terms := market.bonds.get(holding.code):
        kinds = {"treasury": "government_bond", "bill": "money_market"}
        filled = {key: getattr(terms.bond(), key) for key in TERMS}
        filled["kind"] = holding.kind or kinds.get(terms.issuer, "listed_bond")
        if filled["kind"] not in BOND_KINDS:
            filled |= {"frequency": holding.frequency, "day_count": holding.day_count}
    elif not holding.kind and holding.code in market.securities:
        filled = {"kind": "listed_share"}
    kind = filled.get("kind", holding.kind)
    if kind == "term_deposit":
        # Without a cost, the quantity is the principal in dong.
        principal = holding.cost or holding.par or Decimal(1)
        filled |= {"cost": principal, "par": holding.par or principal}
        filled["bought"] = holding.bought or holding.issue_date
    else:
        filled["par"] = holding.par or (Decimal(PAR) if kind in INTEREST_KINDS else SHARE_PAR)
    return replace(holding, **filled)


def bond_of(holding: HoldingSetup) -> Bond:
    """Returns the schedule of a bond, or of paper or a deposit that pays interest on the way."""
    assert holding.maturity
    frequency, issue_date, day_count = holding.frequency or 1, holding.issue_date, ACTUAL_365
    if holding.kind in BOND_KINDS:
        day_count = usual_day_count(holding.kind != "government_bond", frequency)
    else:
        issue_date = issue_date or holding.bought
    terms = frequency, issue_date, holding.first_coupon, holding.day_count or day_count
    return Bond(holding.coupon or Decimal(0), holding.maturity, *terms)


def holding_faults(
    given: HoldingSetup, market: Market, start: date, is_opening: bool = True
) -> Faults:
    """Yields each key at fault, with the cause. `start` is the holding's first day in the run."""
    holding = completed(given, market)
    if not holding.kind:
        yield "kind", f"is required for {holding.code}"
        return
    for key in _NEEDED.get(holding.kind, ()):
        if getattr(holding, key) is None:
            yield key, f"is required for a {holding.kind}"
    for key in TERMS:
        if getattr(given, key) not in (None, "", getattr(holding, key)):
            yield key, "differs from the one under `bonds`"
    for keys in _TOGETHER:
        if 0 < sum(bool(getattr(holding, key)) for key in keys) < len(keys):
            yield keys[0], f"give all of {', '.join(keys)}, or none"
    if holding.maturity and holding.kind not in INTEREST_KINDS:
        yield "maturity", f"a {holding.kind} has none"
    elif holding.maturity:
        yield from _schedule_faults(holding, holding.maturity)
        yield from scale_faults(holding, par_is_given=bool(given.par))
    if holding.converts_on and holding.kind not in BOND_KINDS:
        yield "converts_on", "only a bond converts"
    if holding.converts_on and holding.converts_on > (holding.maturity or date.max):
        yield "converts_on", "must not be after the maturity"
    if is_opening and holding.last_price_date and holding.last_price_date >= start:
        yield "last_price_date", f"must be before {start}"
    if holding.kind == "future":
        yield from _future_faults(holding, market, start)
    elif holding.quantity < 0:
        yield "quantity", "must not be negative; only a future can be short"
    elif holding.margin:
        yield "margin", "only a future has one"


def _future_faults(holding: HoldingSetup, market: Market, start: date) -> Faults:
    if not is_contract(holding.code):
        yield "code", "must be a contract such as VN30F2403 or 41I1F7000"
        return
    last_day = market.listing.contract(holding.code).last_day
    if last_day < market.calendar.shift(start, -1):
        yield "code", f"{holding.code} expired on {last_day}"
    elif holding.code not in market.listing.listed(min(start, last_day)):
        yield "code", f"{holding.code} is not listed on {start}"
    if holding.status != "normal":
        yield "status", "a future has none"


def _schedule_faults(holding: HoldingSetup, maturity: date) -> Faults:
    if holding.bought and holding.bought >= maturity:
        yield "bought", "must be before the maturity"
    else:
        yield from schedule_faults(bond_of(holding))
    if holding.kind not in BOND_KINDS and not holding.frequency:
        if holding.first_coupon:
            yield "first_coupon", "needs `frequency`; without it, interest is paid at maturity"
        if holding.day_count not in ("", ACTUAL_365):
            yield "day_count", f"interest paid at maturity is counted {ACTUAL_365}"


def scale_faults(holding: HoldingSetup, par_is_given: bool = True) -> Faults:
    """Prices of debt lie near its par. Otherwise they, or the par, are in another unit."""
    assert holding.par
    if holding.kind == "term_deposit":
        if holding.cost != holding.par:
            yield "par", "a deposit is repaid at its cost, so give only one of them"
        return
    # A distressed bond may be cheap, if the par says so. A convertible follows its share.
    least = Decimal("0.005" if par_is_given else "0.15")
    if holding.kind == "money_market":
        least = Decimal("0.5")
    most = 20 if holding.converts_on else 3
    for key in ("cost", "last_price", "board_price"):
        price, floor = getattr(holding, key), 0 if key == "board_price" else least
        if price and not floor <= price / holding.par <= most:
            unfit = f"a {key} of {number(price)} does not fit"
            if par_is_given:
                yield key, f"{unfit} the par of {number(holding.par)}; give both in dong a unit"
            else:
                yield "par", f"is missing, and {unfit} the usual {PAR}; give both in dong a unit"
            return
