"""What supervisors ask of a margin rate: that it covers the moves, and is steady."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from math import erfc, log, sqrt
from typing import NamedTuple

RISE_DAYS = 30
# A test rejects what has a p-value below this.
_SIGNIFICANCE = 0.05


class Likelihood(NamedTuple):
    """The outcome of a likelihood-ratio test with one degree of freedom."""

    ratio: float
    p_value: float

    @property
    def rejects(self) -> bool:
        return self.p_value < _SIGNIFICANCE


def _likelihood(outcomes: Iterable[tuple[int, float, float]]) -> Likelihood:
    """Tests outcomes, each with its count, the share that was seen, and the share that was due."""
    ratio = max(0.0, 2 * sum(count * log(seen / due) for count, seen, due in outcomes if count))
    # The upper tail of chi-squared with one degree of freedom.
    return Likelihood(ratio, erfc(sqrt(ratio / 2)))


def promised_breach_rate(critical_value: Decimal) -> float:
    """Returns the chance of a normal variable beyond z on either side: longs' and shorts'."""
    return erfc(float(critical_value) / sqrt(2))


def kupiec(days: int, breaches: int, promised: float) -> Likelihood:
    """Tests whether the number of breaches fits the promised chance of one."""
    observed = breaches / days
    return _likelihood(
        [(breaches, observed, promised), (days - breaches, 1 - observed, 1 - promised)]
    )


def christoffersen(breached: Sequence[bool]) -> Likelihood | None:
    """Tests whether a breach is as likely after a breach as after a covered period.

    The periods must not overlap. Returns None unless both kinds of period have a next one.
    """
    pairs, before, after = (
        Counter(pairwise(breached)),
        Counter(breached[:-1]),
        Counter(breached[1:]),
    )
    if len(before) < 2:
        return None
    return _likelihood(
        (count, count / before[first], after[second] / pairs.total())
        for (first, second), count in pairs.items()
    )


def largest_rise(rates: Sequence[Decimal]) -> tuple[int, int]:
    """Returns the places between which a rate gains most points, at most 30 places apart."""
    best = 0, 0
    for end in range(1, len(rates)):
        # Of equal lows, the latest shows how fast the rise was.
        start = min(range(end - 1, max(-1, end - RISE_DAYS - 1), -1), key=rates.__getitem__)
        if rates[end] - rates[start] > rates[best[1]] - rates[best[0]]:
            best = start, end
    return best
