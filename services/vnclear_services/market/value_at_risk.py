"""The initial margin rate by modified VaR (Art. 5.1.d, App. 2.2).

The appendix's formula for Z is lost from the published text. Assumed: the Cornish-Fisher
expansion, simple daily returns, the sample deviation, and the worse of the two tails.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from itertools import pairwise
from math import sqrt
from statistics import fmean, stdev

from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.rules import ValueAtRisk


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


def adjusted_critical_value(z: float, skewness: float, excess_kurtosis: float) -> float:
    return (
        z
        + (z**2 - 1) * skewness / 6
        + (z**3 - 3 * z) * excess_kurtosis / 24
        - (2 * z**3 - 5 * z) * skewness**2 / 36
    )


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
    worse = Decimal(max(-lower, upper) * sqrt(rules.liquidation_days))
    rate = min(worse, Decimal(1)).quantize(Decimal("0.0001"), ROUND_CEILING)
    return Estimate(len(returns), mean, deviation, skewness, kurtosis, lower, upper, rate)
