"""What time does to a fund's holdings: coupons, redemptions, conversions and corporate actions.

Assumed: each is paid on its day, unless the issuer is insolvent. The opening balances lack what
fell due on the closed days just before the start, since no bank has been open to pay it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

from vnclear_services.benchmarks.actions import Action
from vnclear_services.benchmarks.figures import rounded
from vnclear_services.benchmarks.valuation import interest, lots
from vnclear_services.benchmarks.valuation.holdings import completed
from vnclear_services.benchmarks.valuation.ladder import RECOVERED, Rung
from vnclear_services.benchmarks.valuation.records import Fund, Records, adjustment
from vnclear_services.market.reference import Market
from vnclear_services.market.settings.benchmark_setup import INSOLVENT, SHARE_KINDS, HoldingSetup

_ONE_DAY = timedelta(days=1)
_ADJUSTED = (
    *("quantity", "cost", "book_value", "liquidation_value", "board_price"),
    *("last_price", "par", "conversion_ratio"),
)


def owed(lot: HoldingSetup, day: date, records: Records, market: Market) -> interest.Payment | None:
    """Returns what a unit is still owed on the morning of `day`, from earlier days."""
    if day != market.setup.start or not lot.maturity or records.status_of(lot) in INSOLVENT:
        return None
    if lot.maturity < day and (lot.board_price, lot.liquidation_value) != (None, None):
        # Such a figure says that it is not going to be repaid.
        return None
    after = max(market.calendar.shift(day, -1), lot.bought or date.min)
    payment = interest.payment(lot, after, min(day - _ONE_DAY, lot.converts_on or day))
    return payment if payment.total else None


def _collect(lot: HoldingSetup, day: date, records: Records, market: Market) -> interest.Payment:
    """Returns what a unit is paid on `day`."""
    if not lot.maturity or records.status_of(lot) in INSOLVENT:
        return interest.Payment()
    today = interest.payment(lot, day - _ONE_DAY, min(day, lot.converts_on or day))
    earlier = owed(lot, day, records, market) or interest.Payment()
    return interest.Payment(today.interest + earlier.interest, today.principal + earlier.principal)


def convert(fund: Fund, funds: Sequence[Fund], day: date, records: Records, market: Market) -> None:
    """Turns each bond whose conversion day has come into its shares, and pays that day's coupon."""
    fractions: dict[str, Decimal] = {}
    for place, bond in enumerate(fund.holdings):
        if bond.converts_on and bond.converts_on <= day and bond.conversion_ratio:
            coupon = _collect(bond, day, records, market).interest
            fund.cash += int(rounded(coupon * bond.quantity, 0))
            shares = HoldingSetup(
                code=bond.converts_to,
                quantity=_whole(bond.quantity * bond.conversion_ratio, bond.code, fractions),
                cost=bond.cost and bond.cost / bond.conversion_ratio,
            )
            everyones = [lot for each in funds for lot in each.lots_ever]
            shares = lots.with_terms(shares, fund.lots_ever, everyones)
            shares = replace(shares, kind=shares.kind or "listed_share")
            fund.holdings[place] = completed(shares, market)


def forfeits(fund: Fund, day: date) -> Iterator[str]:
    """Describes the interest that bonds lose by converting today, between two coupons."""
    for bond in fund.holdings:
        if bond.converts_on != day or interest.payment(bond, day - _ONE_DAY, day).total:
            continue
        if lost := int(rounded(interest.accrued(bond, day - _ONE_DAY) * bond.quantity, 0)):
            yield f"{bond.code} converts without its accrued interest of {lost:,}"


def _whole(shares: Decimal, code: str, fractions: dict[str, Decimal]) -> int:
    """Rounds a lot's shares down, and carries the fraction to the next lot of its code."""
    whole, fractions[code] = divmod(shares + fractions.get(code, 0), 1)
    return int(whole)


def collect(fund: Fund, day: date, records: Records, market: Market) -> None:
    """Turns the day's coupons and redemptions into cash. What is not paid stays a holding."""
    kept = []
    for holding in fund.holdings:
        payment = _collect(holding, day, records, market)
        fund.cash += int(rounded(payment.total * holding.quantity, 0))
        if not payment.principal:
            kept.append(holding)
    fund.holdings = kept


def take_entitlements(
    fund: Fund, action: Action, price: Decimal | None, rung_of: Callable[[HoldingSetup], Rung]
) -> None:
    """Applies an action to a share's lots and convertibles. `price` decides its rights."""
    decided, fractions = action.decided_at(price), dict[str, Decimal]()
    for place, old in enumerate(fund.holdings):
        rung = rung_of(old).name if old.code == action.code else ""
        new, cash = _repriced(old, action, price, rung), fund.cash
        if old.code == action.code and old.kind in SHARE_KINDS:
            new = replace(new, quantity=_whole(old.quantity * decided.growth, old.code, fractions))
            fund.cash += int(old.quantity * (decided.dividend - decided.subscription))
        fund.holdings[place] = new
        _record(fund, decided, old, new)
        if cash != fund.cash:
            paid = adjustment(decided, "the fund's cash", cash, fund.cash)
            fund.adjustments.setdefault(old.code, []).append(paid)
    fund.sold_out = {code: _repriced(lot, action, price) for code, lot in fund.sold_out.items()}


def _repriced(
    lot: HoldingSetup, action: Action, price: Decimal | None, rung: str = ""
) -> HoldingSetup:
    """Moves each figure for one share as the market's price moves, so that no value jumps.

    In law only a split changes the par, and a dividend leaves the cost alone. So these two follow
    the market's price only while they are the `rung` that values the lot.
    """
    if lot.converts_to == action.code and lot.conversion_ratio:
        return replace(lot, conversion_ratio=lot.conversion_ratio * action.dilution(price))
    if lot.code != action.code or lot.kind not in SHARE_KINDS:
        return lot
    decided = action.decided_at(price)

    def moved(figure: Decimal | None, counted: Decimal = Decimal(1)) -> Decimal | None:
        if figure is None:
            return None
        paid_in = (decided.subscription - decided.dividend) / counted
        return max(Decimal(0), figure + paid_in) / decided.growth

    cost = lot.cost if rung == "cost" or lot.cost is None else lot.cost + decided.dividend
    return replace(
        lot,
        cost=moved(cost),
        book_value=moved(lot.book_value),
        board_price=moved(lot.board_price),
        par=moved(lot.par) if rung == "par" else lot.par and lot.par / decided.split,
        liquidation_value=moved(lot.liquidation_value, RECOVERED),
        last_price=lot.last_price and decided.reference_price(lot.last_price),
    )


def adjust_last_prices(fund: Fund, action: Action) -> None:
    """For an action before the start. The opening holdings reflect it; an older price does not."""
    for place, old in enumerate(fund.holdings):
        price, day = old.last_price, old.last_price_date
        is_its_share = old.code == action.code and old.kind in SHARE_KINDS
        if is_its_share and price and day and day < action.ex_date:
            fund.holdings[place] = replace(old, last_price=action.reference_price(price))
            _record(fund, action.decided_at(price), old, fund.holdings[place])


def _record(fund: Fund, action: Action, old: HoldingSetup, new: HoldingSetup) -> None:
    for key in _ADJUSTED:
        if (before := getattr(old, key)) != (after := getattr(new, key)):
            fund.adjustments.setdefault(old.code, []).append(adjustment(action, key, before, after))
