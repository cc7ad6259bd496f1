"""What the bond index and the funds both ask of a reported bond trade."""

from datetime import date
from decimal import Decimal

from vnclear_services.benchmarks.figures import number, percent, rounded
from vnclear_services.market.bonds import PAR, Bond
from vnclear_services.market.reasons import Reason, Refusal

# Of par. No bond trades outside these, so a price that does is on another scale.
_LEAST, _MOST = Decimal("0.02"), Decimal(3)
# Settlement a day or two later, and rounding, move a yield by less than this.
_WIDEST_GAP = Decimal("0.001")
_ROUNDING = 0.0005


def is_outright(kind: str) -> bool:
    return kind in ("", "outright")


def part_of_par(price: Decimal, par: Decimal | int = PAR) -> Decimal | None:
    """Reads a price for 100,000 of par, or for one bond if that brings it nearer to par."""
    fitting = [part for part in (price / PAR, price / par) if _LEAST <= part <= _MOST]
    return min(fitting, key=lambda part: max(part, 1 / part), default=None)


def why_off_scale(price: Decimal, par: Decimal | int = PAR) -> str:
    return (
        f"a price of {number(price)} does not fit a par of {number(Decimal(par))}; "
        "give the clean price in dong for 100,000 of par"
    )


def require_scale(price: Decimal, par: Decimal | int = PAR) -> Decimal:
    if (part := part_of_par(price, par)) is None:
        raise Refusal(Reason.WRONG_TERMS, why_off_scale(price, par))
    return part


def disagreement(bond: Bond, day: date, part: Decimal, ytm: Decimal) -> str:
    """Says so if a trade's price, as a part of par, and its yield cannot both be right."""
    implied = rounded(bond.yield_at(day, float(part)), 8)
    near = abs(bond.clean_price(day, float(ytm)) - float(part)) < _ROUNDING
    if near or abs(implied - ytm) < _WIDEST_GAP:
        return ""
    return (
        f"its price gives a yield of {percent(rounded(implied, 4))}, not {percent(ytm)}; "
        "check the bond's terms, and that the price is clean"
    )
