"""The initial margin rate by modified VaR (Art. 5.1.d, App. 2.2).

The appendix's formula for Z is lost from the published text. Assumed: the Cornish-Fisher
expansion, simple daily returns, the sample deviation, and the worse of the two tails. Where
the expansion does not rise with z, the window's largest move is a floor under it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from itertools import pairwise
from math import sqrt
from statistics import fmean, stdev

from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.settings.margin_rate import ValueAtRisk

_STEP = Decimal("0.0001")


@dataclass(frozen=True)
class Estimate:
    returns: int
    mean: float
    deviation: float
    skewness: float
    excess_kurtosis: float
    lower_tail: float
    upper_tail: float
    # Rounded up to a hundredth of a percent.
    rate: Decimal
    # Why the rate is not simply the expansion's result; empty if it is.
    warning: str = ""


def adjusted_critical_value(z: float, skewness: float, excess_kurtosis: float) -> float:
    return (
        z
        + (z**2 - 1) * skewness / 6
        + (z**3 - 3 * z) * excess_kurtosis / 24
        - (2 * z**3 - 5 * z) * skewness**2 / 36
    )


def rises_throughout(z: float, skewness: float, excess_kurtosis: float) -> bool:
    """Tells whether the expansion rises from -z to z, as a quantile must."""
    # Its slope is a parabola, which is lowest at an end or at its vertex.
    square = excess_kurtosis / 8 - skewness**2 / 6
    linear = skewness / 3
    constant = 1 - excess_kurtosis / 8 + 5 * skewness**2 / 36
    vertex = max(-z, min(z, -linear / (2 * square))) if square else z
    return all(square * x**2 + linear * x + constant > 0 for x in (-z, vertex, z))


def estimate(prices: Sequence[float], rules: ValueAtRisk) -> Estimate:
    """Estimates the rate from daily prices, oldest first, over the last `window` returns."""
    returns = [after / before - 1 for before, after in pairwise(prices[-rules.window - 1 :])]
    needed = max(rules.least_returns, 2)
    if len(returns) < needed:
        raise Refusal(Reason.TOO_FEW_PRICES, f"{len(returns)} daily returns, {needed} needed")
    mean, deviation = fmean(returns), stdev(returns)
    second, third, fourth = (fmean((r - mean) ** power for r in returns) for power in (2, 3, 4))
    skewness, kurtosis = (third / second**1.5, fourth / second**2 - 3) if second else (0.0, 0.0)
    z = float(rules.critical_value)
    lower, upper = (
        mean + adjusted_critical_value(tail, skewness, kurtosis) * deviation for tail in (-z, z)
    )
    worse, warning = max(-lower, upper), ""
    if not rises_throughout(z, skewness, kurtosis):
        largest = max(map(abs, returns))
        warning = (
            f"skewness of {skewness:.2f} and excess kurtosis of {kurtosis:.2f} are outside the "
            f"range of the Cornish-Fisher expansion, so the rate rests on the larger of its "
            f"{worse:.2%} and the window's largest move, {largest:.2%}"
        )
        worse = max(worse, largest)
    elif not any(returns):
        warning = "no price in the window moved, so the rate is the least that can be announced"
    scaled = Decimal(worse * sqrt(rules.liquidation_days))
    rate = max(_STEP, min(scaled, Decimal(1)).quantize(_STEP, ROUND_CEILING))
    return Estimate(len(returns), mean, deviation, skewness, kurtosis, lower, upper, rate, warning)
