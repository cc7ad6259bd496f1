"""The initial margin rate by modified VaR (Art. 5.1.d, App. 2.2), or by Decision 26's formula.

The appendix's formula for Z is lost from the published text. Assumed: the Cornish-Fisher
expansion, simple daily returns, the sample deviation, and the worse of the two tails. Where
the expansion does not rise with z, the window's largest move is a floor under it.

Decision 26's formula is second-hand: the mean of overlapping two-day returns plus three
deviations, times the square root of n. Assumed: n is `liquidation_days`, as in the appendix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from math import sqrt
from statistics import fmean, stdev

from vnclear_services.market.reasons import Reason, Refusal
from vnclear_services.market.settings.margin_rate import (
    DECISION_26,
    DECISION_26_WINDOW,
    ValueAtRisk,
)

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


def announceable(rate: Decimal) -> Decimal:
    """Rounds a rate up to a hundredth of a percent, and keeps it from that up to 100%."""
    return max(_STEP, min(rate, Decimal(1)).quantize(_STEP, ROUND_CEILING))


def estimate(prices: Sequence[float], rules: ValueAtRisk) -> Estimate:
    """Estimates the rate from daily prices, oldest first, over the last `window` days."""
    window, is_decision_26 = prices[-rules.window - 1 :], rules.formula == DECISION_26
    needed = max(rules.least_returns, DECISION_26_WINDOW if is_decision_26 else 2)
    if (found := max(0, len(window) - 1)) < needed:
        raise Refusal(Reason.TOO_FEW_PRICES, f"{found} daily returns, {needed} needed")
    later = window[2 if is_decision_26 else 1 :]
    returns = [after / before - 1 for before, after in zip(window, later, strict=False)]
    mean, deviation = fmean(returns), stdev(returns)
    second, third, fourth = (fmean((r - mean) ** power for r in returns) for power in (2, 3, 4))
    skewness, kurtosis = (third / second**1.5, fourth / second**2 - 3) if second else (0.0, 0.0)
    z, warning = float(rules.z), ""
    if is_decision_26:
        lower, upper = mean - z * deviation, mean + z * deviation
        move = upper
    else:
        lower, upper = (
            mean + adjusted_critical_value(tail, skewness, kurtosis) * deviation for tail in (-z, z)
        )
        move = max(-lower, upper)
        if not rises_throughout(z, skewness, kurtosis):
            largest = max(map(abs, returns))
            warning = (
                f"skewness of {skewness:.2f} and excess kurtosis of {kurtosis:.2f} are outside the "
                f"range of the Cornish-Fisher expansion, so the rate rests on the larger of its "
                f"{move:.2%} and the window's largest move, {largest:.2%}"
            )
            move = max(move, largest)
    if move <= 0:
        cause = "the upper tail is no rise" if any(returns) else "no price in the window moved"
        warning = f"{cause}, so the rate is the least that can be announced"
    rate = announceable(Decimal(move * sqrt(rules.liquidation_days)))
    return Estimate(len(returns), mean, deviation, skewness, kurtosis, lower, upper, rate, warning)
